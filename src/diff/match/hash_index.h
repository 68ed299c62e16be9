/* Where in the old file a run of bytes occurs: a hash table over every stride-th position. A bucket
 * has a fixed number of places, so no input makes a look-up slow. */
#ifndef VF_HASH_INDEX_H
#define VF_HASH_INDEX_H

#include "diff/job.h"

#define VF_BUCKET_SIZE 8 /* half a line of the cache */

typedef struct vf_index {
    /* Each is 0, or position / stride + 1 with spare bits of the hash in `tag_mask`. */
    uint32_t (*buckets)[VF_BUCKET_SIZE];
    size_t bucket_count;
    uint32_t tag_mask;
    size_t stride;
    size_t key_size; /* a multiple of 8 */
} vf_index;

/* Returns false without memory. Release `buckets` when done. */
bool vf_index_build(vf_index *index, const vf_job *job, size_t key_size, size_t stride);

/* The same on every machine, and so is the patch. */
static inline uint64_t vf_hash_key(const uint8_t *key, size_t size)
{
    uint64_t hash = 0;
    for (size_t at = 0; at < size; at += 8)
        hash = (hash ^ hash >> 29 ^ vf_le64(key + at)) * 0x9E3779B97F4A7C15U;
    return hash;
}

static inline uint64_t vf_index_hash(const vf_index *index, const uint8_t *key)
{
    return vf_hash_key(key, index->key_size);
}

static inline uint32_t *vf_index_bucket(const vf_index *index, uint64_t hash)
{
    return index->buckets[(hash >> 32) * index->bucket_count >> 32];
}

static inline uint32_t vf_index_tag(const vf_index *index, uint64_t hash)
{
    return (uint32_t)(hash >> 8) & index->tag_mask;
}

/* Stores the positions that probably hold `key`, and returns how many there are. */
static inline size_t vf_index_find(const vf_index *index, const uint8_t *key,
                                   size_t positions[VF_BUCKET_SIZE])
{
    uint64_t hash = vf_index_hash(index, key);
    const uint32_t *bucket = vf_index_bucket(index, hash);
    uint32_t tag = vf_index_tag(index, hash);
    size_t count = 0;
    for (size_t i = 0; i < VF_BUCKET_SIZE; i++) {
        positions[count] = (size_t)((bucket[i] ^ tag) - 1) * index->stride;
        count += (bucket[i] ^ tag) - 1 < ~index->tag_mask && bucket[i];
    }
    return count;
}

#endif
