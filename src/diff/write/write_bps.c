/* Writes BPS. It has no way to say "nearly equal", so a match becomes its equal runs. */
#include "diff/match/matcher.h"
#include "diff/write/byte_writer.h"
#include "diff/write/writers.h"
#include "digest/crc.h"
#include "format/bps.h"

#define SHORTEST_COPY 4 /* a copy, and the literal command after it, take three bytes or more */
#define SHORTEST_REPEAT 8

/* Nothing is compressed, and a difference interrupts a copy with two more commands. */
static const vf_costs costs = {
    .match = 320,
    .equal = 0,
    .first_unequal = 256,
    .next_unequal = 64,
    .literal = 64,
    .foreseen_literal = 64,
};

typedef struct writer {
    vf_byte_writer patch;
    size_t written;
    size_t source_cursor;
    size_t target_cursor;
} writer;

static void put_number(writer *w, uint64_t value)
{
    for (; value > 0x7F; value = (value >> 7) - 1)
        vf_emit_le(&w->patch, value & 0x7F, 1);
    vf_emit_le(&w->patch, value | 0x80, 1);
}

static void put_command(writer *w, enum bps_command command, size_t length)
{
    put_number(w, (uint64_t)(length - 1) << 2 | command);
    w->written += length;
}

static void put_copy(writer *w, enum bps_command command, size_t *cursor, size_t from,
                     size_t length)
{
    put_command(w, command, length);
    put_number(w, from < *cursor ? (uint64_t)(*cursor - from) << 1 | 1
                                 : (uint64_t)(from - *cursor) << 1);
    *cursor = from + length;
}

static void put_bytes_up_to(writer *w, size_t end)
{
    size_t start = w->written;
    if (start == end)
        return;
    put_command(w, BPS_TARGET_READ, end - start);
    vf_emit(&w->patch, w->patch.job->new.data + start, end - start);
}

/* A run of one byte copies itself. */
static void put_literals_up_to(writer *w, size_t end)
{
    const uint8_t *new = w->patch.job->new.data;
    for (size_t at = w->written + 1; at < end;) {
        size_t run = vf_common_prefix(new + at - 1, new + at, end - at);
        if (run >= SHORTEST_REPEAT) {
            put_bytes_up_to(w, at);
            put_copy(w, BPS_TARGET_COPY, &w->target_cursor, at - 1, run);
        }
        at += run + 1;
    }
    put_bytes_up_to(w, end);
}

static void put_match(writer *w, const vf_match *match)
{
    const vf_job *job = w->patch.job;
    for (size_t done = 0; done < match->length;) {
        size_t from = match->old_start + done;
        size_t to = match->new_start + done;
        size_t run =
            vf_common_prefix(job->old.data + from, job->new.data + to, match->length - done);
        done += run + 1;
        if (run < SHORTEST_COPY)
            continue;
        put_literals_up_to(w, to);
        if (from == to)
            put_command(w, BPS_SOURCE_READ, run);
        else
            put_copy(w, BPS_SOURCE_COPY, &w->source_cursor, from, run);
    }
}

static vfile_status build_patch(writer *w, vf_job *job, vf_array *matches)
{
    uint32_t crcs[2];
    VF_TRY(vf_find_matches(job, &costs, matches));
    VF_TRY(vf_sum_inputs(job, crcs));
    vf_emit(&w->patch, BPS_SIGNATURE, sizeof BPS_SIGNATURE - 1);
    put_number(w, job->old.size);
    put_number(w, job->new.size);
    put_number(w, 0); /* no metadata */
    for (size_t i = 0; i < matches->count; i++)
        put_match(w, (const vf_match *)matches->items + i);
    put_literals_up_to(w, job->new.size);
    vf_emit_le(&w->patch, crcs[0], 4);
    vf_emit_le(&w->patch, crcs[1], 4);
    vf_emit_le(&w->patch, vf_crc32(0, w->patch.bytes.items, w->patch.bytes.count), 4);
    return VFILE_OK;
}

vfile_status vf_write_bps(vf_job *job)
{
    writer w = {.patch.job = job};
    vf_array matches = {0};
    vfile_status status = build_patch(&w, job, &matches);
    vf_array_free(&matches, &job->allocator);
    return vf_byte_writer_send(&w.patch, status);
}
