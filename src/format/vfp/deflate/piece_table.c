#include "format/vfp/deflate/piece_table.h"

#include "digest/crc.h"
#include "digest/xxh64.h"
#include "format/vfp/vfp_block.h"

#if VF_READS_TOKENS

static vfile_status corrupt(const vfp_piece_table *table, const char *problem, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, table->patch.file->name,
                   "corrupt patch: a table of its compressed streams %s", problem);
}

vfile_status vf_piece_table_open(vfp_piece_table *table, const vfp_frame *frame, vfp_side side,
                                 vfile_error *error)
{
    uint8_t footer[VFP_TOKEN_FOOTER_SIZE];
    VF_TRY(vf_vfp_read_token_footer(frame, footer, error));
    uint64_t size = vf_le64(footer + VFP_AT_PIECE_TABLE_SIZES + sizeof size * side);
    uint64_t count = vf_le64(footer + VFP_AT_PIECE_COUNTS + sizeof count * side);
    uint64_t pages = count / VFP_PAGE_PIECES + (count % VFP_PAGE_PIECES != 0);
    uint64_t index_size = (pages - (pages != 0)) * VFP_PAGE_ENTRY_SIZE;
    bool is_result = side == VFP_RESULT;
    *table = (vfp_piece_table){
        .patch = {.file = frame->patch},
        .start = frame->index_start + vf_vfp_index_size(frame) +
                 (is_result ? vf_le64(footer + VFP_AT_PIECE_TABLE_SIZES) : 0),
        .piece_count = count,
        .largest_piece = vf_le32(footer + VFP_AT_LARGEST_PIECE),
        .end = {pages,
                {is_result ? frame->result_size : frame->original_size,
                 is_result ? frame->made_size : frame->source_size},
                size - index_size},
    };
    if (count == 0)
        table->high = table->end; /* so that no page is ever looked for */
    bool is_sound =
        count ? index_size < size : size == 0 && table->end.offset[0] == table->end.offset[1];
    return is_sound && table->largest_piece <= VF_LARGEST_PIECE
               ? VFILE_OK
               : corrupt(table, "has an impossible size", error);
}

/* Each number must be at most `most`. A failure sticks. */
typedef struct page_cursor {
    const uint8_t *bytes;
    uint32_t at;
    uint32_t end;
    bool has_failed;
} page_cursor;

static uint64_t take_number(page_cursor *cursor, uint64_t most)
{
    uint64_t value;
    cursor->has_failed = cursor->has_failed ||
                         !vf_vfp_take_varint(cursor->bytes, &cursor->at, cursor->end, &value) ||
                         value > most;
    return cursor->has_failed ? 0 : value;
}

static uint8_t take_spare_bits(page_cursor *cursor)
{
    cursor->has_failed |= cursor->at == cursor->end || cursor->bytes[cursor->at] == 0;
    return cursor->has_failed ? 0 : cursor->bytes[cursor->at++];
}

static bool parse_page(vfp_piece_table *table, const vfp_page_edge *low, const vfp_page_edge *high,
                       page_cursor *cursor)
{
    uint64_t first = low->number * VFP_PAGE_PIECES;
    uint64_t at[VF_FORMS] = {low->offset[0], low->offset[1]};
    table->count = vf_min_size(table->piece_count - first, VFP_PAGE_PIECES);
    for (size_t i = 0; i < table->count; i++) {
        vf_piece *piece = &table->pieces[i];
        uint64_t gap = take_number(cursor, VFP_LARGEST_FILE);
        for (size_t form = 0; form < VF_FORMS; form++) {
            piece->offset[form] = at[form] + gap;
            piece->size[form] = (uint32_t)take_number(cursor, table->largest_piece);
            at[form] = vf_piece_end(piece, (vf_form)form);
            if (at[form] > high->offset[form])
                return false;
        }
        uint64_t flags = take_number(cursor, UINT32_MAX);
        uint32_t size = piece->size[VF_AS_BYTES];
        piece->back = (uint32_t)(flags >> VFP_PIECE_FLAG_BITS);
        piece->first_seam = flags & VFP_HAS_SEAMS ? (uint32_t)take_number(cursor, size) : size;
        piece->head = flags & VFP_HAS_HEAD ? take_spare_bits(cursor)
                                           : vfp_usual_head(i ? piece - 1 : NULL, gap);
        piece->tail = take_spare_bits(cursor);
        if (piece->size[VF_AS_TOKENS] == 0 || piece->back > first + i ||
            (flags & VFP_HAS_SEAMS && piece->first_seam == size))
            return false;
    }
    return !cursor->has_failed && cursor->at == cursor->end &&
           high->offset[0] - at[0] == high->offset[1] - at[1];
}

static vfile_status read_page(vfp_piece_table *table, const vfp_page_edge *low,
                              const vfp_page_edge *high, vfile_error *error)
{
    uint8_t bytes[VFP_LARGEST_PAGE];
    uint64_t size = high->position - low->position;
    table->high = table->low;
    if (size > sizeof bytes || size < VFP_CHECKSUM_SIZE)
        return corrupt(table, "has a page of an impossible size", error);
    VF_TRY(vf_paged_file_read(&table->patch, bytes, (size_t)size, table->start + low->position,
                              error));
    page_cursor cursor = {bytes, .end = (uint32_t)size - VFP_CHECKSUM_SIZE};
    if (!vf_sum_agrees((uint32_t)vf_xxh64(low->offset[VF_AS_BYTES], bytes, cursor.end) ==
                       vf_le32(bytes + cursor.end)))
        return corrupt(table, "fails its checksum", error);
    if (!parse_page(table, low, high, &cursor))
        return corrupt(table, "is malformed", error);
    table->low = *low;
    table->high = *high;
    return VFILE_OK;
}

static bool precedes(const vfp_page_edge *a, const vfp_page_edge *b)
{
    return a->offset[VF_AS_BYTES] <= b->offset[VF_AS_BYTES] &&
           a->offset[VF_AS_TOKENS] < b->offset[VF_AS_TOKENS] && a->position < b->position;
}

/* Pages are looked for by an offset in either form, or by their number. */
#define BY_NUMBER VF_FORMS

static uint64_t key_of(const vfp_page_edge *edge, vf_form by)
{
    return by == BY_NUMBER ? edge->number : edge->offset[by];
}

/* As in vf_vfp_locate(), no forged index can make two pages overlap. */
static vfile_status turn_to(vfp_piece_table *table, vf_form by, uint64_t key, vfile_error *error)
{
    if (key_of(&table->low, by) <= key && key < key_of(&table->high, by))
        return VFILE_OK;
    vfp_page_edge low = {0};
    vfp_page_edge high = table->end;
    while (high.number - low.number > 1) {
        uint8_t entry[VFP_PAGE_ENTRY_SIZE];
        uint64_t number = (low.number + high.number) / 2;
        VF_TRY(vf_paged_file_read(&table->patch, entry, sizeof entry,
                                  table->start + table->end.position + (number - 1) * sizeof entry,
                                  error));
        vfp_page_edge middle = {number, {vf_le64(entry), vf_le64(entry + 8)}, vf_le64(entry + 16)};
        if (!precedes(&low, &middle) || !precedes(&middle, &high))
            return corrupt(table, "is out of order", error);
        *(key_of(&middle, by) <= key ? &low : &high) = middle;
    }
    return read_page(table, &low, &high, error);
}

vfile_status vf_piece_table_find(vfp_piece_table *table, vf_form form, uint64_t offset,
                                 vfp_run *run, vfile_error *error)
{
    VF_TRY(turn_to(table, form, offset, error));
    size_t i = vf_find_piece(table->pieces, table->count, form, offset);
    const uint64_t *next = i < table->count ? table->pieces[i].offset : table->high.offset;
    run->is_piece = next[form] <= offset;
    if (run->is_piece) {
        run->piece = table->pieces[i];
        run->number = table->low.number * VFP_PAGE_PIECES + i;
        run->size = vf_piece_end(&run->piece, form) - offset;
    } else {
        run->size = next[form] - offset;
        run->other = next[vf_other_form(form)] - run->size;
    }
    return VFILE_OK;
}

vfile_status vf_piece_table_find_header(vfp_piece_table *table, const vfp_run *run, vf_piece *piece,
                                        vfile_error *error)
{
    uint64_t number = run->number - run->piece.back;
    VF_TRY(turn_to(table, BY_NUMBER, number / VFP_PAGE_PIECES, error));
    *piece = table->pieces[number % VFP_PAGE_PIECES];
    return piece->back ? corrupt(table, "looks for a header where there is none", error) : VFILE_OK;
}

vfile_status vf_piece_table_translate(vfp_piece_table *table, vf_form form, uint64_t *offset,
                                      vfile_error *error)
{
    vf_form other = vf_other_form(form);
    vfp_run run = {.other = table->end.offset[other]};
    const vf_piece *piece = &run.piece;
    if (*offset < table->end.offset[form])
        VF_TRY(vf_piece_table_find(table, form, *offset, &run, error));
    *offset = run.is_piece ? piece->offset[other] + (*offset - piece->offset[form]) *
                                                        piece->size[other] / piece->size[form]
                           : run.other;
    return VFILE_OK;
}

#endif
