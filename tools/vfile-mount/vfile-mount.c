/* vfile-mount: shows layers, with their patches applied, as a read-only folder. */
#include "common/cli.h"
#include "vfile-mount/server.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

const char cli_name[] = "vfile-mount";
const char cli_help[] =
    "usage: vfile-mount [-f] LAYER... MOUNTPOINT\n"
    "       vfile-mount [-f] --patch ORIGINAL PATCH... MOUNTPOINT\n"
    "\n"
    "Shows directories, LAB archives, ZIP archives and updates as one read-only\n"
    "folder, later layers over earlier ones, with each file's patch applied. It\n"
    "returns once the folder is mounted; 'fusermount3 -u MOUNTPOINT' ends it.\n"
    "\n"
    "  --patch       show one file with each patch applied in turn: under ORIGINAL's\n"
    "                name if MOUNTPOINT is a folder, or in its place if it is a file\n"
    "  --soft-patch  find patches as emulators do (game.ips, game.ips1 and so on\n"
    "                for game.sfc), and hide them\n"
    "  --player N    take player N's patch from a ZPFZ archive\n"
    "  -f            stay in the foreground, and log to standard error, not to syslog\n"
    "  -o OPTIONS    pass mount options, such as allow_other, to FUSE\n"
    "  -h, --help    show this help\n"
    "  --version     show the version\n";

enum {
    PATCH = 256,
    SOFT_PATCH,
    PLAYER
};

/* With default_permissions, the kernel enforces the modes that it is told. */
#define MOUNT_OPTIONS "-oro,default_permissions,fsname=vfile,subtype=vfile"

/* Files are opened on demand, so a layer under the mount point would be asked for through it. */
static bool covers_a_layer(const char *mount_point, char **layers, int count)
{
    size_t length = strlen(mount_point);
    for (int i = 0; i < count; i++) {
        char real[PATH_MAX];
        struct stat info;
        if (realpath(layers[i], real) && stat(real, &info) == 0 && S_ISDIR(info.st_mode) &&
            strncmp(real, mount_point, length) == 0 && (!real[length] || real[length] == '/'))
            return !cli_fail("%s: a directory layer cannot lie at or under the mount point",
                             layers[i]);
    }
    return false;
}

/* Every file that any program holds open through the mount takes descriptors of this one. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    (void)setrlimit(RLIMIT_NOFILE, &limit);
}

/* The mount point follows the `count` paths. */
static bool load(view *v, char **paths, int count, bool is_single, char mount_point[PATH_MAX])
{
    struct stat info;
    if (!realpath(paths[count], mount_point) || stat(mount_point, &info) != 0)
        return cli_fail_errno(paths[count]);
    if (is_single)
        return view_load_patched(v, paths, count, S_ISDIR(info.st_mode));
    if (S_ISDIR(info.st_mode))
        return !covers_a_layer(mount_point, paths, count) && view_load_layers(v, paths, count);
    if (is_file_and_patches(paths, count) || is_file_and_patches(paths, count + 1))
        return advise_patch_option(paths, count);
    return cli_fail("%s: the mount point is not a folder", paths[count]);
}

static bool run(view *v, struct fuse_args *arguments, int argc, char **argv)
{
    static const struct option options[] = {{"patch", no_argument, NULL, PATCH},
                                            {"soft-patch", no_argument, NULL, SOFT_PATCH},
                                            {"player", required_argument, NULL, PLAYER},
                                            CLI_STANDARD_OPTIONS};
    bool is_single = false;
    bool is_in_front = false;
    bool has_memory = fuse_opt_add_arg(arguments, cli_name) == 0 &&
                      fuse_opt_add_arg(arguments, MOUNT_OPTIONS) == 0;
    for (int option; (option = cli_next_option(argc, argv, "fo:", options)) != -1;) {
        is_single |= option == PATCH;
        is_in_front |= option == 'f';
        if (option == SOFT_PATCH)
            v->options.flags |= VFILE_FS_SOFT_PATCH;
        if (option == 'o')
            has_memory &=
                fuse_opt_add_arg(arguments, "-o") == 0 && fuse_opt_add_arg(arguments, optarg) == 0;
        if (option == PLAYER && !cli_parse_player(optarg, &v->options))
            return false;
    }
    int count = argc - optind - 1;
    if (count < (is_single ? 2 : 1))
        return cli_fail_usage();
    if (is_single && v->options.flags & VFILE_FS_SOFT_PATCH)
        return cli_fail("--patch and --soft-patch do not go together");
    if (!has_memory)
        return cli_fail("out of memory");

    char mount_point[PATH_MAX];
    raise_descriptor_limit();
    return load(v, argv + optind, count, is_single, mount_point) &&
           serve(v, arguments, mount_point, is_in_front);
}

bool cli_main(int argc, char **argv)
{
    view v = {.options = VFILE_OPTIONS_INIT};
    struct fuse_args arguments = FUSE_ARGS_INIT(0, NULL);
    v.options.flags = VFILE_CHECK_READS;
    bool ok = run(&v, &arguments, argc, argv);
    fuse_opt_free_args(&arguments);
    view_close(&v);
    return ok;
}
