#include "common/output.h"

#include "common/attributes.h"
#include "common/cli.h"

#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <windows.h>

#define PATH_SIZE 4096
#define SHARE_ALL (FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE)

static const char *shown_name;
static wchar_t target[PATH_SIZE];
static wchar_t temporary[PATH_SIZE + 32];
static volatile bool has_temporary;
static HANDLE handle = INVALID_HANDLE_VALUE;
static bool replaces_a_file;
static bool has_failed;

/* The file was opened so that it can be deleted while still open. */
static BOOL WINAPI on_interrupt(DWORD event)
{
    (void)event;
    if (has_temporary)
        DeleteFileW(temporary);
    return FALSE;
}

static LONG WINAPI on_exception(EXCEPTION_POINTERS *exception)
{
    (void)on_interrupt(0);
    if (exception->ExceptionRecord->ExceptionCode != EXCEPTION_IN_PAGE_ERROR)
        return EXCEPTION_CONTINUE_SEARCH;
    (void)cli_fail("an input file could not be read while in use");
    ExitProcess(EXIT_FAILURE);
}

void output_catch_signals(void)
{
    SetConsoleCtrlHandler(on_interrupt, TRUE);
    SetUnhandledExceptionFilter(on_exception);
}

static bool fail(void)
{
    wchar_t wide[256] = L"unknown error";
    char cause[3 * 256] = "";
    FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS |
                       FORMAT_MESSAGE_MAX_WIDTH_MASK,
                   NULL, GetLastError(), 0, wide, sizeof wide / sizeof *wide, NULL);
    WideCharToMultiByte(CP_UTF8, 0, wide, -1, cause, sizeof cause, NULL, NULL);
    has_failed = true;
    return cli_fail("%s: %s", shown_name, cause);
}

static bool widen(const char *path, wchar_t wide[PATH_SIZE])
{
    return MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, PATH_SIZE) > 0;
}

static bool create_temporary(void)
{
    size_t folder_length = wcslen(target);
    while (folder_length && !wcschr(L"\\/:", target[folder_length - 1]))
        folder_length--;
    wmemcpy(temporary, target, folder_length);
    for (unsigned attempt = 0; attempt < 100; attempt++) {
        (void)swprintf(temporary + folder_length, 32, L".vfile-%lx-%x", GetCurrentProcessId(),
                       attempt);
        handle = CreateFileW(temporary, GENERIC_WRITE, FILE_SHARE_DELETE, NULL, CREATE_NEW,
                             FILE_ATTRIBUTE_NORMAL, NULL);
        has_temporary = handle != INVALID_HANDLE_VALUE;
        if (has_temporary || GetLastError() != ERROR_FILE_EXISTS)
            break;
    }
    if (has_temporary && replaces_a_file)
        attributes_copy(handle, target);
    return has_temporary || fail();
}

bool output_open(const char *path)
{
    shown_name = path;
    has_failed = replaces_a_file = false;
    if (strcmp(path, "-") == 0) {
        /* WriteFile() goes around the C library, and so around its text mode. */
        shown_name = "standard output";
        return DuplicateHandle(GetCurrentProcess(), GetStdHandle(STD_OUTPUT_HANDLE),
                               GetCurrentProcess(), &handle, 0, FALSE, DUPLICATE_SAME_ACCESS) ||
               fail();
    }
    if (!widen(path, target))
        return fail();
    handle = CreateFileW(target, GENERIC_WRITE, SHARE_ALL, NULL, OPEN_EXISTING, 0, NULL);
    if (handle == INVALID_HANDLE_VALUE)
        return GetLastError() == ERROR_FILE_NOT_FOUND ? create_temporary() : fail();
    if (GetFileType(handle) != FILE_TYPE_DISK)
        return true;

    wchar_t resolved[PATH_SIZE];
    DWORD length = GetFinalPathNameByHandleW(handle, resolved, PATH_SIZE, 0);
    if (length && length < PATH_SIZE)
        wmemcpy(target, resolved, length + 1);
    CloseHandle(handle);
    replaces_a_file = true;
    return create_temporary();
}

bool output_open_exactly(const char *path)
{
    shown_name = path;
    has_failed = false;
    if (!widen(path, target))
        return fail();
    replaces_a_file = GetFileAttributesW(target) != INVALID_FILE_ATTRIBUTES;
    return create_temporary();
}

vfile_status output_write(void *context, const void *data, size_t size)
{
    (void)context;
    for (size_t done = 0; done < size;) {
        DWORD count = size - done < 1U << 24 ? (DWORD)(size - done) : 1U << 24;
        if (!WriteFile(handle, (const char *)data + done, count, &count, NULL)) {
            (void)fail();
            return VFILE_ERR_IO;
        }
        done += count;
    }
    return VFILE_OK;
}

bool output_has_failed(void)
{
    return has_failed;
}

bool output_close(bool keep)
{
    keep = keep && !has_failed;
    if (keep && has_temporary && replaces_a_file && !FlushFileBuffers(handle))
        keep = fail();
    if (handle != INVALID_HANDLE_VALUE)
        CloseHandle(handle);
    if (keep && has_temporary && !MoveFileExW(temporary, target, MOVEFILE_REPLACE_EXISTING))
        keep = fail();
    if (!keep && has_temporary)
        DeleteFileW(temporary);
    has_temporary = false;
    handle = INVALID_HANDLE_VALUE;
    return keep;
}

/* Returns a handle to close, which is good for asking about and no more. */
static HANDLE look_at(const char *path, DWORD standard)
{
    wchar_t wide[PATH_SIZE];
    HANDLE file = INVALID_HANDLE_VALUE;
    if (standard && strcmp(path, "-") == 0)
        DuplicateHandle(GetCurrentProcess(), GetStdHandle(standard), GetCurrentProcess(), &file, 0,
                        FALSE, DUPLICATE_SAME_ACCESS);
    else if (widen(path, wide))
        file = CreateFileW(wide, 0, SHARE_ALL, NULL, OPEN_EXISTING, 0, NULL);
    return file;
}

/* Closes the handle. */
static bool identify(HANDLE file, BY_HANDLE_FILE_INFORMATION *info)
{
    if (file == INVALID_HANDLE_VALUE)
        return false;
    bool is_known = GetFileType(file) == FILE_TYPE_DISK && GetFileInformationByHandle(file, info);
    CloseHandle(file);
    return is_known;
}

/* Closes both handles. */
static bool are_one_file(HANDLE a, HANDLE b)
{
    BY_HANDLE_FILE_INFORMATION first;
    BY_HANDLE_FILE_INFORMATION second;
    bool is_first_known = identify(a, &first);
    return identify(b, &second) && is_first_known &&
           first.dwVolumeSerialNumber == second.dwVolumeSerialNumber &&
           first.nFileIndexHigh == second.nFileIndexHigh &&
           first.nFileIndexLow == second.nFileIndexLow;
}

bool output_shares_stream(const char *path, FILE *stream)
{
    return strcmp(path, "-") == 0 &&
           (stream == stdout || GetStdHandle(STD_OUTPUT_HANDLE) == GetStdHandle(STD_ERROR_HANDLE) ||
            are_one_file(look_at("-", STD_OUTPUT_HANDLE), look_at("-", STD_ERROR_HANDLE)));
}

bool output_is_terminal(const char *path)
{
    DWORD mode;
    return strcmp(path, "-") == 0 ? GetConsoleMode(GetStdHandle(STD_OUTPUT_HANDLE), &mode) != 0
                                  : _stricmp(path, "CON") == 0 || _stricmp(path, "CONOUT$") == 0;
}

bool output_overwrites(const char *path, const char *input)
{
    return strcmp(path, "-") == 0 &&
           are_one_file(look_at(path, STD_OUTPUT_HANDLE), look_at(input, STD_INPUT_HANDLE));
}

bool is_same_file(const char *a, const char *b)
{
    return are_one_file(look_at(a, 0), look_at(b, 0));
}
