#include "format/vcdiff/vcdiff_store.h"

#include "format/vcdiff/vcdiff_build.h"
#include "format/vcdiff/vcdiff_instructions.h"

#if VF_READS(VCDIFF)

#define INSTRUCTION_COST 16U /* about the nanoseconds for a byte of instructions */

static vf_vcdiff_loaded *loaded_at(const vf_vcdiff_store *store, uint32_t number)
{
    return (vf_vcdiff_loaded *)store->patch.index.entries[number].loaded;
}

/* ---- Sources ---- */

static vfile_status require_original(const vf_vcdiff_store *store, uint64_t size,
                                     vfile_error *error)
{
    const vf_overlay *overlay = store->overlay;
    const vfile *original = overlay->file.parent;
    const char *name = store->patch.index.header.notes.original.name;
    if (size <= original->size || overlay->is_forced)
        return VFILE_OK;
    return VF_WRONG_ORIGINAL(error, original, overlay->patch,
                             "too short: expected at least %" PRIu64 " bytes, found %" PRIu64
                             "%s%s",
                             size, original->size, *name ? "; the patch was made for " : "", name);
}

static vfile_status read_original(void *context, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    vf_vcdiff_store *store = context;
    vfile *original = store->overlay->file.parent;
    if (offset + size <= original->size)
        return vf_paged_file_read(&store->original_pages, out, size, offset, error);
    VF_TRY(require_original(store, offset + size, error));
    return vf_read_padded(original, out, size, offset, error);
}

/* The windows of a segment are held by the time it is read, unless the patch has changed. */
static vfile_status read_result(void *context, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    const vf_vcdiff_store *store = context;
    const vf_vcdiff_index *index = &store->patch.index;
    while (size) {
        uint32_t number = vf_vcdiff_index_find(index, offset);
        const vf_vcdiff_loaded *window = loaded_at(store, number);
        uint64_t skip = offset - index->entries[number].start;
        if (!window || skip >= window->size)
            return VF_FAIL(error, VFILE_ERR_CORRUPT, index->patch->name,
                           "corrupt patch: it changed while it was open");
        size_t count = vf_min_size(window->size - skip, size);
        VF_TRY(vf_vcdiff_store_read(store, window, out, count, skip, error));
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

/* ---- Making one window ---- */

static vfile_status check_instructions(const vf_vcdiff_store *store,
                                       const vf_vcdiff_sections *sections, vf_vcdiff_totals *found,
                                       vfile_error *error)
{
    *found = vf_vcdiff_count_instructions(&sections->window, sections->bytes);
    if (found->problem)
        return VCDIFF_BAD_WINDOW(error, store->overlay->patch, sections->window.number,
                                 found->problem);
    return require_original(store, found->furthest, error);
}

static vf_vcdiff_loaded *allocate_window(const vf_vcdiff_store *store,
                                         const vf_vcdiff_window *window, size_t payload)
{
    vf_vcdiff_loaded *loaded = vf_allocate(store->patch.cache.allocator, sizeof *loaded + payload);
    if (loaded)
        *loaded = (vf_vcdiff_loaded){.cached = {.size = sizeof *loaded + payload},
                                     .number = window->number,
                                     .size = window->size,
                                     .adler = window->adler,
                                     .has_adler = window->has_adler};
    return loaded;
}

static void settle(vf_vcdiff_store *store, vf_vcdiff_loaded *loaded, uint64_t cost)
{
    vf_cached_settle(&loaded->cached, &store->patch.index.entries[loaded->number].loaded, cost);
}

/* A map then takes at most a quarter of the window's size. Scattered reads are dear in an original
 * that is itself decoded, so there the sorted reads of building pay off sooner. */
static bool suits_a_map(const vf_vcdiff_store *store, const vf_vcdiff_window *window)
{
    const vfile *original = store->overlay->file.parent;
    uint32_t spacing = original->is_storage || original->data ? 128 : 4096;
    return !window->copies_result &&
           window->sections[VCDIFF_INSTRUCTIONS].size <= 64 + window->size / spacing;
}

/* A map that comes about takes the sections over. */
static vfile_status try_map(vf_vcdiff_store *store, vf_vcdiff_sections *sections,
                            vfile_error *error)
{
    vf_vcdiff_totals found;
    VF_TRY(check_instructions(store, sections, &found, error));
    vf_vcdiff_loaded *loaded =
        allocate_window(store, &sections->window, (found.count + 1) * sizeof(vf_vcdiff_step));
    if (!loaded)
        return VF_NO_MEMORY(error);
    loaded->map = (vf_vcdiff_map){sections, (vf_vcdiff_step *)(loaded + 1), found.count};
    loaded->uses_original = found.furthest != 0;
    if (!vf_vcdiff_map_compile(&loaded->map)) {
        vf_cached_free(&loaded->cached, store->patch.cache.allocator);
        return VFILE_OK;
    }
    *sections->cached.home = NULL;
    loaded->cached.attachment = sections;
    loaded->cached.size += sections->cached.size;
    settle(store, loaded, sections->cost + loaded->cached.size);
    return VFILE_OK;
}

static bool segment_uses_original(const vf_vcdiff_store *store, const vf_vcdiff_window *window)
{
    vf_vcdiff_links links = vf_vcdiff_links_of(&store->patch.index, window->number);
    for (uint32_t i = links.first; i < links.end; i++)
        if (loaded_at(store, i)->uses_original)
            return true;
    return !window->copies_result;
}

/* A dense window may copy from every window of a patched file beneath it. If each layer of a stack
 * built its windows again and again, the work would multiply with the depth. So a layer that has to
 * build one again adds its reserve to its cache. */
static void note_built(vf_vcdiff_store *store, uint32_t number)
{
    vf_vcdiff_entry *entry = &store->patch.index.entries[number];
    size_t *budget = &store->patch.cache.budget;
    if (entry->was_built) {
        *budget += vf_min_size(store->reserve, SIZE_MAX - *budget);
        store->reserve = 0;
    }
    entry->was_built = true;
}

static vfile_status build(vf_vcdiff_store *store, const vf_vcdiff_sections *sections,
                          vfile_error *error)
{
    const vf_vcdiff_window *window = &sections->window;
    const vfile *original = store->overlay->file.parent;
    vf_vcdiff_loaded *loaded = allocate_window(store, window, window->size);
    if (!loaded)
        return VF_NO_MEMORY(error);
    vf_vcdiff_build job = {.sections = sections,
                           .patch = store->overlay->patch,
                           .segment_file = store->inputs.original,
                           .allocator = store->patch.cache.allocator,
                           .out = (uint8_t *)(loaded + 1)};
    if (window->copies_result)
        job.segment_file = (vf_vcdiff_source){read_result, store};
    else if (vf_fits(window->segment_start, window->segment_size, original->size))
        job.segment_data = original->data;
    vfile_status status = vf_vcdiff_build_window(&job, error);
    if (status != VFILE_OK) {
        vf_cached_free(&loaded->cached, job.allocator);
        return status;
    }
    note_built(store, window->number);
    loaded->bytes = job.out;
    loaded->uses_original = job.uses_segment && segment_uses_original(store, window);
    uint64_t instructions = window->sections[VCDIFF_INSTRUCTIONS].size;
    settle(store, loaded, loaded->cached.size + INSTRUCTION_COST * instructions);
    return VFILE_OK;
}

/* The windows that it copies from must be held. */
static vfile_status make(vf_vcdiff_store *store, uint32_t number, vfile_error *error)
{
    vf_vcdiff_sections *sections;
    VF_TRY(vf_vcdiff_fetch(&store->patch, number, &sections, error));
    vfile_status status =
        suits_a_map(store, &sections->window) ? try_map(store, sections, error) : VFILE_OK;
    if (loaded_at(store, number))
        return VFILE_OK;
    if (status == VFILE_OK)
        status = build(store, sections, error);
    vf_cost_cache_put(&store->patch.cache, &sections->cached);
    return status;
}

/* ---- Holding windows ---- */

static void hold(vf_vcdiff_store *store, vf_vcdiff_loaded *window)
{
    window->is_held = true;
    window->next_held = store->held;
    store->held = window;
}

static void hold_cached(vf_vcdiff_store *store, vf_vcdiff_loaded *window)
{
    if (!window->is_held) {
        vf_cost_cache_take(&store->patch.cache, &window->cached);
        hold(store, window);
    }
}

/* Leaves to the cache all but window `number` and those that wait for it or a later one. */
static void release_others(vf_vcdiff_store *store, uint32_t number)
{
    store->current = NULL;
    for (vf_vcdiff_loaded **link = &store->held; *link;) {
        vf_vcdiff_loaded *window = *link;
        uint32_t last_user = vf_vcdiff_links_of(&store->patch.index, window->number).last_user;
        if (window->number <= number && number <= vf_max(window->number, last_user)) {
            link = &window->next_held;
        } else {
            *link = window->next_held;
            window->is_held = false;
            vf_cost_cache_put(&store->patch.cache, &window->cached);
        }
    }
}

/* The window must be loaded, or else those that it copies from. */
static vfile_status move_to(vf_vcdiff_store *store, uint32_t number, vfile_error *error)
{
    if (loaded_at(store, number)) {
        hold_cached(store, loaded_at(store, number));
        release_others(store, number);
    } else {
        vf_vcdiff_links links = vf_vcdiff_links_of(&store->patch.index, number);
        for (uint32_t i = links.first; i < links.end; i++)
            hold_cached(store, loaded_at(store, i));
        release_others(store, number);
        VF_TRY(make(store, number, error));
        hold(store, loaded_at(store, number));
    }
    store->current = loaded_at(store, number);
    return VFILE_OK;
}

static bool has_its_sources(const vf_vcdiff_store *store, uint32_t number)
{
    if (loaded_at(store, number))
        return true;
    vf_vcdiff_links links = vf_vcdiff_links_of(&store->patch.index, number);
    for (uint32_t i = links.first; i < links.end; i++)
        if (!loaded_at(store, i))
            return false;
    return true;
}

/* Marks a window and all that it depends on, however remotely, and returns the first of them. */
static uint32_t mark_needed(vf_vcdiff_index *index, uint32_t number)
{
    uint32_t first = number;
    index->entries[number].is_marked = true;
    for (uint32_t user = number + 1; user-- > first;) {
        vf_vcdiff_links links = vf_vcdiff_links_of(index, user);
        if (!index->entries[user].is_marked || links.first == links.end)
            continue;
        for (uint32_t i = links.first; i < links.end; i++)
            index->entries[i].is_marked = true;
        first = (uint32_t)vf_min(first, links.first);
    }
    return first;
}

vfile_status vf_vcdiff_store_load(vf_vcdiff_store *store, uint32_t number, vfile_error *error)
{
    if (store->current && store->current->number == number)
        return VFILE_OK;
    if (has_its_sources(store, number))
        return move_to(store, number, error);

    /* Working forwards makes each window once, and needs no recursion however long the chain. */
    vf_vcdiff_entry *entries = store->patch.index.entries;
    vfile_status status = VFILE_OK;
    for (uint32_t i = mark_needed(&store->patch.index, number); i <= number; i++) {
        if (entries[i].is_marked && status == VFILE_OK)
            status = move_to(store, i, error);
        entries[i].is_marked = false;
    }
    return status;
}

/* ---- Opening and closing ---- */

vfile_status vf_vcdiff_store_open(vf_vcdiff_store *store, const vf_overlay *overlay,
                                  vfile_options options, vfile_error *error)
{
    vfile *original = overlay->file.parent;
    const vfile_allocator *allocator = &overlay->file.allocator;
    store->overlay = overlay;
    if (vf_is_patched(original))
        store->reserve = vf_vcdiff_most_held(&options);
    store->original_pages = vf_paged_file_start(original, allocator, &options.cache_bytes);
    store->patch_pages = vf_paged_file_start(overlay->patch, allocator, &options.cache_bytes);
    store->inputs = (vf_vcdiff_map_inputs){{read_original, store}, &store->patch_pages};
    return vf_vcdiff_patch_open(&store->patch, overlay->patch, original->size, &options, allocator,
                                error);
}

/* xdelta3 guesses the length of some segments, so only a copy past the end is an error. */
vfile_status vf_vcdiff_store_check_original(vf_vcdiff_store *store, vfile_error *error)
{
    uint32_t number = store->patch.index.first_overhang;
    if (number == VCDIFF_NO_WINDOW || store->overlay->is_forced)
        return VFILE_OK;
    vf_vcdiff_sections *sections;
    vf_vcdiff_totals found;
    VF_TRY(vf_vcdiff_fetch(&store->patch, number, &sections, error));
    vfile_status status = check_instructions(store, sections, &found, error);
    vf_cost_cache_put(&store->patch.cache, &sections->cached);
    return status;
}

void vf_vcdiff_store_close(vf_vcdiff_store *store)
{
    release_others(store, VCDIFF_NO_WINDOW);
    vf_vcdiff_patch_close(&store->patch);
    vf_pages_free(&store->original_pages.pages);
    vf_pages_free(&store->patch_pages.pages);
}

#endif
