/* Retail ROMs: reading their Yaz0 files at random, and making them. */
#include "support/checks.h"

#define NTSC_TABLE 0x7430U

static vfile_status try_compress(blob original, vfile *result, const vfile_diff_options *options,
                                 blob *out, vfile_error *error)
{
    vfile *dump = open_blob(original);
    vfile_sink sink = blob_sink(out);
    vfile_status status = vfile_compress_n64_rom(dump, result, &sink, options, error);
    vfile_close(dump);
    vfile_close(result);
    return status;
}

/* Closes `result`. */
static blob compress(blob original, vfile *result)
{
    blob out = {0};
    vfile_error error;
    REQUIRE(try_compress(original, result, NULL, &out, &error) == VFILE_OK, "%s", error.message);
    return out;
}

static void check_compress_refused(blob original, vfile *result, vfile_status status,
                                   const char *words)
{
    blob out = {0};
    vfile_error error = {0};
    try_compress(original, result, NULL, &out, &error);
    check_error(&error, status, words);
    ck_assert_int_eq(out.size, 0);
}

static bool are_equal(blob a, blob b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

static uint32_t field(blob rom, size_t table, size_t index, size_t number)
{
    return rom_word(rom, table + 16 * index + 4 * number);
}

/* A file as it lies in the ROM. */
static blob packed(blob rom, size_t table, size_t index)
{
    uint32_t start = field(rom, table, index, 2);
    uint32_t end = field(rom, table, index, 3);
    size_t size = end ? end - start : field(rom, table, index, 1) - field(rom, table, index, 0);
    REQUIRE(start + size <= rom.size, "file %u lies outside the ROM", (unsigned)index);
    return (blob){rom.data + start, size, 0};
}

static blob decode_naively(blob yaz0)
{
    blob out = {0};
    REQUIRE(memcmp(yaz0.data, "Yaz0", 4) == 0, "no signature");
    size_t size = rom_word(yaz0, 4);
    uint8_t *bytes = blob_grow(&out, size);
    size_t in = 16;
    for (size_t at = 0, item = 0, flags = 0; at < size; item++) {
        flags = item % 8 ? flags << 1 : yaz0.data[in++];
        if (flags & 0x80) {
            bytes[at++] = yaz0.data[in++];
            continue;
        }
        size_t length = yaz0.data[in] / 16;
        size_t distance = yaz0.data[in] % 16 * 256U + yaz0.data[in + 1] + 1;
        in += 2;
        length = length ? length + 2 : yaz0.data[in++] + 0x12U;
        REQUIRE(distance <= at && at + length <= size, "a copy leaves the file");
        for (; length; length--, at++)
            bytes[at] = bytes[at - distance];
    }
    REQUIRE(in <= yaz0.size, "the stream is cut short");
    return out;
}

/* Holds a retail ROM to the rules of its layout, and its files to those of `image`. */
static void check_retail(blob rom, blob image, size_t table)
{
    size_t table_end = field(image, table, 2, 1);
    size_t end = table_end;
    ck_assert(memcmp(rom.data + 0x18, image.data + 0x18, table + 48 - 0x18) == 0);
    for (size_t i = 3; table + 16 * i < table_end; i++) {
        size_t size = field(image, table, i, 1) - field(image, table, i, 0);
        bool is_left_alone = size == 0 || field(image, table, i, 3) == UINT32_MAX;
        size_t entry = table + 16 * i;
        REQUIRE(!memcmp(rom.data + entry, image.data + entry, is_left_alone ? 16 : 8), "an entry");
        if (is_left_alone)
            continue;
        REQUIRE(field(rom, table, i, 2) == (end + 15) / 16 * 16, "file %u moved", (unsigned)i);
        blob file = packed(rom, table, i);
        end = field(rom, table, i, 2) + file.size;
        file = field(rom, table, i, 3) ? decode_naively(file) : blob_copy(file);
        REQUIRE(are_equal(file, packed(image, table, i)), "file %u differs", (unsigned)i);
        blob_free(&file);
    }
    ck_assert_int_eq(rom.size, end < 32 * MIB ? 32 * MIB : (end + 15) / 16 * 16);
    ck_assert(rom.size == end ||
              (!rom.data[end] && !memcmp(rom.data + end, rom.data + end + 1, rom.size - end - 1)));
    blob sealed = blob_copy((blob){rom.data, 2 * MIB, 0});
    rom_seal(&sealed);
    ck_assert(memcmp(sealed.data, rom.data, 0x18) == 0);
    blob_free(&sealed);
}

/* The first patch changes files 3 and 4, and the second moves 6 and copies 7 to the last entry. */
START_TEST(unchanged_files_keep_their_bytes_through_stacked_patches)
{
    blob original = rom_build(1, 400 * KIB, true);
    blob middle = blob_copy(original);
    middle.data[field(middle, ROM_TABLE, 3, 1) - 1] ^= 1;
    middle.data[field(middle, ROM_TABLE, 4, 0)] ^= 1;
    blob image = blob_copy(middle);
    for (size_t i = 6; i <= 7; i++) {
        blob file = packed(original, ROM_TABLE, i);
        rom_set_entry(&image, i == 6 ? i : ROM_ENTRIES - 1, (uint32_t)image.size,
                      (uint32_t)(image.size + file.size));
        blob_add(&image, file.data, file.size);
    }
    blob retail = rom_compress(original);
    blob_set_be(&retail, ROM_TABLE + 16 * ROM_ENTRIES - 8, UINT64_MAX, 8); /* absent, not stored */
    blob_set_be(&original, ROM_TABLE + 16 * ROM_ENTRIES - 8, UINT64_MAX, 8);
    blob patches[] = {make_patch(original, middle, VFILE_DIFF_ZPF, 0),
                      make_patch(middle, image, VFILE_DIFF_ZPF, 0)};
    blob dump = blob_copy(retail);
    rom_swap(&dump, (size_t)1 << _i % 3);
    /* On a handle of its own, the result is not known to be made from the original. */
    vfile *files[] = {open_blob(dump), open_blob(dump), open_blob(patches[0])};
    vfile *seed = vfile_open_patched(files[_i / 3], files[2], NULL, NULL);
    vfile *cosmetic = open_blob(patches[1]);
    vfile *result = vfile_open_patched(seed, cosmetic, NULL, NULL);
    blob rom = {0};
    vfile_sink sink = blob_sink(&rom);
    ck_assert_int_eq(vfile_compress_n64_rom(files[0], result, &sink, NULL, NULL), VFILE_OK);

    check_retail(rom, image, ROM_TABLE);
    for (size_t i = 6; i < ROM_ENTRIES; i++)
        ck_assert(are_equal(packed(rom, ROM_TABLE, i),
                            packed(retail, ROM_TABLE, i == ROM_ENTRIES - 1 ? 7 : i)));
    ck_assert(field(rom, ROM_TABLE, 3, 3) && !field(rom, ROM_TABLE, 4, 3));
    ck_assert_int_lt(packed(rom, ROM_TABLE, 3).size, packed(retail, ROM_TABLE, 3).size);
    vfile_close(seed), vfile_close(cosmetic), vfile_close(result);
    vfile_close(files[0]), vfile_close(files[1]), vfile_close(files[2]);
    blob_free(&original), blob_free(&middle), blob_free(&image), blob_free(&retail);
    blob_free(&patches[0]), blob_free(&patches[1]), blob_free(&dump), blob_free(&rom);
}
END_TEST

START_TEST(a_range_is_unchanged_only_if_no_layer_writes_there)
{
    blob original = rom_build(1, 400 * KIB, true);
    blob changed = blob_copy(original);
    changed.data[0x3000] ^= 1;
    blob retail = rom_compress(original);
    blob patch = make_patch(original, changed, VFILE_DIFF_ZPF, 0);
    blob bps = make_patch(retail, retail, VFILE_DIFF_BPS, 0);
    vfile *files[9] = {open_blob(retail), open_blob(patch),
                       open_blob(BYTES("PATCH\0\x40\0\0\1xEOF")), open_blob(bps)};
    vfile *image = files[4] = vfile_open_n64_rom(files[0], NULL, NULL);
    vfile *seed = files[5] = vfile_open_patched(files[0], files[1], NULL, NULL);
    vfile *top = files[6] = vfile_open_patched(seed, files[2], NULL, NULL);
    vfile *hacked = files[7] = vfile_open_patched(files[0], files[2], NULL, NULL);
    vfile *checked = files[8] = vfile_open_patched(files[0], files[3], NULL, NULL);
    ck_assert(vfile_is_unchanged(top, image, 0x18, 0x3000 - 0x18));
    ck_assert(vfile_is_unchanged(top, image, 0x3001, 0xFFF));
    ck_assert(vfile_is_unchanged(top, image, 0x4001, 64 * MIB - 0x4001));
    ck_assert(vfile_is_unchanged(top, seed, 0, 0x4000));
    ck_assert(vfile_is_unchanged(hacked, files[0], 0, 0x4000));
    ck_assert(!vfile_is_unchanged(top, image, 0x17, 2));
    ck_assert(!vfile_is_unchanged(top, image, 0x2FFF, 2));
    ck_assert(!vfile_is_unchanged(top, image, 0x4000, 1));
    ck_assert(!vfile_is_unchanged(top, image, 0x4001, UINT64_MAX));
    ck_assert(!vfile_is_unchanged(top, files[0], 0x5000, 1));
    ck_assert(!vfile_is_unchanged(hacked, image, 0x5000, 1));
    ck_assert(!vfile_is_unchanged(checked, files[0], 0x5000, 1));
    ck_assert(!vfile_is_unchanged(NULL, NULL, 0, 0));
    for (size_t i = 0; i < COUNT(files); i++)
        vfile_close(files[i]);
    blob_free(&original), blob_free(&changed), blob_free(&retail), blob_free(&patch),
        blob_free(&bps);
}
END_TEST

/* A decompressed ROM with the table of NTSC 1.0. Entry 10 is `file`, and the others are small. */
static blob build_ntsc(blob file)
{
    uint64_t seed = 1;
    blob rom = rom_build(1, 100, true);
    rom.size = ROM_TABLE;
    blob_grow(&rom, NTSC_TABLE + 16 * 1530 - ROM_TABLE);
    for (size_t i = 2; i < 1530; i++) {
        uint64_t start = i == 2 ? NTSC_TABLE : rom.size;
        if (i == 10)
            blob_add(&rom, file.data, file.size);
        else if (i > 2)
            blob_add_prose(&rom, 1 + i % 40, &seed);
        blob_set_be(&rom, NTSC_TABLE + 16 * i, start << 32 | rom.size, 8);
        blob_set_be(&rom, NTSC_TABLE + 16 * i + 8, start, 4);
    }
    return rom;
}

/* Runs, patterns and noise, with lengths and distances at the limits of the format. */
static blob build_file(size_t size, uint64_t seed)
{
    static const size_t edges[] = {1, 2, 3, 15, 16, 17, 18, 19, 272, 273, 274, 4095, 4096, 4097};
    blob file = {0};
    while (file.size < size) {
        blob_add_random(&file, random_size(&seed, 40), &seed);
        blob_add_prose(&file, 1 + random_size(&seed, 300), &seed);
        size_t distance = smaller(edges[random_below(&seed, COUNT(edges))], file.size);
        size_t length = edges[random_below(&seed, COUNT(edges) - 3)];
        for (uint8_t *out = blob_grow(&file, length); length--; out++)
            *out = *(out - distance);
    }
    return file;
}

START_TEST(a_decompressed_original_stores_the_files_of_ntsc_1_0)
{
    blob file = build_file(300 * KIB, 1);
    blob image = build_ntsc(file);
    blob rom = compress(image, open_blob(image));
    check_retail(rom, image, NTSC_TABLE);
    size_t stored = 0;
    for (size_t i = 3; i < 1530; i++)
        stored += !field(rom, NTSC_TABLE, i, 3);
    ck_assert_int_eq(stored, 7 + 12 + 32 + 29);
    static const size_t bounds[] = {9, 15, 26, 942, 1004, 1497, 1525};
    for (size_t i = 0; i < COUNT(bounds); i++)
        ck_assert(!field(rom, NTSC_TABLE, bounds[i], 3));

    blob again = {0};
    counter heap = {0};
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.threads = _i ? 5 : 1;
    options.allocator = counting_allocator(&heap);
    blob swapped = blob_copy(image);
    blob_grow(&swapped, 4 - swapped.size % 4);
    rom_swap(&swapped, 4);
    ck_assert_int_eq(try_compress(swapped, open_blob(swapped), &options, &again, NULL), VFILE_OK);
    ck_assert(are_equal(rom, again) && heap.live == 0);
    blob_free(&file), blob_free(&image), blob_free(&rom), blob_free(&again), blob_free(&swapped);
}
END_TEST

/* In bits, by trying every length at every distance. */
static size_t shortest_yaz0(blob file)
{
    static size_t bits[1001];
    bits[file.size] = 0;
    for (size_t at = file.size; at--;) {
        bits[at] = 9 + bits[at + 1];
        for (size_t from = 0; from < at; from++)
            for (size_t n = 1; n <= 273 && at + n <= file.size; n++) {
                if (file.data[from + n - 1] != file.data[at + n - 1])
                    break;
                bits[at] = n < 3 ? bits[at] : smaller(bits[at], (n < 18 ? 17 : 25) + bits[at + n]);
            }
    }
    return bits[0];
}

START_TEST(the_encoder_finds_the_shortest_stream)
{
    uint64_t seed = 1;
    blob file = {0};
    for (size_t at = 0; at < 1000; at++)
        blob_add_be(&file, random_below(&seed, at < 600 ? 3 : 100) == 0, 1);
    blob image = build_ntsc(file);
    blob rom = compress(image, open_blob(image));
    size_t shortest = 16 + (shortest_yaz0(file) + 7) / 8;
    ck_assert_int_eq(packed(rom, NTSC_TABLE, 10).size, (shortest + 15) / 16 * 16);
    blob_free(&file), blob_free(&image), blob_free(&rom);
}
END_TEST

START_TEST(a_rom_exceeds_32_mib_if_it_must_and_a_file_is_taken_from_where_it_lies)
{
    blob image = rom_build(1, 1000, true);
    blob retail = rom_compress(image);
    blob_at(&image, 64 * MIB, 0);
    rom_set_entry(&image, 4, MIB, 34 * MIB + 5);
    blob_set_be(&image, ROM_TABLE + 16 * 4 + 8, 2 * MIB, 4);
    image.data[35 * MIB + 4] = 1;
    blob rom = compress(retail, open_blob(image));
    check_retail(rom, image, ROM_TABLE);
    ck_assert_int_gt(rom.size, 33 * MIB);
    blob_free(&image), blob_free(&retail), blob_free(&rom);
}
END_TEST

START_TEST(what_cannot_be_compressed_is_refused)
{
    blob image = rom_build(1, 1000, true);
    blob retail = rom_compress(image);
    check_compress_refused(BYTES("text"), open_blob(image), VFILE_ERR_WRONG_ORIGINAL, "not an N64");
    check_compress_refused(retail, open_blob(BYTES("")), VFILE_ERR_WRONG_ORIGINAL, "not an N64");
    check_compress_refused(image, open_blob(image), VFILE_ERR_WRONG_ORIGINAL, "use the retail ROM");
    check_compress_refused(retail, NULL, VFILE_ERR_ARGUMENT, "NULL");

    blob changed = blob_copy(image);
    changed.data[ROM_FILES] ^= 1;
    blob patch = make_patch(image, changed, VFILE_DIFF_BPS, 0);
    changed.data[ROM_FILES + 1] ^= 1;
    check_compress_refused(retail, open_patched(changed, patch, NULL, NULL),
                           VFILE_ERR_WRONG_ORIGINAL, "CRC-32");

    rom_set_entry(&image, 3, 63 * MIB, 65 * MIB);
    check_compress_refused(retail, open_blob(image), VFILE_ERR_CORRUPT, "file 3 lies outside");
    for (size_t i = 3; i < 6; i++)
        rom_set_entry(&image, i, 0, 60 * MIB);
    check_compress_refused(retail, open_blob(image), VFILE_ERR_LIMIT, "overlap");
    blob_free(&image), blob_free(&retail), blob_free(&changed), blob_free(&patch);
}
END_TEST

START_TEST(compressing_survives_every_failed_allocation)
{
    blob image = rom_build(1, 1000, true);
    blob retail = rom_compress(image);
    image.data[ROM_FILES] ^= 1;
    blob right = compress(retail, open_blob(image));
    for (size_t nth = 1, calls = 1; nth <= calls; nth++) {
        blob out = {0};
        counter heap = {.fail_at = nth};
        vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
        options.threads = 1;
        options.allocator = counting_allocator(&heap);
        vfile_status status = try_compress(retail, open_blob(image), &options, &out, NULL);
        REQUIRE(status == VFILE_OK ? are_equal(out, right) : status == VFILE_ERR_NO_MEMORY,
                "failing allocation %u gave status %d", (unsigned)nth, status);
        REQUIRE(heap.live == 0, "a leak");
        calls = heap.calls + (heap.calls >= nth);
        blob_free(&out);
    }
    blob_free(&image), blob_free(&retail), blob_free(&right);
}
END_TEST

START_TEST(checkpoints_shorten_random_reads_within_the_budget)
{
    static const size_t sizes[] = {0, 40 * KIB, 200 * KIB, 8 * MIB};
    uint64_t seed = 1;
    blob file = build_file(600 * KIB, 2);
    blob image = build_ntsc(file);
    blob rom = compress(image, open_blob(image));
    size_t fetched[COUNT(sizes)];
    size_t least = 0;
    for (size_t i = 0; i < COUNT(sizes); i++) {
        counter heap = {0};
        probe behind = {.content = rom};
        vfile_options options = counted_options(&heap, sizes[i]);
        vfile *dump = open_probe(&behind, NULL, NULL);
        vfile *decompressed = vfile_open_n64_rom(dump, &options, NULL);
        for (size_t n = 0; n < 200; n++) {
            static uint8_t bytes[9000];
            size_t size = 1 + random_size(&seed, sizeof bytes - 1);
            size_t at = field(image, NTSC_TABLE, 10, 0) + random_below(&seed, file.size - size);
            behind.fail_at = n % 10 ? 0 : behind.calls + 1 + n % 3;
            if (vfile_read_at(decompressed, bytes, size, at) < 0)
                REQUIRE(vfile_read_at(decompressed, bytes, size, at) > 0, "the retry failed");
            REQUIRE(memcmp(bytes, image.data + at, size) == 0, "wrong bytes");
        }
        vfile_close(dump), vfile_close(decompressed);
        fetched[i] = behind.bytes;
        least = i ? least : heap.peak;
        ck_assert_int_le(heap.peak, least + sizes[i]);
    }
    ck_assert_int_lt(fetched[1], fetched[0] / 3);
    /* One pass lays the checkpoints, and then a read needs little more than its own bytes. */
    ck_assert_int_lt(fetched[3], packed(rom, NTSC_TABLE, 10).size + 200 * 8 * KIB);
    blob_free(&file), blob_free(&image), blob_free(&rom);
}
END_TEST

/* Whether a read succeeds must not depend on how far the decoder happened to look ahead. */
START_TEST(a_damaged_file_reads_up_to_the_damage)
{
    blob image = build_ntsc(BYTES("12345678abcdefghABCDEFGH!@#$%^&*zyxwvutsZYXWVUTS"));
    blob rom = compress(image, open_blob(image));
    memcpy(packed(rom, NTSC_TABLE, 10).data + 16 + 9,
           "\xDF"
           "ab\x1F\xFF",
           5);
    for (size_t i = 0; i < BUDGETS; i++) {
        char bytes[11];
        uint32_t start = field(rom, NTSC_TABLE, 10, 0);
        vfile_options options = VFILE_OPTIONS_INIT;
        options.cache_bytes = budgets[i];
        vfile *dump = open_blob(rom);
        vfile *decompressed = vfile_open_n64_rom(dump, &options, NULL);
        ck_assert(vfile_read_at(decompressed, bytes, 11, start) == VFILE_ERR_WRONG_ORIGINAL);
        ck_assert(vfile_read_at(decompressed, bytes, 10, start) == 10);
        ck_assert(memcmp(bytes, "12345678ab", 10) == 0);
        vfile_close(dump), vfile_close(decompressed);
    }
    blob_free(&image), blob_free(&rom);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, unchanged_files_keep_their_bytes_through_stacked_patches, 0, 6);
    tcase_add_loop_test(tests, a_decompressed_original_stores_the_files_of_ntsc_1_0, 0, 2);
    tcase_add_test(tests, a_range_is_unchanged_only_if_no_layer_writes_there);
    tcase_add_test(tests, the_encoder_finds_the_shortest_stream);
    tcase_add_test(tests, a_rom_exceeds_32_mib_if_it_must_and_a_file_is_taken_from_where_it_lies);
    tcase_add_test(tests, what_cannot_be_compressed_is_refused);
    tcase_add_test(tests, compressing_survives_every_failed_allocation);
    tcase_add_test(tests, checkpoints_shorten_random_reads_within_the_budget);
    tcase_add_test(tests, a_damaged_file_reads_up_to_the_damage);
}
