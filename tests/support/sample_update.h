/* Updates of folders. */
#ifndef TEST_SAMPLE_UPDATE_H
#define TEST_SAMPLE_UPDATE_H

#include "support/samples.h"

#include <vfile/fs.h>

blob update_between(const vfile_fs *old_version, const vfile_fs *new_version);

/* Between two LAB or ZIP archives. */
blob update_of_archives(blob old_archive, blob new_archive);

blob update_manifest(blob update);

/* An update with any bytes for its manifest. */
blob update_wrap(blob manifest, blob old_files, blob new_files);

/* The same, with DEFLATE for a codec. */
blob update_wrap_deflated(blob manifest, blob old_files, blob new_files);

/* For fuzzing: the old version that every input is laid over, and a manifest that fits it. */
blob update_fuzz_base(void);
blob update_fuzz_seed(uint64_t seed);

#endif
