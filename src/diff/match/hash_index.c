#include "diff/match/hash_index.h"

#define PREFETCH_DISTANCE 16 /* insertions that hide one miss of the cache */
#define KEYS_PER_BUCKET 5    /* of its 8 places, so that under 3% of keys overflow */

static void insert(const vf_index *index, uint64_t hash, uint32_t number)
{
    uint32_t *bucket = vf_index_bucket(index, hash);
    uint32_t tag = vf_index_tag(index, hash);
    size_t used = 0;
    size_t alike = 0;
    for (size_t i = 0; i < VF_BUCKET_SIZE; i++) {
        used += bucket[i] != 0;
        alike += (bucket[i] & index->tag_mask) == tag;
    }
    /* The first of a common key are kept: in a run or a table, they have the most of it ahead. */
    if (used < VF_BUCKET_SIZE)
        bucket[used] = tag | (number + 1);
    else if (alike == 0)
        bucket[VF_BUCKET_SIZE - 1 - number % (VF_BUCKET_SIZE / 2)] = tag | (number + 1);
}

bool vf_index_build(vf_index *index, const vf_job *job, size_t key_size, size_t stride)
{
    const uint8_t *old = job->old.data;
    size_t count = job->old.size < key_size ? 0 : (job->old.size - key_size) / stride + 1;
    *index = (vf_index){NULL, count / KEYS_PER_BUCKET + 1, UINT32_MAX, stride, key_size};
    while (count & index->tag_mask)
        index->tag_mask <<= 1;
    index->buckets =
        vf_allocate_zeroed(&job->allocator, index->bucket_count * sizeof *index->buckets);
    if (!index->buckets)
        return false;

    uint64_t hashes[PREFETCH_DISTANCE];
    for (size_t i = 0; i < count + PREFETCH_DISTANCE; i++) {
        uint64_t *hash = &hashes[i % PREFETCH_DISTANCE];
        if (i >= PREFETCH_DISTANCE)
            insert(index, *hash, (uint32_t)(i - PREFETCH_DISTANCE));
        if (i < count) {
            *hash = vf_index_hash(index, old + i * stride);
            vf_prefetch(vf_index_bucket(index, *hash));
        }
    }
    return true;
}
