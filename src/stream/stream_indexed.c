#include "stream/stream_indexed.h"

#include "digest/crc.h"
#include "stream/stream_cache.h"

#if VF_HAS_STREAMS

/* How far a lone read decodes beyond its offset. */
#define LOOK_AHEAD (2 * VF_KIB)

typedef struct part {
    uint32_t number;
    uint32_t start, end;
    uint32_t packed_start, packed_end;
    uint32_t crc;
    bool is_zero;
} part;

static vfile_status fail_index(const vf_stream *stream, vfile_error *error)
{
    return vf_stream_fail(stream, "disagrees with the index", error);
}

static vfile_status find_part(const vf_stream *stream, uint64_t offset, part *found,
                              vfile_error *error)
{
    uint8_t records[2 * VF_PART_RECORD_SIZE];
    const uint8_t *next = records + VF_PART_RECORD_SIZE;
    uint32_t number;
    VF_TRY(vf_table_find(&stream->parts, offset, &number, error));
    if (number == stream->parts.count - 1)
        return fail_index(stream, error);
    VF_TRY(vf_table_read(&stream->parts, number, records, sizeof records, error));
    *found = (part){
        .number = number,
        .start = vf_le32(records) & ~VF_TABLE_FLAG,
        .end = vf_le32(next) & ~VF_TABLE_FLAG,
        .packed_start = vf_le32(records + 4),
        .packed_end = vf_le32(next + 4),
        .crc = vf_le32(records + 8),
        .is_zero = vf_le32(records) & VF_TABLE_FLAG,
    };
    bool is_sound = found->start <= offset && offset < found->end &&
                    found->packed_start < found->packed_end &&
                    found->packed_end <= stream->inflater.packed.size;
    return is_sound ? VFILE_OK : fail_index(stream, error);
}

static vfile_status enter(vf_stream *stream, const part *wanted, vfile_error *error)
{
    uint32_t crc;
    stream->entered = UINT32_MAX;
    /* The first part's checksum takes in the gzip header, so that no byte is left out. */
    VF_TRY(vf_inflater_enter(&stream->inflater, wanted->number ? wanted->packed_start : 0,
                             wanted->packed_start, wanted->packed_end, wanted->start, &crc, error));
    if (!vf_sum_agrees(crc == wanted->crc))
        return vf_stream_fail(stream, "fails a checksum in the index", error);
    stream->entered = wanted->number;
    return VFILE_OK;
}

/* Moves the view over `offset`, decoding no further than `goal`. */
static vfile_status decode_to(vf_stream *stream, const part *wanted, uint64_t offset, uint64_t goal,
                              vfile_error *error)
{
    vf_inflater *inflater = &stream->inflater;
    size_t size = wanted->end - wanted->start;
    if (VFILE_WITH_CACHE) {
        inflater->is_frugal = goal < wanted->end;
        if (!inflater->is_frugal && inflater->position == wanted->start &&
            size <= stream->capacity && vf_inflater_read_part(inflater, stream->buffer, size)) {
            stream->view = (vf_view){stream->buffer, wanted->start, size};
            return VFILE_OK;
        }
    }
    while (inflater->position <= offset) {
        if (inflater->ended)
            return fail_index(stream, error);
        VF_TRY(vf_stream_advance(stream, vf_min_size(goal - inflater->position, stream->capacity),
                                 error));
    }
    return VFILE_OK;
}

static vfile_status indexed_load(vf_stream *stream, uint64_t offset, vfile_error *error)
{
    vf_inflater *inflater = &stream->inflater;
    vf_stream_cache *cache = VFILE_WITH_CACHE ? stream->cache : NULL;
    part wanted = {0};
    VF_TRY(find_part(stream, offset, &wanted, error));
    size_t size = wanted.end - wanted.start;
    if (VFILE_WITH_CACHE && cache &&
        vf_stream_cache_lookup(cache, wanted.number, wanted.start, offset, stream->buffer,
                               &stream->view))
        return VFILE_OK;

    bool is_admitted = false;
    if (stream->entered != wanted.number || inflater->position > offset) {
        VF_TRY(enter(stream, &wanted, error));
        is_admitted = VFILE_WITH_CACHE && cache && size <= stream->capacity &&
                      vf_stream_cache_admits(cache, wanted.number, size);
    }
    if (wanted.is_zero) {
        stream->view = (vf_view){NULL, wanted.start, size};
        is_admitted = true;
    } else {
        bool in_sequence = offset == inflater->position && (!cache || !cache->seeking);
        uint64_t goal =
            is_admitted || in_sequence ? wanted.end : vf_min(offset + LOOK_AHEAD, wanted.end);
        VF_TRY(decode_to(stream, &wanted, offset, goal, error));
    }
    if (VFILE_WITH_CACHE && cache && is_admitted && stream->view.size == size)
        vf_stream_cache_insert(cache, wanted.number, &stream->view);
    return VFILE_OK;
}

static vfile_status indexed_check(vf_stream *stream, uint64_t used, bool thorough,
                                  vfile_error *error)
{
    uint8_t last[VF_PART_RECORD_SIZE];
    uint32_t plain_crc = 0;
    uint32_t indexed_crc = 0;
    if (!thorough) /* each part is checked as it is entered */
        return VFILE_OK;
    VF_TRY(vf_table_read(&stream->parts, stream->parts.count - 1, last, sizeof last, error));

    stream->entered = UINT32_MAX;
    vf_inflater_rewind(&stream->inflater);
    vfile_status status = vf_stream_drain(stream, used, &plain_crc, error);
    stream->view.size = 0;
    VF_TRY(status);
    if (stream->inflater.position != vf_le32(last) ||
        stream->inflater.packed.size != vf_le32(last + 4))
        return fail_index(stream, error);

    const vf_view *view = &stream->view;
    for (uint32_t offset = 0, size; offset < vf_le32(last); offset += size) {
        if (offset - view->start >= view->size) {
            stream->view.size = 0;
            VF_TRY(indexed_load(stream, offset, error));
        }
        size_t skip = (size_t)(offset - view->start);
        size = (uint32_t)vf_min_size(view->size - skip, stream->capacity);
        /* While the view is of zeros, the buffer holds nothing that is needed. */
        const uint8_t *bytes = view->bytes ? view->bytes + skip : memset(stream->buffer, 0, size);
        indexed_crc = vf_crc32(indexed_crc, bytes, size);
    }
    return indexed_crc == plain_crc ? VFILE_OK : fail_index(stream, error);
}

const vf_stream_strategy vf_indexed_strategy = {indexed_load, indexed_check};

#endif
