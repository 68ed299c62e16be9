#include "digest/md5.h"

#if VF_HAS_MD5 && VF_MD5_FROM_OPENSSL

void vf_md5_start(vf_md5 *md5)
{
    (void)MD5_Init(&md5->openssl);
}

void vf_md5_add(vf_md5 *md5, const void *data, size_t size)
{
    (void)MD5_Update(&md5->openssl, data, size);
}

void vf_md5_end(vf_md5 *md5, uint8_t digest[VF_MD5_SIZE])
{
    (void)MD5_Final(digest, &md5->openssl);
}

#endif
