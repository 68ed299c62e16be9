/* A name is folded to small letters, with each accent as a character of its own. */
#include "core/name_fold.h"

#include "core/bytes.h"

#if !VF_IS_BARE

#include "core/name_fold_table.h"

#define END UINT32_MAX
#define STRAY_BYTES 0x200000U /* above all that four bytes of UTF-8 can hold */

/* A syllable's number counts through its leading consonant, its vowel and its trailing one. */
enum {
    HANGUL_FIRST = 0xAC00,
    HANGUL_COUNT = 11172,
    FIRST_LEADING = 0x1100,
    FIRST_VOWEL = 0x1161,
    NO_TRAILING = 0x11A7,
    VOWELS = 21,
    TRAILINGS = 28
};

typedef struct folding {
    const uint8_t *next;
    const uint8_t *end;
    uint32_t marks[4]; /* still to come, the last first; no character has more than three */
    size_t mark_count;
} folding;

static uint32_t take_character(folding *f)
{
    uint32_t lead = *f->next++;
    size_t more = lead < 0xC2 ? 0 : lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : lead < 0xF8 ? 3 : 0;
    uint32_t code = lead & 0x3FU >> more;
    size_t taken = 0;
    while (taken < more && f->next + taken < f->end && f->next[taken] >> 6 == 2)
        code = code << 6 | (f->next[taken++] & 0x3FU);
    if (more == 0 || taken < more)
        return lead < 0x80 ? lead : STRAY_BYTES + lead;
    f->next += more;
    return code;
}

/* The last row that starts at or below `code`, or else the first. */
static size_t find_row(const void *rows, size_t count, size_t row_size, uint32_t code)
{
    size_t low = 0;
    while (count - low > 1) {
        size_t middle = (low + count) / 2;
        uint16_t first;
        memcpy(&first, (const char *)rows + middle * row_size, sizeof first);
        *(first <= code ? &low : &count) = middle;
    }
    return low;
}

#define ROW(table, code) ((table)[find_row(table, VF_COUNT(table), sizeof((table)[0]), code)])

static uint32_t to_small(uint32_t code)
{
    if (code < 0x80)
        return code - 'A' < 26 ? code + ('a' - 'A') : code;
    const uint16_t *run = ROW(vf_capitals, code);
    bool is_capital = run[0] <= code && code <= run[1] && (code - run[0]) % run[2] == 0;
    return is_capital ? run[3] + (code - run[0]) : code;
}

static uint32_t next_folded(folding *f)
{
    if (f->mark_count == 0 && f->next == f->end)
        return END;
    uint32_t code = to_small(f->mark_count ? f->marks[--f->mark_count] : take_character(f));
    uint32_t syllable = code - HANGUL_FIRST;
    if (syllable < HANGUL_COUNT) {
        if (syllable % TRAILINGS)
            f->marks[f->mark_count++] = NO_TRAILING + syllable % TRAILINGS;
        f->marks[f->mark_count++] = FIRST_VOWEL + syllable / TRAILINGS % VOWELS;
        return FIRST_LEADING + syllable / TRAILINGS / VOWELS;
    }
    while (code >= 0x80) {
        const uint16_t *parts = ROW(vf_compositions, code);
        if (parts[0] != code)
            break;
        if (parts[2])
            f->marks[f->mark_count++] = parts[2];
        code = to_small(parts[1]);
    }
    return code;
}

static folding start_folding(const char *name, size_t length)
{
    return (folding){.next = (const uint8_t *)name, .end = (const uint8_t *)name + length};
}

bool vf_names_alike(const char *a, size_t a_length, const char *b, size_t b_length)
{
    folding left = start_folding(a, a_length);
    folding right = start_folding(b, b_length);
    for (uint32_t code; (code = next_folded(&left)) == next_folded(&right);)
        if (code == END)
            return true;
    return false;
}

uint32_t vf_name_fold_hash(const char *name, size_t length)
{
    folding f = start_folding(name, length);
    uint32_t hash = 2166136261U; /* FNV-1a */
    for (uint32_t code; (code = next_folded(&f)) != END;)
        hash = (hash ^ code) * 16777619U;
    return hash ^ hash >> 15;
}

#endif
