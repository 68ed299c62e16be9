#include "format/vfp_small/vfp_small_decoder.h"

#if VF_READS(VFP_SMALL)

/* ---- The range decoder ---- */

/* Decodes one bit, with the odds that a node of `table` gives. */
static uint32_t decide(small_decoder *self, const uint8_t *table, uint32_t node)
{
    uint32_t range = self->range;
    uint32_t code = self->code;
    for (; range < SMALL_LEAST_RANGE; range <<= 8)
        code = code << 8 | (self->next < self->stop ? *self->next++ : 0);
    uint32_t odds = node < vf_small_node_count(*table) ? 2U * table[1 + node] + 1 : SMALL_EVEN_ODDS;
    uint32_t bound = (range >> SMALL_ODDS_BITS) * odds;
    uint32_t bit = code >= bound;
    self->range = bit ? range - bound : bound;
    self->code = bit ? code - bound : code;
    return bit;
}

static const uint8_t *table_at(const small_decoder *self, unsigned number)
{
    return self->model + self->tables[number];
}

static uint32_t take_bits(small_decoder *self, unsigned number, unsigned count)
{
    const uint8_t *table = table_at(self, number);
    uint32_t path = 1;
    while (!(path >> count))
        path = 2 * path + decide(self, table, path - 1);
    return path - (1U << count);
}

/* From 1 up. Its row of the table is how many bits follow its highest. */
static uint32_t take_number(small_decoder *self, unsigned number)
{
    const uint8_t *table = table_at(self, number);
    unsigned row_bits = vf_small_row_bits(*table);
    uint32_t row = 0;
    while (row < 31 && decide(self, table, row << row_bits))
        row++;
    uint32_t path = 1;
    while (!(path >> row))
        path = 2 * path +
               decide(self, table, path >> row_bits ? UINT32_MAX : (row << row_bits) + path);
    return path;
}

/* From 0 up. Alignment shows in the two lowest bits, so they come first. */
static uint32_t take_split(small_decoder *self, unsigned lows, unsigned highs)
{
    uint32_t low = take_bits(self, lows, 2);
    return (take_number(self, highs + (low != 0)) - 1) << 2 | low;
}

/* ---- Tokens ---- */

/* Decodes a copy or an edit, and returns whether it lies inside the original. A new value is
 * stored as its distance from `base`. */
static bool take_copy(small_decoder *self, small_recents *recents, unsigned tables, uint32_t base)
{
    uint32_t pick = take_number(self, tables + SMALL_PICKS + recents->pick_class);
    uint32_t value;
    if (pick > SMALL_RECENTS + 1)
        return false;
    if (pick > 1) {
        value = recents->values[pick - 2];
    } else {
        value = take_split(self, tables + SMALL_VALUE_LOWS, tables + SMALL_VALUE_HIGHS);
        if (decide(self, table_at(self, tables + SMALL_VALUE_LOWS), SMALL_SIGN_NODE))
            value = 0 - value;
        value += base;
    }
    vf_small_promote(recents, pick, value);
    self->value = value;
    self->length = take_split(self, tables + SMALL_LENGTH_LOWS + (self->position & 3),
                              tables + SMALL_LENGTH_HIGHS + 2U * recents->length_class);
    recents->length_class = vf_small_length_class(self->length);

    uint32_t source = self->position + vf_small_shift(&self->context);
    uint32_t size = self->header[SMALL_ORIGINAL_SIZE];
    return source <= size && self->length <= size - source;
}

static vfile_status take_token(small_decoder *self, vfile_error *error)
{
    small_context *context = &self->context;
    bool is_sound = true;
    uint32_t steps = 1;
    self->value = self->field_left = 0;
    context->kind = take_bits(self, SMALL_KINDS + context->kind, 2);
    if (context->kind == SMALL_LITERAL) {
        uint32_t byte = take_bits(self, vf_small_literal_table(context, self->position), 8);
        vf_small_remember(context, (uint8_t)byte);
        self->length = 1;
    } else if (context->kind == SMALL_REPEAT) {
        self->value = take_number(self, SMALL_DISTANCES) - 1;
        self->length = take_number(self, SMALL_REPEAT_LENGTHS + (self->value != 0));
        is_sound = self->value <= SMALL_HISTORY;
        steps = self->value ? self->length : 1;
    } else if (context->kind == SMALL_COPY) {
        is_sound =
            take_copy(self, &context->recents[0], SMALL_COPY_TABLES, vf_small_shift(context));
    } else {
        is_sound = take_copy(self, &context->recents[1], SMALL_EDIT_TABLES, 0);
        self->field_left = SMALL_FIELD_SIZE;
    }
    if (!is_sound || self->length - 1 >= self->block_end - self->position ||
        steps > SMALL_MOST_STEPS - context->steps)
        return VF_SMALL_CORRUPT(self, error, "the token for byte %" PRIu32 " is out of bounds",
                                self->position);
    context->steps += steps;
    return VFILE_OK;
}

/* ---- Playing ---- */

/* Makes the next `count` bytes of the token. With `out` NULL it only passes over them. */
static vfile_status play(small_decoder *self, vfile *original, uint8_t *out, uint32_t count,
                         vfile_error *error)
{
    small_context *context = &self->context;
    uint32_t source = self->position + vf_small_shift(context);
    self->position += count;
    self->length -= count;
    if (context->kind >= SMALL_COPY) {
        uint8_t passed[SMALL_FIELD_SIZE];
        if (!out && self->length && count < self->field_left)
            out = passed; /* for their carry */
        if (!out) {
            self->field_left = 0;
            return VFILE_OK;
        }
        VF_TRY(vf_read(original, out, count, source, error));
        for (; count && self->field_left; count--, self->field_left--) {
            uint32_t sum = self->value + *out;
            *out++ = (uint8_t)sum;
            self->value = sum >> 8;
        }
    } else if (self->value) {
        while (count--) {
            uint8_t byte = vf_small_recall(context, self->value);
            vf_small_remember(context, byte);
            if (out)
                *out++ = byte;
        }
    } else if (out) {
        memset(out, vf_small_recall(context, 1), count);
    }
    return VFILE_OK;
}

vfile_status vf_small_decode(small_decoder *self, vfile *original, uint8_t *out, uint32_t size,
                             uint32_t at, vfile_error *error)
{
    vfile_error *detailed = VF_KEEPS_ERRORS ? error : NULL;
    vfile_status status;
    do {
        uint32_t gap = at - self->position;
        if (at < self->position || at >= self->block_end) {
            status = vf_small_enter_block(self, at, detailed);
        } else if (self->length == 0) {
            status = take_token(self, detailed);
        } else if (VFILE_WITH_DESCRIBE && size == 0 && gap == 0) {
            return VFILE_OK;
        } else {
            uint32_t count = (uint32_t)vf_min_size(gap ? gap : size, self->length);
            status = play(self, original, gap ? NULL : out, count, detailed);
            if (gap == 0) {
                out += count, at += count, size -= count;
                if (size == 0 && status == VFILE_OK)
                    return status;
            }
        }
    } while (status == VFILE_OK);
    self->block_end = 0;
    return VF_KEEPS_ERRORS ? status : vf_report_briefly(error, status);
}

#endif
