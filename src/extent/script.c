#include "extent/script.h"

#include "core/bounds.h"

#if VF_HAS_ROM_FORMATS

#define LONGEST_EXTENT ((uint64_t)1 << 31)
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

static void list(const vf_script *script, const vf_extent *write, uint64_t length)
{
    static const char *const verbs[] = {"WRITE", "XOR", "FILL", "COPY", "REPEAT"};
    if (!VFILE_WITH_DESCRIBE || !script->text || !script->text->lists_commands)
        return;
    vf_say(script->text, "%s %" PRIu64 " at 0x%" PRIx64, verbs[write->kind], length, write->start);
    if (write->kind == VF_FILL)
        vf_say(script->text, " with %02" PRIx64, write->source);
    else if (write->kind == VF_ORIGINAL || write->kind == VF_RESULT)
        vf_say(script->text, " from 0x%" PRIx64, write->source);
    vf_say(script->text, "\n");
}

static void append(vf_script *script, vf_extent extent)
{
    vf_map *map = script->map;
    vf_reader *in = &script->in;
    if (VF_READS(BPS) && extent.kind == VF_RESULT &&
        !vf_reader_check(in, vf_copy_chain_settle(&script->chain, map, &extent, in->error)))
        return;
    if (!vf_array_append(&map->extents, map->allocator, &extent, 1, sizeof extent))
        (void)vf_reader_check(in, VF_NO_MEMORY(in->error));
}

static void record(vf_script *script, vf_extent write, uint64_t length)
{
    if (!vf_fits(write.start, length, FURTHEST_WRITE))
        vf_reader_fail(&script->in, VFILE_ERR_LIMIT,
                       "a write of %" PRIu64 " bytes at offset %" PRIu64 " is beyond any file",
                       length, write.start);
    if (!vf_script_ok(script) || length == 0)
        return;
    list(script, &write, length);
    script->furthest = vf_max(script->furthest, write.start + length);
    script->writes += (length - 1) / LONGEST_EXTENT + 1;
    for (; script->map && length && vf_script_ok(script); length -= write.length) {
        write.length = (uint32_t)vf_min(length, LONGEST_EXTENT);
        append(script, write);
        write.start += write.length;
        write.source += write.kind == VF_FILL ? 0 : write.length;
    }
}

void vf_write_literal(vf_script *script, uint64_t start, uint64_t length)
{
    uint64_t source = script->in.position;
    vf_take(&script->in, NULL, length);
    record(script, (vf_extent){.start = start, .source = source, .kind = VF_LITERAL}, length);
}

void vf_write_xor(vf_script *script, uint64_t start, uint64_t length, uint64_t patch_offset)
{
    record(script, (vf_extent){.start = start, .source = patch_offset, .kind = VF_XOR}, length);
}

void vf_write_fill(vf_script *script, uint64_t start, uint64_t length, uint8_t value)
{
    record(script, (vf_extent){.start = start, .source = value, .kind = VF_FILL}, length);
}

void vf_write_copy(vf_script *script, uint64_t start, uint64_t length, uint64_t original_offset)
{
    record(script, (vf_extent){.start = start, .source = original_offset, .kind = VF_ORIGINAL},
           length);
}

void vf_write_result_copy(vf_script *script, uint64_t start, uint64_t length, uint64_t source)
{
    record(script, (vf_extent){.start = start, .source = source, .kind = VF_RESULT}, length);
}

uint8_t *vf_write_computed(vf_script *script, uint64_t start, uint16_t length)
{
    vf_map *map = script->map;
    uint64_t source = map ? map->pool.count : 0;
    script->pooled_bytes += length;
    record(script,
           (vf_extent){.start = start, .source = source, .kind = VF_LITERAL, .is_pooled = true},
           length);
    if (!map || !vf_script_ok(script))
        return NULL;
    uint8_t *room = vf_array_extend(&map->pool, map->allocator, length, 1);
    if (!room)
        (void)vf_reader_check(&script->in, VF_NO_MEMORY(script->in.error));
    return room;
}

#endif
