/* Files and folders, as the operating system offers them. Paths are UTF-8 on Windows. */
#ifndef VF_PLATFORM_FILE_H
#define VF_PLATFORM_FILE_H

#include "core/error.h"

#include <stdbool.h>

#define VF_PATH_SIZE 4096

typedef union vf_os_file {
    int descriptor;
    void *handle;
} vf_os_file;

vfile_status vf_os_open(const char *path, vf_os_file *file, uint64_t *size, vfile_error *error);
void vf_os_close(vf_os_file file);

/* Reads up to *size bytes and stores how many came: 0 at the end. Safe from many threads. */
vfile_status vf_os_read(vf_os_file file, void *out, size_t *size, uint64_t offset, const char *path,
                        vfile_error *error);

/* NULL if the file cannot be mapped. */
const uint8_t *vf_os_map(vf_os_file file, size_t size);
void vf_os_unmap(const uint8_t *data, size_t size);

typedef enum vf_os_kind {
    VF_OS_FILE,
    VF_OS_LINK_TO_FILE,
    VF_OS_FOLDER
} vf_os_kind;

typedef vfile_status vf_os_visitor(void *context, const char *name, vf_os_kind kind, uint64_t size);

bool vf_os_is_folder(const char *path);

/* Visits a folder's entries. Leaves out "." and "..", devices, pipes and links to folders. */
vfile_status vf_os_list(const char *path, vf_os_visitor *visit, void *context, vfile_error *error);

/* The absolute path, with every link followed. */
vfile_status vf_os_real_path(const char *path, char real[VF_PATH_SIZE], vfile_error *error);

#endif
