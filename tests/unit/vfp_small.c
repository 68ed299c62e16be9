/* The small profile of VFP 2: slots, first packets, forged parts, and its writer. */
#include "support/checks.h"
#include "support/sample_small.h"

#include <stdlib.h>

#define DIGITS BYTES("0123456789")

enum header_offset {
    AT_FEATURES = 6,
    AT_PATCH_SIZE = 8,
    AT_RESULT_HASH = 24,
    AT_MODEL_SIZE = 28,
    AT_BLOCK_COUNT = 32
};

static void pad(blob *b, uint8_t byte, size_t count)
{
    memset(blob_grow(b, count), byte, count);
}

static size_t index_of(blob patch)
{
    return VFILE_SMALL_HEADER_SIZE + blob_le32(patch, AT_MODEL_SIZE);
}

/* ---- Slots and downloads ---- */

START_TEST(both_files_may_lie_in_slots)
{
    sample s = small_sample(1, 5000);
    pad(&s.original, 0xFF, 1 + 700 * (size_t)_i);
    pad(&s.patch, _i == 2 ? 0x5A : 0xFF, 1 + 700 * (size_t)_i);
    check_sample(&s, 1);
    sample_free(&s);
}
END_TEST

START_TEST(an_original_with_more_than_padding_is_wrong)
{
    sample s = small_sample(2, 5000);
    pad(&s.original, 0xFF, 300);
    s.original.data[5299] = 0xFE;
    check_refused(s.original, s.patch, VFILE_ERR_WRONG_ORIGINAL, "5000 bytes and then only 0xFF");
    s.original.data[5000] = 0;
    ck_assert(!open_patched(s.original, s.patch, NULL, NULL));
    s.original.size = 4999;
    check_refused(s.original, s.patch, VFILE_ERR_WRONG_ORIGINAL, "size differs");
    sample_free(&s);
}
END_TEST

static vfile_status judge(blob original, blob packet, vfile_small_header *header)
{
    probe probes[] = {{.content = original}, {.content = packet}};
    vfile *files[] = {open_probe(&probes[0], NULL, NULL), open_probe(&probes[1], NULL, NULL)};
    vfile_status status = vfile_check_small_header(files[0], files[1], header, NULL);
    vfile_close(files[0]), vfile_close(files[1]);
    return status;
}

START_TEST(the_first_packet_tells_all)
{
    sample s = small_sample(3, 5000);
    blob packet = {s.patch.data, VFILE_SMALL_HEADER_SIZE, 0};
    const vfile_small_header truth = {(uint32_t)s.patch.size, 5000, small_file_hash(s.original),
                                      (uint32_t)s.expected.size, small_file_hash(s.expected)};
    vfile_small_header header = {0};
    pad(&s.original, 0xFF, 100);
    ck_assert_int_eq(judge(s.original, packet, &header), VFILE_OK);
    ck_assert(memcmp(&header, &truth, sizeof truth) == 0);

    header = (vfile_small_header){0};
    ck_assert_int_eq(judge(DIGITS, packet, &header), VFILE_ERR_WRONG_ORIGINAL);
    ck_assert(memcmp(&header, &truth, sizeof truth) == 0);
    for (size_t bit = 0; bit < 8 * packet.size; bit++) {
        packet.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
        REQUIRE(judge(s.original, packet, &header) ==
                    (bit < 64 ? VFILE_ERR_UNSUPPORTED : VFILE_ERR_CORRUPT),
                "bit %u of the header", (unsigned)bit);
        packet.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    ck_assert_int_eq(judge(s.original, packet, NULL), VFILE_ERR_ARGUMENT);
    s.original.data[4999] ^= 1;
    ck_assert_int_eq(judge(s.original, packet, &header), VFILE_ERR_WRONG_ORIGINAL);
    packet.size--;
    ck_assert_int_eq(judge(s.original, packet, &header), VFILE_ERR_CORRUPT);
    sample_free(&s);
}
END_TEST

/* The rest of its slot is erased, or still holds another patch that is laid out alike. */
START_TEST(a_download_that_stopped_serves_no_wrong_byte)
{
    sample patches[2];
    for (uint32_t i = 0; i < 2; i++) {
        small_builder b = small_start(DIGITS, 0);
        for (int block = 0; block < 3; block++) {
            small_add(&b, LITERAL, 'a' + i, 1);
            small_end_block(&b);
        }
        patches[i] = small_finish(&b);
    }
    blob slot = blob_copy(patches[1].patch);
    ck_assert_uint_eq(slot.size, patches[0].patch.size);
    if (_i)
        memset(slot.data, 0xFF, slot.size);
    memcpy(slot.data, patches[0].patch.data, slot.size - 8);
    vfile *file = open_patched(DIGITS, slot, NULL, NULL);
    char bytes[2];
    ck_assert_int_eq(vfile_read_at(file, bytes, 1, 2), VFILE_ERR_CORRUPT);
    ck_assert_int_eq(vfile_read_at(file, bytes, 2, 0), 2);
    ck_assert(memcmp(bytes, "aa", 2) == 0);
    vfile_close(file);
    blob_free(&slot), sample_free(&patches[0]), sample_free(&patches[1]);
}
END_TEST

START_TEST(a_checked_read_refuses_a_changed_original)
{
    sample s = small_sample(4, 5000);
    vfile_options options = VFILE_OPTIONS_INIT;
    uint8_t byte;
    options.flags = VFILE_CHECK_READS;
    s.original.data[4321] ^= 1;
    vfile *file = open_patched(s.original, s.patch, &options, NULL);
    ck_assert_int_eq(vfile_read_at(file, &byte, 1, 0), VFILE_ERR_WRONG_ORIGINAL);
    ck_assert_int_eq(vfile_read_at(file, &byte, 1, 0), VFILE_ERR_WRONG_ORIGINAL);
    s.original.data[4321] ^= 1;
    check_reads(file, &s, 1);
    vfile_close(file);
    sample_free(&s);
}
END_TEST

START_TEST(a_forced_patch_takes_zeros_for_what_the_original_lacks)
{
    small_builder b = small_start(DIGITS, 0);
    small_add(&b, EDIT, 1, 10);
    sample s = small_finish(&b);
    vfile_options options = VFILE_OPTIONS_INIT;
    blob out = {0};
    vfile_sink sink = blob_sink(&out);
    options.flags = VFILE_ANY_ORIGINAL | VFILE_CHECK_READS;
    vfile *file = open_patched(BYTES("abcdefgh"), s.patch, &options, NULL);
    ck_assert_int_eq(vfile_extract(file, &sink, NULL), VFILE_OK);
    ck_assert(out.size == 10 && memcmp(out.data, "bbcdefgh\0", 10) == 0);
    ck_assert_uint_eq(vfile_coverage(file), VFILE_COVERS_PATCH);
    vfile_close(file);
    blob_free(&out), sample_free(&s);
}
END_TEST

/* ---- Reading ---- */

START_TEST(a_read_may_start_inside_an_edit)
{
    small_builder b = small_start(BYTES("\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0"), 0);
    small_add(&b, EDIT, 1, 5);
    small_add(&b, EDIT, UINT32_MAX, 2);
    small_add(&b, COPY, 0, 3);
    sample s = small_finish(&b);
    for (size_t at = 10; at--;) {
        probe original = {.content = s.original};
        vfile_options options = VFILE_OPTIONS_INIT;
        uint8_t bytes[10];
        options.cache_bytes = 0;
        vfile *inputs[] = {open_probe(&original, &options, NULL), open_blob(s.patch)};
        vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
        ck_assert_int_eq(vfile_read_at(file, bytes, 10, at), 10 - (int)at);
        ck_assert(memcmp(bytes, &"\0\0\0\0\xFF\xFF\xFF\0\0"[at], 10 - at) == 0);
        ck_assert_uint_le(original.bytes, smaller(10, 10 - at + 3));
        vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    }
    sample_free(&s);
}
END_TEST

/* Each version adds to fields at another offset, so a read starts inside a field at many depths. */
START_TEST(a_deep_stack_reads_each_byte_of_the_bottom_once)
{
    enum {
        DEPTH = 128,
        SIZE = 1600
    };
    static sample versions[DEPTH];
    uint64_t seed = 5;
    probe bottom = {0};
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    blob_add_random(&bottom.content, SIZE, &seed);
    vfile *file = open_probe(&bottom, &options, NULL);
    for (uint32_t i = 0; i < DEPTH; i++) {
        small_builder b = small_start(i ? versions[i - 1].expected : bottom.content, 0);
        small_add(&b, COPY, 0, 1 + i * 5 % 8);
        while (b.position < SIZE)
            small_add(&b, EDIT, 0x01818181, (uint32_t)smaller(8, SIZE - b.position));
        versions[i] = small_finish(&b);
        vfile *layers[] = {file, open_blob(versions[i].patch)};
        file = vfile_open_patched(layers[0], layers[1], &options, NULL);
        vfile_close(layers[0]), vfile_close(layers[1]);
    }
    uint8_t bytes[100];
    ck_assert_int_eq(vfile_read_at(file, bytes, sizeof bytes, 1001), sizeof bytes);
    ck_assert(is_expected(&versions[DEPTH - 1], bytes, sizeof bytes, 1001));
    ck_assert_uint_le(bottom.bytes, sizeof bytes + (size_t)3 * DEPTH);
    vfile_close(file);
    blob_free(&bottom.content);
    for (size_t i = 0; i < DEPTH; i++)
        sample_free(&versions[i]);
}
END_TEST

/* ---- Forgeries, whose checksums are right ---- */

/* Each is at a limit, and is corrupt with its `excess` added to value and length. */
static const struct {
    enum small_token_kind kind;
    uint32_t value, length, value_excess, length_excess;
} limits[] = {
    {COPY, 3, 6, 0, 1},
    {COPY, 3, 6, 1, 0},
    {COPY, UINT32_MAX, 6, UINT32_MAX, 0},
    {COPY, 3, 6, 0, UINT32_MAX - 8},
    {COPY, 3, 6, 1U << 31, 0},
    {COPY, 3, 1, 0, UINT32_MAX},
    {EDIT, 1, 9, 0, 1},
    {EDIT, 1, 1, 0, UINT32_MAX},
    {REPEAT, 256, 5, 1, 0},
    {REPEAT, 256, 5, UINT32_MAX - 257, 0},
    {REPEAT, 1, 8190, 0, 1},
    {REPEAT, 1, 8190, 0, 1U << 31},
};

START_TEST(a_token_beyond_a_limit_is_corrupt)
{
    for (uint32_t beyond = 0; beyond < 2; beyond++) {
        small_builder b = small_start(DIGITS, 0);
        vfile_options options = VFILE_OPTIONS_INIT;
        options.size_limit = UINT64_MAX;
        small_add(&b, LITERAL, 'x', 1);
        small_add(&b, limits[_i].kind, limits[_i].value + beyond * limits[_i].value_excess,
                  limits[_i].length + beyond * limits[_i].length_excess);
        small_add(&b, LITERAL, 'y', 1);
        sample s = small_finish(&b);
        vfile *file = open_patched(DIGITS, s.patch, &options, NULL);
        vfile_error error;
        ck_assert_int_eq(vfile_verify(file, &error), beyond ? VFILE_ERR_CORRUPT : VFILE_OK);
        if (beyond)
            check_error(&error, VFILE_ERR_CORRUPT, "is out of bounds");
        vfile_close(file);
        sample_free(&s);
    }
}
END_TEST

START_TEST(a_block_has_at_most_512_bytes)
{
    for (size_t size = 512; size <= 513; size++) {
        small_builder b = small_start(DIGITS, 0);
        small_add(&b, COPY, 0, 10);
        blob_grow(&b.block.digits, size - 4 - b.block.digits.size);
        sample s = small_finish(&b);
        if (size == 512)
            check_sample(&s, 1);
        else
            check_refused(DIGITS, s.patch, VFILE_ERR_CORRUPT, "out of bounds");
        sample_free(&s);
    }
}
END_TEST

START_TEST(a_forged_frame_is_refused)
{
    sample s = small_sample(6, 20000);
    size_t index = index_of(s.patch);
    const struct {
        size_t offset;
        size_t value;
        vfile_status status;
        const char *words;
    } forgeries[] = {
        {4, 0x10302, VFILE_ERR_UNSUPPORTED, "later release"},
        {AT_PATCH_SIZE, s.patch.size + 1, VFILE_ERR_CORRUPT, "truncated"},
        {AT_PATCH_SIZE, 50, VFILE_ERR_CORRUPT, "out of bounds"},
        {AT_RESULT_HASH, 0, VFILE_ERR_CORRUPT, "result's hash"},
        {AT_MODEL_SIZE, 8193, VFILE_ERR_CORRUPT, "header"},
        {AT_MODEL_SIZE, 3, VFILE_ERR_CORRUPT, "out of bounds"},
        {AT_MODEL_SIZE, 4, VFILE_ERR_CORRUPT, "tables"},
        {AT_MODEL_SIZE, index - VFILE_SMALL_HEADER_SIZE + 1, VFILE_ERR_CORRUPT, "tables"},
        {AT_BLOCK_COUNT, UINT32_MAX, VFILE_ERR_CORRUPT, ""},
        {AT_BLOCK_COUNT, 0, VFILE_ERR_CORRUPT, "out of bounds"},
        {VFILE_SMALL_HEADER_SIZE + 7, UINT32_MAX, VFILE_ERR_CORRUPT, "tables"},
        {index, 0, VFILE_ERR_CORRUPT, "out of order"},
        {index, blob_le32(s.patch, index + 8), VFILE_ERR_CORRUPT, "out of order"},
        {index + 4, UINT32_MAX, VFILE_ERR_CORRUPT, "out of bounds"},
        {index + 4, 0, VFILE_ERR_CORRUPT, "out of bounds"},
    };
    for (size_t i = 0; i < COUNT(forgeries); i++) {
        blob forged = blob_copy(s.patch);
        blob_set_le(&forged, forgeries[i].offset, forgeries[i].value, 4);
        small_reseal(&forged);
        check_refused(s.original, forged, forgeries[i].status, forgeries[i].words);
        blob_free(&forged);
    }
    sample_free(&s);
}
END_TEST

/* The heap has exactly the stated size, so that a sanitizer sees a write beyond the last buffer. */
START_TEST(no_forgery_leaves_the_heap_or_passes_for_the_result)
{
    sample s = small_sample(7, 1500);
    uint64_t seed = 1;
    for (size_t at = AT_FEATURES; at < s.patch.size; at++) {
        probe forged = {.content = blob_copy(s.patch)};
        forged.content.data[at] ^= (uint8_t)(1 + random_below(&seed, 255));
        small_reseal(&forged.content);
        vfile *inputs[] = {open_blob(s.original), open_probe(&forged, NULL, NULL)};
        size_t needed = 1;
        (void)vfile_memory_needed(inputs[1], &needed, NULL);
        void *heap = malloc(needed);
        vfile_options options = VFILE_OPTIONS_INIT;
        options.cache_bytes = 0;
        options.allocator = vfile_fixed_allocator(heap, needed);
        blob out = {0};
        vfile_sink sink = blob_sink(&out);
        vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
        REQUIRE(vfile_extract(file, &sink, NULL) != VFILE_OK ||
                    (out.size == s.expected.size && is_expected(&s, out.data, out.size, 0)),
                "wrong bytes with byte %u forged", (unsigned)at);
        vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
        free(heap), blob_free(&out), blob_free(&forged.content);
    }
    sample_free(&s);
}
END_TEST

START_TEST(a_huge_result_needs_the_size_limit_and_seeks_at_once)
{
    small_builder b = small_start(DIGITS, 0);
    small_add(&b, LITERAL, 'x', 1);
    small_add(&b, REPEAT, 0, UINT32_MAX - 2);
    small_add(&b, LITERAL, 'y', 1);
    sample s = small_finish(&b);
    check_refused(DIGITS, s.patch, VFILE_ERR_LIMIT, "too large");
    vfile_options options = VFILE_OPTIONS_INIT;
    char bytes[3];
    options.size_limit = UINT32_MAX;
    vfile *file = open_patched(DIGITS, s.patch, &options, NULL);
    ck_assert_int_eq(vfile_read_at(file, bytes, 3, UINT32_MAX - 2), 2);
    ck_assert(memcmp(bytes, "xy", 2) == 0);
    vfile_close(file);
    sample_free(&s);
}
END_TEST

/* ---- The writer ---- */

static sample diffed(blob original, blob result)
{
    return (sample){original, make_patch(original, result, VFILE_DIFF_VFP2, VFILE_DIFF_SMALL),
                    result, 0};
}

START_TEST(what_the_writer_makes_reads_back)
{
    static const size_t sizes[] = {1, 3, 4, 5, 100, 4095, 4096, 4097, 12000};
    uint64_t seed = (uint64_t)_i;
    blob original = {0};
    (_i % 2 ? blob_add_prose : blob_add_random)(&original, sizes[_i], &seed);
    sample s = diffed(original, edit_randomly(original, 1 + sizes[_i] / 500, &seed));
    check_sample(&s, seed);
    sample_free(&s);
}
END_TEST

START_TEST(padding_is_cheap_and_never_needs_the_size_limit)
{
    blob result = blob_copy(DIGITS);
    pad(&result, 0xFF, 6 * MIB);
    sample s = diffed(blob_copy(DIGITS), result);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.size_limit = 0;
    vfile *file = open_patched(s.original, s.patch, &options, NULL);
    ck_assert_int_eq(vfile_verify(file, NULL), VFILE_OK);
    ck_assert_uint_le(s.patch.size, 400);
    vfile_close(file);
    sample_free(&s);
}
END_TEST

/* These tokens cost next to nothing, so only the limit on steps ends their blocks. */
START_TEST(the_writer_keeps_to_the_limit_on_steps)
{
    uint64_t seed = 8;
    blob original = {0};
    blob_add_random(&original, 40000, &seed);
    blob result = blob_copy(original);
    for (size_t at = 0; at < result.size; at += 4)
        blob_set_le(&result, at, blob_le32(result, at) + 0x01010101, 4);
    for (size_t i = 0; i < 5000; i++)
        blob_add(&result, "\xDE\xAD\xBE\xEF", 4);
    sample s = diffed(original, result);
    check_applies(s.original, s.patch, s.expected);
    ck_assert_uint_le(s.patch.size, 400);
    sample_free(&s);
}
END_TEST

START_TEST(the_writer_survives_a_want_of_memory)
{
    uint64_t seed = 9;
    blob original = {0};
    blob_add_prose(&original, 300, &seed);
    blob result = edit_randomly(original, 3, &seed);
    vfile *files[] = {open_blob(original), open_blob(result)};
    vfile_status status = VFILE_ERR_NO_MEMORY;
    for (size_t nth = 1; status != VFILE_OK; nth++) {
        counter heap = {.fail_at = nth};
        blob patch = {0};
        vfile_sink sink = blob_sink(&patch);
        vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
        options.format = VFILE_DIFF_VFP2;
        options.flags = VFILE_DIFF_SMALL;
        options.level = 1;
        options.allocator = counting_allocator(&heap);
        status = vfile_diff(files[0], files[1], &sink, &options, NULL);
        REQUIRE(status == VFILE_OK || status == VFILE_ERR_NO_MEMORY, "status %d", status);
        REQUIRE(heap.live == 0, "a leak");
        if (status == VFILE_OK)
            check_applies(original, patch, result);
        blob_free(&patch);
    }
    vfile_close(files[0]), vfile_close(files[1]);
    blob_free(&original), blob_free(&result);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, both_files_may_lie_in_slots, 0, 3);
    tcase_add_test(tests, an_original_with_more_than_padding_is_wrong);
    tcase_add_test(tests, the_first_packet_tells_all);
    tcase_add_loop_test(tests, a_download_that_stopped_serves_no_wrong_byte, 0, 2);
    tcase_add_test(tests, a_checked_read_refuses_a_changed_original);
    tcase_add_test(tests, a_forced_patch_takes_zeros_for_what_the_original_lacks);
    tcase_add_test(tests, a_read_may_start_inside_an_edit);
    tcase_add_test(tests, a_deep_stack_reads_each_byte_of_the_bottom_once);
    tcase_add_loop_test(tests, a_token_beyond_a_limit_is_corrupt, 0, COUNT(limits));
    tcase_add_test(tests, a_block_has_at_most_512_bytes);
    tcase_add_test(tests, a_forged_frame_is_refused);
    tcase_add_test(tests, no_forgery_leaves_the_heap_or_passes_for_the_result);
    tcase_add_test(tests, a_huge_result_needs_the_size_limit_and_seeks_at_once);
    tcase_add_loop_test(tests, what_the_writer_makes_reads_back, 0, 9);
    tcase_add_test(tests, padding_is_cheap_and_never_needs_the_size_limit);
    tcase_add_test(tests, the_writer_keeps_to_the_limit_on_steps);
    tcase_add_test(tests, the_writer_survives_a_want_of_memory);
}
