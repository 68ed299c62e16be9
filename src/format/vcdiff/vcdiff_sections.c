#include "format/vcdiff/vcdiff_sections.h"

#include "format/vcdiff/djw.h"

#if VF_READS(VCDIFF)

/* About the nanoseconds that a compressed byte takes to decode. */
#define LZMA_COST 40U
#define DJW_COST 8U

/* This much LZMA data takes 300 us, which is several times the cost of handing it to a thread. */
#define WORTH_A_THREAD (8 * VF_KIB)

vfile_status vf_vcdiff_patch_open(vf_vcdiff_patch *self, vfile *patch, uint64_t original_size,
                                  const vfile_options *options, const vfile_allocator *allocator,
                                  vfile_error *error)
{
    self->cache.allocator = allocator;
    self->cache.budget = options->cache_bytes;
    return vf_vcdiff_index_read(&self->index, patch, original_size, options, error);
}

/* Whether each LZMA section is whole blocks, and so needs none before it. */
static bool decodes_alone(const vf_vcdiff_index *index)
{
    return index->header.notes.is_from_hdiffz;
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
static bool run_task(void *context, uint64_t number)
{
    vf_vcdiff_task *task = context;
    (void)number;
    vf_xz_advance(task->stream, &task->in);
    return true;
}

/* With `may_defer`, it may leave the work to a task. */
static vfile_status decode_lzma(vf_vcdiff_patch *self, size_t kind,
                                const vf_vcdiff_section *section, uint8_t *out, bool may_defer,
                                vfile_error *error)
{
    uint8_t buffer[4 * VF_KIB];
    vf_reader in =
        vf_reader_start(self->index.patch, section->offset, section->offset + section->stored_size,
                        may_defer ? NULL : buffer, sizeof buffer, error);
    vf_xz_stream **stream = &self->streams[kind];
    if (!*stream && (*stream = vf_xz_open(self->cache.allocator)) == NULL)
        return VF_NO_MEMORY(error);
    bool is_alone = decodes_alone(&self->index);
    vf_xz_begin(*stream, &in, out, section->size,
                is_alone ? section->size : self->index.compressed_sizes[kind]);
    VF_TRY(in.status);
    vf_vcdiff_task *task = &self->tasks[kind];
    if (may_defer && section->stored_size >= WORTH_A_THREAD &&
        (task->worker.is_running || vf_worker_start(&task->worker, run_task, task))) {
        task->stream = *stream;
        task->in = in;
        task->is_pending = true;
        vf_worker_allow(&task->worker, ++task->given);
        return VFILE_OK;
    }
    vf_xz_finish(*stream, &in, is_alone);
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
        return decode_lzma(self, kind, section, out, self->ahead != NULL, error);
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
        return LZMA_COST * (entry[1].header - (decodes_alone(index) ? entry->header : 0));
    return entry->is_compressed ? DJW_COST * (entry[1].header - entry->header) : 0;
}

static size_t size_of(const vfile *patch, const vf_vcdiff_window *window)
{
    size_t size = sizeof(vf_vcdiff_sections);
    for (size_t i = 0; i < VCDIFF_SECTIONS; i++)
        size += needs_room(patch, window, i) ? window->sections[i].size : 0;
    return size;
}

/* The caller must settle or release the result. */
static vf_vcdiff_sections *allocate_sections(const vf_vcdiff_patch *self,
                                             const vf_vcdiff_window *window)
{
    size_t size = size_of(self->index.patch, window);
    vf_vcdiff_sections *sections = vf_allocate(self->cache.allocator, size);
    if (sections)
        *sections = (vf_vcdiff_sections){.cached = {.size = size},
                                         .window = *window,
                                         .cost = cost_of(&self->index, window->number)};
    return sections;
}

/* If the window is streamed, the streams must stand at it. */
static vfile_status fill(vf_vcdiff_patch *self, vf_vcdiff_sections *sections, vfile_error *error)
{
    const vfile *patch = self->index.patch;
    const vf_vcdiff_window *window = &sections->window;
    uint8_t *room = (uint8_t *)(sections + 1);
    for (size_t i = 0; i < VCDIFF_SECTIONS; i++) {
        if (needs_room(patch, window, i)) {
            VF_TRY(read_section(self, window, i, room, error));
            sections->bytes[i] = room;
            room += window->sections[i].size;
        } else if (patch->data) {
            sections->bytes[i] = patch->data + window->sections[i].offset;
        }
    }
    return VFILE_OK;
}

static vfile_status read_sections(vf_vcdiff_patch *self, uint32_t number,
                                  vf_vcdiff_sections **sections, vfile_error *error)
{
    vf_vcdiff_window window;
    VF_TRY(vf_vcdiff_index_window(&self->index, number, &window, error));
    *sections = allocate_sections(self, &window);
    if (!*sections)
        return VF_NO_MEMORY(error);
    vfile_status status = fill(self, *sections, error);
    if (status != VFILE_OK)
        vf_release(self->cache.allocator, *sections);
    return status;
}

static void offer_to_cache(vf_vcdiff_patch *self, vf_vcdiff_sections *sections)
{
    vf_vcdiff_entry *entry = &self->index.entries[sections->window.number];
    if (entry->sections) {
        vf_cached_free(&sections->cached, self->cache.allocator);
    } else {
        vf_cached_settle(&sections->cached, &entry->sections, sections->cost);
        vf_cost_cache_put(&self->cache, &sections->cached);
    }
}

/* Waits for the tasks, and returns their sections or NULL. A failure is not reported: decoding
 * those sections in the ordinary way will meet it again. */
static vf_vcdiff_sections *finish_ahead(vf_vcdiff_patch *self, bool is_sound)
{
    vf_vcdiff_sections *sections = self->ahead;
    if (!sections)
        return NULL;
    for (vf_vcdiff_task *task = self->tasks; task < self->tasks + VCDIFF_SECTIONS; task++) {
        if (task->is_pending) {
            (void)vf_worker_wait(&task->worker, task->given);
            task->is_pending = false;
#if VFILE_WITH_LZMA
            vf_xz_finish(task->stream, &task->in, decodes_alone(&self->index));
#endif
            is_sound &= task->in.status == VFILE_OK;
        }
    }
    self->ahead = NULL;
    self->streamed++;
    vf_cost_cache_repay(&self->cache, sections->cached.size);
    if (is_sound)
        return sections;
    vf_release(self->cache.allocator, sections);
    rewind_streams(self);
    return NULL;
}

/* Starts on the window that the streams stand at. */
static void start_ahead(vf_vcdiff_patch *self)
{
    const vf_vcdiff_index *index = &self->index;
    vf_vcdiff_window window;
    if (!self->decodes_ahead || self->ahead || !is_streamed(index, self->streamed) ||
        vf_vcdiff_index_window(index, self->streamed, &window, NULL) != VFILE_OK ||
        !vf_cost_cache_lend(&self->cache, size_of(index->patch, &window)))
        return;
    self->ahead = allocate_sections(self, &window);
    if (!self->ahead)
        vf_cost_cache_repay(&self->cache, size_of(index->patch, &window));
    else if (fill(self, self->ahead, NULL) != VFILE_OK)
        (void)finish_ahead(self, false);
}

static void stop_ahead(vf_vcdiff_patch *self)
{
    vf_vcdiff_sections *sections = finish_ahead(self, true);
    if (sections)
        offer_to_cache(self, sections);
}

void vf_vcdiff_decode_ahead(vf_vcdiff_patch *self, bool is_on)
{
    self->decodes_ahead = is_on && self->index.patch->data;
    stop_ahead(self);
    for (vf_vcdiff_task *task = self->tasks; task < self->tasks + VCDIFF_SECTIONS; task++) {
        vf_worker_stop(&task->worker);
        task->given = 0;
    }
}

/* Brings the streams to a window, and offers the cache what they pass on the way. */
static vfile_status stream_to(vf_vcdiff_patch *self, uint32_t number, vfile_error *error)
{
    if (decodes_alone(&self->index))
        self->streamed = number;
    else if (self->streamed > number)
        rewind_streams(self);
    for (; self->streamed < number; self->streamed++) {
        vf_vcdiff_sections *passed;
        if (!is_streamed(&self->index, self->streamed))
            continue;
        VF_TRY(read_sections(self, self->streamed, &passed, error));
        offer_to_cache(self, passed);
    }
    return VFILE_OK;
}

static vfile_status stream_through(vf_vcdiff_patch *self, uint32_t number,
                                   vf_vcdiff_sections **sections, vfile_error *error)
{
    if (self->streamed != number)
        stop_ahead(self);
    VF_TRY(stream_to(self, number, error));
    start_ahead(self); /* even a window that is needed now has three sections to share out */
    *sections = finish_ahead(self, true);
    if (*sections)
        return VFILE_OK;
    VF_TRY(stream_to(self, number, error));
    VF_TRY(read_sections(self, number, sections, error));
    self->streamed++;
    return VFILE_OK;
}

static vfile_status read_streamed(vf_vcdiff_patch *self, uint32_t number,
                                  vf_vcdiff_sections **sections, vfile_error *error)
{
    vfile_status status = stream_through(self, number, sections, error);
    if (status == VFILE_OK)
        start_ahead(self);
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
