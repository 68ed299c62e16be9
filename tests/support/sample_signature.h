/* Signatures, made from the format's description by OpenSSL's EVP calls, which the library does not
 * use. They exist only where CAN_SIGN is true. */
#ifndef TEST_SAMPLE_SIGNATURE_H
#define TEST_SAMPLE_SIGNATURE_H

#include "platform/crypto.h"
#include "support/blob.h"

#include <vfile/signature.h>

#define CAN_SIGN VF_CRYPTO_FROM_OPENSSL

typedef struct signer signer;

/* Each has a new key. */
signer *signer_create(void);
void signer_free(signer *s);

/* In PEM. */
blob signer_public_key(const signer *s);

/* A set with this key alone. */
vfile_keys *signer_keys(const signer *s);

/* Chunks have 1 << shift bytes. vfile-sign starts at 14. */
blob signer_sign(const signer *s, blob file, unsigned shift);

/* Signs a header again after it was edited. */
void signer_reseal(const signer *s, blob signature);

#endif
