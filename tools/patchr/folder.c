#include "patchr/folder.h"

#include "common/cli.h"

#include <sys/stat.h>

bool folder_is_meant(const folder_request *request)
{
    struct stat info;
    return stat(request->old_path, &info) == 0 && S_ISDIR(info.st_mode);
}

bool folder_apply(const folder_request *request)
{
    return cli_fail("%s: is a directory", request->old_path);
}
