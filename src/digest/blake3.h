/* BLAKE3's plain hash of 32 bytes, by which xdelta3 knows whole files. */
#ifndef VF_BLAKE3_H
#define VF_BLAKE3_H

#include <vfile/vfile.h>

#define VF_BLAKE3_SIZE ((size_t)32)

/* The input is cut into chunks of 16 blocks, which are the leaves of a binary tree. */
typedef struct vf_blake3 {
    const vfile_sink *next; /* for vf_blake3_sink(); may be NULL */
    uint64_t chunk_count;   /* that are finished */
    size_t used;            /* bytes of the chunk in hand */
    uint32_t chain[8];      /* that chunk's chaining value, before `block` */
    uint8_t block[64];
    size_t tree_count;
    uint32_t trees[55][8]; /* from the left; one for each bit of chunk_count, and one to join */
} vf_blake3;

void vf_blake3_start(vf_blake3 *state, const vfile_sink *next);
void vf_blake3_add(vf_blake3 *state, const void *data, size_t size);
void vf_blake3_end(vf_blake3 *state, uint8_t digest[VF_BLAKE3_SIZE]);

/* Hashes what passes through it on the way to `next`. */
vfile_sink vf_blake3_sink(vf_blake3 *state);

#endif
