#include "digest/stretch_sum.h"

#include "core/bytes.h"

#if VFILE_WITH_FS

vf_stretch_sum vf_stretch_sum_start(uint32_t before, const vfile_sink *next)
{
    vf_stretch_sum sum = {.before = before, .next = next};
    vf_xxh64_start(&sum.stretch, before);
    return sum;
}

void vf_stretch_sum_add(vf_stretch_sum *sum, const void *data, size_t size)
{
    for (const uint8_t *bytes = data; size;) {
        size_t count = vf_min_size(VF_STRETCH - sum->stretch.length, size);
        vf_xxh64_add(&sum->stretch, bytes, count);
        if (sum->stretch.length == VF_STRETCH)
            *sum = vf_stretch_sum_start(vf_stretch_sum_value(sum), sum->next);
        bytes += count;
        size -= count;
    }
}

uint32_t vf_stretch_sum_value(const vf_stretch_sum *sum)
{
    return sum->stretch.length ? (uint32_t)vf_xxh64_end(&sum->stretch) : sum->before;
}

static vfile_status sum_and_pass_on(void *context, const void *data, size_t size)
{
    vf_stretch_sum *sum = context;
    vf_stretch_sum_add(sum, data, size);
    return sum->next ? sum->next->write(sum->next->context, data, size) : VFILE_OK;
}

vfile_sink vf_stretch_sum_sink(vf_stretch_sum *sum)
{
    return (vfile_sink){sum_and_pass_on, sum};
}

#endif
