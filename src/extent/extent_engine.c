/* The extent engine: runs a format's parser and serves the map that comes of it. */
#include "extent/script.h"

#if VF_HAS_ROM_FORMATS

#define SMALL_BUFFER 256 /* the parser's window when there is no budget; it lies on the stack */

typedef struct mapped {
    vf_overlay overlay;
    vf_map map;
    vfile *base;
} mapped;

/* A patch made ready to be parsed more than once. */
typedef struct parsing {
    vf_script initial;
    vf_array loaded; /* the whole patch, or empty */
    uint8_t *large_buffer;
    uint8_t small_buffer[SMALL_BUFFER];
} parsing;

static size_t buffer_capacity(const vf_format *format, const vfile *patch, size_t budget)
{
    size_t usual = vf_share_of(budget, VF_SHARE_PARSER_BUFFER);
    if (!format->is_compressed || patch->size > vf_share_of(budget, VF_SHARE_INFLATED_PATCH))
        return usual;
    /* Keyed bytes hardly compress, so this is likely to hold it all and save inflating twice. */
    return (size_t)vf_max(usual, patch->size + patch->size / 2);
}

static void prepare(parsing *p, const vf_format *format, vfile *patch, vfile_options options,
                    vfile_error *error)
{
    *p = (parsing){.initial = {.options = options, .result_size = VF_SIZE_UNKNOWN}};
    vf_reader *in = &p->initial.in;
    *in = vf_reader_start(patch, 0, patch->size, p->small_buffer, SMALL_BUFFER, error);
    size_t capacity = buffer_capacity(format, patch, options.cache_bytes);
    p->large_buffer = capacity > SMALL_BUFFER ? vf_allocate(&options.allocator, capacity) : NULL;
    if (p->large_buffer) {
        p->initial.options.cache_bytes -= capacity;
        in->buffer = p->large_buffer;
        in->capacity = capacity;
    }
}

/* Loads the whole patch, if the budget has room for it and for its literals beside it. */
static vfile_status load(parsing *p)
{
    vf_reader *in = &p->initial.in;
    vfile_options *options = &p->initial.options;
    if (in->data || in->end > vf_share_of(options->cache_bytes, VF_SHARE_LOADED_PATCH) ||
        !vf_array_extend(&p->loaded, &options->allocator, (size_t)in->end, 1))
        return VFILE_OK;
    options->cache_bytes -= 2 * p->loaded.count;
    in->data = p->loaded.items;
    return vf_read(in->file, p->loaded.items, p->loaded.count, 0, in->error);
}

static void finish_parsing(parsing *p)
{
    vf_array_free(&p->loaded, &p->initial.options.allocator);
    vf_release(&p->initial.options.allocator, p->large_buffer);
}

static uint64_t result_size(const vf_script *script, const vfile *base)
{
    return script->result_size != VF_SIZE_UNKNOWN ? script->result_size
                                                  : vf_max(base->size, script->furthest);
}

static vfile_status check_size(const vf_script *script, const vfile *base)
{
    uint64_t size = result_size(script, base);
    uint64_t limit = vf_min(script->options.size_limit, INT64_MAX);
    uint64_t inputs = vf_min(script->original->size + script->in.file->size, INT64_MAX - limit);
    uint64_t allowed =
        script->has_strict_limit ? vf_max(limit, script->original->size) : limit + inputs;
    if (size <= allowed)
        return VFILE_OK;
    return VF_FAIL(script->in.error, VFILE_ERR_LIMIT, script->in.file->name,
                   "the result is too large: expected at most %" PRIu64 " bytes, found %" PRIu64,
                   allowed, size);
}

static vfile_status reserve(vf_map *map, const vf_script *measured)
{
    vfile_error *error = measured->in.error;
    bool has_room = measured->writes <= SIZE_MAX && measured->pooled_bytes <= SIZE_MAX &&
                    vf_array_resize(&map->extents, map->allocator, (size_t)measured->writes,
                                    sizeof(vf_extent)) &&
                    (!measured->pooled_bytes || vf_array_resize(&map->pool, map->allocator,
                                                                (size_t)measured->pooled_bytes, 1));
    return has_room ? VFILE_OK : VF_NO_MEMORY(error);
}

static vfile_status compile(mapped *self, const vf_format *format, parsing *p)
{
    const vf_script *initial = &p->initial;
    vfile *file = &self->overlay.file;
    vf_map *map = &self->map;
    vfile_error *error = initial->in.error;
    if (!format->is_compressed)
        VF_TRY(load(p));

    vf_script script = *initial;
    script.original = file->parent;
    format->parse(&script);
    VF_TRY(script.in.status);
    VF_TRY(check_size(&script, file->parent));
    VF_TRY(reserve(map, &script));

    vf_findings findings = script.findings;
    script = *initial;
    script.findings = findings;
    script.original = file->parent;
    script.map = map;
    size_t directory_budget = vf_min_size(
        map->extents.capacity, vf_share_of(script.options.cache_bytes, VF_SHARE_EXTENT_DIRECTORY));
    script.options.cache_bytes -= directory_budget;
    map->original = vf_paged_file_start(file->parent, map->allocator, &script.options.cache_bytes);
    map->patch = vf_paged_file_start(initial->in.file, map->allocator, &script.options.cache_bytes);
    format->parse(&script);
    self->base = script.base;
    VF_TRY(script.in.status);
    if (script.base) {
        vf_pages_free(&map->original.pages);
        map->original = vf_paged_file_start(script.base, map->allocator, &(size_t){0});
    }
    VF_TRY(check_size(&script, map->original.file));
    file->size = result_size(&script, map->original.file);
    self->overlay.checksums = script.checksums;
    self->overlay.coverage = script.coverage;
    self->overlay.reversal_warning = script.reversal_warning;
    if (script.is_reversed)
        vf_overlay_reverse(&self->overlay);
    if (script.warning)
        file->warning = script.warning;

    if (!vf_extents_resolve(&map->extents, map->allocator) ||
        !vf_map_gather_literals(map, &p->loaded))
        return VF_NO_MEMORY(error);
    vf_map_add_directory(map, directory_budget);
    return script.complete ? script.complete(map, error) : VFILE_OK;
}

static vfile_status mapped_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    return vf_map_read(&((mapped *)file)->map, out, size, offset, error);
}

const vfile *vf_extent_file_beneath(const vfile *file, uint64_t offset, uint64_t size)
{
    const mapped *self = (const mapped *)file;
    if (file->ops->read != mapped_read || self->overlay.checksums.present)
        return NULL;
    const vf_extent *extents = self->map.extents.items;
    size_t next = vf_extents_find(&self->map.extents, offset);
    bool is_written = size && next < self->map.extents.count && extents[next].start < offset + size;
    return is_written ? NULL : self->map.original.file;
}

static void mapped_destroy(vfile *file)
{
    mapped *self = (mapped *)file;
    vf_map_free(&self->map);
    vfile_close(self->base);
    vf_overlay_destroy(file);
}

static vfile *mapped_open(const vf_format *format, vfile *original, vfile *patch,
                          vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {mapped_read, vf_overlay_verify, vf_overlay_finish,
                               .destroy = mapped_destroy};
    mapped *self = vf_overlay_create(&ops, sizeof *self, original, patch, &options, error);
    if (!self)
        return NULL;
    self->map.allocator = &self->overlay.file.allocator;
    parsing p;
    prepare(&p, format, patch, options, error);
    vfile_status status = compile(self, format, &p);
    finish_parsing(&p);
    return vf_opened(&self->overlay.file, status);
}

/* Leaves what it found in p->initial. */
static vfile_status dry_run(parsing *p, const vf_format *format, vfile *patch, vf_text *text,
                            vfile_options options, vfile_error *error)
{
    prepare(p, format, patch, options, error);
    p->initial.text = text;
    format->parse(&p->initial);
    finish_parsing(p);
    return p->initial.in.status;
}

static vfile_status mapped_footprint(const vf_format *format, vfile *patch, size_t *bytes,
                                     vfile_error *error)
{
    parsing p;
    VF_TRY(dry_run(&p, format, patch, NULL, (vfile_options){0}, error));
    *bytes = vf_min_size(
        vf_fixed_footprint(sizeof(mapped)) + vf_extents_footprint(p.initial.writes), SIZE_MAX / 2);
    return VFILE_OK;
}

#if VFILE_WITH_DESCRIBE
static vfile_status mapped_describe(const vf_format *format, vfile *patch, vf_text *text,
                                    vfile_options options, vfile_error *error)
{
    parsing p;
    const vf_script *found = &p.initial;
    vf_say(text, "%s\n", format->name);
    VF_TRY(dry_run(&p, format, patch, text, options, error));
    if (found->result_size != VF_SIZE_UNKNOWN)
        vf_say(text, "NEW FILE SIZE %" PRIu64 "\n", found->result_size);
    if (found->checksums.present)
        vf_say(text, "OLD FILE CRC-32 %08" PRIx32 "\nNEW FILE CRC-32 %08" PRIx32 "\n",
               found->checksums.original, found->checksums.result);
    vf_say(text, "COMMANDS %" PRIu64 "\nLAST WRITE ENDS AT %" PRIu64 "\n", found->commands,
           found->furthest);
    return VFILE_OK;
}
#endif

const vf_engine vf_extent_engine = {
    .open = mapped_open,
    .footprint = mapped_footprint,
#if VFILE_WITH_DESCRIBE
    .describe = mapped_describe,
#endif
};

#endif
