/* One call of vfile_diff(): its inputs in memory, and what every writer needs. */
#ifndef VF_DIFF_JOB_H
#define VF_DIFF_JOB_H

#include "core/array.h"
#include "core/bytes.h"
#include "core/error.h"
#include "platform/pool.h"
#include "platform/thread.h"

#include <vfile/diff.h>

#define VF_SCAN_PIECE (256 * VF_KIB) /* stays in the processor's cache for the sink */

typedef struct vf_bytes {
    const uint8_t *data;
    size_t size;
} vf_bytes;

/* Where a file of an update lies in the original or in the result. */
typedef struct vf_file_place {
    uint64_t start;
    uint32_t entry; /* in the manifest; the same for both versions of a name */
    bool is_kept;
} vf_file_place;

/* The number of the last file that starts by `offset`, which is never an empty one. */
size_t vf_file_at(const vf_array *places, uint64_t offset);

typedef struct vf_job {
    vf_bytes old;
    vf_bytes new;
    vfile *original; /* as the caller gave them */
    vfile *result;
    vf_array old_files; /* of vf_file_place; both are empty unless the job is an update */
    vf_array new_files;
    vf_array homes; /* for the matcher, as in match.h */
    vfile_diff_options options;
    vfile_options reading;     /* for handles that this library opens */
    vfile_allocator allocator; /* the caller's, behind `lock` */
    bool has_own_allocator;    /* the caller gave one */
    vf_lock lock;
    size_t threads;
    const vfile_sink *sink;
    vfile_error *error;    /* only for the calling thread */
    double progress;       /* reached by the stages so far */
    double progress_scale; /* how much of the whole a share of 1 stands for */
} vf_job;

/* End it only if this succeeds. */
vfile_status vf_job_start(vf_job *job, const vfile_sink *sink, const vfile_diff_options *options,
                          vfile_error *error);
void vf_job_end(vf_job *job);

/* Points at bytes->size bytes of a file, reading them into `room` unless they lie in memory. */
vfile_status vf_job_view(const vf_job *job, vfile *file, uint64_t offset, vf_bytes *bytes,
                         void *room);

/* Brings a file into memory, unless it lies there. Release *copy even if this fails. */
vfile_status vf_job_load(const vf_job *job, vfile *file, vf_bytes *bytes, void **copy);

/* Sends a whole file to `sink` in pieces of VF_SCAN_PIECE, and moves the progress on by `share`. */
vfile_status vf_job_scan(vf_job *job, vfile *file, const vfile_sink *sink, double share);

/* Runs `count` tasks on the pool, and moves the progress on by `share`. A task fails only for want
 * of memory. */
vfile_status vf_run_stage(vf_job *job, double share, size_t count, vf_task *task, void *context);

/* Reports progress for work that is not a stage. */
vfile_status vf_report_progress(const vf_job *job, double fraction);
vfile_status vf_advance_progress(vf_job *job, double share);

/* Stores the CRC-32 of old and new. */
vfile_status vf_sum_inputs(vf_job *job, uint32_t crcs[2]);

#define VF_LONGEST_VARINT 10

static inline uint8_t *vf_put_varint(uint8_t *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

/* For numbers that this library wrote. */
static inline uint64_t vf_take_varint(const uint8_t **next, const uint8_t *end)
{
    uint64_t value = 0;
    for (unsigned shift = 0; *next < end && shift < 64; shift += 7) {
        uint8_t byte = *(*next)++;
        value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            break;
    }
    return value;
}

/* A hash of `bits` bits: the top of the product with 2^32 over the golden ratio. */
static inline uint32_t vf_hash_word(uint32_t word, unsigned bits)
{
    return word * 2654435761U >> (32 - bits);
}

/* How many of the first `most` bytes are equal. */
static inline size_t vf_common_prefix(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t count = 0;
    for (; most - count >= 8; count += 8) {
        uint64_t unequal = vf_le64(a + count) ^ vf_le64(b + count);
#ifdef __GNUC__
        if (unequal)
            return count + (size_t)__builtin_ctzll(unequal) / 8;
#else
        if (unequal)
            break;
#endif
    }
    while (count < most && a[count] == b[count])
        count++;
    return count;
}

/* The same for the bytes before `a` and `b`. */
static inline size_t vf_common_suffix(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t count = 0;
    while (most - count >= 8 && vf_word(a - count - 8) == vf_word(b - count - 8))
        count += 8;
    while (count < most && *(a - count - 1) == *(b - count - 1))
        count++;
    return count;
}

#endif
