#include "diff/write/gzip_parts.h"

#include "core/xor.h"
#include "diff/write/deflater.h"
#include "digest/crc.h"
#include "stream/stream_indexed.h"

#define GRANULE ((size_t)512) /* zeros are looked for in pieces of this size */
#define LONGEST_ZERO_PART (1 + 4064 * VF_ZERO_MATCH) /* about 1 MiB, packed into 1 KiB */
#define GZIP_FOOTER_SIZE 8

/* No name, no time, no particular system: the same input gives the same bytes. */
static const uint8_t gzip_header[] = {0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF};

typedef struct part {
    uint32_t start;
    uint32_t length;
    size_t span;   /* where its bytes begin, */
    uint32_t skip; /* and how far in */
    bool is_zero;
    uint32_t crc; /* of its bytes, unless they are zeros */
    vf_array packed;
} part;

typedef struct packer {
    vf_array output;
    uint8_t *input;
} packer;

typedef struct packing_stage {
    vf_packing *packing;
    vf_job *job;
    packer packers[VF_MOST_THREADS];
} packing_stage;

bool vf_pack_add(vf_packing *packing, const vf_job *job, vf_span span)
{
    packing->length += span.length;
    return !span.length || vf_array_append(&packing->spans, &job->allocator, &span, 1, sizeof span);
}

/* Where the parts so far end. */
static part next_part(const vf_packing *packing)
{
    if (packing->parts.count == 0)
        return (part){0};
    const part *last = (const part *)packing->parts.items + packing->parts.count - 1;
    const vf_span *spans = packing->spans.items;
    part next = {
        .start = last->start + last->length, .span = last->span, .skip = last->skip + last->length};
    for (; next.span < packing->spans.count && next.skip >= spans[next.span].length; next.span++)
        next.skip -= spans[next.span].length;
    return next;
}

/* Adds parts of about equal size up to `end`. */
static bool plan_data(vf_packing *packing, const vf_job *job, uint32_t end)
{
    for (part next = next_part(packing); next.start < end; next = next_part(packing)) {
        uint32_t count = (end - next.start - 1) / packing->part_size + 1;
        next.length = (end - next.start - 1) / count + 1;
        if (!vf_array_append(&packing->parts, &job->allocator, &next, 1, sizeof next))
            return false;
    }
    return true;
}

/* Leaves at least one of the zeros to the next part, so that a stream always ends in data. */
static bool plan_zeros(vf_packing *packing, const vf_job *job, uint32_t start, uint32_t end)
{
    if (end - start < packing->shortest_zero_part || !packing->window_bits)
        return true;
    if (!plan_data(packing, job, start))
        return false;
    for (part next = next_part(packing); end - next.start > VF_ZERO_MATCH + 1;
         next = next_part(packing)) {
        uint32_t whole_matches = (end - next.start - 2) / VF_ZERO_MATCH;
        next.length = (uint32_t)vf_min(1 + whole_matches * VF_ZERO_MATCH, LONGEST_ZERO_PART);
        next.is_zero = true;
        if (!vf_array_append(&packing->parts, &job->allocator, &next, 1, sizeof next))
            return false;
    }
    return true;
}

static bool plan(vf_packing *packing, const vf_job *job)
{
    const vf_span *spans = packing->spans.items;
    uint32_t offset = 0;
    uint32_t zeros_start = 0;
    for (size_t i = 0; i < packing->spans.count; i++) {
        for (size_t at = 0; at < spans[i].length; at += GRANULE) {
            size_t size = vf_min_size(spans[i].length - at, GRANULE);
            const uint8_t *bytes = spans[i].bytes + at;
            bool is_zero = spans[i].mask ? memcmp(bytes, spans[i].mask + at, size) == 0
                                         : vf_is_zero(bytes, size);
            if (!is_zero && !plan_zeros(packing, job, zeros_start, offset))
                return false;
            offset += (uint32_t)size;
            zeros_start = is_zero ? zeros_start : offset;
        }
    }
    if (offset == 0) /* an empty stream still needs its final block */
        return vf_array_append(&packing->parts, &job->allocator, &(part){0}, 1, sizeof(part));
    return plan_zeros(packing, job, zeros_start, offset) && plan_data(packing, job, offset);
}

static void make_bytes(const vf_packing *packing, const part *p, uint8_t *out)
{
    const vf_span *spans = packing->spans.items;
    size_t skip = p->skip;
    for (size_t i = p->span, done = 0; done < p->length; i++, skip = 0) {
        size_t size = vf_min_size(spans[i].length - skip, p->length - done);
        memcpy(out + done, spans[i].bytes + skip, size);
        if (spans[i].mask)
            vf_xor(out + done, spans[i].mask + skip, size);
        done += size;
    }
}

/* Leaves the packed bytes in self->output. */
static bool pack_data(packing_stage *stage, packer *self, part *p, bool is_last)
{
    const vf_packing *packing = stage->packing;
    const vfile_allocator *allocator = &stage->job->allocator;
    if (!self->input)
        self->input = vf_allocate(allocator, vf_min_size(packing->length, packing->part_size));
    if (!self->input)
        return false;
    make_bytes(packing, p, self->input);
    p->crc = vf_crc32(0, self->input, p->length);
    if (!packing->window_bits)
        return vf_array_append(&self->output, allocator, self->input, p->length, 1);
    /* A new deflater each time. After deflateReset(), zlib-ng still finds matches by what its
     * tables held, so the bytes would depend on which thread had which part. */
    z_stream deflater;
    bool ok = vf_deflater_start(&deflater, stage->job, -packing->window_bits) &&
              vf_deflate(&deflater, (vf_bytes){self->input, p->length},
                         is_last ? Z_FINISH : Z_FULL_FLUSH, &self->output);
    (void)deflateEnd(&deflater);
    return ok;
}

static bool pack_part(void *context, size_t index, size_t thread)
{
    packing_stage *stage = context;
    const vfile_allocator *allocator = &stage->job->allocator;
    packer *self = &stage->packers[thread];
    part *p = (part *)stage->packing->parts.items + index;
    if (p->is_zero)
        return vf_deflate_zeros(p->length, allocator, &p->packed);
    self->output.count = 0;
    return pack_data(stage, self, p, index + 1 == stage->packing->parts.count) &&
           vf_array_append(&p->packed, allocator, self->output.items, self->output.count, 1);
}

static vf_bytes header_of(const vf_packing *packing)
{
    return (vf_bytes){gzip_header, packing->window_bits ? sizeof gzip_header : 0};
}

static vf_bytes footer_of(const vf_packing *packing, uint8_t room[GZIP_FOOTER_SIZE])
{
    vf_put_le(room, packing->crc, 4);
    vf_put_le(room + 4, packing->length, 4);
    return (vf_bytes){room, packing->window_bits ? GZIP_FOOTER_SIZE : 0};
}

/* Of two polynomials, modulo CRC-32's. The top bit is the term of degree 0. */
static uint32_t product(uint32_t a, uint32_t b)
{
    uint32_t sum = 0;
    for (; a; a <<= 1, b = b >> 1 ^ (b & 1 ? 0xEDB88320U : 0))
        sum ^= a >> 31 ? b : 0;
    return sum;
}

/* zlib's crc32_combine() does this too, but the width of its length depends on how zlib was built.
 * On a 32-bit system, a mismatch gives a wrong sum in silence. */
static uint32_t shift_crc(uint32_t crc, size_t bytes)
{
    for (uint32_t power = 1U << (31 - 8); bytes; bytes >>= 1, power = product(power, power))
        crc = bytes & 1 ? product(crc, power) : crc;
    return crc;
}

vfile_status vf_pack(vf_packing *packing, vf_job *job, double progress_share)
{
    if (!plan(packing, job))
        return VF_NO_MEMORY(job->error);
    packing_stage stage = {.packing = packing, .job = job};
    vfile_status status =
        vf_run_stage(job, progress_share, packing->parts.count, pack_part, &stage);
    for (size_t i = 0; i < VF_MOST_THREADS; i++) {
        vf_array_free(&stage.packers[i].output, &job->allocator);
        vf_release(&job->allocator, stage.packers[i].input);
    }
    packing->packed_size = packing->window_bits ? sizeof gzip_header + GZIP_FOOTER_SIZE : 0;
    for (size_t i = 0; i < packing->parts.count; i++) {
        const part *p = (const part *)packing->parts.items + i;
        /* Zeros only shift the register, which holds the CRC's complement. */
        packing->crc = p->is_zero ? ~shift_crc(~packing->crc, p->length)
                                  : shift_crc(packing->crc, p->length) ^ p->crc;
        packing->packed_size += p->packed.count;
    }
    return status;
}

static bool add_record(vf_array *index, const vf_job *job, uint32_t start, uint64_t packed_start,
                       uint32_t crc)
{
    uint8_t record[VF_PART_RECORD_SIZE];
    vf_put_le(record, start, 4);
    vf_put_le(record + 4, packed_start, 4);
    vf_put_le(record + 8, crc, 4);
    return vf_array_append(index, &job->allocator, record, sizeof record, 1);
}

bool vf_pack_index(const vf_packing *packing, const vf_job *job, vf_array *index)
{
    uint8_t room[GZIP_FOOTER_SIZE];
    vf_bytes header = header_of(packing);
    vf_bytes footer = footer_of(packing, room);
    uint64_t packed_start = header.size;
    if (packing->length == 0)
        return true;
    for (size_t i = 0; i < packing->parts.count; i++) {
        const part *p = (const part *)packing->parts.items + i;
        uint32_t crc = vf_crc32(0, header.data, i == 0 ? header.size : 0);
        crc = vf_crc32(crc, p->packed.items, p->packed.count);
        crc = vf_crc32(crc, footer.data, i + 1 == packing->parts.count ? footer.size : 0);
        if (!add_record(index, job, p->start | (p->is_zero ? VF_TABLE_FLAG : 0), packed_start, crc))
            return false;
        packed_start += p->packed.count;
    }
    return add_record(index, job, packing->length, packing->packed_size, 0);
}

vfile_status vf_pack_send(const vf_packing *packing, const vf_job *job)
{
    uint8_t room[GZIP_FOOTER_SIZE];
    vf_bytes header = header_of(packing);
    vf_bytes footer = footer_of(packing, room);
    VF_TRY(vf_sink_write(job->sink, header.data, header.size, job->error));
    for (size_t i = 0; i < packing->parts.count; i++) {
        const vf_array *packed = &((const part *)packing->parts.items)[i].packed;
        VF_TRY(vf_sink_write(job->sink, packed->items, packed->count, job->error));
    }
    return vf_sink_write(job->sink, footer.data, footer.size, job->error);
}

void vf_pack_free(vf_packing *packing, const vf_job *job)
{
    for (size_t i = 0; i < packing->parts.count; i++)
        vf_array_free(&((part *)packing->parts.items)[i].packed, &job->allocator);
    vf_array_free(&packing->parts, &job->allocator);
    vf_array_free(&packing->spans, &job->allocator);
}
