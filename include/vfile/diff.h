/* Making patches. Link with libvfile-diff (pkg-config name vfile-diff). */
#ifndef VFILE_DIFF_H
#define VFILE_DIFF_H

#include <vfile/fs.h>
#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum vfile_diff_format {
    VFILE_DIFF_PATR = 0,
    VFILE_DIFF_ZPF = 1,    /* between two Zelda 64 ROMs */
    VFILE_DIFF_ZPF100 = 2, /* between files of one length */
    VFILE_DIFF_IPS = 3,    /* for changes in the first 16 MiB */
    VFILE_DIFF_BPS = 4,
    VFILE_DIFF_VFP = 5, /* small, and for files of any size; only vfile reads it */
    VFILE_DIFF_VFP2 = 6 /* also looks inside ZIP, gzip and PNG; readers need vfile 1.2 */
} vfile_diff_format;

/* Flags for PATR. */
#define VFILE_DIFF_MIX_STREAMS 0x1U /* diff and extra share one stream */
#define VFILE_DIFF_STORE_CTRL 0x2U  /* ctrl is not compressed */
#define VFILE_DIFF_NO_TRAILER 0x4U  /* no checksums of whole files, and no index */
/* For the least reader memory. In PATR it implies the first two; in VFP, no compression; and
 * in VFP2, the profile for firmware. */
#define VFILE_DIFF_SMALL 0x8U

/* How a VFP patch is compressed. Its readers must be built with the same library. */
typedef enum vfile_diff_codec {
    VFILE_DIFF_CODEC_DEFAULT = 0, /* zstd if this build has it, and else DEFLATE */
    VFILE_DIFF_CODEC_NONE = 1,
    VFILE_DIFF_CODEC_DEFLATE = 2,
    VFILE_DIFF_CODEC_ZSTD = 3
} vfile_diff_codec;

/* Start from VFILE_DIFF_OPTIONS_INIT. */
typedef struct vfile_diff_options {
    size_t struct_size;
    /* Called from several threads, but never from two at once. A libzstd of another minor version
     * than vfile was built with cannot be given an allocator, and uses malloc. */
    vfile_allocator allocator;
    /* May be NULL. Called on the calling thread with a fraction that rises from 0 to 1. Any status
     * but VFILE_OK stops the work and is returned from it. */
    vfile_status (*progress)(void *context, double fraction);
    void *progress_context;
    vfile_diff_format format;
    uint32_t flags;
    size_t threads; /* 0 for one on each processor; the patch does not depend on it */
    /* For VFP. A level runs from 1, the quickest, to 9, the smallest patch; 0 stands for 6.
     * Level 9 is never larger than that. */
    vfile_diff_codec codec;
    uint32_t level;
    /* For folders: patterns of names to leave out of both versions, ending in NULL; or NULL. As in
     * .gitignore, *, ? and [a-z] match within a component and ** across several. A pattern with a
     * '/' before its end starts at the root, and any other matches at every depth. One that ends in
     * '/' matches only folders. A folder goes with its contents, and case matters. */
    const char *const *exclude;
    /* For VFP 1; may be NULL. Receives whether ZIP members, gzip files or PNGs have changed, so
     * that VFILE_DIFF_VFP2 may well be smaller. Finding out reads both sides once more. */
    int *suggests_vfp2;
} vfile_diff_options;

#define VFILE_DIFF_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(vfile_diff_options), {NULL, NULL, NULL}, NULL, NULL, VFILE_DIFF_PATR, 0, 0,         \
            VFILE_DIFF_CODEC_DEFAULT, 0, NULL, NULL                                                \
    }

/* Sends to `sink` a patch that turns `original` into `result`, which are read on the calling
 * thread. VFP takes files of any size, in under 1 GiB of memory. For the other formats each may be
 * up to 2 GiB - 1 bytes, and is read into memory unless it lies there already: open large files
 * with VFILE_MAP_FILES. What the format cannot express gives VFILE_ERR_LIMIT. */
VFILE_API vfile_status vfile_diff(vfile *original, vfile *result, const vfile_sink *sink,
                                  const vfile_diff_options *options, vfile_error *error);

/* Sends to `sink` an update: one VFP patch that turns all that `old_version` shows into all that
 * `new_version` shows, for vfile_fs_add(). Files are taken as vfile_fs_open_unpatched() gives them.
 * The update depends only on names, bytes, executable bits and link targets. It is VFP 1 unless
 * `options->format` is VFILE_DIFF_VFP2. */
VFILE_API vfile_status vfile_diff_folders(const vfile_fs *old_version, const vfile_fs *new_version,
                                          const vfile_sink *sink, const vfile_diff_options *options,
                                          vfile_error *error);

/* Sends to `sink` the ROM that consoles and emulators play: the Zelda 64 ROM `result`, compressed
 * file by file. `original` is the dump that was patched, in any form. If it is a retail ROM, files
 * that did not change keep its compressed bytes, and those that it stores stay stored; a
 * decompressed one must have the layout of Ocarina of Time NTSC 1.0. The checksums of the
 * patches in `result` are verified. The options' `format` and `flags` are not used. */
VFILE_API vfile_status vfile_compress_n64_rom(vfile *original, vfile *result,
                                              const vfile_sink *sink,
                                              const vfile_diff_options *options,
                                              vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
