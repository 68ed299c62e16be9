#include "core/build_options.h"

#if VFILE_WITH_FILES && defined(_WIN32)
#include "platform/file.h"

#include <string.h>
#include <wchar.h>
#include <windows.h>

enum {
    SHARE_ALL = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE
};

static vfile_status fail(DWORD code, const char *path, vfile_error *error)
{
    if (code == ERROR_FILE_NOT_FOUND || code == ERROR_PATH_NOT_FOUND)
        return VF_FAIL(error, VFILE_ERR_NOT_FOUND, path, "No such file or directory");
    if (code == ERROR_ACCESS_DENIED)
        return VF_FAIL(error, VFILE_ERR_IO, path, "Permission denied");
    if (code == ERROR_SHARING_VIOLATION)
        return VF_FAIL(error, VFILE_ERR_IO, path, "is in use by another program");
    return VF_FAIL(error, VFILE_ERR_IO, path, "Windows error %lu", code);
}

/* Leaves room for the "\*" of a listing. */
static bool widen(const char *path, wchar_t wide[VF_PATH_SIZE])
{
    return MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, VF_PATH_SIZE - 2) > 0;
}

static bool narrow(const wchar_t *wide, char path[VF_PATH_SIZE])
{
    return WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, VF_PATH_SIZE, NULL, NULL) > 0;
}

static HANDLE open_existing(const char *path, DWORD access, DWORD flags)
{
    wchar_t wide[VF_PATH_SIZE];
    return widen(path, wide)
               ? CreateFileW(wide, access, SHARE_ALL, NULL, OPEN_EXISTING, flags, NULL)
               : INVALID_HANDLE_VALUE;
}

vfile_status vf_os_open(const char *path, vf_os_file *file, uint64_t *size, vfile_error *error)
{
    file->handle = open_existing(path, GENERIC_READ, FILE_ATTRIBUTE_NORMAL);
    if (file->handle == INVALID_HANDLE_VALUE) {
        DWORD code = GetLastError();
        return vf_os_is_folder(path)
                   ? VF_FAIL(error, VFILE_ERR_IO, path, "is a directory, not a file")
                   : fail(code, path, error);
    }
    LARGE_INTEGER length;
    if (GetFileType(file->handle) != FILE_TYPE_DISK || !GetFileSizeEx(file->handle, &length)) {
        vf_os_close(*file);
        return VF_FAIL(error, VFILE_ERR_IO, path, "is not seekable: save it to a file first");
    }
    *size = (uint64_t)length.QuadPart;
    return VFILE_OK;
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

bool vf_os_is_folder(const char *path)
{
    wchar_t wide[VF_PATH_SIZE];
    DWORD attributes = widen(path, wide) ? GetFileAttributesW(wide) : INVALID_FILE_ATTRIBUTES;
    return attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_DIRECTORY;
}

static vfile_status visit_entry(const WIN32_FIND_DATAW *entry, vf_os_visitor *visit, void *context)
{
    char name[VF_PATH_SIZE];
    if (!narrow(entry->cFileName, name) || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return VFILE_OK;
    bool is_link = entry->dwFileAttributes & FILE_ATTRIBUTE_REPARSE_POINT &&
                   IsReparseTagNameSurrogate(entry->dwReserved0);
    if (entry->dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY)
        return is_link ? VFILE_OK : visit(context, name, VF_OS_FOLDER, 0);
    return visit(context, name, is_link ? VF_OS_LINK_TO_FILE : VF_OS_FILE,
                 (uint64_t)entry->nFileSizeHigh << 32 | entry->nFileSizeLow);
}

vfile_status vf_os_list(const char *path, vf_os_visitor *visit, void *context, vfile_error *error)
{
    wchar_t pattern[VF_PATH_SIZE];
    WIN32_FIND_DATAW entry;
    HANDLE search = widen(path, pattern) ? FindFirstFileW(wcscat(pattern, L"\\*"), &entry)
                                         : INVALID_HANDLE_VALUE;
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

vfile_status vf_os_real_path(const char *path, char real[VF_PATH_SIZE], vfile_error *error)
{
    HANDLE handle = open_existing(path, 0, FILE_FLAG_BACKUP_SEMANTICS);
    if (handle == INVALID_HANDLE_VALUE)
        return fail(GetLastError(), path, error);
    wchar_t wide[VF_PATH_SIZE];
    DWORD length = GetFinalPathNameByHandleW(handle, wide, VF_PATH_SIZE, 0);
    CloseHandle(handle);
    if (length == 0 || length >= VF_PATH_SIZE || !narrow(wide, real))
        return VF_FAIL(error, VFILE_ERR_IO, path, "cannot resolve the path");

    /* Back to the ordinary form, "C:/a" or "//server/a", to which names can be joined with '/'. */
    for (char *c = real; (c = strchr(c, '\\')) != NULL;)
        *c = '/';
    if (strncmp(real, "//?/UNC/", 8) == 0)
        memmove(real + 2, real + 8, strlen(real + 8) + 1);
    else if (strncmp(real, "//?/", 4) == 0)
        memmove(real, real + 4, strlen(real + 4) + 1);
    return VFILE_OK;
}

#endif
