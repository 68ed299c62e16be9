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

static vfile_fs_state state_of(const vf_side *side)
{
    return (vfile_fs_state){.kind = (vfile_fs_kind)side->kind,
                            .is_executable = side->is_executable,
                            .checksum = side->checksum,
                            .size = side->size,
                            .target = side->target};
}

static vfile_status visit_changes(const vf_manifest *manifest, vfile_fs_change_visitor *visit,
                                  void *context, vfile_error *error)
{
    for (size_t i = 0; i < manifest->count; i++) {
        const vf_entry *entry = &manifest->entries[i];
        vfile_fs_change change = {entry->name, state_of(&entry->before), state_of(&entry->after),
                                  !entry->is_kept};
        vfile_status status = visit(context, &change);
        if (status != VFILE_OK)
            return VF_FAIL(error, status, NULL, "the listing was stopped");
    }
    return VFILE_OK;
}

vfile_status vfile_fs_list_changes(vfile *update, vfile_fs_change_visitor *visit, void *context,
                                   const vfile_options *options, vfile_error *error)
{
    if (!update || !visit)
        return VF_NULL_ARGUMENT(error);
    vfile_options resolved;
    VF_TRY(vf_options_resolve(&resolved, options, error));
    vf_manifest manifest;
    vfile_status status = vf_manifest_load(&manifest, update, &resolved, error);
    if (status == VFILE_OK)
        status = visit_changes(&manifest, visit, context, error);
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

#endif
