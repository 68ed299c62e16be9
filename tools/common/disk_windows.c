#include "common/disk.h"

#include "common/cli.h"
#include "platform/write/writing.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <windows.h>

#define SHARE_ALL (FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE)
#define WIDE_SIZE DISK_PATH_SIZE
#define TICKS_BEFORE_1970 116444736000000000U /* of 100 ns, from 1601 */

struct disk_root {
    wchar_t path[WIDE_SIZE]; /* in the \\?\ form, which has no limit of 260 characters */
    HANDLE lock;
    char approach[DISK_PATH_SIZE];
};

static bool fail_with(int cause)
{
    errno = cause;
    return false;
}

static int errno_for(DWORD code)
{
    switch (code) {
    case ERROR_FILE_NOT_FOUND:
    case ERROR_PATH_NOT_FOUND:
        return ENOENT;
    case ERROR_FILE_EXISTS:
    case ERROR_ALREADY_EXISTS:
        return EEXIST;
    case ERROR_ACCESS_DENIED:
    case ERROR_WRITE_PROTECT:
        return EACCES;
    case ERROR_SHARING_VIOLATION:
    case ERROR_LOCK_VIOLATION:
    case ERROR_USER_MAPPED_FILE:
        return EBUSY;
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
        return ENOSPC;
    case ERROR_DIR_NOT_EMPTY:
        return ENOTEMPTY;
    case ERROR_DIRECTORY:
        return ENOTDIR;
    case ERROR_FILENAME_EXCED_RANGE:
    case ERROR_INSUFFICIENT_BUFFER:
        return ENAMETOOLONG;
    case ERROR_NO_UNICODE_TRANSLATION:
        return EILSEQ;
    case ERROR_INVALID_NAME:
        return EINVAL;
    case ERROR_NOT_ENOUGH_MEMORY:
        return ENOMEM;
    default:
        return EIO;
    }
}

static bool fail(void)
{
    return fail_with(errno_for(GetLastError()));
}

static bool widen(const char *text, wchar_t *wide, size_t room)
{
    return MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, text, -1, wide, (int)room) || fail();
}

static bool narrow(const wchar_t *wide, char text[DISK_PATH_SIZE])
{
    return WideCharToMultiByte(CP_UTF8, WC_ERR_INVALID_CHARS, wide, -1, text, DISK_PATH_SIZE, NULL,
                               NULL) ||
           fail();
}

/* Windows takes these for devices, with any extension and in any folder. */
static bool names_a_device(const char *part)
{
    static const char *const devices[] = {"con", "prn", "aux", "nul", "conin$", "conout$"};
    char stem[8] = "";
    size_t length = strcspn(part, "./");
    while (length && part[length - 1] == ' ')
        length--;
    if (length >= sizeof stem)
        return false;
    for (size_t i = 0; i < length; i++)
        stem[i] = (char)tolower((unsigned char)part[i]);
    for (size_t i = 0; i < sizeof devices / sizeof *devices; i++)
        if (strcmp(stem, devices[i]) == 0)
            return true;
    const char *number = stem + 3;
    bool is_superscript = length == 5 && number[0] == '\xC2' && strchr("\xB9\xB2\xB3", number[1]);
    return (strncmp(stem, "com", 3) == 0 || strncmp(stem, "lpt", 3) == 0) &&
           (is_superscript || (length == 4 && *number >= '1' && *number <= '9'));
}

const char *disk_objection_to(const char *name)
{
    if (!MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, name, -1, NULL, 0))
        return "it is not in UTF-8";
    for (const char *c = name; *c; c++)
        if ((unsigned char)*c < ' ' || strchr("<>:\"\\|?*", *c))
            return "it has a control character or one of < > : \" \\ | ? *";
    for (const char *part = name; *part; part += *part == '/') {
        if (names_a_device(part))
            return "it is the name of a device";
        size_t length = strcspn(part, "/");
        if (length && strchr(". ", part[length - 1]))
            return "it ends in a dot or a space";
        if (MultiByteToWideChar(CP_UTF8, 0, part, (int)length, NULL, 0) > 255)
            return "it is longer than 255 characters";
        part += length;
    }
    return NULL;
}

static HANDLE open_existing(const wchar_t *path, DWORD access, DWORD flags)
{
    return CreateFileW(path, access, SHARE_ALL, NULL, OPEN_EXISTING,
                       FILE_FLAG_BACKUP_SEMANTICS | flags, NULL);
}

/* Junctions count. Other reparse points, such as files kept in the cloud, do not. */
static bool is_link(const wchar_t *path, DWORD attributes)
{
    WIN32_FIND_DATAW found;
    if (!(attributes & FILE_ATTRIBUTE_REPARSE_POINT))
        return false;
    HANDLE search = FindFirstFileW(path, &found);
    if (search == INVALID_HANDLE_VALUE)
        return true;
    FindClose(search);
    return IsReparseTagNameSurrogate(found.dwReserved0);
}

static bool describe(const wchar_t *path, DWORD flags, disk_info *info)
{
    BY_HANDLE_FILE_INFORMATION found;
    HANDLE file = open_existing(path, 0, flags);
    if (file == INVALID_HANDLE_VALUE)
        return fail();
    *info = (disk_info){.kind = VFILE_FS_FILE, .is_special = GetFileType(file) != FILE_TYPE_DISK};
    bool ok = info->is_special || GetFileInformationByHandle(file, &found) || fail();
    CloseHandle(file);
    if (!ok || info->is_special)
        return ok;
    if (flags && is_link(path, found.dwFileAttributes))
        info->kind = VFILE_FS_LINK;
    else if (found.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY)
        info->kind = VFILE_FS_FOLDER;
    info->size = (uint64_t)found.nFileSizeHigh << 32 | found.nFileSizeLow;
    uint64_t ticks =
        (uint64_t)found.ftLastWriteTime.dwHighDateTime << 32 | found.ftLastWriteTime.dwLowDateTime;
    info->modified = (int64_t)((ticks - TICKS_BEFORE_1970) * 100);
    info->device = found.dwVolumeSerialNumber;
    info->number = (uint64_t)found.nFileIndexHigh << 32 | found.nFileIndexLow;
    return true;
}

bool disk_stat_path(const char *path, disk_info *info)
{
    wchar_t wide[WIDE_SIZE];
    return widen(path, wide, WIDE_SIZE) && describe(wide, 0, info);
}

bool disk_make_path(const char *path, unsigned mode)
{
    wchar_t wide[WIDE_SIZE];
    (void)mode;
    return widen(path, wide, WIDE_SIZE) && (CreateDirectoryW(wide, NULL) || fail());
}

bool disk_remove_path(const char *path)
{
    wchar_t wide[WIDE_SIZE];
    return widen(path, wide, WIDE_SIZE) && (RemoveDirectoryW(wide) || fail());
}

static bool resolve(const char *path, wchar_t real[WIDE_SIZE])
{
    if (!widen(path, real, WIDE_SIZE))
        return false;
    HANDLE file = open_existing(real, 0, 0);
    if (file == INVALID_HANDLE_VALUE)
        return fail();
    DWORD length = GetFinalPathNameByHandleW(file, real, WIDE_SIZE, 0);
    bool ok = length ? length < WIDE_SIZE || fail_with(ENAMETOOLONG) : fail();
    CloseHandle(file);
    return ok;
}

bool disk_real_path(const char *path, char real[DISK_PATH_SIZE])
{
    wchar_t wide[WIDE_SIZE];
    if (!resolve(path, wide) || !narrow(wide, real))
        return false;
    for (char *c = real; (c = strchr(c, '\\')) != NULL;)
        *c = '/';
    return true;
}

disk_root *disk_open(const char *path)
{
    disk_info info;
    disk_root *root = calloc(1, sizeof *root);
    if (root && resolve(path, root->path) && describe(root->path, 0, &info) &&
        (info.kind == VFILE_FS_FOLDER || fail_with(ENOTDIR)))
        return root;
    free(root);
    return NULL;
}

void disk_close(disk_root *root)
{
    if (root && root->lock)
        CloseHandle(root->lock);
    free(root);
}

/* A named object lasts only while some process holds it, so a kill leaves no stale lock. */
bool disk_lock(disk_root *root)
{
    disk_info info = {0};
    char name[64];
    if (!describe(root->path, 0, &info))
        return true;
    (void)snprintf(name, sizeof name, "Global\\vfile-%llx-%llx", (unsigned long long)info.device,
                   (unsigned long long)info.number);
    root->lock = CreateMutexA(NULL, FALSE, name);
    return !root->lock || GetLastError() != ERROR_ALREADY_EXISTS || fail_with(EBUSY);
}

/* Spells out the path of `name`, and makes sure that real folders lead to it. */
static bool reach(const disk_root *root, const char *name, wchar_t path[WIDE_SIZE])
{
    size_t length = wcslen(root->path);
    if (!disk_stays_inside(name) || disk_objection_to(name))
        return fail_with(EINVAL);
    if (length + 4 >= WIDE_SIZE)
        return fail_with(ENAMETOOLONG);
    wmemcpy(path, root->path, length);
    if (path[length - 1] != L'\\')
        path[length++] = L'\\';
    if (!widen(name, path + length, WIDE_SIZE - length - 2)) /* a listing adds two */
        return false;
    for (wchar_t *end = path + length; (end = wcschr(end, L'/')) != NULL; *end = L'\\') {
        *end = L'\0';
        DWORD attributes = GetFileAttributesW(path);
        if (attributes == INVALID_FILE_ATTRIBUTES)
            return fail();
        if (!(attributes & FILE_ATTRIBUTE_DIRECTORY) || is_link(path, attributes))
            return fail_with(ENOTDIR);
    }
    return true;
}

bool disk_stat(disk_root *root, const char *name, disk_info *info)
{
    wchar_t path[WIDE_SIZE];
    *info = (disk_info){.kind = VFILE_FS_MISSING};
    return (reach(root, name, path) && describe(path, FILE_FLAG_OPEN_REPARSE_POINT, info)) ||
           errno == ENOENT || errno == ENOTDIR;
}

bool disk_list(disk_root *root, const char *name, disk_listing *listing)
{
    wchar_t path[WIDE_SIZE + 2];
    WIN32_FIND_DATAW found;
    *listing = (disk_listing){0};
    if (!*name)
        wcscpy(path, root->path);
    else if (!reach(root, name, path))
        return false;
    else if (is_link(path, GetFileAttributesW(path)))
        return fail_with(ENOTDIR);
    wcscat(path, path[wcslen(path) - 1] == L'\\' ? L"*" : L"\\*");
    HANDLE search = FindFirstFileW(path, &found);
    if (search == INVALID_HANDLE_VALUE)
        return GetLastError() == ERROR_FILE_NOT_FOUND || fail();
    bool ok;
    do {
        char text[DISK_PATH_SIZE];
        ok = narrow(found.cFileName, text) && disk_listing_add(listing, text);
    } while (ok && FindNextFileW(search, &found));
    ok = ok && (GetLastError() == ERROR_NO_MORE_FILES || fail());
    FindClose(search);
    return ok;
}

/* What stops a file from being replaced here is most often that the game is still running. */
bool disk_may_replace(disk_root *root, const char *name)
{
    wchar_t path[WIDE_SIZE];
    if (!reach(root, name, path))
        return false;
    DWORD attributes = GetFileAttributesW(path);
    if (attributes == INVALID_FILE_ATTRIBUTES)
        return GetLastError() == ERROR_FILE_NOT_FOUND || fail();
    DWORD writing =
        attributes & (FILE_ATTRIBUTE_READONLY | FILE_ATTRIBUTE_DIRECTORY) ? 0 : FILE_WRITE_DATA;
    HANDLE file = open_existing(path, DELETE | writing, FILE_FLAG_OPEN_REPARSE_POINT);
    return file != INVALID_HANDLE_VALUE ? CloseHandle(file) : fail();
}

bool disk_make_folder(disk_root *root, const char *name, unsigned mode)
{
    wchar_t path[WIDE_SIZE];
    (void)mode;
    return reach(root, name, path) && (CreateDirectoryW(path, NULL) || fail());
}

/* Only administrators and developers may, so no update can count on it. */
bool disk_make_link(disk_root *root, const char *name, const char *target)
{
    (void)root, (void)name, (void)target;
    return fail_with(EPERM);
}

static HANDLE handle_of(disk_file file)
{
    return (HANDLE)file;
}

bool disk_create(disk_root *root, const char *name, unsigned mode, disk_file *file)
{
    wchar_t path[WIDE_SIZE];
    (void)mode;
    if (!reach(root, name, path))
        return false;
    *file = (disk_file)CreateFileW(path, GENERIC_WRITE, 0, NULL, CREATE_NEW,
                                   FILE_ATTRIBUTE_NORMAL | FILE_FLAG_OPEN_REPARSE_POINT, NULL);
    return handle_of(*file) != INVALID_HANDLE_VALUE || fail();
}

bool disk_write(disk_file file, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        DWORD count = size - done < 1U << 24 ? (DWORD)(size - done) : 1U << 24;
        if (!WriteFile(handle_of(file), (const char *)data + done, count, &count, NULL))
            return fail();
        done += count;
    }
    return true;
}

void disk_inherit(const char *path, disk_file file, unsigned mode)
{
    (void)mode;
    vf_os_inherit((vf_os_file){.handle = handle_of(file)}, path, NULL, cli_allocator());
}

/* A new folder has the access rights that its parent hands down. */
void disk_inherit_folder(const char *path, disk_root *root, const char *name, unsigned mode)
{
    (void)path, (void)root, (void)name, (void)mode;
}

bool disk_finish(disk_file file, bool must_last)
{
    bool ok = !must_last || FlushFileBuffers(handle_of(file)) || fail();
    CloseHandle(handle_of(file));
    return ok;
}

/* Each file was flushed, and NTFS logs changes to folders in the order that they were made. */
bool disk_sync(disk_root *root)
{
    (void)root;
    return true;
}

/* Returns the attributes that it found. */
static DWORD make_writable(const wchar_t *path)
{
    DWORD attributes = GetFileAttributesW(path);
    if (attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_READONLY)
        SetFileAttributesW(path, attributes & ~(DWORD)FILE_ATTRIBUTE_READONLY);
    return attributes;
}

bool disk_rename(disk_root *root, const char *from, const char *to)
{
    wchar_t source[WIDE_SIZE];
    wchar_t target[WIDE_SIZE];
    if (!reach(root, from, source) || !reach(root, to, target))
        return false;
    bool is_taken = make_writable(target) != INVALID_FILE_ATTRIBUTES;
    return MoveFileExW(source, target, is_taken ? MOVEFILE_REPLACE_EXISTING : 0) || fail();
}

bool disk_remove(disk_root *root, const char *name, vfile_fs_kind kind)
{
    wchar_t path[WIDE_SIZE];
    (void)kind; /* a link to a folder is removed as a folder */
    if (!reach(root, name, path))
        return false;
    bool is_folder = make_writable(path) & FILE_ATTRIBUTE_DIRECTORY;
    return (is_folder ? RemoveDirectoryW(path) : DeleteFileW(path)) || fail();
}

const char *disk_approach(disk_root *root, const char *name)
{
    wchar_t path[WIDE_SIZE];
    return reach(root, name, path) && narrow(path, root->approach) ? root->approach : NULL;
}
