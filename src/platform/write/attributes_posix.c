/* Handing a file's owner, permissions and extended attributes on to the file that replaces it. */
#include "core/build_options.h"

#if VFILE_WITH_FILES && !defined(_WIN32)
#include "platform/write/writing.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* For when users move from one class to another: leaves the group and the others only `rights`. */
static mode_t narrowed(mode_t mode, unsigned rights)
{
    return mode & (~(mode_t)077 | rights << 3 | rights);
}

static mode_t without_acl(mode_t mode, bool has_group)
{
    return has_group ? mode : narrowed(mode, mode >> 3 & mode & 07);
}

#ifdef __linux__

#include <sys/xattr.h>

#define LARGEST_VALUE 65536U /* of an attribute, and of the list of their names */

/* An access ACL is a version word, then entries of a 16-bit tag, 16 bits of rights and an ID. */
#define ACL_NAME "system.posix_acl_access"
#define ACL_HEADER_SIZE 4U
#define ACL_ENTRY_SIZE 8U
#define ACL_RIGHTS 2U

enum {
    TAG_OWNER = 0x01,
    TAG_OWNING_GROUP = 0x04,
    TAG_OTHERS = 0x20
};

/* Returns the mode that goes with what it could do. Under an ACL, the group's bits are its mask. */
static mode_t copy_acl(int descriptor, const char *path, mode_t mode, bool has_group, uint8_t *acl)
{
    ssize_t size = lgetxattr(path, ACL_NAME, acl, LARGEST_VALUE);
    bool has_none = size < 0 && (errno == ENODATA || errno == ENOTSUP);
    if (size < 0)
        return has_none ? without_acl(mode, has_group) : narrowed(mode, 0);

    unsigned everyones = 07;
    for (size_t at = ACL_HEADER_SIZE; at + ACL_ENTRY_SIZE <= (size_t)size; at += ACL_ENTRY_SIZE)
        if (acl[at] != TAG_OWNER)
            everyones &= acl[at + ACL_RIGHTS];
    for (size_t at = ACL_HEADER_SIZE; at + ACL_ENTRY_SIZE <= (size_t)size; at += ACL_ENTRY_SIZE)
        if (!has_group && (acl[at] == TAG_OWNING_GROUP || acl[at] == TAG_OTHERS))
            acl[at + ACL_RIGHTS] = (uint8_t)everyones;
    if (fsetxattr(descriptor, ACL_NAME, acl, (size_t)size, 0) != 0)
        return narrowed(mode, everyones);
    return has_group ? mode : mode & (~(mode_t)07 | everyones);
}

static void copy_other_attributes(int descriptor, const char *path, char *names, uint8_t *value)
{
    ssize_t length = llistxattr(path, names, LARGEST_VALUE);
    for (const char *name = names; name - names < length; name += strlen(name) + 1) {
        bool is_about_old_bytes =
            strcmp(name, "security.ima") == 0 || strcmp(name, "security.evm") == 0;
        if (is_about_old_bytes || strcmp(name, ACL_NAME) == 0)
            continue;
        ssize_t size = lgetxattr(path, name, value, LARGEST_VALUE);
        if (size >= 0)
            (void)fsetxattr(descriptor, name, value, (size_t)size, 0);
    }
}

static mode_t copy_extended(int descriptor, const char *path, mode_t mode, bool has_group,
                            const vfile_allocator *allocator)
{
    (void)fremovexattr(descriptor, ACL_NAME); /* one that came from the folder */
    if (llistxattr(path, NULL, 0) == 0)       /* as for nearly every file */
        return without_acl(mode, has_group);
    char *names = vf_allocate(allocator, 2 * LARGEST_VALUE);
    if (!names)
        return narrowed(mode, 0);
    uint8_t *value = (uint8_t *)names + LARGEST_VALUE;
    copy_other_attributes(descriptor, path, names, value);
    mode = copy_acl(descriptor, path, mode, has_group, value);
    vf_release(allocator, names);
    return mode;
}

#else

static mode_t copy_extended(int descriptor, const char *path, mode_t mode, bool has_group,
                            const vfile_allocator *allocator)
{
    (void)descriptor, (void)path, (void)allocator;
    return without_acl(mode, has_group);
}

#endif

void vf_os_inherit(vf_os_file file, const char *path, const vf_os_info *wanted,
                   const vfile_allocator *allocator)
{
    int descriptor = file.descriptor;
    /* Failing both, one at a time: a member of the group may keep that without being the owner. */
    bool has_both = fchown(descriptor, (uid_t)wanted->user, (gid_t)wanted->group) == 0;
    bool has_group = has_both || fchown(descriptor, (uid_t)-1, (gid_t)wanted->group) == 0;
    bool has_owner = has_both || fchown(descriptor, (uid_t)wanted->user, (gid_t)-1) == 0;
    mode_t mode = wanted->mode;
    if (!has_owner)
        mode &= ~(mode_t)S_ISUID;
    if (!has_group)
        mode &= ~(mode_t)S_ISGID;
    /* Some file systems have no permissions. */
    (void)fchmod(descriptor, copy_extended(descriptor, path, mode, has_group, allocator));
}

#endif
