/* The PATR engine: each read fetches the original and XORs the diff stream into it. */
#include "digest/crc.h"
#include "format/patr/patr_describe.h"
#include "format/patr/patr_program.h"
#include "overlay/block_cache.h"

#if VF_READS(PATR)

#define PREFETCH_TRIPLES ((size_t)4)

typedef struct patr {
    vf_overlay overlay;
    patr_program program;
    vf_block_cache original;
} patr;

/* An original in memory is read in short scattered pieces, each of which would wait for the
 * processor's cache. This asks early for one that lies a few triples ahead, if they are at hand. */
static void prefetch_original(const patr_program *program, const vfile *original)
{
    const vf_view *ctrl = &program->streams[PATR_CTRL].view;
    uint64_t skip = program->next.triple * PATR_TRIPLE_SIZE - ctrl->start;
    if (!ctrl->bytes || !vf_fits(skip, PREFETCH_TRIPLES * PATR_TRIPLE_SIZE, ctrl->size))
        return;
    uint32_t offset = (uint32_t)program->next.old_offset;
    for (size_t i = 0; i < PREFETCH_TRIPLES; i++) {
        const uint8_t *triple = ctrl->bytes + skip + i * PATR_TRIPLE_SIZE;
        offset += vf_le32(triple) + vf_le32(triple + 8);
    }
    for (size_t line = 0; line < 3 && vf_fits(offset, 64 * line + 1, original->size); line++)
        vf_prefetch(original->data + offset + 64 * line);
}

static vfile_status patr_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    patr *self = (patr *)file;
    patr_program *program = &self->program;
    if (program->streams[PATR_CTRL].damaged) /* the current triple is in doubt as well */
        return vf_stream_load(&program->streams[PATR_CTRL], 0, error);
    while (size) {
        VF_TRY(vf_patr_locate(program, (uint32_t)offset, error));
        uint32_t skip = (uint32_t)offset - program->at.new_offset;
        uint32_t diff_length = vf_patr_diff_length(program);
        uint64_t stream_offset;
        vf_stream *stream = vf_patr_bytes_at(program, skip, &stream_offset);
        size_t count;
        if (skip < diff_length) {
            if (VFILE_WITH_CACHE && file->parent->data)
                prefetch_original(program, file->parent);
            count = vf_clamp(diff_length - skip, size);
            VF_TRY(vf_block_cache_read(&self->original, out, count,
                                       (uint64_t)program->at.old_offset + skip, error));
            VF_TRY(vf_stream_xor(stream, out, count, stream_offset, error));
        } else {
            count = vf_clamp(program->next.new_offset - offset, size);
            VF_TRY(vf_stream_copy(stream, out, count, stream_offset, error));
        }
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

static vfile_status patr_finish(vfile *file, vfile_error *error)
{
    VF_TRY(vf_patr_check_streams(&((patr *)file)->program, false, error));
    return vf_overlay_finish(file, error);
}

static vfile_status patr_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    VF_TRY(vf_overlay_verify(file, sink, pass));
    return vf_patr_check_streams(&((patr *)file)->program, pass->thorough, pass->error);
}

static void patr_destroy(vfile *file)
{
    patr *self = (patr *)file;
    vf_patr_program_close(&self->program);
    vf_block_cache_free(&self->original);
    vf_overlay_destroy(file);
}

static vfile_status add_to_md5(void *context, const void *data, size_t size)
{
    vf_md5_add(context, data, size);
    return VFILE_OK;
}

static vfile_status scan_start_of_original(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    return vf_scan(file->parent, 0, vf_min(file->parent->size, PATR_MD5_SPAN), sink, pass);
}

static vfile_status check_original(patr *self, vfile_error *error)
{
    const patr_header *header = &self->program.header;
    vfile *file = &self->overlay.file;
    VF_TRY(vf_overlay_require_size(&self->overlay, header->old_size, header->new_size, error));
    self->overlay.coverage |= VFILE_COVERS_PATCH | VFILE_COVERS_SAMPLE;
    if (VF_CAN_FORCE && self->overlay.is_forced)
        return VFILE_OK;
    vf_md5 md5;
    uint8_t digest[VF_MD5_SIZE];
    vf_md5_start(&md5);
    VF_TRY(
        vf_run_pass(file, scan_start_of_original, &(vfile_sink){add_to_md5, &md5}, false, error));
    vf_md5_end(&md5, digest);
    if (vf_gate(memcmp(digest, header->md5, sizeof digest) == 0))
        return VFILE_OK;
    char expected[2 * VF_MD5_SIZE + 1];
    char found[2 * VF_MD5_SIZE + 1];
    return VF_WRONG_ORIGINAL(
        error, file->parent, self->overlay.patch, "MD5 differs: expected %s, found %s",
        vf_hex(expected, header->md5, VF_MD5_SIZE), vf_hex(found, digest, VF_MD5_SIZE));
}

static vfile_status start(patr *self, const vfile_options *options, vfile_error *error)
{
    size_t budget = options->cache_bytes;
    vfile *file = &self->overlay.file;
    patr_program *program = &self->program;
    program->allocator = &file->allocator;
    VF_TRY(vf_patr_read_header(&program->header, self->overlay.patch, &file->allocator, &budget,
                               error));
    VF_TRY(check_original(self, error));
    file->size = program->header.new_size;
    self->overlay.checksums = program->header.checksums;
    self->original = vf_block_cache_start(file->parent, &file->allocator, &budget);
    VF_TRY(vf_patr_program_open(program, budget, error));
    if (VF_DECODE_AHEAD && options->flags & VFILE_USE_THREADS)
        for (size_t i = 0; i < PATR_STREAMS; i++)
            vf_stream_allow_thread(&program->streams[i]);
    /* An empty result has no last byte to fail on. */
    return file->size ? VFILE_OK : patr_finish(file, error);
}

static vfile *patr_open(const vf_format *format, vfile *original, vfile *patch,
                        vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {patr_read, patr_verify, patr_finish, patr_destroy};
    (void)format;
    patr *self = vf_overlay_create(&ops, sizeof *self, original, patch, &options, error);
    return self ? vf_opened(&self->overlay.file, start(self, &options, error)) : NULL;
}

static vfile_status patr_footprint(const vf_format *format, vfile *patch, size_t *bytes,
                                   vfile_error *error)
{
    (void)format;
    patr_header header;
    VF_TRY(vf_patr_read_header(&header, patch, NULL, &(size_t){0}, error));
    *bytes = vf_fixed_footprint(sizeof(patr));
    for (unsigned i = 0; i < PATR_STREAMS; i++)
        if (vf_patr_has_stream(&header, i))
            *bytes += vf_stream_footprint(&header.streams[i]);
    return VFILE_OK;
}

static bool patr_recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, PATR_SIGNATURE, 4) == 0;
}

static const vf_engine patr_engine = {
    .open = patr_open,
    .footprint = patr_footprint,
#if VFILE_WITH_DESCRIBE
    .describe = vf_patr_describe,
#endif
};

const vf_format vf_patr_format = {
    .name = "PatchR",
    .extensions = {"patchr"},
    .recognises = patr_recognises,
    .engine = &patr_engine,
};

#endif
