#include "core/build_options.h"

#if VFILE_WITH_FILES && defined(_WIN32)
#include "platform/write/root.h"

#include "platform/system.h"

#include <ctype.h>
#include <string.h>

#define AS_IT_IS (FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OPEN_REPARSE_POINT)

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

const char *vf_os_objection_to(const char *name)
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

bool vf_os_denies_reading(const char *path)
{
    HANDLE file = vf_os_open_existing(path, GENERIC_READ, 0);
    if (file != INVALID_HANDLE_VALUE)
        CloseHandle(file);
    return file == INVALID_HANDLE_VALUE && GetLastError() == ERROR_ACCESS_DENIED;
}

vf_os_limits vf_os_limits_at(const char *folder)
{
    wchar_t wide[VF_PATH_SIZE];
    ULARGE_INTEGER free_bytes;
    bool is_known = vf_os_widen(folder, wide) && GetDiskFreeSpaceExW(wide, &free_bytes, NULL, NULL);
    return (vf_os_limits){is_known ? free_bytes.QuadPart : UINT64_MAX, 4096, 255};
}

vfile_status vf_root_open(vf_root *root, const char *path, vfile_error *error)
{
    vf_os_info info;
    VF_TRY(vf_os_stat(path, &info, error));
    if (info.kind != VF_OS_FOLDER)
        return VF_FAIL(error, VFILE_ERR_NOT_FOUND, path, "Not a directory");
    root->path = path;
    root->handle.handle = NULL; /* until it is locked */
    root->syncs_whole_disk = false;
    return VFILE_OK;
}

void vf_root_close(vf_root *root)
{
    if (root->path && root->handle.handle)
        vf_os_close(root->handle);
    root->path = NULL;
}

/* A named object lasts only while some process holds it, so a kill leaves no stale lock. */
bool vf_root_lock(vf_root *root)
{
    vf_os_info info;
    char name[64];
    if (vf_os_stat(root->path, &info, NULL) != VFILE_OK)
        return true;
    vf_print(name, sizeof name, "Global\\vfile-%" PRIx64 "-%" PRIx64, info.device, info.number);
    root->handle.handle = CreateMutexA(NULL, FALSE, name);
    return !root->handle.handle || GetLastError() != ERROR_ALREADY_EXISTS;
}

/* Junctions count. Other reparse points, such as files kept in the cloud, do not. */
static bool is_link(HANDLE file)
{
    FILE_ATTRIBUTE_TAG_INFO tag;
    return GetFileInformationByHandleEx(file, FileAttributeTagInfo, &tag, sizeof tag) &&
           tag.FileAttributes & FILE_ATTRIBUTE_REPARSE_POINT &&
           IsReparseTagNameSurrogate(tag.ReparseTag);
}

static vfile_status describe(const char *path, vf_os_info *info, vfile_error *error)
{
    HANDLE file = vf_os_open_existing(path, FILE_READ_ATTRIBUTES, AS_IT_IS);
    if (file == INVALID_HANDLE_VALUE)
        return vf_os_fail_to_write(GetLastError(), path, error);
    vfile_status status =
        vf_os_inspect(file, info) ? VFILE_OK : vf_os_fail_to_write(GetLastError(), path, error);
    if (is_link(file))
        info->kind = VF_OS_LINK;
    CloseHandle(file);
    return status;
}

/* Spells out the path of `name`, and makes sure that real folders lead to it. */
static vfile_status reach(const vf_root *root, const char *name, char path[VF_PATH_SIZE],
                          vfile_error *error)
{
    if (!vf_os_stays_inside(name) || vf_os_objection_to(name) ||
        !vf_os_join(path, root->path, name))
        return vf_os_fail_to_write(ERROR_INVALID_NAME, name, error);
    for (char *end = path + strlen(path) - strlen(name); (end = strchr(end, '/')) != NULL;) {
        vf_os_info info = {0};
        *end = '\0';
        VF_TRY(describe(path, &info, error));
        if (info.kind != VF_OS_FOLDER)
            return vf_os_fail_to_write(ERROR_PATH_NOT_FOUND, path, error);
        *end++ = '/';
    }
    return VFILE_OK;
}

vfile_status vf_root_stat(vf_root *root, const char *name, vf_os_info *info, vfile_error *error)
{
    vfile_error failure;
    *info = (vf_os_info){.kind = VF_OS_MISSING};
    vfile_status status = reach(root, name, root->joined, &failure);
    if (status == VFILE_OK)
        status = describe(root->joined, info, &failure);
    return status == VFILE_OK || status == VFILE_ERR_NOT_FOUND ? VFILE_OK
                                                               : vf_forward(error, &failure);
}

/* A running game may share a file in every way, and still it cannot be replaced. Only an open that
 * shares nothing finds such a holder. A running program's own file refuses only to be written. */
vfile_status vf_root_may_replace(vf_root *root, const char *name, vfile_error *error)
{
    wchar_t wide[VF_PATH_SIZE];
    VF_TRY(reach(root, name, root->joined, error));
    DWORD attributes =
        vf_os_widen(root->joined, wide) ? GetFileAttributesW(wide) : INVALID_FILE_ATTRIBUTES;
    HANDLE file = INVALID_HANDLE_VALUE;
    if (attributes == INVALID_FILE_ATTRIBUTES && GetLastError() == ERROR_FILE_NOT_FOUND) {
        *strrchr(root->joined, '/') = '\0';
        file = vf_os_open_existing(root->joined, FILE_ADD_FILE, FILE_FLAG_BACKUP_SEMANTICS);
    } else if (attributes != INVALID_FILE_ATTRIBUTES) {
        bool is_folder = attributes & FILE_ATTRIBUTE_DIRECTORY;
        DWORD writing = is_folder || attributes & FILE_ATTRIBUTE_READONLY ? 0 : FILE_WRITE_DATA;
        file = CreateFileW(wide, DELETE | writing, is_folder ? VF_SHARE_ALL : 0, NULL,
                           OPEN_EXISTING, AS_IT_IS, NULL);
    }
    if (file == INVALID_HANDLE_VALUE)
        return vf_os_fail_to_write(GetLastError(), root->joined, error);
    CloseHandle(file);
    return VFILE_OK;
}

bool vf_root_may_set_mode(const vf_os_info *info)
{
    (void)info;
    return true;
}

vfile_status vf_root_make_folder(vf_root *root, const char *name, unsigned mode, vfile_error *error)
{
    VF_TRY(reach(root, name, root->joined, error));
    return vf_os_make_folder(root->joined, mode, error);
}

/* Only administrators and developers may, so no update can count on it. */
vfile_status vf_root_make_link(vf_root *root, const char *name, const char *target,
                               vfile_error *error)
{
    (void)target;
    return vf_os_fail_to_write(ERROR_ACCESS_DENIED, vf_root_path(root, name), error);
}

vfile_status vf_root_create(vf_root *root, const char *name, unsigned mode, vf_os_file *file,
                            vfile_error *error)
{
    VF_TRY(reach(root, name, root->joined, error));
    return vf_os_create(root->joined, mode, file, error);
}

vfile_status vf_root_set_mode(vf_root *root, const char *name, unsigned mode, vfile_error *error)
{
    (void)root, (void)name, (void)mode, (void)error;
    return VFILE_OK;
}

/* A new folder has the access rights that its parent hands down. */
void vf_root_inherit(vf_root *root, const char *name, const char *path, const vf_os_info *wanted,
                     const vfile_allocator *allocator)
{
    (void)root, (void)name, (void)path, (void)wanted, (void)allocator;
}

vfile_status vf_root_rename(vf_root *root, const char *from, const char *to, vfile_error *error)
{
    char source[VF_PATH_SIZE];
    VF_TRY(reach(root, from, source, error));
    VF_TRY(reach(root, to, root->joined, error));
    return vf_os_rename(source, root->joined, error);
}

vfile_status vf_root_remove(vf_root *root, const char *name, vf_os_kind kind, vfile_error *error)
{
    VF_TRY(reach(root, name, root->joined, error));
    return vf_os_remove(root->joined, kind, error);
}

/* FAT and exFAT have no log, so their folders need this. Not every driver flushes a folder, and
 * renames are written through in any case, so a refusal is no failure. */
vfile_status vf_root_sync(vf_root *root, const char *name, vfile_error *error)
{
    vf_os_file folder = {
        .handle = vf_os_open_existing(vf_root_path(root, name), GENERIC_WRITE, AS_IT_IS)};
    (void)error;
    if (folder.handle != INVALID_HANDLE_VALUE)
        (void)vf_os_finish(folder, true, NULL, NULL);
    return VFILE_OK;
}

vfile_status vf_root_approach(vf_root *root, const char *name, const char **path,
                              vfile_error *error)
{
    *path = root->joined;
    return reach(root, name, root->joined, error);
}

#endif
