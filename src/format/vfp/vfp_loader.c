#include "format/vfp/vfp_loader.h"

#include "cache/shares.h"
#include "digest/crc.h"
#include "digest/xxh64.h"
#include "format/vfp/vfp_survey.h"

#if VF_READS(VFP)

#define NO_BLOCK UINT64_MAX

typedef struct vfp_reserve {
    vfp_block block;
    uint64_t room[]; /* the seek points, then the bytes */
} reserve;

static size_t point_room(const vfp_frame *frame)
{
    return VFILE_WITH_CACHE ? vf_vfp_most_point_bytes(frame->largest_block) : 0;
}

static size_t reserve_size(const vfp_frame *frame)
{
    return sizeof(reserve) + point_room(frame) + frame->largest_block;
}

static size_t reserve_count(const vfp_frame *frame)
{
    return vf_vfp_has(frame, VFP_HAS_SOURCES) ? 2 : 1;
}

vfile_status vf_vfp_loader_footprint(const vfp_frame *frame, size_t *bytes, vfile_error *error)
{
    VF_TRY(vf_vfp_codec_size(frame, bytes, error));
    if (*bytes)
        *bytes = vf_fixed_footprint(*bytes) + vf_fixed_footprint(frame->largest_block);
    *bytes += reserve_count(frame) * vf_fixed_footprint(reserve_size(frame));
    return VFILE_OK;
}

vfile_status vf_vfp_loader_open(vfp_loader *loader, const vfile_allocator *allocator, size_t budget,
                                vfile_error *error)
{
    const vfp_frame *frame = &loader->frame;
    loader->allocator = allocator;
#if VF_VFP_HAS_CODECS
    VF_TRY(vf_vfp_codec_create(&loader->codec, frame, allocator, &budget, error));
    loader->input = loader->codec ? vf_allocate(allocator, frame->largest_block) : NULL;
    if (loader->codec && !loader->input)
        return VF_NO_MEMORY(error);
#else
    VF_TRY(vf_vfp_codec_size(frame, &budget, error));
#endif
    for (size_t i = 0; i < reserve_count(frame); i++) {
        loader->reserves[i] = vf_allocate(allocator, reserve_size(frame));
        if (!loader->reserves[i])
            return VF_NO_MEMORY(error);
        loader->reserves[i]->block.place.number = NO_BLOCK;
    }
#if VFILE_WITH_CACHE
    uint64_t index_size = vf_vfp_index_size(frame);
    loader->may_copy_index = index_size && index_size <= vf_share_of(budget, VF_SHARE_VFP_INDEX);
    loader->cache =
        vf_vfp_cache_start(budget - (loader->may_copy_index ? (size_t)index_size : 0), frame);
#endif
    return VFILE_OK;
}

void vf_vfp_loader_close(vfp_loader *loader)
{
    for (size_t i = 0; i < VF_COUNT(loader->reserves); i++)
        vf_release(loader->allocator, loader->reserves[i]);
#if VF_VFP_HAS_CODECS
    vf_release(loader->allocator, loader->codec);
    vf_release(loader->allocator, loader->input);
#endif
#if VFILE_WITH_CACHE
    vf_vfp_cache_free(&loader->cache, loader->allocator);
    vf_release(loader->allocator, loader->index_copy);
#endif
}

vfile_status vf_vfp_fail_block(const vfp_frame *frame, const vfp_place *place, const char *problem,
                               vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, frame->patch->name,
                   "corrupt patch: block %" PRIu64 ", at offset %" PRIu64 ", %s", place->number,
                   place->offset, problem);
}

/* Returns where the sections are: in `out` if that is given, and else where they lie stored. */
static const uint8_t *unpack(const vfp_loader *loader, uint8_t *out, size_t size,
                             const uint8_t *payload, size_t payload_size)
{
    if (payload_size == size)
        return out ? memcpy(out, payload, size) : payload;
#if VF_VFP_HAS_CODECS
    if (loader->codec && payload_size < size &&
        vf_vfp_decompress(loader->codec, out, size, payload, payload_size))
        return out;
#endif
    (void)loader;
    return NULL;
}

/* The bytes are always copied out of the patch, so that none can change once it is checked. */
static vfile_status load(vfp_loader *loader, reserve *spare, const vfp_place *place,
                         const vfp_block **loaded, vfile_error *error)
{
    const vfp_frame *frame = &loader->frame;
    vfp_block *block = &spare->block;
    uint8_t *points = (uint8_t *)spare->room;
    uint8_t *stored = points + point_room(frame);
    uint8_t *out = NULL;
#if VF_VFP_HAS_CODECS
    if (loader->codec) {
        out = stored;
        stored = loader->input;
    }
#endif
    uint32_t size = place->size - VFP_CHECKSUM_SIZE;
    block->place.number = NO_BLOCK;
    VF_TRY(vf_read(frame->patch, stored, place->size, place->offset, error));
    if (!vf_sum_agrees((uint32_t)vf_xxh64(place->start, stored, size) == vf_le32(stored + size)))
        return VF_VFP_FAIL_BLOCK(frame, place, "fails its checksum", error);
    block->place = *place;
    uint32_t head_size = vf_vfp_parse_head(block, stored, frame);
#if VFILE_WITH_CACHE
    if (head_size) { /* with a current block, this one is its source */
        size_t point_bytes = vf_vfp_plan_points(block);
        vfp_block *kept = loader->keeps_blocks || loader->current
                              ? vf_vfp_cache_add(&loader->cache, loader->allocator, block,
                                                 point_bytes + block->bounds[VFP_SECTIONS],
                                                 loader->current, &points)
                              : NULL;
        if (kept) {
            spare->block.place.number = NO_BLOCK;
            block = kept;
            out = points + point_bytes;
        }
    }
#endif
    block->bytes = head_size ? unpack(loader, out, block->bounds[VFP_SECTIONS], stored + head_size,
                                      size - head_size)
                             : NULL;
    if (block->bytes && vf_vfp_survey(block, frame, points)) {
        *loaded = block;
        return VFILE_OK;
    }
#if VFILE_WITH_CACHE
    if (block != &spare->block)
        vf_vfp_cache_drop(&loader->cache, loader->allocator, block);
#endif
    spare->block.place.number = NO_BLOCK;
    return VF_VFP_FAIL_BLOCK(frame, place, "is malformed", error);
}

static const vfp_block *at_hand(vfp_loader *loader, uint64_t number)
{
    for (size_t i = 0; i < reserve_count(&loader->frame); i++)
        if (loader->reserves[i]->block.place.number == number)
            return &loader->reserves[i]->block;
#if VFILE_WITH_CACHE
    return vf_vfp_cache_find(&loader->cache, number);
#else
    return NULL;
#endif
}

#if VFILE_WITH_CACHE
/* One search is cheapest where the index lies. A second is a sign of many. */
static void prepare_for_more(vfp_loader *loader, uint64_t offset)
{
    vfp_frame *frame = &loader->frame;
    const vfp_place *left = &loader->current->place;
    size_t size = (size_t)vf_vfp_index_size(frame);
    loader->keeps_blocks |= offset != left->start + left->span;
    if (!loader->may_copy_index)
        return;
    loader->may_copy_index = false;
    loader->index_copy = vf_allocate(loader->allocator, size);
    if (loader->index_copy &&
        vf_read(frame->patch, loader->index_copy, size, frame->index_start, NULL) == VFILE_OK)
        frame->loaded_index = loader->index_copy;
}
#endif

vfile_status vf_vfp_block_at(vfp_loader *loader, uint64_t offset, vfile_error *error)
{
    const vfp_block *block = loader->current;
    if (block && offset - block->place.start < block->place.span)
        return VFILE_OK;
#if VFILE_WITH_CACHE
    if (block)
        prepare_for_more(loader, offset);
#endif
    vfp_place place;
    loader->current = NULL;
    VF_TRY(vf_vfp_locate(&loader->frame, offset, false, &place, error));
    block = VF_VFP_READS_FEATURES ? at_hand(loader, place.number) : NULL;
    if (!block)
        VF_TRY(load(loader, loader->reserves[0], &place, &block, error));
    loader->current = block;
    return VFILE_OK;
}

#if VF_VFP_READS_FEATURES
vfile_status vf_vfp_source_block(vfp_loader *loader, unsigned slot, const vfp_block **block,
                                 vfile_error *error)
{
    const vfp_block *current = loader->current;
    uint64_t number = current->place.number - (slot ? current->sources[slot - 1] : 0);
    *block = slot ? at_hand(loader, number) : current;
    if (*block)
        return VFILE_OK;
    vfp_place place;
    VF_TRY(vf_vfp_locate(&loader->frame, number, true, &place, error));
    return load(loader, loader->reserves[current != &loader->reserves[1]->block], &place, block,
                error);
}

#endif
#endif
