#include "diffr/diff_folders.h"

#include "common/cli.h"

#include <sys/stat.h>
#ifdef _WIN32
#include <windows.h>
#endif

bool is_directory(const char *path)
{
#ifdef _WIN32
    wchar_t wide[4096];
    DWORD attributes = MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, ARRAYSIZE(wide))
                           ? GetFileAttributesW(wide)
                           : INVALID_FILE_ATTRIBUTES;
    return attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_DIRECTORY;
#else
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
#endif
}

static bool refuse_file(const char *path)
{
    vfile_error error;
    vfile *file = vfile_open(path, NULL, &error);
    if (!file)
        return cli_fail("%s", error.message);
    vfile_close(file);
    return cli_fail("%s: is a file, and the other side is a folder; to compare the members of a "
                    "ZIP, PK3 or LAB, add --tree",
                    path);
}

bool open_folders(char *const paths[2], bool takes_archives, vfile_fs *sides[2])
{
    sides[0] = sides[1] = NULL;
    for (size_t i = 0; i < 2; i++) {
        vfile_error error;
        if (!takes_archives && !is_directory(paths[i]))
            return refuse_file(paths[i]);
        sides[i] = vfile_fs_create(NULL, &error);
        if (!sides[i] || vfile_fs_add(sides[i], paths[i], &error) != VFILE_OK)
            return cli_fail("%s", error.message);
    }
    return true;
}
