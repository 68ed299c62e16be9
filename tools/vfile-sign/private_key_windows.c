/* CNG takes a key's numbers, and not its DER. Both PKCS #8 and SEC 1, as OpenSSL writes them, hold
 * each number behind fixed bytes. A key that is misread makes a signature that fails the check
 * before writing. */
#include "vfile-sign/private_key.h"

#include "common/cli.h"

#include <stdlib.h>
#include <windows.h>

#include <bcrypt.h>

#define CURVE "\x06\x08\x2A\x86\x48\xCE\x3D\x03\x01\x07" /* prime256v1 */
#define BEFORE_SECRET "\x02\x01\x01\x04\x20"
#define BEFORE_POINT "\xA1\x44\x03\x42\x00\x04"

struct private_key {
    BCRYPT_ALG_HANDLE algorithm;
    BCRYPT_KEY_HANDLE key;
};

/* The `size` bytes that follow `mark`, or NULL. */
#define FIND(block, mark, size) find(block, mark, sizeof(mark) - 1, size)
static const uint8_t *find(const vf_pem_block *block, const char *mark, size_t length, size_t size)
{
    for (size_t at = 0; at + length + size <= block->size; at++)
        if (memcmp(block->bytes + at, mark, length) == 0)
            return block->bytes + at + length;
    return NULL;
}

static private_key *import(const uint8_t *point, const uint8_t *secret)
{
    struct {
        BCRYPT_ECCKEY_BLOB header;
        uint8_t point[VF_P256_PAIR];
        uint8_t secret[VF_P256_NUMBER];
    } blob = {.header = {BCRYPT_ECDSA_PRIVATE_P256_MAGIC, VF_P256_NUMBER}};
    memcpy(blob.point, point, sizeof blob.point);
    memcpy(blob.secret, secret, sizeof blob.secret);
    private_key *key = calloc(1, sizeof *key);
    if (key &&
        BCryptOpenAlgorithmProvider(&key->algorithm, BCRYPT_ECDSA_P256_ALGORITHM, NULL, 0) == 0 &&
        BCryptImportKeyPair(key->algorithm, NULL, BCRYPT_ECCPRIVATE_BLOB, &key->key, (UCHAR *)&blob,
                            sizeof blob, 0) == 0)
        return key;
    private_key_close(key);
    return NULL;
}

private_key *private_key_open(vfile *pem, const vf_pem_block *block, uint8_t point[VF_P256_PAIR])
{
    const uint8_t *secret = FIND(block, BEFORE_SECRET, VF_P256_NUMBER);
    const uint8_t *found = FIND(block, BEFORE_POINT, VF_P256_PAIR);
    private_key *key = NULL;
    if (block->has_headers || strstr(block->label, "ENCRYPTED"))
        (void)cli_fail("%s: on Windows, sign with an encrypted key through --request and --attach",
                       pem->name);
    else if (!FIND(block, CURVE, 0))
        (void)cli_fail(NOT_P256, pem->name);
    else if (!secret || !found || (key = import(found, secret)) == NULL)
        (void)cli_fail("%s: the key is damaged or in a rare form; `openssl ec -conv_form "
                       "uncompressed` rewrites it",
                       pem->name);
    else
        memcpy(point, found, VF_P256_PAIR);
    return key;
}

bool private_key_sign(private_key *key, const uint8_t digest[VF_SHA256_SIZE],
                      uint8_t signature[VF_P256_PAIR])
{
    ULONG size;
    return BCryptSignHash(key->key, NULL, (UCHAR *)digest, VF_SHA256_SIZE, signature, VF_P256_PAIR,
                          &size, 0) == 0;
}

void private_key_close(private_key *key)
{
    if (key && key->key)
        BCryptDestroyKey(key->key);
    if (key && key->algorithm)
        BCryptCloseAlgorithmProvider(key->algorithm, 0);
    free(key);
}
