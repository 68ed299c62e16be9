#include "format/vcdiff/xz_stream.h"

#if VF_READS(VCDIFF) && VFILE_WITH_LZMA

#include <lzma.h>

#define STREAM_FIRST_BYTE 0xFD /* a block header would start so only if it had 1,016 bytes */

struct vf_xz_stream {
    lzma_stream lzma;
    lzma_stream_flags flags; /* all zeros, which means no checks, until the header is read */
    lzma_block block;        /* liblzma goes on using it */
    bool is_in_block;
    uint64_t longest_block;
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

static void start_decoder(vf_xz_stream *self, vf_reader *in)
{
    const lzma_filter *filter = self->block.filters;
    if (filter->id != LZMA_FILTER_LZMA2) {
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED, "xz filters other than LZMA2 are not supported");
        return;
    }
    /* No match reaches back further than the block is long, whatever its header claims. */
    lzma_options_lzma *options = filter->options;
    options->dict_size =
        (uint32_t)vf_min(options->dict_size, vf_max(self->longest_block, LZMA_DICT_SIZE_MIN));
    if (options->dict_size > VF_XZ_MAX_DICTIONARY)
        vf_reader_fail(
            in, VFILE_ERR_LIMIT,
            "the LZMA dictionary is too large: expected at most %zu bytes, found %" PRIu32,
            VF_XZ_MAX_DICTIONARY, options->dict_size);
    else
        self->is_in_block = succeeded(in, lzma_block_decoder(&self->lzma, &self->block));
}

/* Takes a block's header, and the stream's if that comes first. liblzma's own stream decoder would
 * allocate the whole dictionary that the header names, and could not start at a later block. */
static void start_block(vf_xz_stream *self, vf_reader *in)
{
    uint8_t header[LZMA_BLOCK_HEADER_SIZE_MAX];
    vf_take(in, header, 1);
    if (header[0] == STREAM_FIRST_BYTE) {
        vf_take(in, header + 1, LZMA_STREAM_HEADER_SIZE - 1);
        if (!succeeded(in, lzma_stream_header_decode(&self->flags, header)))
            return;
        vf_take(in, header, 1);
    }
    lzma_filter filters[LZMA_FILTERS_MAX + 1];
    self->block = (lzma_block){.header_size = lzma_block_header_size_decode(header[0]),
                               .check = self->flags.check,
                               .filters = filters};
    bool fits = header[0] && vf_fits(in->position, self->block.header_size - 1, in->end);
    if (succeeded(in, fits ? LZMA_OK : LZMA_DATA_ERROR))
        vf_take(in, header + 1, self->block.header_size - 1);
    if (in->status == VFILE_OK &&
        succeeded(in, lzma_block_header_decode(&self->block, &self->hooks, header))) {
        start_decoder(self, in);
        for (lzma_filter *filter = filters; filter->id != LZMA_VLI_UNKNOWN; filter++)
            vf_release(&self->allocator, filter->options);
    }
    self->block.filters = NULL;
}

vf_xz_stream *vf_xz_open(const vfile_allocator *allocator)
{
    vf_xz_stream *self = vf_allocate_zeroed(allocator, sizeof *self);
    if (self) {
        self->allocator = *allocator;
        self->hooks = (lzma_allocator){allocate, release, &self->allocator};
        self->lzma.allocator = &self->hooks;
    }
    return self;
}

void vf_xz_begin(vf_xz_stream *stream, vf_reader *in, uint8_t *out, size_t size,
                 uint64_t longest_block)
{
    stream->lzma.next_out = out;
    stream->lzma.avail_out = size;
    stream->longest_block = longest_block;
    if (!stream->is_in_block)
        start_block(stream, in);
}

static bool has_more(const vf_xz_stream *stream, vf_reader *in)
{
    return (vf_reader_more(in) || stream->lzma.avail_out) && in->status == VFILE_OK;
}

/* If either side ends before the other, liblzma soon reports that it makes no progress. */
void vf_xz_advance(vf_xz_stream *stream, vf_reader *in)
{
    lzma_stream *lzma = &stream->lzma;
    while (stream->is_in_block && has_more(stream, in)) {
        lzma->next_in = in->next;
        lzma->avail_in = in->available;
        lzma_ret result = lzma_code(lzma, LZMA_RUN);
        stream->is_in_block = result != LZMA_STREAM_END;
        if (!stream->is_in_block || succeeded(in, result))
            vf_reader_seek(in, in->position + in->available - lzma->avail_in);
    }
}

void vf_xz_finish(vf_xz_stream *stream, vf_reader *in, bool ends_block)
{
    for (vf_xz_advance(stream, in); has_more(stream, in); vf_xz_advance(stream, in))
        start_block(stream, in);
    (void)succeeded(in, ends_block && stream->is_in_block ? LZMA_DATA_ERROR : LZMA_OK);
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
