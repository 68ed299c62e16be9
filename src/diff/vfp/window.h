/* The parts of the original that a segment of the result is matched against. An original that fits
 * is taken whole. Of a larger one, samples taken in one pass tell which parts a segment draws on.
 */
#ifndef VF_WINDOW_H
#define VF_WINDOW_H

#include "diff/job.h"

/* Bytes of the window from `start` on lie in the original from `offset` on. */
typedef struct vf_window_piece {
    uint64_t offset;
    uint32_t start;
    uint32_t end;
} vf_window_piece;

typedef struct vf_window {
    vf_job *job;
    size_t capacity;
    bool is_whole;
    void *bytes; /* if they had to be copied */
    vf_array pieces;

    /* For an original that does not fit. */
    unsigned stride_bits;
    unsigned slot_bits;
    uint64_t *hashes; /* of each sample; 32 bits would match by chance every few hundred bytes */
    uint32_t *slots;  /* a hash table of sample number + 1, under spare bits of the hash */
    uint8_t *reasons; /* by sample: why its stride is in the window, if it is */
    size_t wanted_count;
    uint64_t diagonal; /* the last shift that held for long */
} vf_window;

/* Reads the whole original once, and sends it to `tap` unless that is NULL. Free the window even if
 * this fails. */
vfile_status vf_window_open(vf_window *window, vf_job *job, size_t capacity, const vfile_sink *tap);
void vf_window_free(vf_window *window);

/* Sets job->old for job->new, which lies at `origin` in the result. It shortens job->new if that
 * draws on more of the original than fits. */
vfile_status vf_window_move(vf_window *window, uint64_t origin);

/* How much of job->old comes from before an offset in the original. */
uint32_t vf_window_position(const vf_window *window, uint64_t offset);

/* The piece that holds a position in job->old. */
const vf_window_piece *vf_window_piece_at(const vf_window *window, uint32_t position);

#endif
