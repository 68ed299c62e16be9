#include "n64/yaz0.h"

#include "n64/byte_order.h"

#if VF_READS(ZPF)

#define HEADER_SIZE 16U
#define LONGEST_ITEM 4U   /* a flag byte and a long copy */
#define TRIMMED_ZEROS 16U /* that trimming a ROM may have taken from its last file */

static vfile_status fail(const vf_yaz0 *yaz0, const char *problem, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, yaz0->rom->name,
                   "damaged ROM: bad Yaz0 at 0x%" PRIx32 ": %s", yaz0->file->physical_start,
                   problem);
}

vfile_status vf_yaz0_start(vf_yaz0 *yaz0, const vf_dma_entry *file, vfile_error *error)
{
    uint8_t header[HEADER_SIZE];
    yaz0->file = file;
    yaz0->fetched = (uint64_t)file->physical_start + HEADER_SIZE;
    yaz0->stop = vf_min(file->physical_end, yaz0->rom->size + TRIMMED_ZEROS);
    yaz0->taken = yaz0->held = yaz0->copy_left = 0;
    yaz0->flags_left = 0;
    if (yaz0->fetched > yaz0->stop)
        return fail(yaz0, "it lies outside the ROM", error);
    VF_TRY(vf_n64_read_swapped(yaz0->rom, yaz0->swap, header, sizeof header, file->physical_start,
                               error));
    if (memcmp(header, "Yaz0", 4) != 0)
        return fail(yaz0, "no signature", error);
    return vf_be32(header + 4) >= vf_dma_size(file)
               ? VFILE_OK
               : fail(yaz0, "it is shorter than the DMA table says", error);
}

/* Leaves a whole item in the input, padded with zeros at the end of the file. */
static vfile_status refill(vf_yaz0 *yaz0, vfile_error *error)
{
    size_t left = yaz0->held - yaz0->taken;
    size_t size =
        vf_clamp(yaz0->stop - yaz0->fetched, sizeof yaz0->input - 2 * (size_t)LONGEST_ITEM);
    memmove(yaz0->input, yaz0->input + yaz0->taken, left);
    memset(yaz0->input + left + size, 0, LONGEST_ITEM);
    yaz0->taken = 0;
    yaz0->held = left + size;
    yaz0->fetched += size;
    return vf_n64_read_swapped(yaz0->rom, yaz0->swap, yaz0->input + left, size,
                               yaz0->fetched - size, error);
}

/* Reads one item: a literal into out[*at], or a copy into the state. */
static void read_item(vf_yaz0 *yaz0, uint8_t *out, size_t *at)
{
    const uint8_t *next = yaz0->input + yaz0->taken;
    if (yaz0->flags_left == 0) {
        yaz0->flags = *next++;
        yaz0->flags_left = 8;
    }
    if (yaz0->flags >> --yaz0->flags_left & 1) {
        out[(*at)++] = *next++;
    } else {
        yaz0->copy_distance = (size_t)((next[0] & 0x0F) << 8 | next[1]) + 1;
        yaz0->copy_left = next[0] >> 4 ? (size_t)(next[0] >> 4) + 2 : (size_t)next[2] + 0x12;
        next += next[0] >> 4 ? 2 : 3;
    }
    yaz0->taken = (size_t)(next - yaz0->input);
}

vfile_status vf_yaz0_decode(vf_yaz0 *yaz0, uint8_t *out, size_t from, size_t to, vfile_error *error)
{
    for (size_t at = from; at < to;) {
        if (yaz0->copy_left == 0) {
            if (yaz0->held - yaz0->taken < LONGEST_ITEM)
                VF_TRY(refill(yaz0, error));
            read_item(yaz0, out, &at);
            if (yaz0->taken > yaz0->held)
                return fail(yaz0, "it is cut short", error);
            continue;
        }
        if (yaz0->copy_distance > at)
            return fail(yaz0, "a copy starts before the file", error);
        size_t count = vf_clamp(yaz0->copy_left, to - at);
        vf_repeat(out + at, yaz0->copy_distance, count);
        yaz0->copy_left -= count;
        at += count;
    }
    return VFILE_OK;
}

#endif
