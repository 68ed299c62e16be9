#include "deflate/tokens.h"

#if VF_HAS_TOKEN_CODERS

/* The first bytes for the precode's three kinds of run, and the byte after the last. */
enum {
    REPEAT = 16,
    FEW_ZEROS = REPEAT + 4,
    MANY_ZEROS = FEW_ZEROS + 8,
    NO_RUN = MANY_ZEROS + 128
};

vf_symbol_range vf_precode_range(unsigned symbol)
{
    static const vf_symbol_range runs[] = {{REPEAT, 2}, {FEW_ZEROS, 3}, {MANY_ZEROS, 7}};
    return symbol < VF_FIRST_RUN_SYMBOL ? (vf_symbol_range){symbol, 0}
                                        : runs[symbol - VF_FIRST_RUN_SYMBOL];
}

unsigned vf_precode_symbol(uint8_t byte)
{
    if (byte < REPEAT)
        return byte;
    return VF_FIRST_RUN_SYMBOL + (byte < FEW_ZEROS ? 0U : byte < MANY_ZEROS ? 1U : 2U);
}

unsigned vf_run_length(uint8_t byte)
{
    if (byte < REPEAT)
        return 1;
    return (byte < MANY_ZEROS ? 3U : 11U) + byte - vf_precode_range(vf_precode_symbol(byte)).base;
}

void vf_precode_lengths(const uint8_t *header, uint8_t lengths[VF_PRECODE_SYMBOLS])
{
    static const uint8_t order[VF_PRECODE_SYMBOLS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                      11, 4,  12, 3, 13, 2, 14, 1, 15};
    for (unsigned i = 0; i < VF_PRECODE_SYMBOLS; i++)
        lengths[order[i]] = i < header[3] + 4U ? header[VF_DYNAMIC_COUNTS_SIZE + i] : 0;
}

static void set_fixed_lengths(vf_code_lengths *lengths)
{
    memset(lengths->litlen, 8, sizeof lengths->litlen);
    memset(lengths->litlen + 144, 9, 256 - 144);
    memset(lengths->litlen + 256, 7, 280 - 256);
    memset(lengths->distance, 5, sizeof lengths->distance);
}

static size_t parse_dynamic(const uint8_t *tokens, size_t size, vf_code_lengths *lengths)
{
    if (size < VF_DYNAMIC_COUNTS_SIZE || tokens[1] > 31 || tokens[2] > 31 || tokens[3] > 15)
        return 0;
    size_t at = VF_DYNAMIC_COUNTS_SIZE;
    for (size_t left = tokens[3] + 4U; left; left--)
        if (at == size || tokens[at++] > 7)
            return 0;

    uint8_t
        all[VF_LITLEN_SYMBOLS + VF_DISTANCE_SYMBOLS]; /* a run may cross from one to the other */
    size_t litlen_count = tokens[1] + (size_t)VF_FIRST_LENGTH_SYMBOL;
    size_t count = litlen_count + tokens[2] + 1;
    for (size_t known = 0, run; known < count; known += run) {
        uint8_t byte = at < size ? tokens[at++] : NO_RUN;
        if (byte < REPEAT) { /* most are, and this spares them a call to memset */
            all[known] = byte;
            run = 1;
            continue;
        }
        bool repeats = byte < FEW_ZEROS;
        run = vf_run_length(byte);
        if (byte >= NO_RUN || run > count - known || (repeats && known == 0))
            return 0;
        memset(all + known, repeats ? all[known - 1] : 0, run);
    }
    memset(lengths, 0, sizeof *lengths);
    memcpy(lengths->litlen, all, litlen_count);
    memcpy(lengths->distance, all + litlen_count, count - litlen_count);
    return at;
}

size_t vf_parse_header(const uint8_t *tokens, size_t size, vf_code_lengths *lengths)
{
    unsigned type = size ? tokens[0] & ~(unsigned)VF_FINAL_BLOCK : VF_STORED_BLOCK;
    if (type == VF_DYNAMIC_BLOCK)
        return parse_dynamic(tokens, size, lengths);
    set_fixed_lengths(lengths);
    return type == VF_FIXED_BLOCK;
}

bool vf_copy_header(const uint8_t *tokens, size_t size, vf_block_header *header)
{
    vf_code_lengths lengths;
    header->size = vf_parse_header(tokens, size, &lengths);
    memcpy(header->bytes, tokens, header->size);
    return header->size != 0;
}

static uint16_t reversed(unsigned code, unsigned length)
{
    code = (code & 0x5555) << 1 | (code >> 1 & 0x5555);
    code = (code & 0x3333) << 2 | (code >> 2 & 0x3333);
    code = (code & 0x0F0F) << 4 | (code >> 4 & 0x0F0F);
    code = (code & 0x00FF) << 8 | (code >> 8 & 0x00FF);
    return (uint16_t)(code >> (16 - length));
}

bool vf_assign_codes(const uint8_t *lengths, size_t count, uint16_t *codes)
{
    unsigned next[VF_LONGEST_CODE + 1] = {0};
    for (size_t i = 0; i < count; i++)
        next[lengths[i]]++;
    for (unsigned length = 1, first = 0; length <= VF_LONGEST_CODE; length++) {
        unsigned end = first + next[length];
        if (end > 1U << length)
            return false;
        next[length] = first;
        first = 2 * end;
    }
    for (size_t i = 0; i < count; i++)
        codes[i] = lengths[i] ? reversed(next[lengths[i]]++, lengths[i]) : 0;
    return true;
}

#endif
