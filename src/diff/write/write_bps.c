/* Writes BPS. */
#include "core/bounds.h"
#include "diff/bps/bps_limits.h"
#include "diff/bps/bps_matcher.h"
#include "diff/trial.h"
#include "diff/write/byte_writer.h"
#include "diff/write/writers.h"
#include "digest/crc.h"
#include "format/bps.h"

typedef struct writer {
    vf_job *job;
    vf_byte_writer patch;
    uint32_t crcs[2];
    vf_array copies;
    vf_array shallow_copies;
} writer;

static void put_number(vf_byte_writer *patch, uint64_t value)
{
    uint8_t bytes[10];
    size_t size = 0;
    for (; value > 0x7F; value = (value >> 7) - 1)
        bytes[size++] = value & 0x7F;
    bytes[size++] = (uint8_t)(value | 0x80);
    vf_emit(patch, bytes, size);
}

static void put_command(vf_byte_writer *patch, enum bps_command command, size_t length)
{
    put_number(patch, (uint64_t)(length - 1) << 2 | command);
}

static void put_literals(vf_byte_writer *patch, size_t start, size_t end)
{
    if (start == end)
        return;
    put_command(patch, BPS_TARGET_READ, end - start);
    vf_emit(patch, patch->job->new.data + start, end - start);
}

static void put_copy(vf_byte_writer *patch, const vf_bps_copy *copy, uint32_t *cursor)
{
    size_t length = copy->end - copy->start;
    if (vf_bps_is_in_place(copy)) {
        put_command(patch, BPS_SOURCE_READ, length);
        return;
    }
    put_command(patch, copy->side == VF_BPS_NEW ? BPS_TARGET_COPY : BPS_SOURCE_COPY, length);
    put_number(patch, vf_bps_step(*cursor, copy->from));
    *cursor = vf_bps_from_end(copy);
}

static void put_patch(writer *w, const vf_array *copies)
{
    const vf_job *job = w->job;
    vf_byte_writer *patch = &w->patch;
    patch->bytes.count = 0;
    vf_emit(patch, BPS_SIGNATURE, sizeof BPS_SIGNATURE - 1);
    put_number(patch, job->old.size);
    put_number(patch, job->new.size);
    put_number(patch, 0); /* no metadata */

    uint32_t cursors[VF_BPS_SIDES] = {0};
    size_t written = 0;
    for (size_t i = 0; i < copies->count; i++) {
        const vf_bps_copy *copy = (const vf_bps_copy *)copies->items + i;
        put_literals(patch, written, copy->start);
        put_copy(patch, copy, &cursors[copy->side]);
        written = copy->end;
    }
    put_literals(patch, written, job->new.size);
    vf_emit_le(patch, w->crcs[0], 4);
    vf_emit_le(patch, w->crcs[1], 4);
    vf_emit_le(patch, vf_crc32(0, patch->bytes.items, patch->bytes.count), 4);
}

/* The reader cuts deep chains by itself, which costs the patch nothing, but only up to a limit. */
static vfile_status keep_chains_readable(writer *w)
{
    vf_job *job = w->job;
    bool has_deep_chains;
    if (w->patch.is_out_of_memory ||
        !vf_bps_cut_chains(&w->copies, &w->shallow_copies, &has_deep_chains, &job->allocator))
        return VF_NO_MEMORY(job->error);
    if (!has_deep_chains)
        return VFILE_OK;
    vfile_error failure;
    vfile *patched =
        vf_try_patch(job, (vf_bytes){w->patch.bytes.items, w->patch.bytes.count}, &failure);
    bool is_readable = patched != NULL;
    vfile_close(patched);
    if (is_readable)
        return VFILE_OK;
    if (failure.status != VFILE_ERR_LIMIT && failure.status != VFILE_ERR_UNKNOWN_FORMAT)
        return vf_forward(job->error, &failure);
    vf_bps_limit_commands(&w->shallow_copies, (uint32_t)job->new.size, VF_MAX_COMMANDS);
    put_patch(w, &w->shallow_copies);
    return VFILE_OK;
}

static vfile_status build_patch(writer *w)
{
    VF_TRY(vf_bps_find_copies(w->job, &w->copies));
    VF_TRY(vf_sum_inputs(w->job, w->crcs));
    vf_bps_limit_commands(&w->copies, (uint32_t)w->job->new.size, VF_MAX_COMMANDS);
    put_patch(w, &w->copies);
    return keep_chains_readable(w);
}

vfile_status vf_write_bps(vf_job *job)
{
    writer w = {.job = job, .patch.job = job};
    vfile_status status = build_patch(&w);
    vf_array_free(&w.copies, &job->allocator);
    vf_array_free(&w.shallow_copies, &job->allocator);
    return vf_byte_writer_send(&w.patch, status);
}
