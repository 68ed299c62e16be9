#include "digest/base64.h"

#include "core/bytes.h"

#if !VF_IS_BARE || VFILE_WITH_OPENSSL

char *vf_base64_decode(char *text, size_t *size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint8_t *out = (uint8_t *)text;
    *size = 0;
    for (unsigned bits = 0, count = 0;; text++) {
        text += strspn(text, VF_BLANKS);
        const char *digit = *text ? strchr(digits, *text) : NULL;
        if (!digit)
            return text + strspn(text, "=" VF_BLANKS);
        bits = (bits & 0xFF) << 6 | (unsigned)(digit - digits);
        count += 6;
        if (count >= 8) {
            count -= 8;
            out[(*size)++] = (uint8_t)(bits >> count);
        }
    }
}

#endif
