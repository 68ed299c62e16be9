/* How few reads and how little decoding a PATR patch takes, given a budget. */
#include "stream/sparse.h"
#include "support/checks.h"

typedef struct builder {
    sample s;
    patr_parts parts;
    size_t position; /* in the original */
    uint64_t seed;
} builder;

static builder start_building(size_t original_size)
{
    builder b = {.parts.flags = 2, .seed = 1};
    blob_add_random(&b.s.original, original_size, &b.seed);
    return b;
}

/* Copies with one byte in `rarity` changed, inserts, and goes on from `next` in the original. */
static void add_triple(builder *b, size_t length, size_t rarity, size_t inserted, size_t next)
{
    uint8_t *diff = blob_grow(&b->parts.diff, length);
    uint8_t *out = blob_grow(&b->s.expected, length);
    for (size_t at = random_below(&b->seed, rarity); at < length;
         at += 1 + random_below(&b->seed, 2 * rarity))
        diff[at] = (uint8_t)random_below(&b->seed, 256);
    for (size_t i = 0; i < length; i++)
        out[i] = b->s.original.data[b->position + i] ^ diff[i];
    blob_add_random(&b->s.expected, inserted, &b->seed);
    blob_add(&b->parts.extra, b->s.expected.data + b->s.expected.size - inserted, inserted);
    patr_add_triple(&b->parts, (uint32_t)length, (uint32_t)inserted,
                    (int32_t)((int64_t)next - (int64_t)(b->position + length)));
    b->position = next;
}

static vfile *open_built(builder *b, probe *original, probe *patch, size_t cache_bytes)
{
    b->s.patch = patr_assemble(b->s.original, &b->parts);
    *original = (probe){.content = b->s.original};
    *patch = (probe){.content = b->s.patch};
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = cache_bytes;
    vfile *inputs[] = {open_probe(original, NULL, NULL), open_probe(patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    ck_assert_ptr_nonnull(file);
    vfile_close(inputs[0]), vfile_close(inputs[1]);
    original->calls = 0;
    return file;
}

static void check_read(vfile *file, const sample *s, size_t size, size_t offset)
{
    static uint8_t bytes[64 * KIB];
    size = smaller(size, s->expected.size - offset);
    REQUIRE(vfile_read_at(file, bytes, size, offset) == (int64_t)size &&
                is_expected(s, bytes, size, offset),
            "wrong bytes at %u", (unsigned)offset);
}

START_TEST(one_read_covers_both_sides_of_an_edit)
{
    static const struct {
        size_t inserted, deleted, read_size;
    } edits[] = {{100, 100, 64 * KIB}, {100, 0, 64 * KIB}, {100, 30, 4 * KIB}, {0, 100, 16 * KIB}};
    builder b = start_building(200 * KIB);
    add_triple(&b, 100 * KIB, 1000, edits[_i].inserted, 100 * KIB + edits[_i].deleted);
    add_triple(&b, 90 * KIB, 1000, 0, 0);
    probe original, patch;
    vfile *file = open_built(&b, &original, &patch, 8 * MIB);
    check_read(file, &b.s, edits[_i].read_size, 100 * KIB - edits[_i].read_size / 2);
    ck_assert_uint_eq(original.calls, 1);
    vfile_close(file);
    check_sample(&b.s, 1);
    sample_free(&b.s);
}
END_TEST

/* Runs of any length that mostly follow one another, as the edits of a new build do. */
START_TEST(edits_of_every_kind_agree_with_the_naive_model)
{
    builder b = start_building(600 * KIB);
    b.seed = (uint64_t)_i;
    while (b.position < 500 * KIB) {
        size_t length = random_size(&b.seed, 20 * KIB);
        size_t inserted = random_size(&b.seed, 6 * KIB);
        size_t skipped = random_below(&b.seed, 2) ? inserted : random_size(&b.seed, 6 * KIB);
        size_t repeated = random_below(&b.seed, 8) ? 0 : random_size(&b.seed, length);
        add_triple(&b, length, 300, inserted, b.position + length + skipped - repeated);
    }
    b.s.patch = patr_assemble(b.s.original, &b.parts);
    check_sample(&b.s, (uint64_t)_i);
    sample_free(&b.s);
}
END_TEST

START_TEST(scattered_short_runs_share_their_reads)
{
    enum {
        TRIPLES = 30000
    };
    builder b = start_building(4 * MIB);
    for (size_t i = 0; i < TRIPLES; i++)
        add_triple(&b, 8 + random_size(&b.seed, 60), 50, random_size(&b.seed, 20),
                   random_below(&b.seed, 4 * MIB - 100));
    probe original, patch;
    vfile *file = open_built(&b, &original, &patch, 8 * MIB);
    size_t step = _i ? 64 * KIB : 4 * KIB;
    for (size_t offset = 0; offset < b.s.expected.size; offset += step)
        check_read(file, &b.s, step, offset);
    ck_assert_uint_lt(original.calls, TRIPLES / 15);
    vfile_close(file);
    sample_free(&b.s);
}
END_TEST

/* One byte in fifteen, as between two builds of a program. The stream is four times the budget. */
START_TEST(a_dense_diff_stream_is_cached_without_its_zeros)
{
    builder b = start_building(8 * MIB);
    add_triple(&b, 8 * MIB, 15, 0, 0);
    probe original, patch;
    vfile *file = open_built(&b, &original, &patch, 2600 * KIB);
    check_read(file, &b.s, 4 * KIB, 8 * MIB - 4 * KIB);
    patch.bytes = 0;
    for (size_t i = 0; i < 300; i++)
        check_read(file, &b.s, 4 * KIB, random_below(&b.seed, 8 * MIB));
    ck_assert_uint_eq(patch.bytes, 0);
    vfile_close(file);
    sample_free(&b.s);
}
END_TEST

START_TEST(zero_suppression_gives_back_any_bytes)
{
    static const size_t rarities[] = {1, 3, 40, 3000, 100000};
    static uint8_t bytes[9000], decoded[sizeof bytes];
    uint64_t seed = 1;
    for (size_t size = 1; size <= sizeof bytes; size += size % 2048 < 20 ? 1 : 169) {
        for (size_t i = 0; i < size; i++)
            bytes[i] = random_below(&seed, rarities[_i]) ? 0 : (uint8_t)random_size(&seed, 255);
        blob coded = {0};
        size_t coded_size = vf_sparse_measure(bytes, size, SIZE_MAX);
        memset(blob_grow(&coded, coded_size + 1), 0xAA, coded_size + 1);
        vf_sparse_encode(coded.data, bytes, size);
        REQUIRE(coded.data[coded_size - 1] == 0 && coded.data[coded_size] == 0xAA, "wrong size");
        vf_sparse_decode(decoded, coded.data, size);
        REQUIRE(memcmp(decoded, bytes, size) == 0, "wrong bytes");

        size_t offset = random_below(&seed, size);
        vf_view view = vf_sparse_view(decoded, coded.data, size, offset);
        REQUIRE(offset - view.start < view.size && view.start + view.size <= size, "wrong view");
        REQUIRE(view.bytes ? memcmp(view.bytes, bytes + view.start, view.size) == 0
                           : vf_is_zero(bytes + view.start, view.size),
                "wrong bytes in the view");
        blob_free(&coded);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, one_read_covers_both_sides_of_an_edit, 0, 4);
    tcase_add_loop_test(tests, edits_of_every_kind_agree_with_the_naive_model, 0, 4);
    tcase_add_loop_test(tests, scattered_short_runs_share_their_reads, 0, 2);
    tcase_add_loop_test(tests, zero_suppression_gives_back_any_bytes, 0, 5);
    tcase_add_test(tests, a_dense_diff_stream_is_cached_without_its_zeros);
}
