#include "format/zpf/zpf_key.h"

#if VF_READS(ZPF)

#define PIECE (16 * VF_KIB)

/* Appends the non-zero bytes of the next piece of the range. */
static vfile_status collect(zpf_key *key, vfile_error *error)
{
    size_t size = vf_min_size(key->end - key->scanned, PIECE);
    uint8_t *room = vf_array_extend(&key->bytes, key->allocator, size, 1);
    if (!room)
        return VF_NO_MEMORY(error);
    key->bytes.count -= size;
    VF_TRY(vf_read(key->rom, room, size, key->scanned, error));
    size_t kept = 0;
    for (size_t i = 0; i < size; i++) {
        room[kept] = room[i];
        kept += room[i] != 0;
    }
    key->bytes.count += kept;
    key->scanned += size;
    return VFILE_OK;
}

vfile_status vf_zpf_key_start(zpf_key *key, uint32_t first, uint32_t last, uint32_t address,
                              const vfile *patch, vfile_error *error)
{
    const char *problem = first > last             ? "empty"
                          : last >= key->rom->size ? "outside the ROM"
                                                   : NULL;
    key->first = key->scanned = first;
    key->end = (uint64_t)last + 1;
    while (!problem && key->bytes.count == 0) {
        if (key->scanned == key->end)
            problem = "all zeros";
        else
            VF_TRY(collect(key, error));
    }
    if (problem)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name,
                       "the key range 0x%" PRIx32 "..0x%" PRIx32 " is %s", first, last, problem);
    key->bytes.count = 0;
    key->scanned = vf_min((uint64_t)address + 1, key->end);
    return VFILE_OK;
}

/* Brings `used` inside `bytes`. */
static vfile_status reach_next_key(zpf_key *key, vfile_error *error)
{
    while (key->used >= key->bytes.count) {
        size_t cycle = key->bytes.count - key->cycle_start;
        if (key->scanned < key->end) {
            VF_TRY(collect(key, error));
        } else if (!key->has_wrapped) {
            key->has_wrapped = true;
            key->cycle_start = key->bytes.count;
            key->scanned = key->first;
        } else if (cycle) {
            key->used = key->cycle_start + (key->used - key->cycle_start) % cycle;
        } else {
            return VF_FAIL(error, VFILE_ERR_IO, key->rom->name, "the file changed while in use");
        }
    }
    return VFILE_OK;
}

static bool has_zero_byte(uint64_t word)
{
    const uint64_t ones = 0x0101010101010101U;
    return (word - ones) & ~word & ones << 7;
}

/* Returns how many keys it used. There must be one for each byte. */
static size_t xor_keys(uint8_t *bytes, size_t size, const uint8_t *keys)
{
    size_t used = 0;
    for (size_t done = 0; done < size;) {
        for (uint64_t word; size - done >= 8 && !has_zero_byte(word = vf_word(bytes + done));
             done += 8, used += 8) {
            word ^= vf_word(keys + used);
            memcpy(bytes + done, &word, sizeof word);
        }
        for (size_t end = done + vf_min_size(size - done, 8); done < end; done++) {
            size_t is_keyed = bytes[done] != 0;
            bytes[done] ^= (uint8_t)(keys[used] & (0 - is_keyed));
            used += is_keyed;
        }
    }
    return used;
}

vfile_status vf_zpf_key_apply(zpf_key *key, uint8_t *bytes, size_t size, vfile_error *error)
{
    for (size_t done = 0; done < size;) {
        VF_TRY(reach_next_key(key, error));
        size_t used = (size_t)key->used;
        size_t count = vf_min_size(size - done, key->bytes.count - used);
        key->used += xor_keys(bytes + done, count, (const uint8_t *)key->bytes.items + used);
        done += count;
    }
    return VFILE_OK;
}

#endif
