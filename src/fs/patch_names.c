#include "fs/patch_names.h"

#include "format/formats.h"
#include "identify/names.h"

#if VFILE_WITH_FS

#define SUFFIX_SIZE 24     /* "_1048576.patchr" and its NUL */
#define MOST_SIBLINGS 4096 /* looked at in one layer */

typedef char patch_name[VF_MAX_NAME + SUFFIX_SIZE];

bool vf_is_patch_name(const char *name)
{
    return vf_role_of(name, 0) == VF_ROLE_PATCH;
}

static vf_role role_of(vf_found file)
{
    return vf_role_of(vf_found_name(file), file.member->size);
}

/* The patch named by the first `length` bytes of the file's name and a suffix. README.ips is not
 * for Readme while a README lies beside that. */
static vf_found find_patch(vf_found file, size_t length, const char *suffix)
{
    const vfile_fs *fs = file.layer->fs;
    const char *own = vf_found_name(file);
    patch_name name;
    memcpy(name, own, length);
    memcpy(name + length, suffix, strlen(suffix) + 1);
    vf_found patch = vf_fs_find(fs, name, 0);
    if (!vf_fs_follow(fs, patch).member)
        return (vf_found){0};
    memcpy(name, own, strlen(own) + 1);
    memcpy(name, vf_found_name(patch), vf_min_size(length, strlen(vf_found_name(patch))));
    const vf_member *twin = vf_catalog_find(&file.layer->catalog, name);
    bool is_for_twin = twin && twin != file.member && strcmp(twin->name, name) == 0;
    return is_for_twin ? (vf_found){0} : patch;
}

static vfile_status append(vf_array *candidates, vf_found patch, bool is_soft, vfile_error *error)
{
    vf_candidate candidate = {patch, is_soft};
    return vf_array_append(candidates, &patch.layer->fs->options.allocator, &candidate, 1,
                           sizeof candidate)
               ? VFILE_OK
               : VF_NO_MEMORY(error);
}

static vfile_status find_series(vf_found file, const char *extension, vf_array *candidates,
                                vfile_error *error)
{
    for (unsigned number = 0;; number++) {
        char suffix[SUFFIX_SIZE];
        if (number)
            vf_print(suffix, sizeof suffix, "_%u.%s", number, extension);
        else
            vf_print(suffix, sizeof suffix, ".%s", extension);
        vf_found patch = find_patch(file, strlen(vf_found_name(file)), suffix);
        if (!patch.member)
            return VFILE_OK;
        VF_TRY(append(candidates, patch, false, error));
    }
}

static vf_found find_soft_patch(vf_found file, const char *extension, unsigned number)
{
    char suffix[SUFFIX_SIZE];
    if (!(file.layer->fs->options.flags & VFILE_FS_SOFT_PATCH) || role_of(file) <= VF_ROLE_CLUTTER)
        return (vf_found){0};
    size_t used = vf_print(suffix, sizeof suffix, ".%s", extension);
    if (number)
        vf_print(suffix + used, sizeof suffix - used, "%u", number);
    return find_patch(file, vf_stem_length(vf_found_name(file)), suffix);
}

vfile_status vf_find_candidates(vf_found file, vf_array *candidates, vfile_error *error)
{
    if (!file.layer->fs->top->has_patches)
        return VFILE_OK;
    for (const vf_format *const *format = vf_formats; *format; format++)
        for (size_t i = 0; i < VF_COUNT((*format)->extensions) && (*format)->extensions[i]; i++)
            VF_TRY(find_series(file, (*format)->extensions[i], candidates, error));
    for (size_t i = 0; vf_soft_extensions[i]; i++) {
        vf_found patch = find_soft_patch(file, vf_soft_extensions[i], 0);
        if (patch.member)
            VF_TRY(append(candidates, patch, true, error));
    }
    return VFILE_OK;
}

vf_found vf_find_numbered_patch(vf_found file, unsigned number)
{
    vf_found patch = {0};
    for (size_t i = 0; vf_soft_extensions[i] && !patch.member; i++)
        patch = find_soft_patch(file, vf_soft_extensions[i], number);
    return patch;
}

void vf_siblings_start(vf_siblings *siblings, vf_found found)
{
    size_t length = vf_stem_length(vf_found_name(found));
    memcpy(siblings->stem, vf_found_name(found), length);
    memcpy(siblings->stem + length, ".", 2);
    siblings->layer = found.layer->fs->top;
    siblings->seen = 0;
}

vf_found vf_siblings_next(vf_siblings *siblings)
{
    size_t length = strlen(siblings->stem);
    while (siblings->layer) {
        const vf_catalog *catalog = &siblings->layer->catalog;
        size_t rank = vf_catalog_rank(catalog, siblings->stem) + siblings->seen;
        vf_found found = {siblings->layer, vf_catalog_ranked(catalog, rank)};
        const char *name = found.member ? vf_found_name(found) : "";
        if (!found.member || ++siblings->seen > MOST_SIBLINGS ||
            vf_name_compare(name, siblings->stem, length) != 0) {
            siblings->layer = vf_layer_beneath(siblings->layer);
            siblings->seen = 0;
        } else if (vf_name_extension(name) == name + length && role_of(found) > VF_ROLE_CLUTTER) {
            return found;
        }
    }
    return (vf_found){0};
}

bool vf_is_likely_rom(vf_found file)
{
    vf_siblings siblings;
    vf_role role = role_of(file);
    if (role == VF_ROLE_ROM)
        return true;
    vf_siblings_start(&siblings, file);
    for (vf_found other; (other = vf_siblings_next(&siblings)).member;)
        if (role_of(other) == role ? other.member->size > file.member->size : role_of(other) > role)
            return false;
    return true;
}

vf_found vf_file_of_stem(vf_found patch, bool drops_number)
{
    patch_name stem;
    size_t length = vf_stem_length(vf_found_name(patch));
    memcpy(stem, vf_found_name(patch), length);
    size_t bare = vf_without_digits(stem, length);
    if (drops_number && (bare == 0 || bare == length || stem[bare - 1] != '_'))
        return (vf_found){0};
    stem[drops_number ? bare - 1 : length] = '\0';
    return vf_fs_find(patch.layer->fs, stem, 0);
}

bool vf_is_hidden_patch(vf_found found)
{
    vf_siblings siblings;
    const char *name = vf_found_name(found);
    if (!(found.layer->fs->options.flags & VFILE_FS_SOFT_PATCH) || !vf_is_patch_name(name))
        return false;
    vf_siblings_start(&siblings, found);
    return vf_file_of_stem(found, false).member || vf_file_of_stem(found, true).member ||
           (vf_has_soft_extension(name) && vf_siblings_next(&siblings).member);
}

#endif
