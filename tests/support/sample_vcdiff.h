/* Writes VCDIFF, including what xdelta3 never does: windows that copy from the result, every
 * address mode wherever it is possible, and Huffman codes of any length. */
#ifndef TEST_SAMPLE_VCDIFF_H
#define TEST_SAMPLE_VCDIFF_H

#include "support/samples.h"

/* The compressors, by their numbers in the format. */
enum {
    XD_NONE,
    XD_DJW,
    XD_LZMA,
    XD_LZMA_BLOCKS /* LZMA too, but as HDiffPatch frames it */
};

#define XD_HDIFFZ_NOTE "$hdiffz-VCDIFF&7zXZ#a"

/* Where a window's segment lies, by the bits of its indicator. */
enum {
    XD_NO_SEGMENT,
    XD_IN_ORIGINAL,
    XD_IN_RESULT
};

typedef struct xd_window {
    unsigned segment;
    uint64_t segment_start, segment_size;
    uint64_t size;
    blob data, codes, addresses;
    uint64_t near_cache[4], same_cache[768];
    size_t copies;
    bool can_pair; /* the last code has no size after it, and stands for one instruction */
} xd_window;

typedef struct xd_writer {
    blob patch;
    unsigned compressor;
    uint64_t seed; /* chooses among the ways to say a thing */
    void *streams[3];
    xd_window window;
} xd_writer;

void xd_add_number(blob *b, uint64_t value);

/* `application_header` may be NULL. */
void xd_start(xd_writer *w, unsigned compressor, const char *application_header);
void xd_begin_window(xd_writer *w, unsigned segment, uint64_t start, uint64_t size);
void xd_add(xd_writer *w, const void *bytes, size_t size);
void xd_run(xd_writer *w, uint8_t byte, uint64_t size);
/* The address counts through the segment and on through the window. */
void xd_copy(xd_writer *w, uint64_t address, uint64_t size);
/* `made` is the window's bytes, for the Adler-32, or NULL for none. */
void xd_end_window(xd_writer *w, const uint8_t *made);
blob xd_finish(xd_writer *w);

/* Every kind of instruction, in sparse and in dense windows. */
sample xd_sample(uint64_t seed, size_t size, unsigned compressor, bool copies_result);

/* With 1 to 8 tables of random lengths, which seldom saves anything. */
void djw_encode(blob *out, blob input, uint64_t *seed);

#endif
