/* Other people's files, read in place from the folder that VFILE_CORPUS names. */
/* Needs: the build machine. */
#include "support/checks.h"

#include <glob.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <unistd.h>
#include <vfile/fs.h>

static vfile_status add_to_digest(void *context, const void *data, size_t size)
{
    return EVP_DigestUpdate(context, data, size) ? VFILE_OK : VFILE_ERR_IO;
}

static void check_sha256(vfile *file, const char *name, const char *expected)
{
    uint8_t digest[32];
    char hex[65];
    vfile_error error;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    EVP_DigestInit(context, EVP_sha256());
    ck_assert_msg(vfile_extract(file, &(vfile_sink){add_to_digest, context}, &error) == VFILE_OK,
                  "%s: %s", name, error.message);
    EVP_DigestFinal(context, digest, NULL);
    EVP_MD_CTX_free(context);
    for (size_t i = 0; i < sizeof digest; i++)
        sprintf(hex + 2 * i, "%02x", digest[i]);
    ck_assert_msg(strcmp(hex, expected) == 0, "%s gave other bytes", name);
    vfile_close(file);
}

static FILE *enter_with_table(const char *folder)
{
    ck_assert(chdir(folder) == 0);
    FILE *table = fopen("expected.tsv", "r");
    ck_assert(table && fscanf(table, "%*[^\n]") == 0);
    return table;
}

/* From the folders, and then the same ones out of the two archives. */
START_TEST(the_engine_s_patches_apply)
{
    FILE *table = enter_with_table("patr");
    blob stand_in = blob_load("stand-in.bin");
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    ck_assert(!vfile_fs_add(fs, "residualvm-grim-patch.lab", NULL) &&
              !vfile_fs_add(fs, "emi-patch.m4b", NULL));
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i];
    char name[100];
    char sha256[65];
    int count = 0;
    for (; fscanf(table, "%99s %64s", name, sha256) == 2; count++) {
        blob patch = blob_load(name);
        vfile *member = vfile_fs_open(fs, strchr(name, '/') + 1, NULL, NULL);
        check_reads(member, &(sample){.expected = patch}, 1);
        vfile_close(member);
        blob original = {stand_in.data, blob_le32(patch, 28), 0};
        EVP_Digest(original.data, smaller(original.size, 5000), patch.data + 12, NULL, EVP_md5(),
                   NULL);
        check_sha256(open_patched(original, patch, &options, NULL), name, sha256);
        blob_free(&patch);
    }
    ck_assert_int_eq(count, 33);
    fclose(table);
    vfile_fs_close(fs);
    blob_free(&stand_in);
}
END_TEST

static blob load_rom(bool is_retail)
{
    blob rom = {0};
    FILE *xz = popen(is_retail ? "xz -dc rom-compressed.z64.xz" : "xz -dc rom.z64.xz", "r");
    rom.size = fread(blob_grow(&rom, 64 * MIB), 1, 64 * MIB, xz);
    ck_assert_int_eq(pclose(xz), 0);
    return rom;
}

/* Every row on both ROMs, and every fourth row in each other byte order. */
START_TEST(the_randomizer_s_patches_apply)
{
    FILE *table = enter_with_table("zpf");
    blob rom = load_rom(_i % 2);
    rom_swap(&rom, (size_t)1 << _i / 2);
    char name[100];
    char player[10];
    char sha256[65];
    int count = 0;
    for (; fscanf(table, "%99s %9s %64s", name, player, sha256) == 3; count++) {
        if (_i >= 2 && count % 4 != _i % 4)
            continue;
        counter heap = {0};
        vfile_options options = counted_options(&heap, 8 * MIB);
        options.player = (uint32_t)strtoul(player, NULL, 10);
        blob patch = blob_load(name);
        check_sha256(open_patched(rom, patch, &options, NULL), name, sha256);
        ck_assert_int_lt(heap.peak, 12 * MIB);
        blob_free(&patch);
    }
    ck_assert_int_eq(count, 16);
    fclose(table);
    blob_free(&rom);
}
END_TEST

/* The randomizer's compressor made the retail ROM. From itself it must come back byte for byte, and
 * from the decompressed ROM with the same files stored, the same image and no more bytes. */
START_TEST(the_retail_rom_is_made_again)
{
    const size_t table = 0x7430;
    ck_assert(chdir("zpf") == 0);
    blob retail = load_rom(true);
    blob dump = load_rom(_i == 0);
    blob patch = blob_load("empty.zpf");
    blob made = {0};
    vfile_sink sink = blob_sink(&made);
    rom_swap(&dump, 2);
    vfile *files[3] = {open_blob(dump), NULL, open_blob(patch)};
    files[1] = vfile_open_patched(files[0], files[2], NULL, NULL);
    ck_assert_int_eq(vfile_compress_n64_rom(files[0], files[1], &sink, NULL, NULL), VFILE_OK);
    ck_assert(made.size == retail.size && (_i || memcmp(made.data, retail.data, made.size) == 0));
    for (size_t at = table; at < table + (size_t)1526 * 16; at += 16)
        REQUIRE(!rom_word(made, at + 12) == !rom_word(retail, at + 12) &&
                    rom_word(made, at + 8) <= rom_word(retail, at + 8),
                "entry %u differs", (unsigned)(at - table) / 16);
    sample s = {0};
    vfile *again = open_patched(made, patch, NULL, NULL);
    ck_assert_int_eq(read_through(files[1], &s.expected), VFILE_OK);
    check_reads(again, &s, 1);
    vfile_close(files[0]), vfile_close(files[1]), vfile_close(files[2]), vfile_close(again);
    blob_free(&retail), blob_free(&dump), blob_free(&patch), blob_free(&made), sample_free(&s);
}
END_TEST

START_TEST(other_patchers_cases_apply)
{
    glob_t found;
    ck_assert(glob("romhack/*/*/patch.*", 0, NULL, &found) == 0 && found.gl_pathc >= 44);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char path[200];
        const char *patch = found.gl_pathv[i];
        int folder_length = (int)(strrchr(patch, '/') - patch);
        sample s = {.patch = blob_load(patch)};
        snprintf(path, sizeof path, "%.*s/base.bin", folder_length, patch);
        s.original = blob_load(path);
        snprintf(path, sizeof path, "%.*s/expected.bin", folder_length, patch);
        s.expected = blob_load(path);
        check_sample(&s, i);
        if (strstr(patch, ".ups"))
            check_applies(s.expected, s.patch, s.original);
        sample_free(&s);
    }
    globfree(&found);
}
END_TEST

START_TEST(released_patches_parse)
{
    glob_t found;
    ck_assert(glob("romhack/patch-only/*", 0, NULL, &found) == 0 && found.gl_pathc >= 6);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        blob text = {0};
        vfile_error error;
        vfile_sink sink = blob_sink(&text);
        vfile *patch = vfile_open(found.gl_pathv[i], NULL, NULL);
        ck_assert_msg(vfile_describe(patch, VFILE_DETAIL_COMMANDS, &sink, NULL, &error) == VFILE_OK,
                      "%s", error.message);
        vfile_close(patch);
        blob_free(&text);
    }
    globfree(&found);

    /* A real BPS, with thousands of target copies, is far inside the limits on chains. */
    blob original = {0};
    blob patch = blob_load("romhack/patch-only/alttp-doors-base2current.bps");
    blob_grow(&original, MIB);
    vfile *file = open_patched(original, patch, NULL, NULL);
    ck_assert(file && read_through(file, NULL) == VFILE_OK);
    vfile_close(file);
    blob_free(&original), blob_free(&patch);
}
END_TEST

void add_tests(TCase *tests)
{
    const char *corpus = getenv("VFILE_CORPUS");
    if (!corpus || !*corpus)
        skip_all("VFILE_CORPUS is not set");
    if (chdir(corpus) != 0) {
        perror(corpus);
        exit(EXIT_FAILURE);
    }
    tcase_add_loop_test(tests, the_engine_s_patches_apply, 0, BUDGETS);
    tcase_add_loop_test(tests, the_randomizer_s_patches_apply, 0, 6);
    tcase_add_loop_test(tests, the_retail_rom_is_made_again, 0, 2);
    tcase_add_test(tests, other_patchers_cases_apply);
    tcase_add_test(tests, released_patches_parse);
}
