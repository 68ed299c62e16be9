/* What this folder's files share of the system's own types. No other folder includes it. */
#ifndef VF_PLATFORM_SYSTEM_H
#define VF_PLATFORM_SYSTEM_H

#include "platform/file.h"

#ifdef _WIN32
#include <windows.h>

#define VF_SHARE_ALL (FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE)

typedef DWORD vf_os_code;

/* Gives a path of 260 characters the prefix that it needs, and leaves room for the "\*" of a
 * listing. These three set the last error when they fail. */
bool vf_os_widen(const char *path, wchar_t wide[VF_PATH_SIZE]);
HANDLE vf_os_open_existing(const char *path, DWORD access, DWORD flags);
bool vf_os_inspect(HANDLE handle, vf_os_info *info);

#else
#include <sys/stat.h>

typedef int vf_os_code;

vf_os_info vf_os_info_of(const struct stat *status);
#endif

/* Reports the system's own words for `code`, under a status that the caller chooses. */
vfile_status vf_os_fail_as(vfile_status status, vf_os_code code, const char *path,
                           vfile_error *error);

/* The same, with the statuses that write/writing.h describes. It is defined there. */
vfile_status vf_os_fail_to_write(vf_os_code code, const char *path, vfile_error *error);

#endif
