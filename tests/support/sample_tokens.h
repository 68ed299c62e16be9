/* Compressed files, for VFP 2 to look inside. */
#ifndef TEST_SAMPLE_TOKENS_H
#define TEST_SAMPLE_TOKENS_H

#include "support/samples.h"

/* A ZIP, a gzip file and a PNG's chunks, end to end, each with a third of `content`. The seed picks
 * how they are compressed, and the size of the chunks. */
blob compressed_files(blob content, uint64_t seed);

/* With one thread, and the quickest level. */
blob make_vfp2(blob original, blob result);

sample tokens_sample(uint64_t seed, size_t size);

#endif
