#include "archive/zip_name.h"

#include "core/build_options.h"

#include <stdint.h>
#include <string.h>

#if VF_HAS_ZIP

bool vf_is_utf8(const char *name, size_t length)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)name;
    for (size_t at = 0; at < length;) {
        uint32_t code = bytes[at++];
        if (code < 0x80)
            continue;
        size_t more = code >= 0xF0 ? 3 : code >= 0xE0 ? 2 : 1;
        if (code < 0xC0 || code > 0xF4 || more > length - at)
            return false;
        code &= 0x3FU >> more;
        for (size_t i = 0; i < more; i++, at++) {
            if ((bytes[at] & 0xC0) != 0x80)
                return false;
            code = code << 6 | (bytes[at] & 0x3FU);
        }
        if (code < least[more] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
            return false;
    }
    return true;
}

static bool is_shift_jis_lead(uint8_t byte)
{
    return (byte >= 0x81 && byte <= 0x9F) || (byte >= 0xE0 && byte <= 0xFC);
}

/* How many double-byte characters the name has as Shift-JIS; 0 if it cannot be read as that. */
static size_t count_shift_jis(const uint8_t *name, size_t length)
{
    size_t count = 0;
    for (size_t at = 0; at < length; at++) {
        if (!is_shift_jis_lead(name[at]))
            continue;
        if (++at == length || name[at] < 0x40 || name[at] == 0x7F || name[at] > 0xFC)
            return 0;
        count++;
    }
    return count;
}

static bool is_letter(uint8_t byte)
{
    return (byte | 0x20U) - 'a' < 26;
}

/* Whether the byte before the '\' at `at` is rather the accented end of a Western word. */
static bool ends_a_word(const uint8_t *name, size_t length, size_t at)
{
    return at >= 3 && is_letter(name[at - 3]) && is_letter(name[at - 2]) && at + 1 < length &&
           name[at + 1] != '.';
}

void vf_zip_fix_separators(char *name, size_t length, bool is_legacy)
{
    const uint8_t *bytes = (const uint8_t *)name;
    if (!memchr(name, '\\', length))
        return;
    /* A writer that separates with '/' is right, whichever double-byte encoding it uses. */
    bool has_slash = is_legacy && memchr(name, '/', length);
    size_t doubles = is_legacy ? count_shift_jis(bytes, length) : 0;
    bool is_trail = false;
    for (size_t at = 0; at < length; at++) {
        bool is_text = has_slash ? at > 0 && bytes[at - 1] >= 0x80
                                 : is_trail && (doubles > 1 || !ends_a_word(bytes, length, at));
        if (name[at] == '\\' && !is_text)
            name[at] = '/';
        is_trail = doubles && !is_trail && is_shift_jis_lead(bytes[at]);
    }
}

size_t vf_cp437_to_utf8(const char *name, size_t length, char *out, size_t capacity)
{
    static const uint16_t upper_half[128] = {
        0x00C7, 0x00FC, 0x00E9, 0x00E2, 0x00E4, 0x00E0, 0x00E5, 0x00E7, 0x00EA, 0x00EB, 0x00E8,
        0x00EF, 0x00EE, 0x00EC, 0x00C4, 0x00C5, 0x00C9, 0x00E6, 0x00C6, 0x00F4, 0x00F6, 0x00F2,
        0x00FB, 0x00F9, 0x00FF, 0x00D6, 0x00DC, 0x00A2, 0x00A3, 0x00A5, 0x20A7, 0x0192, 0x00E1,
        0x00ED, 0x00F3, 0x00FA, 0x00F1, 0x00D1, 0x00AA, 0x00BA, 0x00BF, 0x2310, 0x00AC, 0x00BD,
        0x00BC, 0x00A1, 0x00AB, 0x00BB, 0x2591, 0x2592, 0x2593, 0x2502, 0x2524, 0x2561, 0x2562,
        0x2556, 0x2555, 0x2563, 0x2551, 0x2557, 0x255D, 0x255C, 0x255B, 0x2510, 0x2514, 0x2534,
        0x252C, 0x251C, 0x2500, 0x253C, 0x255E, 0x255F, 0x255A, 0x2554, 0x2569, 0x2566, 0x2560,
        0x2550, 0x256C, 0x2567, 0x2568, 0x2564, 0x2565, 0x2559, 0x2558, 0x2552, 0x2553, 0x256B,
        0x256A, 0x2518, 0x250C, 0x2588, 0x2584, 0x258C, 0x2590, 0x2580, 0x03B1, 0x00DF, 0x0393,
        0x03C0, 0x03A3, 0x03C3, 0x00B5, 0x03C4, 0x03A6, 0x0398, 0x03A9, 0x03B4, 0x221E, 0x03C6,
        0x03B5, 0x2229, 0x2261, 0x00B1, 0x2265, 0x2264, 0x2320, 0x2321, 0x00F7, 0x2248, 0x00B0,
        0x2219, 0x00B7, 0x221A, 0x207F, 0x00B2, 0x25A0, 0x00A0};
    size_t used = 0;
    for (size_t at = 0; at < length; at++) {
        unsigned byte = (uint8_t)name[at];
        unsigned code = byte < 0x80 ? byte : upper_half[byte - 0x80];
        unsigned more = code >= 0x800 ? 2 : code >= 0x80;
        if (more >= capacity - used)
            return 0;
        out[used++] = (char)((more == 2 ? 0xE0U : more ? 0xC0U : 0U) | code >> 6 * more);
        while (more--)
            out[used++] = (char)(0x80U | (code >> 6 * more & 0x3FU));
    }
    return used;
}

#endif
