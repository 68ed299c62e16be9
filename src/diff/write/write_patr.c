/* Writes PATR. Matches never leave the old file and the last jump is 0, which keeps to ScummVM's
 * rules. docs/formats/patr.md describes the trailer. */
#include "diff/match/matcher.h"
#include "diff/write/byte_writer.h"
#include "diff/write/gzip_parts.h"
#include "diff/write/writers.h"
#include "digest/crc.h"
#include "digest/md5.h"
#include "format/patr/patr_layout.h"
#include "stream/packed.h"

/* A smaller file is inflated from its start about as fast as an index could be read. */
#define INDEX_FROM_SIZE (128 * VF_KIB)

/* The index has an entry for every 4 to 64 triples. A seek walks half a stride of them, which shows
 * where the read itself is as cheap as in a sparse patch. So few triples get a short stride. */
#define LEAST_STRIDE_BITS 2
#define MOST_STRIDE_BITS 6
#define FEW_ENTRIES ((size_t)64)

#define SMALL_WINDOW_BITS 10 /* keeps a reader within 12 KiB */
/* Without an index, parts are only tasks, and a flush costs nothing here. */
#define UNINDEXED_PART_SIZE (1 << 20)
/* Fewer zeros would not repay two more parts and their records. */
#define SHORTEST_INDEXED_ZEROS (8 << 10)

/* A read inflates about half a part of each stream. Smaller parts compress worse. */
static const uint32_t part_sizes[PATR_STREAMS] = {4 << 10, 32 << 10, 32 << 10};

/* Fitted on executables and game data; the patch size changes little around these values.
 * A lone edit goes to the extra stream, so that the diff stream stays one run of zeros. */
static const vf_costs costs = {
    .match = 600,
    .shift_bit = 10,
    .far_match = 1800,
    .equal = 1,
    .first_unequal = 88,
    .next_unequal = 52,
    .literal = 47,
    .foreseen_literal = 13,
    .longest_lone_edit = 48,
};

typedef struct writer {
    vf_job *job;
    uint32_t flags; /* the header's */
    int window_bits;
    unsigned stride_bits;
    bool has_trailer;
    bool has_index;
    vf_array matches;
    vf_byte_writer ctrl;
    vf_byte_writer entries;
    vf_packing streams[PATR_STREAMS];
    vf_array index;
} writer;

static void choose_layout(writer *w)
{
    uint32_t asked = w->job->options.flags;
    bool is_small = asked & VFILE_DIFF_SMALL;
    w->flags = (is_small || asked & VFILE_DIFF_MIX_STREAMS ? PATR_MIXED : 0U) |
               (is_small || asked & VFILE_DIFF_STORE_CTRL ? 0U : PATR_PACKED_CTRL);
    w->window_bits = is_small ? SMALL_WINDOW_BITS : (int)VF_FULL_WINDOW_BITS;
    w->has_trailer = !(asked & VFILE_DIFF_NO_TRAILER);
    w->has_index = w->has_trailer && w->job->new.size >= INDEX_FROM_SIZE;
    for (size_t i = 0; i < PATR_STREAMS; i++)
        w->streams[i] = (vf_packing){
            .part_size = w->has_index ? part_sizes[i] : UNINDEXED_PART_SIZE,
            .shortest_zero_part = w->has_index ? SHORTEST_INDEXED_ZEROS : INDEX_FROM_SIZE,
            .window_bits = i == PATR_CTRL && !(w->flags & PATR_PACKED_CTRL) ? 0 : w->window_bits,
        };
}

/* A triple is a match, the literal bytes after it, and the jump to `next`, which may be NULL. */
static bool add_triple(writer *w, vf_match match, const vf_match *next, uint32_t diff_offset)
{
    const vf_job *job = w->job;
    uint32_t end = vf_match_end(&match);
    uint32_t extra_length = (next ? next->new_start : (uint32_t)job->new.size) - end;
    if (w->has_index && w->ctrl.bytes.count % ((size_t)PATR_TRIPLE_SIZE << w->stride_bits) == 0) {
        vf_emit_le(&w->entries, match.new_start, 4);
        vf_emit_le(&w->entries, match.old_start, 4);
        vf_emit_le(&w->entries, diff_offset, 4);
    }
    vf_emit_le(&w->ctrl, match.length, 4);
    vf_emit_le(&w->ctrl, extra_length, 4);
    vf_emit_le(&w->ctrl, next ? next->old_start - (match.old_start + match.length) : 0, 4);
    return vf_pack_add(&w->streams[PATR_DIFF], job,
                       (vf_span){job->new.data + match.new_start, job->old.data + match.old_start,
                                 match.length}) &&
           vf_pack_add(&w->streams[w->flags & PATR_MIXED ? PATR_DIFF : PATR_EXTRA], job,
                       (vf_span){job->new.data + end, NULL, extra_length});
}

static bool lay_out_streams(writer *w)
{
    const vf_match *matches = w->matches.items;
    size_t count = w->matches.count;
    w->stride_bits = LEAST_STRIDE_BITS;
    while (w->stride_bits < MOST_STRIDE_BITS && count >> w->stride_bits > FEW_ENTRIES)
        w->stride_bits++;
    /* Both files start at 0, so any other beginning needs a triple without a match. */
    bool starts_at_zero = count && matches[0].new_start == 0 && matches[0].old_start == 0;
    bool ok = starts_at_zero || w->job->new.size == 0 ||
              add_triple(w, (vf_match){0}, count ? matches : NULL, 0);
    uint32_t diff_offset = 0;
    for (size_t i = 0; ok && i < count; diff_offset += matches[i++].length)
        ok = add_triple(w, matches[i], i + 1 < count ? &matches[i + 1] : NULL, diff_offset);
    return ok && !w->ctrl.is_out_of_memory && !w->entries.is_out_of_memory &&
           vf_pack_add(&w->streams[PATR_CTRL], w->job,
                       (vf_span){w->ctrl.bytes.items, NULL, (uint32_t)w->ctrl.bytes.count});
}

static size_t stream_count(const writer *w)
{
    return w->flags & PATR_MIXED ? PATR_EXTRA : PATR_STREAMS;
}

static vfile_status pack_streams(writer *w)
{
    static const double progress_shares[PATR_STREAMS] = {0.02, 0.25, 0.08};
    vf_job *job = w->job;
    bool fits = w->matches.count < INT32_MAX / PATR_TRIPLE_SIZE;
    if (fits && !lay_out_streams(w))
        return VF_NO_MEMORY(job->error);
    for (size_t i = 0; fits && i < stream_count(w); i++) {
        VF_TRY(vf_pack(&w->streams[i], job, progress_shares[i]));
        fits = w->streams[i].packed_size <= INT32_MAX;
    }
    return fits ? VFILE_OK
                : VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                          "the files differ too much: a stream would exceed PatchR's 2 GiB - 1");
}

static void make_header(const writer *w, uint8_t header[PATR_HEADER_SIZE])
{
    const vf_job *job = w->job;
    vf_md5 md5;
    memcpy(header, PATR_SIGNATURE, sizeof PATR_SIGNATURE - 1);
    vf_put_le(header + PATR_AT_MAJOR, PATR_MAJOR, 2);
    vf_put_le(header + PATR_AT_MINOR, PATR_MINOR, 2);
    vf_put_le(header + PATR_AT_FLAGS, w->flags, 4);
    vf_md5_start(&md5);
    vf_md5_add(&md5, job->old.data, vf_min_size(job->old.size, PATR_MD5_SPAN));
    vf_md5_end(&md5, header + PATR_AT_MD5);
    vf_put_le(header + PATR_AT_OLD_SIZE, job->old.size, 4);
    vf_put_le(header + PATR_AT_NEW_SIZE, job->new.size, 4);
    for (size_t i = 0; i < PATR_STREAMS; i++)
        vf_put_le(header + PATR_AT_STREAM_SIZES + 4 * i, w->streams[i].packed_size, 4);
}

static vfile_status make_trailer(writer *w, const uint8_t header[PATR_HEADER_SIZE],
                                 uint8_t trailer[PATR_TRAILER_SIZE])
{
    vf_job *job = w->job;
    uint32_t crcs[2];
    VF_TRY(vf_sum_inputs(job, crcs));
    memcpy(trailer, PATR_TRAILER_SIGNATURE, sizeof PATR_TRAILER_SIGNATURE - 1);
    vf_put_le(trailer + PATR_TRAILER_AT_VERSION, PATR_TRAILER_VERSION, 2);
    trailer[PATR_TRAILER_AT_WINDOW_BITS] = (uint8_t)w->window_bits;
    trailer[PATR_TRAILER_AT_STRIDE_BITS] = (uint8_t)w->stride_bits;
    vf_put_le(trailer + PATR_TRAILER_AT_OLD_CRC, crcs[0], 4);
    vf_put_le(trailer + PATR_TRAILER_AT_NEW_CRC, crcs[1], 4);
    for (size_t i = 0; i <= PATR_STREAMS; i++) {
        const vf_array *entries = &w->entries.bytes;
        size_t before = w->index.count;
        if (w->has_index &&
            !(i < PATR_STREAMS
                  ? vf_pack_index(&w->streams[i], job, &w->index)
                  : vf_array_append(&w->index, &job->allocator, entries->items, entries->count, 1)))
            return VF_NO_MEMORY(job->error);
        vf_put_le(trailer + PATR_TRAILER_AT_COUNTS + 4 * i,
                  (w->index.count - before) / PATR_ENTRY_SIZE, 4);
    }
    uint32_t crc = vf_crc32(vf_crc32(0, header, PATR_HEADER_SIZE), trailer, PATR_TRAILER_AT_CRC);
    vf_put_le(trailer + PATR_TRAILER_AT_CRC, vf_crc32(crc, w->index.items, w->index.count), 4);
    return VFILE_OK;
}

static vfile_status write_patch(writer *w)
{
    vf_job *job = w->job;
    uint8_t header[PATR_HEADER_SIZE];
    uint8_t trailer[PATR_TRAILER_SIZE];
    choose_layout(w);
    VF_TRY(vf_find_matches(job, &costs, &w->matches));
    VF_TRY(pack_streams(w));
    make_header(w, header);
    if (w->has_trailer)
        VF_TRY(make_trailer(w, header, trailer));

    VF_TRY(vf_sink_write(job->sink, header, sizeof header, job->error));
    for (size_t i = 0; i < stream_count(w); i++)
        VF_TRY(vf_pack_send(&w->streams[i], job));
    VF_TRY(vf_sink_write(job->sink, trailer, w->has_trailer ? sizeof trailer : 0, job->error));
    return vf_sink_write(job->sink, w->index.items, w->index.count, job->error);
}

vfile_status vf_write_patr(vf_job *job)
{
    writer w = {.job = job, .ctrl.job = job, .entries.job = job};
    vfile_status status = write_patch(&w);
    for (size_t i = 0; i < PATR_STREAMS; i++)
        vf_pack_free(&w.streams[i], job);
    vf_array_free(&w.matches, &job->allocator);
    vf_array_free(&w.ctrl.bytes, &job->allocator);
    vf_array_free(&w.entries.bytes, &job->allocator);
    vf_array_free(&w.index, &job->allocator);
    return status;
}
