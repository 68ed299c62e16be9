#include "format/vfp/vfp_update.h"

#include "digest/crc.h"
#include "digest/xxh64.h"
#include "format/vfp/deflate/piece_table.h"
#include "format/vfp/vfp_loader.h"

#if VF_READS(VFP) && (VFILE_WITH_FS || VFILE_WITH_DESCRIBE)

/* Of a manifest when it is unpacked. All the names and numbers that it may have take under 50 MiB,
 * and checksums compress only where old files are equal: 14 MiB of them stand for 1.75 TiB. */
#define MOST_GROWTH (64 * VF_MIB)

static vfile_status unpack(const vfp_frame *frame, const uint8_t *payload, size_t payload_size,
                           const vf_array *bytes, const vfile_allocator *allocator,
                           vfile_error *error)
{
    vfp_codec *codec = NULL;
    vfile_status status = payload_size == bytes->count
                              ? VFILE_OK
                              : vf_vfp_codec_create(&codec, frame, allocator, &(size_t){0}, error);
    bool is_unpacked = status == VFILE_OK &&
                       vf_vfp_unpack(codec, bytes->items, bytes->count, payload, payload_size);
    vf_vfp_codec_destroy(codec, allocator);
    VF_TRY(status);
    return is_unpacked ? VFILE_OK
                       : VF_VFP_CORRUPT(frame, error, "its manifest does not decompress");
}

static vfile_status decode(const vfp_frame *frame, uint8_t *stored, uint32_t size, vf_array *bytes,
                           const vfile_options *options, vfile_error *error)
{
    const vfile_allocator *allocator = &options->allocator;
    uint32_t at = 0;
    uint64_t decoded;
    VF_TRY(vf_read(frame->patch, stored, size, frame->blocks_end, error));
    if (!vf_sum_agrees((uint32_t)vf_xxh64(0, stored, size) == frame->table_checksum))
        return VF_VFP_CORRUPT(frame, error, "its manifest fails its checksum");
    if (!vf_vfp_take_varint(stored, &at, size, &decoded) || decoded > VFP_LARGEST_MANIFEST ||
        decoded > (uint64_t)(size - at) * VFP_MANIFEST_RATIO)
        return VF_VFP_CORRUPT(frame, error, "its manifest has an impossible size");
    if (decoded > size + vf_max(MOST_GROWTH, options->size_limit / 4))
        return VF_FAIL(error, VFILE_ERR_LIMIT, frame->patch->name,
                       "its manifest unpacks from %" PRIu32 " to %" PRIu64
                       " bytes, which needs a larger size limit",
                       size, decoded);
    if (!vf_array_extend(bytes, allocator, (size_t)decoded, 1))
        return VF_NO_MEMORY(error);
    return unpack(frame, stored + at, size - at, bytes, allocator, error);
}

vfile_status vf_vfp_read_manifest(vfile *patch, const vfile_options *options, vf_array *bytes,
                                  vfile_error *error)
{
    vfp_frame frame;
    VF_TRY(vf_vfp_read_frame(&frame, patch, error));
    uint64_t size = frame.index_start - frame.blocks_end;
    if (!vf_vfp_has(&frame, VFP_HAS_MANIFEST) || size > VFP_LARGEST_MANIFEST + 16)
        return VF_VFP_CORRUPT(&frame, error, "its manifest has an impossible size");
    uint8_t *stored = vf_allocate(&options->allocator, (size_t)size);
    if (!stored)
        return VF_NO_MEMORY(error);
    vfile_status status = decode(&frame, stored, (uint32_t)size, bytes, options, error);
    vf_release(&options->allocator, stored);
    return status;
}

vfile_status vf_manifest_load(vf_manifest *manifest, vfile *patch, const vfile_options *options,
                              vfile_error *error)
{
    uint8_t head[VF_HEAD_SIZE];
    *manifest = (vf_manifest){.allocator = &options->allocator, .owner = patch->name};
    VF_TRY(vf_read_padded(patch, head, sizeof head, 0, error));
    if (!vf_vfp_is_update(head))
        return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, patch->name, "is no update of a folder");
    VF_TRY(vf_vfp_read_manifest(patch, options, &manifest->bytes, error));
    return vf_manifest_parse(manifest, error);
}

/* `pieces` is NULL unless copies count in the original's view as tokens. A piece is decoded whole,
 * and lies within one file, so any byte of it stands for that file. */
static vfile_status mark_source(vf_manifest *manifest, vfp_piece_table *pieces,
                                const vfp_command *copy, vfile_error *error)
{
    uint64_t first = copy->source;
    uint64_t last = first + (copy->end - copy->copy_start) - 1;
    if (VF_READS_TOKENS && pieces) {
        VF_TRY(vf_piece_table_translate(pieces, VF_AS_TOKENS, &first, error));
        VF_TRY(vf_piece_table_translate(pieces, VF_AS_TOKENS, &last, error));
    }
    vf_manifest_mark_needed(manifest, first, last - first + 1);
    return VFILE_OK;
}

static vfile_status mark_sources(vf_manifest *manifest, vfp_loader *loader, vfile_error *error)
{
    const vfp_frame *frame = &loader->frame;
    vfp_piece_table pieces;
    bool has_tokens = vf_vfp_has(frame, VFP_HAS_TOKENS);
    if (VF_READS_TOKENS && has_tokens)
        VF_TRY(vf_piece_table_open(&pieces, frame, VFP_ORIGINAL, error));
    for (uint64_t offset = 0; offset < frame->made_size; offset += loader->current->place.span) {
        VF_TRY(vf_vfp_block_at(loader, offset, error));
        vfp_cursor cursor = vf_vfp_seek(loader->current, 0);
        for (vfp_command command; vf_vfp_next_command(loader->current, &cursor, &command);)
            if (command.kind >= VFP_FROM_ORIGINAL && command.kind < VFP_FROM_RESULT &&
                command.end > command.copy_start)
                VF_TRY(mark_source(manifest, has_tokens ? &pieces : NULL, &command, error));
    }
    return VFILE_OK;
}

vfile_status vf_manifest_find_needed(vf_manifest *manifest, vfile *patch, vfile_error *error)
{
    for (const vf_entry *e = manifest->entries; e < manifest->entries + manifest->count; e++) {
        vf_entry *source = &manifest->entries[e->source / VF_SIDES];
        source->is_needed |= e->is_copy && e->source % VF_SIDES == VF_OLD && source->is_kept;
    }
    vfp_loader loader = {0};
    VF_TRY(vf_vfp_read_frame(&loader.frame, patch, error));
    vfile_status status = vf_vfp_loader_open(&loader, manifest->allocator, 0, error);
    if (status == VFILE_OK)
        status = mark_sources(manifest, &loader, error);
    vf_vfp_loader_close(&loader);
    return status;
}

#endif
