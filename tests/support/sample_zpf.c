/* ROMs, Yaz0 and ZPF. */
#include "support/samples.h"

#define ABSENT_ENTRY 5
#define SUMMED_END 0x101000U

uint32_t rom_word(blob rom, size_t offset)
{
    uint32_t word = 0;
    for (size_t at = offset; at < offset + 4; at++)
        word = word << 8 | (at < rom.size ? rom.data[at] : 0);
    return word;
}

void rom_set_entry(blob *rom, size_t index, uint32_t start, uint32_t end)
{
    blob_set_be(rom, ROM_TABLE + 16 * index, (uint64_t)start << 32 | end, 8);
    blob_set_be(rom, ROM_TABLE + 16 * index + 8, (uint64_t)start << 32, 8);
}

void rom_seal(blob *rom)
{
    uint32_t a = 0xDF26F436, b = a, c = a, d = a, e = a, f = a;
    for (size_t o = 0x1000; o < SUMMED_END; o += 4) {
        uint32_t w = rom_word(*rom, o);
        uint32_t r = (uint32_t)(((uint64_t)w << 32 | w) >> (32 - w % 32));
        b += (uint64_t)a + w > UINT32_MAX;
        a += w;
        c ^= w;
        d += r;
        e ^= e > w ? r : a ^ w;
        f += w ^ rom_word(*rom, 0x750 + o % 256);
    }
    blob_set_be(rom, 0x10, (uint64_t)(a ^ b ^ c) << 32 | (d ^ e ^ f), 8);
}

/* Chooses the boot code's last four bytes so that it passes for CIC 6105's. */
static void forge_boot_code(blob *rom)
{
    uint32_t wanted = ~0x98BC2C86U;
    for (int bit = 0; bit < 32; bit++)
        wanted = wanted >> 31 ? (wanted ^ 0xEDB88320U) << 1 | 1 : wanted << 1;
    blob_set_le(rom, 0xFFC, wanted ^ ~blob_crc((blob){rom->data + 0x40, 0xFFC - 0x40, 0}), 4);
}

blob rom_build(uint64_t seed, size_t size, bool is_n64)
{
    blob rom = {0};
    blob_add_random(&rom, ROM_TABLE, &seed);
    blob_grow(&rom, ROM_FILES - ROM_TABLE);
    blob_set_be(&rom, 0, is_n64 ? 0x80371240 : 0, 4);
    forge_boot_code(&rom);
    rom_set_entry(&rom, 0, 0, 0x1000);
    rom_set_entry(&rom, 1, 0x1000, ROM_TABLE);
    rom_set_entry(&rom, 2, ROM_TABLE, ROM_FILES);
    for (size_t i = 3; i < ROM_ENTRIES - 1; i++) { /* the last entry stays empty */
        uint32_t start = (uint32_t)rom.size;
        blob_add_prose(&rom, 8 + random_below(&seed, size / 5), &seed);
        blob_grow(&rom, random_size(&seed, size / 20));
        rom_set_entry(&rom, i, start, (uint32_t)rom.size);
        if (i == ABSENT_ENTRY) {
            memset(rom.data + start, 0, rom.size - start);
            blob_set_be(&rom, ROM_TABLE + 16 * i + 8, UINT64_MAX, 8);
        }
        blob_grow(&rom, 16 - rom.size % 16);
    }
    rom_seal(&rom);
    return rom;
}

static size_t longest_match(blob file, size_t at, size_t *distance)
{
    static const size_t distances[] = {1, 2, 7, 100, 4095, 4096};
    size_t best = 0;
    for (size_t i = 0; i < COUNT(distances) + 64; i++) {
        size_t back = i < COUNT(distances) ? distances[i] : (at * 31 + i * 61) % 4096 + 1;
        size_t length = 0;
        while (back <= at && length < 0x111 && at + length < file.size &&
               file.data[at + length] == file.data[at + length - back])
            length++;
        *distance = length > best ? back : *distance;
        best = length > best ? length : best;
    }
    return best;
}

static void add_yaz0(blob *out, blob file)
{
    blob_add_text(out, "Yaz0");
    blob_add_be(out, file.size, 4);
    blob_grow(out, 8);
    for (size_t at = 0, item = 0, flags = 0; at < file.size; item++) {
        if (item % 8 == 0) {
            flags = out->size;
            blob_grow(out, 1);
        }
        size_t distance = 0;
        size_t length = longest_match(file, at, &distance);
        if (length < 3) {
            out->data[flags] |= 0x80 >> item % 8;
            blob_add(out, file.data + at++, 1);
            continue;
        }
        if (length < 0x12)
            blob_add_be(out, (length - 2) << 12 | (distance - 1), 2);
        else
            blob_add_be(out, (distance - 1) << 8 | (length - 0x12), 3);
        at += length;
    }
}

blob rom_compress(blob rom)
{
    blob retail = blob_copy((blob){rom.data, ROM_FILES, 0});
    for (size_t i = ROM_ENTRIES - 2; i >= 3; i--) { /* in another order than the virtual one */
        size_t entry = ROM_TABLE + 16 * i;
        blob file = {rom.data + rom_word(rom, entry),
                     rom_word(rom, entry + 4) - rom_word(rom, entry), 0};
        if (i == ABSENT_ENTRY)
            continue;
        blob_set_be(&retail, entry + 8, retail.size, 4);
        if (i % 4 == 0) {
            blob_add(&retail, file.data, file.size);
        } else {
            add_yaz0(&retail, file);
            blob_set_be(&retail, entry + 12, retail.size, 4);
        }
    }
    blob_grow(&retail, 4 - retail.size % 4);
    return retail;
}

void rom_swap(blob *rom, size_t width)
{
    for (uint8_t *group = rom->data; group + width <= rom->data + rom->size; group += width) {
        uint8_t copy[4];
        memcpy(copy, group, width);
        for (size_t i = 0; i < width; i++)
            group[i] = copy[width - 1 - i];
    }
}

blob zpf_start(uint32_t table, uint32_t key_first, uint32_t key_last, uint32_t key_address)
{
    blob body = blob_copy(BYTES("ZPFv1"));
    blob_add_be(&body, (uint64_t)table << 32 | key_first, 8);
    blob_add_be(&body, (uint64_t)key_last << 32 | key_address, 8);
    return body;
}

blob zpf_finish(blob *body)
{
    blob patch = {0};
    blob_add_deflated(&patch, *body, 15);
    blob_free(body);
    return patch;
}

typedef struct key {
    blob rom;
    size_t first, last, at;
} key;

static uint8_t next_key(key *k)
{
    do
        k->at = k->at + 1 > k->last ? k->first : k->at + 1;
    while (k->rom.data[k->at] == 0);
    return k->rom.data[k->at];
}

static void add_update(sample *s, blob *body, uint64_t *seed, size_t size)
{
    size_t index = 3 + random_below(seed, ROM_ENTRIES - 3);
    size_t source = ROM_TABLE + 16 * (3 + random_below(seed, ROM_ENTRIES - 4));
    bool is_new = random_below(seed, 4) == 0;
    uint32_t from = rom_word(s->original, source);
    uint32_t start = (uint32_t)(ROM_FILES + random_below(seed, size + size / 4));
    uint32_t length = (uint32_t)random_below(seed, size / 4);
    blob_add_be(body, index, 2);
    blob_add_be(body, is_new ? UINT32_MAX : from, 4);
    blob_add_be(body, (uint64_t)start << 24 | length, 7);
    rom_set_entry(&s->expected, index, start, start + length);
    if (length == 0)
        return;
    uint8_t *file = memset(blob_at(&s->expected, start, length), 0, length);
    if (!is_new)
        memcpy(file, s->original.data + from,
               smaller(length, rom_word(s->original, source + 4) - from));
}

sample zpf_sample(uint64_t seed, size_t size, bool is_n64)
{
    sample s = {.original = rom_build(seed, size, is_n64), .padded_size = is_n64 ? 64 * MIB : 0};
    s.expected = blob_copy(s.original);
    /* The range has zeros in it, and the first address may lie before, in or after it. */
    key k = {s.original, ROM_FILES + 4, 0, ROM_FILES + random_size(&seed, size)};
    k.last = k.first + random_size(&seed, s.original.size - k.first - 1);
    blob body = zpf_start(ROM_TABLE, (uint32_t)k.first, (uint32_t)k.last, (uint32_t)k.at);
    for (int i = 0; i < 4; i++)
        add_update(&s, &body, &seed, size);
    blob_add_be(&body, 0xFFFF, 2);

    for (size_t i = 0, at = 0; i < 5 + size / 200; i++) {
        if (at && random_below(&seed, 3) == 0) {
            size_t skip = random_size(&seed, 255);
            blob_add_be(&body, 0xFF00 | skip, 2);
            while (skip--)
                next_key(&k);
        } else {
            at = random_below(&seed, size + ROM_FILES);
            blob_add_be(&body, at, 4);
        }
        size_t length = random_size(&seed, smaller(size / 8, 1000));
        blob_add_be(&body, length, 2);
        for (; length; length--) {
            uint8_t byte = (uint8_t)random_size(&seed, 255);
            blob_add_be(&body, byte, 1);
            *blob_at(&s.expected, at++, 1) = byte ? byte ^ next_key(&k) : 0;
        }
    }
    if (is_n64)
        rom_seal(&s.expected);
    s.patch = zpf_finish(&body);
    return s;
}
