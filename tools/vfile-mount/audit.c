#include "vfile-mount/audit.h"

#include "common/cli.h"
#include "common/fitting/fitting.h"

#include <vfile/update.h>

/* No more are named, since a game's own patches may be for files on another disc. */
#define MOST_ORPHANS 20

typedef struct audit {
    const vfile_fs *fs;
    size_t orphans; /* patches without any original */
} audit;

static vfile_status audit_file(void *context, const char *name, vfile_fs_kind kind)
{
    audit *self = context;
    vfile_error why;
    const char *sibling;
    (void)kind;
    vfile_status status = vfile_fs_audit(self->fs, name, &sibling, &why);
    if (status == VFILE_OK || (status == VFILE_ERR_NOT_FOUND && self->orphans++ >= MOST_ORPHANS))
        return VFILE_OK;
    if (status == VFILE_ERR_NOT_FOUND && sibling)
        cli_note("warning: %s fits nothing; to patch %s, use --soft-patch or --patch", name,
                 sibling);
    else if (status == VFILE_ERR_IO)
        cli_note("warning: the file that %s is for cannot be read: %s%s", name, why.message,
                 fitting_size_hint(&why));
    else
        cli_note("warning: %s %s: %s", name,
                 status == VFILE_ERR_ARGUMENT ? "is never tried" : "fits nothing", why.message);
    return VFILE_OK;
}

bool audit_patches(const vfile_fs *fs)
{
    vfile_error error;
    audit self = {.fs = fs};
    vfile_status status =
        vfile_fs_list(fs, "", VFILE_FS_RECURSIVE | VFILE_FS_UNPATCHED, audit_file, &self, &error);
    if (status == VFILE_ERR_IO)
        cli_note("warning: %s", error.message);
    if (self.orphans > MOST_ORPHANS)
        cli_note("warning: %zu more patches are for files that no layer has",
                 self.orphans - MOST_ORPHANS);
    if (vfile_fs_exists(fs, VFILE_UPDATE_FOLDER) == VFILE_FS_FOLDER)
        cli_note("warning: an update was interrupted in one of the layers; run patchr again to "
                 "finish it");
    return status != VFILE_ERR_NO_MEMORY || cli_fail("out of memory");
}
