#include "n64/dma.h"

#include "core/array.h"
#include "core/bytes.h"

#if VF_HAS_ROM_FORMATS || VFILE_WITH_DIFF

vf_dma_entry vf_dma_load(const uint8_t *bytes)
{
    return (vf_dma_entry){vf_be32(bytes), vf_be32(bytes + 4), vf_be32(bytes + 8),
                          vf_be32(bytes + 12)};
}

void vf_dma_store(uint8_t *bytes, vf_dma_entry entry)
{
    vf_put_be(bytes, entry.start, 4);
    vf_put_be(bytes + 4, entry.end, 4);
    vf_put_be(bytes + 8, entry.physical_start, 4);
    vf_put_be(bytes + 12, entry.physical_end, 4);
}

void vf_dma_store_plain(uint8_t *bytes, uint32_t start, uint32_t end)
{
    vf_dma_store(bytes, (vf_dma_entry){start, end, start, 0});
}

uint32_t vf_dma_own_count(const uint8_t *entry, uint32_t index, uint32_t address)
{
    vf_dma_entry own = vf_dma_load(entry);
    uint32_t count = vf_dma_size(&own) / VF_DMA_ENTRY_SIZE;
    return own.start == address && index < count && count <= VF_DMA_MOST_ENTRIES ? count : 0;
}

bool vf_dma_search(const uint8_t *bytes, size_t size, uint32_t offset, uint32_t *address)
{
    const size_t own_entry = (size_t)(VF_DMA_FIRST_FILE - 1) * VF_DMA_ENTRY_SIZE;
    for (uint32_t at = 0; vf_fits(at, own_entry + VF_DMA_ENTRY_SIZE, size); at += 4) {
        if (offset + at > 0 && vf_be32(bytes + at) == 0 &&
            vf_dma_own_count(bytes + at + own_entry, VF_DMA_FIRST_FILE - 1, offset + at)) {
            *address = offset + at;
            return true;
        }
    }
    return false;
}

static bool starts_before(const void *context, uint32_t a, uint32_t b)
{
    const vf_dma_entry *entries = context;
    return entries[a].start < entries[b].start;
}

bool vf_dma_parse(vf_dma_table *table, const uint8_t *bytes, const vfile_allocator *allocator)
{
    table->entries = vf_allocate_array(allocator, table->count, sizeof *table->entries);
    if (!table->entries)
        return false;
    for (size_t i = 0; i < table->count; i++)
        table->entries[i] = vf_dma_load(bytes + i * VF_DMA_ENTRY_SIZE);
    table->by_start = vf_sorted_order(allocator, table->count, starts_before, table->entries);
    return table->by_start != NULL;
}

void vf_dma_free(vf_dma_table *table, const vfile_allocator *allocator)
{
    vf_release(allocator, table->entries);
    vf_release(allocator, table->by_start);
}

bool vf_dma_is_retail(const vf_dma_table *table, uint64_t dump_size)
{
    /* The randomizer keeps every byte of a ROM this large, whatever its table says. */
    if (dump_size >= VF_N64_IMAGE_SIZE)
        return false;
    for (size_t i = VF_DMA_FIRST_FILE; i < table->count; i++) {
        const vf_dma_entry *file = &table->entries[i];
        if (vf_dma_has_file(file) && (file->physical_end || file->physical_start != file->start))
            return true;
    }
    return false;
}

const vf_dma_entry *vf_dma_find(const vf_dma_table *table, uint32_t start)
{
    size_t low = 0;
    for (size_t high = table->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (table->entries[table->by_start[middle]].start < start)
            low = middle + 1;
        else
            high = middle;
    }
    const vf_dma_entry *entry = low < table->count ? &table->entries[table->by_start[low]] : NULL;
    return entry && entry->start == start ? entry : NULL;
}

#endif
