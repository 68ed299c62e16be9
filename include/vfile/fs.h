/* A search path: files by name, from layers of directories, archives and updates, with patches
 * applied.
 *
 * A later layer hides the same name in earlier ones. Names match without regard to ASCII case, and
 * '\' may stand for '/', but within a layer the exact name wins. A file's name that no layer has
 * then matches in any Unicode case and form. Once the layers are added, any
 * number of threads may open, test and list at once, provided that the archives and updates are
 * file or memory sources.
 */
#ifndef VFILE_FS_H
#define VFILE_FS_H

#include <vfile/signature.h>
#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vfile_fs vfile_fs;

/* For the flags of vfile_fs_create()'s options: also find patches as emulators do. game.ips, .bps,
 * .ups or .xdelta patches game.sfc; game.ips1, game.bps2 and so on follow until a number is
 * missing; and the patch files are hidden. A ROM's header and byte order are fitted, where a
 * patch's checksum calls for it. */
#define VFILE_FS_SOFT_PATCH 0x10000U
/* Likewise: never patch a file by name, whatever lies beside it. Updates still apply. */
#define VFILE_FS_NO_PATCHES 0x20000U
/* Likewise: a file that no update changes or moves is served as the layers have it, unchecked, and
 * is missing if they lack it. What an update copies from such a file is still checked, and
 * VFILE_ANY_ORIGINAL forces updates alone, not patches by name. */
#define VFILE_FS_KEEP_EDITS 0x40000U

/* Likewise: keep each directory open and reach its files from there, so that something may be
 * mounted over it. Its links are followed once, when it is added. Windows ignores this. */
#define VFILE_FS_HOLD_FOLDERS 0x80000U

/* The options also apply to every file that it opens, always with VFILE_CHECK_READS. */
VFILE_API vfile_fs *vfile_fs_create(const vfile_options *options, vfile_error *error);

/* Files that are open stay usable. NULL is allowed. */
VFILE_API void vfile_fs_close(vfile_fs *fs);

/* Adds a directory, a LAB archive, a ZIP archive or an update. A directory is listed now, so files
 * created later are not seen.
 *
 * An update turns what the layers beneath it show into the next version, and leaves alone the names
 * that it does not know. Adding it reads no file's contents. If the layers show another version, it
 * is refused with VFILE_ERR_WRONG_ORIGINAL. A single missing or changed file gives that status
 * later, to the opens and reads that need it; with VFILE_ANY_ORIGINAL, any number do. An old
 * file is checked again when its size or a timestamp changes, which a write through a shared
 * mapping may not do; docs/engines.md says how far such a write is seen. */
VFILE_API vfile_status vfile_fs_add(vfile_fs *fs, const char *path, vfile_error *error);

/* Adds a LAB archive, a ZIP archive or an update, and keeps it alive. */
VFILE_API vfile_status vfile_fs_add_archive(vfile_fs *fs, vfile *archive, vfile_error *error);

/* From now on, takes only what one of `keys` has signed, and gives
 * VFILE_ERR_SIGNATURE for the rest. Directories, and an archive that is the first layer and is not
 * named as a patch, are the install and need no signature.
 *
 *  - vfile_fs_add() finds the signature in PATH.sig. A handle must come from vfile_open_signed().
 *  - A patch by name needs NAME.sig beside it, unless a signed archive or update brings it.
 *
 * Call it before adding layers. If `keys` is NULL or a layer that is there breaks these rules, it
 * fails, and so does every later call that adds a layer or opens a file. It keeps `keys` alive. */
VFILE_API vfile_status vfile_fs_trust(vfile_fs *fs, const vfile_keys *keys, vfile_error *error);

typedef struct vfile_fs_route {
    /* Set these two, to NULL if you like. */
    size_t *steps; /* room for an index for each update; gets those that were added, in order */
    const vfile_sink *progress; /* gets the bytes that are read to tell versions apart */

    size_t step_count; /* 0 if the layers show the newest version already */
    /* The version that the layers showed, and the newest. With updates of independent parts, these
     * are of the first update's part. After VFILE_ERR_MISSING_UPDATE they are the two ends of the
     * missing step, and `from` is 0 if the layers show no version that an update knows. */
    uint64_t from;
    uint64_t to;
} vfile_fs_route;

/* Takes any set of updates, judges which version the layers show, and adds those updates that lead
 * to the newest version in the fewest bytes. It reads files only where names and sizes cannot tell
 * versions apart, or if an update from an empty folder could repair them. If each update follows
 * the one before it, the last one's version counts as the newest, so a rollback works.
 *
 * If no route exists, or the layers seem to show a version that no update knows, it gives
 * VFILE_ERR_MISSING_UPDATE. VFILE_ANY_ORIGINAL takes the nearest version in the second case. After
 * a failure the search path is as it was. `route` may be NULL. */
VFILE_API vfile_status vfile_fs_add_updates(vfile_fs *fs, vfile *const *updates, size_t count,
                                            vfile_fs_route *route, vfile_error *error);

/* What vfile_fs_open() did about patches. */
typedef struct vfile_fs_choice {
    /* The name of the (first) patch in use, until the search path is closed; or NULL. */
    const char *patch;
    /* VFILE_OK with a patch, VFILE_ERR_NOT_FOUND if there was none to try, or else
     * VFILE_ERR_WRONG_ORIGINAL and why the last one tried did not match. With VFILE_OK, the
     * message is empty, or says how the ROM was fitted. */
    vfile_error reason;
} vfile_fs_choice;

/* Opens `name` with the first patch that matches it: name.patchr, name_1.patchr and so on until a
 * name is missing, then likewise for the other formats' extensions. If none matches, the original
 * is served. A patch that cannot be read is an error. `choice` may be NULL. */
VFILE_API vfile *vfile_fs_open(const vfile_fs *fs, const char *name, vfile_fs_choice *choice,
                               vfile_error *error);

VFILE_API vfile *vfile_fs_open_unpatched(const vfile_fs *fs, const char *name, vfile_error *error);

/* For a cache of your own. If two openings of one name have the same stamp, and it is not 0, they
 * have the same bytes. It is 0 where a change could go unseen: for memory or callbacks, and for a
 * file that was written in the last minute, unless checksums hold every read. */
VFILE_API uint64_t vfile_fs_stamp(const vfile *file);

/* Tells why the file `patch` will do nothing. It gives VFILE_OK if that is not named as a patch, or
 * if it or a rival fits a file. VFILE_ERR_NOT_FOUND means that there is no file for it; *sibling is
 * then the name, if any, of one that soft patching would try. VFILE_ERR_ARGUMENT means that it is
 * never tried, VFILE_ERR_WRONG_ORIGINAL that it does not fit, and VFILE_ERR_IO that its file cannot
 * be read. It may verify that whole file. */
VFILE_API vfile_status vfile_fs_audit(const vfile_fs *fs, const char *patch, const char **sibling,
                                      vfile_error *error);

typedef enum vfile_fs_kind {
    VFILE_FS_MISSING = 0,
    VFILE_FS_FILE = 1,
    VFILE_FS_FOLDER = 2, /* "" is the root */
    VFILE_FS_LINK = 3    /* only for callers that ask for VFILE_FS_LINKS */
} vfile_fs_kind;

VFILE_API vfile_fs_kind vfile_fs_exists(const vfile_fs *fs, const char *name);

/* How the layers spell a file's or a link's name, which may be in another case or Unicode form; or
 * NULL if they lack it. The text lasts until the search path is closed. */
VFILE_API const char *vfile_fs_spelling(const vfile_fs *fs, const char *name);

/* Listing: every file under the folder, by its path from there, instead of the folder's entries. */
#define VFILE_FS_RECURSIVE 0x1U
/* A recursive listing: also the folders that the layers record, each before its contents. That is
 * all of them, except those that an archive only implies by the paths of its members. */
#define VFILE_FS_FOLDERS 0x2U
/* Listing and stat: show every symbolic link as a link. Everywhere else, a link to a file inside
 * the search path is that file, and any other link is missing. */
#define VFILE_FS_LINKS 0x4U
/* Listing and stat: ignore patches, as vfile_fs_open_unpatched() does. Updates still apply. */
#define VFILE_FS_UNPATCHED 0x8U

typedef struct vfile_fs_info {
    vfile_fs_kind kind;
    uint32_t mode;  /* POSIX permission bits; 0644 or 0755 where a layer records none */
    uint32_t user;  /* UINT32_MAX where a layer records none */
    uint32_t group; /* likewise */
    /* In seconds since 1970, or 0 if unknown. A patched or updated file has the time of its latest
     * patch, and at least 2 seconds more than its original. */
    int64_t modified;
    uint64_t size;      /* of the file as it would be opened, or of a link's target text */
    const char *target; /* of a link, until the search path is closed; else NULL. Any text. */
} vfile_fs_info;

/* A missing name gives VFILE_ERR_NOT_FOUND. A file is opened only if it has a patch to try. */
VFILE_API vfile_status vfile_fs_stat(const vfile_fs *fs, const char *name, uint32_t flags,
                                     vfile_fs_info *info, vfile_error *error);

/* `name` lasts for the call, is spelt as its layer spells it but with '/', and may be anything that
 * an archive's author wrote: check it before using it as a path. Any status but VFILE_OK stops the
 * listing and is returned from it. */
typedef vfile_status vfile_fs_visitor(void *context, const char *name, vfile_fs_kind kind);

/* Visits each name once, in order of the lower-case paths. If a folder could not be read when its
 * layer was added, the listing visits all that it can and then gives VFILE_ERR_IO. Likewise it
 * gives VFILE_ERR_LIMIT if a directory had a path of more than 1,023 bytes, which is left out. */
VFILE_API vfile_status vfile_fs_list(const vfile_fs *fs, const char *folder, uint32_t flags,
                                     vfile_fs_visitor *visit, void *context, vfile_error *error);

/* What a name stands for on one side of an update. */
typedef struct vfile_fs_state {
    vfile_fs_kind kind;
    int is_executable;  /* of a file */
    uint32_t checksum;  /* of a file, as vfile_fs_checksum() gives it */
    uint64_t size;      /* of a file */
    const char *target; /* of a link; else NULL. Any text. */
} vfile_fs_state;

typedef struct vfile_fs_change {
    /* A relative path without empty, "." or ".." components. On each side where it exists, its
     * parent is a folder. Any other byte may occur, '\' and ':' among them. */
    const char *name;
    vfile_fs_state before; /* VFILE_FS_MISSING if the update adds it */
    vfile_fs_state after;  /* VFILE_FS_MISSING if the update deletes it */
    int is_changed; /* 0 if kind, bytes and target stay, so that at most is_executable changes */
    const char *source; /* the old file that the new one is a move or a copy of; else NULL */
} vfile_fs_change;

/* `change` lasts for the call. Any status but VFILE_OK stops the listing and is returned from it.
 */
typedef vfile_status vfile_fs_change_visitor(void *context, const vfile_fs_change *change);

/* Visits every name of an update's old and new version once, unchanged ones too, and a folder right
 * before its contents. Any file that is no update gives VFILE_ERR_UNKNOWN_FORMAT. */
VFILE_API vfile_status vfile_fs_list_changes(vfile *update, vfile_fs_change_visitor *visit,
                                             void *context, const vfile_options *options,
                                             vfile_error *error);

/* Stores the IDs of an update's old and new version. An ID is never 0, depends only on the
 * version's names, kinds, sizes, checksums and link targets, and is shown as 16 hexadecimal digits.
 */
VFILE_API vfile_status vfile_fs_versions(vfile *update, uint64_t *from, uint64_t *to,
                                         const vfile_options *options, vfile_error *error);

/* Visits each file that an update leaves unchanged and yet needs, because new files draw on it.
 * This decodes the whole update, and needs no old file. */
VFILE_API vfile_status vfile_fs_list_needed(vfile *update, vfile_fs_visitor *visit, void *context,
                                            const vfile_options *options, vfile_error *error);

/* Does as vfile_extract(), and stores the checksum by which updates know the file. `sink` may be
 * NULL. */
VFILE_API vfile_status vfile_fs_checksum(vfile *file, const vfile_sink *sink, uint32_t *checksum,
                                         vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
