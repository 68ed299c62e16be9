#include "vfile-mount/audit.h"

#include "common/cli.h"
#include "common/disk.h"
#include "common/fitting/member_names.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

/* No more are named, since a game's own patches may be for files on another disc. */
#define MOST_ORPHANS 20

typedef struct audit {
    const vfile_fs *fs;
    bool is_soft;
    disk_listing files; /* in order of their lower case */
    size_t orphans;     /* patches without any original */
} audit;

/* What became of one patch. */
typedef struct verdict {
    bool has_original;
    bool is_served; /* some patch fits that original, so this one may be for another edition */
    bool is_unreadable;
    vfile_error cause; /* otherwise */
} verdict;

/* The length of a patch's name without its extension, or 0 if it is not named as a patch. */
static size_t stem_of_patch(const char *name)
{
    static const char *const extensions[] = {"patchr", "vfp",    "zpf", "zpfz",  "apz5",
                                             "ips",    "ips32",  "ebp", "ups",   "bps",
                                             "ppf",    "xdelta", "xd3", "vcdiff"};
    const char *dot = strrchr(name, '.');
    for (size_t i = 0; dot && i < sizeof extensions / sizeof *extensions; i++) {
        size_t length = strlen(extensions[i]);
        if (strncasecmp(dot + 1, extensions[i], length) == 0 &&
            !dot[1 + length + strspn(dot + 1 + length, "0123456789")])
            return (size_t)(dot - name);
    }
    return 0;
}

static bool leaves_checks_to_reads(const char *patch)
{
    return member_has_extension(patch, "vfp xdelta xd3 vcdiff ");
}

static void try_original(const audit *a, const char *name, verdict *v)
{
    vfile_error error;
    vfile_fs_choice choice = {0};
    if (vfile_fs_exists(a->fs, name) != VFILE_FS_FILE)
        return;
    vfile *file = vfile_fs_open(a->fs, name, &choice, &error);
    if (file && choice.patch && leaves_checks_to_reads(choice.patch) &&
        vfile_verify(file, &error) != VFILE_OK) {
        vfile_close(file);
        file = NULL;
    }
    v->is_unreadable |= !file;
    v->is_served |= file && choice.patch;
    if (!v->has_original || v->cause.status == VFILE_ERR_NOT_FOUND)
        v->cause = file ? choice.reason : error;
    v->has_original = true;
    vfile_close(file);
}

/* Emulators pair game.ips with game.sfc. Names with one stem are neighbours. Returns the last. */
static const char *try_siblings(const audit *a, size_t index, size_t stem, verdict *v)
{
    char **names = a->files.names;
    const char *sibling = NULL;
    size_t first = index;
    while (first && strncasecmp(names[first - 1], names[index], stem + 1) == 0)
        first--;
    for (size_t i = first; i < a->files.count && strncasecmp(names[i], names[index], stem + 1) == 0;
         i++) {
        if (strpbrk(names[i] + stem + 1, "./") || stem_of_patch(names[i]))
            continue;
        sibling = names[i];
        if (a->is_soft)
            try_original(a, sibling, v);
    }
    return sibling;
}

static void audit_patch(audit *a, size_t index, size_t stem)
{
    const char *patch = a->files.names[index];
    char original[DISK_PATH_SIZE];
    verdict v = {0};
    (void)snprintf(original, sizeof original, "%.*s", (int)stem, patch);
    try_original(a, original, &v);
    char *number = strrchr(original, '_');
    if (number && isdigit((unsigned char)number[1]) &&
        !number[1 + strspn(number + 1, "0123456789")]) {
        *number = '\0';
        try_original(a, original, &v);
    }
    const char *sibling = try_siblings(a, index, stem, &v);
    if (v.is_served || (!v.has_original && a->orphans++ >= MOST_ORPHANS))
        return;
    if (!v.has_original && sibling && !a->is_soft)
        cli_note("warning: %s fits nothing; to patch %s, use --soft-patch or --patch", patch,
                 sibling);
    else if (!v.has_original)
        cli_note("warning: %s fits nothing: no layer has a file %s", patch, original);
    else if (v.cause.status == VFILE_ERR_NOT_FOUND)
        cli_note(
            "warning: %s is never tried: its number or its extension is not one that is looked for",
            patch);
    else if (!v.is_unreadable)
        cli_note("warning: %s fits nothing: %s", patch, v.cause.message);
    else
        cli_note("warning: the file that %s is for cannot be read: %s", patch, v.cause.message);
}

static vfile_status collect(void *context, const char *name, vfile_fs_kind kind)
{
    (void)kind;
    return disk_listing_add(context, name) ? VFILE_OK : VFILE_ERR_NO_MEMORY;
}

bool audit_patches(const vfile_fs *fs, bool is_soft)
{
    vfile_error error;
    audit a = {.fs = fs, .is_soft = is_soft};
    vfile_status status =
        vfile_fs_list(fs, "", VFILE_FS_RECURSIVE | VFILE_FS_UNPATCHED, collect, &a.files, &error);
    if (status == VFILE_ERR_IO)
        cli_note("warning: %s", error.message);
    bool ok = status != VFILE_ERR_NO_MEMORY || cli_fail("out of memory");
    for (size_t i = 0; ok && i < a.files.count; i++) {
        size_t stem = stem_of_patch(a.files.names[i]);
        if (stem)
            audit_patch(&a, i, stem);
    }
    if (a.orphans > MOST_ORPHANS)
        cli_note("warning: %zu more patches are for files that no layer has",
                 a.orphans - MOST_ORPHANS);
    if (vfile_fs_exists(fs, DISK_JOURNAL_FOLDER) == VFILE_FS_FOLDER)
        cli_note("warning: an update was interrupted in one of the layers; run patchr again to "
                 "finish it");
    disk_listing_free(&a.files);
    return ok;
}
