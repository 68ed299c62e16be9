#include "core/build_options.h"

#include "platform/process/destination.h"

#include "platform/system.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/sysmacros.h>
#endif

#define MOST_LINKS 40 /* as many as Linux follows */

typedef struct destination {
    vf_destination_kind kind;
    int descriptor;
    struct stat info;    /* unless it is new */
    char path[PATH_MAX]; /* with the links at its end followed */
} destination;

/* Puts `name` in the folder of `beside`, or as it is if it is absolute. */
static bool place_beside(char out[PATH_MAX], const char *beside, const char *name)
{
    const char *slash = name[0] == '/' ? NULL : strrchr(beside, '/');
    size_t folder_length = slash ? (size_t)(slash - beside) + 1 : 0;
    if (folder_length + strlen(name) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    memmove(out, beside, folder_length);
    memcpy(out + folder_length, name, strlen(name) + 1);
    return true;
}

static bool is_one_node(const struct stat *a, const struct stat *b)
{
    if (S_ISBLK(a->st_mode) && S_ISBLK(b->st_mode))
        return a->st_rdev == b->st_rdev;
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool is_open_on(int descriptor, const struct stat *info)
{
    struct stat opened;
    return fstat(descriptor, &opened) == 0 && is_one_node(&opened, info);
}

static bool lies_in(const char *path, const char *folder)
{
    size_t length = strlen(folder);
    return strncmp(path, folder, length) == 0 && (!path[length] || path[length] == '/');
}

/* The descriptor that `path` names without any link being followed, or -1. */
static int named_descriptor(const char *path, bool *is_own)
{
    static const char *const standard[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
    *is_own = true;
    for (int i = 0; i < 3; i++)
        if (strcmp(path, standard[i]) == 0)
            return i;
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    size_t digits = strspn(name, "0123456789");
    char folder[PATH_MAX];
    char real[PATH_MAX];
    if (digits == 0 || digits > 9 || name[digits] || !place_beside(folder, path, "."))
        return -1;
    int number = (int)strtol(name, NULL, 10);
    if (!realpath(folder, real)) /* these two are understood even where /proc is missing */
        return lies_in(folder, "/dev/fd/.") || lies_in(folder, "/proc/self/fd/.") ? number : -1;
    if (strcmp(real, "/dev/fd") == 0)
        return number;
    *is_own = realpath("/proc/self", folder) && lies_in(real, folder);
    return fnmatch("/proc/*/fd", real, 0) == 0 ? number : -1;
}

static bool take_descriptor(destination *found, int number)
{
    found->kind = VF_DESTINATION_DESCRIPTOR;
    found->descriptor = number;
    return fstat(number, &found->info) == 0;
}

static bool find(destination *found, const char *path)
{
    if (strcmp(path, "-") == 0)
        return take_descriptor(found, STDOUT_FILENO);
    if (!place_beside(found->path, "", path))
        return false;
    bool exists = stat(path, &found->info) == 0;
    found->kind = !exists                        ? VF_DESTINATION_NEW
                  : S_ISREG(found->info.st_mode) ? VF_DESTINATION_FILE
                                                 : VF_DESTINATION_DIRECT;
    for (int hops = 0; hops <= MOST_LINKS; hops++) {
        bool is_own;
        int number = named_descriptor(found->path, &is_own);
        /* A shell's /proc/$$/fd/1 is usually the very descriptor that it handed down. */
        if (number >= 0 && (is_own || (exists && is_open_on(number, &found->info))))
            return take_descriptor(found, number);
        if (number >= 0) {
            found->kind = VF_DESTINATION_DIRECT;
            errno = ENOENT;
            return exists;
        }
        char link[PATH_MAX];
        ssize_t length = readlink(found->path, link, sizeof link - 1);
        if (length <= 0)
            return true;
        link[length] = '\0';
        if (!place_beside(found->path, found->path, link))
            return false;
    }
    errno = ELOOP;
    return false;
}

vfile_status vf_destination_open(vf_destination *opened, const char *path, vfile_error *error)
{
    destination found;
    if (!find(&found, path))
        return vf_os_fail_to_write(errno, path, error);
    opened->kind = found.kind;
    opened->is_standard_output =
        found.kind == VF_DESTINATION_DESCRIPTOR && found.descriptor == STDOUT_FILENO;
    int result = 0;
    if (found.kind == VF_DESTINATION_DESCRIPTOR) {
        result = dup(found.descriptor);
    } else if (found.kind == VF_DESTINATION_DIRECT) {
        result = open(path, O_WRONLY | O_NOCTTY | (S_ISREG(found.info.st_mode) ? O_TRUNC : 0));
    } else {
        memcpy(opened->path, found.path, strlen(found.path) + 1);
        if (found.kind == VF_DESTINATION_FILE) {
            opened->info = vf_os_info_of(&found.info);
            result = access(path, W_OK);
        }
    }
    opened->file.descriptor = result;
    return result >= 0 ? VFILE_OK : vf_os_fail_to_write(errno, path, error);
}

static bool is_written_directly(destination *found, const char *path)
{
    return find(found, path) &&
           (found->kind == VF_DESTINATION_DESCRIPTOR || found->kind == VF_DESTINATION_DIRECT);
}

bool vf_destination_shares_stream(const char *path, FILE *stream)
{
    destination found;
    if (!is_written_directly(&found, path))
        return false;
    if (found.kind == VF_DESTINATION_DESCRIPTOR && found.descriptor == fileno(stream))
        return true;
    bool keeps_nothing = S_ISCHR(found.info.st_mode) && !isatty(fileno(stream)); /* /dev/null */
    return !keeps_nothing && is_open_on(fileno(stream), &found.info);
}

bool vf_destination_is_terminal(const char *path)
{
    destination found;
    if (!is_written_directly(&found, path) || !S_ISCHR(found.info.st_mode))
        return false;
    if (found.kind == VF_DESTINATION_DESCRIPTOR)
        return isatty(found.descriptor);
    int descriptor = open(path, O_WRONLY | O_NOCTTY | O_NONBLOCK);
    if (descriptor < 0)
        return false;
    bool is_terminal = isatty(descriptor);
    (void)close(descriptor);
    return is_terminal;
}

#ifdef __linux__

static bool find_in_sysfs(const struct stat *device, char real[PATH_MAX])
{
    char path[64];
    (void)snprintf(path, sizeof path, "/sys/dev/block/%u:%u", major(device->st_rdev),
                   minor(device->st_rdev));
    return S_ISBLK(device->st_mode) && realpath(path, real);
}

/* Whether `device` is a partition of `whole`, or a loop device that shows it. */
static bool is_part_of(const struct stat *device, const struct stat *whole)
{
    char place[PATH_MAX];
    char path[PATH_MAX + sizeof "/loop/backing_file"];
    if (!find_in_sysfs(device, place))
        return false;
    if (find_in_sysfs(whole, path) && lies_in(place, path))
        return true;
    (void)snprintf(path, sizeof path, "%s/loop/backing_file", place);
    FILE *text = fopen(path, "r");
    if (!text)
        return false;
    bool is_read = fgets(path, sizeof path, text) != NULL;
    (void)fclose(text);
    path[strcspn(path, "\n")] = '\0';
    struct stat backing;
    return is_read && stat(path, &backing) == 0 && is_one_node(&backing, whole);
}

#else

static bool is_part_of(const struct stat *device, const struct stat *whole)
{
    (void)device, (void)whole;
    return false;
}

#endif

static bool is_same_storage(const struct stat *a, const struct stat *b)
{
    return (S_ISREG(a->st_mode) || S_ISBLK(a->st_mode)) && is_one_node(a, b);
}

bool vf_destination_overwrites(const char *path, const char *input)
{
    destination found;
    struct stat info;
    if (!is_written_directly(&found, path) ||
        (strcmp(input, "-") == 0 ? fstat(STDIN_FILENO, &info) : stat(input, &info)) != 0)
        return false;
    return is_same_storage(&found.info, &info) || is_part_of(&found.info, &info) ||
           is_part_of(&info, &found.info);
}

bool vf_is_same_storage(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && is_same_storage(&first, &second);
}
