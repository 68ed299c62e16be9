/* A gzip file, read in place. */
#ifndef VF_GZIP_H
#define VF_GZIP_H

#include "core/handle.h"

static inline bool vf_gzip_recognises(const uint8_t *head)
{
    return memcmp(head, "\x1F\x8B\x08", 3) == 0;
}

/* Decodes and checks every member, and stores where the last one ends. */
vfile_status vf_gzip_check(vfile *archive, const vfile_allocator *allocator, const vf_pass *pass,
                           uint64_t *end);

#endif
