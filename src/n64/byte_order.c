#include "n64/byte_order.h"

#include "digest/crc.h"

#if VF_HAS_ROM_FORMATS

#define WORD ((size_t)4)

/* Works on whole words, and alike on machines of either byte order. */
static void swap_words(uint8_t *bytes, size_t size, unsigned swap)
{
    for (size_t at = 0; at < size; at += WORD) {
        uint32_t word;
        memcpy(&word, bytes + at, WORD);
        if (swap & 1)
            word = (word & 0x00FF00FFU) << 8 | (word >> 8 & 0x00FF00FFU);
        if (swap & 2)
            word = word << 16 | word >> 16;
        memcpy(bytes + at, &word, WORD);
    }
}

vfile_status vf_n64_order_of(vfile *rom, vf_n64_order *order, vfile_error *error)
{
    uint8_t signature[WORD];
    VF_TRY(vf_read_padded(rom, signature, WORD, 0, error));
    uint32_t word = vf_be32(signature);
    *order = word == 0x80371240U   ? VF_N64_BIG_ENDIAN
             : word == 0x37804012U ? VF_N64_PAIRS_SWAPPED
             : word == 0x40123780U ? VF_N64_LITTLE_ENDIAN
                                   : VF_NOT_N64;
    return VFILE_OK;
}

vfile_status vf_n64_read_swapped(vfile *rom, unsigned swap, uint8_t *out, size_t size,
                                 uint64_t offset, vfile_error *error)
{
    if (swap == 0)
        return vf_read_padded(rom, out, size, offset, error);
    while (size) {
        size_t skip = (size_t)(offset % WORD);
        size_t count = size - size % WORD;
        if (skip || count == 0) {
            uint8_t word[WORD];
            count = vf_clamp(size, WORD - skip);
            VF_TRY(vf_read_padded(rom, word, WORD, offset - skip, error));
            swap_words(word, WORD, swap);
            memcpy(out, word + skip, count);
        } else {
            VF_TRY(vf_read_padded(rom, out, count, offset, error));
            swap_words(out, count, swap);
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
        size_t size = vf_clamp(rom->size - offset, pass->capacity);
        VF_TRY(vf_n64_read_swapped(rom, swap, pass->buffer, size, offset, pass->error));
        *crc = vf_crc32(*crc, pass->buffer, size);
    }
    return VFILE_OK;
}

#endif
