#include "fs/patch_names.h"

#include "format/detect.h"
#include "fs/lookup.h"

#if VFILE_WITH_FS

#define SUFFIX_SIZE 24     /* "_1048576.patchr" and its NUL */
#define MOST_SIBLINGS 4096 /* looked at in one layer */

typedef char patch_name[VF_MAX_NAME + SUFFIX_SIZE];

/* In RetroArch's order. */
static const char *const soft_extensions[] = {"ips", "bps", "ups", "xdelta"};

static const char rom_extensions[] =
    " 32x a26 a52 a78 bin bs col fds fig gb gba gbc gcm gen gg img int iso j64 lnx min n64 nds nes"
    " ngc ngp pce rom sfc sg sgx sms smc smd swc unf v64 vb vec ws wsc z64 ";

/* What players and emulators keep beside a ROM, under its stem. */
static const char clutter_extensions[] =
    " bak bmp ccd cfg cht cue diz doc dsv eep fla gif htm html ini jpeg jpg json log m3u mcr mp3"
    " mp4 mpk msu nfo opt pcm pdf png rtc rtf sav sbi sra srm ss st state sub txt url xml ";

/* The length of the first `length` bytes of `text` without the digits that end them. */
static size_t without_digits(const char *text, size_t length)
{
    while (length && text[length - 1] >= '0' && text[length - 1] <= '9')
        length--;
    return length;
}

static bool is_word(const char *text, size_t length, const char *word)
{
    return vf_name_compare(text, word, length) == 0 && word[length] == '\0';
}

static bool is_listed(const char *list, const char *text, size_t length)
{
    for (; list[1]; list = strchr(list + 1, ' '))
        if (vf_name_compare(list + 1, text, length) == 0 && list[1 + length] == ' ')
            return true;
    return false;
}

static bool is_soft_extension(const char *extension)
{
    size_t length = without_digits(extension, strlen(extension));
    for (size_t i = 0; i < VF_COUNT(soft_extensions); i++)
        if (is_word(extension, length, soft_extensions[i]))
            return true;
    return false;
}

static bool is_format_extension(const char *extension)
{
    for (const vf_format *const *format = vf_formats; *format; format++)
        for (size_t i = 0; i < VF_COUNT((*format)->extensions) && (*format)->extensions[i]; i++)
            if (vf_name_compare(extension, (*format)->extensions[i], SIZE_MAX) == 0)
                return true;
    return false;
}

bool vf_is_patch_name(const char *name)
{
    const char *extension = vf_name_extension(name);
    return *extension && (is_format_extension(extension) || is_soft_extension(extension));
}

static size_t stem_length(const char *name)
{
    size_t extension = strlen(vf_name_extension(name));
    return strlen(name) - (extension ? extension + 1 : 0);
}

static bool may_be_rom(const char *name)
{
    const char *extension = vf_name_extension(name);
    size_t length = strlen(extension);
    return !vf_is_patch_name(name) && !is_listed(clutter_extensions, extension, length) &&
           !is_listed(clutter_extensions, extension, without_digits(extension, length));
}

static bool is_surely_rom(const char *name)
{
    const char *extension = vf_name_extension(name);
    return is_listed(rom_extensions, extension, strlen(extension));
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
    bool is_for_twin = twin && twin != file.member &&
                       strcmp(vf_member_name(&file.layer->catalog, twin), name) == 0;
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
    const char *name = vf_found_name(file);
    char suffix[SUFFIX_SIZE];
    if (!(file.layer->fs->options.flags & VFILE_FS_SOFT_PATCH) || !may_be_rom(name))
        return (vf_found){0};
    size_t used = vf_print(suffix, sizeof suffix, ".%s", extension);
    if (number)
        vf_print(suffix + used, sizeof suffix - used, "%u", number);
    return find_patch(file, stem_length(name), suffix);
}

vfile_status vf_find_candidates(vf_found file, vf_array *candidates, vfile_error *error)
{
    if (!file.layer->fs->top->has_patches)
        return VFILE_OK;
    for (const vf_format *const *format = vf_formats; *format; format++)
        for (size_t i = 0; i < VF_COUNT((*format)->extensions) && (*format)->extensions[i]; i++)
            VF_TRY(find_series(file, (*format)->extensions[i], candidates, error));
    for (size_t i = 0; i < VF_COUNT(soft_extensions); i++) {
        vf_found patch = find_soft_patch(file, soft_extensions[i], 0);
        if (patch.member)
            VF_TRY(append(candidates, patch, true, error));
    }
    return VFILE_OK;
}

vf_found vf_find_numbered_patch(vf_found file, unsigned number)
{
    vf_found patch = {0};
    for (size_t i = 0; i < VF_COUNT(soft_extensions) && !patch.member; i++)
        patch = find_soft_patch(file, soft_extensions[i], number);
    return patch;
}

/* The files that have one stem and may be ROMs. */
typedef struct siblings {
    bool exist;
    bool include_sure_rom;
    uint64_t largest_size;
} siblings;

static siblings survey_siblings(vf_found found)
{
    siblings all = {0};
    patch_name stem;
    size_t length = stem_length(vf_found_name(found));
    memcpy(stem, vf_found_name(found), length);
    memcpy(stem + length++, ".", 2);
    for (const vf_layer *layer = found.layer->fs->top; layer; layer = vf_layer_beneath(layer)) {
        size_t first = vf_catalog_rank(&layer->catalog, stem);
        for (size_t rank = first; rank < first + MOST_SIBLINGS; rank++) {
            const vf_member *member = vf_catalog_ranked(&layer->catalog, rank);
            const char *name = member ? vf_member_name(&layer->catalog, member) : "";
            if (!member || vf_name_compare(name, stem, length) != 0)
                break;
            if (vf_name_extension(name) != name + length || !may_be_rom(name))
                continue;
            all.exist = true;
            all.include_sure_rom |= is_surely_rom(name);
            all.largest_size = vf_max(all.largest_size, member->size);
        }
    }
    return all;
}

bool vf_is_likely_rom(vf_found file)
{
    if (is_surely_rom(vf_found_name(file)))
        return true;
    siblings all = survey_siblings(file);
    return !all.include_sure_rom && file.member->size >= all.largest_size;
}

/* Whether the stem is a file's whole name, with or without a number such as "_1". */
static bool stem_is_a_file(vf_found patch)
{
    patch_name stem;
    size_t length = stem_length(vf_found_name(patch));
    memcpy(stem, vf_found_name(patch), length);
    stem[length] = '\0';
    if (vf_fs_find(patch.layer->fs, stem, 0).member)
        return true;
    size_t bare = without_digits(stem, length);
    if (bare == 0 || bare == length || stem[bare - 1] != '_')
        return false;
    stem[bare - 1] = '\0';
    return vf_fs_find(patch.layer->fs, stem, 0).member != NULL;
}

bool vf_is_hidden_patch(vf_found found)
{
    const char *name = vf_found_name(found);
    if (!(found.layer->fs->options.flags & VFILE_FS_SOFT_PATCH) || !vf_is_patch_name(name))
        return false;
    return stem_is_a_file(found) ||
           (is_soft_extension(vf_name_extension(name)) && survey_siblings(found).exist);
}

#endif
