#include "format/vcdiff/vcdiff_sections.h"

#include "format/vcdiff/djw.h"

#if VF_READS(VCDIFF)

/* About the nanoseconds that a compressed byte takes to decode. */
#define LZMA_COST 40U
#define DJW_COST 8U

vfile_status vf_vcdiff_patch_open(vf_vcdiff_patch *self, vfile *patch, uint64_t original_size,
                                  const vfile_options *options, const vfile_allocator *allocator,
                                  vfile_error *error)
{
    self->cache.allocator = allocator;
    self->cache.budget = options->cache_bytes;
    return vf_vcdiff_index_read(&self->index, patch, original_size, options, error);
}

static void rewind_streams(vf_vcdiff_patch *self)
{
#if VFILE_WITH_LZMA
    for (size_t i = 0; i < VCDIFF_SECTIONS; i++)
        vf_xz_close(&self->streams[i]);
#endif
    self->streamed = 0;
}

void vf_vcdiff_patch_close(vf_vcdiff_patch *self)
{
    rewind_streams(self);
    vf_cost_cache_free(&self->cache);
    vf_vcdiff_index_free(&self->index, self->cache.allocator);
}

#if VFILE_WITH_LZMA
static vfile_status decode_lzma(vf_vcdiff_patch *self, size_t kind,
                                const vf_vcdiff_section *section, uint8_t *out, vfile_error *error)
{
    uint8_t buffer[4 * VF_KIB];
    vf_reader in = {.file = self->index.patch,
                    .data = self->index.patch->data,
                    .end = section->offset + section->stored_size,
                    .position = section->offset,
                    .buffer = buffer,
                    .capacity = sizeof buffer,
                    .error = error};
    vf_xz_decode(&self->streams[kind], &in, out, section->size, self->index.compressed_sizes[kind],
                 self->cache.allocator);
    return in.status;
}
#endif

static vfile_status decode_djw(const vf_vcdiff_patch *self, uint32_t number,
                               const vf_vcdiff_section *section, uint8_t *out, vfile_error *error)
{
    vfile *patch = self->index.patch;
    const vfile_allocator *allocator = self->cache.allocator;
    uint8_t *in = vf_allocate(allocator, section->stored_size);
    if (!in)
        return VF_NO_MEMORY(error);
    vfile_status status = vf_read(patch, in, section->stored_size, section->offset, error);
    if (status == VFILE_OK) {
        status = vf_djw_decode(in, section->stored_size, out, section->size, allocator);
        if (status == VFILE_ERR_NO_MEMORY)
            (void)VF_NO_MEMORY(error);
        else if (status != VFILE_OK)
            (void)VCDIFF_BAD_WINDOW(error, patch, number, "has damaged DJW data");
    }
    vf_release(allocator, in);
    return status;
}

static vfile_status read_section(vf_vcdiff_patch *self, const vf_vcdiff_window *window, size_t kind,
                                 uint8_t *out, vfile_error *error)
{
    const vf_vcdiff_section *section = &window->sections[kind];
    if (!section->is_compressed)
        return vf_read(self->index.patch, out, section->size, section->offset, error);
#if VFILE_WITH_LZMA
    if (self->index.header.compressor == VCDIFF_LZMA)
        return decode_lzma(self, kind, section, out, error);
#endif
    return decode_djw(self, window->number, section, out, error);
}

static bool needs_room(const vfile *patch, const vf_vcdiff_window *window, size_t kind)
{
    return window->sections[kind].is_compressed || (!patch->data && kind != VCDIFF_DATA);
}

static bool is_streamed(const vf_vcdiff_index *index, uint32_t number)
{
    return index->header.compressor == VCDIFF_LZMA && index->entries[number].is_compressed;
}

static uint64_t cost_of(const vf_vcdiff_index *index, uint32_t number)
{
    const vf_vcdiff_entry *entry = &index->entries[number];
    if (is_streamed(index, number))
        return LZMA_COST * entry[1].header;
    return entry->is_compressed ? DJW_COST * (entry[1].header - entry->header) : 0;
}

/* If the window is streamed, the streams must stand at it. The result has no home yet. */
static vfile_status read_sections(vf_vcdiff_patch *self, uint32_t number,
                                  vf_vcdiff_sections **result, vfile_error *error)
{
    const vfile *patch = self->index.patch;
    vf_vcdiff_window window;
    VF_TRY(vf_vcdiff_index_window(&self->index, number, &window, error));
    size_t size = sizeof **result;
    for (size_t i = 0; i < VCDIFF_SECTIONS; i++)
        size += needs_room(patch, &window, i) ? window.sections[i].size : 0;
    vf_vcdiff_sections *sections = vf_allocate(self->cache.allocator, size);
    if (!sections)
        return VF_NO_MEMORY(error);
    *sections = (vf_vcdiff_sections){
        .cached = {.size = size}, .window = window, .cost = cost_of(&self->index, number)};

    vfile_status status = VFILE_OK;
    uint8_t *room = (uint8_t *)(sections + 1);
    for (size_t i = 0; i < VCDIFF_SECTIONS && status == VFILE_OK; i++) {
        if (needs_room(patch, &window, i)) {
            status = read_section(self, &window, i, room, error);
            sections->bytes[i] = room;
            room += window.sections[i].size;
        } else if (patch->data) {
            sections->bytes[i] = patch->data + window.sections[i].offset;
        }
    }
    if (status == VFILE_OK)
        *result = sections;
    else
        vf_release(self->cache.allocator, sections);
    return status;
}

/* Brings the streams to a window, and offers the cache what they pass on the way. */
static vfile_status stream_to(vf_vcdiff_patch *self, uint32_t number, vfile_error *error)
{
    if (self->streamed > number)
        rewind_streams(self);
    for (; self->streamed < number; self->streamed++) {
        vf_vcdiff_entry *entry = &self->index.entries[self->streamed];
        vf_vcdiff_sections *passed;
        if (!entry->is_compressed)
            continue;
        VF_TRY(read_sections(self, self->streamed, &passed, error));
        if (entry->sections) {
            vf_cached_free(&passed->cached, self->cache.allocator);
        } else {
            vf_cached_settle(&passed->cached, &entry->sections, passed->cost);
            vf_cost_cache_put(&self->cache, &passed->cached);
        }
    }
    return VFILE_OK;
}

static vfile_status read_streamed(vf_vcdiff_patch *self, uint32_t number,
                                  vf_vcdiff_sections **sections, vfile_error *error)
{
    vfile_status status = stream_to(self, number, error);
    if (status == VFILE_OK)
        status = read_sections(self, number, sections, error);
    if (status == VFILE_OK)
        self->streamed++;
    else
        rewind_streams(self);
    return status;
}

vfile_status vf_vcdiff_fetch(vf_vcdiff_patch *self, uint32_t number, vf_vcdiff_sections **sections,
                             vfile_error *error)
{
    vf_vcdiff_entry *entry = &self->index.entries[number];
    if (entry->sections) {
        vf_cost_cache_take(&self->cache, entry->sections);
        *sections = (vf_vcdiff_sections *)entry->sections;
        return VFILE_OK;
    }
    VF_TRY(is_streamed(&self->index, number) ? read_streamed(self, number, sections, error)
                                             : read_sections(self, number, sections, error));
    vf_cached_settle(&(*sections)->cached, &entry->sections, (*sections)->cost);
    return VFILE_OK;
}

#endif
