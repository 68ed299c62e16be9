#include "n64/checksum.h"

#include "core/bytes.h"
#include "core/error.h"
#include "digest/crc.h"

#if VF_HAS_ROM_FORMATS || VFILE_WITH_DIFF

#define BOOT_CODE_START 0x40U
#define BOOT_CODE_END 0x1000U
#define BOOT_CODE_CRC 0x98BC2C86U
#define SUMMED_END 0x101000U
#define SALT_AT 0x750U
#define SALT_SIZE 0x100U
#define SEED 0xDF26F436U
#define PIECE (16 * VF_KIB) /* divides the summed range, and is a multiple of the salt */

/* a to f of docs/formats/zpf.md. */
typedef struct sums {
    uint32_t total, carries, parity, rotated, chained, salted;
} sums;

vfile_status vf_n64_has_cic_6105(vf_image_reader *read, void *image, bool *has_it,
                                 vfile_error *error)
{
    uint8_t piece[(BOOT_CODE_END - BOOT_CODE_START) / 8];
    uint32_t crc = 0;
    for (uint64_t at = BOOT_CODE_START; at < BOOT_CODE_END; at += sizeof piece) {
        VF_TRY(read(image, piece, sizeof piece, at, error));
        crc = vf_crc32(crc, piece, sizeof piece);
    }
    *has_it = vf_sum_agrees(crc == BOOT_CODE_CRC);
    return VFILE_OK;
}

static sums add_piece(sums s, const uint8_t *piece, const uint8_t *salt)
{
    for (size_t at = 0; at < PIECE; at += 4) {
        uint32_t word = vf_be32(piece + at);
        uint32_t rotated = word << (word & 31) | word >> ((32 - word) & 31);
        s.total += word;
        s.carries += s.total < word;
        s.parity ^= word;
        s.rotated += rotated;
        /* A choice between finished values needs no branch, which would go either way. */
        uint32_t if_above = s.chained ^ rotated;
        uint32_t otherwise = s.chained ^ s.total ^ word;
        s.chained = s.chained > word ? if_above : otherwise;
        s.salted += word ^ vf_be32(salt + at % SALT_SIZE);
    }
    return s;
}

vfile_status vf_n64_checksum(vf_image_reader *read, void *image, const vfile_allocator *allocator,
                             uint8_t checksum[VF_N64_CHECKSUM_SIZE], vfile_error *error)
{
    uint8_t *piece = vf_allocate(allocator, PIECE + SALT_SIZE);
    if (!piece)
        return VF_NO_MEMORY(error);
    sums s = {SEED, SEED, SEED, SEED, SEED, SEED};
    vfile_status status = read(image, piece + PIECE, SALT_SIZE, SALT_AT, error);
    for (uint64_t at = BOOT_CODE_END; status == VFILE_OK && at < SUMMED_END; at += PIECE) {
        status = read(image, piece, PIECE, at, error);
        if (status == VFILE_OK)
            s = add_piece(s, piece, piece + PIECE);
    }
    vf_release(allocator, piece);
    vf_put_be(checksum, s.total ^ s.carries ^ s.parity, 4);
    vf_put_be(checksum + 4, s.rotated ^ s.chained ^ s.salted, 4);
    return status;
}

#endif
