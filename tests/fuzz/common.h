/* What the fuzz targets share. */
#ifndef FUZZ_COMMON_H
#define FUZZ_COMMON_H

#include "support/counting.h"
#include "support/samples.h"

#include <stdlib.h>

#define FUZZ_REQUIRE(condition)                                                                    \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* No cache, zlib with a cache, and ISA-L, which a fuzzing build takes for streams of any length. */
#define FUZZ_BUDGETS 3
vfile_options fuzz_options(counter *heap, size_t budget);

/* An input holds two files: the second's length in its last three bytes, and that file before them.
 * The first comes first, so that its signature starts the input. */
void fuzz_split(const uint8_t *data, size_t size, blob *first, blob *second);
blob fuzz_join(blob first, blob second);

/* Through callbacks, which hide the memory, or else in memory. */
vfile *fuzz_open(const blob *content, bool is_hidden);

/* Reads the start of `file` in order and at random, and requires agreement wherever both succeed.
 * `seen` carries the bytes from one opening of the same file to the next; with NULL nothing is
 * compared. */
void fuzz_reads(vfile *file, blob *seen, uint64_t seed);

#endif
