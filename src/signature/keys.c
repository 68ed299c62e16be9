#include "signature/keys.h"

#include "signature/pem.h"

vfile_keys *vf_keys_retain(const vfile_keys *keys)
{
    vfile_keys *retained = (vfile_keys *)keys;
    VF_INCREMENT(&retained->references);
    return retained;
}

#if VF_HAS_CRYPTO

/* DER has one way to write a value, so every P-256 key as OpenSSL saves it is these bytes and then
 * its point. They say: an elliptic key, on the curve prime256v1, not compressed. */
static const uint8_t key_prefix[] = {0x30, 0x59, 0x30, 0x13, 0x06, 0x07, 0x2A, 0x86, 0x48,
                                     0xCE, 0x3D, 0x02, 0x01, 0x06, 0x08, 0x2A, 0x86, 0x48,
                                     0xCE, 0x3D, 0x03, 0x01, 0x07, 0x03, 0x42, 0x00, 0x04};
#define KEY_SIZE (sizeof key_prefix + VF_P256_PAIR)

vfile_keys *vfile_keys_create(const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    vf_crypto *crypto;
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK ||
        vf_crypto_open(&crypto, &resolved.allocator, error) != VFILE_OK)
        return NULL;
    vfile_keys *keys = vf_allocate_zeroed(&resolved.allocator, sizeof *keys);
    if (!keys) {
        vf_crypto_close(crypto, &resolved.allocator);
        (void)VF_NO_MEMORY(error);
        return NULL;
    }
    keys->crypto = crypto;
    keys->references = 1;
    keys->allocator = resolved.allocator;
    return keys;
}

void vfile_keys_close(vfile_keys *keys)
{
    if (!keys || VF_DECREMENT(&keys->references) != 0)
        return;
    vfile_allocator allocator = keys->allocator;
    vf_crypto_close(keys->crypto, &allocator);
    vf_array_free(&keys->trusted, &allocator);
    vf_release(&allocator, keys);
}

const vf_key *vf_keys_find(const vfile_keys *keys, const uint8_t id[VF_SHA256_SIZE])
{
    const vf_key *trusted = keys->trusted.items;
    for (size_t i = 0; i < keys->trusted.count; i++)
        if (memcmp(trusted[i].id, id, VF_SHA256_SIZE) == 0)
            return &trusted[i];
    return NULL;
}

vfile_status vf_keys_add_point(vfile_keys *keys, const uint8_t point[VF_P256_PAIR],
                               const char *name, vfile_error *error)
{
    if (!vf_p256_is_key(keys->crypto, point))
        return VF_FAIL(error, VFILE_ERR_CORRUPT, name,
                       "the key is damaged: its point is not on the curve");
    vf_key key;
    uint8_t der[KEY_SIZE];
    memcpy(key.point, point, VF_P256_PAIR);
    memcpy(der, key_prefix, sizeof key_prefix);
    memcpy(der + sizeof key_prefix, point, VF_P256_PAIR);
    if (!vf_sha256(keys->crypto, der, sizeof der, key.id) ||
        !vf_array_append(&keys->trusted, &keys->allocator, &key, 1, sizeof key))
        return VF_NO_MEMORY(error);
    return VFILE_OK;
}

typedef struct key_file {
    vfile_keys *keys;
    const char *name;
    const char *advice; /* for a file without a public key */
} key_file;

static vfile_status add_block(void *context, const vf_pem_block *block, vfile_error *error)
{
    key_file *file = context;
    if (strstr(block->label, "PRIVATE KEY"))
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, file->name,
                       "holds a private key, which must stay secret; `openssl pkey -pubout` gives "
                       "its public key");
    if (strcmp(block->label, "CERTIFICATE") == 0)
        file->advice = "`openssl x509 -pubkey -noout` takes it out of a certificate";
    if (!strstr(block->label, "PUBLIC KEY"))
        return VFILE_OK;

    bool is_p256 = block->size >= sizeof key_prefix &&
                   memcmp(block->bytes, key_prefix, sizeof key_prefix) == 0;
    if (!is_p256)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, file->name,
                       "the key is not ECDSA P-256 in its usual form; if it is P-256, `openssl ec "
                       "-pubin -conv_form uncompressed -param_enc named_curve` rewrites it");
    if (block->size != KEY_SIZE)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, file->name,
                       "the key is damaged: expected %zu bytes, found %zu", KEY_SIZE, block->size);
    return vf_keys_add_point(file->keys, block->bytes + sizeof key_prefix, file->name, error);
}

vfile_status vfile_keys_add(vfile_keys *keys, vfile *pem, vfile_error *error)
{
    if (!keys || !pem)
        return VF_NULL_ARGUMENT(error);
    size_t count = keys->trusted.count;
    key_file file = {keys, pem->name, "expected a line that says -----BEGIN PUBLIC KEY-----"};
    vfile_status status = vf_pem_read(pem, add_block, &file, error);
    if (status != VFILE_OK)
        keys->trusted.count = count;
    else if (keys->trusted.count == count)
        return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, pem->name, "holds no public key; %s",
                       file.advice);
    return status;
}

#else /* the library's surface is the same in every build */

vfile_keys *vfile_keys_create(const vfile_options *options, vfile_error *error)
{
    (void)options;
    (void)VF_CANNOT_VERIFY(error);
    return NULL;
}

vfile_status vfile_keys_add(vfile_keys *keys, vfile *pem, vfile_error *error)
{
    (void)keys, (void)pem;
    return VF_CANNOT_VERIFY(error);
}

void vfile_keys_close(vfile_keys *keys)
{
    (void)keys;
}

#endif
