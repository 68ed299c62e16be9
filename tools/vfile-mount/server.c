#include "vfile-mount/server.h"

#include "common/cli.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <search.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#define CACHE_SECONDS 3600.0 /* layers do not change under a mount */
#define PAGE 4096

/* What the kernel's cache of a name was filled from. There is one for each file that it knows. */
typedef struct cached {
    const char *path; /* follows this struct in memory */
    uint64_t size;    /* that the kernel was last told, or UINT64_MAX */
    uint64_t stamp;   /* 0 if that is not known, or was not all the same */
    bool is_filled;   /* a read under that stamp has come, so the kernel has dropped the rest */
    struct cached *next;
} cached;

typedef struct mount {
    const view *view;
    bool is_in_front;
    time_t time;
    struct fuse *fuse;
    pthread_t waiter;
    pthread_mutex_t lock; /* for the rest */
    void *by_path;        /* a tree for tsearch() */
    cached *all;
    bool has_ended;
    bool has_failed;
} mount;

/* The kernel may send reads for one open file to several threads. */
typedef struct open_file {
    vfile *file;
    pthread_mutex_t lock;
    cached *cached;
    uint64_t stamp;
} open_file;

static mount *this_mount(void)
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

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const cached *)a)->path, ((const cached *)b)->path);
}

/* NULL without memory. */
static cached *find_cached(mount *m, const char *path)
{
    cached **found = tfind(&(cached){.path = path}, &m->by_path, compare_paths);
    if (found)
        return *found;
    size_t size = strlen(path) + 1;
    cached *added = malloc(sizeof *added + size);
    if (!added)
        return NULL;
    *added = (cached){.path = memcpy(added + 1, path, size), .size = UINT64_MAX, .next = m->all};
    m->all = added;
    return tsearch(added, &m->by_path, compare_paths) ? added : NULL;
}

static void note_size(const char *path, uint64_t size)
{
    mount *m = this_mount();
    (void)pthread_mutex_lock(&m->lock);
    cached *c = find_cached(m, path);
    if (c)
        c->size = size;
    (void)pthread_mutex_unlock(&m->lock);
}

static bool has_known_size(const char *path, uint64_t size)
{
    mount *m = this_mount();
    (void)pthread_mutex_lock(&m->lock);
    const cached *c = find_cached(m, path);
    bool is_so = !c || c->size == UINT64_MAX || c->size == size;
    (void)pthread_mutex_unlock(&m->lock);
    return is_so;
}

static mode_t type_of(vfile_fs_kind kind)
{
    return kind == VFILE_FS_FOLDER ? S_IFDIR : kind == VFILE_FS_LINK ? S_IFLNK : S_IFREG;
}

/* The kernel keeps an answer or "no such file" for an hour, but asks again after any other error.
 */
static int look_up(const char *path, vfile_fs_info *info)
{
    vfile_error error;
    vfile_status status = view_stat(this_mount()->view, path + 1, info, &error);
    return status == VFILE_OK              ? 0
           : status == VFILE_ERR_NOT_FOUND ? -ENOENT
                                           : log_failure(path, &error);
}

static int on_getattr(const char *path, struct stat *status, struct fuse_file_info *handle)
{
    vfile_fs_info info;
    (void)handle;
    int result = look_up(path, &info);
    if (result != 0)
        return result;
    if (info.kind == VFILE_FS_FILE)
        note_size(path, info.size);
    uint32_t shown = this_mount()->view->keeps_modes ? 07777 : 07555;
    *status = (struct stat){.st_mode = type_of(info.kind) |
                                       (info.kind == VFILE_FS_LINK ? 0777 : info.mode & shown),
                            .st_nlink = 1,
                            .st_uid = info.user == UINT32_MAX ? getuid() : info.user,
                            .st_gid = info.group == UINT32_MAX ? getgid() : info.group,
                            .st_size = (off_t)info.size,
                            .st_blocks = (blkcnt_t)((info.size + 511) / 512)};
    status->st_atime = status->st_mtime = status->st_ctime =
        info.modified ? (time_t)info.modified : this_mount()->time;
    return 0;
}

static int on_readlink(const char *path, char *buffer, size_t size)
{
    vfile_fs_info info;
    int result = look_up(path, &info);
    if (result != 0 || info.kind != VFILE_FS_LINK)
        return result ? result : -EINVAL;
    return (size_t)snprintf(buffer, size, "%s", info.target) < size ? 0 : -ENAMETOOLONG;
}

typedef struct listing {
    void *buffer;
    fuse_fill_dir_t fill;
} listing;

static vfile_status add_entry(void *context, const char *name, vfile_fs_kind kind)
{
    const listing *l = context;
    /* A link may be shown as its file, so its type is left for stat() to tell. */
    struct stat info = {.st_mode = kind == VFILE_FS_LINK ? 0 : type_of(kind)};
    size_t length = strlen(name);
    /* An archive may hold "", "." or "..", or a name that no system takes. */
    if ((length <= 2 && strncmp(name, "..", length) == 0) || length > NAME_MAX)
        return VFILE_OK;
    return l->fill(l->buffer, name, &info, 0, 0) ? VFILE_ERR_NO_MEMORY : VFILE_OK;
}

static int on_readdir(const char *path, void *buffer, fuse_fill_dir_t fill, off_t offset,
                      struct fuse_file_info *handle, enum fuse_readdir_flags flags)
{
    vfile_error error = {.message = "out of memory"};
    listing l = {buffer, fill};
    (void)offset, (void)handle, (void)flags;
    if (fill(buffer, ".", NULL, 0, 0) || fill(buffer, "..", NULL, 0, 0))
        return -ENOMEM;
    error.status = view_list(this_mount()->view, path + 1, add_entry, &l, &error);
    return error.status == VFILE_OK ? 0 : log_failure(path, &error);
}

/* Tells whether the kernel may keep what it has of the file. If not, it drops that now. */
static bool adopt_cache(open_file *opened, const char *path)
{
    mount *m = this_mount();
    opened->stamp = view_stamp(m->view, opened->file);
    (void)pthread_mutex_lock(&m->lock);
    cached *c = opened->cached = find_cached(m, path);
    bool is_same = c && c->is_filled && c->stamp && c->stamp == opened->stamp;
    if (c) {
        c->stamp = opened->stamp;
        c->is_filled = is_same;
    }
    (void)pthread_mutex_unlock(&m->lock);
    return is_same;
}

/* A handle from before the file changed still fills the one cache that its name has. */
static void note_read(const open_file *opened)
{
    mount *m = this_mount();
    cached *c = opened->cached;
    (void)pthread_mutex_lock(&m->lock);
    if (c) {
        c->stamp = c->stamp == opened->stamp ? c->stamp : 0;
        c->is_filled = true;
    }
    (void)pthread_mutex_unlock(&m->lock);
}

static int on_open(const char *path, struct fuse_file_info *handle)
{
    vfile_error error;
    vfile_fs_choice choice = {0};
    if ((handle->flags & O_ACCMODE) != O_RDONLY)
        return -EROFS;
    vfile *file = view_open(this_mount()->view, path + 1, &choice, &error);
    if (!file)
        return log_failure(path, &error);
    /* The kernel would cut reads to the size that it knows. ESTALE makes it ask for that again. */
    if (!has_known_size(path, vfile_size(file))) {
        vfile_close(file);
        return -ESTALE;
    }
    if (choice.reason.status == VFILE_ERR_WRONG_ORIGINAL) /* it is served unpatched */
        (void)log_failure(path, &choice.reason);
    open_file *opened = malloc(sizeof *opened);
    if (!opened) {
        vfile_close(file);
        return -ENOMEM;
    }
    opened->file = file;
    (void)pthread_mutex_init(&opened->lock, NULL);
    handle->fh = (uintptr_t)opened;
    handle->keep_cache = adopt_cache(opened, path);
    return 0;
}

static open_file *file_of(const struct fuse_file_info *handle)
{
    return (open_file *)(uintptr_t)handle->fh; /* NOLINT(performance-no-int-to-ptr): FUSE's way */
}

/* FUSE takes a short read for the end of the file, and so does vfile_read_at() mean it. The buffer
 * is ours, since on some processors the system copies several times slower to one from malloc(). */
static int on_read(const char *path, struct fuse_bufvec **reply, size_t size, off_t offset,
                   struct fuse_file_info *handle)
{
    open_file *opened = file_of(handle);
    struct fuse_bufvec *vector = *reply = malloc(sizeof *vector);
    if (!vector)
        return -ENOMEM;
    *vector = FUSE_BUFVEC_INIT(0);
    if (posix_memalign(&vector->buf[0].mem, PAGE, size) != 0)
        return -ENOMEM;
    (void)pthread_mutex_lock(&opened->lock);
    int64_t count = vfile_read_at(opened->file, vector->buf[0].mem, size, (uint64_t)offset);
    int result = count < 0 ? log_failure(path, vfile_last_error(opened->file)) : 0;
    (void)pthread_mutex_unlock(&opened->lock);
    note_read(opened);
    vector->buf[0].size = count < 0 ? 0 : (size_t)count;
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

static void *answer_requests(void *context)
{
    mount *m = context;
    int result = fuse_loop_mt(m->fuse, 0);
    (void)pthread_mutex_lock(&m->lock);
    m->has_ended = true;
    m->has_failed = result < 0;
    (void)pthread_mutex_unlock(&m->lock);
    /* NOLINTNEXTLINE(bugprone-bad-signal-to-kill-thread): it is blocked, and only ends sigwait() */
    (void)pthread_kill(m->waiter, SIGTERM);
    return NULL;
}

/* FUSE's own handlers wait for every request in hand, and one may be checking a large file. Here a
 * signal unmounts and exits at once, as there is nothing to save. */
static bool answer_until_ended(mount *m, const sigset_t *signals)
{
    pthread_t loop;
    int number;
    m->waiter = pthread_self();
    if (pthread_create(&loop, NULL, answer_requests, m) != 0)
        return false;
    (void)sigwait(signals, &number);
    (void)pthread_mutex_lock(&m->lock);
    if (!m->has_ended) {
        fuse_exit(m->fuse);
        fuse_unmount(m->fuse);
        _exit(EXIT_SUCCESS);
    }
    (void)pthread_mutex_unlock(&m->lock);
    return pthread_join(loop, NULL) == 0 && !m->has_failed;
}

/* Blocks the signals that end a mount. nohup and shells ignore some, and those stay ignored. */
static sigset_t block_signals(void)
{
    static const int optional[] = {SIGINT, SIGHUP};
    sigset_t signals;
    (void)sigemptyset(&signals);
    (void)sigaddset(&signals, SIGTERM);
    for (size_t i = 0; i < CLI_COUNT(optional); i++) {
        struct sigaction action;
        if (sigaction(optional[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            (void)sigaddset(&signals, optional[i]);
    }
    (void)pthread_sigmask(SIG_BLOCK, &signals, NULL);
    (void)signal(SIGPIPE, SIG_IGN);
    return signals;
}

static void forget_cached(mount *m)
{
    while (m->all) {
        cached *first = m->all;
        m->all = first->next;
        (void)tdelete(first, &m->by_path, compare_paths);
        free(first);
    }
}

/* By default glibc maps and unmaps an aligned buffer of 128 KiB for every read, and the page faults
 * double the time. FUSE asks for at most 1 MiB at once. */
static void keep_buffers_on_the_heap(void)
{
#ifdef __GLIBC__
    (void)mallopt(M_MMAP_THRESHOLD, 2 << 20);
    (void)mallopt(M_TRIM_THRESHOLD, 4 << 20);
#endif
}

bool fork_server(int *to_parent)
{
    int ends[2];
    pid_t child = pipe(ends) == 0 ? fork() : -1;
    if (child < 0)
        return cli_fail_errno("starting the server");
    (void)close(ends[child ? 1 : 0]);
    if (child == 0) {
        *to_parent = ends[1];
        return fcntl(*to_parent, F_SETFD, FD_CLOEXEC) == 0; /* FUSE runs fusermount3 */
    }
    char mounted;
    int status;
    if (read(ends[0], &mounted, 1) == 1)
        _exit(EXIT_SUCCESS);
    if (waitpid(child, &status, 0) == child && WIFSIGNALED(status))
        (void)cli_fail("the server was ended by signal %d", WTERMSIG(status));
    _exit(EXIT_FAILURE);
}

/* Leaves the terminal, and lets the parent return. */
static bool detach(int to_parent)
{
    int nowhere = open("/dev/null", O_RDWR);
    bool ok = nowhere >= 0 && setsid() >= 0;
    for (int stream = STDIN_FILENO; ok && stream <= STDERR_FILENO; stream++)
        ok = dup2(nowhere, stream) >= 0;
    if (nowhere > STDERR_FILENO)
        (void)close(nowhere);
    return ok && write(to_parent, "", 1) == 1 && close(to_parent) == 0;
}

bool serve(const view *v, struct fuse_args *arguments, const char *mount_point, int to_parent)
{
    static const struct fuse_operations operations = {
        .getattr = on_getattr,
        .readlink = on_readlink,
        .readdir = on_readdir,
        .open = on_open,
        .read_buf = on_read,
        .release = on_release,
        .init = on_init,
    };
    bool is_in_front = to_parent < 0;
    mount m = {v, is_in_front, time(NULL), .lock = PTHREAD_MUTEX_INITIALIZER};
    m.fuse = fuse_new(arguments, &operations, sizeof operations, &m);
    if (!m.fuse)
        return cli_fail("FUSE refused its options");
    keep_buffers_on_the_heap();
    sigset_t signals = block_signals();
    bool ok = fuse_mount(m.fuse, mount_point) == 0;
    if (ok) {
        openlog(cli_name, LOG_PID, LOG_USER);
        ok = chdir("/") == 0 && (is_in_front || detach(to_parent)) &&
             answer_until_ended(&m, &signals);
        fuse_unmount(m.fuse);
    }
    fuse_destroy(m.fuse);
    forget_cached(&m);
    return ok || cli_fail("%s: cannot be mounted", mount_point);
}
