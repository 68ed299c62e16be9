#include "format/vfp/vfp_loader.h"

#include "cache/cost_cache.h"
#include "cache/shares.h"
#include "format/vfp/vfp_ahead.h"

#if VF_READS(VFP)

#define NO_BLOCK UINT64_MAX
/* About the least that a kept block takes, so that the budget runs out before the table does. */
#define BUDGET_FOR_EACH_HOME ((size_t)512)
/* A full cache takes only some new blocks. Sorted copies sweep through the patch again and again,
 * and would otherwise push each block out just before its next use. */
#define ADMIT_ONE_IN 8U

typedef struct vfp_reserve {
    vfp_block block;
    uint64_t room[]; /* the seek points, then the bytes */
} reserve;

typedef struct kept {
    vf_cached cached;
    vfp_block block;
    uint64_t room[];
} kept;

typedef enum use {
    AS_CURRENT,
    AS_SOURCE
} use;

typedef struct vfp_cache {
    vf_cost_cache blocks;
    kept *in_use[2]; /* out of `blocks`, and so safe from eviction */
    uint8_t *index_copy;
    bool may_copy_index;
    bool keeps_all; /* reads have jumped, so any block may be wanted again, and not only a source */
    bool is_in_order; /* the latest move was to the next block */
    vfp_ahead *ahead; /* while threads decode */
    size_t ahead_size;
    unsigned refusals;
    size_t home_count;
    vf_cached *homes[]; /* by the block's number, modulo their count */
} cache;

/* These two are constants in a build without the feature, whose code then drops out. */
static cache *cache_of(const vfp_loader *loader)
{
    return VFILE_WITH_CACHE ? loader->cache : NULL;
}

static vfp_codec *codec_of(const vfp_loader *loader)
{
    return VF_VFP_HAS_CODECS ? loader->codec : NULL;
}

/* ---- Keeping decoded blocks. Failing to keep one is never an error. ---- */

static void start_cache(vfp_loader *loader, size_t budget)
{
    uint64_t index_size = vf_vfp_index_size(&loader->frame);
    bool may_copy_index = index_size && index_size <= vf_share_of(budget, VF_SHARE_VFP_INDEX);
    budget -= may_copy_index ? (size_t)index_size : 0;
    size_t count = vf_min_size(loader->frame.block_count, budget / BUDGET_FOR_EACH_HOME);
    size_t size = sizeof(cache) + count * sizeof(vf_cached *);
    cache *self = count > 1 && size < budget ? vf_allocate_zeroed(loader->allocator, size) : NULL;
    if (!self)
        return;
    self->blocks = (vf_cost_cache){.allocator = loader->allocator, .budget = budget - size};
    self->may_copy_index = may_copy_index;
    self->home_count = count;
    loader->cache = self;
}

static void stop_using(cache *self, use how)
{
    if (!self || !self->in_use[how])
        return;
    vf_cost_cache_repay(&self->blocks, self->in_use[how]->cached.size);
    vf_cost_cache_put(&self->blocks, &self->in_use[how]->cached);
    self->in_use[how] = NULL;
}

static const vfp_block *find_kept(cache *self, uint64_t number, use how)
{
    kept *found = self ? (kept *)self->homes[number % self->home_count] : NULL;
    if (!found || found->block.place.number != number)
        return NULL;
    vf_cost_cache_take(&self->blocks, &found->cached);
    (void)vf_cost_cache_lend(&self->blocks, found->cached.size);
    self->in_use[how] = found;
    return &found->block;
}

/* A copy of `block` with `size` bytes of room for its contents, or NULL. */
static kept *keep(cache *self, const vfp_block *block, size_t size, use how)
{
    vf_cached **home = &self->homes[block->place.number % self->home_count];
    size += sizeof(kept);
    bool is_full = self->blocks.used + size > self->blocks.budget;
    if (is_full && how == AS_CURRENT && ++self->refusals % ADMIT_ONE_IN != 0)
        return NULL;
    if (*home && (kept *)*home == self->in_use[AS_CURRENT])
        return NULL;
    if (*home) {
        vf_cost_cache_take(&self->blocks, *home);
        vf_cached_free(*home, self->blocks.allocator);
    }
    if (!vf_cost_cache_lend(&self->blocks, size))
        return NULL;
    kept *added = self->in_use[how] = vf_allocate(self->blocks.allocator, size);
    if (!added) {
        vf_cost_cache_repay(&self->blocks, size);
        return NULL;
    }
    *added = (kept){{.size = size}, *block};
    vf_cached_settle(&added->cached, home, size); /* every block costs about as much for its size */
    return added;
}

/* For a move from the current block to another. A file that is read in one block searches the index
 * once, so only now is a copy of it worth making. */
static void leave_block(vfp_loader *loader, cache *self, uint64_t offset)
{
    vfp_frame *frame = &loader->frame;
    const vfp_place *left = &loader->current->place;
    size_t size = (size_t)vf_vfp_index_size(frame);
    self->is_in_order = offset == left->start + left->span;
    self->keeps_all |= !self->is_in_order;
    if (!self->may_copy_index)
        return;
    self->may_copy_index = false;
    self->index_copy = vf_allocate(loader->allocator, size);
    if (self->index_copy &&
        vf_read(frame->patch, self->index_copy, size, frame->index_start, NULL) == VFILE_OK)
        frame->loaded_index = self->index_copy;
}

bool vf_vfp_loader_lend(vfp_loader *loader, size_t size)
{
    return cache_of(loader) && vf_cost_cache_lend(&loader->cache->blocks, size);
}

/* ---- Decoding ahead. A reader that goes in order has little use for the cache, which lends the
 * memory. ---- */

static void stop_ahead(cache *self)
{
    if (VF_WORKS_AHEAD && self->ahead)
        vf_vfp_ahead_stop(self->ahead);
    vf_cost_cache_repay(&self->blocks, self->ahead_size);
    self->ahead = NULL;
    self->ahead_size = 0;
}

/* The block from the threads, if they have it or can be started for it. */
static const vfp_block *take_ahead(vfp_loader *loader, uint64_t number, bool may_start)
{
    cache *self = cache_of(loader);
    if (!VF_WORKS_AHEAD || !self || !loader->may_use_threads)
        return NULL;
    size_t size = may_start && !self->ahead ? vf_vfp_ahead_size(&loader->frame, number) : 0;
    if (size && vf_vfp_loader_lend(loader, size)) {
        self->ahead_size = size;
        self->ahead = vf_vfp_ahead_start(&loader->frame, number, loader->allocator);
        loader->may_use_threads = self->ahead != NULL;
    }
    const vfp_block *block = self->ahead ? vf_vfp_ahead_take(self->ahead, number) : NULL;
    if (!block)
        stop_ahead(self);
    return block;
}

/* ---- Opening and closing ---- */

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
    if (VF_VFP_HAS_CODECS && *bytes)
        *bytes = vf_fixed_footprint(*bytes) + vf_fixed_footprint(frame->largest_block);
    *bytes += reserve_count(frame) * vf_fixed_footprint(reserve_size(frame));
    return VFILE_OK;
}

vfile_status vf_vfp_loader_open(vfp_loader *loader, const vfile_allocator *allocator, size_t budget,
                                vfile_error *error)
{
    const vfp_frame *frame = &loader->frame;
    loader->allocator = allocator;
    VF_TRY(vf_vfp_codec_create(&loader->codec, frame, allocator, &budget, error));
    if (codec_of(loader) && (loader->input = vf_allocate(allocator, frame->largest_block)) == NULL)
        return VF_NO_MEMORY(error);
    for (size_t i = 0; i < reserve_count(frame); i++) {
        loader->reserves[i] = vf_allocate(allocator, reserve_size(frame));
        if (!loader->reserves[i])
            return VF_NO_MEMORY(error);
        loader->reserves[i]->block.place.number = NO_BLOCK;
    }
    if (VFILE_WITH_CACHE)
        start_cache(loader, budget);
    return VFILE_OK;
}

void vf_vfp_loader_close(vfp_loader *loader)
{
    cache *blocks = cache_of(loader);
    for (size_t i = 0; i < reserve_count(&loader->frame); i++)
        vf_release(loader->allocator, loader->reserves[i]);
    if (codec_of(loader)) {
        vf_vfp_codec_destroy(loader->codec, loader->allocator);
        vf_release(loader->allocator, loader->input);
    }
    if (!blocks)
        return;
    stop_ahead(blocks);
    stop_using(blocks, AS_CURRENT);
    stop_using(blocks, AS_SOURCE);
    vf_cost_cache_free(&blocks->blocks);
    vf_release(loader->allocator, blocks->index_copy);
    vf_release(loader->allocator, blocks);
}

/* ---- Loading ---- */

vfile_status vf_vfp_fail_block(const vfp_frame *frame, const vfp_place *place, const char *problem,
                               vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, frame->patch->name,
                   "corrupt patch: block %" PRIu64 ", at offset %" PRIu64 ", %s", place->number,
                   place->offset, problem);
}

/* The bytes are always copied out of the patch, so that none can change once it is checked. */
static vfile_status load(vfp_loader *loader, const vfp_place *place, use how,
                         const vfp_block **loaded, vfile_error *error)
{
    const vfp_frame *frame = &loader->frame;
    cache *blocks = cache_of(loader);
    reserve *spare =
        loader->reserves[how == AS_SOURCE && loader->current != &loader->reserves[1]->block];
    vfp_block *block = &spare->block;
    uint8_t *points = (uint8_t *)spare->room;
    uint8_t *out = points + point_room(frame);
    uint8_t *stored = codec_of(loader) ? loader->input : out;
    block->place.number = NO_BLOCK;
    VF_TRY(vf_read(frame->patch, stored, place->size, place->offset, error));
    if (!vf_vfp_is_intact(place, stored))
        return VF_VFP_FAIL_BLOCK(frame, place, "fails its checksum", error);
    block->place = *place;
    uint32_t head_size = vf_vfp_parse_head(block, stored, frame);
    size_t point_bytes = VFILE_WITH_CACHE && head_size ? vf_vfp_plan_points(block) : 0;
    kept *home = head_size && blocks && (blocks->keeps_all || how == AS_SOURCE)
                     ? keep(blocks, block, point_bytes + block->bounds[VFP_SECTIONS], how)
                     : NULL;
    if (home) {
        block->place.number = NO_BLOCK;
        block = &home->block;
        points = (uint8_t *)home->room;
        out = points + point_bytes;
    } else if (stored == out) {
        out += head_size; /* the sections stay where they lie */
    }
    if (head_size &&
        vf_vfp_decode(block, frame, codec_of(loader), stored, head_size, points, out)) {
        *loaded = block;
        return VFILE_OK;
    }
    block->place.number = NO_BLOCK;
    return VF_VFP_FAIL_BLOCK(frame, place, "is malformed", error);
}

static const vfp_block *at_hand(vfp_loader *loader, uint64_t number, use how)
{
    stop_using(cache_of(loader), AS_SOURCE);
    stop_using(cache_of(loader), how);
    for (size_t i = 0; i < reserve_count(&loader->frame); i++)
        if (loader->reserves[i]->block.place.number == number)
            return &loader->reserves[i]->block;
    return find_kept(cache_of(loader), number, how);
}

vfile_status vf_vfp_block_at(vfp_loader *loader, uint64_t offset, vfile_error *error)
{
    const vfp_block *block = loader->current;
    if (block && offset - block->place.start < block->place.span)
        return VFILE_OK;
    cache *blocks = cache_of(loader);
    bool was_in_order = blocks && blocks->is_in_order;
    if (block && blocks)
        leave_block(loader, blocks, offset);
    vfp_place place;
    loader->current = NULL;
    VF_TRY(vf_vfp_locate(&loader->frame, offset, false, &place, error));
    block = at_hand(loader, place.number, AS_CURRENT);
    /* Any long read may cross one boundary. Threads start at the second in a row. */
    const vfp_block *decoded =
        take_ahead(loader, place.number, !block && was_in_order && blocks->is_in_order);
    block = decoded ? decoded : block;
    if (!block)
        VF_TRY(load(loader, &place, AS_CURRENT, &block, error));
    loader->current = block;
    return VFILE_OK;
}

vfile_status vf_vfp_source_block(vfp_loader *loader, unsigned slot, const vfp_block **block,
                                 vfile_error *error)
{
    const vfp_block *current = loader->current;
    uint64_t number = current->place.number - (slot ? current->sources[slot - 1] : 0);
    *block = slot ? at_hand(loader, number, AS_SOURCE) : current;
    if (*block)
        return VFILE_OK;
    vfp_place place;
    VF_TRY(vf_vfp_locate(&loader->frame, number, true, &place, error));
    return load(loader, &place, AS_SOURCE, block, error);
}

#endif
