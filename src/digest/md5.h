/* MD5: OpenSSL's where it is built in, and ours elsewhere. */
#ifndef VF_MD5_H
#define VF_MD5_H

#include "core/build_options.h"

#include <stddef.h>
#include <stdint.h>

#if VFILE_WITH_OPENSSL
/* The low-level calls neither allocate nor load a provider, as EVP's do. */
#define OPENSSL_API_COMPAT 0x10100000L
#include <openssl/md5.h>
typedef MD5_CTX vf_md5;
#else
typedef struct vf_md5 {
    uint32_t state[4];
    uint64_t length;
    uint8_t block[64];
} vf_md5;
#endif

#define VF_MD5_SIZE 16

void vf_md5_start(vf_md5 *md5);
void vf_md5_add(vf_md5 *md5, const void *data, size_t size);
void vf_md5_end(vf_md5 *md5, uint8_t digest[VF_MD5_SIZE]);

#endif
