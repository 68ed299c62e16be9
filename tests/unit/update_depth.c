/* Reads through as many updates as the limit allows, counted where they reach the install. */
#include "support/checks.h"
#include "support/sample_update.h"

#define DEPTH 128
#define READ_SIZE 4096

typedef blob edit(blob old, size_t version, uint64_t *seed);

/* Reads keep cutting edited words, as they start at another offset in each version. */
static blob add_to_fields(blob old, size_t version, uint64_t *seed)
{
    blob next = blob_copy(old);
    uint32_t amount = (uint32_t)random_next(seed);
    for (size_t at = version * 3 % 8; at + 4 <= next.size; at += 8)
        blob_set_le(&next, at, blob_le32(next, at) + amount, 4);
    return next;
}

static blob insert_and_delete(blob old, size_t version, uint64_t *seed)
{
    blob next = {0};
    for (size_t at = 0, count; at < old.size; at += count) {
        size_t change = 1 + random_below(seed, 8);
        count = smaller(at ? 2 * KIB : 1 + version * 331 % (2 * KIB), old.size - at);
        bool inserts = random_below(seed, 2) || count <= change;
        blob_add(&next, old.data + at, inserts ? count : count - change);
        blob_add_random(&next, inserts ? change : 0, seed);
    }
    return next;
}

static const struct {
    edit *change;
    size_t size;
} kinds[] = {{add_to_fields, 40 * KIB}, {insert_and_delete, 120 * KIB}};

static blob archive_of(blob content)
{
    return lab_build(&(archived){"file", content, false}, 1, false);
}

static void add(vfile_fs *fs, vfile *layer)
{
    vfile_error error;
    REQUIRE(vfile_fs_add_archive(fs, layer, &error) == VFILE_OK, "%s", error.message);
    vfile_close(layer);
}

static void check_cost(blob install, const blob *updates, blob newest, size_t budget,
                       bool is_damaged)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budget;
    probe bottom = {.content = install};
    vfile_fs *fs = vfile_fs_create(&options, NULL);
    add(fs, open_probe(&bottom, NULL, NULL));
    for (size_t i = 0; i < DEPTH; i++)
        add(fs, open_blob(updates[i]));
    vfile *file = vfile_fs_open(fs, "file", NULL, NULL);
    /* The first read also has stretches to check, and a short one is tried with more first. */
    static const size_t sizes[] = {READ_SIZE, READ_SIZE, 100};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        uint8_t bytes[READ_SIZE];
        size_t offset = 10001 * (i + 1);
        bottom.calls = bottom.bytes = 0;
        int64_t count = vfile_read_at(file, bytes, sizes[i], offset);
        ck_assert_int_eq(count, is_damaged ? VFILE_ERR_WRONG_ORIGINAL : (int64_t)sizes[i]);
        ck_assert(is_damaged || memcmp(bytes, newest.data + offset, sizes[i]) == 0);
        size_t checked = i == 0 || is_damaged ? install.size : 0;
        ck_assert_uint_le(bottom.bytes, checked + 4 * READ_SIZE);
        /* With little cache, a stretch may be summed 128 bytes at a time. */
        ck_assert_uint_le(bottom.calls, (budget >= MIB ? 4 : checked / 128) + 4 * DEPTH);
    }
    vfile_error error;
    vfile *one_more = open_blob(updates[DEPTH]);
    vfile_fs_add_archive(fs, one_more, &error);
    check_error(&error, VFILE_ERR_LIMIT, "more than 128 updates");
    vfile_close(one_more), vfile_close(file), vfile_fs_close(fs);
}

START_TEST(a_read_costs_in_proportion_to_the_depth)
{
    uint64_t seed = 1;
    blob updates[DEPTH + 1];
    blob version = {0};
    blob newest = {0};
    blob_add_random(&version, kinds[_i].size, &seed);
    blob install = archive_of(version);
    for (size_t i = 0; i <= DEPTH; i++) {
        blob_free(&newest);
        newest = version;
        version = kinds[_i].change(newest, i, &seed);
        blob sides[] = {archive_of(newest), archive_of(version)};
        updates[i] = update_of_archives(sides[0], sides[1]);
        ck_assert_uint_lt(updates[i].size, version.size / 8); /* so it does draw on the old one */
        blob_free(&sides[0]), blob_free(&sides[1]);
    }
    for (size_t round = 0; round < 2; round++, install.data[30000] ^= 1)
        for (size_t i = 0; i < BUDGETS; i++)
            check_cost(install, updates, newest, budgets[i], round == 1);
    for (size_t i = 0; i <= DEPTH; i++)
        blob_free(&updates[i]);
    blob_free(&install), blob_free(&version), blob_free(&newest);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_read_costs_in_proportion_to_the_depth, 0, COUNT(kinds));
}
