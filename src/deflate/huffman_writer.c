#include "deflate/huffman_writer.h"

#if VF_HAS_TOKEN_CODERS

/* The functions that take tokens return where they stopped, or NULL if they failed. */

static uint32_t code_with(uint16_t code, unsigned length, unsigned extra, unsigned extra_bits)
{
    return length ? (code | extra << length) << 8 | (length + extra_bits) : 0;
}

static bool make_codes(vf_huffman_writer *writer, const vf_code_lengths *lengths)
{
    uint16_t codes[VF_LITLEN_SYMBOLS];
    uint32_t *match_codes = writer->litlens + VF_FIRST_LENGTH_SYMBOL;
    if (!vf_assign_codes(lengths->litlen, VF_LITLEN_SYMBOLS, codes))
        return false;
    for (unsigned symbol = 0; symbol <= VF_END_SYMBOL; symbol++)
        writer->litlens[symbol] = code_with(codes[symbol], lengths->litlen[symbol], 0, 0);
    for (unsigned symbol = VF_FIRST_LENGTH_SYMBOL; symbol <= VF_LAST_LENGTH_SYMBOL; symbol++) {
        vf_symbol_range range = vf_length_range(symbol);
        if (symbol == VF_LAST_LENGTH_SYMBOL) /* the symbol before it has covered this length too */
            match_codes[VF_LONGEST_MATCH + 1] = match_codes[VF_LONGEST_MATCH];
        for (unsigned extra = 0; extra < 1U << range.extra_bits; extra++)
            match_codes[range.base + extra] =
                code_with(codes[symbol], lengths->litlen[symbol], extra, range.extra_bits);
    }
    if (!vf_assign_codes(lengths->distance, VF_DISTANCE_SYMBOLS, codes))
        return false;
    for (unsigned symbol = 0; symbol < VF_DISTANCE_SYMBOLS; symbol++)
        writer->distances[symbol] = code_with(codes[symbol], lengths->distance[symbol], 0, 0);
    return true;
}

/* Takes up the codes of the header that `tokens` start with. */
static bool enter(vf_huffman_writer *writer, const uint8_t *tokens, size_t size)
{
    vf_block_header *header = &writer->header;
    if (header->size && header->size <= size && memcmp(header->bytes, tokens, header->size) == 0)
        return true;
    vf_code_lengths lengths;
    size = vf_parse_header(tokens, size, &lengths);
    header->size = size && make_codes(writer, &lengths) ? size : 0;
    memcpy(header->bytes, tokens, header->size);
    return header->size != 0;
}

static bool write_header(const vf_block_header *header, vf_bit_writer *out)
{
    const uint8_t *bytes = header->bytes;
    if ((bytes[0] & VF_BLOCK_TYPE) == VF_FIXED_BLOCK)
        return vf_put_bits(out, bytes[0], 3);
    uint8_t lengths[VF_PRECODE_SYMBOLS];
    uint16_t codes[VF_PRECODE_SYMBOLS];
    vf_precode_lengths(bytes, lengths);
    bool ok =
        vf_assign_codes(lengths, VF_PRECODE_SYMBOLS, codes) &&
        vf_put_bits(out, (unsigned)(bytes[0] | bytes[1] << 3 | bytes[2] << 8 | bytes[3] << 13),
                    3 + 5 + 5 + 4);
    size_t at = VF_DYNAMIC_COUNTS_SIZE;
    for (unsigned left = bytes[3] + 4U; ok && left; left--)
        ok = vf_put_bits(out, bytes[at++], 3);
    for (; ok && at < header->size; at++) {
        unsigned symbol = vf_precode_symbol(bytes[at]);
        vf_symbol_range range = vf_precode_range(symbol);
        uint32_t code =
            code_with(codes[symbol], lengths[symbol], bytes[at] - range.base, range.extra_bits);
        ok = code && vf_put_bits(out, code >> 8, code & 0xFF);
    }
    return ok;
}

static const uint8_t *write_stored_block(const uint8_t *tokens, const uint8_t *end,
                                         vf_bit_writer *out)
{
    if (end - tokens < VF_STORED_HEADER_SIZE)
        return NULL;
    const uint8_t *data = tokens + VF_STORED_HEADER_SIZE;
    unsigned padding_bits = (0 - (out->count + 3)) % 8;
    uint32_t length = vf_le16(tokens + 2);
    if (tokens[1] >> padding_bits || end - data < (ptrdiff_t)length ||
        !vf_put_bits(out, tokens[0] | (unsigned)tokens[1] << 3, 3 + padding_bits) ||
        !vf_put_bits(out, length | ~length << 16, 32) || out->end - out->out < (ptrdiff_t)length)
        return NULL;
    memcpy(out->out, data, length);
    out->out += length;
    return data + length;
}

/* How many extra bits follow the code for a distance - 1. */
static inline unsigned distance_extra_bits(uint32_t distance)
{
#ifdef __GNUC__
    return 30 - (unsigned)__builtin_clz(distance | 2);
#else
    unsigned bits = 0;
    while (distance >> bits > 3)
        bits++;
    return bits;
#endif
}

/* A special token's first code, or 0 if it is not valid. */
static uint32_t special_code(const vf_huffman_writer *writer, uint32_t token)
{
    if (token >> 24 == VF_LONGEST_MATCH)
        return writer->litlens[VF_COUNT(writer->litlens) - 1];
    if ((token >> 8) % VF_SPECIAL || token >> 24 > VF_LITERAL_ESCAPE)
        return 0;
    return writer->litlens[token >> 24 == VF_END_OF_BLOCK ? VF_END_SYMBOL : VF_ESCAPE];
}

/* Stops after the end of the block, or with the tokens. Whether a literal or a match comes next
 * cannot be foreseen, so both take one path without a branch: a literal has a distance of no bits.
 */
static const uint8_t *write_symbols(const vf_huffman_writer *writer, const uint8_t *tokens,
                                    const uint8_t *end, vf_bit_writer *destination)
{
    vf_bit_writer out = *destination; /* a copy stays in registers */
    for (const uint8_t *stop = end; tokens < stop;) {
        uint32_t token = vf_le32(tokens);
        uint32_t if_match = 0 - (uint32_t)(*tokens == VF_ESCAPE);
        uint32_t first = writer->litlens[(*tokens & ~if_match) |
                                         ((VF_FIRST_LENGTH_SYMBOL + (token >> 24)) & if_match)];
        tokens += 1 + (if_match & (VF_TOKEN_SIZE - 1));
        if (token >> 8 & VF_SPECIAL & if_match) {
            first = special_code(writer, token);
            if_match = token >> 24 == VF_LONGEST_MATCH ? if_match : 0;
            stop = token >> 24 == VF_END_OF_BLOCK ? tokens : stop;
        }
        uint32_t distance = (token >> 8) % VF_SPECIAL & if_match;
        unsigned extra_bits = distance_extra_bits(distance);
        uint32_t second = writer->distances[2 * extra_bits + (distance >> extra_bits)] & if_match;
        uint64_t bits = second >> 8 | (distance & ((1U << extra_bits) - 1)) << (second & 0xFF);
        if (!first || !(second | ~if_match) ||
            !vf_put_bits(&out, first >> 8 | bits << (first & 0xFF),
                         (first & 0xFF) + (second & 0xFF) + extra_bits))
            return NULL;
    }
    *destination = out;
    return tokens <= end ? tokens : NULL;
}

static const uint8_t *write_block(vf_huffman_writer *writer, const uint8_t *tokens,
                                  const uint8_t *end, vf_bit_writer *out)
{
    if ((*tokens & ~VF_FINAL_BLOCK) == VF_STORED_BLOCK)
        return write_stored_block(tokens, end, out);
    if (!enter(writer, tokens, (size_t)(end - tokens)) || !write_header(&writer->header, out))
        return NULL;
    return write_symbols(writer, tokens + writer->header.size, end, out);
}

bool vf_write_tokens(vf_huffman_writer *writer, const vf_block_header *header,
                     const uint8_t *tokens, size_t size, vf_bit_writer *out)
{
    const uint8_t *end = tokens + size;
    if (header)
        tokens = enter(writer, header->bytes, header->size)
                     ? write_symbols(writer, tokens, end, out)
                     : NULL;
    while (tokens && tokens < end)
        tokens = write_block(writer, tokens, end, out);
    return tokens != NULL;
}

#endif
