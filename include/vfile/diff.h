/* Making patches. Link with libvfile-diff (pkg-config name vfile-diff). */
#ifndef VFILE_DIFF_H
#define VFILE_DIFF_H

#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum vfile_diff_format {
    VFILE_DIFF_PATR = 0,
    VFILE_DIFF_ZPF = 1,    /* between two Zelda 64 ROMs */
    VFILE_DIFF_ZPF100 = 2, /* between files of one length */
    VFILE_DIFF_IPS = 3,    /* for changes in the first 16 MiB */
    VFILE_DIFF_BPS = 4
} vfile_diff_format;

/* Flags for PATR. */
#define VFILE_DIFF_MIX_STREAMS 0x1U /* diff and extra share one stream */
#define VFILE_DIFF_STORE_CTRL 0x2U  /* ctrl is not compressed */
#define VFILE_DIFF_NO_TRAILER 0x4U  /* no checksums of whole files, and no index */
#define VFILE_DIFF_SMALL 0x8U       /* for the least reader memory; implies the first two */

/* Start from VFILE_DIFF_OPTIONS_INIT. */
typedef struct vfile_diff_options {
    size_t struct_size;
    /* Called from several threads, but never from two at once. */
    vfile_allocator allocator;
    /* May be NULL. Called on the calling thread with a fraction that rises from 0 to 1. Any status
     * but VFILE_OK stops the work and is returned from it. */
    vfile_status (*progress)(void *context, double fraction);
    void *progress_context;
    vfile_diff_format format;
    uint32_t flags;
    size_t threads; /* 0 for one on each processor; the patch does not depend on it */
} vfile_diff_options;

#define VFILE_DIFF_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(vfile_diff_options), {NULL, NULL, NULL}, NULL, NULL, VFILE_DIFF_PATR, 0, 0          \
    }

/* Sends to `sink` a patch that turns `original` into `result`. Each may be up to 2 GiB - 1 bytes,
 * and is read into memory unless it lies there already: open large files with VFILE_MAP_FILES.
 * What the format cannot express gives VFILE_ERR_LIMIT. */
VFILE_API vfile_status vfile_diff(vfile *original, vfile *result, const vfile_sink *sink,
                                  const vfile_diff_options *options, vfile_error *error);

/* Sends to `sink` the ROM that consoles and emulators play: the Zelda 64 ROM `result`, compressed
 * file by file. `original` is the dump that was patched, in any form. If it is a retail ROM, files
 * that did not change keep its compressed bytes, and those that it stores stay stored; a
 * decompressed one must have the layout of Ocarina of Time NTSC 1.0. `result` is checked as by
 * vfile_extract(). The options' `format` and `flags` are not used. */
VFILE_API vfile_status vfile_compress_n64_rom(vfile *original, vfile *result,
                                              const vfile_sink *sink,
                                              const vfile_diff_options *options,
                                              vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
