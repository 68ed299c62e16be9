#include "core/build_options.h"

#include "platform/process/destination.h"

#include "platform/system.h"

#include <string.h>

/* Returns a handle to close. "-" is the stream `standard`, unless that is 0. */
static HANDLE open_named(const char *path, DWORD standard, DWORD access)
{
    HANDLE file = INVALID_HANDLE_VALUE;
    if (!standard || strcmp(path, "-") != 0)
        return vf_os_open_existing(path, access, 0);
    DuplicateHandle(GetCurrentProcess(), GetStdHandle(standard), GetCurrentProcess(), &file, 0,
                    FALSE, DUPLICATE_SAME_ACCESS);
    return file;
}

/* Standard output is written by its handle, which goes around the C library's text mode. */
vfile_status vf_destination_open(vf_destination *opened, const char *path, vfile_error *error)
{
    opened->is_standard_output = strcmp(path, "-") == 0;
    HANDLE file = opened->file.handle = open_named(path, STD_OUTPUT_HANDLE, GENERIC_WRITE);
    if (file == INVALID_HANDLE_VALUE) {
        if (GetLastError() != ERROR_FILE_NOT_FOUND || strlen(path) >= VF_PATH_SIZE)
            return vf_os_fail_to_write(GetLastError(), path, error);
        opened->kind = VF_DESTINATION_NEW;
        memcpy(opened->path, path, strlen(path) + 1);
        return VFILE_OK;
    }
    opened->kind = opened->is_standard_output ? VF_DESTINATION_DESCRIPTOR : VF_DESTINATION_DIRECT;
    if (opened->is_standard_output || GetFileType(file) != FILE_TYPE_DISK)
        return VFILE_OK;
    CloseHandle(file);
    opened->kind = VF_DESTINATION_FILE;
    return vf_os_real_path(path, opened->path, error);
}

/* The handle is good for asking about and no more. */
static HANDLE look_at(const char *path, DWORD standard)
{
    return open_named(path, standard, 0);
}

/* Closes the handle. */
static bool identify(HANDLE file, vf_os_info *info)
{
    if (file == INVALID_HANDLE_VALUE)
        return false;
    bool is_known = GetFileType(file) == FILE_TYPE_DISK && vf_os_inspect(file, info);
    CloseHandle(file);
    return is_known;
}

/* Closes both handles. */
static bool are_one_file(HANDLE a, HANDLE b)
{
    vf_os_info first;
    vf_os_info second;
    bool is_first_known = identify(a, &first);
    return identify(b, &second) && is_first_known && vf_os_is_same(&first, &second);
}

bool vf_destination_shares_stream(const char *path, FILE *stream)
{
    return strcmp(path, "-") == 0 &&
           (stream == stdout || GetStdHandle(STD_OUTPUT_HANDLE) == GetStdHandle(STD_ERROR_HANDLE) ||
            are_one_file(look_at("-", STD_OUTPUT_HANDLE), look_at("-", STD_ERROR_HANDLE)));
}

bool vf_destination_is_terminal(const char *path)
{
    DWORD mode;
    return strcmp(path, "-") == 0 ? GetConsoleMode(GetStdHandle(STD_OUTPUT_HANDLE), &mode) != 0
                                  : _stricmp(path, "CON") == 0 || _stricmp(path, "CONOUT$") == 0;
}

bool vf_destination_overwrites(const char *path, const char *input)
{
    return strcmp(path, "-") == 0 &&
           are_one_file(look_at(path, STD_OUTPUT_HANDLE), look_at(input, STD_INPUT_HANDLE));
}

bool vf_is_same_storage(const char *a, const char *b)
{
    return are_one_file(look_at(a, 0), look_at(b, 0));
}
