/* libvfile-diff. tests/cli also gives its PATR patches to grim_patchr and to the engine's rules. */
/* Exhaustive. */
#include "support/checks.h"

#include <zlib.h>

static vfile_status try_diff(blob original, blob result, const vfile_diff_options *options,
                             blob *patch, vfile_error *error)
{
    probe behind = {.content = original};
    vfile *files[] = {open_probe(&behind, NULL, NULL), open_blob(result)};
    vfile_sink sink = blob_sink(patch);
    vfile_status status = vfile_diff(files[0], files[1], &sink, options, error);
    vfile_close(files[0]);
    vfile_close(files[1]);
    return status;
}

static void check_diff_refused(blob original, blob result, vfile_diff_format format, uint32_t flags,
                               vfile_status status, const char *words)
{
    blob patch = {0};
    vfile_error error = {0};
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = format;
    options.flags = flags;
    try_diff(original, result, &options, &patch, &error);
    check_error(&error, status, words);
    ck_assert_int_eq(patch.size, 0);
}

/* Returns the patch's size. */
static size_t check_round_trip(blob original, blob result, vfile_diff_format format, uint32_t flags)
{
    blob patch = make_patch(original, result, format, flags);
    size_t size = patch.size;
    check_applies(original, patch, result);
    blob_free(&patch);
    return size;
}

static const struct {
    vfile_diff_format format;
    uint32_t flags;
} modes[] = {{VFILE_DIFF_PATR, 0},
             {VFILE_DIFF_PATR, VFILE_DIFF_MIX_STREAMS},
             {VFILE_DIFF_PATR, VFILE_DIFF_STORE_CTRL},
             {VFILE_DIFF_PATR, VFILE_DIFF_NO_TRAILER},
             {VFILE_DIFF_PATR, VFILE_DIFF_SMALL},
             {VFILE_DIFF_BPS, 0},
             {VFILE_DIFF_IPS, 0},
             {VFILE_DIFF_ZPF100, 0}};

START_TEST(random_edits_come_back)
{
    static const size_t sizes[] = {0, 1, 9, 33, 300, 5000, 70000, 600000};
    for (uint64_t round = 0; round < 2 * COUNT(sizes); round++) {
        uint64_t seed = round + 100 * (uint64_t)_i;
        blob original = blob_copy((blob){0});
        (round % 2 ? blob_add_prose : blob_add_random)(&original, sizes[round / 2] / 2, &seed);
        blob_grow(&original, sizes[round / 2] / 8);
        blob_add_prose(&original, sizes[round / 2] - original.size, &seed);
        blob result = edit_randomly(original, 1 + random_size(&seed, 200), &seed);
        if (modes[_i].format == VFILE_DIFF_ZPF100) {
            blob_at(&result, original.size, 0);
            result.size = original.size;
        } else if (round % 4 == 0) {
            check_round_trip(original, BYTES(""), modes[_i].format, modes[_i].flags);
            check_round_trip(original, original, modes[_i].format, modes[_i].flags);
        }
        check_round_trip(original, result, modes[_i].format, modes[_i].flags);
        blob_free(&original);
        blob_free(&result);
    }
}
END_TEST

START_TEST(moved_and_nearly_equal_data_is_found)
{
    uint64_t seed = 1;
    blob original = {0};
    blob result = {0};
    blob_add_random(&original, MIB, &seed);
    for (int i = 0; i < 1000; i++)
        blob_add(&result, original.data + random_below(&seed, MIB - 500), 500);
    ck_assert_int_lt(check_round_trip(original, result, VFILE_DIFF_PATR, 0), 8000);
    ck_assert_int_lt(check_round_trip(original, result, VFILE_DIFF_BPS, 0), 6000);
    for (size_t at = 0; at < result.size; at += 40)
        result.data[at] ^= 4;
    ck_assert_int_lt(check_round_trip(original, result, VFILE_DIFF_PATR, 0), 12000);
    blob_free(&original), blob_free(&result);
}
END_TEST

static vfile_status watch_progress(void *context, double fraction)
{
    double *last = context;
    REQUIRE(fraction >= *last && fraction <= 1, "progress went from %f to %f", *last, fraction);
    *last = fraction;
    return VFILE_OK;
}

START_TEST(the_patch_is_the_same_on_any_number_of_threads)
{
    uint64_t seed = 2;
    blob original = {0};
    blob_add_prose(&original, 2 * MIB, &seed);
    blob result = edit_randomly(original, 500, &seed);
    blob first = make_patch(original, result, _i ? VFILE_DIFF_BPS : VFILE_DIFF_PATR, 0);
    for (size_t threads = 1; threads < 30; threads *= 5) {
        blob patch = {0};
        counter heap = {0};
        double progress = 0;
        vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
        options.format = _i ? VFILE_DIFF_BPS : VFILE_DIFF_PATR;
        options.threads = threads;
        options.allocator = counting_allocator(&heap); /* which is not safe for threads */
        options.progress = watch_progress;
        options.progress_context = &progress;
        ck_assert_int_eq(try_diff(original, result, &options, &patch, NULL), VFILE_OK);
        ck_assert(patch.size == first.size && memcmp(patch.data, first.data, first.size) == 0);
        ck_assert(progress == 1 && heap.live == 0);
        blob_free(&patch);
    }
    blob_free(&original), blob_free(&result), blob_free(&first);
}
END_TEST

static vfile_status stop(void *context, double fraction)
{
    (void)context, (void)fraction;
    return VFILE_ERR_IO;
}

static int64_t never_read(void *context, void *buffer, size_t size, uint64_t offset)
{
    (void)context, (void)buffer, (void)size, (void)offset;
    return -1;
}

START_TEST(what_cannot_be_written_is_refused)
{
    blob a = BYTES("abc");
    check_diff_refused(a, BYTES("abcd"), VFILE_DIFF_ZPF100, 0, VFILE_ERR_LIMIT, "3 and 4 bytes");
    check_diff_refused(a, a, VFILE_DIFF_ZPF, 0, VFILE_ERR_WRONG_ORIGINAL, "not an N64 ROM");
    check_diff_refused(BYTES("\x80\x37\x12\x40"), a, VFILE_DIFF_ZPF, 0, VFILE_ERR_WRONG_ORIGINAL,
                       "no DMA table");
    check_diff_refused(a, a, VFILE_DIFF_IPS, VFILE_DIFF_SMALL, VFILE_ERR_ARGUMENT, "PatchR");
    check_diff_refused(a, a, VFILE_DIFF_PATR, VFILE_DIFF_SMALL | VFILE_DIFF_NO_TRAILER,
                       VFILE_ERR_ARGUMENT, "trailer");
    check_diff_refused(a, a, VFILE_DIFF_PATR, 0x100, VFILE_ERR_UNSUPPORTED, "flag");

    blob patch = {0};
    vfile_error error;
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.progress = stop;
    ck_assert_int_eq(try_diff(a, a, &options, &patch, NULL), VFILE_ERR_IO);
    options.struct_size = 0;
    ck_assert_int_eq(try_diff(a, a, &options, &patch, NULL), VFILE_ERR_ARGUMENT);
    vfile_sink sink = blob_sink(&patch);
    vfile *huge =
        vfile_open_callbacks(&(vfile_callbacks){.read_at = never_read}, 1U << 31, NULL, NULL);
    vfile_diff(huge, huge, &sink, NULL, &error);
    check_error(&error, VFILE_ERR_LIMIT, "2 GiB - 1");
    vfile_close(huge);
}
END_TEST

/* Every way to cover the changes with disjoint commands, by plain recurrence. */
static size_t shortest_zpf100(blob original, blob result)
{
    size_t best[64] = {11};
    for (size_t end = 1; end <= result.size; end++) {
        best[end] = best[end - 1] + (original.data[end - 1] == result.data[end - 1] ? 0 : 6);
        bool is_run = true;
        for (size_t start = end; start--;) {
            is_run &= result.data[start] == result.data[end - 1];
            best[end] = smaller(best[end], best[start] + smaller(7 + end - start, is_run ? 8 : 99));
        }
    }
    return best[result.size];
}

START_TEST(zpf100_takes_the_shortest_commands)
{
    uint64_t seed = 1;
    for (int round = 0; round < 300; round++) {
        uint8_t original[60] = {0};
        uint8_t result[60] = {0};
        for (int run = 0; run < 12; run++) {
            size_t start = random_below(&seed, sizeof result);
            memset((run % 3 ? result : original) + start, (int)random_below(&seed, 3),
                   smaller(random_size(&seed, 30), sizeof result - start));
        }
        blob files[] = {{original, sizeof original, 0}, {result, sizeof result, 0}};
        blob patch = make_patch(files[0], files[1], VFILE_DIFF_ZPF100, 0);
        REQUIRE(patch.size == shortest_zpf100(files[0], files[1]), "round %d is not the shortest",
                round);
        blob_free(&patch);
    }
}
END_TEST

START_TEST(ips_reaches_exactly_16_mib_and_avoids_the_eof_offset)
{
    blob original = {0};
    blob_grow(&original, 16 * MIB + 1);
    blob result = blob_copy(original);
    original.size = result.size = 16 * MIB;
    result.data[0x454F46] = result.data[16 * MIB - 1] = 'x';
    blob patch = make_patch(original, result, VFILE_DIFF_IPS, 0);
    blob wanted = BYTES("PATCH"
                        "EOE\0\2\0x"
                        "\xFF\xFF\xFF\0\1x"
                        "EOF");
    ck_assert(patch.size == wanted.size && memcmp(patch.data, wanted.data, wanted.size) == 0);
    blob_free(&patch);

    /* Nor may a long change be split there, or a run begin there. */
    for (size_t start = 0x454F46 - 0xFFFF; start <= 0x454F46; start += 0xFFFF) {
        memset(result.data + start, (int)start, (size_t)3 * 0xFFFF);
        patch = make_patch(original, result, VFILE_DIFF_IPS, 0);
        for (size_t at = 5; at < patch.size - 3;) {
            size_t length = rom_word(patch, at + 1) & 0xFFFF;
            ck_assert(memcmp(patch.data + at, "EOF", 3) != 0);
            at += length ? 5 + length : 8;
        }
        vfile *file = open_patched(original, patch, NULL, NULL);
        check_reads(file, &(sample){.expected = result}, 1);
        vfile_close(file);
        blob_free(&patch);
    }

    blob longer = {result.data, 16 * MIB + 1, 0};
    check_diff_refused(original, longer, VFILE_DIFF_IPS, 0, VFILE_ERR_LIMIT, "grow");
    check_diff_refused(longer, original, VFILE_DIFF_IPS, 0, VFILE_ERR_LIMIT, "cut");
    original.data[original.size++] = 1;
    check_diff_refused(original, longer, VFILE_DIFF_IPS, 0, VFILE_ERR_LIMIT, "change");
    blob_free(&original), blob_free(&result);
}
END_TEST

START_TEST(zpf_turns_moves_into_updates_and_long_changes_into_blocks)
{
    uint64_t seed = 1;
    sample s = {.original = rom_build(1, 900 * KIB, true), .padded_size = 64 * MIB};
    s.expected = blob_copy(s.original);
    size_t moved = 0;
    for (size_t i = 6; i < 10; i++) { /* the last one to another entry */
        uint32_t start = rom_word(s.original, ROM_TABLE + 16 * i);
        uint32_t size = rom_word(s.original, ROM_TABLE + 16 * i + 4) - start;
        rom_set_entry(&s.expected, i == 9 ? ROM_ENTRIES - 1 : i, (uint32_t)s.expected.size,
                      (uint32_t)s.expected.size + size + (i == 7 ? 100 : 0));
        blob_add(&s.expected, s.original.data + start, size);
        blob_grow(&s.expected, 128);
        moved += size;
    }
    size_t added = _i ? 200000 : 0; /* enough for key collisions and full blocks */
    blob_add_prose(&s.expected, added / 2, &seed);
    memset(blob_grow(&s.expected, added / 2), 0xFE, added / 2);
    if (_i) /* zeros take no key, so only their length can end a block */
        memset(s.expected.data + rom_word(s.original, ROM_TABLE + 16 * 6), 0, moved);
    rom_seal(&s.expected);

    blob retail = rom_compress(s.original);
    rom_swap(&retail, 2);
    s.patch = make_patch(_i ? retail : s.original, s.expected, VFILE_DIFF_ZPF, 0);
    ck_assert_int_gt(moved, 200000);
    ck_assert_int_lt(s.patch.size, added + 150);
    check_sample(&s, 1);
    blob_free(&retail);
    sample_free(&s);
}
END_TEST

static void check_zpf_gives(blob original, blob patch, blob expected)
{
    vfile *file = open_patched(original, patch, NULL, NULL);
    check_reads(file, &(sample){.expected = expected}, 1);
    vfile_close(file);
}

START_TEST(zpf_reproduces_a_file_that_lies_away_from_its_virtual_address)
{
    blob original = rom_build(1, 100 * KIB, true);
    blob_at(&original, 64 * MIB, 0);
    blob_set_be(&original, ROM_TABLE + 16 * 4 + 8, 40 * MIB, 4);
    blob result = blob_copy(original);
    result.data[50 * MIB] = 1; /* outside every file */
    blob patch = make_patch(original, result, VFILE_DIFF_ZPF, 0);
    rom_seal(&result);
    check_zpf_gives(original, patch, result);
    blob_free(&original), blob_free(&result), blob_free(&patch);
}
END_TEST

/* Follows the writes as the randomizer would, and returns the size that its buffer ends with. */
static size_t size_without_gaps(blob patch)
{
    blob body = {0};
    uLongf body_size = 4 * MIB;
    ck_assert_int_eq(uncompress(blob_grow(&body, body_size), &body_size, patch.data, patch.size),
                     Z_OK);
    size_t size = 64 * MIB;
    size_t at = 21;
    size_t end = 0;
    for (bool is_update = true; at < body_size;) {
        size_t start = end;
        if (is_update && rom_word(body, at) >> 16 == 0xFFFF) {
            is_update = false;
            at += 2;
            continue;
        }
        if (is_update) {
            start = rom_word(body, at + 6);
            end = start + (rom_word(body, at + 9) & 0xFFFFFF);
            at += 13;
        } else {
            start = body.data[at] == 0xFF ? end : rom_word(body, at);
            at += body.data[at] == 0xFF ? 2 : 4;
            end = start + (rom_word(body, at) >> 16);
            at += 2 + end - start;
        }
        REQUIRE(start <= size, "a write leaves a gap of %u bytes", (unsigned)(start - size));
        size = end > size ? end : size;
    }
    blob_free(&body);
    return size;
}

START_TEST(zpf_writes_out_the_gaps_beyond_64_mib)
{
    blob original = rom_build(1, 100 * KIB, true);
    blob result = blob_copy(original);
    for (size_t i = 6; i < 8; i++) { /* one file right at the end, and one after a gap */
        uint32_t start = rom_word(original, ROM_TABLE + 16 * i);
        uint32_t size = rom_word(original, ROM_TABLE + 16 * i + 4) - start;
        uint32_t to = (uint32_t)((64 + i - 6) * MIB);
        memcpy(blob_at(&result, to, size), original.data + start, size);
        rom_set_entry(&result, i, to, to + size);
    }
    *blob_at(&result, 65 * MIB + 500 * KIB, 1001) = 1;
    rom_seal(&result);
    blob patch = make_patch(original, result, VFILE_DIFF_ZPF, 0);
    ck_assert_int_eq(size_without_gaps(patch), result.size);
    check_zpf_gives(original, patch, result);
    blob_free(&original), blob_free(&result), blob_free(&patch);
}
END_TEST

START_TEST(zpf_refuses_a_checksum_that_no_patcher_would_keep)
{
    blob original = rom_build(1, 100 * KIB, true);
    blob result = blob_copy(original);
    blob_set_be(&result, 0x10, 0x0123456789ABCDEF, 8);
    check_diff_refused(original, result, VFILE_DIFF_ZPF, 0, VFILE_ERR_LIMIT, "0123456789abcdef");

    /* A retail ROM stands for its image, and other boot code keeps any checksum. */
    blob retail = rom_compress(result);
    blob patch = make_patch(original, retail, VFILE_DIFF_ZPF, 0);
    blob_at(&original, 64 * MIB, 0);
    check_zpf_gives(original, patch, original);
    blob_free(&patch);
    original.data[0x40] ^= 1;
    patch = make_patch(original, result, VFILE_DIFF_ZPF, 0);
    blob_at(&result, 64 * MIB, 0);
    check_zpf_gives(original, patch, result);
    blob_free(&original), blob_free(&result), blob_free(&retail), blob_free(&patch);
}
END_TEST

/* The three bytes after "EOF" might be taken for something else than a length. */
START_TEST(ips_cuts_to_a_length_that_looks_like_text)
{
    static const size_t lengths[] = {0x0A0A0A, 0x0D0D0A, 0x000D0A, 0x454F46, 0x7B207D};
    blob original = {0};
    blob_grow(&original, 8 * MIB);
    for (size_t i = 0; i < COUNT(lengths); i++) {
        blob patch = make_patch(original, (blob){original.data, lengths[i], 0}, VFILE_DIFF_IPS, 0);
        vfile *file = open_patched(original, patch, NULL, NULL);
        ck_assert_int_eq(vfile_size(file), lengths[i]);
        vfile_close(file);
        blob_free(&patch);
    }
    blob_free(&original);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, random_edits_come_back, 0, COUNT(modes));
    tcase_add_loop_test(tests, the_patch_is_the_same_on_any_number_of_threads, 0, 2);
    tcase_add_loop_test(tests, zpf_turns_moves_into_updates_and_long_changes_into_blocks, 0, 2);
    tcase_add_test(tests, zpf_reproduces_a_file_that_lies_away_from_its_virtual_address);
    tcase_add_test(tests, zpf_writes_out_the_gaps_beyond_64_mib);
    tcase_add_test(tests, zpf_refuses_a_checksum_that_no_patcher_would_keep);
    tcase_add_test(tests, ips_cuts_to_a_length_that_looks_like_text);
    tcase_add_test(tests, moved_and_nearly_equal_data_is_found);
    tcase_add_test(tests, what_cannot_be_written_is_refused);
    tcase_add_test(tests, zpf100_takes_the_shortest_commands);
    tcase_add_test(tests, ips_reaches_exactly_16_mib_and_avoids_the_eof_offset);
}
