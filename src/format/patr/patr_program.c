#include "format/patr/patr_program.h"

#include "cache/shares.h"
#include "core/bounds.h"

#if VF_READS(PATR)

#if VFILE_WITH_CACHE
/* ctrl is consulted on every read and gets what it wants, up to a quarter. Diff comes next, since
 * without its zeros it covers the most reads for the least room. Each may have what the other
 * leaves. */
static void share_budget(const patr_header *header, size_t budget, size_t shares[PATR_STREAMS])
{
    uint64_t wants[PATR_STREAMS] = {0};
    for (unsigned i = 0; i < PATR_STREAMS; i++)
        if (vf_patr_has_stream(header, i))
            wants[i] = vf_stream_useful_budget(&header->streams[i], i == PATR_DIFF);
    shares[PATR_CTRL] = vf_min_size(wants[PATR_CTRL], vf_share_of(budget, VF_SHARE_PATR_CTRL));
    budget -= shares[PATR_CTRL];
    size_t for_diff =
        vf_min_size(vf_max(wants[PATR_DIFF], vf_share_of(budget, VF_SHARE_PATR_DIFF_LEAST)),
                    vf_share_of(budget, VF_SHARE_PATR_DIFF_MOST));
    shares[PATR_EXTRA] = vf_min_size(wants[PATR_EXTRA], budget - for_diff);
    shares[PATR_DIFF] = budget - shares[PATR_EXTRA];
}
#endif

vfile_status vf_patr_program_open(patr_program *program, size_t budget, vfile_error *error)
{
    const patr_header *header = &program->header;
    size_t shares[PATR_STREAMS] = {0};
#if VFILE_WITH_CACHE
    if (header->tables[PATR_ENTRIES].count == 0)
        program->seek_points =
            vf_patr_seek_points_start(vf_share_of(budget, VF_SHARE_PATR_SEEK_POINTS));
    share_budget(header, budget - program->seek_points.budget, shares);
#else
    (void)budget;
#endif
    for (unsigned i = 0; i < PATR_STREAMS; i++) {
        program->streams[i].inflater.packed = header->streams[i]; /* to be named if missing */
        if (vf_patr_has_stream(header, i))
            VF_TRY(vf_stream_open(&program->streams[i], &header->streams[i], &header->tables[i],
                                  program->allocator, shares[i], error));
    }
    return VFILE_OK;
}

void vf_patr_program_close(patr_program *program)
{
    for (size_t i = 0; i < PATR_STREAMS; i++)
        vf_stream_close(&program->streams[i]);
    vf_release(program->allocator, program->seek_points.places.items);
    vf_release(program->allocator, program->header.loaded_index);
}

static vfile_status fail_triple(const patr_program *program, const char *problem,
                                vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, program->header.streams[0].file->name,
                   "corrupt patch: triple %" PRIu64 " %s", program->next.triple, problem);
}

vfile_status vf_patr_step(patr_program *program, vfile_error *error)
{
    const patr_header *header = &program->header;
    const patr_place at = program->next;
    if (at.triple > (uint64_t)at.new_offset + VF_MAX_IDLE_TRIPLES)
        return VF_FAIL(error, VFILE_ERR_LIMIT, header->streams[0].file->name,
                       "more than %u triples that produce nothing", (unsigned)VF_MAX_IDLE_TRIPLES);

    vf_stream *ctrl = &program->streams[PATR_CTRL];
    uint8_t straddling[PATR_TRIPLE_SIZE];
    vf_view run;
    VF_TRY(vf_stream_peek(ctrl, at.triple * PATR_TRIPLE_SIZE, PATR_TRIPLE_SIZE, &run, error));
    if (!run.bytes || run.size < PATR_TRIPLE_SIZE) {
        VF_TRY(vf_stream_copy(ctrl, straddling, sizeof straddling, run.start, error));
        run.bytes = straddling;
    }
    const char *problem = vf_patr_apply_triple(header, run.bytes, &program->next);
    if (problem)
        return fail_triple(program, problem, error);
    program->at = at;
    if (VFILE_WITH_CACHE && program->seek_points.budget)
        vf_patr_seek_points_note(&program->seek_points, &program->next, program->allocator);
    return VFILE_OK;
}

static vfile_status read_entry(const patr_header *header, uint32_t index, patr_place *place,
                               vfile_error *error)
{
    uint8_t entry[PATR_ENTRY_SIZE];
    VF_TRY(vf_table_read(&header->tables[PATR_ENTRIES], index, entry, sizeof entry, error));
    *place = (patr_place){(uint64_t)index << header->stride_bits, vf_le32(entry + 4),
                          vf_le32(entry), vf_le32(entry + 8)};
    return VFILE_OK;
}

static vfile_status fail_entries(const patr_program *program, vfile_error *error)
{
    return vf_stream_fail(&program->streams[PATR_CTRL], "disagrees with the index", error);
}

/* The last known place at or before `offset`. */
static vfile_status nearest_place(const patr_program *program, uint32_t offset, patr_place *place,
                                  vfile_error *error)
{
    const patr_header *header = &program->header;
    if (header->tables[PATR_ENTRIES].count) {
        uint32_t index;
        VF_TRY(vf_table_find(&header->tables[PATR_ENTRIES], offset, &index, error));
        VF_TRY(read_entry(header, index, place, error));
        bool is_sound = place->diff_offset <= place->new_offset && place->new_offset <= offset;
        return is_sound ? VFILE_OK : fail_entries(program, error);
    }
    *place = (patr_place){0};
    if (VFILE_WITH_CACHE)
        *place = vf_patr_seek_points_find(&program->seek_points, offset);
    return VFILE_OK;
}

vfile_status vf_patr_locate(patr_program *program, uint32_t offset, vfile_error *error)
{
    if (offset < program->at.new_offset || offset > program->next.new_offset) {
        patr_place place;
        VF_TRY(nearest_place(program, offset, &place, error));
        if (offset < program->at.new_offset || place.triple > program->next.triple)
            program->at = program->next = place;
    }
    while (program->next.new_offset <= offset)
        VF_TRY(vf_patr_step(program, error));
    return VFILE_OK;
}

static vfile_status audit_entries(patr_program *program, vfile_error *error)
{
    const patr_place *walked = &program->next;
    program->at = program->next = (patr_place){0};
    for (uint32_t i = 0; i < program->header.tables[PATR_ENTRIES].count; i++) {
        patr_place entry;
        VF_TRY(read_entry(&program->header, i, &entry, error));
        while (walked->triple < entry.triple)
            VF_TRY(vf_patr_step(program, error));
        if (entry.new_offset != walked->new_offset || entry.old_offset != walked->old_offset ||
            entry.diff_offset != walked->diff_offset)
            return fail_entries(program, error);
    }
    return VFILE_OK;
}

vfile_status vf_patr_check_streams(patr_program *program, bool thorough, vfile_error *error)
{
    uint32_t size = program->header.new_size;
    if (thorough)
        VF_TRY(audit_entries(program, error));
    if (size)
        VF_TRY(vf_patr_locate(program, size - 1, error));
    const patr_place *end = &program->next;
    uint64_t used[PATR_STREAMS] = {end->triple * PATR_TRIPLE_SIZE,
                                   program->header.flags & PATR_MIXED ? size : end->diff_offset,
                                   size - end->diff_offset};
    for (size_t i = 0; i < PATR_STREAMS; i++)
        VF_TRY(vf_stream_check(&program->streams[i], used[i], thorough, error));
    return VFILE_OK;
}

#endif
