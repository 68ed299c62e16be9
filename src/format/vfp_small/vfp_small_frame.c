#include "format/vfp_small/vfp_small_frame.h"

#include "digest/crc.h"
#include "digest/small_hash.h"

#if VF_READS(VFP_SMALL)

/* Whether `size` bytes are followed by their hash. */
static bool is_intact(uint32_t seed, const uint8_t *bytes, size_t size)
{
    return vf_sum_agrees(vf_small_hash(seed, bytes, size) == vf_le32(bytes + size));
}

vfile_status vf_small_read_header(vfile *patch, uint32_t header[SMALL_FIELDS], vfile_error *error)
{
    uint8_t *bytes = (uint8_t *)header;
    VF_TRY(vf_read(patch, bytes, SMALL_HEADER_SIZE, 0, error));
    bool is_sound = is_intact(0, bytes, SMALL_HEADER_SIZE - SMALL_HASH_SIZE);
    for (size_t i = 0; i < SMALL_FIELDS; i++)
        header[i] = vf_le32(bytes + sizeof *header * i);
    if (header[SMALL_VERSION] >> 16)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name,
                       "the patch needs a feature of a later release");
    if (!is_sound || header[SMALL_MODEL_SIZE] > SMALL_LARGEST_MODEL)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name,
                       "corrupt patch: its header is damaged");
    return VFILE_OK;
}

/* Points `next` and `stop` at the model or a block, less its hash, once that has been checked. */
static vfile_status load(small_decoder *self, uint32_t offset, uint32_t end, uint32_t seed,
                         vfile_error *error)
{
    vfile *patch = self->patch;
    uint32_t size = end - offset;
    uint32_t most = self->model ? SMALL_LARGEST_BLOCK : SMALL_LARGEST_MODEL;
    if (offset > end || end > self->header[SMALL_PATCH_SIZE] || size < SMALL_HASH_SIZE ||
        size > most)
        return VF_SMALL_CORRUPT(self, error, "a part of it is out of bounds");
    if (patch->data) {
        self->next = patch->data + offset;
    } else {
        uint8_t *copy = (uint8_t *)(self + 1) + (self->model ? self->header[SMALL_MODEL_SIZE] : 0);
        VF_TRY(vf_read(patch, copy, size, offset, error));
        self->next = copy;
    }
    self->stop = self->next + size - SMALL_HASH_SIZE;
    if (!is_intact(seed, self->next, size - SMALL_HASH_SIZE))
        return VF_SMALL_CORRUPT(self, error, "bytes %" PRIu32 " to %" PRIu32 " fail their checksum",
                                offset, end - 1);
    return VFILE_OK;
}

static vfile_status load_model(small_decoder *self, vfile_error *error)
{
    VF_TRY(load(self, SMALL_HEADER_SIZE, SMALL_HEADER_SIZE + self->header[SMALL_MODEL_SIZE],
                self->header[SMALL_HEADER_HASH], error));
    const uint8_t *model = self->next;
    size_t size = (size_t)(self->stop - model);
    size_t table = 0;
    size_t end = SMALL_MASK_SIZE;
    for (size_t i = 0; i < SMALL_TABLES && end <= size; i++) {
        if (i == 0 || model[i / 8] >> i % 8 & 1) {
            table = end;
            end += 1 + vf_small_node_count(model[table]); /* at worst a byte of the hash */
        }
        self->tables[i] = (uint16_t)table;
    }
    if (end != size)
        return VF_SMALL_CORRUPT(self, error, "its tables do not fill its model");
    self->model = model;
    self->model_hash = vf_le32(self->stop);
    return VFILE_OK;
}

/* Where a block begins. */
typedef struct entry {
    uint32_t number;
    uint32_t start;  /* in the result */
    uint32_t offset; /* in the patch */
} entry;

vfile_status vf_small_enter_block(small_decoder *self, uint32_t offset, vfile_error *error)
{
    const uint32_t *header = self->header;
    if (!self->model)
        VF_TRY(load_model(self, error));

    /* Block 0 has no entry, so this is where its entry would be. */
    uint32_t index = SMALL_HEADER_SIZE + header[SMALL_MODEL_SIZE] - SMALL_ENTRY_SIZE;
    entry low = {0, 0, index + header[SMALL_BLOCK_COUNT] * SMALL_ENTRY_SIZE};
    entry high = {header[SMALL_BLOCK_COUNT], header[SMALL_RESULT_SIZE], header[SMALL_PATCH_SIZE]};
    while (high.number - low.number > 1) {
        uint8_t bytes[SMALL_ENTRY_SIZE];
        uint32_t number = low.number + (high.number - low.number) / 2;
        VF_TRY(vf_read(self->patch, bytes, sizeof bytes, index + number * SMALL_ENTRY_SIZE, error));
        entry middle = {number, vf_le32(bytes), vf_le32(bytes + 4)};
        /* With this, not even a forged index lets two blocks claim one byte. */
        if (middle.start <= low.start || middle.start >= high.start)
            return VF_SMALL_CORRUPT(self, error, "its index is out of order");
        *(middle.start <= offset ? &low : &high) = middle;
    }
    VF_TRY(load(self, low.offset, high.offset, self->model_hash + low.start + high.start, error));

    memset(&self->context, 0, sizeof self->context);
    self->range = 1;
    self->code = self->length = 0;
    self->position = low.start;
    self->block_end = high.start;
    return VFILE_OK;
}

#endif
