#include "core/build_options.h"

#include "platform/process/pipe.h"

#include "platform/system.h"

#include <fcntl.h>
#include <io.h>
#include <stdlib.h>

vfile_status vf_pipe_open(vf_pipe *pipe, const char *path, const char *name, vfile_error *error)
{
    *pipe = (vf_pipe){name, path ? -1 : 0, path, false};
    if (!path && _isatty(0))
        return VF_FAIL(error, VFILE_ERR_IO, name, "is a terminal; redirect a file to it with <");
    if (!path)
        (void)_setmode(0, O_BINARY);
    return VFILE_OK;
}

int64_t vf_pipe_read(void *pipe, void *buffer, size_t size, vfile_error *error)
{
    const vf_pipe *self = pipe;
    int count = _read(self->descriptor, buffer, (unsigned)size);
    return count >= 0 ? count : vf_os_fail_as(VFILE_ERR_IO, _doserrno, self->name, error);
}

void vf_pipe_close(vf_pipe *pipe)
{
    (void)pipe; /* it can only be standard input */
}

vfile_status vf_os_create_nameless(vf_os_file *file, vfile_error *error)
{
    wchar_t *path = _wtempnam(NULL, L"vfile");
    if (!path)
        return VF_NO_MEMORY(error);
    file->handle = CreateFileW(path, GENERIC_READ | GENERIC_WRITE, 0, NULL, CREATE_NEW,
                               FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE, NULL);
    DWORD code = GetLastError();
    free(path);
    return file->handle != INVALID_HANDLE_VALUE ? VFILE_OK
                                                : vf_os_fail_as(VFILE_ERR_IO, code, NULL, error);
}
