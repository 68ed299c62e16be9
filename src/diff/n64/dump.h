/* A Zelda 64 ROM as it was dumped, retail or not, in big-endian order. */
#ifndef VF_DIFF_DUMP_H
#define VF_DIFF_DUMP_H

#include "diff/job.h"
#include "n64/dma.h"

/* A table that can be found lies within this many bytes. */
#define VF_TABLE_REACH                                                                             \
    (VF_DMA_SEARCH_SPAN + VF_KIB + (size_t)VF_DMA_MOST_ENTRIES * VF_DMA_ENTRY_SIZE)

typedef struct vf_dump {
    vf_bytes bytes;
    void *copy; /* holds `bytes`, unless they lay in memory already */
    vf_dma_table table;
    bool is_retail;
} vf_dump;

/* Loads a file that vfile_open_n64_rom() accepts: if it is retail, all of it, and otherwise enough
 * to hold the table. Free the dump even if this fails. */
vfile_status vf_dump_load(vf_dump *dump, const vf_job *job, vfile *file);
void vf_dump_free(vf_dump *dump, const vf_job *job);

/* The compressed bytes of one of the dump's files. There are none if it is no Yaz0 file, or if they
 * are not fit to be used again. */
vf_bytes vf_dump_yaz0(const vf_dump *dump, const vf_dma_entry *file);

/* Finds and parses the table of a big-endian ROM. Free it even if this fails. */
vfile_status vf_find_dma_table(vf_dma_table *table, const vf_job *job, vf_bytes rom);

/* The files of a table, by size, for finding those that have moved. NULL without memory. */
uint32_t *vf_order_by_size(const vf_dma_table *table, const vf_job *job);

/* File number `n` among the first few that have `size` bytes, or NULL. */
const vf_dma_entry *vf_file_of_size(const vf_dma_table *table, const uint32_t *by_size,
                                    uint32_t size, size_t n);

#endif
