/* Turning a stream into one gzip member made of parts, each of which inflates alone. */
#ifndef VF_GZIP_PARTS_H
#define VF_GZIP_PARTS_H

#include "diff/job.h"

/* A run of a stream: `bytes`, XORed with `mask` unless that is NULL. */
typedef struct vf_span {
    const uint8_t *bytes;
    const uint8_t *mask;
    uint32_t length;
} vf_span;

/* The stream is never held whole: each part's bytes are made from the spans when it is packed. */
typedef struct vf_packing {
    vf_array spans;
    uint32_t part_size;
    uint32_t shortest_zero_part;
    int window_bits; /* 0 to store the bytes as they are, with no gzip frame */

    /* Set by vf_pack(). */
    vf_array parts;
    uint32_t length;
    uint32_t crc;
    uint64_t packed_size;
} vf_packing;

/* Returns false without memory. */
bool vf_pack_add(vf_packing *packing, const vf_job *job, vf_span span);

vfile_status vf_pack(vf_packing *packing, vf_job *job, double progress_share);

/* Appends the stream's index records, which needs a packed_size below 4 GiB. */
bool vf_pack_index(const vf_packing *packing, const vf_job *job, vf_array *index);

vfile_status vf_pack_send(const vf_packing *packing, const vf_job *job);
void vf_pack_free(vf_packing *packing, const vf_job *job);

#endif
