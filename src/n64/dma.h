/* The DMA table, which lists the files of a Zelda 64 ROM, as big-endian bytes in memory. */
#ifndef VF_N64_DMA_H
#define VF_N64_DMA_H

#include "core/allocator.h"

#include <stdbool.h>

#define VF_DMA_ENTRY_SIZE 16U
#define VF_DMA_MOST_ENTRIES 0xFFFFU /* all that a ZPF can number */
#define VF_DMA_ABSENT 0xFFFFFFFFU   /* as a physical end */
#define VF_DMA_FIRST_FILE 3U        /* header, boot code and the table itself are never moved */
#define VF_DMA_SEARCH_SPAN ((size_t)1 << 20)
#define VF_DMA_SEARCH_OVERLAP 48U            /* between pieces that are searched one by one */
#define VF_N64_IMAGE_SIZE ((size_t)64 << 20) /* of a decompressed ROM */

typedef struct vf_dma_entry {
    uint32_t start, end; /* virtual */
    uint32_t physical_start, physical_end;
} vf_dma_entry;

typedef struct vf_dma_table {
    uint32_t address;
    uint32_t count;
    vf_dma_entry *entries;
    uint32_t *by_start;
} vf_dma_table;

vf_dma_entry vf_dma_load(const uint8_t *bytes);
void vf_dma_store(uint8_t *bytes, vf_dma_entry entry);

/* Writes the entry of a file that lies uncompressed at its virtual address. */
void vf_dma_store_plain(uint8_t *bytes, uint32_t start, uint32_t end);

static inline uint32_t vf_dma_size(const vf_dma_entry *entry)
{
    return entry->end > entry->start ? entry->end - entry->start : 0;
}

/* Whether the entry stands for any bytes in the ROM. */
static inline bool vf_dma_has_file(const vf_dma_entry *entry)
{
    return entry->physical_end != VF_DMA_ABSENT && vf_dma_size(entry);
}

static inline bool vf_dma_is_yaz0(const vf_dma_entry *entry)
{
    return vf_dma_has_file(entry) && entry->physical_end;
}

/* If entry number `index` of a table at `address` is the table's own, how many entries it says
 * there are. Otherwise 0. */
uint32_t vf_dma_own_count(const uint8_t *entry, uint32_t index, uint32_t address);

/* Looks for a table, by its first three entries, in bytes that lie at `offset` in a ROM. */
bool vf_dma_search(const uint8_t *bytes, size_t size, uint32_t offset, uint32_t *address);

/* Fills in a table whose address and count are set. Returns false without memory. */
bool vf_dma_parse(vf_dma_table *table, const uint8_t *bytes, const vfile_allocator *allocator);
void vf_dma_free(vf_dma_table *table, const vfile_allocator *allocator);

/* Whether a dump with this table has to be decompressed. */
bool vf_dma_is_retail(const vf_dma_table *table, uint64_t dump_size);

/* The first entry that starts at `start`, or NULL. */
const vf_dma_entry *vf_dma_find(const vf_dma_table *table, uint32_t start);

#endif
