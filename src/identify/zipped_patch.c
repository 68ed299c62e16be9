#include "identify/zipped_patch.h"

#include "cache/shares.h"
#include "format/formats.h"
#include "identify/candidates.h"
#include "identify/names.h"

#if VF_READS(ZIP)

#define LONGEST_PREAMBLE 74 /* of a message that ends in a list, without the archive's name */

/* Lists as many as fit whole, and counts the rest. */
static void list_choices(const vf_candidates *patches, char *list, size_t capacity)
{
    size_t used = 0;
    size_t listed = 0;
    for (; listed < patches->likely_count; listed++) {
        char number[12];
        const char *item = vf_base_name(patches->names[listed]);
        if (patches->has_players) {
            vf_print(number, sizeof number, "%" PRIu32, vf_player_of(item));
            item = number;
        }
        if (used + strlen(item) + sizeof ",  and 1048576 more" > capacity)
            break;
        used += vf_print(list + used, capacity - used, "%s%s", listed ? ", " : "", item);
    }
    if (listed < patches->likely_count)
        vf_print(list + used, capacity - used, listed ? " and %zu more" : "%zu with long names",
                 patches->likely_count - listed);
}

static vfile_status choose(const vf_candidates *patches, uint32_t wanted, size_t *chosen,
                           vfile_error *error)
{
    size_t matches = 0;
    for (size_t i = 0; i < patches->likely_count; i++) {
        uint32_t player = vf_player_of(patches->names[i]);
        if (wanted == 0 || player == wanted || (player == 0 && patches->likely_count == 1)) {
            *chosen = i;
            matches++;
        }
    }
    if (matches == 1)
        return VFILE_OK;
    const char *name = patches->container.file->name;
    const char *kind = patches->has_players ? "players" : "patches";
    char list[sizeof error->message - LONGEST_PREAMBLE];
    list_choices(patches, list, sizeof list - (name ? strlen(vf_short_name(name)) : 0));
    if (wanted == 0)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, name, "%s; the %s present are %s",
                       patches->has_players ? "choose a player" : "unzip the patch you want", kind,
                       list);
    return VF_FAIL(error, matches ? VFILE_ERR_ARGUMENT : VFILE_ERR_NOT_FOUND, name,
                   "%s patch for player %" PRIu32 "; the %s present are %s",
                   matches ? "more than one" : "no", wanted, kind, list);
}

static vfile_status open_chosen(vf_candidates *patches, vf_text *text, vfile **patch,
                                vfile_error *error)
{
    const vf_container *zip = &patches->container;
    VF_TRY(vf_candidates_list(patches, &vf_archive_kinds[VF_ARCHIVE_ZIP], error));
    if (patches->likely_count == 0)
        return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, zip->file->name,
                       "unknown patch format: a ZIP with no patch inside");
    vf_say(text, "%s\n", vf_zip_format.name);
    for (size_t i = 0; text && i < patches->likely_count; i++) {
        const char *name = patches->names[i];
        if (vf_player_of(name))
            vf_say(text, "PLAYER %" PRIu32 " %s\n", vf_player_of(name), name);
        else
            vf_say(text, "PATCH %s\n", name);
    }
    if (text && patches->likely_count > 1 && zip->options.player == 0)
        return VFILE_OK;
    size_t chosen = 0;
    VF_TRY(choose(patches, zip->options.player, &chosen, error));
    vf_say(text, "\n");
    *patch = vf_candidates_open(patches, chosen, error);
    return *patch ? vf_run_pass(*patch, vf_verify, NULL, false, error) : vf_forward(NULL, error);
}

vfile_status vf_open_zipped_patch(vfile *archive, vfile_options *options, vf_text *text,
                                  vfile **patch, vfile_error *error)
{
    vfile_error failure;
    vf_candidates patches = {.container = {.file = archive, .options = *options},
                             .are_patches = true,
                             .shuns_archives = true};
    patches.container.options.cache_bytes =
        vf_take_share(&options->cache_bytes, VF_SHARE_ZIPPED_PATCH);
    *patch = NULL;
    vfile_status status = open_chosen(&patches, text, patch, &failure);
    vf_candidates_free(&patches);
    *patch = vf_opened(*patch, status);
    return status == VFILE_OK ? status : vf_forward(error, &failure);
}

#endif
