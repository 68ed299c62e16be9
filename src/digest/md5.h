/* MD5: OpenSSL's where it is built in, and ours elsewhere. */
#ifndef VF_MD5_H
#define VF_MD5_H

#include "platform/openssl_level.h"

#include <stddef.h>
#include <stdint.h>

#define VF_HAS_MD5 (VF_READS(PATR) || VFILE_WITH_DIFF)

/* OpenSSL can be built without its low-level calls. */
#if VFILE_WITH_OPENSSL && !defined(OPENSSL_NO_DEPRECATED) && !defined(OPENSSL_NO_MD5)
#include <openssl/md5.h>
#define VF_MD5_FROM_OPENSSL 1
#else
#define VF_MD5_FROM_OPENSSL 0
#endif

typedef struct vf_own_md5 {
    uint32_t state[4];
    uint64_t length;
    uint8_t block[64];
} vf_own_md5;

/* Always has room for ours, which the tools link in place of OpenSSL's. */
typedef union vf_md5 {
    vf_own_md5 own;
#if VF_MD5_FROM_OPENSSL
    MD5_CTX openssl;
#endif
} vf_md5;

#define VF_MD5_SIZE 16

void vf_md5_start(vf_md5 *md5);
void vf_md5_add(vf_md5 *md5, const void *data, size_t size);
void vf_md5_end(vf_md5 *md5, uint8_t digest[VF_MD5_SIZE]);

#endif
