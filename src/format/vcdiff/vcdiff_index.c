#include "format/vcdiff/vcdiff_index.h"

#if VF_READS(VCDIFF)

#define HEADER_BUFFER 128 /* holds a window's header, and little of its sections */

uint32_t vf_vcdiff_index_find(const vf_vcdiff_index *index, uint64_t offset)
{
    uint32_t first = 0;
    for (uint32_t count = index->count; count > 1; count -= count / 2)
        first += index->entries[first + count / 2].start <= offset ? count / 2 : 0;
    return first;
}

/* Ties a window to the earlier ones that its segment lies in. */
static vfile_status link_window(vf_vcdiff_index *index, const vf_vcdiff_window *window,
                                uint64_t *reach, const vfile_allocator *allocator,
                                vfile_error *error)
{
    if (!vf_fits(window->segment_start, window->segment_size, index->result_size))
        return VCDIFF_BAD_WINDOW(error, index->patch, window->number,
                                 "has a segment that is not yet written");
    size_t added = window->number + 1 - index->links.count;
    void *room = vf_array_extend(&index->links, allocator, added, sizeof(vf_vcdiff_links));
    if (!room)
        return VF_NO_MEMORY(error);
    memset(room, 0, added * sizeof(vf_vcdiff_links));

    vf_vcdiff_links *links = index->links.items;
    vf_vcdiff_links *own = &links[window->number];
    own->first = vf_vcdiff_index_find(index, window->segment_start);
    own->end = vf_vcdiff_index_find(index, window->segment_start + window->segment_size - 1) + 1;
    for (uint32_t i = own->first; i < own->end; i++) {
        *reach += window->number - vf_max(links[i].last_user, i);
        links[i].last_user = window->number;
        own->depth = (uint32_t)vf_max(own->depth, links[i].depth + 1);
    }
    if (own->depth > VCDIFF_MAX_CHAIN)
        return VF_FAIL(error, VFILE_ERR_LIMIT, index->patch->name,
                       "copies from the result are chained through more than %u windows",
                       (unsigned)VCDIFF_MAX_CHAIN);
    if (*reach > VCDIFF_MAX_REACH)
        return VF_FAIL(error, VFILE_ERR_LIMIT, index->patch->name,
                       "its windows copy from the result across more than %u windows in all",
                       (unsigned)VCDIFF_MAX_REACH);
    return VFILE_OK;
}

/* A window stays in memory until its last user is built. This bounds how much does at once. */
static vfile_status check_held_bytes(const vf_vcdiff_index *index, const vfile_options *options,
                                     vfile_error *error)
{
    const vf_vcdiff_links *links = index->links.items;
    const vf_vcdiff_entry *entries = index->entries;
    uint64_t allowed = vf_vcdiff_most_held(options);
    uint64_t held = 0;
    for (uint32_t number = 0; number < index->links.count; number++) {
        if (held > allowed)
            return VF_FAIL(error, VFILE_ERR_LIMIT, index->patch->name,
                           "too much of the result must be held for windows that copy from it: "
                           "expected at most %" PRIu64 " bytes, found %" PRIu64,
                           allowed, held);
        for (uint32_t i = links[number].first; i < links[number].end; i++)
            if (links[i].last_user == number)
                held -= entries[i + 1].start - entries[i].start;
        if (links[number].last_user)
            held += entries[number + 1].start - entries[number].start;
    }
    return VFILE_OK;
}

static void count_window(vf_vcdiff_index *index, const vf_vcdiff_window *window,
                         uint64_t original_size)
{
    for (size_t i = 0; i < VCDIFF_SECTIONS; i++) {
        if (window->sections[i].is_compressed) {
            index->entries[window->number].is_compressed = true;
            index->compressed_sizes[i] += window->sections[i].size;
        }
    }
    if (window->segment_size && !window->copies_result)
        index->segments_end =
            vf_max(index->segments_end, window->segment_start + window->segment_size);
    if (index->segments_end > original_size && index->first_overhang == VCDIFF_NO_WINDOW)
        index->first_overhang = window->number;
    index->largest_window = (uint32_t)vf_max(index->largest_window, window->size);
    index->checksum_count += window->has_adler;
    index->result_size += window->size;
    index->count++;
}

vfile_status vf_vcdiff_index_read(vf_vcdiff_index *index, vfile *patch, uint64_t original_size,
                                  const vfile_options *options, vfile_error *error)
{
    uint8_t buffer[HEADER_BUFFER];
    vf_reader in = vf_reader_start(patch, 0, patch->size, buffer, sizeof buffer, error);
    vf_array entries = {0};
    uint64_t reach = 0;
    index->patch = patch;
    index->first_overhang = VCDIFF_NO_WINDOW;
    vf_vcdiff_take_header(&in, &index->header);
    VF_TRY(in.status);
    for (;;) {
        vf_vcdiff_entry entry = {.start = index->result_size, .header = in.position};
        if (!vf_array_append(&entries, &options->allocator, &entry, 1, sizeof entry))
            return VF_NO_MEMORY(error);
        index->entries = entries.items;
        if (in.position == patch->size)
            break;
        if (index->count + 1 == VCDIFF_MAX_WINDOWS)
            return VF_FAIL(error, VFILE_ERR_LIMIT, patch->name, "more than %" PRIu32 " windows",
                           index->count);
        vf_vcdiff_window window;
        vf_vcdiff_take_window(&in, &index->header, index->count, &window);
        VF_TRY(in.status);
        if (window.copies_result && window.segment_size)
            VF_TRY(link_window(index, &window, &reach, &options->allocator, error));
        count_window(index, &window, original_size);
    }
    /* The RFC allows a file without windows, but xdelta3 writes one even for an empty result. */
    if (index->count == 0 && index->header.is_from_xdelta)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name, "truncated patch: it has no windows");
    if (index->segments_end)
        vf_vcdiff_expect_original(&index->header.notes);
    return check_held_bytes(index, options, error);
}

void vf_vcdiff_index_free(vf_vcdiff_index *index, const vfile_allocator *allocator)
{
    vf_release(allocator, index->entries);
    vf_array_free(&index->links, allocator);
}

vfile_status vf_vcdiff_index_window(const vf_vcdiff_index *index, uint32_t number,
                                    vf_vcdiff_window *window, vfile_error *error)
{
    uint8_t buffer[HEADER_BUFFER];
    const vf_vcdiff_entry *entry = &index->entries[number];
    vf_reader in = vf_reader_start(index->patch, entry->header, index->patch->size, buffer,
                                   sizeof buffer, error);
    vf_vcdiff_take_window(&in, &index->header, number, window);
    VF_TRY(in.status);
    if (window->size != entry[1].start - entry->start || in.position != entry[1].header)
        return VCDIFF_BAD_WINDOW(error, index->patch, number, "changed while the patch was open");
    return VFILE_OK;
}

#endif
