#include "core/build_options.h"

#if VFILE_WITH_FILES && defined(_WIN32)
#include "platform/write/writing.h"

#include "core/bytes.h"
#include "platform/system.h"

#include <winioctl.h>

#define LONGEST_WRITE (16 * VF_MIB) /* network drives refuse much longer ones */

static vfile_status status_of(DWORD code)
{
    switch (code) {
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
        return VFILE_ERR_NO_SPACE;
    case ERROR_LOCK_VIOLATION:
    case ERROR_SHARING_VIOLATION:
    case ERROR_USER_MAPPED_FILE:
        return VFILE_ERR_BUSY;
    case ERROR_ACCESS_DENIED:
    case ERROR_ALREADY_EXISTS:
    case ERROR_DIR_NOT_EMPTY:
    case ERROR_FILE_EXISTS:
    case ERROR_FILENAME_EXCED_RANGE:
    case ERROR_INVALID_NAME:
    case ERROR_NOT_SAME_DEVICE:
    case ERROR_WRITE_PROTECT:
        return VFILE_ERR_BLOCKED;
    case ERROR_DIRECTORY:
    case ERROR_FILE_NOT_FOUND:
    case ERROR_PATH_NOT_FOUND:
        return VFILE_ERR_NOT_FOUND;
    case ERROR_NOT_ENOUGH_MEMORY:
        return VFILE_ERR_NO_MEMORY;
    default:
        return VFILE_ERR_IO;
    }
}

vfile_status vf_os_fail_to_write(DWORD code, const char *path, vfile_error *error)
{
    return vf_os_fail_as(status_of(code), code, path, error);
}

static vfile_status outcome(bool has_succeeded, const char *path, vfile_error *error)
{
    return has_succeeded ? VFILE_OK : vf_os_fail_to_write(GetLastError(), path, error);
}

/* The file can be deleted while it is open, as a handler of Ctrl-C must. */
vfile_status vf_os_create(const char *path, unsigned mode, vf_os_file *file, vfile_error *error)
{
    wchar_t wide[VF_PATH_SIZE];
    (void)mode;
    file->handle = vf_os_widen(path, wide)
                       ? CreateFileW(wide, GENERIC_WRITE, FILE_SHARE_DELETE, NULL, CREATE_NEW,
                                     FILE_ATTRIBUTE_NORMAL | FILE_FLAG_OPEN_REPARSE_POINT, NULL)
                       : INVALID_HANDLE_VALUE;
    return outcome(file->handle != INVALID_HANDLE_VALUE, path, error);
}

vfile_status vf_os_make_folder(const char *path, unsigned mode, vfile_error *error)
{
    wchar_t wide[VF_PATH_SIZE];
    (void)mode;
    return outcome(vf_os_widen(path, wide) && CreateDirectoryW(wide, NULL), path, error);
}

/* Returns the attributes that it found. */
static DWORD make_writable(const wchar_t *path)
{
    DWORD attributes = GetFileAttributesW(path);
    if (attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_READONLY)
        SetFileAttributesW(path, attributes & ~(DWORD)FILE_ATTRIBUTE_READONLY);
    return attributes;
}

vfile_status vf_os_rename(const char *from, const char *to, vfile_error *error)
{
    wchar_t source[VF_PATH_SIZE];
    wchar_t target[VF_PATH_SIZE];
    VF_TRY(outcome(vf_os_widen(from, source) && vf_os_widen(to, target), to, error));
    DWORD flags = make_writable(target) != INVALID_FILE_ATTRIBUTES ? MOVEFILE_REPLACE_EXISTING : 0;
    return outcome(MoveFileExW(source, target, flags | MOVEFILE_WRITE_THROUGH), to, error);
}

vfile_status vf_os_remove(const char *path, vf_os_kind kind, vfile_error *error)
{
    wchar_t wide[VF_PATH_SIZE];
    (void)kind; /* a link to a folder is removed as a folder */
    VF_TRY(outcome(vf_os_widen(path, wide), path, error));
    bool is_folder = make_writable(wide) & FILE_ATTRIBUTE_DIRECTORY;
    return outcome(is_folder ? RemoveDirectoryW(wide) : DeleteFileW(wide), path, error);
}

vfile_status vf_os_write(vf_os_file file, const void *data, size_t size, const char *path,
                         vfile_error *error)
{
    for (size_t done = 0; done < size;) {
        DWORD count = (DWORD)vf_min_size(size - done, LONGEST_WRITE);
        VF_TRY(outcome(WriteFile(file.handle, (const char *)data + done, count, &count, NULL), path,
                       error));
        done += count;
    }
    return VFILE_OK;
}

vfile_status vf_os_write_hole(vf_os_file file, uint64_t size, const char *path, vfile_error *error)
{
    DWORD unused;
    LARGE_INTEGER distance = {.QuadPart = (LONGLONG)size};
    DeviceIoControl(file.handle, FSCTL_SET_SPARSE, NULL, 0, NULL, 0, &unused, NULL);
    return outcome(SetFilePointerEx(file.handle, distance, NULL, FILE_CURRENT) &&
                       SetEndOfFile(file.handle),
                   path, error);
}

/* Only the access control list, where the disk keeps such lists. */
void vf_os_inherit(vf_os_file file, const char *path, const vf_os_info *wanted,
                   const vfile_allocator *allocator)
{
    wchar_t wide[VF_PATH_SIZE];
    DWORD size = 0;
    (void)wanted;
    if (vf_os_widen(path, wide))
        GetFileSecurityW(wide, DACL_SECURITY_INFORMATION, NULL, 0, &size);
    void *security = size ? vf_allocate(allocator, size) : NULL;
    if (security && GetFileSecurityW(wide, DACL_SECURITY_INFORMATION, security, size, &size)) {
        HANDLE own = ReOpenFile(file.handle, WRITE_DAC, VF_SHARE_ALL, 0);
        if (own != INVALID_HANDLE_VALUE) {
            SetKernelObjectSecurity(own, DACL_SECURITY_INFORMATION, security);
            CloseHandle(own);
        }
    }
    vf_release(allocator, security);
}

void vf_os_flush_ahead(vf_os_file file, uint64_t *unflushed, size_t size)
{
    (void)file, (void)unflushed, (void)size;
}

vfile_status vf_os_finish(vf_os_file file, bool must_last, const char *path, vfile_error *error)
{
    vfile_status status = outcome(!must_last || FlushFileBuffers(file.handle), path, error);
    CloseHandle(file.handle);
    return status;
}

#endif
