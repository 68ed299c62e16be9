/* The application header. xdelta3 notes its two files there, but it may hold any text. */
#ifndef VF_VCDIFF_NOTES_H
#define VF_VCDIFF_NOTES_H

#include "digest/blake3.h"
#include "stream/reader.h"

/* DeltaPatcher writes this, and then a description in base64. */
#define VCDIFF_BASE64_MARK "^*"

/* A program that xdelta3 unpacks an input with, before it compares. */
typedef struct vf_vcdiff_packer {
    char letter;
    const char *name;
    const char *signature; /* by which xdelta3 knows such an input */
} vf_vcdiff_packer;

typedef struct vf_vcdiff_file {
    char name[64];                  /* cut to fit, or empty */
    const vf_vcdiff_packer *packer; /* or NULL */
    bool has_digest;
    uint8_t digest[VF_BLAKE3_SIZE]; /* of the unpacked bytes */
} vf_vcdiff_file;

/* All zeros if there is no application header. */
typedef struct vf_vcdiff_notes {
    uint64_t offset; /* of the text in the patch */
    uint64_t size;
    unsigned file_count; /* 0 if the text is not xdelta3's, and 1 if it had no original */
    vf_vcdiff_file result;
    vf_vcdiff_file original;
    bool is_from_hdiffz;
    bool seems_packed; /* it has a packer's letter in its place, if only by chance */
} vf_vcdiff_notes;

void vf_vcdiff_take_notes(vf_reader *in, uint64_t size, vf_vcdiff_notes *notes);

/* For a patch that turns out to copy from an original. Notes that name none are then some other
 * text with a slash in it. */
void vf_vcdiff_expect_original(vf_vcdiff_notes *notes);

#endif
