#include "vfile-mount/mount_view.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/recognise.h"
#include "platform/file.h"
#include "platform/write/root.h"
#include "vfile-mount/audit.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

bool is_file_and_patches(char **paths, int count)
{
    bool is_so = count > 1;
    for (int i = 0; is_so && i < count; i++) {
        vfile *file = vfile_open(paths[i], NULL, NULL);
        is_so = file &&
                (i == 0 || (input_identity(file).kind != VFILE_KIND_UPDATE && patch_format(file)));
        vfile_close(file);
    }
    return is_so;
}

bool advise_patch_option(char **paths, int count)
{
    char words[2][CLI_WORD_SIZE];
    return cli_fail("%s is a patch for one file, not a layer; use: %s --patch %s %s%s MOUNTPOINT",
                    paths[1], cli_name, cli_quote(words[0], paths[0]),
                    cli_quote(words[1], paths[1]), count > 2 ? " ..." : "");
}

/* Updates that stand side by side on the command line, of which the library picks those it needs.
 */
typedef struct update_set {
    char **paths;
    vfile **files;
    size_t *steps;
    size_t count;
} update_set;

/* Empties the set. */
static vfile_status add_updates(view *v, update_set *set, vfile_error *error)
{
    vfile_fs_route route = {.steps = set->steps};
    vfile_status status =
        set->count ? vfile_fs_add_updates(v->fs, set->files, set->count, &route, error) : VFILE_OK;
    for (size_t i = 0; i < set->count; i++) {
        size_t step = 0;
        while (step < route.step_count && route.steps[step] != i)
            step++;
        if (status == VFILE_OK && step == route.step_count)
            cli_note("%s: passed over: it is installed already, or other updates cover it",
                     set->paths[i]);
        vfile_close(set->files[i]);
    }
    set->count = 0;
    return status;
}

static vfile_status add_layer(view *v, char **path, update_set *set, const vfile_keys *keys,
                              const vfile_options *options, vfile_error *error)
{
    vfile_error refusal = {0};
    vfile *file = keys ? vfile_open_signed_path(*path, keys, options, &refusal)
                       : vfile_open(*path, options, &refusal);
    if (file && input_identity(file).kind == VFILE_KIND_UPDATE) {
        set->paths = set->count ? set->paths : path;
        set->files[set->count++] = file;
        return VFILE_OK;
    }
    vfile_status status = add_updates(v, set, error);
    if (status == VFILE_OK)
        status =
            file ? vfile_fs_add_archive(v->fs, file, error) : vfile_fs_add(v->fs, *path, error);
    else if (!file && !vf_os_is_folder(*path)) /* which may be the step that is missing */
        *error = refusal;
    vfile_close(file);
    return status;
}

static bool add_layers(view *v, char **paths, int count, const vfile_keys *keys,
                       const vfile_options *options, vfile_error *error)
{
    update_set set = {.files = calloc((size_t)count, sizeof(vfile *)),
                      .steps = calloc((size_t)count, sizeof(size_t))};
    vfile_status status = set.files && set.steps ? VFILE_OK : VFILE_ERR_NO_MEMORY;
    if (status != VFILE_OK)
        (void)cli_report(error, status, "out of memory");
    for (int i = 0; status == VFILE_OK && i < count; i++)
        status = add_layer(v, paths + i, &set, keys, options, error);
    if (status == VFILE_OK)
        status = add_updates(v, &set, error);
    while (set.count)
        vfile_close(set.files[--set.count]);
    free(set.files);
    free(set.steps);
    return status == VFILE_OK;
}

bool view_load_layers(view *v, char **paths, int count, const vfile_keys *keys,
                      const vfile_options *options)
{
    vfile_error error;
    v->fs = vfile_fs_create(options, &error);
    if (v->fs && (!keys || vfile_fs_trust(v->fs, keys, &error) == VFILE_OK) &&
        add_layers(v, paths, count, keys, options, &error))
        return audit_patches(v->fs);
    if (error.status == VFILE_ERR_UNKNOWN_FORMAT && !keys && is_file_and_patches(paths, count))
        return advise_patch_option(paths, count);
    return cli_fail("%s%s", error.message, fitting_size_hint(&error));
}

static int64_t read_in_turn(void *context, void *buffer, size_t size, uint64_t offset)
{
    view *v = context;
    (void)pthread_mutex_lock(&v->lock);
    int64_t count = vfile_read_at(v->fit.result, buffer, size, offset);
    (void)pthread_mutex_unlock(&v->lock);
    return count;
}

/* Only files as they lie on the disk can serve many threads at once. */
static bool is_as_given(const fitting *fit)
{
    bool is_so = !fit->is_forced && fitting_input(fit, 0)->layer == fitting_input(fit, 0)->file;
    for (size_t i = 1; i < fit->input_count; i++)
        is_so &= !fitting_input(fit, i)->member;
    return is_so;
}

static bool describe_single(view *v, bool is_in_folder)
{
    const char *path = v->fit.request.original_path;
    const char *member = fitting_input(&v->fit, 0)->member;
    const char *name = member ? member : path;
    const char *slash = strrchr(name, '/');
    struct stat original;
    if ((input_is_standard(path) ? fstat(STDIN_FILENO, &original) : stat(path, &original)) != 0)
        return cli_fail_errno(path);
    v->single_name = !is_in_folder ? "" : slash ? slash + 1 : name;
    v->single_info = (vfile_fs_info){.kind = VFILE_FS_FILE,
                                     .mode = original.st_mode & 0777,
                                     .user = original.st_uid,
                                     .group = original.st_gid,
                                     .modified = time(NULL),
                                     .size = vfile_size(v->fit.result)};
    /* rsync takes a file of the same size and time for the same, and FAT counts in 2 seconds. */
    if (llabs(v->single_info.modified - original.st_mtime) < 2)
        v->single_info.modified = original.st_mtime + 2;
    return !is_in_folder || vf_os_stays_inside(v->single_name) ||
           cli_fail("%s: '%s' cannot be a file's name; mount it on a file", path, name);
}

/* With one file there is time to check it all, and a terminal to say so. */
bool view_load_patched(view *v, const fitting_request *request, bool is_in_folder, bool may_force)
{
    fitting *fit = &v->fit;
    if (!fitting_start(fit, request))
        return fitting_explain(fit);
    if (!fitting_open(fit, 0) && may_force && fit->error.status == VFILE_ERR_WRONG_ORIGINAL &&
        fitting_undecided(fit) == SIZE_MAX)
        (void)fitting_open(fit, VFILE_FIT_FORCE);
    if (!fit->result)
        return fitting_explain(fit);
    fitting_announce(&v->fit);
    if (!describe_single(v, is_in_folder))
        return false;
    if (is_as_given(&v->fit))
        return true;
    vfile_error error;
    v->shared = vfile_open_callbacks(&(vfile_callbacks){read_in_turn, NULL, v}, v->single_info.size,
                                     NULL, &error);
    return v->shared || cli_fail("%s", error.message);
}

void view_close(view *v)
{
    vfile_fs_close(v->fs);
    vfile_close(v->shared);
    fitting_close(&v->fit);
}

vfile *view_open(const view *v, const char *name, vfile_fs_choice *choice, vfile_error *error)
{
    if (v->fs)
        return vfile_fs_open(v->fs, name, choice, error);
    if (v->shared)
        return vfile_open_slice(v->shared, 0, vfile_size(v->shared), NULL, error);
    const vfile_options *options = &v->fit.request.options;
    vfile *file = vfile_open_patched(fitting_input(&v->fit, 0)->file,
                                     fitting_input(&v->fit, 1)->file, options, error);
    for (size_t i = 2; file && i < v->fit.input_count; i++) {
        vfile *beneath = file;
        file = vfile_open_patched(beneath, fitting_input(&v->fit, i)->file, options, error);
        vfile_close(beneath);
    }
    return file;
}

uint64_t view_stamp(const view *v, const vfile *file)
{
    return vfile_fs_stamp(v->shared ? v->fit.result : file);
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
