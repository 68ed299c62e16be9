#include "n64/yaz0_cache.h"

#if VF_READS(ZPF)

#define NO_FILE UINT32_MAX

struct vf_yaz0_cache {
    const vf_dma_table *table;
    const vfile_allocator *allocator;
    uint8_t **kept; /* by file; NULL if there is no budget for it */
    size_t budget;
    size_t spent;
    uint32_t hand; /* where the search for a file to evict goes on */

    vf_yaz0 yaz0;
    uint32_t streamed; /* the file whose bytes are in the window */
    uint32_t window_start;
    size_t window_size;
    uint8_t window[3 * VF_YAZ0_WINDOW];
};

vf_yaz0_cache *vf_yaz0_cache_create(vfile *rom, unsigned swap, const vf_dma_table *table,
                                    const vfile_allocator *allocator, size_t budget)
{
    vf_yaz0_cache *self = vf_allocate_zeroed(allocator, sizeof *self);
    if (!self)
        return NULL;
    self->table = table;
    self->allocator = allocator;
    self->yaz0.rom = rom;
    self->yaz0.swap = swap;
    self->streamed = NO_FILE;
    size_t list_size = table->count * sizeof *self->kept;
    if (budget > list_size) {
        self->kept = vf_allocate_zeroed(allocator, list_size);
        self->budget = budget - list_size;
    }
    return self;
}

void vf_yaz0_cache_destroy(vf_yaz0_cache *self)
{
    if (!self)
        return;
    for (size_t i = 0; self->kept && i < self->table->count; i++)
        vf_release(self->allocator, self->kept[i]);
    vf_release(self->allocator, self->kept);
    vf_release(self->allocator, self);
}

vfile_status vf_yaz0_cache_check_header(vf_yaz0_cache *self, uint32_t index, vfile_error *error)
{
    self->streamed = NO_FILE;
    return vf_yaz0_start(&self->yaz0, &self->table->entries[index], error);
}

/* Unpacks a whole file into `kept`, if there is room. */
static vfile_status keep(vf_yaz0_cache *self, uint32_t index, vfile_error *error)
{
    size_t size = vf_dma_size(&self->table->entries[index]);
    if (size > self->budget)
        return VFILE_OK;
    for (; size > self->budget - self->spent; self->hand = (self->hand + 1) % self->table->count) {
        uint8_t **victim = &self->kept[self->hand];
        self->spent -= *victim ? vf_dma_size(&self->table->entries[self->hand]) : 0;
        vf_release(self->allocator, *victim);
        *victim = NULL;
    }
    uint8_t *bytes = vf_allocate(self->allocator, size);
    if (!bytes)
        return VFILE_OK;
    vfile_status status = vf_yaz0_cache_check_header(self, index, error);
    if (status == VFILE_OK)
        status = vf_yaz0_decode(&self->yaz0, bytes, 0, size, error);
    if (status != VFILE_OK) {
        vf_release(self->allocator, bytes);
        return status;
    }
    self->kept[index] = bytes;
    self->spent += size;
    return VFILE_OK;
}

static vfile_status slide_window(vf_yaz0_cache *self, uint32_t index, vfile_error *error)
{
    size_t history = vf_clamp(self->window_size, VF_YAZ0_WINDOW);
    memmove(self->window, self->window + self->window_size - history, history);
    self->window_start += (uint32_t)(self->window_size - history);
    self->window_size = vf_clamp(vf_dma_size(&self->table->entries[index]) - self->window_start,
                                 sizeof self->window);
    self->streamed = NO_FILE;
    VF_TRY(vf_yaz0_decode(&self->yaz0, self->window, history, self->window_size, error));
    self->streamed = index;
    return VFILE_OK;
}

vfile_status vf_yaz0_cache_read(vf_yaz0_cache *self, uint32_t index, uint8_t *out, size_t size,
                                uint32_t offset, vfile_error *error)
{
    bool carries_on = self->streamed == index && offset >= self->window_start;
    if (self->kept && !self->kept[index] && !carries_on && offset > 0)
        VF_TRY(keep(self, index, error));
    if (self->kept && self->kept[index]) {
        memcpy(out, self->kept[index] + offset, size);
        return VFILE_OK;
    }
    if (!carries_on) {
        VF_TRY(vf_yaz0_cache_check_header(self, index, error));
        self->window_start = 0;
        self->window_size = 0;
    }
    while (size) {
        while (offset - self->window_start >= self->window_size)
            VF_TRY(slide_window(self, index, error));
        size_t skip = offset - self->window_start;
        size_t count = vf_clamp(self->window_size - skip, size);
        memcpy(out, self->window + skip, count);
        out += count;
        offset += (uint32_t)count;
        size -= count;
    }
    return VFILE_OK;
}

#endif
