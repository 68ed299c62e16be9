#include "patchr/folder_journal.h"

#include "common/cli.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

/* The journal holds the names to remove, each with its NUL. It has these names in turn. */
#define DRAFT JOURNAL_FOLDER "/draft"
#define REMOVING JOURNAL_FOLDER "/removing"
#define MOVING JOURNAL_FOLDER "/moving"

bool journal_owns(const char *name)
{
    size_t length = strlen(JOURNAL_FOLDER);
    return strncasecmp(name, JOURNAL_FOLDER, length) == 0 && (!name[length] || name[length] == '/');
}

static bool fail(const journal *j, const char *name)
{
    const char *cause = strerror(errno);
    char path[DISK_PATH_SIZE];
    return cli_fail("%s: %s%s", disk_join(path, j->path, name) ? path : name, cause,
                    journal_is_pending(j->root)
                        ? "; the update is half done, and the same command will finish it"
                        : "");
}

/* A doubt counts as a yes: the stage must never be discarded by mistake. */
static bool may_exist(disk_root *root, const char *name)
{
    disk_info info;
    return !disk_stat(root, name, &info) || info.kind != VFILE_FS_MISSING;
}

bool journal_is_pending(disk_root *root)
{
    return may_exist(root, REMOVING) || may_exist(root, MOVING);
}

static bool wait_for_disk(const journal *j)
{
    return !j->must_last || disk_sync(j->root) || fail(j, "");
}

/* Nobody else may look in, as a file may be bound for a folder that keeps it private. */
bool journal_begin(const journal *j)
{
    return (disk_make_folder(j->root, JOURNAL_FOLDER, 0700) &&
            disk_make_folder(j->root, JOURNAL_STAGE, 0700)) ||
           fail(j, JOURNAL_FOLDER);
}

static bool write_names(disk_file file, const char *const *names, size_t count)
{
    char buffer[16 * DISK_PATH_SIZE];
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        size_t size = strlen(names[i]) + 1;
        if (size > sizeof buffer - used) {
            if (!disk_write(file, buffer, used))
                return false;
            used = 0;
        }
        memcpy(buffer + used, names[i], size);
        used += size;
    }
    return disk_write(file, buffer, used);
}

bool journal_commit(const journal *j, const char *const *names, size_t count)
{
    disk_file file;
    if (!disk_create(j->root, DRAFT, 0600, &file))
        return fail(j, DRAFT);
    bool is_written = write_names(file, names, count) || fail(j, DRAFT);
    if (!disk_finish(file, j->must_last) && is_written)
        return fail(j, DRAFT);
    return is_written && wait_for_disk(j) &&
           (disk_rename(j->root, DRAFT, count ? REMOVING : MOVING) || fail(j, DRAFT));
}

/* A time in the future tells only of a wrong clock. */
static bool may_destroy(const journal *j, const char *name, const disk_info *info)
{
    char path[DISK_PATH_SIZE];
    return !j->committed || info->kind != VFILE_FS_FILE || info->modified <= j->committed ||
           info->modified / 1000000000 > (int64_t)time(NULL) + 2 ||
           cli_fail("%s: was written after the update was interrupted; move it away and run the "
                    "command again (--force gives it up)",
                    disk_join(path, j->path, name) ? path : name);
}

/* A folder stays if something has been put into it since. */
static bool remove_name(const journal *j, const char *name)
{
    disk_info info;
    if (!disk_stat(j->root, name, &info))
        return fail(j, name);
    return may_destroy(j, name, &info) &&
           (info.kind == VFILE_FS_MISSING || disk_remove(j->root, name, info.kind) ||
            errno == ENOTEMPTY || errno == EEXIST || fail(j, name));
}

static bool remove_listed(const journal *j)
{
    char path[DISK_PATH_SIZE];
    if (!disk_join(path, j->path, REMOVING))
        return fail(j, REMOVING);
    vfile_error error;
    vfile *file = vfile_open(path, NULL, &error);
    bool ok = file || cli_fail("%s", error.message);
    for (uint64_t at = 0; ok && at < vfile_size(file);) {
        char name[DISK_PATH_SIZE];
        int64_t size = vfile_read_at(file, name, sizeof name, at);
        if (size < 0)
            ok = cli_fail("%s", vfile_last_error(file)->message);
        else if (!memchr(name, '\0', (size_t)size))
            ok = cli_fail("%s: is damaged", path);
        else if ((ok = remove_name(j, name)))
            at += strlen(name) + 1;
    }
    vfile_close(file);
    return ok;
}

/* Does `step` for each entry of the folder `name`, which has room to be lengthened. */
static bool for_each_in(const journal *j, char name[DISK_PATH_SIZE],
                        bool (*step)(const journal *j, char name[DISK_PATH_SIZE]))
{
    disk_listing listing;
    size_t length = strlen(name);
    bool ok = disk_list(j->root, name, &listing) || fail(j, name);
    for (size_t i = 0; ok && i < listing.count; i++) {
        size_t room = DISK_PATH_SIZE - length;
        errno = ENAMETOOLONG;
        ok = (size_t)snprintf(name + length, room, "/%s", listing.names[i]) < room ? step(j, name)
                                                                                   : fail(j, name);
        name[length] = '\0';
    }
    disk_listing_free(&listing);
    return ok;
}

/* A folder that is new moves as a whole. One that is there already is merged into. */
static bool move_into_place(const journal *j, char staged[DISK_PATH_SIZE])
{
    const char *name = staged + sizeof JOURNAL_STAGE;
    disk_info from;
    disk_info to = {0};
    if (!disk_stat(j->root, staged, &from) ||
        ((from.kind == VFILE_FS_FOLDER || j->committed) && !disk_stat(j->root, name, &to)))
        return fail(j, name);
    if (from.kind == VFILE_FS_FOLDER && to.kind == VFILE_FS_FOLDER)
        return for_each_in(j, staged, move_into_place);
    return may_destroy(j, name, &to) && (disk_rename(j->root, staged, name) || fail(j, name));
}

static bool discard(const journal *j, char name[DISK_PATH_SIZE])
{
    disk_info info;
    if (!disk_stat(j->root, name, &info))
        return fail(j, name);
    if (info.kind == VFILE_FS_FOLDER && !for_each_in(j, name, discard))
        return false;
    return info.kind == VFILE_FS_MISSING || disk_remove(j->root, name, info.kind) || fail(j, name);
}

bool journal_settle(const journal *j)
{
    disk_info folder;
    disk_info removing;
    disk_info moving;
    if (!disk_stat(j->root, JOURNAL_FOLDER, &folder) || !disk_stat(j->root, REMOVING, &removing) ||
        !disk_stat(j->root, MOVING, &moving))
        return fail(j, JOURNAL_FOLDER);
    if (folder.kind != VFILE_FS_MISSING && folder.kind != VFILE_FS_FOLDER) {
        errno = ENOTDIR;
        return fail(j, JOURNAL_FOLDER);
    }
    /* Removing must be over for good before moving starts, as a new file may take a listed name. */
    if (removing.kind != VFILE_FS_MISSING &&
        !(wait_for_disk(j) && remove_listed(j) && wait_for_disk(j) &&
          (disk_rename(j->root, REMOVING, MOVING) || fail(j, REMOVING))))
        return false;
    char stage[DISK_PATH_SIZE] = JOURNAL_STAGE;
    if ((removing.kind != VFILE_FS_MISSING || moving.kind != VFILE_FS_MISSING) &&
        !(wait_for_disk(j) && for_each_in(j, stage, move_into_place) && wait_for_disk(j) &&
          remove_name(j, MOVING)))
        return false;
    return discard(j, (char[DISK_PATH_SIZE]){JOURNAL_FOLDER});
}

bool journal_resume(const journal *j, bool is_forced)
{
    journal careful = *j;
    disk_info list;
    if (!is_forced && disk_stat(j->root, may_exist(j->root, REMOVING) ? REMOVING : MOVING, &list))
        careful.committed = list.modified;
    return journal_settle(&careful);
}
