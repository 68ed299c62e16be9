#include "support/sample_signature.h"

#if CAN_SIGN

#include <openssl/ec.h>
#include <openssl/pem.h>
#include <openssl/sha.h>
#include <stdlib.h>

#define HEADER 80

static void must(bool condition)
{
    if (!condition)
        abort();
}

static void add_digest(blob *b, const uint8_t *bytes, size_t size)
{
    must(EVP_Digest(bytes, size, blob_grow(b, SHA256_DIGEST_LENGTH), NULL, EVP_sha256(), NULL));
}

signer *signer_create(void)
{
    EVP_PKEY *key = NULL;
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_id(EVP_PKEY_EC, NULL);
    must(EVP_PKEY_keygen_init(context) > 0 &&
         EVP_PKEY_CTX_set_ec_paramgen_curve_nid(context, NID_X9_62_prime256v1) > 0 &&
         EVP_PKEY_keygen(context, &key) > 0);
    EVP_PKEY_CTX_free(context);
    return (signer *)key;
}

void signer_free(signer *s)
{
    EVP_PKEY_free((EVP_PKEY *)s);
}

blob signer_public_key(const signer *s)
{
    BIO *memory = BIO_new(BIO_s_mem());
    must(PEM_write_bio_PUBKEY(memory, (EVP_PKEY *)s));
    char *text;
    size_t size = (size_t)BIO_get_mem_data(memory, &text);
    blob pem = {0};
    blob_add(&pem, text, size);
    BIO_free(memory);
    return pem;
}

vfile_keys *signer_keys(const signer *s)
{
    blob pem = signer_public_key(s);
    vfile *file = vfile_open_memory(pem.data, pem.size, NULL, NULL);
    vfile_keys *keys = vfile_keys_create(NULL, NULL);
    must(vfile_keys_add(keys, file, NULL) == VFILE_OK);
    vfile_close(file);
    blob_free(&pem);
    return keys;
}

void signer_reseal(const signer *s, blob signature)
{
    uint8_t der[80];
    size_t size = sizeof der;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    must(EVP_DigestSignInit(context, NULL, EVP_sha256(), NULL, (EVP_PKEY *)s) > 0 &&
         EVP_DigestSign(context, der, &size, signature.data, HEADER) > 0);
    const uint8_t *at = der;
    ECDSA_SIG *pair = d2i_ECDSA_SIG(NULL, &at, (long)size);
    BN_bn2binpad(ECDSA_SIG_get0_r(pair), signature.data + HEADER, 32);
    BN_bn2binpad(ECDSA_SIG_get0_s(pair), signature.data + HEADER + 32, 32);
    ECDSA_SIG_free(pair);
    EVP_MD_CTX_free(context);
}

blob signer_sign(const signer *s, blob file, unsigned shift)
{
    blob table = {0}, signature = {0};
    for (size_t at = 0, chunk = (size_t)1 << shift; at < file.size; at += chunk)
        add_digest(&table, file.data + at, smaller(chunk, file.size - at));
    uint8_t *der = NULL;
    size_t der_size = (size_t)i2d_PUBKEY((EVP_PKEY *)s, &der);

    blob_add_text(&signature, "VFSIG\x1A\x01");
    blob_add_le(&signature, shift, 1);
    blob_add_le(&signature, file.size, 8);
    add_digest(&signature, der, der_size);
    add_digest(&signature, table.data, table.size);
    blob_grow(&signature, 64);
    signer_reseal(s, signature);
    blob_add(&signature, table.data, table.size);
    OPENSSL_free(der);
    blob_free(&table);
    return signature;
}

#endif
