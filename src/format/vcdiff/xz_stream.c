#include "format/vcdiff/xz_stream.h"

#if VF_READS(VCDIFF) && VFILE_WITH_LZMA

#include <lzma.h>

struct vf_xz_stream {
    lzma_stream lzma;
    lzma_allocator hooks;
    vfile_allocator allocator;
};

static void *LZMA_API_CALL allocate(void *allocator, size_t count, size_t size)
{
    return vf_allocate_array(allocator, count, size);
}

static void LZMA_API_CALL release(void *allocator, void *block)
{
    vf_release(allocator, block);
}

static bool succeeded(vf_reader *in, lzma_ret result)
{
    if (result == LZMA_MEM_ERROR)
        (void)vf_reader_check(in, VF_NO_MEMORY(in->error));
    else if (result != LZMA_OK)
        vf_reader_fail(in, VFILE_ERR_CORRUPT,
                       "corrupt patch: the LZMA data before offset %" PRIu64 " is damaged",
                       in->end);
    return in->status == VFILE_OK;
}

static void start_block(vf_xz_stream *self, vf_reader *in, lzma_filter *filters,
                        uint64_t total_size)
{
    if (filters[0].id != LZMA_FILTER_LZMA2) {
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED, "xz filters other than LZMA2 are not supported");
        return;
    }
    /* No match reaches back further than the stream is long, whatever its header claims. */
    lzma_options_lzma *options = filters[0].options;
    options->dict_size = (uint32_t)vf_min(options->dict_size, vf_max(total_size, 4 * VF_KIB));
    if (options->dict_size > VF_XZ_MAX_DICTIONARY)
        vf_reader_fail(
            in, VFILE_ERR_LIMIT,
            "the LZMA dictionary is too large: expected at most %zu bytes, found %" PRIu32,
            VF_XZ_MAX_DICTIONARY, options->dict_size);
    else
        (void)succeeded(in, lzma_raw_decoder(&self->lzma, filters));
}

/* liblzma's own stream decoder would allocate the whole dictionary that the header names. */
static void take_headers(vf_xz_stream *self, vf_reader *in, uint64_t total_size)
{
    uint8_t header[LZMA_BLOCK_HEADER_SIZE_MAX];
    lzma_stream_flags flags;
    vf_take(in, header, LZMA_STREAM_HEADER_SIZE);
    if (!succeeded(in, lzma_stream_header_decode(&flags, header)))
        return;

    lzma_filter filters[LZMA_FILTERS_MAX + 1];
    vf_take(in, header, 1);
    lzma_block block = {.header_size = lzma_block_header_size_decode(header[0]),
                        .check = flags.check,
                        .filters = filters};
    vf_take(in, header + 1, block.header_size - 1);
    if (!succeeded(in, header[0] ? LZMA_OK : LZMA_DATA_ERROR) ||
        !succeeded(in, lzma_block_header_decode(&block, &self->hooks, header)))
        return;
    start_block(self, in, filters, total_size);
    for (lzma_filter *filter = filters; filter->id != LZMA_VLI_UNKNOWN; filter++)
        vf_release(&self->allocator, filter->options);
}

vf_xz_stream *vf_xz_open(vf_reader *in, uint64_t total_size, const vfile_allocator *allocator)
{
    vf_xz_stream *self = vf_allocate_zeroed(allocator, sizeof *self);
    if (!self) {
        (void)succeeded(in, LZMA_MEM_ERROR);
        return NULL;
    }
    self->allocator = *allocator;
    self->hooks = (lzma_allocator){allocate, release, &self->allocator};
    self->lzma.allocator = &self->hooks;
    take_headers(self, in, total_size);
    return self;
}

void vf_xz_decode(vf_xz_stream *stream, vf_reader *in, uint8_t *out, size_t size)
{
    lzma_stream *lzma = &stream->lzma;
    lzma->next_out = out;
    lzma->avail_out = size;
    /* If either side ends before the other, liblzma soon reports that it makes no progress. */
    while ((vf_reader_more(in) || lzma->avail_out) && in->status == VFILE_OK) {
        lzma->next_in = in->next;
        lzma->avail_in = in->available;
        if (succeeded(in, lzma_code(lzma, LZMA_RUN)))
            vf_reader_seek(in, in->position + in->available - lzma->avail_in);
    }
}

void vf_xz_close(vf_xz_stream **stream)
{
    if (!*stream)
        return;
    vfile_allocator allocator = (*stream)->allocator;
    lzma_end(&(*stream)->lzma);
    vf_release(&allocator, *stream);
    *stream = NULL;
}

#endif
