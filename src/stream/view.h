#ifndef VF_VIEW_H
#define VF_VIEW_H

#include "core/bytes.h"

/* A stream is decoded and cached in blocks of at most this size, or the second if it asks. */
#define VF_STREAM_BLOCK (32 * VF_KIB)
#define VF_STREAM_LONG_BLOCK (64 * VF_KIB)

/* Decoded bytes [start, start + size). `bytes` is NULL if they are all zeros. */
typedef struct vf_view {
    const uint8_t *bytes;
    uint64_t start;
    size_t size;
} vf_view;

#endif
