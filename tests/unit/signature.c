/* Signed files and keys. Threads. Needs: the build machine. */
#include "signature/signed_file.h"
#include "support/checks.h"
#include "support/sample_signature.h"

#include <pthread.h>
#include <stdlib.h>

#if CAN_SIGN

static signer *studio;
static vfile_keys *keys;

static void set_up(void)
{
    studio = signer_create();
    keys = signer_keys(studio);
}

static void tear_down(void)
{
    vfile_keys_close(keys);
    signer_free(studio);
}

static blob random_blob(size_t size)
{
    blob b = {0};
    uint64_t seed = size + 1;
    blob_add_random(&b, size, &seed);
    return b;
}

/* Closes `file`. */
static vfile *sign_over(vfile *file, blob signature, const vfile_options *options,
                        vfile_error *error)
{
    vfile *beside = open_blob(signature);
    vfile *opened = vfile_open_signed(file, beside, keys, options, error);
    vfile_close(beside);
    vfile_close(file);
    return opened;
}

static void check_not_opened(blob file, blob signature, const char *words)
{
    vfile_error error;
    REQUIRE(!sign_over(open_blob(file), signature, NULL, &error), "opened: expected %s", words);
    REQUIRE(error.status == VFILE_ERR_SIGNATURE && strstr(error.message, words), "%s: expected %s",
            error.message, words);
}

static const size_t sizes[] = {0, 1, 1023, 1024, 1025, 40000, 600000};

START_TEST(serves_the_file_on_every_budget)
{
    sample s = {.expected = random_blob(sizes[_i])};
    for (size_t i = 0; i < BUDGETS; i++) {
        unsigned shift = (unsigned[]){10, 12, 10, 19}[i];
        blob signature = signer_sign(studio, s.expected, shift);
        counter c = {0};
        vfile_options options = counted_options(&c, budgets[i]);
        vfile *file = sign_over(open_blob(s.expected), signature, &options, NULL);
        ck_assert(file && !vfile_data(file));
        check_reads(file, &s, i);
        vfile_close(file);
        ck_assert_uint_le(c.peak, budgets[i] + signature.size + (1U << shift) + 2 * KIB);
        ck_assert_uint_eq(c.live, 0);
        blob_free(&signature);
    }
    sample_free(&s);
}
END_TEST

START_TEST(every_flipped_byte_of_a_signature_is_refused)
{
    blob file = random_blob(3000), signature = signer_sign(studio, file, 10);
    for (size_t at = 0; at < signature.size; at++)
        for (unsigned bit = 1; bit < 256; bit <<= 1) {
            signature.data[at] ^= bit;
            check_not_opened(file, signature,
                             at < 6                ? "not made by vfile-sign"
                             : at == 6             ? "has version"
                             : at >= 16 && at < 48 ? "not trusted"
                                                   : "forged or damaged");
            signature.data[at] ^= bit;
        }
    for (size_t size = 0; size < signature.size; size++)
        check_not_opened(file, (blob){signature.data, size, 0}, "cut short");
    blob_grow(&signature, 1);
    check_not_opened(file, signature, "too long");
    blob_free(&signature);
    blob_free(&file);
}
END_TEST

/* No format may parse a flipped byte, or hide the refusal behind a status of its own. */
START_TEST(every_flipped_byte_of_a_patch_is_refused)
{
    sample s = sample_kinds[_i].make(1, 8000);
    blob signature = signer_sign(studio, s.patch, 10);
    vfile *original = open_blob(s.original);
    /* Every byte of one small patch, and of the others a sample. */
    for (size_t at = 0; at < s.patch.size; at += _i ? 37 : 1) {
        vfile_error error = {0};
        s.patch.data[at] ^= 0x10;
        vfile *patch = sign_over(open_blob(s.patch), signature, NULL, &error);
        vfile *file = patch ? vfile_open_patched(original, patch, NULL, &error) : NULL;
        vfile_status status = file ? vfile_verify(file, &error) : error.status;
        REQUIRE(status == VFILE_ERR_SIGNATURE, "%s, byte %zu: %s", sample_kinds[_i].name, at,
                error.message);
        vfile_close(file);
        vfile_close(patch);
        s.patch.data[at] ^= 0x10;
    }
    vfile_close(original);
    blob_free(&signature);
    sample_free(&s);
}
END_TEST

START_TEST(says_which_signature_is_wrong)
{
    blob file = random_blob(3000), signature = signer_sign(studio, file, 10);
    vfile_error error;
    vfile *plain = open_blob(file);
    ck_assert_ptr_null(vfile_open_signed(plain, NULL, keys, NULL, &error));
    check_error(&error, VFILE_ERR_SIGNATURE, "missing");
    ck_assert_ptr_null(vfile_open_signed(plain, plain, NULL, NULL, &error));
    ck_assert_int_eq(error.status, VFILE_ERR_ARGUMENT);
    vfile_close(plain);

    check_not_opened((blob){file.data, 2999, 0}, signature, "expected 3000 bytes, found 2999");
    file.data[5] ^= 1;
    check_not_opened(file, signature, "differs within the 1024 bytes at 0");

    signer *stranger = signer_create();
    blob foreign = signer_sign(stranger, file, 10);
    check_not_opened(file, foreign, "not trusted");
    memcpy(foreign.data + 16, signature.data + 16, 32);
    signer_reseal(stranger, foreign);
    check_not_opened(file, foreign, "forged");
    memset(foreign.data + 80, 0, 64); /* r = s = 0 passes a careless verifier */
    check_not_opened(file, foreign, "forged");

    for (size_t i = 0; i < 3; i++) {
        signature.data[7] = (uint8_t[]){9, 25, 255}[i];
        signer_reseal(studio, signature);
        check_not_opened(file, signature, "not allowed");
    }
    signature.data[7] = 10;
    blob_set_le(&signature, 8, ((uint64_t)1 << 34) + 1, 8);
    signer_reseal(studio, signature);
    check_not_opened(file, signature, "not allowed");
    signer_free(stranger);
    blob_free(&foreign);
    blob_free(&signature);
    blob_free(&file);
}
END_TEST

/* Answers every other read with a wrong byte, to catch a check that is followed by a second read.
 */
static int64_t read_two_faced(void *context, void *buffer, size_t size, uint64_t offset)
{
    probe *p = context;
    memcpy(buffer, p->content.data + offset, size);
    ((uint8_t *)buffer)[size / 2] ^= p->calls++ % 2;
    return (int64_t)size;
}

START_TEST(serves_the_bytes_that_it_hashed)
{
    probe p = {.content = random_blob(100000)};
    blob signature = signer_sign(studio, p.content, 10);
    vfile_callbacks callbacks = {read_two_faced, NULL, &p};
    vfile *file = sign_over(vfile_open_callbacks(&callbacks, p.content.size, NULL, NULL), signature,
                            NULL, NULL);
    size_t served = 0, refused = 0;
    for (uint64_t i = 0; i < 500; i++) {
        uint8_t out[3000];
        size_t size = i % 3 ? 1 + i : 2048, offset = i % 3 ? i * 7919 % 90000 : i % 80 * 1024;
        int64_t count = vfile_read_at(file, out, size, offset);
        REQUIRE(count == VFILE_ERR_SIGNATURE ||
                    (count > 0 && memcmp(out, p.content.data + offset, size) == 0),
                "a wrong byte near %zu", offset);
        ++*(count < 0 ? &refused : &served);
    }
    ck_assert(served > 50 && refused > 50);
    vfile_close(file);
    blob_free(&signature);
    blob_free(&p.content);
}
END_TEST

START_TEST(small_reads_in_a_row_read_each_byte_once)
{
    probe p = {.content = random_blob(100000)};
    blob signature = signer_sign(studio, p.content, 12);
    vfile *file = sign_over(open_probe(&p, NULL, NULL), signature, NULL, NULL);
    uint8_t out[3001];
    while (vfile_read(file, out, sizeof out) > 0)
        continue;
    ck_assert_uint_eq(p.bytes, p.content.size);
    vfile_close(file);
    blob_free(&signature);
    blob_free(&p.content);
}
END_TEST

START_TEST(survives_each_failed_allocation)
{
    sample s = {.expected = random_blob(20000)};
    blob signature = signer_sign(studio, s.expected, 10), pem = signer_public_key(studio);
    bool has_failed = true;
    for (size_t fail_at = 1; has_failed; fail_at++) {
        counter c = {.fail_at = fail_at};
        vfile_options options = counted_options(&c, 64 * KIB);
        vfile_error error;
        vfile *plain = open_blob(s.expected), *beside = open_blob(signature);
        vfile *key = vfile_open_memory(pem.data, pem.size, &options, &error);
        vfile_keys *own = key ? vfile_keys_create(&options, &error) : NULL;
        vfile *file = own && vfile_keys_add(own, key, &error) == VFILE_OK
                          ? vfile_open_signed(plain, beside, own, &options, &error)
                          : NULL;
        vfile_keys_close(own);
        if (file)
            check_reads(file, &s, fail_at);
        else
            ck_assert_int_eq(error.status, VFILE_ERR_NO_MEMORY);
        vfile_close(file);
        vfile_close(key);
        vfile_close(beside);
        vfile_close(plain);
        ck_assert_uint_eq(c.live, 0);
        has_failed = c.calls >= fail_at;
    }
    blob_free(&pem);
    blob_free(&signature);
    sample_free(&s);
}
END_TEST

typedef struct shared {
    vfile *file;
    blob expected;
} shared;

static void *read_shared(void *context)
{
    const shared *with = context;
    vfile *own = vfile_open_slice(with->file, 0, with->expected.size, NULL, NULL);
    bool is_right = true;
    for (size_t i = 0; i < 500; i++) {
        uint8_t out[2500];
        size_t offset = (i * 7919 + (uintptr_t)&own) % (with->expected.size - sizeof out);
        is_right = is_right && vfile_read_at(own, out, sizeof out, offset) == sizeof out &&
                   memcmp(out, with->expected.data + offset, sizeof out) == 0;
    }
    vfile_close(own);
    return is_right ? context : NULL;
}

START_TEST(threads_share_a_signed_file)
{
    shared with = {.expected = random_blob(50000)};
    blob signature = signer_sign(studio, with.expected, 10);
    with.file = sign_over(open_blob(with.expected), signature, NULL, NULL);
    pthread_t threads[4];
    for (size_t i = 0; i < COUNT(threads); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, read_shared, &with), 0);
    for (size_t i = 0; i < COUNT(threads); i++) {
        void *result;
        pthread_join(threads[i], &result);
        ck_assert_ptr_nonnull(result);
    }
    vfile_close(with.file);
    blob_free(&signature);
    blob_free(&with.expected);
}
END_TEST

static vfile_status add_keys(vfile_keys *set, blob pem, vfile_error *error)
{
    vfile *file = open_blob(pem);
    vfile_status status = vfile_keys_add(set, file, error);
    vfile_close(file);
    return status;
}

START_TEST(a_file_of_keys_is_taken_whole_or_not_at_all)
{
    signer *next = signer_create();
    blob file = random_blob(100), signature = signer_sign(next, file, 10);
    blob pem = signer_public_key(next), both = blob_copy(pem);
    blob_add(&both, pem.data, pem.size - 30);
    vfile_error error;
    ck_assert_int_eq(add_keys(keys, both, &error), VFILE_ERR_CORRUPT);
    check_error(&error, VFILE_ERR_CORRUPT, "block 2");
    check_not_opened(file, signature, "not trusted");

    ck_assert_int_eq(add_keys(keys, pem, NULL), VFILE_OK);
    vfile *opened = sign_over(open_blob(file), signature, NULL, NULL);
    vfile *part = vfile_open_slice(opened, 1, 2, NULL, NULL);
    vfile_keys *former = signer_keys(studio);
    ck_assert(vf_is_signed(part, keys) && !vf_is_signed(part, former));

    vfile *ips = open_blob(BYTES("PATCH\0\0\0\0\1xEOF"));
    vfile *patched = vfile_open_patched(opened, ips, NULL, NULL);
    ck_assert(patched && !vf_is_signed(patched, keys) && !vf_is_signed(ips, keys));
    vfile_close(patched);
    vfile_close(ips);
    vfile_keys_close(former);
    vfile_close(part);
    vfile_close(opened);
    blob_free(&both);
    blob_free(&pem);
    blob_free(&signature);
    blob_free(&file);
    signer_free(next);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, serves_the_file_on_every_budget, 0, COUNT(sizes));
    tcase_add_test(tests, every_flipped_byte_of_a_signature_is_refused);
    tcase_add_loop_test(tests, every_flipped_byte_of_a_patch_is_refused, 0, sample_kind_count);
    tcase_add_test(tests, says_which_signature_is_wrong);
    tcase_add_test(tests, serves_the_bytes_that_it_hashed);
    tcase_add_test(tests, small_reads_in_a_row_read_each_byte_once);
    tcase_add_test(tests, survives_each_failed_allocation);
    tcase_add_test(tests, threads_share_a_signed_file);
    tcase_add_test(tests, a_file_of_keys_is_taken_whole_or_not_at_all);
}

#else

START_TEST(refuses_keys)
{
    vfile_error error;
    ck_assert_ptr_null(vfile_keys_create(NULL, &error));
    check_error(&error, VFILE_ERR_UNSUPPORTED, "cannot verify");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, refuses_keys);
}

#endif
