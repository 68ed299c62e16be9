/* A VFP patch that looks inside DEFLATE is the block engine between two layers:
 *
 *     the original -> its checks -> seen as tokens -> the blocks -> seen as compressed bytes */
#ifndef VF_VFP_TOKENS_H
#define VF_VFP_TOKENS_H

#include "format/vfp/vfp_engine.h"

/* Takes the place of vf_vfp_engine_open(), and stores a handle on the result, to be closed after
 * the engine even if this fails. It takes over the engine's stretches. If `is_checked`, reads of
 * the original are checked, by those or beneath it. */
vfile_status vf_vfp_open_tokens(vfile **result, vfp_engine *engine, const vfile *overlay,
                                bool is_checked, size_t budget, vfile_error *error);

/* Tells whether both patches have tokens, and the first makes the very file that the second is for.
 * If the first checks its reads, the second need not, and so can ask it for tokens. */
vfile_status vf_vfp_follows(const vfp_frame *first, const vfp_frame *second, bool *follows,
                            vfile_error *error);

/* Adds what a fixed allocator spends on the layers with no budget. */
vfile_status vf_vfp_tokens_footprint(const vfp_frame *frame, size_t *bytes, vfile_error *error);

/* As in vf_ops, for the bytes that an engine makes, with tokens or without. */
vfile_status vf_vfp_pass_tokens(vfp_engine *engine, uint64_t offset, uint64_t size,
                                vf_token_request *request, vfile_error *error);

#endif
