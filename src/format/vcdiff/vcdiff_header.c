#include "format/vcdiff/vcdiff_header.h"

#if VF_READS(VCDIFF)

/* The RFC's names for the bits of the two indicators. xdelta3 added the last of each. */
enum {
    VCD_DECOMPRESS = 1,
    VCD_CODETABLE = 2,
    VCD_APPHEADER = 4,
    VCD_SOURCE = 1,
    VCD_TARGET = 2,
    VCD_ADLER32 = 4
};

#define DJW_RATIO 8U /* neither compressor can expand its input further */
#define LZMA_RATIO 8192U

static uint64_t take_number(vf_reader *in)
{
    uint64_t start = in->position;
    uint64_t value = 0;
    for (int i = 0; i < 10 && value >> 56 == 0; i++) {
        uint64_t byte = vf_take_be(in, 1);
        value = value << 7 | (byte & 0x7F);
        if (byte < 0x80)
            return value;
    }
    vf_reader_fail(in, VFILE_ERR_CORRUPT,
                   "corrupt patch: the number at offset %" PRIu64 " is too large", start);
    return 0;
}

static void take_signature(vf_reader *in)
{
    uint8_t signature[4];
    vf_take(in, signature, sizeof signature);
    if (memcmp(signature, XDELTA1_SIGNATURE, 3) == 0)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "this is an xdelta 1 patch, and only xdelta3's format (VCDIFF) is read");
    else if (signature[3] == 'S')
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "open-vcdiff's extended format (SDCH) is not supported");
    else if (signature[3])
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "unsupported VCDIFF version: expected 0, found %u", signature[3]);
}

static vf_vcdiff_compressor take_compressor(vf_reader *in)
{
    unsigned id = (unsigned)vf_take_be(in, 1);
    if (id == VCDIFF_DJW || (id == VCDIFF_LZMA && VFILE_WITH_LZMA))
        return (vf_vcdiff_compressor)id;
    if (id == VCDIFF_LZMA)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "it is compressed with LZMA, and this build has no liblzma");
    else if (id == VCDIFF_FGK)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "FGK compression is not supported; `xdelta3 recode -S lzma` converts it");
    else
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED, "secondary compressor %u is not supported", id);
    return VCDIFF_UNCOMPRESSED;
}

void vf_vcdiff_take_header(vf_reader *in, vf_vcdiff_header *header)
{
    take_signature(in);
    unsigned indicator = (unsigned)vf_take_be(in, 1);
    *header = (vf_vcdiff_header){.is_from_xdelta = indicator != 0};
    if (indicator >= 2 * VCD_APPHEADER)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED, "unsupported header indicator: %02x", indicator);
    if (indicator & VCD_CODETABLE)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED, "a custom code table is not supported");
    if (indicator & VCD_DECOMPRESS)
        header->compressor = take_compressor(in);
    if (indicator & VCD_APPHEADER)
        vf_vcdiff_take_notes(in, take_number(in), &header->notes);
}

static void require(vf_reader *in, const vf_vcdiff_window *window, bool holds, const char *problem)
{
    if (!holds)
        (void)vf_reader_check(in, VCDIFF_BAD_WINDOW(in->error, in->file, window->number, problem));
}

static void limit(vf_reader *in, const vf_vcdiff_window *window, const char *what, uint64_t size,
                  uint64_t most)
{
    if (size > most)
        vf_reader_fail(in, VFILE_ERR_LIMIT,
                       "%swindow %" PRIu32 " is too large: expected at most %" PRIu64
                       " bytes, found %" PRIu64,
                       what, window->number, most, size);
}

static void take_section(vf_reader *in, const vf_vcdiff_header *header,
                         const vf_vcdiff_window *window, uint64_t length,
                         vf_vcdiff_section *section)
{
    uint64_t end = in->position + length;
    uint64_t size = section->is_compressed ? take_number(in) : length;
    require(in, window, in->position <= end, "has a section that ends within its own size");
    uint64_t stored_size = end - in->position;
    if (section->is_compressed) {
        uint64_t ratio = header->compressor == VCDIFF_DJW ? DJW_RATIO : LZMA_RATIO;
        require(in, window, size && size / ratio <= stored_size,
                "has a section that cannot decode to its stated size");
        /* Only instructions that make nothing, or cost more than they make, could fill more. */
        limit(in, window, "a decoded section of ", size, 2 * (uint64_t)window->size + 64);
    }
    limit(in, window, "a section of ", stored_size, 4 * VCDIFF_MAX_WINDOW);
    section->offset = in->position;
    section->stored_size = (uint32_t)stored_size;
    section->size = (uint32_t)size;
    vf_take(in, NULL, stored_size);
}

void vf_vcdiff_take_window(vf_reader *in, const vf_vcdiff_header *header, uint32_t number,
                           vf_vcdiff_window *window)
{
    unsigned indicator = (unsigned)vf_take_be(in, 1);
    unsigned segment = indicator & (VCD_SOURCE | VCD_TARGET);
    *window = (vf_vcdiff_window){.number = number,
                                 .has_adler = indicator & VCD_ADLER32,
                                 .copies_result = segment == VCD_TARGET};
    require(in, window, indicator < 2 * VCD_ADLER32 && segment != (VCD_SOURCE | VCD_TARGET),
            "has an unknown indicator");
    if (segment) {
        window->segment_size = take_number(in);
        window->segment_start = take_number(in);
        require(in, window, vf_fits(window->segment_start, window->segment_size, INT64_MAX),
                "has a segment beyond any file");
    }
    uint64_t length = take_number(in);
    uint64_t end = in->position + length;
    if (!vf_fits(in->position, length, in->end))
        vf_reader_fail(in, VFILE_ERR_CORRUPT,
                       "truncated patch: window %" PRIu32 " ends at offset %" PRIu64
                       ", and the file at %" PRIu64,
                       number, end, in->end);
    uint64_t size = take_number(in);
    unsigned compressed = (unsigned)vf_take_be(in, 1);
    require(in, window, compressed < (header->compressor ? 1U << VCDIFF_SECTIONS : 1),
            "has an unknown kind of compression");

    uint64_t lengths[VCDIFF_SECTIONS];
    for (size_t i = 0; i < VCDIFF_SECTIONS; i++)
        lengths[i] = take_number(in);
    if (window->has_adler)
        window->adler = (uint32_t)vf_take_be(in, 4);
    uint64_t reached = in->position;
    for (size_t i = 0; i < VCDIFF_SECTIONS; i++)
        reached = vf_fits(reached, lengths[i], end) ? reached + lengths[i] : UINT64_MAX;
    require(in, window, reached == end, "has sections that do not add up to its length");
    limit(in, window, "", size, VCDIFF_MAX_WINDOW);
    window->size = (uint32_t)size;

    for (size_t i = 0; i < VCDIFF_SECTIONS && in->status == VFILE_OK; i++) {
        window->sections[i].is_compressed = compressed >> i & 1;
        take_section(in, header, window, lengths[i], &window->sections[i]);
    }
}

#endif
