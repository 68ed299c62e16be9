/* A set of hashes, with a few notes on each. */
#ifndef VF_KEY_SET_H
#define VF_KEY_SET_H

#include "core/allocator.h"
#include "core/bytes.h"

#include <stdbool.h>

typedef struct vf_key {
    uint64_t hash;  /* 0 in a free slot */
    uint32_t owner; /* for the user */
    bool is_shared; /* likewise */
} vf_key;

typedef struct vf_key_set {
    vf_key *slots; /* for the user to release */
    size_t mask;
} vf_key_set;

/* With room for `count` keys. Returns false without memory. */
static inline bool vf_key_set_start(vf_key_set *set, const vfile_allocator *allocator, size_t count)
{
    size_t slots = 1;
    while (slots <= count + count / 2)
        slots *= 2;
    *set = (vf_key_set){vf_allocate_zeroed(allocator, slots * sizeof(vf_key)), slots - 1};
    return set->slots != NULL;
}

/* The key's slot, or a free one if it is absent. A crowd of keys that were forged to collide is
 * not searched to its end: then it gives another key's slot, which at worst makes a patch larger.
 */
static inline vf_key *vf_key_slot(const vf_key_set *set, uint64_t hash)
{
    enum {
        MOST_PROBES = 256
    };
    size_t at = (size_t)(hash * 0x9E3779B97F4A7C15U >> 32) & set->mask;
    for (int left = MOST_PROBES; left && set->slots[at].hash && set->slots[at].hash != (hash | 1);
         left--)
        at = (at + 1) & set->mask;
    return &set->slots[at];
}

static inline void vf_add_key(vf_key_set *set, uint64_t hash)
{
    vf_key_slot(set, hash)->hash = hash | 1;
}

#endif
