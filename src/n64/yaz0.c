#include "n64/yaz0.h"

#if VF_HAS_ROM_FORMATS || VFILE_WITH_DIFF

#define STRIDE 16U /* what the processor copies at once */

typedef struct copy {
    size_t distance, length;
    size_t size; /* of the item */
} copy;

/* Reads three bytes, whether the item has two or three. */
static inline copy read_copy(const uint8_t *in)
{
    size_t nibble = in[0] >> 4;
    size_t is_long = nibble == 0;
    size_t more = (in[2] + VF_YAZ0_LONG_COPY - 2) & (0 - is_long);
    return (copy){((size_t)(in[0] & 0x0F) << 8 | in[1]) + 1, nibble + 2 + more, 2 + is_long};
}

/* `bits` is not 0. */
static inline unsigned leading_zeros(uint32_t bits)
{
#ifdef __GNUC__
    return (unsigned)__builtin_clzll((unsigned long long)bits << 32);
#else
    unsigned count = 0;
    for (; !(bits >> 31); bits <<= 1)
        count++;
    return count;
#endif
}

static inline void move_stride(uint8_t *out, const uint8_t *from)
{
    uint8_t stride[STRIDE];
    memcpy(stride, from, STRIDE);
    memcpy(out, stride, STRIDE);
}

/* May write a stride too much. */
static void repeat(uint8_t *out, size_t distance, size_t length)
{
    size_t done = 0;
    /* Each round doubles the bytes that are right. */
    for (; distance < STRIDE && done < length; done += distance, distance *= 2)
        move_stride(out + done, out + done - distance);
    for (; done < length; done += STRIDE)
        move_stride(out + done, out + done - distance);
}

/* Takes a run of literals and the copy after it in each round, with moves of a fixed size, so that
 * few branches depend on the data. Stops before a group with a bad copy. */
static void decode_whole_groups(vf_yaz0 *yaz0, size_t goal)
{
    const uint8_t *in = yaz0->in;
    const uint8_t *in_end = yaz0->in_end;
    uint8_t *out = yaz0->out;
    size_t at = yaz0->decoded;
    while (at < goal && (size_t)(in_end - in) >= VF_YAZ0_LOOKAHEAD) {
        /* A 1 for each copy, and one to mark the end. */
        uint32_t copies = (uint32_t)(*in++ ^ 0xFF) << 24 | UINT32_C(1) << 23;
        for (;;) {
            unsigned literals = leading_zeros(copies);
            memcpy(out + at, in, VF_YAZ0_GROUP_ITEMS);
            in += literals;
            at += literals;
            copies = copies << literals << 1;
            if (!copies)
                break;
            copy item = read_copy(in);
            if (item.distance > at)
                return;
            if (item.length <= vf_min_size(item.distance, STRIDE))
                move_stride(out + at, out + at - item.distance);
            else
                repeat(out + at, item.distance, item.length);
            in += item.size;
            at += item.length;
        }
        yaz0->in = in;
        yaz0->decoded = at;
    }
}

static const char *decode_group_with_care(vf_yaz0 *yaz0, size_t end)
{
    uint8_t group[VF_YAZ0_LOOKAHEAD] = {0};
    size_t size = vf_min_size((size_t)(yaz0->in_end - yaz0->in), sizeof group);
    size_t taken = 1;
    memcpy(group, yaz0->in, size);
    for (unsigned bit = 0x80; bit && yaz0->decoded < end; bit >>= 1) {
        copy item = group[0] & bit ? (copy){0, 1, 1} : read_copy(group + taken);
        if (taken + item.size > size)
            return "it is cut short";
        if (item.distance > yaz0->decoded)
            return "a copy starts before the file";
        if (item.distance)
            repeat(yaz0->out + yaz0->decoded, item.distance, item.length);
        else
            yaz0->out[yaz0->decoded] = group[taken];
        yaz0->decoded += item.length;
        taken += item.size;
    }
    yaz0->in += taken;
    return NULL;
}

const char *vf_yaz0_decode(vf_yaz0 *yaz0, size_t goal, size_t end)
{
    const char *problem = NULL;
    while (!problem) {
        decode_whole_groups(yaz0, goal);
        bool wants_input =
            yaz0->has_more_input && (size_t)(yaz0->in_end - yaz0->in) < VF_YAZ0_LOOKAHEAD;
        if (yaz0->decoded >= goal || wants_input)
            break;
        problem = decode_group_with_care(yaz0, end);
    }
    return problem;
}

#endif
