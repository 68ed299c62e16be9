/* The PATR engine: each read fetches the original and XORs the diff stream into it. */
#include "digest/crc.h"
#include "format/patr/patr_look_ahead.h"

#if VF_READS(PATR)

typedef struct patr {
    vf_overlay overlay;
    patr_program program;
    patr_look_ahead *look_ahead; /* may be NULL */
} patr;

/* Points *bytes at `count` bytes of the original, from `skip` bytes into the current diff run. They
 * are read into `out` unless they lie somewhere already, which lets the XOR do the copying. */
static vfile_status fetch_original(patr *self, uint8_t *out, size_t count, uint32_t skip,
                                   const uint8_t **bytes, vfile_error *error)
{
    vfile *original = self->overlay.file.parent;
    uint64_t offset = (uint64_t)self->program.at.old_offset + skip;
    if (VFILE_WITH_CACHE && original->data) {
        vf_patr_prefetch(&self->program, original);
        *bytes = original->data + offset;
    } else if (VFILE_WITH_CACHE && self->look_ahead) {
        *bytes = vf_patr_look_ahead_fetch(self->look_ahead, skip);
    }
    if (*bytes)
        return VFILE_OK;
    *bytes = out;
    return vf_read(original, out, count, offset, error);
}

static vfile_status patr_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    patr *self = (patr *)file;
    patr_program *program = &self->program;
    if (program->streams[PATR_CTRL].damaged) /* the current triple is in doubt as well */
        return vf_stream_load(&program->streams[PATR_CTRL], 0, error);
    if (VFILE_WITH_CACHE && self->look_ahead)
        vf_patr_look_ahead_begin(self->look_ahead, out, size, (uint32_t)offset);
    while (size) {
        VF_TRY(vf_patr_locate(program, (uint32_t)offset, error));
        uint32_t skip = (uint32_t)offset - program->at.new_offset;
        uint32_t diff_length = vf_patr_diff_length(program);
        uint64_t stream_offset;
        vf_stream *stream = vf_patr_bytes_at(program, skip, &stream_offset);
        bool is_diff = skip < diff_length;
        size_t count =
            vf_min_size(is_diff ? diff_length - skip : program->next.new_offset - offset, size);
        const uint8_t *base = NULL;
        if (is_diff)
            VF_TRY(fetch_original(self, out, count, skip, &base, error));
        VF_TRY(vf_stream_xor(stream, out, base, count, stream_offset, error));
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
    if (VFILE_WITH_CACHE && self->look_ahead)
        vf_patr_look_ahead_destroy(self->look_ahead);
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
    if (vf_sum_agrees(memcmp(digest, header->md5, sizeof digest) == 0))
        return VFILE_OK;
    char expected[2 * VF_MD5_SIZE + 1];
    char found[2 * VF_MD5_SIZE + 1];
    return VF_WRONG_ORIGINAL(
        error, file->parent, self->overlay.patch, "MD5 differs: expected %s, found %s",
        vf_hex(expected, header->md5, VF_MD5_SIZE), vf_hex(found, digest, VF_MD5_SIZE));
}

/* Only without an index, whose parts would be the blocks. Looking ahead goes as far as ctrl's view.
 * A diff stream of next to nothing but zeros is soon cached whole, so seeks do not matter, and long
 * calls spare the decoder copying its window. */
static void choose_block_sizes(patr_header *header, bool looks_ahead)
{
    vf_packed *diff = &header->streams[PATR_DIFF];
    if (header->tables[PATR_ENTRIES].count)
        return;
    header->streams[PATR_CTRL].wants_long_blocks = looks_ahead;
    diff->wants_long_blocks = diff->size < diff->likely_length / 256;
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
    if (VFILE_WITH_CACHE) {
        self->look_ahead = vf_patr_look_ahead_create(program, file->parent, &budget);
        choose_block_sizes(&program->header, self->look_ahead != NULL);
    }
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
    static const vf_ops ops = {patr_read, patr_verify, patr_finish, .destroy = patr_destroy};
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
