#include "diff/bps/bps_samples.h"

#define CHUNK_SIZE (16 * VF_KIB) /* so that its offsets and their count fit in 16 bits */
#define CHUNKS_PER_TASK 16       /* so that a task outlasts its allocation and its locking */

/* Above this size of both files together, every second key is enough: that costs 2% in the patch
 * and saves a third of the time. Much larger files are sampled more thinly, to bound the memory. */
#define SMALL_FILES VF_MIB
#define MOST_SAMPLES ((uint64_t)32 << 20)

static bool add_chunks(vf_bps_samples *samples, size_t start, size_t size)
{
    size_t keys = size - vf_min_size(sizeof(uint64_t) - 1, size);
    for (size_t done = 0; done < keys; done += CHUNK_SIZE) {
        vf_bps_chunk chunk = {.start = (uint32_t)(start + done),
                              .size = (uint32_t)vf_min_size(keys - done, CHUNK_SIZE)};
        if (!vf_array_append(&samples->chunks, &samples->job->allocator, &chunk, 1, sizeof chunk))
            return false;
    }
    return true;
}

/* Keys are taken by their hash and not by their place, so a match is sampled alike on both sides.
 * Stores each sample as its offset x 16 + its shard, and returns their number. */
static size_t take_samples(const vf_bps_samples *samples, const vf_bps_chunk *chunk,
                           uint32_t *taken)
{
    const uint8_t *data = vf_bps_suffix(samples->job, chunk->start).data;
    const size_t key_size = samples->key_size;
    const uint64_t ranks = (uint64_t)samples->spacing * VF_BPS_SHARDS;
    /* A short pattern might otherwise be sampled each time it repeats. */
    const size_t most = 2 * CHUNK_SIZE / samples->spacing;
    size_t count = 0;
    for (uint32_t at = 0, size = chunk->size; at < size && count < most; at++) {
        uint32_t rank = (uint32_t)((vf_bps_hash(data + at, key_size) >> 32) * ranks >> 32);
        taken[count] = at * VF_BPS_SHARDS + rank;
        count += rank < VF_BPS_SHARDS;
    }
    return count;
}

static bool sort_into_shards(vf_bps_chunk *chunk, const uint32_t *taken, size_t count,
                             const vfile_allocator *allocator)
{
    uint32_t next[VF_BPS_SHARDS] = {0};
    uint16_t *offsets = chunk->offsets = vf_allocate_array(allocator, count, sizeof *offsets);
    if (!offsets)
        return false;
    for (size_t i = 0; i < count; i++)
        next[taken[i] % VF_BPS_SHARDS]++;
    for (size_t shard = 0; shard < VF_BPS_SHARDS; shard++) {
        chunk->firsts[shard + 1] = (uint16_t)(chunk->firsts[shard] + next[shard]);
        next[shard] = chunk->firsts[shard];
    }
    for (size_t i = 0; i < count; i++)
        offsets[next[taken[i] % VF_BPS_SHARDS]++] = (uint16_t)(taken[i] / VF_BPS_SHARDS);
    return true;
}

static bool sample_chunks(void *context, size_t task, size_t thread)
{
    const vf_bps_samples *samples = context;
    const vfile_allocator *allocator = &samples->job->allocator;
    vf_bps_chunk *chunks = samples->chunks.items;
    uint32_t *taken = vf_allocate_array(allocator, CHUNK_SIZE, sizeof *taken);
    size_t end = vf_min_size((task + 1) * CHUNKS_PER_TASK, samples->chunks.count);
    bool ok = taken != NULL;
    (void)thread;
    for (size_t i = task * CHUNKS_PER_TASK; ok && i < end; i++)
        ok = sort_into_shards(&chunks[i], taken, take_samples(samples, &chunks[i], taken),
                              allocator);
    vf_release(allocator, taken);
    return ok;
}

vfile_status vf_bps_sample(vf_bps_samples *samples, vf_job *job, double share)
{
    uint64_t total = (uint64_t)job->old.size + job->new.size;
    uint32_t spacing = (total > SMALL_FILES ? 2U : 1U) + (uint32_t)(total / MOST_SAMPLES);
    /* The larger the files, the more a step costs, and the longer a match must be to pay for it. */
    size_t key_size = total <= 4 * VF_MIB ? 5 : total <= 128 * VF_MIB ? 6 : 8;
    *samples = (vf_bps_samples){.job = job, .key_size = key_size, .spacing = spacing};
    if (!add_chunks(samples, 0, job->old.size) ||
        !add_chunks(samples, job->old.size, job->new.size))
        return VF_NO_MEMORY(job->error);
    size_t tasks = (samples->chunks.count + CHUNKS_PER_TASK - 1) / CHUNKS_PER_TASK;
    return vf_run_stage(job, share, tasks, sample_chunks, samples);
}

void vf_bps_samples_free(vf_bps_samples *samples)
{
    const vf_bps_chunk *chunks = samples->chunks.items;
    for (size_t i = 0; i < samples->chunks.count; i++)
        vf_release(&samples->job->allocator, chunks[i].offsets);
    vf_array_free(&samples->chunks, &samples->job->allocator);
}
