/* Whether the disk will allow the plan. Nothing is written to find out. */
#include "core/bytes.h"
#include "format/vfp/vfp_layout.h"
#include "install/steps.h"

#include <string.h>

#if VF_HAS_UPDATER

#define SMALLEST_HOLE 4096U /* a smaller gap is a file that its disk stores inline */

static void refuse_name(vf_run *run, const vf_name *name, const char *objection)
{
    vfile_error problem;
    (void)VF_FAIL(&problem, VFILE_ERR_BLOCKED, NULL, "%s cannot hold the name '%s': %s",
                  VF_OS_IS_POSIX ? "this disk" : "Windows", vf_short_name(name->text), objection);
    (void)vf_run_report(run, name->text, VFILE_UPDATE_BLOCKED, &problem);
}

void vf_find_bad_names(vf_run *run)
{
    for (size_t i = 0; i < run->table.names.count; i++) {
        const vf_name *name = vf_name_at(&run->table, i);
        const char *objection = vf_os_objection_to(name->leaf);
        if (strlen(name->text) > run->longest_name)
            objection = "its path would be too long";
        if (objection && vf_exists(name->after))
            refuse_name(run, name, objection);
    }
}

/* Some disks count bytes, and others characters. One that counts bytes says so when it is asked. */
static bool is_too_long(const char *leaf, const char *folder, size_t longest)
{
    char path[VF_PATH_SIZE];
    vf_os_info info;
    size_t characters = 0;
    if (strlen(leaf) <= longest)
        return false;
    for (const char *c = leaf; *c; c++)
        characters += ((unsigned char)*c & 0xC0) != 0x80;
    return characters > longest || !vf_os_join(path, folder, leaf) ||
           vf_os_stat(path, &info, NULL) == VFILE_ERR_IO;
}

/* Folders of one name merge. Only the nearest twin that stays is looked at, which finds every group
 * that has a clash and takes linear time. */
static bool clashes_with_twin(const vf_name *name)
{
    const vf_name *twin = name->twin;
    while (twin && !vf_exists(twin->wanted))
        twin = twin->twin;
    return twin && (name->tasks || twin->tasks) &&
           !(vf_is_folder(name->wanted) && vf_is_folder(twin->wanted) &&
             !(name->tasks && twin->tasks));
}

static void check_name(vf_run *run, const vf_name *name, const char *folder, size_t longest)
{
    if (!vf_exists(name->wanted))
        return;
    if (run->ignores_case && clashes_with_twin(name))
        refuse_name(run, name, "it differs from another only in case");
    else if (!VF_OS_IS_POSIX && name->wanted->kind == VFILE_FS_LINK && name->tasks)
        refuse_name(run, name, "it is a symbolic link");
    else if (!VF_OS_IS_POSIX && name->tasks && vf_os_objection_to(name->leaf))
        refuse_name(run, name, vf_os_objection_to(name->leaf));
    else if (name->tasks && is_too_long(name->leaf, folder, longest))
        refuse_name(run, name, "it is too long");
}

static void check_access(vf_run *run, const char *name)
{
    if (run->root.path && vf_root_may_replace(&run->root, name, &run->error) != VFILE_OK)
        (void)vf_run_report(run, name, VFILE_UPDATE_BLOCKED, &run->error);
}

uint64_t vf_holes_of(const vf_name *name)
{
    uint64_t holes = (name->origin ? name->origin : name)->found[VF_SOURCE].holes;
    return holes < SMALLEST_HOLE ? 0 : holes < name->wanted->size ? holes : name->wanted->size;
}

/* A sum of sizes that an update only claims may not fit any integer. */
static double room_for(const vf_name *name, uint64_t block_size)
{
    if (!(name->tasks & VF_STAGED) && !name->holds_staged)
        return 0;
    uint64_t size = vf_is_file(name->wanted) ? name->wanted->size - vf_holes_of(name) : 1;
    uint64_t blocks = size / block_size + (size % block_size != 0);
    return (double)blocks * (double)block_size;
}

/* An archive that is only checked has no disk to fill. So that a tiny update cannot keep the check
 * busy for days, it may add as much as a patch of one file may. */
static double limit_without_disk(const vf_run *run)
{
    double limit = (double)run->reading.size_limit;
    for (size_t i = 0; i < run->update_count; i++)
        limit += VFP_FREE_RATIO * (double)vfile_size(run->updates[i]);
    for (size_t i = 0; i < run->table.names.count; i++)
        limit += (double)vf_name_at(&run->table, i)->found[VF_SOURCE].state.size;
    return limit;
}

static uint64_t in_mebibytes(double bytes)
{
    return (uint64_t)(bytes / (double)VF_MIB);
}

/* The target, or the folder in which it would be made. */
static const char *nearest_folder(const vf_run *run, char room[VF_PATH_SIZE])
{
    if (run->root.path || !vf_os_join(room, "", vf_run_target_path(run)))
        return vf_run_target_path(run);
    size_t length = strlen(room);
    while (length && room[length - 1] == '/')
        length--;
    while (length && room[length - 1] != '/')
        length--;
    room[length] = '\0';
    return length ? room : ".";
}

void vf_find_obstacles(vf_run *run)
{
    char room[VF_PATH_SIZE];
    const char *folder = nearest_folder(run, room);
    bool has_disk = !run->archive || run->paths[VF_TARGET];
    vf_os_limits limits = vf_os_limits_at(folder);
    double needed = 0;
    bool has_work = false;
    for (size_t i = 0; i < run->table.names.count; i++) {
        char spelt[VF_PATH_SIZE];
        const vf_name *name = vf_name_at(&run->table, i);
        check_name(run, name, folder, limits.longest_part);
        if (name->tasks && strlen(name->leaf) <= limits.longest_part &&
            (!name->parent || vf_is_folder(&name->parent->found[run->target].state)))
            check_access(run, vf_names_spell(&run->table, name, run->target, spelt));
        needed += room_for(name, has_disk ? limits.block_size : 1);
        has_work |= name->tasks != 0;
    }
    if (has_work && run->failure.status == VFILE_OK)
        check_access(run, VF_WORK_FOLDER);

    if (has_disk && needed > (double)limits.free_bytes)
        (void)VF_FAIL(&run->error, VFILE_ERR_NO_SPACE, vf_run_target_path(run),
                      "No space left: the update needs %" PRIu64 " MiB, and the disk has %" PRIu64
                      " MiB free",
                      in_mebibytes(needed) + 1, in_mebibytes((double)limits.free_bytes));
    else if (!has_disk && needed > limit_without_disk(run))
        (void)VF_FAIL(&run->error, VFILE_ERR_LIMIT, run->update_paths[0],
                      "the new version would have %" PRIu64 " MiB, which is over the size limit",
                      in_mebibytes(needed));
    else
        return;
    (void)vf_run_fail(run, &run->error);
}

#endif
