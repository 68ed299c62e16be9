/* The tools compile this file with VF_LOADS_OPENSSL, so that only a run that is given a key pays
 * for loading libcrypto. Hence every call goes through a table. */
#include "platform/crypto.h"

#if VF_CRYPTO_FROM_OPENSSL

#include <openssl/ec.h>
#include <openssl/obj_mac.h>
#include <openssl/sha.h>
#include <string.h>

/* Name, result and parameters. */
#define FUNCTIONS(X)                                                                               \
    X(SHA256_Init, int, SHA256_CTX *)                                                              \
    X(SHA256_Update, int, SHA256_CTX *, const void *, size_t)                                      \
    X(SHA256_Final, int, unsigned char *, SHA256_CTX *)                                            \
    X(BN_bin2bn, BIGNUM *, const unsigned char *, int, BIGNUM *)                                   \
    X(BN_free, void, BIGNUM *)                                                                     \
    X(EC_KEY_new_by_curve_name, EC_KEY *, int)                                                     \
    X(EC_KEY_oct2key, int, EC_KEY *, const unsigned char *, size_t, BN_CTX *)                      \
    X(EC_KEY_free, void, EC_KEY *)                                                                 \
    X(ECDSA_SIG_new, ECDSA_SIG *, void)                                                            \
    X(ECDSA_SIG_set0, int, ECDSA_SIG *, BIGNUM *, BIGNUM *)                                        \
    X(ECDSA_SIG_free, void, ECDSA_SIG *)                                                           \
    X(ECDSA_do_verify, int, const unsigned char *, int, const ECDSA_SIG *, EC_KEY *)

struct vf_crypto {
#define DECLARE(name, result, ...) result (*name)(__VA_ARGS__);
    FUNCTIONS(DECLARE)
};

#ifdef VF_LOADS_OPENSSL

#include <dlfcn.h>
#include <openssl/opensslv.h>

#define QUOTED(text) #text
#define TEXT_OF(macro) QUOTED(macro)
#ifdef OPENSSL_SHLIB_VERSION
#define ABI TEXT_OF(OPENSSL_SHLIB_VERSION)
#else
#define ABI SHLIB_VERSION_NUMBER /* before 3.0 */
#endif
#ifdef __APPLE__
#define LIBRARY "libcrypto." ABI ".dylib"
#else
#define LIBRARY "libcrypto.so." ABI
#endif

static bool find_function(void *library, const char *name, void *function)
{
    void *address = dlsym(library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

/* The library stays loaded, as it has handlers to run at exit. */
static vfile_status find_functions(vf_crypto *crypto, vfile_error *error)
{
    void *library = dlopen(LIBRARY, RTLD_LAZY);
#define FIND(name, ...) &&find_function(library, #name, &crypto->name)
    if (library FUNCTIONS(FIND))
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL,
                   "signatures need OpenSSL's " LIBRARY ", which is not installed");
}

#else

static vfile_status find_functions(vf_crypto *crypto, vfile_error *error)
{
    (void)error;
#define LINK(name, ...) crypto->name = name;
    FUNCTIONS(LINK)
    return VFILE_OK;
}

#endif

vfile_status vf_crypto_open(vf_crypto **crypto, const vfile_allocator *allocator,
                            vfile_error *error)
{
    vf_crypto found;
    VF_TRY(find_functions(&found, error));
    *crypto = vf_allocate(allocator, sizeof found);
    if (!*crypto)
        return VF_NO_MEMORY(error);
    **crypto = found;
    return VFILE_OK;
}

void vf_crypto_close(vf_crypto *crypto, const vfile_allocator *allocator)
{
    vf_release(allocator, crypto);
}

bool vf_sha256(const vf_crypto *crypto, const void *data, size_t size,
               uint8_t digest[VF_SHA256_SIZE])
{
    SHA256_CTX state;
    return crypto->SHA256_Init(&state) && crypto->SHA256_Update(&state, data, size) &&
           crypto->SHA256_Final(digest, &state);
}

/* NULL unless the point lies on the curve. */
static EC_KEY *import_key(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR])
{
    uint8_t point[1 + VF_P256_PAIR] = {POINT_CONVERSION_UNCOMPRESSED};
    memcpy(point + 1, key, VF_P256_PAIR);
    EC_KEY *imported = crypto->EC_KEY_new_by_curve_name(NID_X9_62_prime256v1);
    if (imported && crypto->EC_KEY_oct2key(imported, point, sizeof point, NULL))
        return imported;
    crypto->EC_KEY_free(imported);
    return NULL;
}

static ECDSA_SIG *import_signature(const vf_crypto *crypto, const uint8_t signature[VF_P256_PAIR])
{
    BIGNUM *r = crypto->BN_bin2bn(signature, VF_P256_NUMBER, NULL);
    BIGNUM *s = crypto->BN_bin2bn(signature + VF_P256_NUMBER, VF_P256_NUMBER, NULL);
    ECDSA_SIG *imported = crypto->ECDSA_SIG_new();
    if (imported && crypto->ECDSA_SIG_set0(imported, r, s))
        return imported;
    crypto->ECDSA_SIG_free(imported);
    crypto->BN_free(r);
    crypto->BN_free(s);
    return NULL;
}

bool vf_p256_is_key(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR])
{
    EC_KEY *imported = import_key(crypto, key);
    bool is_key = imported != NULL;
    crypto->EC_KEY_free(imported);
    return is_key;
}

bool vf_p256_verifies(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR],
                      const uint8_t digest[VF_SHA256_SIZE], const uint8_t signature[VF_P256_PAIR])
{
    EC_KEY *point = import_key(crypto, key);
    ECDSA_SIG *pair = import_signature(crypto, signature);
    bool verifies =
        point && pair && crypto->ECDSA_do_verify(digest, VF_SHA256_SIZE, pair, point) == 1;
    crypto->ECDSA_SIG_free(pair);
    crypto->EC_KEY_free(point);
    return verifies;
}

#endif
