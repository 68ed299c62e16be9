/* ZPF's XOR key: the non-zero bytes of a range of the ROM, round and round. They are collected as
 * they are first needed, so no zero is passed more than twice and a skip costs nothing. */
#ifndef VF_ZPF_KEY_H
#define VF_ZPF_KEY_H

#include "core/array.h"
#include "core/handle.h"

typedef struct zpf_key {
    vfile *rom;
    const vfile_allocator *allocator;
    uint64_t first, end; /* the range */
    uint64_t scanned;    /* the next address to collect from */
    vf_array bytes;      /* from the starting address to the end of the range, then the range */
    size_t cycle_start;  /* where the whole range begins in `bytes`, once that is known */
    bool has_wrapped;
    uint64_t used; /* an index into `bytes`; may run ahead of them after a skip */
} zpf_key;

/* `last` is inclusive. Refuses a range that is empty, outside the ROM or all zeros. */
vfile_status vf_zpf_key_start(zpf_key *key, uint32_t first, uint32_t last, uint32_t address,
                              const vfile *patch, vfile_error *error);

/* XORs the next key into each byte that is not 0. */
vfile_status vf_zpf_key_apply(zpf_key *key, uint8_t *bytes, size_t size, vfile_error *error);

#endif
