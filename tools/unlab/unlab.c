/* unlab: lists or unpacks a LAB archive. */
#include "common/cli.h"
#include "common/output.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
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
    vfile_fs *fs;
    int target; /* the folder */
    bool has_failed;
} unpacking;

static vfile_status print_name(void *context, const char *name, vfile_fs_kind kind)
{
    (void)context, (void)kind;
    cli_print_line(stdout, "%s", name);
    return VFILE_OK;
}

static bool stays_inside(const char *name)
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

/* Goes down into a folder, making it if need be, and never through a link. */
static bool enter(const char *folder)
{
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return false;
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
    if (descriptor < 0)
        return false;
    bool has_entered = fchdir(descriptor) == 0;
    (void)close(descriptor);
    return has_entered;
}

static bool unpack(const unpacking *u, const char *name)
{
    char path[PATH_MAX];
    if (!stays_inside(name) || strlen(name) >= sizeof path)
        return cli_fail("%s: skipped '%s', which is no name inside the target folder",
                        u->archive_path, name);
    for (size_t i = 0; i <= strlen(name); i++)
        path[i] = (char)tolower((unsigned char)name[i]);
    cli_print_line(stdout, "Extracting file %s", path);

    char *rest = path;
    if (fchdir(u->target) != 0)
        return cli_fail_errno("the target folder");
    for (char *slash; (slash = strchr(rest, '/')) != NULL; rest = slash + 1) {
        *slash = '\0';
        if (!enter(rest))
            return errno == ENOTDIR || errno == ELOOP
                       ? cli_fail("%s: is a link or a file, not a folder; skipped '%s'", path, name)
                       : cli_fail_errno(path);
        *slash = '/';
    }
    vfile_error error;
    vfile *file = vfile_fs_open_unpatched(u->fs, name, &error);
    bool ok = output_close(output_open_exactly(rest) && output_copy(file, &error));
    vfile_close(file);
    return ok;
}

static vfile_status visit_to_unpack(void *context, const char *name, vfile_fs_kind kind)
{
    unpacking *u = context;
    (void)kind;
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
    (void)mkdir(directory, 0777); /* if it matters, opening will fail */
    u->target = open(directory, O_RDONLY | O_DIRECTORY);
    return u->target >= 0 || cli_fail_errno(directory);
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
              (vfile_fs_list(u.fs, "", VFILE_FS_RECURSIVE,
                             only_lists ? print_name : visit_to_unpack, &u, &error) == VFILE_OK ||
               cli_fail("%s", error.message));
    vfile_fs_close(u.fs);
    return ok && !u.has_failed;
}
