#include "format/vcdiff/vcdiff_build.h"

#include "format/vcdiff/vcdiff_instructions.h"

#if VF_READS(VCDIFF)

/* Copies from a segment that is not in memory are sorted, and neighbours share one read. That
 * spares system calls, and a patched file beneath is read in order. overlay/gather.c sorts too few
 * at a time for a whole window: over another patch, it takes half as long again. */
#define BATCH_COPIES ((size_t)1 << 17) /* bounds the list and its order to 3 MiB */
#define LONGEST_SPAN (32 * VF_KIB)     /* stays in the processor's first cache */
#define LONGEST_GAP (4 * VF_KIB)       /* costs as much to copy as one call to the system */

typedef struct copy {
    uint64_t from;
    uint32_t at;
    uint32_t size;
} copy;

static bool starts_earlier(const void *context, uint32_t a, uint32_t b)
{
    const copy *copies = context;
    return copies[a].from < copies[b].from;
}

static vfile_status fetch_in_order(const vf_vcdiff_build *build, const copy *copies,
                                   const uint32_t *order, size_t count, uint8_t *span,
                                   vfile_error *error)
{
    const vf_vcdiff_source *file = &build->segment_file;
    for (size_t i = 0, past; i < count; i = past) {
        const copy *first = &copies[order[i]];
        uint64_t end = first->from + first->size;
        for (past = i + 1; past < count; past++) {
            const copy *next = &copies[order[past]];
            uint64_t further = vf_max(end, next->from + next->size);
            if (next->from > end + LONGEST_GAP || further - first->from > LONGEST_SPAN)
                break;
            end = further;
        }
        bool is_alone = past == i + 1;
        VF_TRY(file->read(file->context, is_alone ? build->out + first->at : span,
                          (size_t)(end - first->from), first->from, error));
        for (size_t j = i; !is_alone && j < past; j++) {
            const copy *c = &copies[order[j]];
            memcpy(build->out + c->at, span + (c->from - first->from), c->size);
        }
    }
    return VFILE_OK;
}

/* Empties the batch. */
static vfile_status fetch_batch(const vf_vcdiff_build *build, vf_array *batch, vfile_error *error)
{
    uint32_t *order = vf_sorted_order(build->allocator, batch->count, starts_earlier, batch->items);
    uint8_t *span = order ? vf_allocate(build->allocator, LONGEST_SPAN) : NULL;
    vfile_status status =
        span ? fetch_in_order(build, batch->items, order, batch->count, span, error)
             : VF_NO_MEMORY(error);
    vf_release(build->allocator, span);
    vf_release(build->allocator, order);
    batch->count = 0;
    return status;
}

static vfile_status check_cursor(const vf_vcdiff_build *build, const vf_vcdiff_cursor *cursor,
                                 vfile_error *error)
{
    return cursor->problem
               ? VCDIFF_BAD_WINDOW(error, build->patch, cursor->window->number, cursor->problem)
               : VFILE_OK;
}

static vfile_status fetch_copies(const vf_vcdiff_build *build, vf_array *batch, vfile_error *error)
{
    vf_vcdiff_cursor cursor;
    vf_vcdiff_cursor_start(&cursor, &build->sections->window, build->sections->bytes);
    for (vf_vcdiff_instruction next; vf_vcdiff_next(&cursor, &next);) {
        if (next.action != VCDIFF_COPY_SEGMENT)
            continue;
        copy *room = vf_array_extend(batch, build->allocator, 1, sizeof *room);
        if (!room)
            return VF_NO_MEMORY(error);
        *room = (copy){next.from, next.at, next.size};
        if (batch->count == BATCH_COPIES)
            VF_TRY(fetch_batch(build, batch, error));
    }
    VF_TRY(check_cursor(build, &cursor, error));
    return batch->count ? fetch_batch(build, batch, error) : VFILE_OK;
}

/* Runs the instructions, but for the copies that have been fetched. */
static vfile_status run(vf_vcdiff_build *build, const uint8_t *data, vfile_error *error)
{
    vf_vcdiff_cursor cursor;
    vf_vcdiff_cursor_start(&cursor, &build->sections->window, build->sections->bytes);
    for (vf_vcdiff_instruction next; vf_vcdiff_next(&cursor, &next);) {
        uint8_t *to = build->out + next.at;
        if (next.action == VCDIFF_ADD) {
            memcpy(to, data + next.from, next.size);
        } else if (next.action == VCDIFF_COPY_WINDOW) {
            vf_repeat(to, next.at - (size_t)next.from, next.size);
        } else if (next.action == VCDIFF_RUN) {
            memset(to, data[next.from], next.size);
        } else {
            build->uses_segment = true;
            if (build->segment_data)
                memcpy(to, build->segment_data + next.from, next.size);
        }
    }
    return check_cursor(build, &cursor, error);
}

static vfile_status run_on_stored_data(vf_vcdiff_build *build, vfile_error *error)
{
    const vf_vcdiff_section *section = &build->sections->window.sections[VCDIFF_DATA];
    uint8_t *data = vf_allocate(build->allocator, section->size);
    if (!data)
        return VF_NO_MEMORY(error);
    vfile_status status = vf_read(build->patch, data, section->size, section->offset, error);
    if (status == VFILE_OK)
        status = run(build, data, error);
    vf_release(build->allocator, data);
    return status;
}

vfile_status vf_vcdiff_build_window(vf_vcdiff_build *build, vfile_error *error)
{
    if (build->sections->window.segment_size && !build->segment_data) {
        vf_array batch = {0};
        vfile_status status = fetch_copies(build, &batch, error);
        vf_array_free(&batch, build->allocator);
        VF_TRY(status);
    }
    const uint8_t *data = build->sections->bytes[VCDIFF_DATA];
    return data ? run(build, data, error) : run_on_stored_data(build, error);
}

#endif
