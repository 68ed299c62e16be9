/* The positions at which matches are looked for, divided into shards by their first few bytes.
 * Two positions that match lie in one shard, so each shard can be searched alone. */
#ifndef VF_DIFF_BPS_SAMPLES_H
#define VF_DIFF_BPS_SAMPLES_H

#include "diff/job.h"

#define VF_BPS_SHARDS 16U

/* Positions run through the old file and on through the new one. */
typedef struct vf_bps_chunk {
    uint32_t start, size;
    uint16_t *offsets;                  /* from `start`: shard by shard, and ascending in each */
    uint16_t firsts[VF_BPS_SHARDS + 1]; /* where each shard's offsets begin */
} vf_bps_chunk;

typedef struct vf_bps_samples {
    const vf_job *job;
    size_t key_size;  /* of the shortest match */
    uint32_t spacing; /* one key in this many is taken */
    vf_array chunks;
} vf_bps_samples;

/* Free the samples even if this fails. */
vfile_status vf_bps_sample(vf_bps_samples *samples, vf_job *job, double share);
void vf_bps_samples_free(vf_bps_samples *samples);

/* From `position` to the end of its file. */
static inline vf_bytes vf_bps_suffix(const vf_job *job, uint32_t position)
{
    bool is_new = position >= job->old.size;
    const vf_bytes *file = is_new ? &job->new : &job->old;
    size_t offset = position - (is_new ? job->old.size : 0);
    return (vf_bytes){file->data + offset, file->size - offset};
}

/* Reads 8 bytes. The same on every machine, and so is the patch. */
static inline uint64_t vf_bps_hash(const uint8_t *key, size_t key_size)
{
    return (vf_le64(key) & UINT64_MAX >> (64 - 8 * key_size)) * 0x9E3779B97F4A7C15U;
}

#endif
