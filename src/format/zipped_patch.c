/* A patch inside a ZIP archive: ZPFZ, .apz5, or any one patch that somebody zipped.
 * docs/formats/zpfz.md gives the rules. */
#include "archive/zip.h"

#include "format/detect.h"
#include "overlay/overlay.h"

#if VF_READS(ZIP)

#define LONGEST_PREAMBLE 74 /* of a message that ends in a list, without the archive's name */
#define MOST_SNIFFED 256    /* members looked into, when no name tells */

typedef struct zipped {
    vfile *archive;
    vfile_options options;
    vf_catalog catalog;
    vf_array patches; /* of const vf_member * */
} zipped;

static const char *name_of(const zipped *z, size_t patch)
{
    return vf_member_name(&z->catalog, ((const vf_member **)z->patches.items)[patch]);
}

static const char *base_name(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* The N of a name that ends in "PN.zpf", or 0. */
static uint32_t player_of(const char *name)
{
    const char *extension = vf_name_extension(name);
    if (vf_name_compare(extension, "zpf", SIZE_MAX) != 0)
        return 0;
    const char *digits = extension - 1;
    while (digits > name && is_digit(digits[-1]))
        digits--;
    if (digits == name || vf_name_compare(digits - 1, "p", 1) != 0 || extension - digits > 10)
        return 0;
    uint32_t player = 0;
    for (; is_digit(*digits); digits++)
        player = player * 10 + (uint32_t)(*digits - '0');
    return player;
}

/* What macOS adds when it zips a folder. */
static bool is_resource_fork(const char *name)
{
    return vf_name_compare(name, "__MACOSX/", 9) == 0 || strstr(name, "/__MACOSX/") ||
           strncmp(base_name(name), "._", 2) == 0;
}

static bool has_patch_extension(const char *name)
{
    for (const vf_format *const *format = vf_formats; *format; format++) {
        const char *const *extensions = (*format)->extensions;
        for (size_t i = 0; i < VF_COUNT((*format)->extensions) && extensions[i]; i++)
            if (!(*format)->is_archive &&
                vf_name_compare(vf_name_extension(name), extensions[i], SIZE_MAX) == 0)
                return true;
    }
    return false;
}

/* Close *patch even if this fails. */
static vfile_status open_member(const zipped *z, const vf_member *member, size_t budget,
                                vfile **patch, vfile_error *error)
{
    vfile_options options = z->options;
    vfile_error failure;
    char name[sizeof failure.message];
    options.cache_bytes = budget;
    vf_print(name, sizeof name, "%s%s%s", z->archive->name ? vf_short_name(z->archive->name) : "",
             z->archive->name ? ":" : "", base_name(vf_member_name(&z->catalog, member)));
    *patch = vf_zip_open_member(z->archive, member, name, options, &failure);
    return *patch ? VFILE_OK : vf_forward(error, &failure);
}

static vfile_status sniff(const zipped *z, const vf_member *member, bool *is_patch,
                          vfile_error *error)
{
    vfile *patch;
    const vf_format *format = NULL;
    vfile_status status = open_member(z, member, 0, &patch, error);
    if (status == VFILE_OK)
        status = vf_recognise_format(patch, &format, error);
    vfile_close(patch);
    *is_patch = status == VFILE_OK && !format->is_archive;
    return status == VFILE_ERR_UNKNOWN_FORMAT ? VFILE_OK : status;
}

static vfile_status collect(zipped *z, bool by_content, vfile_error *error)
{
    size_t count = vf_min_size(z->catalog.members.count, by_content ? MOST_SNIFFED : SIZE_MAX);
    for (size_t i = 0; i < count; i++) {
        const vf_member *member = vf_catalog_member(&z->catalog, i);
        const char *name = vf_member_name(&z->catalog, member);
        bool is_patch = has_patch_extension(name);
        if (member->kind != VF_MEMBER_FILE || member->is_alias || is_resource_fork(name))
            continue;
        if (by_content)
            VF_TRY(sniff(z, member, &is_patch, error));
        if (is_patch && !vf_array_append(&z->patches, z->catalog.allocator, &member, 1,
                                         sizeof(const vf_member *)))
            return VF_NO_MEMORY(error);
    }
    return VFILE_OK;
}

/* Names come first, because a README may well begin with "PATCH". */
static vfile_status list_patches(zipped *z, vfile_error *error)
{
    z->catalog = (vf_catalog){.allocator = &z->options.allocator, .owner = z->archive->name};
    VF_TRY(vf_zip_list(z->archive, &z->catalog, error));
    VF_TRY(collect(z, false, error));
    if (z->patches.count == 0)
        VF_TRY(collect(z, true, error));
    return z->patches.count ? VFILE_OK
                            : VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, z->archive->name,
                                      "unknown patch format: a ZIP with no patch inside");
}

static void free_zipped(zipped *z)
{
    vf_array_free(&z->patches, &z->options.allocator);
    vf_catalog_free(&z->catalog);
}

/* Lists as many as fit whole, and counts the rest. */
static void list_choices(const zipped *z, bool as_players, char *list, size_t capacity)
{
    size_t used = 0;
    size_t listed = 0;
    for (; listed < z->patches.count; listed++) {
        char number[12];
        const char *item = base_name(name_of(z, listed));
        if (as_players) {
            vf_print(number, sizeof number, "%" PRIu32, player_of(item));
            item = number;
        }
        if (used + strlen(item) + sizeof ",  and 1048576 more" > capacity)
            break;
        used += vf_print(list + used, capacity - used, "%s%s", listed ? ", " : "", item);
    }
    if (listed < z->patches.count)
        vf_print(list + used, capacity - used, listed ? " and %zu more" : "%zu with long names",
                 z->patches.count - listed);
}

static vfile_status refuse_choice(const zipped *z, size_t matches, vfile_error *error)
{
    char list[sizeof error->message - LONGEST_PREAMBLE];
    bool all_are_players = true;
    for (size_t i = 0; i < z->patches.count; i++)
        all_are_players &= player_of(name_of(z, i)) != 0;
    size_t name_size = z->archive->name ? strlen(vf_short_name(z->archive->name)) : 0;
    list_choices(z, all_are_players, list, sizeof list - name_size);
    const char *kind = all_are_players ? "players" : "patches";
    if (z->options.player == 0)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, z->archive->name, "%s; the %s present are %s",
                       all_are_players ? "choose a player" : "unzip the patch you want", kind,
                       list);
    return VF_FAIL(error, matches ? VFILE_ERR_ARGUMENT : VFILE_ERR_NOT_FOUND, z->archive->name,
                   "%s patch for player %" PRIu32 "; the %s present are %s",
                   matches ? "more than one" : "no", z->options.player, kind, list);
}

/* Opens and verifies the chosen patch, and deducts its budget. Close *patch even if this fails. */
static vfile_status open_chosen(zipped *z, vfile **patch, const vf_format **format,
                                vfile_error *error)
{
    const vf_member *chosen = NULL;
    size_t matches = 0;
    for (size_t i = 0; i < z->patches.count; i++) {
        uint32_t player = player_of(name_of(z, i));
        bool is_for_anyone = player == 0 && z->patches.count == 1;
        if (z->options.player == 0 || player == z->options.player || is_for_anyone) {
            chosen = ((const vf_member **)z->patches.items)[i];
            matches++;
        }
    }
    if (matches != 1)
        return refuse_choice(z, matches, error);
    if (chosen->size > z->options.size_limit)
        return VF_FAIL(error, VFILE_ERR_LIMIT, z->archive->name,
                       "the patch inside is too large: expected at most %" PRIu64
                       " bytes, found %" PRIu64,
                       z->options.size_limit, chosen->size);
    size_t budget = z->options.cache_bytes / 4;
    z->options.cache_bytes -= budget;
    VF_TRY(open_member(z, chosen, budget, patch, error));
    VF_TRY(vf_detect_format(*patch, format, error));
    if ((*format)->is_archive)
        return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, (*patch)->name,
                       "unknown patch format: a ZIP inside a ZIP");
    return vf_run_pass(*patch, vf_verify, NULL, false, error);
}

static vfile *zipped_open(const vf_format *format, vfile *original, vfile *archive,
                          vfile_options options, vfile_error *error)
{
    zipped z = {.archive = archive, .options = options};
    vfile *patch = NULL;
    vfile_status status = list_patches(&z, error);
    if (status == VFILE_OK)
        status = open_chosen(&z, &patch, &format, error);
    free_zipped(&z);
    vfile *result =
        status == VFILE_OK ? vf_open_as(format, original, patch, z.options, error) : NULL;
    vfile_close(patch);
    if (result)
        ((vf_overlay *)result)->coverage |= VFILE_COVERS_PATCH; /* by the member's CRC-32 */
    return result;
}

#if VFILE_WITH_DESCRIBE
static vfile_status describe_patches(zipped *z, const vf_format *format, vfile **patch,
                                     vf_text *text, vfile_error *error)
{
    VF_TRY(list_patches(z, error));
    vf_say(text, "%s\n", format->name);
    for (size_t i = 0; i < z->patches.count; i++) {
        const char *name = name_of(z, i);
        if (player_of(name))
            vf_say(text, "PLAYER %" PRIu32 " %s\n", player_of(name), name);
        else
            vf_say(text, "PATCH %s\n", name);
    }
    if (z->patches.count > 1 && z->options.player == 0)
        return VFILE_OK;
    VF_TRY(open_chosen(z, patch, &format, error));
    vf_say(text, "\n");
    return format->engine->describe(format, *patch, text, z->options, error);
}

static vfile_status zipped_describe(const vf_format *format, vfile *archive, vf_text *text,
                                    vfile_options options, vfile_error *error)
{
    zipped z = {.archive = archive, .options = options};
    vfile *patch = NULL;
    vfile_status status = describe_patches(&z, format, &patch, text, error);
    vfile_close(patch);
    free_zipped(&z);
    return status;
}
#endif

static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return vf_zip_recognises(head);
}

static const vf_engine zipped_engine = {
    .open = zipped_open,
#if VFILE_WITH_DESCRIBE
    .describe = zipped_describe,
#endif
};

const vf_format vf_zip_format = {
    .name = "ZIP",
    .extensions = {"zpfz"},
    .recognises = recognises,
    .engine = &zipped_engine,
    .is_archive = true,
    .has_unknown_footprint = true,
};

#endif
