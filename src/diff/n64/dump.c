#include "diff/n64/dump.h"

#include "diff/n64/yaz0_encoder.h"
#include "n64/word_order.h"
#include "n64/yaz0.h"

#define LONGEST_PADDING 64U /* that other compressors leave after a stream */
#define MOST_OF_ONE_SIZE 16 /* files compared with one, so that the work is not quadratic */

vfile_status vf_find_dma_table(vf_dma_table *table, const vf_job *job, vf_bytes rom)
{
    if (vf_dma_search(rom.data, vf_min_size(rom.size, VF_TABLE_REACH), 0, &table->address)) {
        const uint8_t *entries = rom.data + table->address;
        const uint32_t own = VF_DMA_FIRST_FILE - 1;
        table->count =
            vf_dma_own_count(entries + (size_t)own * VF_DMA_ENTRY_SIZE, own, table->address);
        if (vf_fits(table->address, (uint64_t)table->count * VF_DMA_ENTRY_SIZE, rom.size))
            return vf_dma_parse(table, entries, &job->allocator) ? VFILE_OK
                                                                 : VF_NO_MEMORY(job->error);
    }
    return VF_FAIL(job->error, VFILE_ERR_WRONG_ORIGINAL, NULL, "the ROM has no whole DMA table");
}

/* Zeros follow a shorter file, as they would have before it was trimmed. */
static vfile_status load_start(vf_dump *dump, const vf_job *job, vfile *file, size_t size)
{
    const uint8_t *data = vfile_data(file);
    if (data && size <= vfile_size(file) && vf_n64_order_from(data) == VF_N64_BIG_ENDIAN) {
        dump->bytes = (vf_bytes){data, size};
        return VFILE_OK;
    }
    size = (size + VF_N64_WORD - 1) / VF_N64_WORD * VF_N64_WORD;
    vf_release(&job->allocator, dump->copy);
    uint8_t *copy = dump->copy = vf_allocate(&job->allocator, size);
    if (!copy)
        return VF_NO_MEMORY(job->error);
    int64_t count = vfile_read_at(file, copy, size, 0);
    if (count < 0)
        return vf_forward(job->error, vfile_last_error(file));
    memset(copy + count, 0, size - (size_t)count);
    vf_n64_swap_words(copy, size, vf_n64_order_from(copy));
    dump->bytes = (vf_bytes){copy, size};
    return VFILE_OK;
}

vfile_status vf_dump_load(vf_dump *dump, const vf_job *job, vfile *file)
{
    VF_TRY(load_start(dump, job, file, VF_TABLE_REACH));
    VF_TRY(vf_find_dma_table(&dump->table, job, dump->bytes));
    dump->is_retail = vf_dma_is_retail(&dump->table, vfile_size(file));
    bool needs_more = dump->is_retail && vfile_size(file) > dump->bytes.size;
    return needs_more ? load_start(dump, job, file, (size_t)vfile_size(file)) : VFILE_OK;
}

void vf_dump_free(vf_dump *dump, const vf_job *job)
{
    vf_dma_free(&dump->table, &job->allocator);
    vf_release(&job->allocator, dump->copy);
}

vf_bytes vf_dump_yaz0(const vf_dump *dump, const vf_dma_entry *file)
{
    size_t size = file->physical_end - file->physical_start;
    if (!dump->is_retail || !vf_dma_is_yaz0(file) || size < VF_YAZ0_HEADER_SIZE ||
        size > vf_yaz0_bound(vf_dma_size(file)) + LONGEST_PADDING ||
        !vf_fits(file->physical_start, size, dump->bytes.size))
        return (vf_bytes){0};
    const uint8_t *packed = dump->bytes.data + file->physical_start;
    bool has_header =
        memcmp(packed, VF_YAZ0_SIGNATURE, 4) == 0 && vf_be32(packed + 4) == vf_dma_size(file);
    return has_header ? (vf_bytes){packed, size} : (vf_bytes){0};
}

static bool is_smaller(const void *context, uint32_t a, uint32_t b)
{
    const vf_dma_entry *entries = context;
    return vf_dma_size(&entries[a]) < vf_dma_size(&entries[b]);
}

uint32_t *vf_order_by_size(const vf_dma_table *table, const vf_job *job)
{
    return vf_sorted_order(&job->allocator, table->count, is_smaller, table->entries);
}

const vf_dma_entry *vf_file_of_size(const vf_dma_table *table, const uint32_t *by_size,
                                    uint32_t size, size_t n)
{
    size_t low = 0;
    for (size_t high = table->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (vf_dma_size(&table->entries[by_size[middle]]) < size)
            low = middle + 1;
        else
            high = middle;
    }
    if (n >= MOST_OF_ONE_SIZE || low + n >= table->count)
        return NULL;
    const vf_dma_entry *file = &table->entries[by_size[low + n]];
    return vf_dma_size(file) == size ? file : NULL;
}
