/* What an update changes, and how to tell which side of it a file is on. */
#include "digest/stretch_sum.h"
#include "format/vfp/vfp_update.h"
#include "update/chain.h"

#if VFILE_WITH_FS

vfile_status vfile_fs_checksum(vfile *file, const vfile_sink *sink, uint32_t *checksum,
                               vfile_error *error)
{
    if (!checksum || (sink && !sink->write))
        return VF_NULL_ARGUMENT(error);
    vf_stretch_sum sum = vf_stretch_sum_start(0, sink);
    vfile_sink summing = vf_stretch_sum_sink(&sum);
    VF_TRY(vfile_extract(file, &summing, error));
    *checksum = vf_stretch_sum_value(&sum);
    return VFILE_OK;
}

#endif

#if VF_HAS_UPDATES

/* Free the manifest even if this fails. `resolved` must outlive it. */
static vfile_status load(vf_manifest *manifest, vfile *update, const vfile_options *options,
                         vfile_options *resolved, vfile_error *error)
{
    *manifest = (vf_manifest){0};
    VF_TRY(vf_options_resolve(resolved, options, error));
    return vf_manifest_load(manifest, update, resolved, error);
}

static vfile_status report_stop(vfile_status status, vfile_error *error)
{
    return status == VFILE_OK ? status : VF_FAIL(error, status, NULL, "the listing was stopped");
}

static vfile_fs_state state_of(const vf_side *side)
{
    return (vfile_fs_state){.kind = (vfile_fs_kind)side->kind,
                            .is_executable = side->is_executable,
                            .checksum = side->checksum,
                            .size = side->size,
                            .target = side->target};
}

static vfile_fs_change change_of(const vf_manifest *manifest, const vf_entry *entry)
{
    bool is_of_old = entry->is_copy && entry->source % VF_SIDES == VF_OLD;
    return (vfile_fs_change){entry->name, state_of(&entry->before), state_of(&entry->after),
                             !entry->is_kept,
                             is_of_old ? manifest->entries[entry->source / VF_SIDES].name : NULL};
}

vfile_status vfile_fs_list_changes(vfile *update, vfile_fs_change_visitor *visit, void *context,
                                   const vfile_options *options, vfile_error *error)
{
    if (!update || !visit)
        return VF_NULL_ARGUMENT(error);
    vfile_options resolved;
    vf_manifest manifest;
    vfile_status status = load(&manifest, update, options, &resolved, error);
    for (size_t i = 0; status == VFILE_OK && i < manifest.count; i++) {
        vfile_fs_change change = change_of(&manifest, &manifest.entries[i]);
        status = report_stop(visit(context, &change), error);
    }
    vf_manifest_free(&manifest);
    return status;
}

vfile_status vfile_fs_versions(vfile *update, uint64_t *from, uint64_t *to,
                               const vfile_options *options, vfile_error *error)
{
    if (!update || !from || !to)
        return VF_NULL_ARGUMENT(error);
    vfile_options resolved;
    vf_manifest manifest;
    vfile_status status = load(&manifest, update, options, &resolved, error);
    if (status == VFILE_OK) {
        *from = vf_manifest_version(&manifest, VF_OLD);
        *to = vf_manifest_version(&manifest, VF_NEW);
    }
    vf_manifest_free(&manifest);
    return status;
}

vfile_status vfile_fs_list_needed(vfile *update, vfile_fs_visitor *visit, void *context,
                                  const vfile_options *options, vfile_error *error)
{
    if (!update || !visit)
        return VF_NULL_ARGUMENT(error);
    vfile_options resolved;
    vf_manifest manifest;
    vfile_status status = load(&manifest, update, options, &resolved, error);
    if (status == VFILE_OK)
        status = vf_manifest_find_needed(&manifest, update, error);
    for (size_t i = 0; status == VFILE_OK && i < manifest.count; i++)
        if (manifest.entries[i].is_needed)
            status = report_stop(visit(context, manifest.entries[i].name, VFILE_FS_FILE), error);
    vf_manifest_free(&manifest);
    return status;
}

#elif VFILE_WITH_FS

vfile_status vfile_fs_list_changes(vfile *update, vfile_fs_change_visitor *visit, void *context,
                                   const vfile_options *options, vfile_error *error)
{
    (void)update, (void)visit, (void)context, (void)options;
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build");
}

vfile_status vfile_fs_versions(vfile *update, uint64_t *from, uint64_t *to,
                               const vfile_options *options, vfile_error *error)
{
    (void)from, (void)to;
    return vfile_fs_list_changes(update, NULL, NULL, options, error);
}

vfile_status vfile_fs_list_needed(vfile *update, vfile_fs_visitor *visit, void *context,
                                  const vfile_options *options, vfile_error *error)
{
    (void)visit;
    return vfile_fs_list_changes(update, NULL, context, options, error);
}

#endif
