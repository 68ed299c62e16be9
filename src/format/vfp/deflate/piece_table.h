/* Where the pieces of one file lie, in the file and in its view. The table is read a page at a
 * time, so its size costs neither time on opening nor memory. */
#ifndef VF_PIECE_TABLE_H
#define VF_PIECE_TABLE_H

#include "cache/pages.h"
#include "format/vfp/deflate/piece_layout.h"
#include "format/vfp/vfp_frame.h"

/* Where one page ends and the next begins. */
typedef struct vfp_page_edge {
    uint64_t number;
    uint64_t offset[VF_FORMS];
    uint64_t position; /* in the table */
} vfp_page_edge;

typedef struct vfp_piece_table {
    vf_paged_file patch;
    uint64_t start; /* in the patch */
    uint64_t piece_count;
    uint32_t largest_piece;
    vfp_page_edge end; /* of the last page, and so the sizes of file and view */

    vfp_page_edge low; /* round the page at hand; equal if there is none */
    vfp_page_edge high;
    size_t count;
    vf_piece pieces[VFP_PAGE_PIECES];
} vfp_piece_table;

/* What lies at an offset: a piece, or bytes that are the same in both forms. */
typedef struct vfp_run {
    uint64_t size; /* from that offset on */
    bool is_piece;
    uint64_t other;  /* if not, where that offset is in the other form */
    uint64_t number; /* if so */
    vf_piece piece;
} vfp_run;

/* Allocates nothing. The frame must have VFP_HAS_TOKENS. */
vfile_status vf_piece_table_open(vfp_piece_table *table, const vfp_frame *frame, vfp_side side,
                                 vfile_error *error);

/* `offset` must lie inside the file, or the view. */
vfile_status vf_piece_table_find(vfp_piece_table *table, vf_form form, uint64_t offset,
                                 vfp_run *run, vfile_error *error);

/* Stores the piece that starts with the header for that of `run`. */
vfile_status vf_piece_table_find_header(vfp_piece_table *table, const vfp_run *run, vf_piece *piece,
                                        vfile_error *error);

/* Moves *offset, which may be the end, from `form` to the other. In a piece it goes by proportion.
 */
vfile_status vf_piece_table_translate(vfp_piece_table *table, vf_form form, uint64_t *offset,
                                      vfile_error *error);

static inline vf_form vf_other_form(vf_form form)
{
    return form == VF_AS_BYTES ? VF_AS_TOKENS : VF_AS_BYTES;
}

#endif
