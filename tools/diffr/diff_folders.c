#include "diffr/diff_folders.h"

#include "common/cli.h"
#include "platform/file.h"

#include <vfile/update.h>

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
        if (!takes_archives && !vf_os_is_folder(paths[i]))
            return refuse_file(paths[i]);
        sides[i] = vfile_fs_create(NULL, &error);
        if (!sides[i] || vfile_fs_add(sides[i], paths[i], &error) != VFILE_OK)
            return cli_fail("%s", error.message);
        if (vfile_fs_exists(sides[i], VFILE_UPDATE_FOLDER) != VFILE_FS_MISSING)
            return cli_fail("%s: holds " VFILE_UPDATE_FOLDER
                            ", a name that patchr keeps for itself; "
                            "an update may have been interrupted there",
                            paths[i]);
    }
    return true;
}
