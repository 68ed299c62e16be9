/* bcrypt.dll is loaded when keys are made, so that a program neither links it nor starts slower. */
#include "platform/crypto.h"

#if VF_CRYPTO_FROM_CNG

#include <string.h>
#include <windows.h>

#include <bcrypt.h>

/* Each stands for BCryptNAME(), and has its parameters. */
#define FUNCTIONS(X)                                                                               \
    X(OpenAlgorithmProvider, BCRYPT_ALG_HANDLE *, LPCWSTR, LPCWSTR, ULONG)                         \
    X(CloseAlgorithmProvider, BCRYPT_ALG_HANDLE, ULONG)                                            \
    X(CreateHash, BCRYPT_ALG_HANDLE, BCRYPT_HASH_HANDLE *, UCHAR *, ULONG, UCHAR *, ULONG, ULONG)  \
    X(HashData, BCRYPT_HASH_HANDLE, const void *, ULONG, ULONG)                                    \
    X(FinishHash, BCRYPT_HASH_HANDLE, UCHAR *, ULONG, ULONG)                                       \
    X(DestroyHash, BCRYPT_HASH_HANDLE)                                                             \
    X(ImportKeyPair, BCRYPT_ALG_HANDLE, BCRYPT_KEY_HANDLE, LPCWSTR, BCRYPT_KEY_HANDLE *,           \
      const void *, ULONG, ULONG)                                                                  \
    X(VerifySignature, BCRYPT_KEY_HANDLE, void *, const UCHAR *, ULONG, const UCHAR *, ULONG,      \
      ULONG)                                                                                       \
    X(DestroyKey, BCRYPT_KEY_HANDLE)

struct vf_crypto {
    HMODULE library;
    BCRYPT_ALG_HANDLE sha256;
    BCRYPT_ALG_HANDLE p256;
#define DECLARE(name, ...) LONG(WINAPI *name)(__VA_ARGS__);
    FUNCTIONS(DECLARE)
};

static bool find_function(HMODULE library, const char *name, void *function)
{
    FARPROC address = GetProcAddress(library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

static bool load(vf_crypto *crypto)
{
    /* Never the game's own folder, where an update could put a bcrypt.dll. */
    crypto->library = LoadLibraryExW(L"bcrypt.dll", NULL, LOAD_LIBRARY_SEARCH_SYSTEM32);
#define FIND(name, ...) &&find_function(crypto->library, "BCrypt" #name, &crypto->name)
    return crypto->library FUNCTIONS(FIND) &&
           crypto->OpenAlgorithmProvider(&crypto->sha256, BCRYPT_SHA256_ALGORITHM, NULL, 0) == 0 &&
           crypto->OpenAlgorithmProvider(&crypto->p256, BCRYPT_ECDSA_P256_ALGORITHM, NULL, 0) == 0;
}

vfile_status vf_crypto_open(vf_crypto **crypto, const vfile_allocator *allocator,
                            vfile_error *error)
{
    vf_crypto *opened = vf_allocate_zeroed(allocator, sizeof *opened);
    if (!opened)
        return VF_NO_MEMORY(error);
    if (!load(opened)) {
        vf_crypto_close(opened, allocator);
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL,
                       "signatures need SHA-256 and ECDSA P-256, which this Windows lacks");
    }
    *crypto = opened;
    return VFILE_OK;
}

void vf_crypto_close(vf_crypto *crypto, const vfile_allocator *allocator)
{
    if (crypto->sha256)
        crypto->CloseAlgorithmProvider(crypto->sha256, 0);
    if (crypto->p256)
        crypto->CloseAlgorithmProvider(crypto->p256, 0);
    if (crypto->library)
        FreeLibrary(crypto->library);
    vf_release(allocator, crypto);
}

bool vf_sha256(const vf_crypto *crypto, const void *data, size_t size,
               uint8_t digest[VF_SHA256_SIZE])
{
    BCRYPT_HASH_HANDLE hash;
    if (crypto->CreateHash(crypto->sha256, &hash, NULL, 0, NULL, 0, 0) != 0)
        return false;
    bool is_done = crypto->HashData(hash, data, (ULONG)size, 0) == 0 &&
                   crypto->FinishHash(hash, digest, VF_SHA256_SIZE, 0) == 0;
    crypto->DestroyHash(hash);
    return is_done;
}

/* NULL unless the point lies on the curve. */
static BCRYPT_KEY_HANDLE import_key(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR])
{
    struct {
        BCRYPT_ECCKEY_BLOB header;
        uint8_t point[VF_P256_PAIR];
    } blob = {{BCRYPT_ECDSA_PUBLIC_P256_MAGIC, VF_P256_NUMBER}, {0}};
    memcpy(blob.point, key, VF_P256_PAIR);
    BCRYPT_KEY_HANDLE imported;
    LONG status = crypto->ImportKeyPair(crypto->p256, NULL, BCRYPT_ECCPUBLIC_BLOB, &imported, &blob,
                                        sizeof blob, 0);
    return status == 0 ? imported : NULL;
}

bool vf_p256_is_key(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR])
{
    BCRYPT_KEY_HANDLE imported = import_key(crypto, key);
    return imported && crypto->DestroyKey(imported) == 0;
}

bool vf_p256_verifies(const vf_crypto *crypto, const uint8_t key[VF_P256_PAIR],
                      const uint8_t digest[VF_SHA256_SIZE], const uint8_t signature[VF_P256_PAIR])
{
    BCRYPT_KEY_HANDLE imported = import_key(crypto, key);
    if (!imported)
        return false;
    LONG status =
        crypto->VerifySignature(imported, NULL, digest, VF_SHA256_SIZE, signature, VF_P256_PAIR, 0);
    crypto->DestroyKey(imported);
    return status == 0;
}

#endif
