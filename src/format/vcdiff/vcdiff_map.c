#include "format/vcdiff/vcdiff_map.h"

#include "format/vcdiff/vcdiff_instructions.h"

#if VF_READS(VCDIFF)

#define DEEPEST 16 /* bounds the recursion of a read */

static const vf_vcdiff_step *step_at(const vf_vcdiff_step *steps, uint32_t count, uint32_t offset)
{
    for (; count > 1; count -= count / 2)
        steps += steps[count / 2].at <= offset ? count / 2 : 0;
    return steps;
}

/* Notes what it takes to follow the last of `count` steps, a copy within the window. */
static bool count_lookups(vf_vcdiff_step *steps, uint32_t count, uint32_t size)
{
    vf_vcdiff_step *copy = &steps[count - 1];
    uint64_t end = vf_min(copy->from + size, copy->at);
    uint32_t lookups = 1;
    for (const vf_vcdiff_step *s = step_at(steps, count, (uint32_t)copy->from); s->at < end; s++) {
        lookups += s->lookups;
        if (lookups > UINT16_MAX || s->depth == DEEPEST)
            return false;
        copy->depth = (uint8_t)vf_max(copy->depth, s->depth + 1U);
    }
    copy->lookups = (uint16_t)lookups;
    return true;
}

bool vf_vcdiff_map_compile(vf_vcdiff_map *map)
{
    const vf_vcdiff_window *window = &map->sections->window;
    /* Reading the whole window must stay about as quick as building it. */
    uint64_t allowed = map->count + 256 + window->size / 128;
    uint64_t lookups = 0;
    vf_vcdiff_cursor cursor;
    vf_vcdiff_cursor_start(&cursor, window, map->sections->bytes);
    for (uint32_t i = 0; i < map->count; i++) {
        vf_vcdiff_instruction next;
        if (!vf_vcdiff_next(&cursor, &next))
            return false;
        map->steps[i] = (vf_vcdiff_step){next.from, next.at, (uint8_t)next.action, 0, 1};
        if (next.action == VCDIFF_COPY_WINDOW && !count_lookups(map->steps, i + 1, next.size))
            return false;
        lookups += map->steps[i].lookups;
        if (lookups > allowed)
            return false;
    }
    map->steps[map->count] = (vf_vcdiff_step){.at = window->size};
    return cursor.made == window->size;
}

static vfile_status read_data(const vf_vcdiff_map *map, vf_paged_file *patch, uint8_t *out,
                              size_t size, uint64_t offset, vfile_error *error)
{
    const vf_vcdiff_sections *sections = map->sections;
    if (!sections->bytes[VCDIFF_DATA])
        return vf_paged_file_read(patch, out, size,
                                  sections->window.sections[VCDIFF_DATA].offset + offset, error);
    memcpy(out, sections->bytes[VCDIFF_DATA] + offset, size);
    return VFILE_OK;
}

/* A copy that runs into its own output repeats the bytes between `from` and itself. */
static vfile_status read_copy(const vf_vcdiff_map *map, const vf_vcdiff_map_inputs *inputs,
                              const vf_vcdiff_step *step, uint8_t *out, uint32_t size,
                              uint32_t skip, vfile_error *error)
{
    uint32_t from = (uint32_t)step->from;
    uint32_t period = step->at - from;
    uint32_t phase = skip % period;
    uint32_t head = (uint32_t)vf_min(size, period - phase);
    uint32_t tail = (uint32_t)vf_min(size - head, phase);
    VF_TRY(vf_vcdiff_map_read(map, inputs, out, head, from + phase, error));
    if (tail)
        VF_TRY(vf_vcdiff_map_read(map, inputs, out + head, tail, from, error));
    if (size > period)
        vf_repeat(out + period, period, size - period);
    return VFILE_OK;
}

vfile_status vf_vcdiff_map_read(const vf_vcdiff_map *map, const vf_vcdiff_map_inputs *inputs,
                                uint8_t *out, uint32_t size, uint32_t offset, vfile_error *error)
{
    const vf_vcdiff_source *original = &inputs->original;
    for (const vf_vcdiff_step *step = step_at(map->steps, map->count, offset); size; step++) {
        uint32_t skip = offset - step->at;
        uint32_t count = (uint32_t)vf_min(size, step[1].at - offset);
        if (step->action == VCDIFF_COPY_SEGMENT) {
            VF_TRY(original->read(original->context, out, count, step->from + skip, error));
        } else if (step->action == VCDIFF_ADD) {
            VF_TRY(read_data(map, inputs->patch, out, count, step->from + skip, error));
        } else if (step->action == VCDIFF_RUN) {
            VF_TRY(read_data(map, inputs->patch, out, 1, step->from, error));
            memset(out, *out, count);
        } else {
            VF_TRY(read_copy(map, inputs, step, out, count, skip, error));
        }
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

#endif
