/* The shortest list of disjoint commands for formats that only overwrite bytes where they stand. */
#ifndef VF_DIFF_OVERWRITE_H
#define VF_DIFF_OVERWRITE_H

#include "diff/write/byte_writer.h"

typedef enum vf_overwrite_kind {
    VF_OVERWRITE_NOTHING,
    VF_OVERWRITE_BYTE,
    VF_OVERWRITE_ARRAY,
    VF_OVERWRITE_FILL
} vf_overwrite_kind;

/* Sizes are in bytes. No command is longer than 65535 bytes. */
typedef struct vf_overwrite_rules {
    uint32_t byte_size;  /* of the command for a single byte; 0 if there is none */
    uint32_t array_size; /* without its data */
    uint32_t fill_size;
    size_t forbidden_start; /* SIZE_MAX if there is none */
    void (*put)(vf_byte_writer *patch, vf_overwrite_kind kind, size_t start, size_t length);
} vf_overwrite_rules;

/* Puts commands for the first `size` bytes of the new file. Past the old file's end a patcher
 * supplies zeros, but the new file's last byte is always written, to give it its length. */
vfile_status vf_put_overwrites(vf_byte_writer *patch, const vf_overwrite_rules *rules, size_t size);

#endif
