/* VCDIFF that xdelta3 cannot be made to write, and what the engine reads and holds for it.
 * tests/cli/test_vcdiff.py has xdelta3's own patches. */
#include "core/build_options.h"
#include "core/print.h"
#include "digest/blake3.h"
#include "support/checks.h"
#include "support/sample_vcdiff.h"

#include <stdlib.h>
#include <vfile/fs.h>

#define GIB ((uint64_t)1 << 30)
#define HEADER "\xD6\xC3\xC4\0\0"
#define BEST (VFILE_WITH_LZMA ? XD_LZMA : XD_DJW)

static vfile *open_over(vfile *original, blob patch, const vfile_options *options)
{
    vfile_error error;
    vfile *patch_file = open_blob(patch);
    vfile *file = vfile_open_patched(original, patch_file, options, &error);
    REQUIRE(file, "%s", error.message);
    vfile_close(original), vfile_close(patch_file);
    return file;
}

static void check_text(vfile *file, uint64_t offset, const char *text)
{
    char found[100] = "";
    int64_t count = vfile_read_at(file, found, strlen(text), offset);
    REQUIRE(count >= 0, "%s", vfile_last_error(file)->message);
    REQUIRE(strcmp(found, text) == 0, "expected '%s', found '%s'", text, found);
}

START_TEST(the_example_of_the_rfc)
{
    /* COPY 4 from 0; ADD "wxyz" and COPY 4 from 4; COPY 12 from 24; RUN 4 of "z". */
    check_applies(BYTES("abcdefghijklmnop"),
                  BYTES(HEADER "\1\x10\0\x12\x1C\0\5\5\3"
                               "wxyzz\x14\xAC\x1C\0\4\0\4\x18"),
                  BYTES("abcdwxyzefghefghefghefghzzzz"));
    check_applies(BYTES("unused"), BYTES(HEADER), BYTES(""));
}
END_TEST

START_TEST(what_is_not_read_is_refused_by_name)
{
    const struct {
        blob patch;
        const char *words;
    } cases[] = {
        {BYTES("%XDZ004%\0\0\0\0"), "xdelta 1"},
        {BYTES("%XDELTA%\0\0\0\0"), "xdelta 1"},
        {BYTES("\xD6\xC3\xC4S\0"), "open-vcdiff"},
        {BYTES("\xD6\xC3\xC4\1\0"), "version"},
        {BYTES("\xD6\xC3\xC4\0\1\x10"), "FGK"},
        {BYTES("\xD6\xC3\xC4\0\1\7"), "compressor 7"},
        {BYTES("\xD6\xC3\xC4\0\2\3\4\3x"), "custom code table"},
        {BYTES("\xD6\xC3\xC4\0\x08"), "indicator"},
#if !VFILE_WITH_LZMA
        {BYTES("\xD6\xC3\xC4\0\1\2"), "liblzma"},
#endif
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        check_refused(BYTES("a"), cases[i].patch, VFILE_ERR_UNSUPPORTED, cases[i].words);
}
END_TEST

START_TEST(each_kind_of_damage_is_named)
{
    const struct {
        blob patch;
        const char *words;
    } cases[] = {
        {BYTES("\xD6\xC3\xC4\0\4\2a/"), "no windows"},
        {BYTES(HEADER "\0\7\1\0\1\1\0x"), "truncated"},
        {BYTES(HEADER "\3\1\0\7\1\0\1\1\0x\2"), "unknown indicator"},
        {BYTES(HEADER "\0\7\1\1\1\1\0x\2"), "unknown kind of compression"},
        {BYTES(HEADER "\0\7\1\0\1\0\0x\2"), "do not add up"},
        {BYTES(HEADER "\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x7F"), "too large"},
        {BYTES(HEADER "\0\7\2\0\1\1\0x\2"), "fewer bytes"},
        {BYTES(HEADER "\0\7\1\0\1\1\0x\3"), "more bytes"},
        {BYTES(HEADER "\0\7\2\0\1\1\0x\3"), "out of data"},
        {BYTES(HEADER "\0\7\1\0\1\1\0x\1"), "without a size"},
        {BYTES(HEADER "\0\x08\1\0\2\1\0xy\2"), "unused data"},
        {BYTES(HEADER "\0\x08\1\0\1\1\1x\2\0"), "unused addresses"},
        {BYTES(HEADER "\0\6\4\0\0\1\0\x14"), "out of addresses"},
        {BYTES(HEADER "\0\7\4\0\0\1\1\x14\0"), "not yet written"},
        {BYTES(HEADER "\1\3\0\7\4\0\0\1\1\x14\0"), "past the end of its segment"},
        {BYTES(HEADER "\2\4\0\7\4\0\0\1\1\x14\0"), "segment that is not yet written"},
        {BYTES(HEADER "\4\x0B\1\0\1\1\0\0\0\0\1x\2"), "expected 00000001, found 00790079"},
        {BYTES("\xD6\xC3\xC4\0\1\1\0\x08\x40\1\2\1\0\x40x\2"), "cannot decode to its stated size"},
        {BYTES("\xD6\xC3\xC4\0\1\1\0\x08\1\1\2\1\0\1x\2"), "damaged DJW"},
#if VFILE_WITH_LZMA
        {BYTES("\xD6\xC3\xC4\0\1\2\0\x13\1\1\x0D\1\0\1no xz stream\2"), "LZMA data"},
#endif
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        check_refused(BYTES("abcd"), cases[i].patch, VFILE_ERR_CORRUPT, cases[i].words);
}
END_TEST

START_TEST(only_the_bytes_that_are_copied_need_to_exist)
{
    xd_writer w;
    xd_start(&w, XD_NONE, "new//Game (USA).iso/");
    xd_begin_window(&w, XD_IN_ORIGINAL, 2, 1000);
    xd_copy(&w, 0, 4);
    xd_end_window(&w, (const uint8_t *)"cdef");
    blob patch = xd_finish(&w);
    check_applies(BYTES("abcdef"), patch, BYTES("cdef"));

    vfile_error error;
    ck_assert(!open_patched(BYTES("abcde"), patch, NULL, &error));
    check_error(&error, VFILE_ERR_WRONG_ORIGINAL, "at least 6 bytes, found 5");
    check_refused(BYTES("abcdeF"), patch, VFILE_ERR_WRONG_ORIGINAL, "another Game (USA).iso");

    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_ANY_ORIGINAL | VFILE_CHECK_READS;
    vfile *forced = open_over(open_blob(BYTES("abcD")), patch, &options);
    check_reads(forced, &(sample){.expected = BYTES("cD\0\0")}, 1);
    ck_assert_int_eq(vfile_verify(forced, NULL), VFILE_OK);
    vfile_close(forced);
    blob_free(&patch);
}
END_TEST

/* Windows of `size` bytes that each replace `edits` stretches of the original. */
static sample edited_windows(size_t count, size_t size, size_t edits, unsigned compressor)
{
    sample s = {0};
    xd_writer w;
    xd_start(&w, compressor, compressor == XD_LZMA_BLOCKS ? XD_HDIFFZ_NOTE : NULL);
    blob_add_random(&s.original, count * size, &w.seed);
    s.expected = blob_copy(s.original);
    for (size_t start = 0; start < count * size; start += size) {
        xd_begin_window(&w, XD_IN_ORIGINAL, start, size);
        for (size_t at = 0; at < size; at += size / edits) {
            blob_set_le(&s.expected, start + at, random_next(&w.seed), 8);
            xd_add(&w, s.expected.data + start + at, 8);
            xd_copy(&w, at + 8, size / edits - 8);
        }
        xd_end_window(&w, s.expected.data + start);
    }
    s.patch = xd_finish(&w);
    return s;
}

START_TEST(a_checked_read_never_gives_a_wrong_byte)
{
    size_t size = 16 * KIB;
    sample s = edited_windows(4, size, _i ? 512 : 4, BEST);
    s.original.data[2 * size + 9000] ^= 1;
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_CHECK_READS;
    options.cache_bytes = 0;
    probe original = {.content = s.original};
    vfile *file = open_over(open_probe(&original, NULL, NULL), s.patch, &options);
    ck_assert_uint_eq(original.calls, 0);
    ck_assert_uint_eq(vfile_coverage(file), VFILE_COVERS_RESULT);
    uint8_t bytes[100];
    for (size_t i = 0; i < 8; i++) {
        size_t before = original.bytes;
        size_t offset = i % 4 * size;
        int64_t count = vfile_read_at(file, bytes, sizeof bytes, offset);
        if (i % 4 == 2) {
            ck_assert_int_eq(count, VFILE_ERR_WRONG_ORIGINAL);
        } else {
            ck_assert(count == sizeof bytes && is_expected(&s, bytes, sizeof bytes, offset));
            ck_assert(_i || i < 4 || original.bytes - before <= sizeof bytes);
        }
    }
    vfile_close(file);
    sample_free(&s);
}
END_TEST

START_TEST(a_sparse_patch_is_read_without_building_a_window)
{
    sample s = edited_windows(4, MIB, 256, BEST);
    counter heap = {0};
    vfile_options options = counted_options(&heap, 0);
    probe original = {.content = s.original};
    probe patch = {.content = s.patch};
    vfile *inputs[] = {open_probe(&original, NULL, NULL), open_probe(&patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    ck_assert_uint_le(patch.bytes, s.patch.size / 5);
    uint8_t bytes[1000];
    ck_assert_int_eq(vfile_read_at(file, bytes, sizeof bytes, 3 * MIB + 500), sizeof bytes);
    ck_assert_uint_eq(original.bytes, sizeof bytes);
    check_reads(file, &s, 1);
    ck_assert_uint_le(heap.peak, 160 * KIB);
    vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    sample_free(&s);
}
END_TEST

#if VFILE_WITH_LZMA
/* The budget holds all the decoded sections, but few of the windows that they make. */
START_TEST(going_back_does_not_decode_again_what_the_budget_can_keep)
{
    size_t size = 64 * KIB;
    sample s = edited_windows(32, size, 1024, XD_LZMA);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = MIB;
    probe patch = {.content = s.patch};
    vfile *inputs[] = {open_blob(s.original), open_probe(&patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    for (size_t i = 32; i--;) {
        uint8_t bytes[4000];
        ck_assert_int_eq(vfile_read_at(file, bytes, sizeof bytes, i * size), sizeof bytes);
        ck_assert(is_expected(&s, bytes, sizeof bytes, i * size));
    }
    ck_assert_uint_le(patch.bytes, s.patch.size + s.patch.size / 4);
    vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    sample_free(&s);
}
END_TEST

START_TEST(a_window_from_hdiffz_needs_none_before_it)
{
    size_t size = 64 * KIB;
    sample s = edited_windows(32, size, 1024, XD_LZMA_BLOCKS);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    probe patch = {.content = s.patch};
    vfile *inputs[] = {open_blob(s.original), open_probe(&patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    for (size_t i = 32; i--;) {
        uint8_t bytes[4000];
        ck_assert_int_eq(vfile_read_at(file, bytes, sizeof bytes, i * size), sizeof bytes);
        ck_assert(is_expected(&s, bytes, sizeof bytes, i * size));
    }
    ck_assert_uint_le(patch.bytes, s.patch.size + s.patch.size / 4);
    vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    sample_free(&s);
}
END_TEST

START_TEST(threads_change_neither_bytes_nor_errors_nor_the_budget)
{
    bool is_damaged = _i % 2;
    sample s = edited_windows(5, 64 * KIB, 2048, _i < 2 ? XD_LZMA : XD_LZMA_BLOCKS);
    if (is_damaged)
        memset(s.patch.data + s.patch.size * 7 / 10, 0x55, 3000);
    blob results[2] = {0};
    vfile_error errors[2] = {0};
    counter heaps[2] = {0};
    for (size_t i = 0; i < 2; i++) {
        vfile_options options = counted_options(&heaps[i], i * 100 * KIB);
        options.flags = VFILE_USE_THREADS;
        vfile *file = open_over(open_blob(s.original), s.patch, &options);
        vfile_sink sink = blob_sink(&results[i]);
        ck_assert((vfile_extract(file, &sink, &errors[i]) == VFILE_OK) == !is_damaged);
        ck_assert(results[i].size && is_expected(&s, results[i].data, results[i].size, 0));
        vfile_close(file);
        blob_free(&results[i]);
    }
    ck_assert_str_eq(errors[0].message, errors[1].message);
    ck_assert(heaps[1].live == 0 && heaps[1].peak <= heaps[0].peak + 100 * KIB);
    sample_free(&s);
}
END_TEST
#endif

/* Each byte is a letter that tells in which GiB it lies. */
static int64_t read_letters(void *context, void *buffer, size_t size, uint64_t offset)
{
    (void)context;
    for (size_t i = 0; i < size; i++)
        ((char *)buffer)[i] = (char)('a' + (offset + i) / GIB);
    return (int64_t)size;
}

START_TEST(originals_segments_and_results_may_exceed_4_gib)
{
    xd_writer w;
    xd_start(&w, BEST, NULL);
    for (uint64_t start = 0; start < 5 * GIB; start += 16 * MIB) {
        xd_begin_window(&w, XD_IN_ORIGINAL, 0, 6 * GIB);
        xd_add(&w, "<>", 2);
        xd_copy(&w, GIB + start + 2, 16 * MIB - 2);
        xd_end_window(&w, NULL);
    }
    xd_begin_window(&w, XD_IN_RESULT, 4 * GIB - 2, 100);
    xd_copy(&w, 0, 6);
    xd_end_window(&w, NULL);
    blob patch = xd_finish(&w);
    counter heap = {0};
    vfile_options options = counted_options(&heap, 8 * MIB);
    vfile_callbacks letters = {read_letters, NULL, NULL};
    vfile *file = open_over(vfile_open_callbacks(&letters, 6 * GIB, NULL, NULL), patch, &options);
    ck_assert(vfile_size(file) == 5 * GIB + 6 && vfile_coverage(file) == 0);
    check_text(file, 5 * GIB - 2, "ffee<>ff");
    check_text(file, 3 * GIB - 2, "dd<>ee");
    ck_assert_uint_le(heap.peak, MIB);
    vfile_close(file);
    blob_free(&patch);
}
END_TEST

/* A first window of "ab" over and over, and `count` more that each copy the start of the last
 * `span` windows. */
static blob chained_windows(size_t count, size_t size, size_t span)
{
    xd_writer w;
    xd_start(&w, XD_NONE, NULL);
    xd_begin_window(&w, XD_NO_SEGMENT, 0, 0);
    xd_add(&w, "ab", 2);
    xd_copy(&w, 0, size - 2);
    xd_end_window(&w, NULL);
    for (size_t i = 1; i <= count; i++) {
        size_t used = smaller(i, span);
        xd_begin_window(&w, XD_IN_RESULT, (uint64_t)(i - used) * size, (uint64_t)used * size);
        xd_copy(&w, 0, size / 2);
        xd_copy(&w, (uint64_t)(used - 1) * size, size / 2);
        xd_end_window(&w, NULL);
    }
    return xd_finish(&w);
}

START_TEST(a_long_chain_of_windows_is_read_in_little_memory)
{
    size_t size = 4 * KIB;
    blob patch = chained_windows(5000, size, 2);
    counter heap = {0};
    vfile_options options = counted_options(&heap, _i ? 100 * KIB : 0);
    vfile *file = open_over(open_blob(BYTES("")), patch, &options);
    check_text(file, 5000 * size + 1, "baba");
    check_text(file, 2000 * size - 2, "abab");
    ck_assert_int_eq(vfile_verify(file, NULL), VFILE_OK);
    ck_assert_uint_le(heap.peak, MIB);
    vfile_close(file);
    blob_free(&patch);
}
END_TEST

/* Each copy takes the one before, or all that is there so far. */
START_TEST(copies_within_a_window_chain_to_any_depth)
{
    xd_writer w;
    blob expected = {0};
    xd_start(&w, XD_NONE, NULL);
    xd_begin_window(&w, XD_IN_ORIGINAL, 0, 3);
    xd_copy(&w, 0, 3);
    xd_add(&w, "d", 1);
    for (size_t size = 4; w.window.size < 256 * KIB; size = _i ? 2 * size : smaller(2 * size, KIB))
        xd_copy(&w, 3 + w.window.size - size, size);
    while (expected.size < w.window.size)
        blob_add_text(&expected, "abcd");
    xd_end_window(&w, expected.data);
    blob patch = xd_finish(&w);
    check_applies(BYTES("abc"), patch, expected);
    blob_free(&patch), blob_free(&expected);
}
END_TEST

/* Frees the patch. */
static void check_limit(blob patch, const char *words)
{
    vfile_error error = {0};
    ck_assert(!open_patched(BYTES(""), patch, NULL, &error));
    check_error(&error, VFILE_ERR_LIMIT, words);
    blob_free(&patch);
}

static blob runs(size_t count, uint64_t size)
{
    xd_writer w;
    xd_start(&w, XD_NONE, NULL);
    xd_begin_window(&w, XD_NO_SEGMENT, 0, 0);
    xd_run(&w, 0, size);
    xd_end_window(&w, NULL);
    blob patch = blob_copy(BYTES(HEADER));
    for (size_t header = patch.size; count; count--)
        blob_add(&patch, w.patch.data + header, w.patch.size - header);
    blob_free(&w.patch);
    return patch;
}

START_TEST(bombs_and_endless_chains_meet_a_limit_on_opening)
{
    check_limit(runs(1, 64 * MIB + 1), "window 0 is too large");
    check_limit(runs(5, 64 * MIB), "the result is too large");
    check_limit(runs(1 << 20, 0), "more than 1048575 windows");
    check_limit(chained_windows(65537, 4, 1), "chained through more than 65536");
    check_limit(chained_windows(6000, 4, 6000), "across more than");
    check_limit(chained_windows(5, 16 * MIB, 5), "must be held");

    xd_writer w;
    xd_start(&w, XD_DJW, NULL);
    xd_begin_window(&w, XD_NO_SEGMENT, 0, 0);
    for (size_t i = 0; i < 1000; i++)
        xd_add(&w, "", 0);
    xd_end_window(&w, NULL);
    check_limit(xd_finish(&w), "a decoded section of window 0");
}
END_TEST

static const char *blake3_of(blob input, size_t piece, char digits[2 * VF_BLAKE3_SIZE + 1])
{
    vf_blake3 state;
    uint8_t digest[VF_BLAKE3_SIZE];
    vf_blake3_start(&state, NULL);
    for (size_t at = 0; at < input.size; at += piece)
        vf_blake3_add(&state, input.data + at, smaller(piece, input.size - at));
    vf_blake3_end(&state, digest);
    return vf_hex(digits, digest, sizeof digest);
}

/* The test vectors that BLAKE3's authors publish. */
START_TEST(blake3_in_pieces_of_any_size)
{
    const struct {
        size_t size;
        const char *digits;
    } cases[] = {
        {0, "af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262"},
        {1, "2d3adedff11b61f14c886e35afa036736dcd87a74d27b5c1510225d0f592e213"},
        {1023, "10108970eeda3eb932baac1428c7a2163b0e924c9a9e25b35bba72b28f70bd11"},
        {1024, "42214739f095a406f3fc83deb889744ac00df831c10daa55189b5d121c855af7"},
        {1025, "d00278ae47eb27b34faecf67b4fe263f82d5412916c1ffd97c8cb7fb814b8444"},
        {2048, "e776b6028c7cd22a4d0ba182a8bf62205d2ef576467e838ed6f2529b85fba24a"},
        {2049, "5f4d72f40d7a5f82b15ca2b2e44b1de3c2ef86c426c95c1af0b6879522563030"},
        {3073, "7124b49501012f81cc7f11ca069ec9226cecb8a2c850cfe644e327d22d3e1cd3"},
        {7169, "a003fc7a51754a9b3c7fae0367ab3d782dccf28855a03d435f8cfe74605e7817"},
        {8192, "aae792484c8efe4f19e2ca7d371d8c467ffb10748d8a5a1ae579948f718a2a63"},
        {8193, "bab6c09cb8ce8cf459261398d2e7aef35700bf488116ceb94a36d0f5f1b7bc3b"},
        {16384, "f875d6646de28985646f34ee13be9a576fd515f76b5b0a26bb324735041ddde4"},
        {31744, "62b6960e1a44bcc1eb1a611a8d6235b6b4b78f32e7abc4fb4c6cdcce94895c47"},
        {102400, "bc3e3d41a1146b069abffad3c0d44860cf664390afce4d9661f7902e7943e085"},
    };
    const size_t pieces[] = {1, 63, 64, 1024, 8192, 9216, 20001, MIB};
    for (size_t i = 0; i < COUNT(cases); i++) {
        blob input = {0};
        while (input.size < cases[i].size)
            blob_add_le(&input, input.size % 251, 1);
        char digits[2 * VF_BLAKE3_SIZE + 1];
        for (size_t j = 0; j < COUNT(pieces); j++)
            ck_assert_str_eq(blake3_of(input, pieces[j], digits), cases[i].digits);
        blob_free(&input);
    }
}
END_TEST

#define OLD "abcdefgh, and a part that is not used"
#define NEW "efghabcd"

/* As xdelta3 3.2 writes it, from OLD to NEW in two windows, or cut off after the first. */
static blob patch_with_digests(bool has_adler, size_t windows)
{
    char digits[2][2 * VF_BLAKE3_SIZE + 1], notes[200];
    snprintf(notes, sizeof notes, "new#1#%s//old#%s/", blake3_of(BYTES(NEW), MIB, digits[0]),
             blake3_of(BYTES(OLD), MIB, digits[1]));
    xd_writer w;
    xd_start(&w, XD_NONE, notes);
    for (size_t i = 0; i < windows; i++) {
        xd_begin_window(&w, XD_IN_ORIGINAL, 4 - 4 * i, 4);
        xd_copy(&w, 0, 4);
        xd_end_window(&w, has_adler ? (const uint8_t *)NEW + 4 * i : NULL);
    }
    return xd_finish(&w);
}

START_TEST(both_whole_files_are_held_to_their_digests)
{
    blob patch = patch_with_digests(_i, 2), cut = patch_with_digests(_i, 1);
    check_applies(BYTES(OLD), patch, BYTES(NEW));
    check_refused(BYTES(OLD), cut, VFILE_ERR_CORRUPT, "cut short");
    check_refused(BYTES(OLD "!"), patch, VFILE_ERR_WRONG_ORIGINAL, "made for another old");
    check_refused(BYTES(NEW), patch, VFILE_ERR_WRONG_ORIGINAL, "patched already");

    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_CHECK_READS;
    vfile *file = open_over(open_blob(BYTES("abcd????")), patch, &options);
    ck_assert_uint_eq(vfile_coverage(file),
                      VFILE_COVERS_SAMPLE | VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT);
    ck_assert_int_eq(vfile_read(file, (char[1]){0}, 1), VFILE_ERR_WRONG_ORIGINAL);
    vfile_close(file);

    options.flags = VFILE_CHECK_READS | VFILE_ANY_ORIGINAL;
    file = open_over(open_blob(BYTES("abcd????")), patch, &options);
    ck_assert(vfile_verify(file, NULL) == VFILE_OK && vfile_coverage(file) == 0);
    check_text(file, 0, "????abcd");
    vfile_close(file);
    file = open_over(open_blob(BYTES(OLD)), cut, &options);
    ck_assert_int_eq(vfile_verify(file, NULL), VFILE_ERR_CORRUPT);
    vfile_close(file);

    /* With the original proven, a window that comes out wrong is the patch's fault. */
    patch.data[patch.size - (_i ? 13 : 9)] ^= 1; /* the last segment's offset */
    check_refused(BYTES(OLD), patch, VFILE_ERR_CORRUPT, _i ? "Adler-32" : "BLAKE3");
    blob_free(&patch), blob_free(&cut);
}
END_TEST

START_TEST(a_search_path_chooses_by_the_digests)
{
    blob patch = patch_with_digests(_i, 2), cut = patch_with_digests(_i, 1);
    archived members[] = {{"right", BYTES(OLD), false},     {"right.xdelta", patch, false},
                          {"other", BYTES(OLD "!"), false}, {"other.xdelta", patch, false},
                          {"cut", BYTES(OLD), false},       {"cut.xdelta", cut, false}};
    blob zip = zip_build(members, COUNT(members), 0);
    vfile *archive = open_blob(zip);
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    ck_assert_int_eq(vfile_fs_add_archive(fs, archive, NULL), VFILE_OK);
    vfile *files[] = {vfile_fs_open(fs, "right", NULL, NULL),
                      vfile_fs_open(fs, "other", NULL, NULL)};
    check_text(files[0], 0, NEW);
    check_text(files[1], 0, OLD "!");
    vfile_error error;
    ck_assert_ptr_null(vfile_fs_open(fs, "cut", NULL, &error));
    check_error(&error, VFILE_ERR_CORRUPT, "cut short");
    vfile_close(files[0]), vfile_close(files[1]), vfile_close(archive);
    vfile_fs_close(fs);
    blob_free(&zip), blob_free(&patch), blob_free(&cut);
}
END_TEST

/* Every window is dense, and copies from every window beneath it. */
START_TEST(a_stack_of_dense_patches_costs_no_more_for_each_layer)
{
    enum {
        WINDOWS = 4,
        WINDOW = 2048,
        PIECE = 8,
        SIZE = WINDOWS * WINDOW
    };
    uint64_t seed = 1;
    probe bottom = {0};
    blob_add_random(&bottom.content, SIZE, &seed);
    blob patches[128], version = blob_copy(bottom.content);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.flags = _i ? VFILE_CHECK_READS : 0;
    vfile *file = open_probe(&bottom, &options, NULL);
    for (size_t depth = 0; depth < COUNT(patches); depth++) {
        blob next = {0};
        xd_writer w;
        xd_start(&w, XD_NONE, NULL);
        for (size_t start = 0; start < SIZE; start += WINDOW) {
            xd_begin_window(&w, XD_IN_ORIGINAL, 0, SIZE);
            for (size_t at = start; at < start + WINDOW; at += PIECE) {
                size_t from = (at * 37 + depth * PIECE) % SIZE;
                xd_copy(&w, from, PIECE);
                blob_add(&next, version.data + from, PIECE);
            }
            xd_end_window(&w, next.data + start);
        }
        patches[depth] = xd_finish(&w);
        file = open_over(file, patches[depth], &options);
        blob_free(&version);
        version = next;
    }
    bottom.fail_at = 1000; /* so that work that multiplies fails, and does not hang */
    uint8_t bytes[SIZE];
    ck_assert_int_eq(vfile_read(file, bytes, SIZE), SIZE);
    ck_assert(memcmp(bytes, version.data, SIZE) == 0);
    ck_assert_uint_le(bottom.bytes, 2 * WINDOWS * WINDOWS * SIZE);
    vfile_close(file);
    for (size_t depth = 0; depth < COUNT(patches); depth++)
        blob_free(&patches[depth]);
    blob_free(&version), blob_free(&bottom.content);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, blake3_in_pieces_of_any_size);
    tcase_add_loop_test(tests, both_whole_files_are_held_to_their_digests, 0, 2);
    tcase_add_loop_test(tests, a_search_path_chooses_by_the_digests, 0, 2);
    tcase_add_loop_test(tests, a_stack_of_dense_patches_costs_no_more_for_each_layer, 0, 2);
    tcase_add_test(tests, the_example_of_the_rfc);
    tcase_add_test(tests, what_is_not_read_is_refused_by_name);
    tcase_add_test(tests, each_kind_of_damage_is_named);
    tcase_add_test(tests, only_the_bytes_that_are_copied_need_to_exist);
    tcase_add_loop_test(tests, a_checked_read_never_gives_a_wrong_byte, 0, 2);
    tcase_add_test(tests, a_sparse_patch_is_read_without_building_a_window);
#if VFILE_WITH_LZMA
    tcase_add_test(tests, going_back_does_not_decode_again_what_the_budget_can_keep);
    tcase_add_loop_test(tests, threads_change_neither_bytes_nor_errors_nor_the_budget, 0, 4);
    tcase_add_test(tests, a_window_from_hdiffz_needs_none_before_it);
#endif
    tcase_add_test(tests, originals_segments_and_results_may_exceed_4_gib);
    tcase_add_loop_test(tests, a_long_chain_of_windows_is_read_in_little_memory, 0, 2);
    tcase_add_loop_test(tests, copies_within_a_window_chain_to_any_depth, 0, 2);
    tcase_add_test(tests, bombs_and_endless_chains_meet_a_limit_on_opening);
}
