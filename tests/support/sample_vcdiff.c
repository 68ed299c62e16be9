#include "support/sample_vcdiff.h"

#include "core/build_options.h"

#include <stdlib.h>
#include <zlib.h>
#if VFILE_WITH_LZMA
#include <lzma.h>
#endif

void xd_add_number(blob *b, uint64_t value)
{
    unsigned shift = 0;
    while (value >> shift > 127)
        shift += 7;
    for (; shift; shift -= 7)
        blob_add_le(b, value >> shift | 128, 1);
    blob_add_le(b, value & 127, 1);
}

void xd_start(xd_writer *w, unsigned compressor, const char *application_header)
{
    *w = (xd_writer){.patch = blob_copy(BYTES("\xD6\xC3\xC4\0")), .compressor = compressor};
    blob_add_le(&w->patch, (compressor ? 1U : 0) | (application_header ? 4U : 0), 1);
    blob_add_le(&w->patch, smaller(compressor, XD_LZMA), compressor != XD_NONE);
    if (application_header) {
        xd_add_number(&w->patch, strlen(application_header));
        blob_add_text(&w->patch, application_header);
    }
}

void xd_begin_window(xd_writer *w, unsigned segment, uint64_t start, uint64_t size)
{
    w->window = (xd_window){.segment = segment, .segment_start = start, .segment_size = size};
}

/* `sizeless` is the code that a size follows; the codes for sizes `least` to `most` come next. */
static void add_code(xd_window *window, unsigned sizeless, uint64_t size, unsigned least,
                     unsigned most)
{
    window->can_pair = size >= least && size <= most;
    blob_add_le(&window->codes, sizeless + (window->can_pair ? 1 + size - least : 0), 1);
    if (!window->can_pair)
        xd_add_number(&window->codes, size);
}

static unsigned unpaired_code(const xd_window *window)
{
    return window->can_pair ? window->codes.data[window->codes.size - 1] : 0;
}

static void pair(xd_window *window, uint64_t code)
{
    window->codes.data[window->codes.size - 1] = (uint8_t)code;
    window->can_pair = false;
}

void xd_add(xd_writer *w, const void *bytes, size_t size)
{
    xd_window *window = &w->window;
    unsigned last = unpaired_code(window);
    if (size == 1 && last >= 20 && last % 16 == 4) /* after a copy of 4 bytes */
        pair(window, 247 + (last - 20) / 16);
    else
        add_code(window, 1, size, 1, 17);
    blob_add(&window->data, bytes, size);
    window->size += size;
}

void xd_run(xd_writer *w, uint8_t byte, uint64_t size)
{
    add_code(&w->window, 0, size, 1, 0);
    blob_add_le(&w->window.data, byte, 1);
    w->window.size += size;
}

/* Returns the mode. */
static unsigned add_address(xd_window *window, uint64_t address, uint64_t *seed)
{
    uint64_t here = window->segment_size + window->size;
    unsigned mode = (unsigned)random_below(seed, 6);
    if (window->same_cache[address % 768] == address) {
        mode = 6 + (unsigned)(address % 768 / 256);
        blob_add_le(&window->addresses, address, 1);
    } else if (mode >= 2 && address >= window->near_cache[mode - 2]) {
        xd_add_number(&window->addresses, address - window->near_cache[mode - 2]);
    } else {
        mode = address <= here ? mode % 2 : 0;
        xd_add_number(&window->addresses, mode ? here - address : address);
    }
    window->near_cache[window->copies++ % 4] = address;
    window->same_cache[address % 768] = address;
    return mode;
}

void xd_copy(xd_writer *w, uint64_t address, uint64_t size)
{
    xd_window *window = &w->window;
    unsigned mode = add_address(window, address, &w->seed);
    unsigned last = unpaired_code(window);
    bool follows_short_add = last >= 2 && last <= 5;
    if (follows_short_add && mode < 6 && size >= 4 && size <= 6)
        pair(window, 163 + 12 * mode + 3 * (last - 2) + size - 4);
    else if (follows_short_add && size == 4)
        pair(window, 235 + 4 * (mode - 6) + last - 2);
    else
        add_code(window, 19 + 16 * mode, size, 4, 18);
    window->size += size;
}

#if VFILE_WITH_LZMA
static void lzma_encode(blob *out, blob input, void **stream, lzma_action flush)
{
    if (!*stream) {
        lzma_options_lzma options;
        lzma_filter filters[] = {{LZMA_FILTER_LZMA2, &options}, {LZMA_VLI_UNKNOWN, NULL}};
        lzma_lzma_preset(&options, 0);
        options.dict_size = 16 * KIB;
        *stream = calloc(1, sizeof(lzma_stream));
        if (lzma_stream_encoder(*stream, filters, LZMA_CHECK_NONE) != LZMA_OK)
            abort();
    }
    lzma_stream *lzma = *stream;
    lzma->next_in = input.data;
    lzma->avail_in = input.size;
    lzma->avail_out = lzma_stream_buffer_bound(input.size);
    lzma->next_out = blob_grow(out, lzma->avail_out);
    if (lzma_code(lzma, flush) != LZMA_STREAM_END)
        abort();
    out->size -= lzma->avail_out;
}
#endif

/* Tells whether it did. Some sections are left as they are. */
static bool compress_section(xd_writer *w, size_t kind, blob *section)
{
    if (!w->compressor || !section->size || (section->size < 100 && random_below(&w->seed, 3) == 0))
        return false;
    blob packed = {0};
    xd_add_number(&packed, section->size);
    if (w->compressor == XD_DJW)
        djw_encode(&packed, *section, &w->seed);
#if VFILE_WITH_LZMA
    else if (w->compressor == XD_LZMA)
        lzma_encode(&packed, *section, &w->streams[kind], LZMA_SYNC_FLUSH);
    else
        for (size_t at = 0, size; at < section->size; at += size) {
            size = 1 + random_below(&w->seed, section->size - at);
            lzma_encode(&packed, (blob){section->data + at, size, 0}, &w->streams[kind],
                        LZMA_FULL_FLUSH);
        }
#endif
    (void)kind;
    blob_free(section);
    *section = packed;
    return true;
}

void xd_end_window(xd_writer *w, const uint8_t *made)
{
    xd_window *window = &w->window;
    blob *sections[] = {&window->data, &window->codes, &window->addresses};
    unsigned compressed = 0;
    for (size_t i = 0; i < COUNT(sections); i++)
        compressed |= compress_section(w, i, sections[i]) ? 1U << i : 0;
    blob body = {0};
    xd_add_number(&body, window->size);
    blob_add_le(&body, compressed, 1);
    for (size_t i = 0; i < COUNT(sections); i++)
        xd_add_number(&body, sections[i]->size);
    if (made)
        blob_add_be(&body, adler32(1, made, (uInt)window->size), 4);
    for (size_t i = 0; i < COUNT(sections); i++) {
        blob_add(&body, sections[i]->data, sections[i]->size);
        blob_free(sections[i]);
    }
    blob_add_le(&w->patch, window->segment | (made ? 4U : 0), 1);
    if (window->segment) {
        xd_add_number(&w->patch, window->segment_size);
        xd_add_number(&w->patch, window->segment_start);
    }
    xd_add_number(&w->patch, body.size);
    blob_add(&w->patch, body.data, body.size);
    blob_free(&body);
}

blob xd_finish(xd_writer *w)
{
#if VFILE_WITH_LZMA
    for (size_t i = 0; i < COUNT(w->streams); i++) {
        lzma_end(w->streams[i]);
        free(w->streams[i]);
    }
#endif
    return w->patch;
}

/* `start` is where the window starts in the result. */
static void add_random_instruction(xd_writer *w, sample *s, size_t start, size_t size)
{
    uint64_t *seed = &w->seed;
    const xd_window *window = &w->window;
    size_t segment_size = (size_t)window->segment_size;
    size_t here = segment_size + (size_t)window->size;
    size_t kind = random_below(seed, 8);
    if (kind == 0) {
        uint8_t byte = (uint8_t)random_next(seed);
        memset(blob_grow(&s->expected, size), byte, size);
        xd_run(w, byte, size);
    } else if (kind < 3 || here == 0) {
        blob_add_prose(&s->expected, size, seed);
        xd_add(w, s->expected.data + s->expected.size - size, size);
    } else {
        size_t address = kind == 3   ? here - 1 - random_size(seed, here - 1)
                         : kind == 4 ? (size_t)window->near_cache[random_below(seed, 4)]
                                     : random_below(seed, here);
        bool is_in_segment = address < segment_size;
        size = is_in_segment ? smaller(size, segment_size - address) : size;
        uint8_t *to = blob_grow(&s->expected, size);
        const blob *file =
            is_in_segment && window->segment == XD_IN_ORIGINAL ? &s->original : &s->expected;
        size_t from = is_in_segment ? (size_t)window->segment_start + address
                                    : start + address - segment_size;
        for (size_t i = 0; i < size; i++)
            to[i] = file->data[from + i];
        xd_copy(w, address, size);
    }
}

sample xd_sample(uint64_t seed, size_t size, unsigned compressor, bool copies_result)
{
    sample s = {0};
    xd_writer w;
    if (compressor == XD_LZMA && seed % 4 >= 2) /* blocks, with and without a word of them */
        xd_start(&w, XD_LZMA_BLOCKS, seed % 2 ? NULL : XD_HDIFFZ_NOTE);
    else
        xd_start(&w, compressor, copies_result ? NULL : "new.iso//old.iso/");
    w.seed = seed;
    blob_add_random(&s.original, size, &w.seed);
    blob_grow(&s.expected, 0);
    for (size_t number = 0; s.expected.size < size; number++) {
        size_t start = s.expected.size;
        size_t end = start + random_below(&w.seed, size / 3 + 2);
        unsigned segment = number % 4 == 3               ? XD_NO_SEGMENT
                           : copies_result && number % 4 ? XD_IN_RESULT
                                                         : XD_IN_ORIGINAL;
        size_t file_size = segment == XD_IN_RESULT ? start : segment ? size : 0;
        size_t skipped = random_size(&w.seed, file_size / 2);
        xd_begin_window(&w, segment, skipped,
                        file_size - skipped - random_size(&w.seed, file_size / 2));
        size_t longest = random_below(&w.seed, 3) ? (end - start) / 2 + 1 : 24;
        while (s.expected.size < end)
            add_random_instruction(&w, &s, start, random_size(&w.seed, longest));
        xd_end_window(&w, copies_result ? NULL : s.expected.data + start);
    }
    s.patch = xd_finish(&w);
    return s;
}
