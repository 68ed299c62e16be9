/* A private key from a PEM file: through OpenSSL, or on Windows through CNG. */
#ifndef SIGN_PRIVATE_KEY_H
#define SIGN_PRIVATE_KEY_H

#include "platform/crypto.h"
#include "signature/pem.h"

typedef struct private_key private_key;

/* Takes a block of `pem` whose label ends in "PRIVATE KEY", and stores its public key. It may ask
 * for a passphrase. If it fails, it prints why and returns NULL. */
private_key *private_key_open(vfile *pem, const vf_pem_block *block, uint8_t point[VF_P256_PAIR]);

bool private_key_sign(private_key *key, const uint8_t digest[VF_SHA256_SIZE],
                      uint8_t signature[VF_P256_PAIR]);

/* NULL is allowed. */
void private_key_close(private_key *key);

#define NOT_P256                                                                                   \
    "%s: the key is not ECDSA P-256; `openssl genpkey -algorithm EC -pkeyopt "                     \
    "ec_paramgen_curve:P-256` makes one"

#endif
