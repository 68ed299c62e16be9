/* Choosing the patch for a name. */
#include "core/bounds.h"
#include "format/detect.h"
#include "fs/search_path.h"
#include "overlay/overlay.h"

#if VFILE_WITH_FS

#define SUFFIX_SIZE 24 /* "_1048576.patchr" and its NUL */

typedef struct search {
    const vfile_fs *fs;
    const char *name;
    vfile *original;
    vfile_options overlay_options;
    vfile_options patch_options;
    vfile *result; /* set by the first patch that matches */
    vfile_fs_choice choice;
} search;

/* Fails into `failure`, also when it is only the original that does not match. */
static vfile_status try_patch(search *s, vfile *patch, vfile_error *failure)
{
    const vf_format *format;
    VF_TRY(vf_run_pass(patch, vf_verify, NULL, false, failure)); /* a ZIP layer's CRC */
    VF_TRY(vf_detect_format(patch, &format, failure));
    vfile *result = vf_open_as(format, s->original, patch, s->overlay_options, failure);
    if (!result)
        return failure->status;
    s->result = vf_opened(result, vf_overlay_identify_original(result, failure));
    return s->result ? VFILE_OK : failure->status;
}

static vfile_status try_extension(search *s, const char *extension, vfile_error *error)
{
    char name[VF_MAX_NAME + SUFFIX_SIZE];
    size_t length = strlen(s->name); /* at most VF_MAX_NAME, since it was found */
    memcpy(name, s->name, length);
    for (unsigned number = 0; !s->result; number++) {
        if (number)
            vf_print(name + length, SUFFIX_SIZE, "_%u.%s", number, extension);
        else
            vf_print(name + length, SUFFIX_SIZE, ".%s", extension);
        vf_found found = vf_fs_find(s->fs, name);
        if (!found.member)
            break;
        vfile_error *reason = &s->choice.reason;
        vfile *patch = vf_fs_open_found(found, &s->patch_options, reason);
        vfile_status status = patch ? try_patch(s, patch, reason) : reason->status;
        vfile_close(patch);
        if (status == VFILE_OK)
            s->choice =
                (vfile_fs_choice){.patch = vf_member_name(&found.layer->catalog, found.member)};
        else if (status != VFILE_ERR_WRONG_ORIGINAL)
            return vf_forward(error, reason);
    }
    return VFILE_OK;
}

static vfile_status try_formats(search *s, vfile_error *error)
{
    vf_report(&s->choice.reason, VFILE_ERR_NOT_FOUND, s->name, "has no patch");
    for (const vf_format *const *format = vf_formats; *format; format++)
        for (size_t i = 0; i < VF_COUNT((*format)->extensions) && (*format)->extensions[i]; i++)
            VF_TRY(try_extension(s, (*format)->extensions[i], error));
    return VFILE_OK;
}

vfile *vfile_fs_open(const vfile_fs *fs, const char *name, vfile_fs_choice *choice,
                     vfile_error *error)
{
    if (!fs || !name)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    /* Any of the three handles may inflate, and together they must keep to the budget. */
    search s = {fs, vf_name_bare(name), NULL, fs->options, fs->options, NULL, {0}};
    s.overlay_options.cache_bytes /= 2;
    s.patch_options.cache_bytes /= 8;
    vfile_options original_options = fs->options;
    original_options.cache_bytes -= s.overlay_options.cache_bytes + s.patch_options.cache_bytes;
    s.original = vf_fs_open_named(fs, name, &original_options, error);
    if (!s.original)
        return NULL;

    vfile_status status = try_formats(&s, error);
    if (choice)
        *choice = s.choice;
    if (!s.result)
        return vf_opened(s.original, status);
    vfile_close(s.original);
    return s.result;
}

#endif
