#include "core/build_options.h"

#if VFILE_WITH_OPENSSL
#include "digest/md5.h"

void vf_md5_start(vf_md5 *md5)
{
    (void)MD5_Init(md5);
}

void vf_md5_add(vf_md5 *md5, const void *data, size_t size)
{
    (void)MD5_Update(md5, data, size);
}

void vf_md5_end(vf_md5 *md5, uint8_t digest[VF_MD5_SIZE])
{
    (void)MD5_Final(digest, md5);
}

#endif
