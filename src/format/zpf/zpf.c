/* The Ocarina of Time Randomizer's ZPF. */
#include "core/bounds.h"
#include "extent/script.h"
#include "format/zpf/zpf_key.h"
#include "format/zpf/zpf_layout.h"
#include "n64/checksum.h"
#include "n64/rom.h"
#include "n64/word_order.h"

#if VF_READS(ZPF)

#define RANDOMIZER_KEY_FIRST 0xB8AD30U
#define RANDOMIZER_KEY_LAST 0xF029A0U
#define NAME_AT 0x20U
#define NTSC_1_0_RETAIL 0xEC7011B77616D72BU
#define NTSC_1_0_DECOMPRESSED 0x93522E7BE506D427U

typedef struct zpf {
    vf_script *script;
    uint32_t table_address;
    vfile *rom; /* canonical; NULL in the dry run */
    zpf_key key;
    bool needs_checksum;
} zpf;

/* A ZPF is recognised by its zlib header, so anything at all may follow. */
static void parse_signature(vf_reader *in)
{
    vfile_error error;
    char signature[sizeof ZPF_SIGNATURE] = "";
    size_t size = sizeof signature - 1;
    vfile_status status = vf_inflater_read(in->inflater, (uint8_t *)signature, &size, &error);
    if (status != VFILE_OK && status != VFILE_ERR_CORRUPT)
        (void)vf_reader_check(in, vf_forward(in->error, &error));
    else if (memcmp(signature, ZPF_SIGNATURE, 4) != 0)
        vf_reader_fail(in, VFILE_ERR_UNKNOWN_FORMAT,
                       "unknown patch format: it has a zlib header, but no ZPF inside");
    else if (status != VFILE_OK || size < sizeof signature - 1)
        vf_reader_fail(in, VFILE_ERR_CORRUPT, "truncated or corrupt patch: it has no header");
    else if (strcmp(signature, ZPF_SIGNATURE) != 0)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "unsupported version: expected " ZPF_SIGNATURE ", found %s", signature);
    in->position = size;
}

/* A patch beneath, such as the seed under its cosmetic patch, changes the header's checksum. So any
 * layer may show the version. */
static vfile_status find_ntsc_1_0(vfile *original, bool *is_found, vfile_error *error)
{
    *is_found = false;
    for (vfile *layer = original; layer && !*is_found;
         layer = layer->is_overlay ? layer->parent : NULL) {
        uint8_t header[VF_N64_CHECKSUM_AT + VF_N64_CHECKSUM_SIZE];
        VF_TRY(vf_read_padded(layer, header, sizeof header, 0, error));
        vf_n64_order order = vf_n64_order_from(header);
        if (order == VF_NOT_N64)
            continue;
        vf_n64_swap_words(header, sizeof header, order);
        uint64_t checksum = (uint64_t)vf_be32(header + VF_N64_CHECKSUM_AT) << 32 |
                            vf_be32(header + VF_N64_CHECKSUM_AT + 4);
        *is_found = checksum == NTSC_1_0_RETAIL || checksum == NTSC_1_0_DECOMPRESSED;
    }
    return VFILE_OK;
}

/* For a patch that the randomizer made. */
static vfile_status check_version(const zpf *self, vfile_error *error)
{
    uint8_t name[20];
    bool names_zelda = false;
    bool is_ntsc_1_0;
    VF_TRY(vf_read(self->rom, name, sizeof name, NAME_AT, error));
    for (size_t at = 0; at + 5 <= sizeof name; at++)
        names_zelda |= memcmp(name + at, "ZELDA", 5) == 0;
    VF_TRY(find_ntsc_1_0(self->script->original, &is_ntsc_1_0, error));
    if (names_zelda && !is_ntsc_1_0 && !self->script->warning)
        self->script->warning = "the randomizer's patches are for Ocarina of Time NTSC 1.0, and "
                                "this ROM's header checksum is not that version's";
    return VFILE_OK;
}

static vfile_status read_rom(void *rom, uint8_t *out, size_t size, uint64_t offset,
                             vfile_error *error)
{
    return vf_read(rom, out, size, offset, error);
}

static vfile_status open_rom(zpf *self, uint32_t key_first, uint32_t key_last, uint32_t key_address)
{
    vf_script *script = self->script;
    vfile_error *error = script->in.error;
    VF_TRY(
        vf_rom_open(&script->base, script->original, self->table_address, script->options, error));
    self->rom = script->base;
    script->warning = self->rom->warning;
    self->key = (zpf_key){.rom = self->rom, .allocator = script->map->allocator};
    VF_TRY(vf_zpf_key_start(&self->key, key_first, key_last, key_address, script->in.file, error));
    if (!vf_rom_is_n64(self->rom))
        return VFILE_OK;
    if (key_first == RANDOMIZER_KEY_FIRST && key_last == RANDOMIZER_KEY_LAST)
        VF_TRY(check_version(self, error));
    return vf_n64_has_cic_6105(read_rom, self->rom, &self->needs_checksum, error);
}

static void parse_header(zpf *self)
{
    vf_script *script = self->script;
    vf_reader *in = &script->in;
    self->table_address = (uint32_t)vf_take_be(in, 4);
    uint32_t key_first = (uint32_t)vf_take_be(in, 4);
    uint32_t key_last = (uint32_t)vf_take_be(in, 4);
    uint32_t key_address = (uint32_t)vf_take_be(in, 4);
    vf_say(script->text,
           "DMA TABLE AT 0x%" PRIx32 "\nKEY RANGE 0x%" PRIx32 "..0x%" PRIx32
           "\nKEY ADDRESS 0x%" PRIx32 "\n",
           self->table_address, key_first, key_last, key_address);
    if (script->map && vf_script_ok(script))
        (void)vf_reader_check(in, open_rom(self, key_first, key_last, key_address));
}

/* Counts a DMA update or a block. Being compressed, they cost their author next to nothing. */
static bool count_command(vf_script *script)
{
    if (script->commands >= VF_MAX_ZPF_COMMANDS)
        vf_reader_fail(&script->in, VFILE_ERR_LIMIT,
                       "it inflates to more than %u blocks, like a zlib bomb",
                       (unsigned)VF_MAX_ZPF_COMMANDS);
    if (script->in.position > script->options.size_limit / 2)
        vf_reader_fail(&script->in, VFILE_ERR_LIMIT,
                       "it inflates to more than %" PRIu64 " bytes, like a zlib bomb",
                       script->options.size_limit / 2);
    return vf_script_command(script);
}

/* How much of a file of `size` bytes comes from the old one at `from`. */
static uint32_t copied_size(const zpf *self, uint32_t from, uint32_t size)
{
    vf_reader *in = &self->script->in;
    if (from == ZPF_NEW_FILE || !vf_script_ok(self->script))
        return 0;
    if (!self->rom)
        return size;
    const vf_dma_entry *old = vf_dma_find(vf_rom_table(self->rom), from);
    if (old)
        return (uint32_t)vf_min(size, vf_dma_size(old));
    (void)vf_reader_check(in,
                          VF_WRONG_ORIGINAL(in->error, self->script->original, in->file,
                                            "no file of its DMA table starts at 0x%" PRIx32, from));
    return 0;
}

static void parse_updates(const zpf *self)
{
    vf_script *script = self->script;
    vf_reader *in = &script->in;
    for (uint64_t index;
         (index = vf_take_be(in, 2)) != ZPF_END_OF_UPDATES && count_command(script);) {
        uint32_t from = (uint32_t)vf_take_be(in, 4);
        uint64_t start = vf_take_be(in, 4);
        uint32_t size = (uint32_t)vf_take_be(in, 3);
        if (script->text && script->text->lists_commands)
            vf_say(script->text, "DMA ENTRY %" PRIu64 "\n", index);
        uint8_t *entry = vf_write_computed(script, self->table_address + index * VF_DMA_ENTRY_SIZE,
                                           VF_DMA_ENTRY_SIZE);
        if (entry)
            vf_dma_store_plain(entry, (uint32_t)start, (uint32_t)(start + size));
        uint32_t copied = copied_size(self, from, size);
        vf_write_copy(script, start, copied, from);
        vf_write_fill(script, start + copied, size - copied, 0);
        script->writes += !script->map; /* the dry run cannot tell if there is both */
    }
    vf_say(script->text, "DMA UPDATES %" PRIu64 "\n", script->commands);
}

static void parse_blocks(zpf *self)
{
    vf_script *script = self->script;
    vf_reader *in = &script->in;
    uint64_t address = 0;
    while (vf_reader_more(in) && count_command(script)) {
        if (in->next[0] == ZPF_CONTINUE)
            self->key.used += vf_take_be(in, 2) & 0xFF;
        else
            address = vf_take_be(in, 4);
        uint16_t size = (uint16_t)vf_take_be(in, 2);
        uint8_t *bytes = vf_write_computed(script, address, size);
        vf_take(in, bytes, size);
        if (bytes && vf_script_ok(script))
            (void)vf_reader_check(in, vf_zpf_key_apply(&self->key, bytes, size, in->error));
        address += size;
    }
}

static vfile_status read_patched(void *map, uint8_t *out, size_t size, uint64_t offset,
                                 vfile_error *error)
{
    return vf_map_read(map, out, size, offset, error);
}

/* Fills in the last write, which parse() left blank. */
static vfile_status store_checksum(vf_map *map, vfile_error *error)
{
    const vf_extent *extents = map->extents.items;
    const vf_extent *blank = &extents[vf_extents_find(&map->extents, VF_N64_CHECKSUM_AT)];
    return vf_n64_checksum(read_patched, map, map->allocator,
                           (uint8_t *)map->pool.items + blank->source, error);
}

/* All that follows the signature. */
static void parse_body(vf_script *script)
{
    zpf self = {.script = script};
    parse_header(&self);
    parse_updates(&self);
    parse_blocks(&self);
    /* The dry run does not look at the ROM, and so keeps room for it in any case. */
    if (self.needs_checksum || (script->original && !script->map)) {
        (void)vf_write_computed(script, VF_N64_CHECKSUM_AT, VF_N64_CHECKSUM_SIZE);
        script->complete = store_checksum;
    }
    vf_array_free(&self.key.bytes, &script->options.allocator);
}

static void inflate_and_parse(vf_script *script)
{
    vf_reader *in = &script->in;
    vf_inflater inflater;
    vf_packed packed = {.file = in->file,
                        .size = in->file->size,
                        .likely_length = in->file->size,
                        .label = "patch",
                        .wrapper = VF_ZLIB,
                        .window_bits = VF_FULL_WINDOW_BITS};
    if (vf_reader_check(in, vf_inflater_open(&inflater, &packed, &script->options.allocator,
                                             &script->options.cache_bytes, in->error))) {
        in->inflater = &inflater;
        vf_reader_set_end(in, UINT64_MAX);
        parse_signature(in);
        uint64_t body_start = in->position;
        parse_body(script);
        if (in->position - body_start < in->capacity)
            script->findings.inflated = (size_t)(in->position - body_start);
        in->inflater = NULL;
    }
    vf_inflater_close(&inflater);
}

static void parse(vf_script *script)
{
    script->has_strict_limit = true;
    script->coverage |= VFILE_COVERS_PATCH;
    if (script->findings.inflated) {
        script->in.data = script->in.buffer;
        vf_reader_set_end(&script->in, script->findings.inflated);
        parse_body(script);
    } else {
        inflate_and_parse(script);
    }
}

static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return vf_is_zlib_header(head);
}

const vf_format vf_zpf_format = {
    .name = "ZPF",
    .extensions = {"zpf", "apz5"},
    .recognises = recognises,
    .engine = &vf_extent_engine,
    .parse = parse,
    .is_compressed = true,
    .has_unknown_footprint = true,
};

#endif
