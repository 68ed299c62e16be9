#include "common/fitting/recognise.h"

#include "common/fitting/input.h"
#include "common/fitting/unpacker.h"
#include "platform/file.h"

#include <string.h>

/* Unpacking a larger archive would hold up an ordinary overwrite. A ZIP is listed in place. */
#define LARGEST_UNPACKED ((uint64_t)64 << 20)

vfile *open_to_look(const char *path)
{
    vf_os_info info;
    bool is_file = !input_is_standard(path) && vf_os_stat(path, &info, NULL) == VFILE_OK &&
                   info.kind == VF_OS_FILE;
    return is_file ? vfile_open(path, NULL, NULL) : NULL;
}

const char *patch_format(vfile *file)
{
    vfile_identity identity = input_identity(file);
    if (identity.kind == VFILE_KIND_PATCH || identity.kind == VFILE_KIND_UPDATE)
        return identity.format;
    /* A game's LAB may well have patches in it, and is not given as one. */
    if (!is_packed(identity) || strcmp(identity.format, "LAB") == 0 ||
        (strcmp(identity.format, "ZIP") != 0 && vfile_size(file) > LARGEST_UNPACKED))
        return NULL;
    const char *format = NULL;
    vfile_fit *fit = vfile_fit_create(NULL, &unpacker_callbacks, NULL, NULL);
    if (vfile_fit_add_patch(fit, file, NULL, NULL) == VFILE_OK &&
        vfile_fit_list(fit, 1, NULL) == VFILE_OK && vfile_fit_input_at(fit, 1)->likely_count &&
        !vfile_fit_input_at(fit, 1)->is_guess) {
        vfile *first = vfile_fit_open_member(fit, 1, 0, NULL);
        format = input_identity(first).format;
        vfile_close(first);
    }
    vfile_fit_close(fit);
    return format;
}

bool is_patch_at(const char *path)
{
    vfile *file = open_to_look(path);
    bool is_patch = patch_format(file) != NULL;
    vfile_close(file);
    return is_patch;
}
