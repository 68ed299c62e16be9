#include "extent/script.h"

#include "core/bounds.h"

#if VF_HAS_ROM_FORMATS

#define LONGEST_EXTENT ((uint64_t)1 << 31) /* fits an extent's 32-bit length */
#define FURTHEST_WRITE ((uint64_t)1 << 48) /* keeps sums of offsets far from overflow */

bool vf_script_command(vf_script *script)
{
    if (++script->commands > VF_MAX_COMMANDS)
        vf_reader_fail(&script->in, VFILE_ERR_LIMIT, "more than %u commands",
                       (unsigned)VF_MAX_COMMANDS);
    return vf_script_ok(script);
}

void vf_script_require_size(vf_script *script, uint64_t original_size)
{
    script->coverage |= VFILE_COVERS_SIZE;
    if (script->original && !vf_is_forced(&script->options) && vf_script_ok(script))
        (void)vf_reader_check(&script->in,
                              vf_require_size(script->original, script->in.file, original_size,
                                              script->result_size, script->in.error));
}

static void list(vf_text *text, vf_extent_kind kind, uint64_t start, uint64_t length,
                 uint64_t source)
{
    static const char *const verbs[] = {"WRITE", "XOR", "FILL", "COPY", "REPEAT"};
    vf_say(text, "%s %" PRIu64 " at 0x%" PRIx64, verbs[kind], length, start);
    if (kind == VF_FILL)
        vf_say(text, " with %02" PRIx64, source);
    else if (kind == VF_ORIGINAL || kind == VF_RESULT)
        vf_say(text, " from 0x%" PRIx64, source);
    vf_say(text, "\n");
}

/* The dry run has reserved room for every write, unless the patch has changed since. */
static inline void *room_in(vf_script *script, vf_array *array, size_t count, size_t item_size)
{
    if (array->items && count <= array->capacity - array->count) {
        array->count += count;
        return (char *)array->items + (array->count - count) * item_size;
    }
    void *room = vf_array_extend(array, script->map->allocator, count, item_size);
    if (!room)
        (void)vf_reader_check(&script->in, VF_NO_MEMORY(script->in.error));
    return room;
}

static inline void append(vf_script *script, vf_extent extent)
{
    vf_reader *in = &script->in;
    if (VF_READS(BPS) && extent.kind == VF_RESULT &&
        !vf_reader_check(in,
                         vf_copy_chain_shorten(&script->chain, script->map, &extent, in->error)))
        return;
    vf_extent *room = room_in(script, &script->map->extents, 1, sizeof extent);
    if (room)
        *room = extent;
}

/* Counts and lists a write. Tells whether it is to be stored too. */
static bool note(vf_script *script, vf_extent_kind kind, uint64_t start, uint64_t length,
                 uint64_t source)
{
    if (!vf_fits(start, length, FURTHEST_WRITE))
        vf_reader_fail(&script->in, VFILE_ERR_LIMIT,
                       "a write of %" PRIu64 " bytes at offset %" PRIu64 " is beyond any file",
                       length, start);
    if (!vf_script_ok(script) || length == 0)
        return false;
    if (VFILE_WITH_DESCRIBE && script->text && script->text->lists_commands)
        list(script->text, kind, start, length, source);
    script->furthest = vf_max(script->furthest, start + length);
    script->writes += (length - 1) / LONGEST_EXTENT + 1;
    return script->map != NULL;
}

static void record(vf_script *script, vf_extent_kind kind, uint64_t start, uint64_t length,
                   uint64_t source)
{
    if (!note(script, kind, start, length, source))
        return;
    for (uint64_t done = 0; done < length && vf_script_ok(script); done += LONGEST_EXTENT)
        append(script, (vf_extent){.start = start + done,
                                   .source = source + (kind == VF_FILL ? 0 : done),
                                   .length = (uint32_t)vf_min(length - done, LONGEST_EXTENT),
                                   .kind = (uint8_t)kind});
}

void vf_write_literal(vf_script *script, uint64_t start, uint64_t length)
{
    uint64_t source = script->in.position;
    vf_take(&script->in, NULL, length);
    record(script, VF_LITERAL, start, length, source);
}

void vf_write_xor(vf_script *script, uint64_t start, uint64_t length, uint64_t patch_offset)
{
    record(script, VF_XOR, start, length, patch_offset);
}

void vf_write_fill(vf_script *script, uint64_t start, uint64_t length, uint8_t value)
{
    record(script, VF_FILL, start, length, value);
}

void vf_write_copy(vf_script *script, uint64_t start, uint64_t length, uint64_t original_offset)
{
    record(script, VF_ORIGINAL, start, length, original_offset);
}

void vf_write_result_copy(vf_script *script, uint64_t start, uint64_t length, uint64_t source)
{
    record(script, VF_RESULT, start, length, source);
}

uint8_t *vf_write_computed(vf_script *script, uint64_t start, uint16_t length)
{
    script->pooled_bytes += length;
    if (!note(script, VF_LITERAL, start, length, 0))
        return NULL;
    vf_map *map = script->map;
    vf_extent *extent = room_in(script, &map->extents, 1, sizeof *extent);
    if (!extent)
        return NULL;
    *extent = (vf_extent){start, map->pool.count, length, VF_LITERAL, true, 0, 0};
    return room_in(script, &map->pool, length, 1);
}

#endif
