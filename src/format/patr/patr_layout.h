/* A PATR patch on disk, for readers and writers. docs/formats/patr.md describes it. */
#ifndef VF_PATR_LAYOUT_H
#define VF_PATR_LAYOUT_H

#define PATR_SIGNATURE "PATR"
#define PATR_TRAILER_SIGNATURE "VFIX"

enum {
    PATR_MAJOR = 2,
    PATR_MINOR = 0,
    PATR_MIXED = 1,       /* flag: extra bytes lie in the diff stream */
    PATR_PACKED_CTRL = 2, /* flag: ctrl is compressed */
    PATR_MD5_SPAN = 5000,
    PATR_TRIPLE_SIZE = 12,
    PATR_TRAILER_VERSION = 1,
    PATR_ENTRY_SIZE = 12
};

enum patr_stream {
    PATR_CTRL,
    PATR_DIFF,
    PATR_EXTRA,
    PATR_STREAMS
};

/* Offsets in the header. */
enum {
    PATR_AT_MAJOR = 4,
    PATR_AT_MINOR = 6,
    PATR_AT_FLAGS = 8,
    PATR_AT_MD5 = 12,
    PATR_AT_OLD_SIZE = 28,
    PATR_AT_NEW_SIZE = 32,
    PATR_AT_STREAM_SIZES = 36,
    PATR_HEADER_SIZE = 48
};

/* Offsets in the trailer's fixed part. */
enum {
    PATR_TRAILER_AT_VERSION = 4,
    PATR_TRAILER_AT_WINDOW_BITS = 6,
    PATR_TRAILER_AT_STRIDE_BITS = 7,
    PATR_TRAILER_AT_OLD_CRC = 8,
    PATR_TRAILER_AT_NEW_CRC = 12,
    PATR_TRAILER_AT_COUNTS = 16, /* records for each stream, and then ctrl entries */
    PATR_TRAILER_AT_CRC = 32,
    PATR_TRAILER_SIZE = 36
};

#endif
