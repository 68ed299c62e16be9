#include "deflate/token_reader.h"

#if VF_HAS_TOKEN_CODERS

/* An entry of a table, from its lowest bit: 8 bits for the length of the code with its extra bits,
 * 4 for that of the code alone, 4 for the kind, and 16 for the base. 0 is no symbol. */
enum {
    PLAIN = 1 << 12,   /* a literal that is its own token, a distance, or a byte of a header */
    MATCH = 1 << 13,   /* a length */
    SPECIAL = 1 << 14, /* the base is a special token; or with MATCH, the length may need one */
};

/* The kind, the base and the extra bits of a symbol, or 0 if it must not occur. */
typedef uint32_t symbol_meaning(unsigned symbol);

static uint32_t meaning(uint32_t kind, vf_symbol_range range)
{
    return range.base << 16 | kind | range.extra_bits;
}

static uint32_t litlen_meaning(unsigned symbol)
{
    if (symbol == VF_ESCAPE)
        return meaning(SPECIAL, (vf_symbol_range){VF_LITERAL_ESCAPE, 0});
    if (symbol == VF_END_SYMBOL)
        return meaning(SPECIAL, (vf_symbol_range){VF_END_OF_BLOCK, 0});
    if (symbol < VF_END_SYMBOL)
        return meaning(PLAIN, (vf_symbol_range){symbol, 0});
    uint32_t kind = symbol == VF_LAST_LENGTH_SYMBOL - 1 ? MATCH | SPECIAL : MATCH;
    return symbol <= VF_LAST_LENGTH_SYMBOL ? meaning(kind, vf_length_range(symbol)) : 0;
}

static uint32_t distance_meaning(unsigned symbol)
{
    return symbol <= VF_LAST_DISTANCE_SYMBOL ? meaning(PLAIN, vf_distance_range(symbol)) : 0;
}

static uint32_t precode_meaning(unsigned symbol)
{
    return meaning(PLAIN, vf_precode_range(symbol));
}

static inline bool build_table(vf_decode_table *table, unsigned quick_bits, const uint8_t *lengths,
                               unsigned count, symbol_meaning *meaning_of)
{
    uint16_t codes[VF_LITLEN_SYMBOLS];
    if (!vf_assign_codes(lengths, count, codes))
        return false;
    memset(table->quick, 0, sizeof *table->quick << quick_bits);
    memset(table->counts, 0, sizeof table->counts);
    for (unsigned symbol = 0; symbol < count; symbol++)
        table->counts[lengths[symbol]]++;
    unsigned places[VF_LONGEST_CODE + 1] = {0};
    for (unsigned length = 1; length < VF_LONGEST_CODE; length++)
        places[length + 1] = places[length] + table->counts[length];

    for (unsigned symbol = 0; symbol < count; symbol++) {
        unsigned length = lengths[symbol];
        if (length == 0)
            continue;
        uint32_t entry = meaning_of(symbol);
        entry += entry ? length << 8 | length : 0;
        table->by_code[places[length]++] = entry;
        if (length <= quick_bits && !(entry & SPECIAL))
            for (size_t bits = codes[symbol]; bits < 1U << quick_bits; bits += 1U << length)
                table->quick[bits] = entry;
    }
    return true;
}

/* Canonical codes of one length are consecutive numbers, so a count tells whether one has ended. */
static uint32_t look_up(const vf_decode_table *table, uint64_t bits)
{
    const uint32_t *entries = table->by_code;
    for (unsigned length = 1, rank = 0; length <= VF_LONGEST_CODE; length++, bits >>= 1) {
        rank = 2 * rank + (unsigned)(bits & 1);
        if (rank < table->counts[length])
            return entries[rank];
        rank -= table->counts[length];
        entries += table->counts[length];
    }
    return 0;
}

static inline unsigned bit_count(uint32_t entry)
{
    return entry & 0x3F; /* the mask that a processor's shift has anyway */
}

static inline unsigned code_length(uint32_t entry)
{
    return entry >> 8 & 0xF;
}

/* The base plus the extra bits. */
static inline uint32_t value_of(uint32_t entry, uint64_t bits)
{
    return (entry >> 16) +
           (((uint32_t)bits & ((1U << bit_count(entry)) - 1)) >> code_length(entry));
}

/* At least 57 bits, where a match has at most 48. */
static inline uint64_t peek(const uint8_t *in, size_t position)
{
    return vf_le64(in + position / 8) >> position % 8;
}

/* Past the end it gives zeros, so that a header's reader need check only once. */
static uint64_t peek_safely(const vf_token_reader *reader)
{
    return reader->position <= reader->end ? peek(reader->in, reader->position) : 0;
}

/* Up to 8 bits. */
static uint8_t take(vf_token_reader *reader, unsigned count)
{
    uint64_t bits = peek_safely(reader);
    reader->position += count;
    return (uint8_t)(bits & ((1U << count) - 1));
}

bool vf_token_reader_enter(vf_token_reader *reader, const vf_block_header *header)
{
    vf_code_lengths lengths;
    if (reader->header.size != header->size ||
        memcmp(reader->header.bytes, header->bytes, header->size) != 0) {
        reader->header.size = 0;
        if (!vf_parse_header(header->bytes, header->size, &lengths) ||
            !build_table(&reader->litlen, VF_LITLEN_QUICK_BITS, lengths.litlen, VF_LITLEN_SYMBOLS,
                         litlen_meaning) ||
            !build_table(&reader->distance, VF_DISTANCE_QUICK_BITS, lengths.distance,
                         VF_DISTANCE_SYMBOLS, distance_meaning))
            return false;
        reader->header = *header;
    }
    reader->is_in_block = true;
    reader->is_final = header->bytes[0] & VF_FINAL_BLOCK;
    return header->size != 0;
}

static bool read_dynamic_header(vf_token_reader *reader, vf_block_header *header)
{
    uint8_t *bytes = header->bytes;
    bytes[header->size++] = take(reader, 5);
    bytes[header->size++] = take(reader, 5);
    bytes[header->size++] = take(reader, 4);
    for (unsigned left = bytes[3] + 4U; left; left--)
        bytes[header->size++] = take(reader, 3);

    uint8_t lengths[VF_PRECODE_SYMBOLS];
    vf_decode_table *precode = &reader->distance; /* borrowed, so the tables must be built again */
    reader->header.size = 0;
    vf_precode_lengths(bytes, lengths);
    if (!build_table(precode, VF_DISTANCE_QUICK_BITS, lengths, VF_PRECODE_SYMBOLS, precode_meaning))
        return false;
    for (unsigned known = 0; known < bytes[1] + bytes[2] + 1U + VF_FIRST_LENGTH_SYMBOL;) {
        uint64_t bits = peek_safely(reader);
        uint32_t entry = precode->quick[bits % (1U << VF_DISTANCE_QUICK_BITS)];
        if (!entry)
            return false;
        reader->position += bit_count(entry);
        bytes[header->size] = (uint8_t)value_of(entry, bits);
        known += vf_run_length(bytes[header->size++]);
    }
    return true;
}

static bool read_stored_block(vf_token_reader *reader, uint8_t first_byte, const uint8_t *limit)
{
    uint8_t padding = take(reader, (unsigned)((0 - reader->position) % 8));
    uint64_t bits = peek_safely(reader);
    size_t length = bits & 0xFFFF;
    size_t start = reader->position / 8 + 4;
    if (length != (~bits >> 16 & 0xFFFF) || !vf_fits(start, length, reader->end / 8) ||
        limit - reader->out < (ptrdiff_t)(VF_STORED_HEADER_SIZE + length))
        return false;
    vf_put_le32(reader->out, first_byte | (uint32_t)padding << 8 | (uint32_t)length << 16);
    memcpy(reader->out + VF_STORED_HEADER_SIZE, reader->in + start, length);
    reader->out += VF_STORED_HEADER_SIZE + length;
    reader->position = 8 * (start + length);
    reader->is_final = first_byte & VF_FINAL_BLOCK;
    return true;
}

bool vf_read_block_start(vf_token_reader *reader, const uint8_t *limit)
{
    vf_block_header header = {1, {take(reader, 3)}};
    unsigned type = header.bytes[0] & VF_BLOCK_TYPE;
    if (type == VF_STORED_BLOCK)
        return read_stored_block(reader, header.bytes[0], limit);
    if ((type == VF_DYNAMIC_BLOCK && !read_dynamic_header(reader, &header)) ||
        reader->position > reader->end || limit - reader->out < (ptrdiff_t)header.size ||
        !vf_token_reader_enter(reader, &header))
        return false;
    memcpy(reader->out, header.bytes, header.size);
    reader->out += header.size;
    return true;
}

static inline uint32_t long_token(uint32_t field, uint32_t last_byte)
{
    return VF_ESCAPE | field << 8 | last_byte << 24;
}

/* Reads up to the first symbol that the quick tables lack. Whether a literal or a match comes next
 * cannot be foreseen, so both take one path without a branch, which is a third faster. */
static void read_usual_symbols(vf_token_reader *reader, const uint8_t *goal)
{
    /* Copies, since the compiler must assume that a store to `out` changes the reader. */
    const uint8_t *in = reader->in;
    const size_t end = reader->end;
    size_t position = reader->position;
    uint8_t *out = reader->out;
    /* What a token leaves of its bits is enough to look up the next, without waiting for more. */
    for (uint64_t rest = peek_safely(reader); out < goal && position <= end;) {
        uint64_t bits = peek(in, position);
        uint32_t entry = reader->litlen.quick[rest % (1U << VF_LITLEN_QUICK_BITS)];
        rest = bits >> bit_count(entry);
        uint32_t distance = reader->distance.quick[rest % (1U << VF_DISTANCE_QUICK_BITS)];
        uint32_t if_match = 0 - (entry / MATCH & 1);
        if (!entry || !(distance | ~if_match))
            break;
        distance &= if_match;
        uint32_t value = value_of(entry, bits);
        vf_put_le32(out,
                    (long_token(value_of(distance, rest), value) & if_match) | (value & ~if_match));
        out += 1 + (if_match & (VF_TOKEN_SIZE - 1));
        position += bit_count(entry) + bit_count(distance);
        rest >>= bit_count(distance);
    }
    reader->position = position;
    reader->out = out;
}

static bool read_any_symbol(vf_token_reader *reader)
{
    uint64_t bits = peek_safely(reader);
    uint32_t entry = look_up(&reader->litlen, bits);
    uint32_t token = value_of(entry, bits);
    reader->position += bit_count(entry);
    if (entry & MATCH) {
        bits >>= bit_count(entry);
        bool is_special = entry & SPECIAL && token == VF_LONGEST_MATCH;
        entry = look_up(&reader->distance, bits);
        reader->position += bit_count(entry);
        token = long_token(value_of(entry, bits) | (is_special ? VF_SPECIAL : 0), token);
    } else if (entry & SPECIAL) {
        reader->is_in_block = token != VF_END_OF_BLOCK;
        token = long_token(VF_SPECIAL, token);
    }
    vf_put_le32(reader->out, token);
    reader->out += (token & 0xFF) == VF_ESCAPE ? VF_TOKEN_SIZE : 1;
    return entry != 0;
}

bool vf_read_symbols(vf_token_reader *reader, const uint8_t *goal)
{
    while (reader->is_in_block) {
        read_usual_symbols(reader, goal);
        if (reader->out >= goal || reader->position > reader->end)
            break;
        if (!read_any_symbol(reader))
            return false;
    }
    return reader->position <= reader->end;
}

#endif
