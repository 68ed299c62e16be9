/* A set of trusted public keys. */
#ifndef VF_KEYS_H
#define VF_KEYS_H

#include "core/array.h"
#include "core/references.h"
#include "platform/crypto.h"

#include <vfile/signature.h>

typedef struct vf_key {
    uint8_t point[VF_P256_PAIR];
    uint8_t id[VF_SHA256_SIZE]; /* the SHA-256 of the key in DER */
} vf_key;

struct vfile_keys {
    vf_crypto *crypto;
    vf_array trusted; /* of vf_key */
    vf_references references;
    vfile_allocator allocator;
};

/* vfile_keys_close() gives the reference up. */
vfile_keys *vf_keys_retain(const vfile_keys *keys);

/* `name` is for messages. */
vfile_status vf_keys_add_point(vfile_keys *keys, const uint8_t point[VF_P256_PAIR],
                               const char *name, vfile_error *error);

/* NULL if no key has this ID. */
const vf_key *vf_keys_find(const vfile_keys *keys, const uint8_t id[VF_SHA256_SIZE]);

/* Gives VFILE_ERR_UNSUPPORTED, for a build without VF_HAS_CRYPTO. */
#define VF_CANNOT_VERIFY(error)                                                                    \
    VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL,                                                    \
            "this build cannot verify signatures; that needs OpenSSL")

#endif
