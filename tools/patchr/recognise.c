#include "patchr/recognise.h"

#include "common/fitting/container.h"
#include "common/fitting/input.h"
#include "common/fitting/member_names.h"

#include <sys/stat.h>

/* Looking into a larger archive would hold up an ordinary overwrite. */
#define LARGEST_LISTED ((uint64_t)64 << 20)

static vfile_status discard(void *context, const void *data, size_t size)
{
    (void)context, (void)data, (void)size;
    return VFILE_OK;
}

vfile *open_to_look(const char *path)
{
    struct stat info;
    bool is_special = stat(path, &info) == 0 && !S_ISREG(info.st_mode);
    return is_special || input_is_standard(path) ? NULL : vfile_open(path, NULL, NULL);
}

static bool holds_patch(vfile *file, const char *name)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    vfile_error error;
    container *archive = NULL;
    /* A game's LAB may well have patches in it, and is not given as one. */
    if (vfile_size(file) <= LARGEST_LISTED && container_is_likely(file) &&
        !input_has(file, 0, "LABN", 4))
        (void)container_open(&archive, file, name, &options, &error);
    bool has_patch = false;
    for (size_t i = 0; i < container_count(archive); i++)
        has_patch |= member_is_patch(container_at(archive, i)->name);
    container_close(archive);
    return has_patch;
}

bool is_patch_file(vfile *file, const char *name)
{
    vfile_sink sink = {discard, NULL};
    if (!file)
        return false;
    vfile_status status = vfile_describe(file, VFILE_DETAIL_SUMMARY, &sink, NULL, NULL);
    if (status == VFILE_ERR_UNKNOWN_FORMAT)
        return holds_patch(file, name);
    return status == VFILE_OK || member_is_patch(name);
}

bool is_patch_at(const char *path)
{
    vfile *file = open_to_look(path);
    bool is_patch = is_patch_file(file, path);
    vfile_close(file);
    return is_patch;
}
