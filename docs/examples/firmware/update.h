/* Builds slot B from slot A and a patch by `diffr --format vfp2 --small`. */
#ifndef UPDATE_H
#define UPDATE_H

#include <vfile/vfile.h>

#define PAGE_SIZE 1024 /* what the flash erases at once */
#define WORD_SIZE 8    /* what it programs at once; 8 also if it can do with less */

/* Whole pages of flash that is mapped into memory. */
typedef struct slot {
    const uint8_t *start;
    size_t size;
} slot;

typedef struct slots {
    slot a;       /* the running image, and then erased flash */
    slot patch;   /* the download, and then anything */
    slot b;       /* for the new image */
    slot journal; /* a word, and another for each page of B */
} slots;

/* The board's driver. Power may fail in the middle of either. */
void flash_erase(const uint8_t *page);
void flash_program(const uint8_t *address, const void *bytes, size_t size);

/* Judges a download by its first packet. If it is welcome, header->patch_size is its length. */
vfile_status update_accept(const slots *flash, const void *packet, size_t size,
                           vfile_small_header *header);

/* Call it at each start until it gives VFILE_OK, and only then boot from B. It erases nothing until
 * it has verified the whole download. */
vfile_status update_build(const slots *flash);

#endif
