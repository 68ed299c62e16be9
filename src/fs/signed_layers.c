#include "fs/signed_layers.h"

#include "fs/lookup.h"
#include "fs/patch_names.h"
#include "signature/signed_file.h"

#if VFILE_WITH_FS

typedef char long_name[VF_MAX_NAME + sizeof VF_SIGNATURE_SUFFIX];

vfile_status vf_fs_check_usable(const vfile_fs *fs, vfile_error *error)
{
    return fs->is_distrusted ? VF_FAIL(error, VFILE_ERR_SIGNATURE, NULL,
                                       "the search path was to check signatures, and cannot")
                             : VFILE_OK;
}

vfile_status vf_fs_check_signed(const vfile_fs *fs, const vfile *file, vfile_error *error)
{
    return !fs->keys || vf_is_signed(file, fs->keys)
               ? VFILE_OK
               : VF_FAIL(error, VFILE_ERR_SIGNATURE, file->name,
                         "was not opened with a signature by a trusted key");
}

static bool is_signature(const vf_member *member)
{
    return vf_name_compare(vf_name_extension(member->name), &VF_SIGNATURE_SUFFIX[1], SIZE_MAX) == 0;
}

static const char *signature_name(long_name name, const vf_member *member)
{
    vf_print(name, sizeof(long_name), "%s" VF_SIGNATURE_SUFFIX, member->name);
    return name;
}

vf_found vf_fs_find_signature(vf_found found)
{
    long_name name;
    return vf_fs_find(found.layer->fs, signature_name(name, found.member), 0);
}

vf_found vf_fs_find_signed(vf_found signature)
{
    long_name name;
    if (!is_signature(signature.member))
        return (vf_found){0};
    vf_print(name, strlen(signature.member->name) - strlen(VF_SIGNATURE_SUFFIX) + 1, "%s",
             signature.member->name);
    return vf_fs_find(signature.layer->fs, name, 0);
}

/* Only the install may be unsigned, since any other archive could hide its files. */
vfile_status vf_fs_check_layer(const vf_layer *layer, const vfile *archive, vfile_error *error)
{
    bool is_install =
        !archive || (layer->is_first && !(archive->name && vf_is_patch_name(archive->name)));
    return is_install ? VFILE_OK : vf_fs_check_signed(layer->fs, archive, error);
}

static vfile_status check_all(const vfile_fs *fs, vfile_error *error)
{
    for (unsigned i = 0; i < fs->chain.count; i++)
        VF_TRY(vf_fs_check_signed(fs, fs->chain.updates[i]->patch, error));
    for (const vf_layer *layer = fs->top; layer; layer = layer->below)
        VF_TRY(vf_fs_check_layer(layer, layer->catalog.archive, error));
    return VFILE_OK;
}

vfile_status vfile_fs_trust(vfile_fs *fs, const vfile_keys *keys, vfile_error *error)
{
    if (!fs)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_fs_check_usable(fs, error));
    vfile_keys *earlier = fs->keys;
    fs->keys = keys ? vf_keys_retain(keys) : NULL;
    vfile_keys_close(earlier);
    vfile_status status = keys ? check_all(fs, error) : VF_NULL_ARGUMENT(error);
    fs->is_distrusted = status != VFILE_OK;
    return status;
}

#endif
