#include "format/beat.h"

#include "digest/crc.h"

#if VF_READS(UPS) || VF_READS(BPS)

#define SIGNATURE_SIZE 4
#define FOOTER_SIZE 12

static uint32_t sum_up_to(vf_reader *in, uint64_t end)
{
    uint32_t crc = 0;
    vf_reader_seek(in, 0);
    vf_reader_set_end(in, end);
    while (vf_reader_more(in)) {
        crc = vf_crc32(crc, in->next, in->available);
        vf_reader_seek(in, in->position + in->available);
    }
    return crc;
}

void vf_beat_open_frame(vf_script *script)
{
    vf_reader *in = &script->in;
    uint64_t size = in->end;
    char signature[SIGNATURE_SIZE + 1] = "";
    vf_take(in, signature, SIGNATURE_SIZE);
    if (signature[3] != '1')
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "unsupported version: expected version 1, found %s", signature);
    vf_take(in, NULL, FOOTER_SIZE); /* there must be room for it */
    if (!vf_script_ok(script))
        return;

    vf_reader_seek(in, size - FOOTER_SIZE);
    script->checksums.present = true;
    script->checksums.original = (uint32_t)vf_take_le(in, 4);
    script->checksums.result = (uint32_t)vf_take_le(in, 4);
    uint32_t expected = (uint32_t)vf_take_le(in, 4);
    uint32_t found = script->map ? expected : sum_up_to(in, size - 4); /* once is enough */
    if (!vf_sum_agrees(found == expected))
        vf_reader_fail(in, VFILE_ERR_CORRUPT,
                       "corrupt or truncated patch: its CRC-32 differs: expected %08" PRIx32
                       ", found %08" PRIx32,
                       expected, found);
    vf_reader_seek(in, SIGNATURE_SIZE);
    vf_reader_set_end(in, size - FOOTER_SIZE);
}

uint64_t vf_beat_take_number(vf_reader *in)
{
    uint64_t value = 0;
    /* Eight bytes hold a little over 56 bits, so sums of a few numbers cannot overflow. */
    for (unsigned shift = 0; shift < 56; shift += 7) {
        uint64_t byte = vf_take_le(in, 1);
        value += (byte & 0x7F) << shift;
        if (byte & 0x80)
            return value;
        value += (uint64_t)0x80 << shift;
    }
    vf_reader_fail(in, VFILE_ERR_CORRUPT,
                   "corrupt patch: a number at offset %" PRIu64 " is too large", in->position - 8);
    return 0;
}

#endif
