/* Entering what the source and the target hold: names, kinds and sizes. */
#include "install/steps.h"

#include <string.h>

#if VF_HAS_UPDATER

#define MOST_TWINS 64 /* that one name on disk is tried against; a real folder has two or three */

/* The listing of one folder. */
typedef struct walk {
    vf_run *run;
    vf_folder_side side;
    vf_name *folder; /* NULL for the top */
    char path[VF_PATH_SIZE];
    vf_array unknowns;
    const char *name_with_letter; /* some name at the top that has an ASCII letter */
} walk;

/* What the disk has under a name that neither end of the route spells so. */
typedef struct unknown_entry {
    const char *leaf;
    vf_finding found;
} unknown_entry;

static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

static bool is_copying(const walk *w)
{
    return w->side != w->run->target && !w->run->only_checks;
}

static void leave_out(const walk *w, const char *clause)
{
    if (w->folder && w->folder->found[w->side].is_opaque)
        return;
    if (w->folder)
        w->folder->found[w->side].is_opaque = true;
    if (is_copying(w))
        (void)vf_run_complain(w->run, w->run->paths[w->side], w->folder ? w->folder->text : "",
                              VFILE_UPDATE_SKIPPED, VFILE_OK, clause);
}

static bool name_in_table(const walk *w, const char *leaf, char text[VF_PATH_SIZE])
{
    return vf_os_join(text, w->folder ? w->folder->text : "", leaf) &&
           strlen(text) <= w->run->longest_name;
}

static vfile_status visit(void *context, const char *leaf, const vf_os_info *info)
{
    walk *w = context;
    vf_run *run = w->run;
    char text[VF_PATH_SIZE];
    char path[VF_PATH_SIZE];
    if (!w->folder && vf_is_reserved(leaf))
        return VFILE_OK;
    if (!name_in_table(w, leaf, text) || !vf_os_join(path, w->path, leaf)) {
        leave_out(w, "holds a path that is too long, which is left out");
        return VFILE_OK;
    }
    if (!w->folder && !w->name_with_letter && strpbrk(leaf, letters))
        w->name_with_letter = vf_names_keep(&run->table, leaf);
    vf_os_info full; /* a listing on Windows knows no holes, and its sizes may be out of date */
    if (!VF_OS_IS_POSIX && info->kind == VF_OS_FILE && vf_os_stat(path, &full, NULL) == VFILE_OK)
        info = &full;
    vf_name *name = vf_names_find(&run->table, text);
    if (name && (vf_exists(name->before) || vf_exists(name->after)))
        return vf_run_note(run, path, info, &name->found[w->side]);
    if (is_copying(w) && info->kind == VF_OS_FILE && vf_os_denies_reading(path)) {
        (void)vf_run_complain(run, run->paths[w->side], text, VFILE_UPDATE_SKIPPED, VFILE_OK,
                              "Permission denied; it is left out");
        return VFILE_OK;
    }
    unknown_entry s = {.leaf = vf_names_keep(&run->table, leaf)};
    VF_TRY(vf_run_note(run, path, info, &s.found));
    return s.leaf && vf_array_append(&w->unknowns, run->table.allocator, &s, 1, sizeof s)
               ? VFILE_OK
               : VF_NO_MEMORY(&run->error);
}

/* A disk ignores case if a listed name, in the other case, is found though it was not listed. */
static bool disk_ignores_case(const walk *w)
{
    char flipped[VF_PATH_SIZE];
    vf_os_info info;
    if (!VF_OS_IS_POSIX || !w->name_with_letter || !vf_os_join(flipped, "", w->name_with_letter))
        return !VF_OS_IS_POSIX;
    *strpbrk(flipped, letters) ^= 'a' ^ 'A';
    const vf_name *name = vf_names_find(&w->run->table, flipped);
    const unknown_entry *unknowns = w->unknowns.items;
    for (size_t i = 0; i < w->unknowns.count; i++)
        if (strcmp(unknowns[i].leaf, flipped) == 0)
            return false;
    return !(name && vf_exists(&name->found[w->side].state)) &&
           vf_root_stat(&w->run->root, flipped, &info, NULL) == VFILE_OK &&
           info.kind != VF_OS_MISSING;
}

/* An install may have lost the case or the Unicode form of its names. A name that an update will
 * add matches the player's spelling only if the disk cannot tell the two apart. */
static vf_name *find_twin(const walk *w, const char *leaf)
{
    bool is_one_name = w->side == w->run->target && w->run->ignores_case;
    vf_name *twin = vf_names_twins(&w->run->table, w->folder, leaf);
    vf_name *future = NULL;
    for (size_t tries = 0; twin && tries < MOST_TWINS; twin = twin->twin, tries++) {
        if (vf_exists(&twin->found[w->side].state))
            continue;
        if (vf_exists(twin->before) && (w->side == VF_SOURCE || is_one_name))
            return twin;
        if (is_one_name && (vf_exists(twin->after) || vf_exists(&twin->found[VF_SOURCE].state)))
            future = twin;
    }
    return future;
}

/* After the whole listing, since an exact name goes first. */
static vfile_status enter_unknowns(walk *w)
{
    vf_name_table *table = &w->run->table;
    const unknown_entry *unknowns = w->unknowns.items;
    for (size_t i = 0; i < w->unknowns.count; i++) {
        char text[VF_PATH_SIZE];
        vf_name *twin = find_twin(w, unknowns[i].leaf);
        (void)name_in_table(w, unknowns[i].leaf, text);
        vf_name *name = twin ? twin : vf_names_enter(table, text);
        if (!name)
            return VF_NO_MEMORY(&w->run->error);
        name->found[w->side] = unknowns[i].found;
        name->found[w->side].spelling = twin ? unknowns[i].leaf : NULL;
        table->has_spellings |= twin != NULL;
    }
    return VFILE_OK;
}

static vfile_status list_folder(walk *w, vf_name *folder)
{
    vf_run *run = w->run;
    char room[VF_PATH_SIZE];
    bool is_denied = false;
    w->folder = folder;
    w->unknowns.count = 0;
    VF_TRY(vf_run_advance(run, 0));
    if (!vf_os_join(w->path, run->paths[w->side],
                    folder ? vf_names_spell(&run->table, folder, w->side, room) : ""))
        return VF_FAIL(&run->error, VFILE_ERR_LIMIT, run->paths[w->side], "the path is too long");
    vfile_status status = vf_os_list(w->path, visit, w, &is_denied, &run->error);
    if (folder && is_denied) /* if the updates need anything from it, that is a problem later */
        leave_out(w, "Permission denied; what it holds is left out");
    else
        VF_TRY(status);
    if (!folder && w->side == run->target)
        run->ignores_case = disk_ignores_case(w);
    return enter_unknowns(w);
}

/* The table grows as it is walked, and has each folder before its contents. */
static vfile_status list_folders(vf_run *run, vf_folder_side side)
{
    walk w = {.run = run, .side = side};
    vfile_status status = list_folder(&w, NULL);
    for (size_t i = 0; status == VFILE_OK && i < run->table.names.count; i++) {
        vf_name *name = vf_name_at(&run->table, i);
        if (!vf_is_folder(&name->found[side].state))
            continue;
        if (name->known || side != run->target ||
            (side == VF_TARGET && vf_exists(&name->found[VF_SOURCE].state)))
            status = list_folder(&w, name);
        else
            name->found[side].is_opaque = true;
    }
    vf_array_free(&w.unknowns, run->table.allocator);
    return status;
}

/* ---- An archive ---- */

/* An archive may only imply a folder, or hide one behind a file. Tells whether it is a folder. */
static bool imply_folder(vf_name *name)
{
    vf_finding *found = name ? &name->found[VF_SOURCE] : NULL;
    if (found && !vf_exists(&found->state) && imply_folder(name->parent))
        *found = (vf_finding){.state.kind = VFILE_FS_FOLDER, .mode = 0777};
    return !found || vf_is_folder(&found->state);
}

static vfile_status note_member(vf_run *run, const char *text)
{
    vfile_fs_info info;
    VF_TRY(
        vfile_fs_stat(run->archive, text, VFILE_FS_LINKS | VFILE_FS_UNPATCHED, &info, &run->error));
    vf_name *name = vf_names_enter(&run->table, text);
    if (!name)
        return VF_NO_MEMORY(&run->error);
    if (imply_folder(name->parent))
        name->found[VF_SOURCE] =
            (vf_finding){.state = {.kind = info.kind,
                                   .is_executable = info.kind == VFILE_FS_FILE && info.mode & 0100,
                                   .size = info.size,
                                   .target = info.target},
                         .mode = info.mode & 0777};
    return VFILE_OK;
}

static vfile_status visit_member(void *context, const char *text, vfile_fs_kind kind)
{
    vf_run *run = context;
    (void)kind;
    if (vf_is_reserved(text))
        return VFILE_OK;
    if (!vf_os_stays_inside(text))
        return vf_run_complain(run, "", text, VFILE_UPDATE_SKIPPED, VFILE_OK,
                               "is no name inside a folder, and is left out");
    return note_member(run, text) == VFILE_OK ? VFILE_OK : vf_run_fail(run, &run->error);
}

vfile_status vf_inventory_take(vf_run *run)
{
    uint32_t flags = VFILE_FS_RECURSIVE | VFILE_FS_FOLDERS | VFILE_FS_LINKS | VFILE_FS_UNPATCHED;
    run->ignores_case = !VF_OS_IS_POSIX;
    VF_TRY(run->archive ? vfile_fs_list(run->archive, "", flags, visit_member, run, &run->error)
                        : list_folders(run, VF_SOURCE));
    return run->target == VF_TARGET && run->root.path ? list_folders(run, VF_TARGET) : VFILE_OK;
}

#endif
