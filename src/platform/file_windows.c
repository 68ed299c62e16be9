#include "core/build_options.h"

#if VFILE_WITH_FILES && defined(_WIN32)
#include "platform/system.h"

#include "core/bytes.h"

#include <string.h>
#include <time.h>
#include <wchar.h>
#include <winioctl.h>

vfile_status vf_os_fail_as(vfile_status status, DWORD code, const char *path, vfile_error *error)
{
    if (code == ERROR_FILE_NOT_FOUND || code == ERROR_PATH_NOT_FOUND)
        return VF_FAIL(error, status, path, "No such file or directory");
    if (code == ERROR_ACCESS_DENIED)
        return VF_FAIL(error, status, path, "Permission denied");
    if (code == ERROR_SHARING_VIOLATION)
        return VF_FAIL(error, status, path, "is in use by another program");
    wchar_t wide[128] = L"";
    char cause[3 * 128] = "";
    FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS |
                       FORMAT_MESSAGE_MAX_WIDTH_MASK,
                   NULL, code, 0, wide, sizeof wide / sizeof *wide, NULL);
    WideCharToMultiByte(CP_UTF8, 0, wide, -1, cause, sizeof cause, NULL, NULL);
    return VF_FAIL(error, status, path, "%s(Windows error %lu)", cause, code);
}

static vfile_status fail(DWORD code, const char *path, vfile_error *error)
{
    bool is_missing = code == ERROR_FILE_NOT_FOUND || code == ERROR_PATH_NOT_FOUND;
    return vf_os_fail_as(is_missing ? VFILE_ERR_NOT_FOUND : VFILE_ERR_IO, code, path, error);
}

bool vf_os_widen(const char *path, wchar_t wide[VF_PATH_SIZE])
{
    enum {
        PREFIX = 8,                   /* the longest that is added */
        LONGEST_PLAIN = MAX_PATH - 13 /* a folder's path must leave room for an 8.3 name */
    };
    wchar_t full[VF_PATH_SIZE - PREFIX - 2];
    if (!MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, VF_PATH_SIZE - 2))
        return false;
    DWORD length = GetFullPathNameW(wide, sizeof full / sizeof *full, full, NULL);
    if (length >= sizeof full / sizeof *full) {
        SetLastError(ERROR_FILENAME_EXCED_RANGE);
        return false;
    }
    bool has_prefix = length && wcsncmp(full, L"\\\\?\\", 4) == 0;
    if (has_prefix)
        wcscpy(wide, full);
    else if (length > LONGEST_PLAIN && full[0] == L'\\')
        wcscat(wcscpy(wide, L"\\\\?\\UNC"), full + 1);
    else if (length > LONGEST_PLAIN)
        wcscat(wcscpy(wide, L"\\\\?\\"), full);
    return true;
}

static bool narrow(const wchar_t *wide, char path[VF_PATH_SIZE])
{
    return WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, VF_PATH_SIZE, NULL, NULL) > 0;
}

HANDLE vf_os_open_existing(const char *path, DWORD access, DWORD flags)
{
    wchar_t wide[VF_PATH_SIZE];
    return vf_os_widen(path, wide)
               ? CreateFileW(wide, access, VF_SHARE_ALL, NULL, OPEN_EXISTING, flags, NULL)
               : INVALID_HANDLE_VALUE;
}

static uint64_t joined(DWORD high, DWORD low)
{
    return (uint64_t)high << 32 | low;
}

static vf_os_info info_of(DWORD attributes, FILETIME written, uint64_t size)
{
    const int64_t ticks_a_second = 10000000;
    const int64_t seconds_before_1970 = 11644473600;
    bool is_folder = attributes & FILE_ATTRIBUTE_DIRECTORY;
    uint64_t ticks = joined(written.dwHighDateTime, written.dwLowDateTime);
    int64_t modified = (int64_t)ticks / ticks_a_second - seconds_before_1970;
    return (vf_os_info){.kind = is_folder ? VF_OS_FOLDER : VF_OS_FILE,
                        .mode = is_folder ? 0755 : 0644,
                        .user = VF_OS_NOBODY,
                        .group = VF_OS_NOBODY,
                        .modified = modified,
                        .size = size,
                        .stamp = vf_stamp_add(ticks, size << 32),
                        .is_recent = modified > time(NULL) - VF_RECENT_SECONDS,
                        .links = 1};
}

bool vf_os_inspect(HANDLE handle, vf_os_info *info)
{
    BY_HANDLE_FILE_INFORMATION found;
    if (!GetFileInformationByHandle(handle, &found))
        return false;
    *info = info_of(found.dwFileAttributes, found.ftLastWriteTime,
                    joined(found.nFileSizeHigh, found.nFileSizeLow));
    info->links = found.nNumberOfLinks;
    info->device = found.dwVolumeSerialNumber;
    info->number = joined(found.nFileIndexHigh, found.nFileIndexLow);
    info->stamp = vf_stamp_add(info->stamp, info->number);
    FILE_STANDARD_INFO standard;
    if (found.dwFileAttributes & FILE_ATTRIBUTE_SPARSE_FILE &&
        GetFileInformationByHandleEx(handle, FileStandardInfo, &standard, sizeof standard) &&
        (uint64_t)standard.AllocationSize.QuadPart < info->size)
        info->holes = info->size - (uint64_t)standard.AllocationSize.QuadPart;
    return true;
}

vfile_status vf_os_open(const char *path, vf_os_file *file, vf_os_info *info, vfile_error *error)
{
    file->handle = vf_os_open_existing(path, GENERIC_READ, FILE_ATTRIBUTE_NORMAL);
    if (file->handle == INVALID_HANDLE_VALUE) {
        DWORD code = GetLastError();
        return vf_os_is_folder(path)
                   ? VF_FAIL(error, VFILE_ERR_IO, path, "is a directory, not a file")
                   : fail(code, path, error);
    }
    if (GetFileType(file->handle) != FILE_TYPE_DISK || !vf_os_inspect(file->handle, info)) {
        vf_os_close(*file);
        return VF_FAIL(error, VFILE_ERR_IO, path, "is not seekable: save it to a file first");
    }
    return VFILE_OK;
}

bool vf_os_open_without_links(const char *path, vf_os_file *file, vf_os_info *info)
{
    (void)path, (void)file, (void)info;
    return false;
}

uint64_t vf_os_stamp(vf_os_file file)
{
    vf_os_info info;
    return vf_os_inspect(file.handle, &info) ? info.stamp : 0;
}

void vf_os_close(vf_os_file file)
{
    CloseHandle(file.handle);
}

vfile_status vf_os_read(vf_os_file file, void *out, size_t *size, uint64_t offset, const char *path,
                        vfile_error *error)
{
    OVERLAPPED at = {.Offset = (DWORD)offset, .OffsetHigh = (DWORD)(offset >> 32)};
    DWORD count = 0;
    if (!ReadFile(file.handle, out, (DWORD)*size, &count, &at) &&
        GetLastError() != ERROR_HANDLE_EOF)
        return fail(GetLastError(), path, error);
    *size = count;
    return VFILE_OK;
}

/* ReadFileScatter() takes only whole pages of an uncached file. */
bool vf_os_read_scattered(vf_os_file file, const vf_os_buffer *buffers, size_t count,
                          uint64_t offset)
{
    (void)file, (void)buffers, (void)count, (void)offset;
    return false;
}

const uint8_t *vf_os_map(vf_os_file file, size_t size)
{
    HANDLE mapping = CreateFileMappingW(file.handle, NULL, PAGE_READONLY, 0, 0, NULL);
    if (!mapping)
        return NULL;
    const uint8_t *data = MapViewOfFile(mapping, FILE_MAP_READ, 0, 0, size);
    CloseHandle(mapping); /* the view keeps it alive */
    return data;
}

void vf_os_unmap(const uint8_t *data, size_t size)
{
    (void)size;
    UnmapViewOfFile(data);
}

vfile_status vf_os_stat(const char *path, vf_os_info *info, vfile_error *error)
{
    HANDLE handle = vf_os_open_existing(path, 0, FILE_FLAG_BACKUP_SEMANTICS);
    if (handle == INVALID_HANDLE_VALUE)
        return fail(GetLastError(), path, error);
    vfile_status status =
        vf_os_inspect(handle, info) ? VFILE_OK : fail(GetLastError(), path, error);
    CloseHandle(handle);
    return status;
}

bool vf_os_is_folder(const char *path)
{
    wchar_t wide[VF_PATH_SIZE];
    DWORD attributes = vf_os_widen(path, wide) ? GetFileAttributesW(wide) : INVALID_FILE_ATTRIBUTES;
    return attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_DIRECTORY;
}

static vfile_status visit_entry(const WIN32_FIND_DATAW *entry, vf_os_visitor *visit, void *context)
{
    char name[3 * MAX_PATH]; /* which any name fits */
    WideCharToMultiByte(CP_UTF8, 0, entry->cFileName, -1, name, sizeof name, NULL, NULL);
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return VFILE_OK;
    vf_os_info info = info_of(entry->dwFileAttributes, entry->ftLastWriteTime,
                              joined(entry->nFileSizeHigh, entry->nFileSizeLow));
    if (entry->dwFileAttributes & FILE_ATTRIBUTE_REPARSE_POINT &&
        IsReparseTagNameSurrogate(entry->dwReserved0))
        info.kind = VF_OS_LINK;
    return visit(context, name, &info);
}

vfile_status vf_os_list(const char *path, vf_os_visitor *visit, void *context, bool *is_denied,
                        vfile_error *error)
{
    wchar_t pattern[VF_PATH_SIZE];
    WIN32_FIND_DATAW entry;
    HANDLE search = INVALID_HANDLE_VALUE;
    if (vf_os_widen(path, pattern)) { /* a long path may not have two backslashes in a row */
        bool has_backslash = *pattern && pattern[wcslen(pattern) - 1] == L'\\';
        search = FindFirstFileW(wcscat(pattern, has_backslash ? L"*" : L"\\*"), &entry);
    }
    *is_denied = search == INVALID_HANDLE_VALUE && GetLastError() == ERROR_ACCESS_DENIED;
    if (search == INVALID_HANDLE_VALUE)
        return fail(GetLastError(), path, error);
    vfile_status status;
    do
        status = visit_entry(&entry, visit, context);
    while (status == VFILE_OK && FindNextFileW(search, &entry));
    if (status == VFILE_OK && GetLastError() != ERROR_NO_MORE_FILES)
        status = fail(GetLastError(), path, error);
    FindClose(search);
    return status;
}

static void use_slashes(char *path)
{
    while ((path = strchr(path, '\\')) != NULL)
        *path = '/';
}

/* Reads a REPARSE_DATA_BUFFER, which only the driver kit declares. */
vfile_status vf_os_read_link(const char *path, char target[VF_PATH_SIZE], vfile_error *error)
{
    wchar_t buffer[VF_PATH_SIZE] = {0};
    const uint8_t *bytes = (const uint8_t *)buffer;
    DWORD size = 0;
    HANDLE link =
        vf_os_open_existing(path, 0, FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OPEN_REPARSE_POINT);
    if (link == INVALID_HANDLE_VALUE)
        return fail(GetLastError(), path, error);
    bool is_read = DeviceIoControl(link, FSCTL_GET_REPARSE_POINT, NULL, 0, buffer,
                                   sizeof buffer - sizeof *buffer, &size, NULL);
    CloseHandle(link);
    DWORD tag = vf_le32(bytes);
    size_t start = (tag == IO_REPARSE_TAG_SYMLINK ? 20U : 16U) + vf_le16(bytes + 8);
    size_t end = start + vf_le16(bytes + 10);
    /* Other kinds, such as those of Linux programs, lead nowhere that Windows can follow. */
    if (!is_read || (tag != IO_REPARSE_TAG_SYMLINK && tag != IO_REPARSE_TAG_MOUNT_POINT) ||
        end > size)
        return VF_FAIL(error, VFILE_ERR_NOT_FOUND, path, "is a link of an unknown kind");
    buffer[end / 2] = L'\0';
    const wchar_t *text = buffer + start / 2;
    if (!narrow(text + (wcsncmp(text, L"\\??\\", 4) == 0 ? 4 : 0), target))
        return VF_FAIL(error, VFILE_ERR_LIMIT, path, "the link's target is too long");
    use_slashes(target);
    return VFILE_OK;
}

/* A full path is the real one if no link lies on it. Returns its length, or 0. */
static DWORD full_path_without_links(const char *path, wchar_t full[VF_PATH_SIZE])
{
    wchar_t given[VF_PATH_SIZE];
    DWORD length = vf_os_widen(path, given) ? GetFullPathNameW(given, VF_PATH_SIZE, full, NULL) : 0;
    if (length == 0 || length >= VF_PATH_SIZE)
        return 0;
    wcscpy(given, full);
    for (wchar_t *end = given + length; end && end != given && end[-1] != L':';
         end = wcsrchr(given, L'\\')) {
        *end = L'\0';
        DWORD attributes = GetFileAttributesW(given); /* which a server does not have */
        if (attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_REPARSE_POINT)
            return 0;
    }
    return length;
}

vfile_status vf_os_real_path(const char *path, char real[VF_PATH_SIZE], vfile_error *error)
{
    HANDLE handle = vf_os_open_existing(path, 0, FILE_FLAG_BACKUP_SEMANTICS);
    if (handle == INVALID_HANDLE_VALUE)
        return fail(GetLastError(), path, error);
    wchar_t wide[VF_PATH_SIZE];
    DWORD length = GetFinalPathNameByHandleW(handle, wide, VF_PATH_SIZE, 0);
    if (length == 0) { /* a virtual drive, which only its device's name leads to */
        DWORD prefix = (DWORD)wcslen(wcscpy(wide, L"\\\\?\\GLOBALROOT"));
        length = GetFinalPathNameByHandleW(handle, wide + prefix, VF_PATH_SIZE - prefix,
                                           FILE_NAME_OPENED | VOLUME_NAME_NT);
        length += length ? prefix : 0;
    }
    CloseHandle(handle);
    if (length == 0) /* as for a long path under Wine */
        length = full_path_without_links(path, wide);
    if (length == 0 || length >= VF_PATH_SIZE || !narrow(wide, real))
        return VF_FAIL(error, VFILE_ERR_IO, path, "cannot resolve the path");

    /* Back to the ordinary form, "C:/a" or "//server/a", to which names can be joined with '/'. */
    use_slashes(real);
    if (strncmp(real, "//?/UNC/", 8) == 0)
        memmove(real + 2, real + 8, strlen(real + 8) + 1);
    else if (strncmp(real, "//?/", 4) == 0 && real[5] == ':')
        memmove(real, real + 4, strlen(real + 4) + 1);
    return VFILE_OK;
}

#endif
