/* The header of a VCDIFF file and those of its windows. docs/formats/vcdiff.md describes them. */
#ifndef VF_VCDIFF_HEADER_H
#define VF_VCDIFF_HEADER_H

#include "format/vcdiff/vcdiff_notes.h"

#define VCDIFF_SIGNATURE "\xD6\xC3\xC4"
#define XDELTA1_SIGNATURE "%XD"

#define VCDIFF_MAX_WINDOW (64 * VF_MIB) /* the most that any known encoder writes */

typedef enum vf_vcdiff_compressor {
    VCDIFF_UNCOMPRESSED = 0,
    VCDIFF_DJW = 1,
    VCDIFF_LZMA = 2,
    VCDIFF_FGK = 16
} vf_vcdiff_compressor;

typedef struct vf_vcdiff_header {
    vf_vcdiff_compressor compressor;
    bool is_from_xdelta; /* it has a compressor or an application header */
    vf_vcdiff_notes notes;
} vf_vcdiff_header;

enum {
    VCDIFF_DATA,
    VCDIFF_INSTRUCTIONS,
    VCDIFF_ADDRESSES,
    VCDIFF_SECTIONS
};

typedef struct vf_vcdiff_section {
    uint64_t offset; /* in the patch, after the size that a compressed section starts with */
    uint32_t stored_size;
    uint32_t size;
    bool is_compressed;
} vf_vcdiff_section;

typedef struct vf_vcdiff_window {
    uint32_t number;
    uint32_t size; /* of its part of the result */
    uint32_t adler;
    bool has_adler;
    bool copies_result; /* its segment lies in the result, and not in the original */
    uint64_t segment_start;
    uint64_t segment_size;
    vf_vcdiff_section sections[VCDIFF_SECTIONS];
} vf_vcdiff_window;

/* Each leaves `in` at the next window, or failed. What cannot be read is refused by name. */
void vf_vcdiff_take_header(vf_reader *in, vf_vcdiff_header *header);
void vf_vcdiff_take_window(vf_reader *in, const vf_vcdiff_header *header, uint32_t number,
                           vf_vcdiff_window *window);

/* Reports that "window N" is followed by `problem`, and yields VFILE_ERR_CORRUPT. */
#define VCDIFF_BAD_WINDOW(error, patch, number, problem)                                           \
    VF_FAIL(error, VFILE_ERR_CORRUPT, (patch)->name, "corrupt patch: window %" PRIu32 " %s",       \
            number, problem)

#endif
