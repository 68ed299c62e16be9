/* The small profile of VFP 2 as an overlay. Its files may lie in slots of flash, so the original
 * may be followed by erased bytes and the patch by anything. Firmware gives all of vfile 4 KiB of
 * code and 512 bytes of stack, which is why this does without some helpers that other formats use.
 */
#include "digest/crc.h"
#include "digest/small_hash.h"
#include "format/vfp_small/vfp_small_decoder.h"
#include "format/vfp_small/vfp_small_describe.h"
#include "overlay/overlay.h"
#include "source/file_source.h"

#if VF_READS(VFP_SMALL)

#define ERASED 0xFFU

typedef struct small_file {
    vf_overlay overlay;
    bool checks_reads;
    bool must_check;       /* the original, before the next read */
    uint64_t stamp;        /* the state of the original on disk that reads rely on */
    small_decoder decoder; /* and then its room */
} small_file;

static bool small_recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, SMALL_SIGNATURE, SMALL_SIGNATURE_SIZE) == 0;
}

/* ---- Checking whole files ---- */

/* A longer original passes for a slot if it goes on with an erased byte. */
static vfile_status require_size(vfile *original, const vfile *patch, const uint32_t *header,
                                 vfile_error *error)
{
    uint32_t size = header[SMALL_ORIGINAL_SIZE];
    uint8_t next = 0;
    if (original->size <= UINT32_MAX && (uint32_t)original->size > size)
        VF_TRY(vf_read(original, &next, 1, size, error));
    if (next == ERASED)
        return VFILE_OK;
    return vf_require_size(original, patch, size, header[SMALL_RESULT_SIZE], error);
}

/* Holds the original or the result against the size and hash that are `expected`, on its way to
 * `sink`. Any bytes after that size must be erased. */
static vfile_status check_slot(vfile *file, const uint32_t *expected, const vfile_sink *sink,
                               const vf_pass *pass, vfile_status mismatch, const vfile *patch)
{
    uint32_t hash = expected[0];
    unsigned tail = ERASED;
    for (uint32_t at = 0, count; at < (uint32_t)file->size; at += count) {
        count = (uint32_t)vf_min_size((uint32_t)file->size - at, pass->capacity);
        VF_TRY(vf_read(file, pass->buffer, count, at, pass->error));
        if (sink)
            VF_TRY(vf_sink_write(sink, pass->buffer, count, pass->error));
        uint32_t inside = count;
        for (; inside && at + inside > expected[0]; inside--)
            tail &= pass->buffer[inside - 1];
        hash = vf_small_hash(hash, pass->buffer, inside);
    }
    if (tail == ERASED && vf_sum_agrees(hash == expected[1]))
        return VFILE_OK;
    if (!VFILE_WITH_MESSAGES || mismatch == VFILE_ERR_CORRUPT)
        return VF_FAIL(pass->error, mismatch, patch->name,
                       "corrupt patch: the result's hash differs: expected %08" PRIx32
                       ", found %08" PRIx32,
                       expected[1], hash);
    if (tail != ERASED)
        return VF_WRONG_ORIGINAL(pass->error, file, patch,
                                 "size differs: expected %" PRIu32 " bytes and then only 0xFF",
                                 expected[0]);
    return VF_WRONG_ORIGINAL(
        pass->error, file, patch, "hash differs: expected %08" PRIx32 ", found %08" PRIx32 "%s",
        expected[1], hash,
        hash == expected[SMALL_RESULT_HASH - SMALL_ORIGINAL_SIZE] ? "; it is patched already" : "");
}

static vfile_status check_original(vfile *file, const vfile_sink *no_sink, const vf_pass *pass)
{
    small_file *self = (small_file *)file;
    VF_TRY(check_slot(file->parent, &self->decoder.header[SMALL_ORIGINAL_SIZE], no_sink, pass,
                      VFILE_ERR_WRONG_ORIGINAL, self->overlay.patch));
    self->must_check = false;
    return VFILE_OK;
}

static vfile_status small_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    const small_file *self = (small_file *)file;
    if (!VF_IS_BARE) /* firmware has no layer with a check that the two hashes do not imply */
        VF_TRY(vf_overlay_verify_inputs(file, false, pass));
    if (VF_CAN_FORCE && self->overlay.is_forced)
        return vf_scan(file, 0, file->size, sink, pass);
    VF_TRY(check_original(file, NULL, pass));
    return check_slot(file, &self->decoder.header[SMALL_RESULT_SIZE], sink, pass, VFILE_ERR_CORRUPT,
                      self->overlay.patch);
}

vfile_status vfile_check_small_header(vfile *original, vfile *patch, vfile_small_header *header,
                                      vfile_error *error)
{
    uint8_t buffer[64];
    uint32_t fields[SMALL_FIELDS];
    if (!original || !patch || !header)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_read(patch, buffer, VF_HEAD_SIZE, 0, error));
    if (!small_recognises(buffer))
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name, "it is no small VFP 2 patch");
    VF_TRY(vf_small_read_header(patch, fields, error));
    memcpy(header, &fields[SMALL_PATCH_SIZE], sizeof *header); /* it has them in the same order */
    VF_TRY(require_size(original, patch, fields, error));
    return check_slot(original, &fields[SMALL_ORIGINAL_SIZE], NULL,
                      &(vf_pass){buffer, sizeof buffer, false, error}, VFILE_ERR_WRONG_ORIGINAL,
                      patch);
}

/* ---- Reading ---- */

static vfile_status check_and_decode(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                     vfile_error *error)
{
    small_file *self = (small_file *)file;
    if (self->must_check)
        VF_TRY(vf_run_pass(file, check_original, NULL, false, error));
    return vf_small_decode(&self->decoder, file->parent, out, (uint32_t)size, (uint32_t)offset,
                           error);
}

static bool is_stale(vfile *file)
{
    small_file *self = (small_file *)file;
    uint64_t stamp = self->checks_reads ? vf_file_current_stamp(file) : self->stamp;
    if (stamp == self->stamp)
        return false;
    self->stamp = stamp;
    self->must_check = true;
    self->decoder.block_end = 0; /* it may hold a carry from the old bytes */
    return true;
}

static vfile_status small_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                               vfile_error *error)
{
    static const vf_checked_ops ops = {check_and_decode, is_stale};
    return vf_read_checked(&ops, file, out, size, offset, error);
}

/* ---- Opening ---- */

static vfile_status check_growth(const vfile *patch, const uint32_t *header, uint64_t size_limit,
                                 vfile_error *error)
{
    uint32_t size = header[SMALL_RESULT_SIZE];
    uint32_t growth = size - header[SMALL_ORIGINAL_SIZE];
    if (growth > size || growth <= size_limit ||
        (growth - (uint32_t)size_limit) / SMALL_FREE_RATIO < header[SMALL_PATCH_SIZE])
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_LIMIT, patch->name,
                   "the result is too large: expected under %" PRIu64 " bytes, found %" PRIu32,
                   header[SMALL_ORIGINAL_SIZE] + size_limit +
                       (uint64_t)header[SMALL_PATCH_SIZE] * SMALL_FREE_RATIO,
                   size);
}

static size_t handle_size(const vfile *patch, const uint32_t *header)
{
    return sizeof(small_file) + (patch->data ? 0 : vf_small_room(header));
}

static vfile *small_open(const vf_format *format, vfile *original, vfile *patch,
                         vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {.read = small_read,
                               .verify = small_verify,
                               .finish = VF_HAS_FINISH ? vf_overlay_finish : NULL,
                               .destroy = vf_overlay_destroy};
    uint32_t header[SMALL_FIELDS];
    bool is_forced = vf_is_forced(&options);
    (void)format;
    if (vf_small_read_header(patch, header, error) != VFILE_OK ||
        vf_small_require_whole(patch, header, error) != VFILE_OK ||
        (!is_forced && require_size(original, patch, header, error) != VFILE_OK) ||
        check_growth(patch, header, options.size_limit, error) != VFILE_OK)
        return NULL;
    small_file *self =
        vf_overlay_create(&ops, handle_size(patch, header), original, patch, &options, error);
    if (!self)
        return NULL;
    vfile *file = &self->overlay.file;
    file->size = header[SMALL_RESULT_SIZE];
    self->overlay.coverage = VFILE_COVERS_PATCH | VFILE_COVERS_SIZE | VFILE_COVERS_SAMPLE |
                             VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT;
    self->checks_reads = self->must_check = options.flags & VFILE_CHECK_READS && !is_forced;
    if (VFILE_WITH_FILES)
        self->stamp = vf_file_stamp(file);
    self->decoder.patch = patch;
    memcpy(self->decoder.header, header, sizeof header);
    if (!is_forced)
        return file;
    return vf_opened(file, vf_overlay_require_size(&self->overlay, header[SMALL_ORIGINAL_SIZE],
                                                   file->size, error));
}

static vfile_status small_footprint(const vf_format *format, vfile *patch, size_t *bytes,
                                    vfile_error *error)
{
    uint32_t header[SMALL_FIELDS];
    (void)format;
    VF_TRY(vf_small_read_header(patch, header, error));
    *bytes = vf_fixed_footprint(handle_size(patch, header));
    return VFILE_OK;
}

static const vf_engine small_engine = {
    .open = small_open,
    .footprint = small_footprint,
#if VFILE_WITH_DESCRIBE
    .describe = vf_small_describe,
#endif
};

const vf_format vf_vfp_small_format = {
    .name = "VFP",
    .release = "1.2",
    .extensions = {VF_READS(VFP) ? NULL : "vfp"}, /* a search path must try it only once */
    .recognises = small_recognises,
    .engine = &small_engine,
    .checks_reads = true,
};

#endif
