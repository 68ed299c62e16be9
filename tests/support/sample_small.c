#include "support/sample_small.h"

#define HISTORY 256
#define EVEN SIZE_MAX /* as a node */

static void start_block(small_builder *b)
{
    blob_free(&b->block.digits), blob_free(&b->block.history);
    memset(&b->block, 0, sizeof b->block);
    b->block.range = 1;
    blob_grow(&b->block.history, HISTORY);
}

small_builder small_start(blob original, uint64_t seed)
{
    small_builder b = {.sample = {blob_copy(original), .expected = blob_copy((blob){0})}};
    bool is_random = seed != 0;
    blob_grow(&b.model, 7);
    for (size_t i = 0; i < COUNT(b.tables); i++) {
        if (i && (!is_random || random_below(&seed, 3))) {
            b.tables[i] = b.tables[i - 1];
            continue;
        }
        size_t rows = is_random ? random_below(&seed, 12) : 0;
        size_t row_bits = is_random ? random_below(&seed, 5) : 0;
        b.model.data[i / 8] |= (uint8_t)(1 << i % 8);
        b.tables[i] = b.model.size;
        blob_add_le(&b.model, rows * 8 + row_bits, 1);
        blob_add_random(&b.model, rows << row_bits, &seed);
    }
    start_block(&b);
    return b;
}

static void put_bit(small_builder *b, size_t table, size_t node, uint32_t bit)
{
    const uint8_t *shape = b->model.data + b->tables[table];
    blob *digits = &b->block.digits;
    for (; b->block.range < 1U << 24; b->block.range *= 256)
        blob_grow(digits, 1);
    uint32_t odds = node < (size_t)(*shape / 8) << *shape % 8 ? 2U * shape[1 + node] + 1 : 256;
    uint32_t bound = b->block.range / 512 * odds;
    b->block.range = bit ? b->block.range - bound : bound;
    uint64_t carry = bit ? bound : 0;
    for (size_t i = digits->size; carry; carry /= 256) {
        carry += digits->data[--i];
        digits->data[i] = (uint8_t)carry;
    }
}

static void put_tree(small_builder *b, size_t table, unsigned bits, uint32_t value)
{
    for (size_t path = 1; bits--; path = 2 * path + (value >> bits & 1))
        put_bit(b, table, path - 1, value >> bits & 1);
}

static void put_number(small_builder *b, size_t table, uint32_t value)
{
    size_t row_size = (size_t)1 << b->model.data[b->tables[table]] % 8;
    unsigned row = 0;
    for (; value >> row > 1; row++)
        put_bit(b, table, row * row_size, 1);
    if (row < 31)
        put_bit(b, table, row * row_size, 0);
    for (unsigned left = row; left; left--)
        put_bit(b, table, value >> left < row_size ? row * row_size + (value >> left) : EVEN,
                value >> (left - 1) & 1);
}

static void put_split(small_builder *b, size_t lows, size_t highs, uint32_t value)
{
    put_tree(b, lows, 2, value % 4);
    put_number(b, highs + (value % 4 != 0), value / 4 + 1);
}

static void put_copy(small_builder *b, bool is_edit, uint32_t value, uint32_t length)
{
    small_recent *recent = &b->block.recent[is_edit];
    size_t first = is_edit ? 34 : 15;
    unsigned place = 0;
    while (place < 12 && recent->values[place] != value)
        place++;
    unsigned pick = place < 12 ? place + 2 : 1;
    put_number(b, first + recent->pick_class, pick);
    if (pick == 1) {
        uint32_t change = is_edit ? value : value - recent->values[0];
        put_split(b, first + 4, first + 5, change >> 31 ? 0 - change : change);
        put_bit(b, first + 4, 3, change >> 31);
    }
    memmove(recent->values + 1, recent->values, smaller(place, 11) * sizeof value);
    recent->values[0] = value;
    recent->pick_class = (unsigned)smaller(pick - 1, 3);
    put_split(b, first + 7 + b->position % 4, first + 11 + 2 * (size_t)recent->length_class,
              length);
    recent->length_class = (unsigned)smaller(length / 4, 3);
}

static void play(small_builder *b, enum small_token_kind kind, uint32_t value, uint32_t length)
{
    blob *history = &b->block.history;
    blob original = b->sample.original;
    uint64_t amount = kind == EDIT ? value : 0;
    for (uint32_t i = 0; i < length; i++) {
        uint8_t byte = (uint8_t)value;
        uint32_t source = b->position + i + b->block.recent[0].values[0];
        if (kind >= COPY) {
            amount += source < original.size ? original.data[source] : 0;
            byte = (uint8_t)amount;
            amount = i < 3 ? amount / 256 : 0;
        } else if (kind == REPEAT) {
            byte = value <= HISTORY ? history->data[history->size - (value ? value : 1)] : 0;
        }
        if (kind == LITERAL || (kind == REPEAT && value))
            blob_add(history, &byte, 1);
        blob_add(&b->sample.expected, &byte, 1);
    }
}

void small_add(small_builder *b, enum small_token_kind kind, uint32_t value, uint32_t length)
{
    size_t last = b->block.history.data[b->block.history.size - 1];
    put_tree(b, b->block.kind, 2, kind);
    if (kind == LITERAL) {
        put_tree(b, 4 + (size_t)b->position % 2 * 4 + last / 64, 8, value);
    } else if (kind == REPEAT) {
        put_number(b, 12, value + 1);
        put_number(b, value ? 14 : 13, length);
    } else {
        put_copy(b, kind == EDIT, value, length);
    }
    if (length < 16 * MIB) /* a longer one is for a patch that must be refused */
        play(b, kind, value, length);
    b->block.kind = kind;
    b->position += length;
}

void small_end_block(small_builder *b)
{
    blob_add(&b->payloads, b->block.digits.data, b->block.digits.size);
    blob_grow(&b->payloads, 4);
    blob_add_le(&b->ends, b->position, 4);
    blob_add_le(&b->ends, b->payloads.size, 4);
    start_block(b);
}

static uint32_t hash_from(uint32_t hash, const uint8_t *bytes, size_t size)
{
    while (size--) {
        uint64_t sum = (uint32_t)(hash + *bytes++ * 374761393U);
        hash = (uint32_t)(sum * 2048 + sum / 2097152) * 2654435761U;
    }
    return hash;
}

uint32_t small_file_hash(blob file)
{
    return hash_from((uint32_t)file.size, file.data, file.size);
}

sample small_finish(small_builder *b)
{
    if (b->block.digits.size)
        small_end_block(b);
    sample s = b->sample;
    size_t count = b->ends.size / 8;
    size_t blocks_start = 40 + b->model.size + 4 + (count ? count - 1 : 0) * 8;
    size_t fields[] = {blocks_start + b->payloads.size,
                       s.original.size,
                       small_file_hash(s.original),
                       b->position,
                       small_file_hash(s.expected),
                       b->model.size + 4,
                       count,
                       0};
    blob_add(&s.patch, "VFP\x1A\2\3\0", 8);
    for (size_t i = 0; i < COUNT(fields); i++)
        blob_add_le(&s.patch, fields[i], 4);
    blob_add(&s.patch, b->model.data, b->model.size);
    blob_grow(&s.patch, 4);
    for (size_t i = 0; i + 1 < count; i++) {
        blob_add_le(&s.patch, blob_le32(b->ends, 8 * i), 4);
        blob_add_le(&s.patch, blocks_start + blob_le32(b->ends, 8 * i + 4), 4);
    }
    blob_add(&s.patch, b->payloads.data, b->payloads.size);
    small_reseal(&s.patch);
    blob_free(&b->model), blob_free(&b->payloads), blob_free(&b->ends);
    blob_free(&b->block.digits), blob_free(&b->block.history);
    return s;
}

static uint32_t seal(blob *patch, uint64_t start, uint64_t end, uint32_t seed)
{
    if (start + 4 > end || end > patch->size)
        return 0;
    uint32_t hash = hash_from(seed, patch->data + start, (size_t)(end - 4 - start));
    blob_set_le(patch, (size_t)end - 4, hash, 4);
    return hash;
}

void small_reseal(blob *patch)
{
    uint64_t index = 40 + (uint64_t)blob_le32(*patch, 28);
    uint64_t count = blob_le32(*patch, 32);
    uint32_t model_hash = seal(patch, 40, index, seal(patch, 0, 40, 0));
    uint64_t offset = index + 8 * count - 8;
    if (offset > patch->size)
        return;
    for (uint32_t i = 0, start = 0; i < count; i++) {
        size_t entry = (size_t)index + 8 * (size_t)i;
        uint32_t end = blob_le32(*patch, i + 1 < count ? entry : 20);
        uint32_t next = blob_le32(*patch, i + 1 < count ? entry + 4 : 8);
        seal(patch, offset, next, model_hash + start + end);
        start = end, offset = next;
    }
}

static void add_random_token(small_builder *b, size_t longest, uint64_t *seed)
{
    uint32_t size = (uint32_t)b->sample.original.size;
    uint32_t length = 1 + (uint32_t)random_size(seed, random_below(seed, 8) ? 12 : longest);
    enum small_token_kind kind = (enum small_token_kind)smaller(random_below(seed, 6), EDIT);
    if (kind == LITERAL) {
        small_add(b, LITERAL, (uint32_t)random_below(seed, 256), 1);
        return;
    }
    if (kind == REPEAT) {
        uint32_t distance = random_below(seed, 5) ? (uint32_t)random_size(seed, HISTORY + 1) : 0;
        small_add(b, REPEAT, distance % (HISTORY + 1), length % 50 + 1);
        return;
    }
    uint32_t value = b->block.recent[kind == EDIT].values[random_below(seed, 12)];
    if (kind == EDIT && random_below(seed, 2))
        value = (uint32_t)random_below(seed, UINT32_MAX) >> random_below(seed, 32) ^
                (random_below(seed, 2) ? UINT32_MAX : 0);
    uint32_t source = b->position + (kind == EDIT ? b->block.recent[0].values[0] : value);
    if (source >= size || (kind == COPY && random_below(seed, 2))) {
        kind = COPY;
        source = (uint32_t)random_below(seed, size);
        value = source - b->position;
    }
    small_add(b, kind, value, (uint32_t)smaller(length, size - source));
}

sample small_sample(uint64_t seed, size_t size)
{
    blob original = {0};
    blob_add_random(&original, size, &seed);
    for (size_t i = 0; i < size / 16; i++) /* for carries that run through a whole field */
        memset(original.data + random_below(&seed, size - 4), i % 2 ? 0xFF : 0, 4);
    small_builder b = small_start(original, seed | 1);
    blob_free(&original);
    while (b.position < size) {
        add_random_token(&b, size / 40, &seed);
        if (b.block.digits.size > 350 || b.block.history.size > 4000 || !random_below(&seed, 100))
            small_end_block(&b);
    }
    return small_finish(&b);
}
