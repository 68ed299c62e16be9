#include "n64/byte_order.h"

#if !VF_IS_BARE

vfile_status vf_n64_read_order(vfile *rom, vf_n64_order *order, vfile_error *error)
{
    uint8_t signature[VF_N64_WORD];
    VF_TRY(vf_read_padded(rom, signature, VF_N64_WORD, 0, error));
    *order = vf_n64_order_from(signature);
    return VFILE_OK;
}

vf_n64_order vf_n64_order_of(vfile *file)
{
    vf_n64_order order;
    return vf_n64_read_order(file, &order, NULL) == VFILE_OK ? order : VF_NOT_N64;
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

#endif
