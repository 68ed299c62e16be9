/* The BPS writer: the size of its patches, and keeping them within the reader's limits. */
#include "diff/bps/bps_limits.h"
#include "support/checks.h"

#define FRAME 16U /* the signature and the three CRCs */

/* Returns the patch's size. */
static size_t check_patch(blob original, blob result)
{
    blob patch = make_patch(original, result, VFILE_DIFF_BPS, 0);
    size_t size = patch.size;
    blob read = {0};
    vfile_error error;
    vfile *file = open_patched(original, patch, NULL, &error);
    REQUIRE(file, "%s", error.message);
    ck_assert_int_eq(read_through(file, &read), VFILE_OK);
    ck_assert(read.size == result.size && memcmp(read.data, result.data, read.size) == 0);
    vfile_close(file);
    blob_free(&patch), blob_free(&read);
    return size;
}

static void repeat_until(blob *b, size_t period, size_t size)
{
    for (uint8_t *at = blob_at(b, size - 1, 1) - (size - 1) + period; at < b->data + size; at++)
        *at = *(at - period);
}

START_TEST(a_pattern_costs_one_period)
{
    static const size_t periods[] = {1, 2, 3, 7, 32, 300, 5000};
    uint64_t seed = 1;
    size_t period = periods[_i / 2];
    size_t size = _i % 2 ? MIB + 1 : 40 * KIB; /* with every key, and with samples */
    blob result = {0};
    blob_add_random(&result, period, &seed);
    repeat_until(&result, period, size);
    size_t header = 1 + 3 + 1;
    size_t literals = (period <= 32 ? 1 : period <= 4128 ? 2 : 3) + period;
    size_t copy = (size < MIB ? 3 : 4) + 1;
    ck_assert_int_eq(check_patch(BYTES(""), result), FRAME + header + literals + copy);
    blob_free(&result);
}
END_TEST

START_TEST(an_expanded_rom_costs_its_new_bytes_once)
{
    uint64_t seed = 1;
    blob original = {0};
    blob bank = {0};
    blob_add_random(&original, 512 * KIB, &seed);
    blob_add_random(&bank, 16 * KIB, &seed);
    blob result = blob_copy(original);
    blob_add(&result, original.data, original.size);
    for (size_t i = 0; i < 32; i++)
        blob_add(&result, bank.data, bank.size);
    memset(blob_grow(&result, 512 * KIB), 0xFF, 512 * KIB);
    ck_assert_int_le(check_patch(original, result), bank.size + 55);
    blob_free(&original), blob_free(&bank), blob_free(&result);
}
END_TEST

/* Each piece of the new file begins like a thousand others in the old one. */
START_TEST(the_longest_of_many_matches_is_taken)
{
    enum {
        PIECES = 1000,
        PIECE = 24
    };
    uint64_t seed = 1;
    blob original = {0};
    blob result = {0};
    for (size_t i = 0; i < PIECES; i++) {
        blob_add_text(&original, "a common start of 20");
        blob_add_random(&original, PIECE - 20, &seed);
    }
    for (size_t i = 0; i < PIECES; i++)
        blob_add(&result, original.data + i * 377 % PIECES * PIECE, PIECE);
    ck_assert_int_le(check_patch(original, result), 30 + PIECES * 4);
    blob_free(&original), blob_free(&result);
}
END_TEST

/* Rows that each differ from the one before in two bytes. */
static blob build_table(size_t rows)
{
    uint64_t seed = 1;
    uint8_t row[256];
    blob table = {0};
    blob_add_random(&table, sizeof row, &seed);
    memcpy(row, table.data, sizeof row);
    for (size_t i = 0; i < rows; i++) {
        row[i % 2 ? 0 : 128] = (uint8_t)(i / 2);
        row[1 + random_below(&seed, 126) + i % 2 * 128] ^= 0x55;
        blob_add(&table, row, sizeof row);
    }
    return table;
}

START_TEST(deep_chains_that_the_reader_can_cut_stay_in_the_patch)
{
    blob table = build_table(3000);
    ck_assert_int_lt(check_patch(BYTES(""), table), 3000 * 12);
    blob_free(&table);
}
END_TEST

/* Each version is the one before with ten more bytes at its end, so it is one copy deeper. The last
 * is repeated for longer than the reader would store. */
START_TEST(a_chain_that_the_reader_would_refuse_is_cut)
{
    uint64_t seed = 1;
    blob version = {0};
    blob result = {0};
    blob_add_random(&version, 100, &seed);
    for (int i = 0; i < 34; i++) {
        blob_add(&result, version.data, version.size);
        blob_add_random(&result, 10, &seed);
        blob_add_random(&version, 10, &seed);
        memcpy(version.data + version.size - 10, result.data + result.size - 10, 10);
    }
    size_t start = result.size - version.size;
    blob_grow(&result, 33 * MIB);
    for (size_t at = start + version.size; at < result.size; at++)
        result.data[at] = result.data[at - version.size];
    size_t size = check_patch(BYTES(""), result);
    ck_assert_int_gt(size, 2 * version.size);
    ck_assert_int_lt(size, 3 * version.size);
    blob_free(&version), blob_free(&result);
}
END_TEST

START_TEST(the_shortest_copies_go_when_there_are_too_many_commands)
{
    vf_bps_copy items[] = {{2, 5, 0, VF_BPS_OLD},
                           {5, 45, 0, VF_BPS_OLD},
                           {50, 60, 0, VF_BPS_NEW},
                           {70, 99, 0, VF_BPS_OLD}};
    vf_array copies = {items, COUNT(items), COUNT(items)};
    vf_bps_limit_commands(&copies, 100, 8);
    ck_assert_int_eq(copies.count, 4);
    vf_bps_limit_commands(&copies, 100, 6);
    ck_assert(copies.count == 2 && items[0].start == 5 && items[1].start == 70);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_pattern_costs_one_period, 0, 14);
    tcase_add_test(tests, an_expanded_rom_costs_its_new_bytes_once);
    tcase_add_test(tests, the_longest_of_many_matches_is_taken);
    tcase_add_test(tests, deep_chains_that_the_reader_can_cut_stay_in_the_patch);
    tcase_add_test(tests, a_chain_that_the_reader_would_refuse_is_cut);
    tcase_add_test(tests, the_shortest_copies_go_when_there_are_too_many_commands);
}
