/* The PATR trailer: checksums of whole files, and the index. */
/* Exhaustive. */
#include "support/checks.h"

#include <zlib.h>

#define FIXED_SIZE 36

static sample indexed_sample(size_t size, uint32_t flags)
{
    uint64_t seed = 7;
    sample s = {0};
    blob_add_random(&s.original, size, &seed);
    s.expected = edit_randomly((blob){s.original.data, size / 2, 0}, size / 1500, &seed);
    blob_add(&s.expected, s.original.data + size / 2, size / 2); /* a long run of zeros to index */
    s.patch = make_patch(s.original, s.expected, VFILE_DIFF_PATR, flags);
    return s;
}

static size_t trailer_offset(blob patch)
{
    return 48 + (size_t)blob_le32(patch, 36) + blob_le32(patch, 40) + blob_le32(patch, 44);
}

/* Makes the trailer's own checksum fit again, as a faulty writer would leave it. */
static void reseal(blob *patch)
{
    size_t at = trailer_offset(*patch);
    uLong crc = crc32(crc32(0, patch->data, 48), patch->data + at, 32);
    crc = crc32(crc, patch->data + at + FIXED_SIZE, (uInt)(patch->size - at - FIXED_SIZE));
    blob_set_le(patch, at + 32, crc, 4);
}

START_TEST(an_original_that_differs_after_5000_bytes_is_caught)
{
    sample s = indexed_sample(20 * KIB, 0);
    s.original.data[s.original.size - 1] ^= 1;
    check_refused(s.original, s.patch, VFILE_ERR_WRONG_ORIGINAL, "CRC-32 differs");

    /* A slice has the checks of what it is cut from. */
    vfile *file = open_patched(s.original, s.patch, NULL, NULL);
    for (size_t start = 0; start < 2; start++) {
        vfile *slice = vfile_open_slice(file, start, s.expected.size - start, NULL, NULL);
        ck_assert_int_eq(vfile_verify(slice, NULL), VFILE_ERR_WRONG_ORIGINAL);
        vfile_close(slice);
    }
    vfile_close(file);
    sample_free(&s);
}
END_TEST

START_TEST(an_absent_or_unknown_trailer_leaves_a_plain_patch)
{
    sample s = indexed_sample(300 * KIB, (uint32_t)_i);
    size_t at = trailer_offset(s.patch);
    s.patch.data[at + 4] = 2;
    memset(s.patch.data + at + 6, 0xAB, s.patch.size - at - 6);
    check_sample(&s, 1);
    s.patch.size = at;
    check_sample(&s, 2);
    sample_free(&s);
}
END_TEST

START_TEST(a_damaged_trailer_is_refused_at_once)
{
    sample s = indexed_sample(200 * KIB, 0);
    for (size_t at = trailer_offset(s.patch) + 6; at < s.patch.size; at++) {
        check_refused(s.original, (blob){s.patch.data, at, 0}, VFILE_ERR_CORRUPT, "trailer");
        s.patch.data[at] ^= 0x10;
        check_refused(s.original, s.patch, VFILE_ERR_CORRUPT, "trailer");
        s.patch.data[at] ^= 0x10;
    }
    sample_free(&s);
}
END_TEST

START_TEST(damage_in_an_indexed_stream_is_never_served)
{
    sample s = indexed_sample(150 * KIB, _i < 2 ? 0 : VFILE_DIFF_SMALL);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = _i % 2 ? 0 : 8 * MIB;
    size_t end = trailer_offset(s.patch);
    for (size_t at = 48; at < end; at += at < 70 || at > end - 100 ? 1 : 23) {
        blob served = blob_copy((blob){0});
        s.patch.data[at] ^= 4;
        vfile *file = open_patched(s.original, s.patch, &options, NULL);
        REQUIRE(!file || read_through(file, &served) == VFILE_ERR_CORRUPT, "byte %u passed",
                (unsigned)at);
        REQUIRE(is_expected(&s, served.data, served.size, 0), "byte %u was served", (unsigned)at);
        vfile_close(file);
        s.patch.data[at] ^= 4;
        blob_free(&served);
    }
    sample_free(&s);
}
END_TEST

START_TEST(verify_holds_a_well_formed_index_against_the_streams)
{
    sample s = indexed_sample(200 * KIB, 0);
    size_t trailer = trailer_offset(s.patch);
    size_t refusals = 0;
    for (size_t at = trailer + 7; at < s.patch.size; at++) {
        blob forged = blob_copy(s.patch);
        forged.data[at] ^= at % 4 == (trailer + 3) % 4 ? 0x80 : 1;
        reseal(&forged);
        vfile *file = open_patched(s.original, forged, NULL, NULL);
        if (file && vfile_verify(file, NULL) == VFILE_OK)
            check_reads(file, &s, at);
        else
            refusals++;
        vfile_close(file);
        blob_free(&forged);
    }
    /* The rest are harmless: the checksum itself, the unused word of each last record, and so on.
     */
    ck_assert_int_ge(refusals, (s.patch.size - trailer) * 8 / 10);
    sample_free(&s);
}
END_TEST

START_TEST(a_first_read_anywhere_fetches_little_of_the_patch)
{
    sample s = indexed_sample(12 * MIB, 0);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i];
    ck_assert_int_gt(s.patch.size, 200 * KIB);
    for (size_t i = 0; i <= 16; i++) {
        uint8_t bytes[1024];
        size_t offset = (s.expected.size - sizeof bytes) / 16 * i;
        probe patch = {.content = s.patch};
        vfile *inputs[] = {open_blob(s.original), open_probe(&patch, NULL, NULL)};
        vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
        ck_assert(vfile_read_at(file, bytes, sizeof bytes, offset) > 0 &&
                  is_expected(&s, bytes, sizeof bytes, offset));
        ck_assert_int_lt(patch.bytes, 64 * KIB);
        vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    }
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_absent_or_unknown_trailer_leaves_a_plain_patch, 0, 4);
    tcase_add_loop_test(tests, damage_in_an_indexed_stream_is_never_served, 0, 4);
    tcase_add_loop_test(tests, a_first_read_anywhere_fetches_little_of_the_patch, 0, BUDGETS);
    tcase_add_test(tests, an_original_that_differs_after_5000_bytes_is_caught);
    tcase_add_test(tests, a_damaged_trailer_is_refused_at_once);
    tcase_add_test(tests, verify_holds_a_well_formed_index_against_the_streams);
}
