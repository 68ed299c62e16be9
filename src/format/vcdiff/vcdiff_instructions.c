#include "format/vcdiff/vcdiff_instructions.h"

#if VF_READS(VCDIFF)

enum {
    NOOP,
    ADD,
    RUN,
    COPY
};

enum {
    MODE_SELF,
    MODE_HERE,
    FIRST_NEAR_MODE,
    FIRST_SAME_MODE = FIRST_NEAR_MODE + VCDIFF_NEAR_SLOTS
};

/* The default code table, in the order of section 5.6 of the RFC. */
/* clang-format off */
#define ALONE(type, size, mode) {{type, size, mode}, {NOOP, 0, 0}}
#define FOUR(type, size, mode) ALONE(type, size, mode), ALONE(type, (size) + 1, mode), \
                               ALONE(type, (size) + 2, mode), ALONE(type, (size) + 3, mode)
#define COPIES(mode) ALONE(COPY, 0, mode), FOUR(COPY, 4, mode), FOUR(COPY, 8, mode), \
                     FOUR(COPY, 12, mode), ALONE(COPY, 16, mode), ALONE(COPY, 17, mode), \
                     ALONE(COPY, 18, mode)
#define ADD_COPY(added, copied, mode) {{ADD, added, 0}, {COPY, copied, mode}}
#define ADD_4_TO_6(added, mode) ADD_COPY(added, 4, mode), ADD_COPY(added, 5, mode), \
                                ADD_COPY(added, 6, mode)
#define ADDS_4_TO_6(mode) ADD_4_TO_6(1, mode), ADD_4_TO_6(2, mode), ADD_4_TO_6(3, mode), \
                          ADD_4_TO_6(4, mode)
#define ADDS_4(mode) ADD_COPY(1, 4, mode), ADD_COPY(2, 4, mode), ADD_COPY(3, 4, mode), \
                     ADD_COPY(4, 4, mode)
#define COPY_ADD(mode) {{COPY, 4, mode}, {ADD, 1, 0}}

static const vf_vcdiff_half code_table[256][2] = {
    ALONE(RUN, 0, 0),
    ALONE(ADD, 0, 0), ALONE(ADD, 1, 0), FOUR(ADD, 2, 0), FOUR(ADD, 6, 0), FOUR(ADD, 10, 0),
    FOUR(ADD, 14, 0),
    COPIES(0), COPIES(1), COPIES(2), COPIES(3), COPIES(4), COPIES(5), COPIES(6), COPIES(7),
    COPIES(8),
    ADDS_4_TO_6(0), ADDS_4_TO_6(1), ADDS_4_TO_6(2), ADDS_4_TO_6(3), ADDS_4_TO_6(4), ADDS_4_TO_6(5),
    ADDS_4(6), ADDS_4(7), ADDS_4(8),
    COPY_ADD(0), COPY_ADD(1), COPY_ADD(2), COPY_ADD(3), COPY_ADD(4), COPY_ADD(5), COPY_ADD(6),
    COPY_ADD(7), COPY_ADD(8),
};
/* clang-format on */

void vf_vcdiff_cursor_start(vf_vcdiff_cursor *cursor, const vf_vcdiff_window *window,
                            const uint8_t *const sections[VCDIFF_SECTIONS])
{
    const uint8_t *codes = sections[VCDIFF_INSTRUCTIONS];
    const uint8_t *addresses = sections[VCDIFF_ADDRESSES];
    memset(cursor, 0, sizeof *cursor);
    cursor->window = window;
    cursor->codes = (vf_vcdiff_bytes){codes, codes + window->sections[VCDIFF_INSTRUCTIONS].size};
    cursor->addresses =
        (vf_vcdiff_bytes){addresses, addresses + window->sections[VCDIFF_ADDRESSES].size};
}

/* Fails if the bytes run out, or the number has more than 63 bits. */
static inline bool take_number(vf_vcdiff_bytes *in, uint64_t *number)
{
    uint64_t value = 0;
    for (const uint8_t *byte = in->next; byte < in->end && value >> 56 == 0; byte++) {
        value = value << 7 | (*byte & 0x7F);
        if (*byte < 0x80) {
            in->next = byte + 1;
            *number = value;
            return true;
        }
    }
    return false;
}

/* Addresses count through the segment and on through the window. `here` is the copy's own. */
static bool take_address(vf_vcdiff_cursor *cursor, unsigned mode, uint64_t here, uint64_t *address)
{
    vf_vcdiff_bytes *in = &cursor->addresses;
    if (mode >= FIRST_SAME_MODE) {
        if (in->next == in->end)
            return false;
        *address = cursor->same_cache[(mode - FIRST_SAME_MODE) * 256 + *in->next++];
    } else if (!take_number(in, address)) {
        return false;
    } else if (mode == MODE_HERE) {
        *address = here - *address; /* too long a step wraps around to beyond `here` */
    } else if (mode != MODE_SELF) {
        *address += cursor->near_cache[mode - FIRST_NEAR_MODE];
    }
    cursor->near_cache[cursor->copies++ % VCDIFF_NEAR_SLOTS] = *address;
    cursor->same_cache[*address % VCDIFF_SAME_SLOTS] = *address;
    return true;
}

/* These return what is wrong, or NULL. */
static const char *take_copy(vf_vcdiff_cursor *cursor, unsigned mode, vf_vcdiff_instruction *copy)
{
    const vf_vcdiff_window *window = cursor->window;
    uint64_t here = window->segment_size + copy->at;
    uint64_t address;
    if (!take_address(cursor, mode, here, &address))
        return "runs out of addresses";
    if (address >= here)
        return "copies what is not yet written";
    bool is_in_segment = address < window->segment_size;
    copy->action = is_in_segment ? VCDIFF_COPY_SEGMENT : VCDIFF_COPY_WINDOW;
    copy->from = is_in_segment ? window->segment_start + address : address - window->segment_size;
    return is_in_segment && copy->size > window->segment_size - address
               ? "copies past the end of its segment"
               : NULL;
}

static const char *take_instruction(vf_vcdiff_cursor *cursor, vf_vcdiff_half half,
                                    vf_vcdiff_instruction *instruction)
{
    uint64_t size = half.size;
    if (!size && !take_number(&cursor->codes, &size))
        return "has an instruction without a size";
    if (size > cursor->window->size - cursor->made)
        return "makes more bytes than it states";
    instruction->at = cursor->made;
    instruction->size = (uint32_t)size;
    cursor->made += instruction->size;
    if (half.type == COPY)
        return take_copy(cursor, half.mode, instruction);
    instruction->action = half.type == RUN ? VCDIFF_RUN : VCDIFF_ADD;
    instruction->from = cursor->data_used;
    cursor->data_used += half.type == RUN ? 1 : instruction->size;
    return cursor->data_used > cursor->window->sections[VCDIFF_DATA].size ? "runs out of data"
                                                                          : NULL;
}

static const char *check_end(const vf_vcdiff_cursor *cursor)
{
    if (cursor->made != cursor->window->size)
        return "makes fewer bytes than it states";
    if (cursor->data_used != cursor->window->sections[VCDIFF_DATA].size)
        return "has unused data";
    return cursor->addresses.next != cursor->addresses.end ? "has unused addresses" : NULL;
}

bool vf_vcdiff_next(vf_vcdiff_cursor *cursor, vf_vcdiff_instruction *instruction)
{
    do {
        vf_vcdiff_half half = cursor->pending;
        cursor->pending.type = NOOP;
        if (half.type == NOOP) {
            if (cursor->codes.next == cursor->codes.end) {
                cursor->problem = check_end(cursor);
                return false;
            }
            const vf_vcdiff_half *halves = code_table[*cursor->codes.next++];
            half = halves[0];
            cursor->pending = halves[1];
        }
        cursor->problem = take_instruction(cursor, half, instruction);
    } while (!cursor->problem && instruction->size == 0);
    return !cursor->problem;
}

vf_vcdiff_totals vf_vcdiff_count_instructions(const vf_vcdiff_window *window,
                                              const uint8_t *const sections[VCDIFF_SECTIONS])
{
    vf_vcdiff_totals totals = {0};
    vf_vcdiff_cursor cursor;
    vf_vcdiff_cursor_start(&cursor, window, sections);
    for (vf_vcdiff_instruction next; vf_vcdiff_next(&cursor, &next); totals.count++)
        if (next.action == VCDIFF_COPY_SEGMENT)
            totals.furthest = vf_max(totals.furthest, next.from + next.size);
    totals.problem = cursor.problem;
    return totals;
}

#endif
