/* Failing allocations, failing reads and damaged patches, at every place that there is. */
/* Needs: POSIX. Exhaustive. */
#include "support/checks.h"

#include <vfile/fs.h>

typedef struct rig {
    counter heap;
    probe original, patch;
} rig;

/* Tells whether the planned fault came about. */
static bool has_fired(const rig *r)
{
    return (r->heap.fail_at && r->heap.calls >= r->heap.fail_at) ||
           (r->original.fail_at && r->original.calls >= r->original.fail_at) ||
           (r->patch.fail_at && r->patch.calls >= r->patch.fail_at);
}

static rig plan_fault(int kind, size_t nth, blob original, blob patch)
{
    return (rig){{.fail_at = kind == 0 ? nth : 0},
                 {.content = original, .fail_at = kind == 1 ? nth : 0},
                 {.content = patch, .fail_at = kind == 2 ? nth : 0}};
}

static void check_cause(const rig *r, const vfile_error *error)
{
    REQUIRE(has_fired(r), "a failure without a fault: %s", error->message);
    check_error(error, r->heap.fail_at ? VFILE_ERR_NO_MEMORY : VFILE_ERR_IO, "");
}

static vfile *open_rigged(rig *r, size_t budget, vfile_error *error)
{
    vfile_options options = counted_options(&r->heap, budget);
    options.flags = budget ? VFILE_CHECK_READS : 0;
    vfile *original = open_probe(&r->original, &options, error);
    vfile *patch = original ? open_probe(&r->patch, &options, error) : NULL;
    vfile *file = patch ? vfile_open_patched(original, patch, &options, error) : NULL;
    vfile_close(original);
    vfile_close(patch);
    return file;
}

static void read_with_a_retry(rig *r, vfile *file, const sample *s, size_t size, size_t offset)
{
    static uint8_t bytes[30000];
    int64_t count = vfile_read_at(file, bytes, size, offset);
    if (count < 0) {
        check_cause(r, vfile_last_error(file));
        count = vfile_read_at(file, bytes, size, offset);
    }
    REQUIRE(count >= 0 && is_expected(s, bytes, (size_t)count, offset),
            "wrong bytes after a fault");
}

static void survive_every_fault(const sample *s, size_t budget)
{
    for (int kind = 0; kind < 3; kind++) {
        for (size_t nth = 1;; nth++) {
            vfile_error error;
            rig r = plan_fault(kind, nth, s->original, s->patch);
            vfile *file = open_rigged(&r, budget, &error);
            if (!file) {
                check_cause(&r, &error);
                file = open_rigged(&r, budget, &error);
            }
            REQUIRE(file, "the retry failed: %s", error.message);
            size_t size = s->expected.size;
            read_with_a_retry(&r, file, s, 10, size / 2);
            read_with_a_retry(&r, file, s, 10, size / 5);
            for (size_t offset = 0; offset < size; offset += 30000)
                read_with_a_retry(&r, file, s, 30000, offset);
            if (size < 10000 && !s->padded_size && vfile_verify(file, &error) != VFILE_OK) {
                check_cause(&r, &error);
                REQUIRE(vfile_verify(file, &error) == VFILE_OK, "%s", error.message);
            }
            vfile_close(file);
            REQUIRE(r.heap.live == 0, "a leak after fault %u of kind %d", (unsigned)nth, kind);
            if (!has_fired(&r))
                break;
        }
    }
}

START_TEST(every_format_survives_every_fault)
{
    sample s = sample_kinds[_i].make(1, 1500);
    survive_every_fault(&s, 0);
    survive_every_fault(&s, 8 * MIB);
    sample_free(&s);
}
END_TEST

/* Large enough for ISA-L, kept blocks, checkpoints and an index. */
START_TEST(seekable_streams_survive_every_fault)
{
    uint64_t seed = 1;
    sample s = {0};
    blob_add_prose(&s.original, 400 * KIB, &seed);
    s.expected = edit_randomly(s.original, 30, &seed);
    s.patch =
        make_patch(s.original, s.expected, VFILE_DIFF_PATR, _i % 2 ? VFILE_DIFF_NO_TRAILER : 0);
    survive_every_fault(&s, _i < 2 ? 8 * MIB : 700 * KIB);
    sample_free(&s);
}
END_TEST

START_TEST(diffing_survives_every_fault)
{
    uint64_t seed = 1;
    blob original = _i == VFILE_DIFF_ZPF ? rom_build(1, 100, true) : (blob){0};
    blob_add_prose(&original, _i == VFILE_DIFF_PATR ? 140 * KIB : 5000, &seed);
    blob result = blob_copy(original);
    for (size_t at = original.size - 3000; at < original.size; at += 100)
        result.data[at] = 0;
    if (_i == VFILE_DIFF_ZPF)
        rom_seal(&result);
    blob right = make_patch(original, result, _i, 0);
    for (int kind = 0; kind < 3; kind++) {
        for (size_t nth = 1;; nth++) {
            rig r = plan_fault(kind, nth, original, result);
            blob patch = {0};
            vfile_error error;
            vfile_sink sink = blob_sink(&patch);
            vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
            options.format = _i;
            options.allocator = counting_allocator(&r.heap);
            vfile *files[] = {open_probe(&r.original, NULL, NULL),
                              open_probe(&r.patch, NULL, NULL)};
            if (vfile_diff(files[0], files[1], &sink, &options, &error) == VFILE_OK)
                REQUIRE(patch.size == right.size && memcmp(patch.data, right.data, right.size) == 0,
                        "another patch");
            else
                check_cause(&r, &error);
            REQUIRE(r.heap.live == 0, "a leak");
            vfile_close(files[0]), vfile_close(files[1]);
            blob_free(&patch);
            if (!has_fired(&r))
                break;
        }
    }
    blob_free(&original), blob_free(&result), blob_free(&right);
}
END_TEST

static vfile_status ignore_name(void *context, const char *name, vfile_fs_kind kind)
{
    (void)context, (void)name, (void)kind;
    return VFILE_OK;
}

static vfile *open_through_search_path(rig *r, vfile_error *error)
{
    vfile_options options = counted_options(&r->heap, 8 * MIB);
    vfile_fs *fs = vfile_fs_create(&options, error);
    vfile *archives[] = {open_probe(&r->original, NULL, NULL), open_probe(&r->patch, NULL, NULL)};
    bool ok = fs && vfile_fs_add(fs, ".", error) == VFILE_OK &&
              vfile_fs_add_archive(fs, archives[0], error) == VFILE_OK &&
              vfile_fs_add_archive(fs, archives[1], error) == VFILE_OK &&
              vfile_fs_list(fs, "", 0, ignore_name, NULL, error) == VFILE_OK;
    vfile *file = ok ? vfile_fs_open(fs, "a", NULL, error) : NULL;
    vfile_close(archives[0]), vfile_close(archives[1]);
    vfile_fs_close(fs);
    return file;
}

START_TEST(the_search_path_never_mistakes_a_fault_for_no_patch)
{
    sample s = bps_sample(1, 1000);
    blob lab = lab_build(&(archived){"a", s.original, false}, 1, true);
    blob zip = zip_build(&(archived){"a.bps", s.patch, true}, 1, ZIP_64);
    enter_scratch_folder();
    blob_save(BYTES("b"), "b");
    for (size_t nth = 1;; nth++) {
        vfile_error error;
        rig r = plan_fault(_i, nth, lab, zip);
        vfile *file = open_through_search_path(&r, &error);
        if (file)
            read_with_a_retry(&r, file, &s, 1000, 0);
        else
            check_cause(&r, &error);
        vfile_close(file);
        REQUIRE(r.heap.live == 0, "a leak");
        if (!has_fired(&r))
            break;
    }
    blob_free(&lab), blob_free(&zip);
    sample_free(&s);
}
END_TEST

typedef struct comparison {
    const sample *sample;
    size_t position;
    bool is_right;
} comparison;

static vfile_status compare_piece(void *context, const void *data, size_t size)
{
    comparison *c = context;
    c->is_right &= is_expected(c->sample, data, size, c->position);
    c->position += size;
    return c->position < 2 * MIB ? VFILE_OK : VFILE_ERR_LIMIT; /* past here is only padding */
}

/* vfile_extract() is what patchr runs. */
static void check_damaged(const sample *s, unsigned traits, blob damaged)
{
    blob exact = blob_copy(damaged);
    comparison c = {s, 0, true};
    vfile *file = open_patched(s->original, exact, NULL, NULL);
    vfile_status status = vfile_extract(file, &(vfile_sink){compare_piece, &c}, NULL);
    bool is_accepted = status == VFILE_OK || (s->padded_size && c.position >= 2 * MIB);
    bool may_be_short = s->padded_size || (traits & HAS_NO_END && damaged.size < s->patch.size);
    if (is_accepted && traits & HAS_CHECKSUM)
        REQUIRE(c.is_right && (may_be_short || c.position == s->expected.size),
                "a wrong result was accepted");
    vfile_close(file);
    blob_free(&exact);
}

/* Frees the sample. */
static void damage_everywhere(sample *s, unsigned traits)
{
    for (size_t at = 0; at < s->patch.size; at++) {
        check_damaged(s, traits, (blob){s->patch.data, at, 0});
        static const uint8_t flips[] = {0x01, 0x10, 0xFF};
        for (size_t i = 0; i < COUNT(flips); i++) {
            s->patch.data[at] ^= flips[i];
            check_damaged(s, traits, s->patch);
            s->patch.data[at] ^= flips[i];
        }
    }
    sample_free(s);
}

START_TEST(every_truncation_and_every_flipped_byte_is_harmless)
{
    sample s = sample_kinds[_i].make(1, 300);
    damage_everywhere(&s, sample_kinds[_i].traits);
}
END_TEST

START_TEST(so_it_is_in_a_patr_with_a_trailer)
{
    sample s = sample_kinds[_i].make(1, 300);
    blob_free(&s.patch);
    s.patch = make_patch(s.original, s.expected, VFILE_DIFF_PATR, _i ? VFILE_DIFF_SMALL : 0);
    damage_everywhere(&s, HAS_CHECKSUM);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_format_survives_every_fault, 0, sample_kind_count);
    tcase_add_loop_test(tests, seekable_streams_survive_every_fault, 0, 4);
    tcase_add_loop_test(tests, diffing_survives_every_fault, VFILE_DIFF_PATR, VFILE_DIFF_VFP + 1);
    tcase_add_loop_test(tests, the_search_path_never_mistakes_a_fault_for_no_patch, 0, 3);
    tcase_add_loop_test(tests, every_truncation_and_every_flipped_byte_is_harmless, 0,
                        sample_kind_count);
    tcase_add_loop_test(tests, so_it_is_in_a_patr_with_a_trailer, 0, 2);
}
