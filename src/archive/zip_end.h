/* Finding a ZIP archive's central directory, by the records at the archive's end. */
#ifndef VF_ZIP_END_H
#define VF_ZIP_END_H

#include "core/handle.h"

typedef struct vf_zip_directory {
    uint64_t offset; /* in the file */
    uint64_t size;
    uint64_t shift; /* what the archive's own offsets lack: the bytes that were put before it */
    uint32_t disk;  /* this file's number among the parts of a split archive */
} vf_zip_directory;

vfile_status vf_zip_find_directory(vfile *archive, const vfile_allocator *allocator,
                                   vf_zip_directory *found, vfile_error *error);

/* For a file whose head says nothing: whether it ends in an archive, as a self-extractor does. */
vfile_status vf_zip_probe(vfile *file, bool *is_zip, vfile_error *error);

vfile_status vf_zip_corrupt(const vfile *archive, const char *problem, vfile_error *error);
vfile_status vf_zip_split(const vfile *archive, vfile_error *error);

#endif
