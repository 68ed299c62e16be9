#include "common/attributes.h"

#include <stdlib.h>

void attributes_copy(HANDLE file, const wchar_t *path)
{
    DWORD size = 0;
    GetFileSecurityW(path, DACL_SECURITY_INFORMATION, NULL, 0, &size);
    void *security = size ? malloc(size) : NULL;
    if (security && GetFileSecurityW(path, DACL_SECURITY_INFORMATION, security, size, &size)) {
        HANDLE own =
            ReOpenFile(file, WRITE_DAC, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, 0);
        if (own != INVALID_HANDLE_VALUE) {
            SetKernelObjectSecurity(own, DACL_SECURITY_INFORMATION, security);
            CloseHandle(own);
        }
    }
    free(security);
}
