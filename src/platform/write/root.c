/* The part of root.h that is the same on every system. */
#include "platform/write/root.h"

#include <string.h>

#if VFILE_WITH_FILES

bool vf_os_stays_inside(const char *name)
{
    for (;; name++) {
        size_t length = strcspn(name, "/");
        if (length <= 2 && strncmp(name, "..", length) == 0) /* "", "." or ".." */
            return false;
        name += length;
        if (!*name)
            return true;
    }
}

bool vf_os_join(char path[VF_PATH_SIZE], const char *folder, const char *name)
{
    size_t length = strlen(folder);
    size_t name_at = length + (length && folder[length - 1] != '/');
    if (name_at + strlen(name) >= VF_PATH_SIZE)
        return false;
    memmove(path, folder, length + 1);
    path[length] = '/';
    memcpy(path + name_at, name, strlen(name) + 1);
    return true;
}

bool vf_os_lies_in(const char *inner, const char *outer)
{
    char path[VF_PATH_SIZE];
    char folder[VF_PATH_SIZE];
    return vf_os_real_path(inner, path, NULL) == VFILE_OK &&
           vf_os_real_path(outer, folder, NULL) == VFILE_OK && vf_os_join(folder, folder, "") &&
           strncmp(path, folder, strlen(folder)) == 0;
}

const char *vf_root_path(vf_root *root, const char *name)
{
    return vf_os_join(root->joined, root->path, name) ? root->joined : "";
}

#endif
