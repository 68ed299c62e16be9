/* diffr: makes a patch from two files, or an update from two folders. */
#include "common/cli.h"
#include "common/fitting/recognise.h"
#include "common/output.h"
#include "common/progress.h"
#include "diffr/diff_folders.h"
#include "diffr/diffr_request.h"
#include "platform/process/destination.h"
#include "platform/process/process.h"
#include "platform/write/root.h"

#include <stdlib.h>

#define LARGEST_MAPPED_FOR_VFP ((uint64_t)192 << 20) /* a segment of the VFP writer */

const char cli_name[] = "diffr";

/* With another tool's order in mind, a user may put the patch first or second, and a file of their
 * own last. Returns which of the two it is, or -1. */
static int misplaced_patch(const diffr_request *r)
{
    if (vf_destination_shares_stream(r->paths[2], stdout) ||
        !vf_is_same_storage(r->paths[2], r->paths[2]))
        return -1; /* no file is replaced */
    vfile *last = vfile_open(r->paths[2], NULL, NULL);
    bool has_bytes = vfile_size(last) > 0;
    vfile_close(last);
    bool is_second = has_bytes && is_patch_at(r->paths[1]);
    return has_bytes && is_patch_at(r->paths[0]) != is_second && !is_patch_at(r->paths[2])
               ? is_second
               : -1;
}

static bool refuse_mistakes(const diffr_request *r)
{
    char *const *paths = r->paths;
    if (vf_destination_is_terminal(paths[2]))
        return !cli_fail(
            "a patch is binary, and is not written to a terminal; name a file: diffr %s "
            "%s PATCH",
            paths[0], paths[1]);
    for (size_t i = 0; r->is_between_folders && i < 2; i++)
        if (!vf_destination_shares_stream(paths[2], stdout) && vf_os_lies_in(paths[2], paths[i]))
            return !cli_fail(
                "%s: is one of the files in %s; write the update elsewhere (or use --force)",
                paths[2], paths[i]);
    int patch = misplaced_patch(r);
    return patch >= 0 &&
           !cli_fail("%s is a patch, and %s would be replaced by one; you probably meant 'diffr "
                     "%s %s %s'; --force goes ahead as typed",
                     paths[patch], paths[2], paths[1 - patch], paths[2], paths[patch]);
}

static bool open_output(const diffr_request *r)
{
    char *const *paths = r->paths;
    for (size_t i = 0; i < 2; i++)
        if (vf_is_same_storage(paths[2], paths[i]) || vf_destination_overwrites(paths[2], paths[i]))
            return cli_fail("%s: the patch would overwrite one of its inputs", paths[2]);
    if (!r->is_forced && refuse_mistakes(r))
        return false;
    if (r->misleading_extension && !vf_destination_shares_stream(paths[2], stderr))
        cli_note("warning: %s will be a PatchR patch, whatever its name; %s%s", paths[2],
                 *r->misleading_extension ? "for that format, add --format "
                                          : "diffr cannot write that format",
                 r->misleading_extension);
    progress_start();
    return output_open(paths[2]);
}

static bool report(const diffr_request *r, vfile_status status, const vfile_error *error)
{
    return status == VFILE_OK || (!output_has_failed() && cli_fail("%s to %s: %s", r->paths[0],
                                                                   r->paths[1], error->message));
}

/* The pages of a mapped file count as our memory, so VFP, which reads a piece at a time, maps only
 * what it would take whole. */
static vfile *open_input(const diffr_request *r, const char *path, vfile_error *error)
{
    vfile_options reading = VFILE_OPTIONS_INIT;
    reading.flags = VFILE_MAP_FILES;
    vfile *file = vfile_open(path, &reading, error);
    if (r->options.format < VFILE_DIFF_VFP || vfile_size(file) <= LARGEST_MAPPED_FOR_VFP)
        return file;
    vfile_close(file);
    return vfile_open(path, NULL, error);
}

static bool diff_files(const diffr_request *r, const vfile_sink *sink)
{
    vfile_error error;
    vfile *old = open_input(r, r->paths[0], &error);
    vfile *new = old ? open_input(r, r->paths[1], &error) : NULL;
    bool ok =
        new ? open_output(r) && report(r, vfile_diff(old, new, sink, &r->options, &error), &error)
            : cli_fail("%s", error.message);
    vfile_close(old);
    vfile_close(new);
    return ok;
}

/* The folders are listed before the output exists, in case it lies in one of them. */
static bool diff_folders(const diffr_request *r, const vfile_sink *sink)
{
    vfile_error error;
    vfile_fs *sides[2] = {NULL, NULL};
    bool ok = open_folders(r->paths, r->takes_archives, sides) && open_output(r) &&
              report(r, vfile_diff_folders(sides[0], sides[1], sink, &r->options, &error), &error);
    vfile_fs_close(sides[0]);
    vfile_fs_close(sides[1]);
    return ok;
}

bool cli_main(int argc, char **argv)
{
    diffr_request r = {.options = VFILE_DIFF_OPTIONS_INIT};
    vfile_sink sink = {output_write, NULL};
    r.options.progress = progress_report;
    bool ok = diffr_parse_arguments(&r, argc, argv);
    int suggests_vfp2 = false;
    if (ok) {
        if (vf_process_is_watched() && !vf_destination_shares_stream(r.paths[2], stderr))
            r.options.suggests_vfp2 = &suggests_vfp2;
        output_catch_signals();
        ok = output_close(r.is_between_folders ? diff_folders(&r, &sink) : diff_files(&r, &sink));
    }
    if (ok && suggests_vfp2)
        cli_note("compressed files have changed; --format vfp2 looks inside them and may be much "
                 "smaller, but needs vfile 1.2 to read");
    free(r.patterns);
    return ok;
}
