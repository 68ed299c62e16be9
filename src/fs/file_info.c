/* vfile_fs_stat() and vfile_fs_stamp(). */
#include "archive/directory.h"
#include "fs/listing.h"
#include "fs/lookup.h"
#include "fs/patch_names.h"
#include "overlay/overlay.h"
#include "source/file_source.h"

#if VFILE_WITH_FS

#define EXECUTE_BITS 0111U
#define READ_BITS 0444U
#define OTHERS_ACCESS 0055U /* reading and searching, by all but the owner */

/* The coarsest clock, FAT's, counts in steps of this many seconds. */
#define CLOCK_STEP 2

/* A tool that copies by size and time must see that a patched file is not its original, even if the
 * patch is the older of the two. */
static void take_patch_time(int64_t patch, int64_t original, vfile_fs_info *info)
{
    int64_t later = original && original < INT64_MAX - CLOCK_STEP ? original + CLOCK_STEP : 0;
    info->modified = patch > info->modified ? patch : info->modified;
    info->modified = later > info->modified ? later : info->modified;
}

/* What the layer recorded when it was added. */
static void take_recorded(vf_stored found, vfile_fs_info *info)
{
    if (found.member && found.member->has_mode)
        info->mode = found.member->mode;
}

/* A directory's files may have changed since. */
static vfile_status take_current(vf_stored stored, vfile_fs_info *info, vfile_error *error)
{
    if (!VFILE_WITH_FILES || !stored.member || !stored.catalog->root)
        return VFILE_OK;
    vf_os_info current;
    VF_TRY(vf_directory_stat_member(stored.catalog, stored.member, &current, error));
    info->mode = current.mode;
    info->user = current.user;
    info->group = current.group;
    info->modified = current.modified;
    info->size = info->kind == VFILE_FS_FILE ? current.size : 0;
    return VFILE_OK;
}

/* Size and executable bit are the update's. The rest comes from the old file while there is one. */
static vfile_status take_updated(vf_found found, const vf_origin *origin, vfile_fs_info *info,
                                 vfile_error *error)
{
    vfile_error failure;
    vfile_status status = take_current(origin->stored, info, &failure);
    if (status != VFILE_OK && status != VFILE_ERR_NOT_FOUND)
        return vf_forward(error, &failure);
    if (vf_content_served(found.layer->fs, *origin))
        info->size = origin->content->size;
    if (info->kind != VFILE_FS_FILE)
        return VFILE_OK;
    if (origin->changed_by)
        take_patch_time(
            vf_file_modified(found.layer->fs->chain.updates[origin->changed_by - 1]->patch),
            info->modified, info);
    if (!origin->is_executable)
        info->mode &= ~EXECUTE_BITS;
    else if (!(info->mode & EXECUTE_BITS))
        info->mode |= (info->mode & READ_BITS) >> 2;
    return VFILE_OK;
}

static vfile_status take_unpatched(vf_found found, vfile_fs_info *info, vfile_error *error)
{
    if (!found.member)
        return VFILE_OK;
    vf_origin origin = vf_origin_of(found);
    info->size =
        info->kind == VFILE_FS_FILE && origin.stored.member ? origin.stored.member->size : 0;
    take_recorded(origin.stored, info);
    return origin.listed_by ? take_updated(found, &origin, info, error)
                            : take_current(origin.stored, info, error);
}

/* A folder shows what every layer has in it, so no directory's may be opened wider by another. */
static void take_most_private(const vfile_fs *fs, const char *name, vfile_fs_info *info)
{
    vf_prefix folder;
    if (!vf_fs_find_folder(fs, name, &folder))
        return;
    for (vf_layer *layer = fs->top; layer; layer = layer->below) {
        vf_stored found = {&layer->catalog, layer->catalog.root
                                                ? vf_catalog_find(&layer->catalog, folder.text)
                                                : NULL};
        vfile_fs_info own = *info;
        if (!found.member || found.member->kind != VF_MEMBER_FOLDER ||
            take_current(found, &own, NULL) != VFILE_OK ||
            !(info->mode & ~own.mode & OTHERS_ACCESS))
            continue;
        own.mode &= info->mode | ~OTHERS_ACCESS;
        *info = own;
    }
}

/* A member of an archive has the archive's time. */
static vfile_status take_time_of(vf_found patch, int64_t original, vfile_fs_info *info,
                                 vfile_error *error)
{
    vfile_fs_info own = {.kind = VFILE_FS_FILE};
    patch = vf_fs_follow(patch.layer->fs, patch);
    VF_TRY(take_unpatched(patch, &own, error));
    vf_stored stored = patch.member ? vf_origin_of(patch).stored : (vf_stored){0};
    if (!own.modified && stored.member && stored.catalog->archive)
        own.modified = vf_file_modified(stored.catalog->archive);
    take_patch_time(own.modified, original, info);
    return VFILE_OK;
}

static vfile_status take_patched(vf_found named, vfile_fs_info *info, vfile_error *error)
{
    const vfile_fs *fs = named.layer->fs;
    vf_array candidates = {0};
    vfile_status status = vf_find_candidates(named, &candidates, error);
    bool has_candidates = candidates.count != 0;
    vf_array_free(&candidates, &fs->options.allocator);
    if (status != VFILE_OK || !has_candidates)
        return status;
    vfile_error failure;
    vfile_fs_choice choice;
    vfile *file = vfile_fs_open(fs, vf_found_name(named), &choice, &failure);
    if (!file)
        return vf_forward(error, &failure);
    info->size = file->size;
    vfile_close(file);
    int64_t original = info->modified;
    vf_found patch = choice.patch ? vf_fs_find(fs, choice.patch, 0) : (vf_found){0};
    for (unsigned number = 1; patch.member; patch = vf_find_numbered_patch(named, number++))
        VF_TRY(take_time_of(patch, original, info, error));
    return VFILE_OK;
}

vfile_status vfile_fs_stat(const vfile_fs *fs, const char *name, uint32_t flags,
                           vfile_fs_info *info, vfile_error *error)
{
    if (!fs || !name || !info)
        return VF_NULL_ARGUMENT(error);
    vf_found found;
    vfile_fs_kind kind = vf_fs_classify(fs, name, flags & ~VF_FS_ABSENT, &found);
    *info = (vfile_fs_info){.kind = kind, .user = VF_OS_NOBODY, .group = VF_OS_NOBODY};
    if (kind == VFILE_FS_MISSING)
        return vf_fs_fail_missing(fs, name, error);
    if (kind == VFILE_FS_LINK) {
        info->mode = 0777;
        info->target = found.member->target;
        info->size = strlen(info->target);
        return VFILE_OK;
    }
    info->mode = kind == VFILE_FS_FOLDER ? 0755 : 0644;
    VF_TRY(take_unpatched(vf_fs_follow(fs, found), info, error));
    if (kind == VFILE_FS_FOLDER)
        take_most_private(fs, name, info);
    return kind == VFILE_FS_FILE && !(flags & VFILE_FS_UNPATCHED) ? take_patched(found, info, error)
                                                                  : VFILE_OK;
}

/* `is_checked` if checksums further up hold whatever is read from `file`. */
static uint64_t stamp_of(const vfile *file, bool is_checked)
{
    uint64_t current = vf_file_current_stamp(file);
    bool is_settled = current && current == vf_file_stamp(file) && !vf_file_is_recent(file);
    uint64_t stamp = vf_stamp_add(current, file->size);
    for (; file; file = file->parent) {
        is_checked |= file->is_checked;
        if (!file->is_overlay)
            continue;
        const vf_overlay *overlay = (const vf_overlay *)file;
        uint64_t of_patch = stamp_of(overlay->patch, is_checked);
        if (!of_patch)
            return 0;
        stamp = vf_stamp_add(vf_stamp_add(stamp, of_patch), overlay->checksums.result);
    }
    return is_settled || is_checked ? stamp | 1 : 0;
}

uint64_t vfile_fs_stamp(const vfile *file)
{
    return file ? stamp_of(file, false) : 0;
}

#endif
