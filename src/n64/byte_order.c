#include "n64/byte_order.h"

#include "digest/crc.h"

#if VF_HAS_ROM_FORMATS

vfile_status vf_n64_order_of(vfile *rom, vf_n64_order *order, vfile_error *error)
{
    uint8_t signature[VF_N64_WORD];
    VF_TRY(vf_read_padded(rom, signature, VF_N64_WORD, 0, error));
    *order = vf_n64_order_from(signature);
    return VFILE_OK;
}

vfile_status vf_n64_read_swapped(vfile *rom, unsigned swap, uint8_t *out, size_t size,
                                 uint64_t offset, vfile_error *error)
{
    if (swap == 0)
        return vf_read_padded(rom, out, size, offset, error);
    while (size) {
        size_t skip = (size_t)(offset % VF_N64_WORD);
        size_t count = size - size % VF_N64_WORD;
        if (skip || count == 0) {
            uint8_t word[VF_N64_WORD];
            count = vf_min_size(size, VF_N64_WORD - skip);
            VF_TRY(vf_read_padded(rom, word, VF_N64_WORD, offset - skip, error));
            vf_n64_swap_words(word, VF_N64_WORD, swap);
            memcpy(out, word + skip, count);
        } else {
            VF_TRY(vf_read_padded(rom, out, count, offset, error));
            vf_n64_swap_words(out, count, swap);
        }
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

vfile_status vf_n64_swapped_crc(vfile *rom, unsigned swap, uint32_t *crc, const vf_pass *pass)
{
    *crc = 0;
    for (uint64_t offset = 0; offset < rom->size; offset += pass->capacity) {
        size_t size = vf_min_size(rom->size - offset, pass->capacity);
        VF_TRY(vf_n64_read_swapped(rom, swap, pass->buffer, size, offset, pass->error));
        *crc = vf_crc32(*crc, pass->buffer, size);
    }
    return VFILE_OK;
}

#endif
