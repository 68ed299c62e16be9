/* Finds where DEFLATE streams may start, by the header in front of each. It reads no directory, so
 * it does not matter what holds an archive, or what its name is. */
#ifndef VF_FINDER_H
#define VF_FINDER_H

#include "deflate/piece.h"
#include "diff/job.h"

#define VF_NO_SEAMS UINT64_MAX

/* A place in a stream. */
typedef struct vf_stream_place {
    uint64_t offset;
    uint64_t chunk_left; /* bytes before the next seam, or VF_NO_SEAMS */
} vf_stream_place;

typedef struct vf_candidate {
    vf_stream_place start;
    uint64_t stated_size; /* if the header has one; else 0 */
} vf_candidate;

/* Set the first two, and zero the rest. */
typedef struct vf_finder {
    const vf_job *job;
    vfile *file;
    uint64_t next; /* where the search goes on */
    uint8_t *buffer;
    uint64_t buffer_start;
    size_t buffer_size;
} vf_finder;

void vf_finder_free(vf_finder *finder);

/* Gives the bytes from `offset`, which must not lie past the end: more than VF_LARGEST_PIECE of
 * them, or all that there are. They have a margin after them, and last until the next call. */
vfile_status vf_finder_bytes(vf_finder *finder, uint64_t offset, vf_bytes *bytes);

/* Stores a start at offset 0 if there are no more. */
vfile_status vf_find_stream(vf_finder *finder, vf_candidate *found);

/* Whether a chunk of image data begins with this seam. */
static inline bool vf_is_png_seam(const uint8_t seam[VF_SEAM_SIZE])
{
    return memcmp(seam + VF_SEAM_SIZE - 4, "IDAT", 4) == 0;
}

#endif
