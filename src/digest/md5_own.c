/* MD5 by RFC 1321, written for size: it only ever sees 5000 bytes. */
#include "digest/md5.h"

#if VF_HAS_MD5 && !VF_MD5_FROM_OPENSSL
#include "core/bytes.h"

/* floor(2^32 * |sin(i + 1)|) */
static const uint32_t sines[64] = {
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391};

static const uint8_t rotations[4][4] = {
    {7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};

static void absorb_block(vf_own_md5 *md5)
{
    uint32_t a = md5->state[0];
    uint32_t b = md5->state[1];
    uint32_t c = md5->state[2];
    uint32_t d = md5->state[3];
    for (size_t step = 0; step < 64; step++) {
        uint32_t mixed;
        size_t word;
        if (step < 16) {
            mixed = (b & c) | (~b & d);
            word = step;
        } else if (step < 32) {
            mixed = (d & b) | (~d & c);
            word = 5 * step + 1;
        } else if (step < 48) {
            mixed = b ^ c ^ d;
            word = 3 * step + 5;
        } else {
            mixed = c ^ (b | ~d);
            word = 7 * step;
        }
        mixed += a + sines[step] + vf_le32(md5->block + word % 16 * 4);
        unsigned rotation = rotations[step / 16][step % 4];
        a = d;
        d = c;
        c = b;
        b += mixed << rotation | mixed >> (32 - rotation);
    }
    md5->state[0] += a;
    md5->state[1] += b;
    md5->state[2] += c;
    md5->state[3] += d;
}

void vf_md5_start(vf_md5 *md5)
{
    md5->own = (vf_own_md5){.state = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476}};
}

void vf_md5_add(vf_md5 *md5, const void *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        md5->own.block[md5->own.length++ % 64] = ((const uint8_t *)data)[i];
        if (md5->own.length % 64 == 0)
            absorb_block(&md5->own);
    }
}

void vf_md5_end(vf_md5 *md5, uint8_t digest[VF_MD5_SIZE])
{
    uint8_t bit_count[8];
    vf_put_le(bit_count, md5->own.length * 8, sizeof bit_count);
    vf_md5_add(md5, "\x80", 1);
    while (md5->own.length % 64 != 56)
        vf_md5_add(md5, "", 1);
    vf_md5_add(md5, bit_count, sizeof bit_count);
    for (size_t i = 0; i < 4; i++)
        vf_put_le(digest + 4 * i, md5->own.state[i], 4);
}

#endif
