/* vfile-mount: shows layers, with their patches applied, as a read-only folder. */
#include "common/cli.h"
#include "common/trust.h"
#include "platform/write/root.h"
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
    "MOUNTPOINT may be the game's own folder. Updates may come in any order, and\n"
    "those that are installed already are passed over.\n"
    "\n"
    "  --patch       show one file with each patch applied in turn: under ORIGINAL's\n"
    "                name if MOUNTPOINT is a folder, or in its place if it is a file\n"
    "  --soft-patch  find patches as emulators do (game.ips, game.ips1 and so on\n"
    "                for game.sfc), and hide them\n"
    "  --member NAME, --header skip|add\n"
    "                with --patch: choose in an archive, or mend a header, as in patchr\n"
    "  --key FILE    take only updates and patches that this public key has signed;\n"
    "                may be repeated\n"
    "  --force       serve a file that no update changes as it is, even if it was\n"
    "                edited; with --patch, apply a patch that does not fit\n"
    "  --keep-modes  show the right to write, as fuse-overlayfs on top needs it\n"
    "  --size-limit BYTES\n"
    "                raise or lower the guard against huge results (256 MiB)\n"
    "  --player N    take player N's patch from a ZPFZ archive\n"
    "  -f            stay in the foreground, and log to standard error, not to syslog\n"
    "  -o OPTIONS    pass mount options, such as allow_other, to FUSE\n"
    "  -h, --help    show this help\n"
    "  --version     show the version\n";

enum {
    PATCH = 256,
    SOFT_PATCH,
    MEMBER,
    HEADER,
    PLAYER,
    KEY,
    FORCE,
    KEEP_MODES,
    SIZE_LIMIT
};

typedef struct request {
    bool is_single;
    bool is_in_front;
    bool is_forced;
    bool keeps_modes;
    fitting_request inputs; /* its options are also the layers' */
    struct fuse_args arguments;
} request;

/* With default_permissions, the kernel enforces the modes that it is told. */
#define MOUNT_OPTIONS "-oro,default_permissions,fsname=vfile,subtype=vfile"

/* Every file that any program holds open through the mount takes descriptors of this one. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    (void)setrlimit(RLIMIT_NOFILE, &limit);
}

static vfile_status stop_at_entry(void *context, const char *name, const vf_os_info *info)
{
    (void)context, (void)name, (void)info;
    return VFILE_ERR_CANCELLED;
}

/* A layer's files under the mount point would be asked for through the mount itself. */
static bool hides_part_of_a_layer(const char *mount_point, char **layers, int count)
{
    bool is_denied;
    for (int i = 0; i < count; i++)
        if (vf_os_lies_in(mount_point, layers[i]) &&
            vf_os_list(mount_point, stop_at_entry, NULL, &is_denied, NULL) != VFILE_OK)
            return !cli_fail("%s: a mount point inside the layer %s must be empty", mount_point,
                             layers[i]);
    return false;
}

/* The mount point follows the `count` paths. */
static bool load(view *v, request *r, char **paths, int count, char mount_point[PATH_MAX])
{
    struct stat info;
    if (!realpath(paths[count], mount_point) || stat(mount_point, &info) != 0)
        return cli_fail_errno(paths[count]);
    v->keeps_modes = r->keeps_modes;
    if (r->is_single) {
        r->inputs.original_path = paths[0];
        r->inputs.patch_paths = paths + 1;
        r->inputs.patch_count = (size_t)count - 1;
        r->inputs.options.cache_bytes /= r->inputs.patch_count;
        return view_load_patched(v, &r->inputs, S_ISDIR(info.st_mode), r->is_forced);
    }
    if (S_ISDIR(info.st_mode)) {
        /* This mount, or an overlay of it, may cover a layer's path. Asking there would hang. */
        r->inputs.options.flags |= VFILE_FS_HOLD_FOLDERS;
        if (r->is_forced)
            r->inputs.options.flags |= VFILE_FS_KEEP_EDITS | VFILE_ANY_ORIGINAL;
        return !hides_part_of_a_layer(mount_point, paths, count) &&
               view_load_layers(v, paths, count, r->inputs.keys, &r->inputs.options);
    }
    /* With keys, nothing may look into a file that has not been verified. */
    if (!r->inputs.keys &&
        (is_file_and_patches(paths, count) || is_file_and_patches(paths, count + 1)))
        return advise_patch_option(paths, count);
    return cli_fail("%s: the mount point is not a folder", paths[count]);
}

static bool add_argument(request *r, const char *text)
{
    return fuse_opt_add_arg(&r->arguments, text) == 0 || cli_fail("out of memory");
}

static bool take_option(request *r, int option)
{
    const char *value = optarg;
    switch (option) {
    case KEY:
        return trust_add_key(&r->inputs.keys, optarg);
    case SIZE_LIMIT:
        return cli_parse_number(&value, '\0', &r->inputs.options.size_limit) ||
               cli_fail("--size-limit takes a number of bytes, not '%s'", optarg);
    case 'o':
        return add_argument(r, "-o") && add_argument(r, optarg);
    case PLAYER:
        return cli_parse_player(optarg, &r->inputs.options);
    case HEADER:
        r->inputs.header = strcmp(optarg, "skip") == 0 ? HEADER_SKIP : HEADER_ADD;
        return r->inputs.header == HEADER_SKIP || strcmp(optarg, "add") == 0 ||
               cli_fail("--header takes skip or add, not '%s'", optarg);
    case MEMBER:
        r->inputs.member_names[r->inputs.member_name_count++] = optarg;
        return true;
    default:
        r->is_in_front |= option == 'f';
        r->is_forced |= option == FORCE;
        r->keeps_modes |= option == KEEP_MODES;
        r->is_single |= option == PATCH;
        r->inputs.options.flags |= option == SOFT_PATCH ? VFILE_FS_SOFT_PATCH : 0;
        return true;
    }
}

static bool parse_arguments(request *r, int argc, char **argv)
{
    static const struct option options[] = {
        {"patch", no_argument, NULL, PATCH},
        {"soft-patch", no_argument, NULL, SOFT_PATCH},
        {"member", required_argument, NULL, MEMBER},
        {"header", required_argument, NULL, HEADER},
        {"player", required_argument, NULL, PLAYER},
        {"key", required_argument, NULL, KEY},
        {"force", no_argument, NULL, FORCE},
        {"keep-modes", no_argument, NULL, KEEP_MODES},
        {"size-limit", required_argument, NULL, SIZE_LIMIT},
        {"s", no_argument, NULL, SOFT_PATCH}, /* an abbreviation that scripts may use */
        CLI_STANDARD_OPTIONS,
    };
    r->inputs.member_names = calloc((size_t)argc, sizeof(char *));
    if (!r->inputs.member_names)
        return cli_fail("out of memory");
    if (!add_argument(r, cli_name) || !add_argument(r, MOUNT_OPTIONS))
        return false;
    for (int option; (option = cli_next_option(argc, argv, "fo:", options)) != -1;)
        if (!take_option(r, option))
            return false;
    if (r->is_single && r->inputs.options.flags & VFILE_FS_SOFT_PATCH)
        return cli_fail("--patch and --soft-patch do not go together");
    if (!r->is_single && (r->inputs.member_name_count || r->inputs.header != HEADER_AS_IS))
        return cli_fail("--member and --header go only with --patch");
    return argc - optind >= (r->is_single ? 3 : 2) || cli_fail_usage();
}

bool cli_main(int argc, char **argv)
{
    request r = {.inputs.options = VFILE_OPTIONS_INIT, .arguments = FUSE_ARGS_INIT(0, NULL)};
    view v = {.lock = PTHREAD_MUTEX_INITIALIZER};
    char mount_point[PATH_MAX];
    int to_parent = -1;
    r.inputs.options.flags = VFILE_CHECK_READS | VFILE_USE_THREADS;
    raise_descriptor_limit();
    bool ok = parse_arguments(&r, argc, argv) && (r.is_in_front || fork_server(&to_parent)) &&
              load(&v, &r, argv + optind, argc - optind - 1, mount_point) &&
              serve(&v, &r.arguments, mount_point, to_parent);
    view_close(&v);
    vfile_keys_close(r.inputs.keys);
    fuse_opt_free_args(&r.arguments);
    free(r.inputs.member_names);
    return ok;
}
