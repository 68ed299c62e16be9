#include "extent/map.h"

#include "core/bounds.h"
#include "core/xor.h"

#if VF_HAS_ROM_FORMATS

/* Up to this much of the original is read only to be overwritten, to save another read. */
#define LONGEST_GAP (16 * VF_KIB)
#define EXTENTS_PER_ENTRY 4   /* of the directory, on average */
#define SMALLEST_DIRECTORY 64 /* entries; fewer would save under six steps of a search */

/* A range of the result and the buffer it goes to. */
typedef struct request {
    uint8_t *out;
    uint64_t start;
    uint64_t end;
} request;

/* A request whose VF_RESULT extents are being filled in, from `done` and extent `index` on. */
typedef struct vf_copy_frame {
    request range;
    uint64_t done;
    size_t index;
} frame;

/* A range of the result that one read of the original can serve. */
typedef struct original_run {
    uint64_t start;
    uint64_t end;
    uint64_t shift; /* original offset - result offset, modulo 2^64 */
} original_run;

void vf_map_free(vf_map *map)
{
    vf_array_free(&map->extents, map->allocator);
    vf_array_free(&map->pool, map->allocator);
    vf_pages_free(&map->original.pages);
    vf_pages_free(&map->patch.pages);
    vf_release(map->allocator, map->frames);
    vf_release(map->allocator, map->directory);
}

bool vf_map_allow_copies(vf_map *map)
{
    if (!map->frames)
        map->frames = vf_allocate_array(map->allocator, VF_MAX_COPY_DEPTH + 1, sizeof(frame));
    return map->frames != NULL;
}

void vf_map_add_directory(vf_map *map, size_t budget)
{
    const vf_extent *extents = map->extents.items;
    size_t count = map->extents.count;
    size_t most = vf_min_size(count / EXTENTS_PER_ENTRY, budget / sizeof *map->directory);
    if (!VFILE_WITH_CACHE || most < SMALLEST_DIRECTORY)
        return;
    uint64_t end = vf_extent_end(&extents[count - 1]);
    while ((end >> map->shift) + 2 > most)
        map->shift++;
    size_t size = (size_t)(end >> map->shift) + 2;
    map->directory = vf_allocate_array(map->allocator, size, sizeof *map->directory);
    map->directory_size = map->directory ? size : 0;
    for (size_t entry = 0, i = 0; entry < map->directory_size; entry++) {
        while (i < count && vf_extent_end(&extents[i]) <= (uint64_t)entry << map->shift)
            i++;
        map->directory[entry] = (uint32_t)i;
    }
}

/* As vf_extents_find(). */
static size_t find(const vf_map *map, uint64_t offset)
{
    uint64_t entry = offset >> map->shift;
    if (!VFILE_WITH_CACHE || !map->directory)
        return vf_extents_find(&map->extents, offset);
    if (entry >= map->directory_size - 1)
        return map->extents.count;
    size_t first = map->directory[entry];
    vf_array near = {(vf_extent *)map->extents.items + first, map->directory[entry + 1] - first, 0};
    return first + vf_extents_find(&near, offset);
}

static vfile_status read_run(vf_map *map, const request *range, const original_run *run,
                             vfile_error *error)
{
    uint8_t *out = range->out + (run->start - range->start);
    size_t size = (size_t)(run->end - run->start);
    uint64_t offset = run->start + run->shift;
    if (size && vf_fits(offset, size, map->original.file->size))
        return vf_paged_file_read(&map->original, out, size, offset, error);
    return vf_read_padded(map->original.file, out, size, offset, error);
}

static vfile_status extend_run(vf_map *map, const request *range, original_run *run,
                               original_run piece, vfile_error *error)
{
    if (run->start < run->end && piece.shift == run->shift &&
        piece.start - run->end <= LONGEST_GAP) {
        run->end = piece.end;
        return VFILE_OK;
    }
    VF_TRY(read_run(map, range, run, error));
    *run = piece;
    return VFILE_OK;
}

/* Fills in all that comes from the original, in as few reads as it can. */
static vfile_status fill_from_original(vf_map *map, const request *range, size_t index,
                                       vfile_error *error)
{
    const vf_extent *extents = map->extents.items;
    original_run run = {range->start, range->start, 0};
    uint64_t done = range->start;
    for (; index < map->extents.count && extents[index].start < range->end; index++) {
        const vf_extent *extent = &extents[index];
        uint64_t start = vf_max(extent->start, done);
        if (done < start)
            VF_TRY(extend_run(map, range, &run, (original_run){done, start, 0}, error));
        done = vf_min(vf_extent_end(extent), range->end);
        if (extent->kind == VF_ORIGINAL || extent->kind == VF_XOR) {
            uint64_t shift = extent->kind == VF_XOR ? 0 : extent->source - extent->start;
            VF_TRY(extend_run(map, range, &run, (original_run){start, done, shift}, error));
        }
        /* The bytes then arrive while the original is being read. */
        if (extent->kind == VF_LITERAL && extent->is_pooled)
            vf_prefetch((const uint8_t *)map->pool.items + extent->source);
        map->steps++;
    }
    if (done < range->end)
        VF_TRY(extend_run(map, range, &run, (original_run){done, range->end, 0}, error));
    return read_run(map, range, &run, error);
}

static vfile_status xor_from_patch(vf_map *map, uint8_t *out, size_t size, uint64_t offset,
                                   vfile_error *error)
{
    uint8_t mask[256];
    for (size_t done = 0; done < size; done += sizeof mask) {
        size_t count = vf_min_size(size - done, sizeof mask);
        VF_TRY(vf_paged_file_read(&map->patch, mask, count, offset + done, error));
        vf_xor(out + done, mask, count);
    }
    return VFILE_OK;
}

static vfile_status fill_from_patch(vf_map *map, const request *range, size_t index,
                                    vfile_error *error)
{
    const vf_extent *extents = map->extents.items;
    const uint8_t *pool = map->pool.items;
    for (; index < map->extents.count && extents[index].start < range->end; index++) {
        const vf_extent *extent = &extents[index];
        uint64_t start = vf_max(extent->start, range->start);
        uint64_t source = extent->source + (start - extent->start);
        uint8_t *out = range->out + (start - range->start);
        size_t size = (size_t)(vf_min(vf_extent_end(extent), range->end) - start);
        if (extent->kind == VF_FILL)
            memset(out, (uint8_t)extent->source, size);
        else if (extent->kind == VF_LITERAL && extent->is_pooled)
            memcpy(out, pool + source, size);
        else if (extent->kind == VF_LITERAL)
            VF_TRY(vf_paged_file_read(&map->patch, out, size, source, error));
        else if (extent->kind == VF_XOR && extent->is_pooled)
            vf_xor(out, pool + source, size);
        else if (extent->kind == VF_XOR)
            VF_TRY(xor_from_patch(map, out, size, source, error));
    }
    return VFILE_OK;
}

/* Fills in all but the VF_RESULT extents. */
static vfile_status begin_frame(vf_map *map, frame *begun, request range, vfile_error *error)
{
    *begun = (frame){range, range.start, find(map, range.start)};
    VF_TRY(fill_from_original(map, &range, begun->index, error));
    return fill_from_patch(map, &range, begun->index, error);
}

/* Serves the frame's copies from its own buffer while it can. Returns true when one needs another
 * range of the result first, and stores that request. */
static bool next_copy(const vf_map *map, frame *current, request *needed)
{
    const vf_extent *extents = map->extents.items;
    const request *range = &current->range;
    while (current->index < map->extents.count && extents[current->index].start < range->end) {
        const vf_extent *extent = &extents[current->index];
        uint64_t start = vf_max(extent->start, current->done);
        uint64_t end = vf_min(vf_extent_end(extent), range->end);
        if (extent->kind != VF_RESULT || start >= end) {
            current->index++;
            continue;
        }
        uint8_t *out = range->out + (start - range->start);
        uint64_t distance = extent->start - extent->source;
        if (start - range->start >= distance) {
            vf_repeat(out, (size_t)distance, (size_t)(end - start));
            current->done = end;
            continue;
        }
        /* A copy that runs into itself has a period, which first lies before the extent. */
        uint64_t phase = (start - extent->start) % distance;
        uint64_t size = vf_min(vf_min(end, range->start + distance) - start, distance - phase);
        *needed = (request){out, extent->source + phase, extent->source + phase + size};
        current->done = start + size;
        return true;
    }
    return false;
}

vfile_status vf_map_read(vf_map *map, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error)
{
    request range = {out, offset, offset + size};
    if (!map->frames)
        return begin_frame(map, &(frame){0}, range, error);
    /* Each frame reads extents of less depth than the one that called for it. */
    VF_TRY(begin_frame(map, &map->frames[0], range, error));
    for (size_t open = 1; open;) {
        if (next_copy(map, &map->frames[open - 1], &range))
            VF_TRY(begin_frame(map, &map->frames[open++], range, error));
        else
            open--;
    }
    return VFILE_OK;
}

/* The bytes in memory that the extent's source is an offset into, or NULL. */
static const uint8_t *home_of(const vf_map *map, const vf_extent *extent,
                              const uint8_t *patch_bytes)
{
    if (extent->kind != VF_LITERAL && extent->kind != VF_XOR)
        return NULL;
    return extent->is_pooled ? map->pool.items : patch_bytes;
}

bool vf_map_gather_literals(vf_map *map, vf_array *loaded)
{
    const uint8_t *patch_bytes = loaded->items;
    vf_extent *extents = map->extents.items;
    size_t size = 0;
    for (size_t i = 0; i < map->extents.count; i++)
        size += home_of(map, &extents[i], patch_bytes) ? extents[i].length : 0;

    /* Copying is not worth it for an eighth of waste, or a record's header for each extent. */
    size_t tolerated = size + size / 8 + 7 * map->extents.count;
    if (!patch_bytes && map->pool.capacity <= tolerated)
        return true;
    if (patch_bytes && !map->pool.items && loaded->capacity <= tolerated) {
        for (size_t i = 0; i < map->extents.count; i++)
            extents[i].is_pooled = true;
        map->pool = *loaded;
        *loaded = (vf_array){0};
        return true;
    }
    uint8_t *pool = vf_allocate(map->allocator, size);
    if (!pool)
        return false;
    size_t used = 0;
    for (size_t i = 0; i < map->extents.count; i++) {
        vf_extent *extent = &extents[i];
        const uint8_t *from = home_of(map, extent, patch_bytes);
        if (!from)
            continue;
        memcpy(pool + used, from + extent->source, extent->length);
        extent->source = used;
        extent->is_pooled = true;
        used += extent->length;
    }
    vf_array_free(&map->pool, map->allocator);
    map->pool = (vf_array){pool, size, size};
    return true;
}

#endif
