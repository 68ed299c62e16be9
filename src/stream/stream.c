#include "stream/stream.h"

#include "cache/shares.h"
#include "core/xor.h"
#include "stream/stream_cache.h"

#if VF_HAS_STREAMS

#define LEAST_BUFFER ((size_t)512) /* zlib's fast loop needs room for a whole match */
#define LEAST_STORED_BUFFER ((size_t)96)
#define CACHE_FROM_BUDGET (8 * VF_KIB)
#define WORKING_MEMORY (192 * VF_KIB) /* the fastest decoder, and both buffers at their largest */

static size_t least_buffer(const vf_packed *packed)
{
    return packed->wrapper == VF_STORED ? LEAST_STORED_BUFFER : LEAST_BUFFER;
}

static size_t longest_block(const vf_packed *packed)
{
    return packed->wants_long_blocks ? VF_STREAM_LONG_BLOCK : VF_STREAM_BLOCK;
}

size_t vf_stream_footprint(const vf_packed *packed)
{
    /* The inflater's two blocks cost one header and one rounding more than their sum. */
    return vf_fixed_footprint(vf_inflater_least_memory(packed)) + vf_fixed_footprint(1) +
           vf_fixed_footprint(least_buffer(packed));
}

#if VFILE_WITH_CACHE
uint64_t vf_stream_useful_budget(const vf_packed *packed, bool is_sparse)
{
    uint64_t length = packed->likely_length;
    uint64_t blocks = length + length / 24;
    if (is_sparse) /* measured on executables and game data */
        blocks = vf_min(blocks, packed->size / 2 * 3 + length / 512);
    return vf_max(blocks + WORKING_MEMORY,
                  VF_SHARE_STREAM_BUFFER.denominator * longest_block(packed));
}
#endif

vfile_status vf_stream_open(vf_stream *stream, const vf_packed *packed, const vf_table *parts,
                            const vfile_allocator *allocator, size_t budget, vfile_error *error)
{
    *stream = (vf_stream){.capacity = least_buffer(packed), .entered = UINT32_MAX};
    if (parts)
        stream->parts = *parts;
    size_t most = longest_block(packed);
    while (VFILE_WITH_CACHE &&
           stream->capacity <=
               vf_min(packed->likely_length, vf_share_of(budget, VF_SHARE_STREAM_BUFFER) / 2) &&
           stream->capacity < most)
        stream->capacity = vf_min_size(2 * stream->capacity, most);
    size_t buffer_cost = stream->capacity - least_buffer(packed);

    VF_TRY(vf_inflater_open(&stream->inflater, packed, allocator, &budget, error));
    stream->buffer = vf_allocate(allocator, stream->capacity);
    if (!stream->buffer)
        return VF_NO_MEMORY(error);
    stream->strategy = stream->parts.count ? &vf_indexed_strategy : &vf_plain_strategy;
    budget -= buffer_cost;
    bool fits_buffer = packed->likely_length < stream->capacity && stream->parts.count == 0;
    if (VFILE_WITH_CACHE && budget >= CACHE_FROM_BUDGET && !fits_buffer)
        stream->cache = vf_stream_cache_create(allocator, budget, packed->likely_length);
    return VFILE_OK;
}

#if VF_DECODE_AHEAD
void vf_stream_allow_thread(vf_stream *stream)
{
    /* An index does better, by not inflating zeros. The cache is idle meanwhile, so it can lend its
     * budget. */
    if (stream->cache && stream->parts.count == 0)
        vf_decode_ahead_start(stream, stream->cache->budget);
}
#endif

void vf_stream_close(vf_stream *stream)
{
    if (VF_DECODE_AHEAD && stream->ahead)
        vf_decode_ahead_stop(stream);
    if (VFILE_WITH_CACHE && stream->cache)
        vf_stream_cache_destroy(stream->cache);
    vf_release(stream->inflater.allocator, stream->buffer);
    vf_inflater_close(&stream->inflater);
}

vfile_status vf_stream_load(vf_stream *stream, uint64_t offset, vfile_error *error)
{
    stream->view.size = 0;
    if (stream->damaged)
        return vf_stream_fail(stream, VF_DOES_NOT_INFLATE, error);
    if (!stream->strategy)
        return vf_stream_fail(stream, "is missing", error);
    return stream->strategy->load(stream, offset, error);
}

vfile_status vf_stream_xor(vf_stream *stream, uint8_t *out, const uint8_t *base, size_t size,
                           uint64_t offset, vfile_error *error)
{
    vf_view run;
    for (size_t done = 0; done < size; done += run.size) {
        VF_TRY(vf_stream_peek(stream, offset + done, size - done, &run, error));
        if (base && run.bytes)
            vf_xor_copy(out + done, base + done, run.bytes, run.size);
        else if (!base && !run.bytes)
            memset(out + done, 0, run.size);
        else if (!base)
            memcpy(out + done, run.bytes, run.size);
        else if (base != out)
            memcpy(out + done, base + done, run.size);
    }
    return VFILE_OK;
}

vfile_status vf_stream_check(vf_stream *stream, uint64_t used, bool thorough, vfile_error *error)
{
    if (stream->damaged)
        return vf_stream_fail(stream, VF_DOES_NOT_INFLATE, error);
    return stream->strategy ? stream->strategy->check(stream, used, thorough, error) : VFILE_OK;
}

#endif
