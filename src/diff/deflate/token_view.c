#include "diff/deflate/token_view.h"

#include "digest/xxh64.h"
#include "format/vfp/deflate/piece_layout.h"

typedef struct vf_view_room {
    vf_token_reader reader;
    vf_block_header header;
    const vf_piece *header_piece;
    const vf_piece *converted;
    uint8_t bytes[VF_PIECE_MARGIN + VF_LARGEST_PIECE + VF_PIECE_MARGIN];
    uint8_t tokens[VF_LARGEST_PIECE + VF_PIECE_MARGIN];
} vf_view_room;

static vfile_status read_file(vf_token_view *view, void *out, size_t size, uint64_t offset)
{
    return vfile_read_at(view->file, out, size, offset) < 0
               ? vf_forward(&view->failure, vfile_last_error(view->file))
               : VFILE_OK;
}

static vfile_status convert(vf_token_view *view, const vf_piece *piece)
{
    vf_view_room *room = view->room;
    uint8_t *bytes = room->bytes + VF_PIECE_MARGIN;
    if (piece->back && room->header_piece != piece - piece->back)
        VF_TRY(convert(view, piece - piece->back));
    room->converted = NULL;
    VF_TRY(read_file(view, bytes, piece->size[VF_AS_BYTES], piece->offset[VF_AS_BYTES]));
    if (!vf_piece_to_tokens(&room->reader, piece, &room->header, bytes, room->tokens))
        return VF_FAIL(&view->failure, VFILE_ERR_IO, NULL, "a file changed while it was read");
    if (!piece->back) {
        (void)vf_copy_header(room->tokens, piece->size[VF_AS_TOKENS], &room->header);
        room->header_piece = piece;
    }
    room->converted = piece;
    return VFILE_OK;
}

/* Reads up to the next edge of a piece. */
static int64_t view_read(void *context, void *out, size_t size, uint64_t offset)
{
    vf_token_view *view = context;
    const vf_piece *pieces = view->pieces.items;
    size_t i = vf_find_piece(pieces, view->pieces.count, VF_AS_TOKENS, offset);
    const uint64_t ends[VF_FORMS] = {vfile_size(view->file), vfile_size(view->handle)};
    const uint64_t *next = i < view->pieces.count ? pieces[i].offset : ends;
    if (offset < next[VF_AS_TOKENS]) {
        uint64_t gap = next[VF_AS_TOKENS] - offset;
        size = vf_min_size(gap, size);
        VF_TRY(read_file(view, out, size, next[VF_AS_BYTES] - gap));
        return (int64_t)size;
    }
    if (view->room->converted != &pieces[i])
        VF_TRY(convert(view, &pieces[i]));
    size = vf_min_size(vf_piece_end(&pieces[i], VF_AS_TOKENS) - offset, size);
    memcpy(out, view->room->tokens + (offset - next[VF_AS_TOKENS]), size);
    return (int64_t)size;
}

vfile_status vf_token_view_open(vf_token_view *view)
{
    const vf_job *job = view->job;
    vf_piece *pieces = view->pieces.items;
    uint64_t growth = 0; /* modulo 2^64 */
    for (size_t i = 0; i < view->pieces.count; i++) {
        const uint32_t *sizes = pieces[i].size;
        pieces[i].offset[VF_AS_TOKENS] = pieces[i].offset[VF_AS_BYTES] + growth;
        growth += (uint64_t)sizes[VF_AS_TOKENS] - sizes[VF_AS_BYTES];
        view->largest_piece = (uint32_t)vf_max(view->largest_piece, vf_max(sizes[0], sizes[1]));
    }
    view->room = vf_allocate_zeroed(&job->allocator, sizeof *view->room);
    if (!view->room)
        return VF_NO_MEMORY(job->error);
    vfile_error failure;
    view->handle = vfile_open_callbacks(&(vfile_callbacks){view_read, NULL, view},
                                        vfile_size(view->file) + growth, &job->reading, &failure);
    return view->handle ? VFILE_OK : vf_forward(job->error, &failure);
}

void vf_token_view_free(vf_token_view *view)
{
    vfile_close(view->handle);
    vf_release(&view->job->allocator, view->room);
    vf_array_free(&view->pieces, &view->job->allocator);
}

uint64_t vf_token_view_locate(const vf_token_view *view, uint64_t offset)
{
    const vf_piece *pieces = view->pieces.items;
    size_t i = vf_find_piece(pieces, view->pieces.count, VF_AS_BYTES, offset);
    if (i == view->pieces.count)
        return vfile_size(view->handle) - (vfile_size(view->file) - offset);
    const uint64_t *next = pieces[i].offset;
    return next[VF_AS_TOKENS] - (next[VF_AS_BYTES] - vf_min(offset, next[VF_AS_BYTES]));
}

/* ---- The table ---- */

static uint8_t *put_record(uint8_t *out, const vf_piece *piece, uint64_t gap, bool starts_page)
{
    bool has_head = piece->head != vfp_usual_head(starts_page ? NULL : piece - 1, gap);
    bool has_seams = piece->first_seam < piece->size[VF_AS_BYTES];
    out = vf_put_varint(out, gap);
    out = vf_put_varint(out, piece->size[VF_AS_BYTES]);
    out = vf_put_varint(out, piece->size[VF_AS_TOKENS]);
    out = vf_put_varint(out, piece->back << VFP_PIECE_FLAG_BITS | (has_head ? VFP_HAS_HEAD : 0U) |
                                 (has_seams ? VFP_HAS_SEAMS : 0U));
    if (has_seams)
        out = vf_put_varint(out, piece->first_seam);
    if (has_head)
        *out++ = piece->head;
    *out++ = piece->tail;
    return out;
}

/* Where the piece before number `i` ends. */
static uint64_t end_before(const vf_piece *pieces, size_t i, vf_form form)
{
    return i ? vf_piece_end(&pieces[i - 1], form) : 0;
}

void vf_emit_piece_table(vf_byte_writer *out, const vf_token_view *view)
{
    const vf_piece *pieces = view->pieces.items;
    size_t start = out->bytes.count;
    vf_byte_writer index = {.job = out->job};
    for (size_t first = 0; first < view->pieces.count; first += VFP_PAGE_PIECES) {
        if (first) {
            vf_emit_le(&index, end_before(pieces, first, VF_AS_BYTES), 8);
            vf_emit_le(&index, end_before(pieces, first, VF_AS_TOKENS), 8);
            vf_emit_le(&index, out->bytes.count - start, 8);
        }
        uint8_t page[VFP_LARGEST_PAGE]; /* a record has at most 25 bytes */
        uint8_t *end = page;
        for (size_t i = first; i < vf_min(first + VFP_PAGE_PIECES, view->pieces.count); i++)
            end = put_record(end, &pieces[i],
                             pieces[i].offset[VF_AS_BYTES] - end_before(pieces, i, VF_AS_BYTES),
                             i == first);
        size_t size = (size_t)(end - page);
        vf_emit(out, page, size);
        vf_emit_le(out, vf_xxh64(end_before(pieces, first, VF_AS_BYTES), page, size),
                   VFP_CHECKSUM_SIZE);
    }
    if (index.bytes.count)
        vf_emit(out, index.bytes.items, index.bytes.count);
    out->is_out_of_memory |= index.is_out_of_memory;
    vf_array_free(&index.bytes, &out->job->allocator);
}
