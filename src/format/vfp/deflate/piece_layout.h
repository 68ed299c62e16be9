/* A table of pieces on disk, for readers and writers. docs/formats/vfp2.md describes it. */
#ifndef VF_PIECE_LAYOUT_H
#define VF_PIECE_LAYOUT_H

#include "deflate/piece.h"
#include "format/vfp/vfp_layout.h"

enum {
    VFP_PAGE_PIECES = 64,
    VFP_LARGEST_PAGE = 2048,
    VFP_PAGE_ENTRY_SIZE = 24, /* where a page starts in the file, in the view and in the table */

    /* A record's flags. Above them is how far back the piece's block began. */
    VFP_HAS_HEAD = 1,
    VFP_HAS_SEAMS = 2,
    VFP_PIECE_FLAG_BITS = 2
};

/* Which of the two tables. */
typedef enum vfp_side {
    VFP_ORIGINAL,
    VFP_RESULT,
    VFP_SIDES
} vfp_side;

/* The head that a record need not state. `previous` is NULL for the first of a page. */
static inline uint8_t vfp_usual_head(const vf_piece *previous, uint64_t gap)
{
    return previous && gap == 0 ? previous->tail : VF_NO_BITS;
}

#endif
