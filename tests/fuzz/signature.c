/* A signature with its file, and the same bytes as a file of keys. No check is skipped in this
 * build. Instead, the input is also tried with its key's ID, its table's digest, r and s put right,
 * as a careless or hostile signer would make it. */
#include "fuzz/common.h"
#include "signature/signed_file.h"
#include "support/sample_signature.h"

#if CAN_SIGN

static signer *studio;
static vfile_keys *keys;

static bool opens(blob signature, blob content)
{
    counter heap = {0};
    vfile_options options = fuzz_options(&heap, content.size % FUZZ_BUDGETS);
    vfile_error error;
    vfile *inputs[] = {fuzz_open(&content, true), fuzz_open(&signature, signature.size % 2)};
    vfile *file = vfile_open_signed(inputs[0], inputs[1], keys, &options, &error);
    bool is_open = file != NULL;
    FUZZ_REQUIRE(is_open || error.status == VFILE_ERR_SIGNATURE);
    if (is_open) {
        blob seen = blob_copy(content);
        fuzz_reads(file, &seen, signature.size);
        blob_free(&seen);
    }
    vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    FUZZ_REQUIRE(heap.live == 0);
    return is_open;
}

static void reseal(blob signature)
{
    const vf_key *key = keys->trusted.items;
    memcpy(signature.data + VF_SIGNATURE_KEY_AT, key->id, sizeof key->id);
    FUZZ_REQUIRE(vf_sha256(keys->crypto, signature.data + VF_SIGNATURE_TABLE_AT,
                           signature.size - VF_SIGNATURE_TABLE_AT,
                           signature.data + VF_SIGNATURE_TABLE_DIGEST_AT));
    signer_reseal(studio, signature);
}

static void add_as_keys(blob pem)
{
    vfile *file = fuzz_open(&pem, false);
    vfile_keys *set = vfile_keys_create(NULL, NULL);
    bool is_added = vfile_keys_add(set, file, NULL) == VFILE_OK;
    FUZZ_REQUIRE(is_added == (set->trusted.count > 0));
    vfile_keys_close(set);
    vfile_close(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!studio) {
        studio = signer_create();
        keys = signer_keys(studio);
    }
    add_as_keys((blob){(uint8_t *)data, size, 0});

    blob signature, content;
    fuzz_split(data, size, &signature, &content);
    FUZZ_REQUIRE(!opens(signature, content)); /* the key is new, so it has signed no input */
    if (signature.size >= VF_SIGNATURE_TABLE_AT) {
        blob sealed = blob_copy(signature);
        reseal(sealed);
        (void)opens(sealed, content);
        blob_free(&sealed);
    }
    blob_free(&signature), blob_free(&content);
    return 0;
}

#else
#error "This target needs OpenSSL."
#endif
