/* A search path: files by name, from layers of directories and archives, with patches applied.
 *
 * A later layer hides the same name in earlier ones. Names match without regard to ASCII case, and
 * '\' is the same as '/'. Once the layers are added, any number of threads may open, test and list
 * at once, provided that the archives are file or memory sources.
 */
#ifndef VFILE_FS_H
#define VFILE_FS_H

#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vfile_fs vfile_fs;

/* The options also apply to every file that it opens. */
VFILE_API vfile_fs *vfile_fs_create(const vfile_options *options, vfile_error *error);

/* Files that are open stay usable. NULL is allowed. */
VFILE_API void vfile_fs_close(vfile_fs *fs);

/* Adds a directory, a LAB archive or a ZIP archive. A directory is listed now: files created later
 * are not seen, nor are links to folders or to anywhere outside it. */
VFILE_API vfile_status vfile_fs_add(vfile_fs *fs, const char *path, vfile_error *error);

/* Adds a LAB or ZIP archive, and keeps it alive. */
VFILE_API vfile_status vfile_fs_add_archive(vfile_fs *fs, vfile *archive, vfile_error *error);

/* What vfile_fs_open() did about patches. */
typedef struct vfile_fs_choice {
    /* The name of the patch in use, until the search path is closed; or NULL. */
    const char *patch;
    /* VFILE_OK with a patch, VFILE_ERR_NOT_FOUND if there was none to try, or else
     * VFILE_ERR_WRONG_ORIGINAL and why the last one tried did not match. */
    vfile_error reason;
} vfile_fs_choice;

/* Opens `name` with the first patch that matches it: name.patchr, name_1.patchr and so on until a
 * name is missing, then likewise for the other formats' extensions. If none matches, the original
 * is served. A patch that cannot be read is an error. `choice` may be NULL. */
VFILE_API vfile *vfile_fs_open(const vfile_fs *fs, const char *name, vfile_fs_choice *choice,
                               vfile_error *error);

VFILE_API vfile *vfile_fs_open_unpatched(const vfile_fs *fs, const char *name, vfile_error *error);

typedef enum vfile_fs_kind {
    VFILE_FS_MISSING = 0,
    VFILE_FS_FILE = 1,
    VFILE_FS_FOLDER = 2 /* exists as long as a file lies under it; "" is the root */
} vfile_fs_kind;

VFILE_API vfile_fs_kind vfile_fs_exists(const vfile_fs *fs, const char *name);

/* `name` lasts for the call, is spelt as its layer spells it but with '/', and may be anything that
 * an archive's author wrote: check it before using it as a path. Any status but VFILE_OK stops the
 * listing and is returned from it. */
typedef vfile_status vfile_fs_visitor(void *context, const char *name, vfile_fs_kind kind);

/* List every file under the folder, by its path from there, instead of the folder's entries. */
#define VFILE_FS_RECURSIVE 0x1U

/* Visits each name once, in order of the lower-case paths. */
VFILE_API vfile_status vfile_fs_list(const vfile_fs *fs, const char *folder, uint32_t flags,
                                     vfile_fs_visitor *visit, void *context, vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
