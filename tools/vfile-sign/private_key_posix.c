#include "vfile-sign/private_key.h"

#include "common/cli.h"

#include <openssl/ec.h>
#include <openssl/pem.h>

/* OpenSSL asks for the passphrase. The old kind of encrypted key has its cipher in the PEM's
 * headers, so OpenSSL must read that text itself. */
static EVP_PKEY *decrypt(vfile *pem, const vf_pem_block *block)
{
    BIO *memory = BIO_new(BIO_s_mem());
    if (!memory)
        return NULL;
    EVP_PKEY *key = NULL;
    if (block->has_headers) {
        char text[1024];
        for (int64_t count; (count = vfile_read(pem, text, sizeof text)) > 0;)
            (void)BIO_write(memory, text, (int)count);
        key = PEM_read_bio_PrivateKey(memory, NULL, NULL, NULL);
    } else if (BIO_write(memory, block->bytes, (int)block->size) > 0) {
        key = d2i_PKCS8PrivateKey_bio(memory, NULL, NULL, NULL);
    }
    BIO_free(memory);
    return key;
}

static bool export_point(const EC_KEY *key, uint8_t point[VF_P256_PAIR])
{
    const EC_GROUP *curve = EC_KEY_get0_group(key);
    uint8_t encoded[1 + VF_P256_PAIR];
    if (EC_GROUP_get_curve_name(curve) != NID_X9_62_prime256v1 ||
        EC_POINT_point2oct(curve, EC_KEY_get0_public_key(key), POINT_CONVERSION_UNCOMPRESSED,
                           encoded, sizeof encoded, NULL) != sizeof encoded)
        return false;
    memcpy(point, encoded + 1, VF_P256_PAIR);
    return true;
}

private_key *private_key_open(vfile *pem, const vf_pem_block *block, uint8_t point[VF_P256_PAIR])
{
    const uint8_t *der = block->bytes;
    bool is_encrypted = block->has_headers || strstr(block->label, "ENCRYPTED");
    EVP_PKEY *any =
        is_encrypted ? decrypt(pem, block) : d2i_AutoPrivateKey(NULL, &der, (long)block->size);
    if (!any) {
        (void)cli_fail("%s: %s", pem->name,
                       is_encrypted ? "the passphrase is wrong, or the key is damaged"
                                    : "the key is damaged, or of a kind that OpenSSL cannot read");
        return NULL;
    }
    EC_KEY *key = EVP_PKEY_get1_EC_KEY(any);
    EVP_PKEY_free(any);
    if (key && export_point(key, point))
        return (private_key *)key;
    EC_KEY_free(key);
    (void)cli_fail(NOT_P256, pem->name);
    return NULL;
}

bool private_key_sign(private_key *key, const uint8_t digest[VF_SHA256_SIZE],
                      uint8_t signature[VF_P256_PAIR])
{
    ECDSA_SIG *pair = ECDSA_do_sign(digest, VF_SHA256_SIZE, (EC_KEY *)key);
    bool is_signed =
        pair && BN_bn2binpad(ECDSA_SIG_get0_r(pair), signature, VF_P256_NUMBER) > 0 &&
        BN_bn2binpad(ECDSA_SIG_get0_s(pair), signature + VF_P256_NUMBER, VF_P256_NUMBER) > 0;
    ECDSA_SIG_free(pair);
    return is_signed;
}

void private_key_close(private_key *key)
{
    EC_KEY_free((EC_KEY *)key);
}
