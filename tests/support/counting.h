/* An allocator that counts, and can be made to fail. */
#ifndef TEST_COUNTING_H
#define TEST_COUNTING_H

#include <vfile/vfile.h>

typedef struct counter {
    size_t live;
    size_t peak;
    size_t calls;
    size_t fail_at; /* the call that fails, from 1; 0 for none */
} counter;

vfile_allocator counting_allocator(counter *c);
vfile_options counted_options(counter *c, size_t cache_bytes);

#endif
