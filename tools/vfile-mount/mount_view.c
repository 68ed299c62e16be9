#include "vfile-mount/mount_view.h"

#include "common/cli.h"
#include "vfile-mount/audit.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static vfile_status ignore_text(void *context, const void *data, size_t size)
{
    (void)context, (void)data, (void)size;
    return VFILE_OK;
}

static vfile_status ignore_change(void *context, const vfile_fs_change *change)
{
    (void)context, (void)change;
    return VFILE_OK;
}

static bool is_patch_for_a_file(vfile *file)
{
    return vfile_describe(file, VFILE_DETAIL_SUMMARY, &(vfile_sink){ignore_text, NULL}, NULL,
                          NULL) == VFILE_OK &&
           vfile_fs_list_changes(file, ignore_change, NULL, NULL, NULL) != VFILE_OK;
}

bool is_file_and_patches(char **paths, int count)
{
    bool is_so = count > 1;
    for (int i = 0; is_so && i < count; i++) {
        vfile *file = vfile_open(paths[i], NULL, NULL);
        is_so = file && (i == 0 || is_patch_for_a_file(file));
        vfile_close(file);
    }
    return is_so;
}

bool advise_patch_option(char **paths, int count)
{
    return cli_fail("%s is a patch for one file, not a layer; use: %s --patch %s %s%s MOUNTPOINT",
                    paths[1], cli_name, paths[0], paths[1], count > 2 ? " ..." : "");
}

bool view_load_layers(view *v, char **paths, int count)
{
    vfile_error error;
    v->fs = vfile_fs_create(&v->options, &error);
    bool ok = v->fs != NULL;
    for (int i = 0; ok && i < count; i++)
        ok = vfile_fs_add(v->fs, paths[i], &error) == VFILE_OK;
    if (ok)
        return audit_patches(v->fs, v->options.flags & VFILE_FS_SOFT_PATCH);
    if (error.status == VFILE_ERR_UNKNOWN_FORMAT && is_file_and_patches(paths, count))
        return advise_patch_option(paths, count);
    return cli_fail("%s", error.message);
}

/* With one file there is time to check it all, and a terminal to say so. */
bool view_load_patched(view *v, char **paths, int count, bool is_in_folder)
{
    vfile_error error;
    struct stat original;
    const char *slash = strrchr(paths[0], '/');
    v->single_name = !is_in_folder ? "" : slash ? slash + 1 : paths[0];
    v->options.cache_bytes /= (size_t)count - 1;
    v->inputs = calloc((size_t)count, sizeof(vfile *));
    if (!v->inputs)
        return cli_fail("out of memory");
    for (; v->input_count < count; v->input_count++)
        if (!(v->inputs[v->input_count] = vfile_open(paths[v->input_count], &v->options, &error)))
            return cli_fail("%s", error.message);
    if (stat(paths[0], &original) != 0)
        return cli_fail_errno(paths[0]);

    vfile *file = view_open(v, v->single_name, NULL, &error);
    bool ok = file && vfile_verify(file, &error) == VFILE_OK;
    if (ok && vfile_warning(file))
        (void)cli_fail("warning: %s: %s", paths[0], vfile_warning(file));
    v->single_info = (vfile_fs_info){.kind = VFILE_FS_FILE,
                                     .mode = original.st_mode & 0777,
                                     .user = original.st_uid,
                                     .group = original.st_gid,
                                     .size = vfile_size(file)};
    vfile_close(file);
    return ok || cli_fail("%s", error.message);
}

void view_close(view *v)
{
    vfile_fs_close(v->fs);
    for (int i = 0; i < v->input_count; i++)
        vfile_close(v->inputs[i]);
    free(v->inputs);
}

vfile *view_open(const view *v, const char *name, vfile_fs_choice *choice, vfile_error *error)
{
    if (v->fs)
        return vfile_fs_open(v->fs, name, choice, error);
    vfile *file = vfile_open_patched(v->inputs[0], v->inputs[1], &v->options, error);
    for (int i = 2; file && i < v->input_count; i++) {
        vfile *beneath = file;
        file = vfile_open_patched(beneath, v->inputs[i], &v->options, error);
        vfile_close(beneath);
    }
    return file;
}

/* Any other failure will be the same when the file is opened, so nothing can be read from it. */
static bool may_pass(vfile_status status)
{
    return status == VFILE_ERR_IO || status == VFILE_ERR_NO_MEMORY || status == VFILE_ERR_NOT_FOUND;
}

/* The kernel follows a link by itself, and would miss a patch that has the link's own name. Such a
 * link is shown as the patched file. */
static vfile_status stat_link(const view *v, const char *name, vfile_fs_info *info,
                              vfile_error *error)
{
    vfile_fs_choice choice = {0};
    if (vfile_fs_exists(v->fs, name) != VFILE_FS_FILE)
        return VFILE_OK;
    vfile *file = vfile_fs_open(v->fs, name, &choice, error);
    vfile_status status = file ? VFILE_OK : error->status;
    vfile_close(file);
    if (choice.patch)
        return vfile_fs_stat(v->fs, name, 0, info, error);
    return status == VFILE_ERR_WRONG_ORIGINAL ? VFILE_OK : status; /* that is the file's fault */
}

vfile_status view_stat(const view *v, const char *name, vfile_fs_info *info, vfile_error *error)
{
    if (!v->fs) {
        bool is_the_file = strcmp(name, v->single_name) == 0;
        *info = is_the_file ? v->single_info
                            : (vfile_fs_info){.kind = VFILE_FS_FOLDER,
                                              .mode = 0555,
                                              .user = UINT32_MAX,
                                              .group = UINT32_MAX};
        return is_the_file || !*name ? VFILE_OK : VFILE_ERR_NOT_FOUND;
    }
    vfile_status status = vfile_fs_stat(v->fs, name, VFILE_FS_LINKS, info, error);
    if (status == VFILE_OK && info->kind == VFILE_FS_LINK)
        status = stat_link(v, name, info, error);
    if (status == VFILE_ERR_NOT_FOUND && vfile_fs_exists(v->fs, name) != VFILE_FS_MISSING)
        return VFILE_ERR_IO; /* it, or its patch, has gone from the disk since it was listed */
    /* A file whose patch is corrupt still shows, at its original's size, and fails when opened. */
    if (status != VFILE_OK && !may_pass(status))
        status = vfile_fs_stat(v->fs, name, VFILE_FS_UNPATCHED, info, error);
    return status;
}

vfile_status view_list(const view *v, const char *folder, vfile_fs_visitor *visit, void *context,
                       vfile_error *error)
{
    return v->fs ? vfile_fs_list(v->fs, folder, VFILE_FS_LINKS, visit, context, error)
                 : visit(context, v->single_name, VFILE_FS_FILE);
}
