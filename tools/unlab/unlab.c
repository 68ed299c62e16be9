/* unlab: lists or unpacks a LAB archive. */
#include "common/cli.h"
#include "common/output.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <vfile/fs.h>

const char cli_name[] = "unlab";
const char cli_help[] =
    "usage: unlab [--list] [-C DIR] FILE\n"
    "\n"
    "Unpacks a Grim or EMI LAB archive, with the names in lower case. Nothing is\n"
    "ever written outside the target folder.\n"
    "\n"
    "  --list      only print the names\n"
    "  -C DIR      unpack into DIR, made if missing, not the current folder\n"
    "  -h, --help  show this help\n"
    "  --version   show the version\n";

enum {
    LIST = 256
};

typedef struct unpacking {
    const char *archive_path;
    vf_os_info archive;
    vfile_fs *fs;
    vf_root target;
    char previous[VF_PATH_SIZE]; /* the member before this one, as it is stored */
    bool has_failed;
} unpacking;

static vfile_status print_name(void *context, const char *name, vfile_fs_kind kind)
{
    (void)context, (void)kind;
    cli_print_line(stdout, "%s", name);
    return VFILE_OK;
}

static bool make_parents(unpacking *u, char *path, const char *name)
{
    for (char *slash = path; (slash = strchr(slash, '/')) != NULL; *slash++ = '/') {
        vf_os_info info;
        vfile_error error;
        *slash = '\0';
        if (vf_root_stat(&u->target, path, &info, &error) != VFILE_OK ||
            (info.kind == VF_OS_MISSING &&
             vf_root_make_folder(&u->target, path, 0777, &error) != VFILE_OK))
            return cli_fail("%s", error.message);
        if (info.kind != VF_OS_MISSING && info.kind != VF_OS_FOLDER)
            return cli_fail("%s: is a link or a file, not a folder; skipped '%s'", path, name);
    }
    return true;
}

/* Names come in order of their lower case, so those that would share a file are neighbours. */
static bool may_unpack(unpacking *u, const char *name)
{
    const char *objection = vf_os_objection_to(name);
    if (!vf_os_stays_inside(name) || strlen(name) >= sizeof u->previous)
        return cli_fail("%s: skipped '%s', which is no name inside the target folder",
                        u->archive_path, name);
    if (objection)
        return cli_fail("%s: skipped '%s', which Windows cannot hold: %s", u->archive_path, name,
                        objection);
    if (strcasecmp(name, u->previous) == 0)
        return cli_fail("%s: '%s' and '%s' are one name in lower case, so one of them was skipped",
                        u->archive_path, u->previous, name);
    memcpy(u->previous, name, strlen(name) + 1);
    return true;
}

static bool unpack(unpacking *u, const char *name)
{
    char path[VF_PATH_SIZE];
    if (!may_unpack(u, name))
        return false;
    for (size_t i = 0; i <= strlen(name); i++)
        path[i] = (char)tolower((unsigned char)name[i]);
    cli_print_line(stdout, "Extracting file %s", path);
    if (!make_parents(u, path, name))
        return false;
    vf_os_info info;
    if (vf_root_stat(&u->target, path, &info, NULL) == VFILE_OK && info.kind == VF_OS_FILE &&
        vf_os_is_same(&info, &u->archive))
        return cli_fail("%s: skipped '%s', which would replace the archive itself", u->archive_path,
                        name);
    vfile_error error;
    vfile *file = vfile_fs_open_unpatched(u->fs, path, &error); /* of twins, the one so spelt */
    bool ok = output_close(output_open_inside(&u->target, path) && output_copy(file, &error));
    vfile_close(file);
    return ok;
}

static vfile_status visit_to_unpack(void *context, const char *name, vfile_fs_kind kind)
{
    unpacking *u = context;
    if (kind == VFILE_FS_LINK && vfile_fs_exists(u->fs, name) != VFILE_FS_FILE)
        cli_note("warning: %s: skipped '%s', which is a link to no file in the archive",
                 u->archive_path, name);
    else
        u->has_failed |= !unpack(u, name);
    return VFILE_OK;
}

static bool open_archive(unpacking *u)
{
    vfile_error error;
    vfile *archive = vfile_open(u->archive_path, NULL, &error);
    u->fs = archive ? vfile_fs_create(NULL, &error) : NULL;
    bool ok = u->fs && vfile_fs_add_archive(u->fs, archive, &error) == VFILE_OK;
    vfile_close(archive);
    return ok || cli_fail("%s", error.message);
}

static bool open_target(unpacking *u, const char *directory)
{
    vfile_error error;
    (void)vf_os_make_folder(directory, 0777, NULL); /* if it matters, opening will fail */
    return (vf_os_stat(u->archive_path, &u->archive, &error) == VFILE_OK &&
            vf_root_open(&u->target, directory, &error) == VFILE_OK) ||
           cli_fail("%s", error.message);
}

bool cli_main(int argc, char **argv)
{
    static const struct option options[] = {{"list", no_argument, NULL, LIST},
                                            CLI_STANDARD_OPTIONS};
    const char *directory = ".";
    bool only_lists = false;
    for (int option; (option = cli_next_option(argc, argv, "C:", options)) != -1;) {
        only_lists |= option == LIST;
        directory = option == 'C' ? optarg : directory;
    }
    if (argc - optind != 1)
        return cli_fail_usage();
    output_catch_signals();

    vfile_error error;
    unpacking u = {.archive_path = argv[optind]};
    bool ok = open_archive(&u) && (only_lists || open_target(&u, directory)) &&
              (vfile_fs_list(u.fs, "", VFILE_FS_RECURSIVE | (only_lists ? 0 : VFILE_FS_LINKS),
                             only_lists ? print_name : visit_to_unpack, &u, &error) == VFILE_OK ||
               cli_fail("%s", error.message));
    vf_root_close(&u.target);
    vfile_fs_close(u.fs);
    return ok && !u.has_failed;
}
