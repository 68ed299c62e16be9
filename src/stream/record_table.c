#include "stream/record_table.h"

#include "stream/packed.h"

#if VF_HAS_STREAMS

vfile_status vf_table_read(const vf_table *table, uint32_t index, uint8_t *out, size_t size,
                           vfile_error *error)
{
    uint64_t offset = (uint64_t)index * table->record_size;
    if (!table->loaded)
        return vf_read(table->file, out, size, table->offset + offset, error);
    memcpy(out, table->loaded + offset, size);
    return VFILE_OK;
}

vfile_status vf_table_find(const vf_table *table, uint64_t key, uint32_t *index, vfile_error *error)
{
    uint32_t first = 0;
    for (uint32_t count = table->count; count > 1; count -= count / 2) {
        uint32_t middle = first + count / 2;
        uint8_t copy[4];
        const uint8_t *word = copy;
        if (VFILE_WITH_CACHE && table->loaded)
            word = table->loaded + (size_t)middle * table->record_size;
        else
            VF_TRY(vf_table_read(table, middle, copy, sizeof copy, error));
        first = (vf_le32(word) & ~VF_TABLE_FLAG) <= key ? middle : first;
    }
    *index = first;
    return VFILE_OK;
}

#endif
