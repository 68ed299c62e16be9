/* vfile-mount: shows layers, with their patches applied, as a read-only folder. */
#define FUSE_USE_VERSION 31

#include "common/cli.h"

#include <errno.h>
#include <fcntl.h>
#include <fuse.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>
#include <vfile/fs.h>

const char cli_name[] = "vfile-mount";
const char cli_help[] =
    "usage: vfile-mount [-f] LAYER... MOUNTPOINT\n"
    "       vfile-mount [-f] --patch ORIGINAL PATCH MOUNTPOINT\n"
    "\n"
    "Shows directories, LAB archives and ZIP archives as one read-only folder, later\n"
    "layers over earlier ones, with each file's patch applied. It returns once the\n"
    "folder is mounted; 'fusermount3 -u MOUNTPOINT' ends it.\n"
    "\n"
    "  --patch     show one patched file: under ORIGINAL's name if MOUNTPOINT is a\n"
    "              folder, or in its place if it is a file\n"
    "  --player N  take player N's patch from a ZPFZ archive\n"
    "  -f          stay in the foreground, and log to standard error, not to syslog\n"
    "  -o OPTIONS  pass mount options, such as allow_other, to FUSE\n"
    "  -h, --help  show this help\n"
    "  --version   show the version\n";

enum {
    PATCH = 256,
    PLAYER
};

#define CACHE_SECONDS 3600.0 /* layers do not change under a mount */

typedef struct mount {
    vfile_options options;
    vfile_fs *fs;
    /* Instead of `fs`, with --patch. The name is "" when the mount point is the file itself. */
    vfile *original;
    vfile *patch;
    const char *single_name;
    bool is_in_front;
    time_t time;
} mount;

/* The kernel may send reads for one open file to several threads. */
typedef struct open_file {
    vfile *file;
    pthread_mutex_t lock;
} open_file;

static const mount *this_mount(void)
{
    return fuse_get_context()->private_data;
}

static int log_failure(const char *path, const vfile_error *error)
{
    flockfile(stderr);
    if (this_mount()->is_in_front)
        (void)cli_fail("%s: %s", path, error->message);
    else
        syslog(LOG_ERR, "%s", error->message);
    funlockfile(stderr);
    return error->status == VFILE_ERR_NO_MEMORY ? -ENOMEM : -EIO;
}

static vfile_fs_kind kind_of(const mount *m, const char *name)
{
    if (m->fs)
        return vfile_fs_exists(m->fs, name);
    return strcmp(name, m->single_name) == 0 ? VFILE_FS_FILE
           : *name                           ? VFILE_FS_MISSING
                                             : VFILE_FS_FOLDER;
}

static vfile *open_by_name(const mount *m, const char *name, vfile_fs_choice *choice,
                           vfile_error *error)
{
    return m->fs ? vfile_fs_open(m->fs, name, choice, error)
                 : vfile_open_patched(m->original, m->patch, &m->options, error);
}

/* A file whose patch is corrupt still shows, at its original's size, and fails when opened. */
static off_t size_of(const mount *m, const char *name)
{
    vfile *file = open_by_name(m, name, NULL, NULL);
    if (!file && m->fs)
        file = vfile_fs_open_unpatched(m->fs, name, NULL);
    off_t size = (off_t)vfile_size(file);
    vfile_close(file);
    return size;
}

static int on_getattr(const char *path, struct stat *info, struct fuse_file_info *handle)
{
    const mount *m = this_mount();
    vfile_fs_kind kind = kind_of(m, path + 1);
    (void)handle;
    *info = (struct stat){
        .st_mode = S_IFDIR | 0555, .st_nlink = 1, .st_uid = getuid(), .st_gid = getgid()};
    info->st_atime = info->st_mtime = info->st_ctime = m->time;
    if (kind == VFILE_FS_FILE) {
        info->st_mode = S_IFREG | 0444;
        info->st_size = size_of(m, path + 1);
        info->st_blocks = (info->st_size + 511) / 512;
    }
    return kind == VFILE_FS_MISSING ? -ENOENT : 0;
}

typedef struct listing {
    void *buffer;
    fuse_fill_dir_t fill;
} listing;

static vfile_status add_entry(void *context, const char *name, vfile_fs_kind kind)
{
    const listing *l = context;
    struct stat info = {.st_mode = kind == VFILE_FS_FILE ? S_IFREG : S_IFDIR};
    size_t length = strlen(name);
    /* An archive may hold "", "." or "..", or a name that no system takes. */
    if ((length <= 2 && strncmp(name, "..", length) == 0) || length > NAME_MAX)
        return VFILE_OK;
    return l->fill(l->buffer, name, &info, 0, 0) ? VFILE_ERR_NO_MEMORY : VFILE_OK;
}

static int on_readdir(const char *path, void *buffer, fuse_fill_dir_t fill, off_t offset,
                      struct fuse_file_info *handle, enum fuse_readdir_flags flags)
{
    const mount *m = this_mount();
    listing l = {buffer, fill};
    (void)offset, (void)handle, (void)flags;
    if (fill(buffer, ".", NULL, 0, 0) || fill(buffer, "..", NULL, 0, 0))
        return -ENOMEM;
    vfile_status status = m->fs ? vfile_fs_list(m->fs, path + 1, 0, add_entry, &l, NULL)
                                : add_entry(&l, m->single_name, VFILE_FS_FILE);
    return status == VFILE_OK ? 0 : status == VFILE_ERR_NOT_FOUND ? -ENOENT : -ENOMEM;
}

static int on_open(const char *path, struct fuse_file_info *handle)
{
    vfile_error error;
    vfile_fs_choice choice = {0};
    if ((handle->flags & O_ACCMODE) != O_RDONLY)
        return -EROFS;
    vfile *file = open_by_name(this_mount(), path + 1, &choice, &error);
    if (!file)
        return log_failure(path, &error);
    if (choice.reason.status == VFILE_ERR_WRONG_ORIGINAL)
        (void)log_failure(path,
                          &choice.reason); /* it is served unpatched, which is worth knowing */
    open_file *opened = malloc(sizeof *opened);
    if (!opened) {
        vfile_close(file);
        return -ENOMEM;
    }
    opened->file = file;
    (void)pthread_mutex_init(&opened->lock, NULL);
    handle->fh = (uintptr_t)opened;
    return 0;
}

static open_file *file_of(const struct fuse_file_info *handle)
{
    return (open_file *)(uintptr_t)handle->fh; /* NOLINT(performance-no-int-to-ptr): FUSE's way */
}

/* FUSE takes a short read for the end of the file, and so does vfile_read_at() mean it. */
static int on_read(const char *path, char *buffer, size_t size, off_t offset,
                   struct fuse_file_info *handle)
{
    open_file *opened = file_of(handle);
    (void)pthread_mutex_lock(&opened->lock);
    int64_t count = vfile_read_at(opened->file, buffer, size, (uint64_t)offset);
    int result = count < 0 ? log_failure(path, vfile_last_error(opened->file)) : (int)count;
    (void)pthread_mutex_unlock(&opened->lock);
    return result;
}

static int on_release(const char *path, struct fuse_file_info *handle)
{
    open_file *opened = file_of(handle);
    (void)path;
    vfile_close(opened->file);
    (void)pthread_mutex_destroy(&opened->lock);
    free(opened);
    return 0;
}

static void *on_init(struct fuse_conn_info *connection, struct fuse_config *config)
{
    /* Read-ahead that arrives in order keeps a stream on its straight path. */
    connection->want &= ~(unsigned)FUSE_CAP_ASYNC_READ;
    config->entry_timeout = config->attr_timeout = config->negative_timeout = CACHE_SECONDS;
    return fuse_get_context()->private_data;
}

static bool load_layers(mount *m, char **paths, int count)
{
    vfile_error error;
    m->fs = vfile_fs_create(&m->options, &error);
    bool ok = m->fs != NULL;
    for (int i = 0; ok && i < count; i++)
        ok = vfile_fs_add(m->fs, paths[i], &error) == VFILE_OK;
    return ok || cli_fail("%s", error.message);
}

/* With one file there is time to check it all, and a terminal to say so. */
static bool load_patch(mount *m, char **paths, bool is_on_folder)
{
    vfile_error error;
    const char *slash = strrchr(paths[0], '/');
    m->single_name = !is_on_folder ? "" : slash ? slash + 1 : paths[0];
    m->original = vfile_open(paths[0], &m->options, &error);
    m->patch = m->original ? vfile_open(paths[1], &m->options, &error) : NULL;
    vfile *file = m->patch ? open_by_name(m, m->single_name, NULL, &error) : NULL;
    /* Damage further in is left to give EIO where it lies. */
    bool ok = file &&
              (vfile_verify(file, &error) == VFILE_OK || error.status != VFILE_ERR_WRONG_ORIGINAL);
    if (vfile_warning(file))
        (void)cli_fail("warning: %s: %s", paths[0], vfile_warning(file));
    vfile_close(file);
    return ok || cli_fail("%s", error.message);
}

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

static bool serve(mount *m, struct fuse_args *arguments, const char *mount_point)
{
    static const struct fuse_operations operations = {
        .getattr = on_getattr,
        .readdir = on_readdir,
        .open = on_open,
        .read = on_read,
        .release = on_release,
        .init = on_init,
    };
    struct fuse *fuse = fuse_new(arguments, &operations, sizeof operations, m);
    if (!fuse)
        return cli_fail("FUSE refused its options");
    bool is_mounted = fuse_mount(fuse, mount_point) == 0;
    bool ok = is_mounted && fuse_set_signal_handlers(fuse_get_session(fuse)) == 0;
    if (ok) {
        openlog(cli_name, LOG_PID, LOG_USER);
        /* The loop returns a signal's number, or a negated errno. */
        ok = fuse_daemonize(m->is_in_front) == 0 && fuse_loop_mt(fuse, 0) >= 0;
        fuse_remove_signal_handlers(fuse_get_session(fuse));
    }
    if (is_mounted)
        fuse_unmount(fuse);
    fuse_destroy(fuse);
    return ok || cli_fail("%s: cannot be mounted", mount_point);
}

static bool run(mount *m, struct fuse_args *arguments, int argc, char **argv)
{
    static const struct option options[] = {{"patch", no_argument, NULL, PATCH},
                                            {"player", required_argument, NULL, PLAYER},
                                            CLI_STANDARD_OPTIONS};
    bool is_single = false;
    bool has_memory = fuse_opt_add_arg(arguments, cli_name) == 0 &&
                      fuse_opt_add_arg(arguments, "-oro,fsname=vfile,subtype=vfile") == 0;
    for (int option; (option = cli_next_option(argc, argv, "fo:", options)) != -1;) {
        is_single |= option == PATCH;
        m->is_in_front |= option == 'f';
        if (option == 'o')
            has_memory &=
                fuse_opt_add_arg(arguments, "-o") == 0 && fuse_opt_add_arg(arguments, optarg) == 0;
        if (option == PLAYER && !cli_parse_player(optarg, &m->options))
            return false;
    }
    int count = argc - optind - 1;
    if (count < 1 || (is_single && count != 2))
        return cli_fail_usage();
    if (!has_memory)
        return cli_fail("out of memory");

    char mount_point[PATH_MAX];
    struct stat info;
    if (!realpath(argv[argc - 1], mount_point) || stat(mount_point, &info) != 0)
        return cli_fail_errno(argv[argc - 1]);
    if (!is_single && !S_ISDIR(info.st_mode))
        return cli_fail("%s: the mount point is not a folder", argv[argc - 1]);
    bool is_loaded = is_single ? load_patch(m, argv + optind, S_ISDIR(info.st_mode))
                               : !covers_a_layer(mount_point, argv + optind, count) &&
                                     load_layers(m, argv + optind, count);
    return is_loaded && serve(m, arguments, mount_point);
}

bool cli_main(int argc, char **argv)
{
    mount m = {.options = VFILE_OPTIONS_INIT, .time = time(NULL)};
    struct fuse_args arguments = FUSE_ARGS_INIT(0, NULL);
    bool ok = run(&m, &arguments, argc, argv);
    fuse_opt_free_args(&arguments);
    vfile_fs_close(m.fs);
    vfile_close(m.original);
    vfile_close(m.patch);
    return ok;
}
