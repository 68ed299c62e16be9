/* VFP 2 inside DEFLATE: what a read costs, alone and in a stack, and a wrong original. */
#include "format/vfp/vfp_layout.h"
#include "support/checks.h"
#include "support/sample_tokens.h"
#include "support/sample_update.h"

#define DEPTH 12
#define READ_SIZE (4 * KIB)

static bool has_tokens(blob patch)
{
    return patch.data[VFP_AT_FEATURES] & VFP_HAS_TOKENS;
}

static void check_read(vfile *file, blob expected, size_t offset)
{
    static uint8_t bytes[READ_SIZE];
    REQUIRE(vfile_read_at(file, bytes, sizeof bytes, offset) == sizeof bytes, "%s",
            vfile_last_error(file)->message);
    REQUIRE(memcmp(bytes, expected.data + offset, sizeof bytes) == 0, "wrong at %zu", offset);
}

static void check_whole(vfile *file, blob expected)
{
    blob out = {0};
    ck_assert_int_eq(read_through(file, &out), VFILE_OK);
    ck_assert(out.size == expected.size && memcmp(out.data, expected.data, out.size) == 0);
    blob_free(&out);
}

START_TEST(the_shared_samples_have_tokens)
{
    for (uint64_t seed = 0; seed < 8; seed++) {
        sample s = tokens_sample(seed, 3000);
        ck_assert(has_tokens(s.patch));
        sample_free(&s);
    }
}
END_TEST

START_TEST(a_first_read_takes_little_of_either_input)
{
    sample s = tokens_sample(2, MIB);
    ck_assert_uint_lt(s.patch.size, s.expected.size / 33);
    for (size_t offset = 0; offset + READ_SIZE < s.expected.size; offset += 50001) {
        counter heap = {0};
        vfile_options options = counted_options(&heap, 0);
        probe probes[] = {{.content = s.original}, {.content = s.patch}};
        vfile *inputs[] = {open_probe(&probes[0], NULL, NULL), open_probe(&probes[1], NULL, NULL)};
        vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
        check_read(file, s.expected, offset);
        REQUIRE(probes[0].bytes < 400 * KIB, "%zu bytes at %zu", probes[0].bytes, offset);
        REQUIRE(heap.peak < MIB, "%zu bytes of heap", heap.peak);
        vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    }
    sample_free(&s);
}
END_TEST

/* Each version has more text at its start, which moves every cut after it. With `has_pauses`, every
 * third leaves the stream alone, and so its patch has no tokens. */
static void make_versions(blob versions[DEPTH + 1], bool has_pauses)
{
    uint64_t seed = 1;
    blob text = {0};
    blob_add_prose(&text, 600 * KIB, &seed);
    for (size_t i = 0, start = 100 * KIB; i <= DEPTH; i++) {
        start -= has_pauses && i % 3 == 2 ? 0 : 5000;
        versions[i] = (blob){0};
        blob_add_le(&versions[i], i, 4);
        blob_add_deflated(&versions[i], (blob){text.data + start, text.size - start, 0}, 15 + 16);
    }
    blob_free(&text);
}

/* What a read near the end takes from the original. */
static size_t cost_through_patches(const blob *versions, const blob *patches, size_t depth,
                                   const vfile_options *options)
{
    probe original = {.content = versions[0]};
    vfile *file = open_probe(&original, NULL, NULL);
    for (size_t i = 0; i < depth; i++) {
        vfile *inputs[] = {file, open_blob(patches[i])};
        file = vfile_open_patched(inputs[0], inputs[1], options, NULL);
        vfile_close(inputs[0]), vfile_close(inputs[1]);
    }
    check_read(file, versions[depth], versions[depth].size - 3 * READ_SIZE);
    size_t cost = original.bytes;
    check_whole(file, versions[depth]);
    vfile_close(file);
    return cost;
}

/* Rounding out at each level would take a further piece of the original for each. */
START_TEST(a_deep_stack_takes_no_more_of_the_original_than_one_patch)
{
    blob versions[DEPTH + 1];
    blob patches[DEPTH];
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = _i == 0 ? 0 : options.cache_bytes;
    options.flags = _i == 2 ? VFILE_CHECK_READS | VFILE_USE_THREADS : 0;
    make_versions(versions, _i == 1);
    for (size_t i = 0; i < DEPTH; i++) {
        patches[i] = make_vfp2(versions[i], versions[i + 1]);
        ck_assert(has_tokens(patches[i]) == (_i != 1 || i % 3 != 1));
    }
    size_t one = cost_through_patches(versions, patches, 1, &options);
    ck_assert_uint_le(cost_through_patches(versions, patches, DEPTH, &options), 2 * one);
    for (size_t i = 0; i < DEPTH; i++)
        blob_free(&versions[i]), blob_free(&patches[i]);
    blob_free(&versions[DEPTH]);
}
END_TEST

/* Every third patch is of version 1, and the stream changes in all the others. */
START_TEST(a_stack_at_the_limit_costs_no_more_than_in_proportion_to_its_depth)
{
    enum {
        LIMIT = 128,
        STEP = 100
    };
    static blob versions[LIMIT + 1], patches[LIMIT];
    uint64_t seed = 1;
    blob text = {0};
    blob_add_prose(&text, 80 * KIB, &seed);
    for (size_t i = 0, start = (size_t)(LIMIT + 1) * STEP; i <= LIMIT; i++) {
        start -= i % 3 == 2 ? 0 : STEP;
        blob_add_le(&versions[i], i, 4);
        blob_add_deflated(&versions[i], (blob){text.data + start, text.size - start, 0}, 15 + 16);
        if (i)
            patches[i - 1] = make_vfp2(versions[i - 1], versions[i]);
    }
    ck_assert(has_tokens(patches[LIMIT - 2]) && !has_tokens(patches[LIMIT - 1]));
    for (unsigned variant = 0; variant < 4; variant++) {
        vfile_options options = VFILE_OPTIONS_INIT;
        options.cache_bytes = variant & 1 ? 0 : options.cache_bytes;
        options.flags = variant & 2 ? VFILE_CHECK_READS : 0;
        ck_assert_uint_le(cost_through_patches(versions, patches, LIMIT, &options),
                          (size_t)2 * LIMIT * versions[0].size);
    }
    for (size_t i = 0; i < LIMIT; i++)
        blob_free(&versions[i]), blob_free(&patches[i]);
    blob_free(&versions[LIMIT]), blob_free(&text);
}
END_TEST

/* Every other patch only moves the stream, and checks the bytes, so each of the rest converts. */
START_TEST(a_stack_that_converts_at_every_level_asks_for_no_piece_again)
{
    blob versions[2 * DEPTH + 1] = {{0}};
    blob patches[2 * DEPTH];
    uint64_t seed = 1;
    blob text = {0};
    blob_add_prose(&text, 400 * KIB, &seed);
    for (size_t i = 0; i < COUNT(versions); i++) {
        size_t start = (DEPTH - i / 2) * 100;
        blob_add_le(&versions[i], i, 4);
        blob_add_deflated(&versions[i], (blob){text.data + start, text.size - start, 0}, 15 + 16);
        if (i)
            patches[i - 1] = make_vfp2(versions[i - 1], versions[i]);
    }
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.flags = VFILE_CHECK_READS;
    for (size_t depth = DEPTH; depth <= COUNT(patches); depth += DEPTH)
        ck_assert_uint_le(cost_through_patches(versions, patches, depth, &options),
                          10 * versions[0].size);
    for (size_t i = 0; i < COUNT(patches); i++)
        blob_free(&versions[i]), blob_free(&patches[i]);
    blob_free(&versions[COUNT(patches)]), blob_free(&text);
}
END_TEST

/* The upper patch is for a file of the same size, in which one byte outside the stream differs. */
START_TEST(a_checked_patch_does_not_trust_a_stranger_beneath_it)
{
    sample s = tokens_sample(1, 30 * KIB);
    blob other = blob_copy(s.expected);
    other.data[30] ^= 1;
    blob patch = make_vfp2(other, s.original);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_CHECK_READS;
    vfile *inputs[] = {open_patched(s.original, s.patch, &options, NULL), open_blob(patch)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    blob out = {0};
    ck_assert(has_tokens(patch));
    ck_assert_int_eq(read_through(file, &out), VFILE_ERR_WRONG_ORIGINAL);
    vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    blob_free(&out), blob_free(&other), blob_free(&patch), sample_free(&s);
}
END_TEST

/* Unchecked, the damage may pass, but must do no harm. */
START_TEST(a_wrong_original_never_gives_a_wrong_byte_to_a_checked_read)
{
    sample s = tokens_sample((uint64_t)_i, 20 * KIB);
    vfile_options options = VFILE_OPTIONS_INIT;
    size_t noticed = 0;
    for (size_t at = 0; at < s.original.size; at += 251) {
        s.original.data[at] ^= (uint8_t)(1 << at % 8);
        for (options.flags = 0; options.flags <= VFILE_CHECK_READS;
             options.flags += VFILE_CHECK_READS) {
            blob out = {0};
            vfile *file = open_patched(s.original, s.patch, &options, NULL);
            vfile_status status = read_through(file, &out);
            REQUIRE(status == VFILE_ERR_WRONG_ORIGINAL || (!options.flags && status == VFILE_OK),
                    "status %d at %zu", status, at);
            REQUIRE(!options.flags || !out.size || is_expected(&s, out.data, out.size, 0),
                    "wrong bytes");
            noticed += !options.flags && status != VFILE_OK;
            vfile_close(file), blob_free(&out);
        }
        s.original.data[at] ^= (uint8_t)(1 << at % 8);
    }
    ck_assert_uint_gt(noticed, 0);
    sample_free(&s);
}
END_TEST

static vfile_fs *open_version(vfile *archive)
{
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    ck_assert_int_eq(vfile_fs_add_archive(fs, archive, NULL), VFILE_OK);
    vfile_close(archive);
    return fs;
}

static blob make_update(blob old_archive, blob new_archive)
{
    blob update = {0};
    vfile_sink sink = blob_sink(&update);
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = VFILE_DIFF_VFP2;
    options.level = 1;
    vfile_fs *sides[] = {open_version(open_blob(old_archive)),
                         open_version(open_blob(new_archive))};
    ck_assert_int_eq(vfile_diff_folders(sides[0], sides[1], &sink, &options, NULL), VFILE_OK);
    vfile_fs_close(sides[0]), vfile_fs_close(sides[1]);
    return update;
}

/* The original is read in whole stretches here, so count how often the pieces are converted: each
 * handle that converts a piece of an original allocates room to keep it. */
START_TEST(stacked_updates_convert_only_at_the_top_and_the_bottom)
{
    blob versions[DEPTH + 1];
    blob archives[DEPTH + 1];
    blob updates[DEPTH];
    counter heap = {0};
    vfile_options options = counted_options(&heap, 8 * MIB);
    make_versions(versions, true);
    for (size_t i = 0; i <= DEPTH; i++)
        archives[i] = lab_build(
            (archived[]){{"a.txt", BYTES("kept"), false}, {"data.gz", versions[i], false}}, 2,
            false);
    vfile_fs *fs = vfile_fs_create(&options, NULL);
    for (size_t i = 0; i <= DEPTH; i++) {
        if (i)
            updates[i - 1] = make_update(archives[i - 1], archives[i]);
        vfile *layer = open_blob(i ? updates[i - 1] : archives[0]);
        ck_assert_int_eq(vfile_fs_add_archive(fs, layer, NULL), VFILE_OK);
        vfile_close(layer);
    }
    vfile *file = vfile_fs_open(fs, "data.gz", NULL, NULL);
    check_read(file, versions[DEPTH], 2 * READ_SIZE); /* which opens a reader for each update */
    size_t before = heap.calls;
    check_read(file, versions[DEPTH], versions[DEPTH].size - 3 * READ_SIZE);
    ck_assert_uint_lt(heap.calls - before, DEPTH);
    check_whole(file, versions[DEPTH]);
    vfile_close(file);
    vfile_fs_close(fs);
    for (size_t i = 0; i <= DEPTH; i++) {
        blob_free(&versions[i]), blob_free(&archives[i]);
        if (i)
            blob_free(&updates[i - 1]);
    }
}
END_TEST

static vfile_status note_progress(void *context, double fraction)
{
    double *reached = context;
    REQUIRE(fraction >= *reached, "the progress fell from %f to %f", *reached, fraction);
    *reached = fraction;
    return VFILE_OK;
}

START_TEST(making_survives_any_allocation_failing)
{
    sample s = tokens_sample(1, 3000);
    vfile *inputs[] = {open_blob(s.original), open_blob(s.expected)};
    vfile_status status = VFILE_ERR_NO_MEMORY;
    for (size_t fail_at = 1; status != VFILE_OK; fail_at++) {
        counter heap = {.fail_at = fail_at};
        double reached = 0;
        blob patch = {0};
        vfile_sink sink = blob_sink(&patch);
        vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
        options.format = VFILE_DIFF_VFP2;
        options.threads = options.level = 1;
        options.allocator = counting_allocator(&heap);
        options.progress = note_progress;
        options.progress_context = &reached;
        status = vfile_diff(inputs[0], inputs[1], &sink, &options, NULL);
        REQUIRE(heap.live == 0, "a leak when allocation %zu fails", fail_at);
        REQUIRE(status == VFILE_ERR_NO_MEMORY || (status == VFILE_OK && reached == 1), "%d",
                status);
        if (status == VFILE_OK)
            check_applies(s.original, patch, s.expected);
        if (heap.calls >= fail_at) /* it may have done without that block */
            status = VFILE_ERR_NO_MEMORY;
        blob_free(&patch);
    }
    vfile_close(inputs[0]), vfile_close(inputs[1]);
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    if (!VFILE_WITH_TOKENS)
        skip_all("this build does not look inside DEFLATE");
    tcase_add_test(tests, the_shared_samples_have_tokens);
    tcase_add_test(tests, a_first_read_takes_little_of_either_input);
    tcase_add_test(tests, a_stack_at_the_limit_costs_no_more_than_in_proportion_to_its_depth);
    tcase_add_loop_test(tests, a_deep_stack_takes_no_more_of_the_original_than_one_patch, 0, 3);
    tcase_add_test(tests, a_stack_that_converts_at_every_level_asks_for_no_piece_again);
    tcase_add_test(tests, a_checked_patch_does_not_trust_a_stranger_beneath_it);
    tcase_add_loop_test(tests, a_wrong_original_never_gives_a_wrong_byte_to_a_checked_read, 0, 2);
    tcase_add_test(tests, stacked_updates_convert_only_at_the_top_and_the_bottom);
    tcase_add_test(tests, making_survives_any_allocation_failing);
}
