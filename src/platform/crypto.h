/* SHA-256 and ECDSA P-256, from OpenSSL or from Windows' CNG. */
#ifndef VF_CRYPTO_H
#define VF_CRYPTO_H

#include "core/allocator.h"
#include "core/error.h"
#include "platform/openssl_level.h"

#include <stdbool.h>

#if defined(_WIN32) && VFILE_WITH_FILES
#define VF_CRYPTO_FROM_CNG 1
#else
#define VF_CRYPTO_FROM_CNG 0
#endif

#if VFILE_WITH_OPENSSL && !VF_CRYPTO_FROM_CNG && !defined(OPENSSL_NO_DEPRECATED) &&                \
    !defined(OPENSSL_NO_EC)
#define VF_CRYPTO_FROM_OPENSSL 1
#else
#define VF_CRYPTO_FROM_OPENSSL 0
#endif

#define VF_HAS_CRYPTO (VF_CRYPTO_FROM_CNG || VF_CRYPTO_FROM_OPENSSL)

#define VF_SHA256_SIZE ((size_t)32)
#define VF_P256_NUMBER ((size_t)32)       /* big-endian */
#define VF_P256_PAIR (2 * VF_P256_NUMBER) /* a public key's x and y, or a signature's r and s */

/* Threads may share one. */
typedef struct vf_crypto vf_crypto;

/* Gives VFILE_ERR_UNSUPPORTED if the system lacks the library. */
vfile_status vf_crypto_open(vf_crypto **crypto, const vfile_allocator *allocator,
                            vfile_error *error);
void vf_crypto_close(vf_crypto *crypto, const vfile_allocator *allocator);

/* `size` must be under 4 GiB. It can fail only for want of memory. */
bool vf_sha256(const vf_crypto *crypto, const void *data, size_t size,
               uint8_t digest[VF_SHA256_SIZE]);

/* In these two, a failure of the library counts as no. */
bool vf_p256_is_key(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR]);
bool vf_p256_verifies(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR],
                      const uint8_t digest[VF_SHA256_SIZE], const uint8_t signature[VF_P256_PAIR]);

#endif
