#include "stream/inflater.h"

#include "core/bounds.h"
#include "digest/crc.h"

#define MOST_INPUT (33 * VF_KIB) /* a whole part of an indexed stream, even if incompressible */
#define LEAST_WINDOW_BITS 9
#define GZIP_OVERHEAD 18

/* ISA-L's 87 KB of state pay off only on a stream of some length, under a budget of some size. */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
#define ISAL_FROM_LENGTH 1
#else
#define ISAL_FROM_LENGTH (32 * VF_KIB)
#endif
#define ISAL_FROM_BUDGET (256 * VF_KIB)

bool vf_is_zlib_header(const uint8_t header[2])
{
    return (header[0] & 0x8F) == 8 && (header[0] << 8 | header[1]) % 31 == 0;
}

vfile_status vf_packed_examine(vf_packed *packed, vfile_error *error)
{
    uint8_t bytes[4] = {0};
    VF_TRY(vf_read(packed->file, bytes, vf_clamp(packed->size, 4), packed->offset, error));
    packed->likely_length = vf_min(packed->likely_length, packed->size * VF_DEFLATE_RATIO);
    if (vf_is_zlib_header(bytes)) {
        packed->wrapper = VF_ZLIB;
        packed->window_bits = (uint8_t)((bytes[0] >> 4) + 8);
        return VFILE_OK;
    }
    if (bytes[0] != 0x1F || bytes[1] != 0x8B || packed->size < GZIP_OVERHEAD)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, packed->file->name,
                       "corrupt patch: the %s is neither gzip nor zlib", packed->label);
    packed->wrapper = VF_GZIP;
    /* ISA-L loses its place in optional header fields that span two calls. */
    packed->needs_zlib = bytes[3] != 0;

    /* The length ends the member, which nearly always ends the range. */
    VF_TRY(vf_read(packed->file, bytes, 4, packed->offset + packed->size - 4, error));
    uint64_t length = vf_max(vf_le32(bytes), packed->size);
    packed->likely_length = vf_min(packed->likely_length, length);
    packed->window_bits = LEAST_WINDOW_BITS;
    while (packed->window_bits < VF_FULL_WINDOW_BITS && length > 1U << packed->window_bits)
        packed->window_bits++;
    packed->window_is_guess = packed->window_bits < VF_FULL_WINDOW_BITS;
    return VFILE_OK;
}

vfile_status vf_packed_fail(const vf_packed *packed, const char *problem, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, packed->file->name, "corrupt data: the %s %s",
                   packed->label, problem);
}

static size_t least_input(const vf_packed *packed)
{
    return packed->wrapper == VF_STORED ? 96 : 256;
}

size_t vf_inflater_least_memory(const vf_packed *packed)
{
    return least_input(packed) +
           (packed->wrapper == VF_STORED ? 0 : vf_zlib_decoder.state_size(packed->window_bits));
}

static vfile_status use_decoder(vf_inflater *inflater, const vf_decoder *decoder,
                                unsigned window_bits, vfile_error *error)
{
    void *state = vf_allocate(inflater->allocator, decoder->state_size(window_bits));
    if (!state || !decoder->init(state, window_bits)) {
        vf_release(inflater->allocator, state);
        return VF_NO_MEMORY(error);
    }
    vf_release(inflater->allocator, inflater->state);
    inflater->decoder = decoder;
    inflater->state = state;
    return VFILE_OK;
}

vfile_status vf_inflater_open(vf_inflater *inflater, const vf_packed *packed,
                              const vfile_allocator *allocator, size_t *budget, vfile_error *error)
{
    *inflater = (vf_inflater){.packed = *packed, .allocator = allocator};
    size_t offered = *budget;
    inflater->input_capacity = MOST_INPUT;
    if (!packed->file->data) {
        size_t extra =
            vf_clamp(packed->size, vf_clamp(offered / 7, MOST_INPUT - least_input(packed)));
        *budget -= extra;
        inflater->input_capacity = least_input(packed) + extra;
        inflater->input = vf_allocate(allocator, inflater->input_capacity);
        if (!inflater->input)
            return VF_NO_MEMORY(error);
    }
    if (packed->wrapper != VF_STORED) {
#if VFILE_WITH_ISAL
        if (offered >= ISAL_FROM_BUDGET && packed->likely_length >= ISAL_FROM_LENGTH &&
            !packed->needs_zlib &&
            use_decoder(inflater, &vf_isal_decoder, VF_FULL_WINDOW_BITS, NULL) == VFILE_OK) {
            *budget -= vf_isal_decoder.state_size(VF_FULL_WINDOW_BITS);
            inflater->packed.window_is_guess = false;
        }
#endif
        if (!inflater->state)
            VF_TRY(use_decoder(inflater, &vf_zlib_decoder, packed->window_bits, error));
    }
    vf_inflater_rewind(inflater);
    return VFILE_OK;
}

void vf_inflater_close(vf_inflater *inflater)
{
    vf_release(inflater->allocator, inflater->state);
    vf_release(inflater->allocator, inflater->input);
}

void vf_inflater_resume(vf_inflater *inflater, uint64_t packed_offset, uint64_t position)
{
    inflater->pending_size = 0;
    inflater->fetched = packed_offset;
    inflater->stop = inflater->packed.size;
    inflater->position = position;
    inflater->ended = false;
}

void vf_inflater_rewind(vf_inflater *inflater)
{
    if (inflater->state)
        inflater->decoder->reset(inflater->state, inflater->packed.wrapper);
    vf_inflater_resume(inflater, 0, 0);
}

static vfile_status fetch(vf_inflater *inflater, vfile_error *error)
{
    const vf_packed *packed = &inflater->packed;
    size_t size = vf_clamp(inflater->stop - inflater->fetched, inflater->input_capacity);
    uint64_t offset = packed->offset + inflater->fetched;
    if (inflater->input)
        VF_TRY(vf_read(packed->file, inflater->input, size, offset, error));
    inflater->pending = inflater->input ? inflater->input : packed->file->data + offset;
    inflater->pending_size = size;
    inflater->fetched += size;
    return VFILE_OK;
}

vfile_status vf_inflater_enter(vf_inflater *inflater, uint64_t sum_from, uint64_t start,
                               uint64_t stop, uint64_t position, uint32_t *crc, vfile_error *error)
{
    vf_inflater_resume(inflater, sum_from, VF_LOST);
    inflater->stop = stop;
    *crc = 0;
    while (inflater->fetched < stop) {
        VF_TRY(fetch(inflater, error));
        *crc = vf_crc32(*crc, inflater->pending, inflater->pending_size);
    }
    if (inflater->pending_size >= stop - start) { /* what was summed last holds it all */
        inflater->pending += inflater->pending_size - (stop - start);
        inflater->pending_size = (size_t)(stop - start);
    } else {
        inflater->pending_size = 0;
        inflater->fetched = start;
    }
    if (inflater->state)
        inflater->decoder->reset(inflater->state, VF_RAW);
    inflater->position = position;
    return VFILE_OK;
}

static vf_decoded copy_stored(vf_flow *flow)
{
    size_t size = vf_clamp(flow->in_size, flow->out_size);
    if (size == 0)
        return VF_DECODED_ALL;
    memcpy(flow->out, flow->in, size);
    *flow =
        (vf_flow){flow->in + size, flow->in_size - size, flow->out + size, flow->out_size - size};
    return VF_DECODED_SOME;
}

/* Moves the position on even if it fails. Bad data is only named in *problem, and not reported. */
static vfile_status decode(vf_inflater *inflater, uint8_t *out, size_t *size, const char **problem,
                           vfile_error *error)
{
    vf_flow flow = {.out = out, .out_size = *size};
    *problem = NULL;
    while (flow.out_size && !inflater->ended && !*problem) {
        if (!inflater->pending_size && inflater->fetched < inflater->stop)
            VF_TRY(fetch(inflater, error));
        flow.in = inflater->pending;
        flow.in_size = inflater->pending_size;
        size_t before = flow.in_size + flow.out_size;
        vf_decoded result =
            inflater->state ? inflater->decoder->run(inflater->state, &flow) : copy_stored(&flow);
        if (result == VF_DECODED_BAD)
            *problem = VF_DOES_NOT_INFLATE;
        else if (result == VF_DECODED_SOME && flow.in_size + flow.out_size == before)
            *problem = "is cut short";
        inflater->pending = flow.in;
        inflater->pending_size = flow.in_size;
        inflater->ended = result == VF_DECODED_ALL;
    }
    inflater->position += *size - flow.out_size;
    if (*problem)
        return VFILE_ERR_CORRUPT;
    *size -= flow.out_size;
    return VFILE_OK;
}

/* Bytes after a gzip member pass for its length, and so may have led to too small a window. */
static vfile_status retry_with_full_window(vf_inflater *inflater, uint64_t position, uint8_t *out,
                                           size_t *size, const char **problem, vfile_error *error)
{
    *problem = NULL;
    VF_TRY(use_decoder(inflater, &vf_zlib_decoder, VF_FULL_WINDOW_BITS, error));
    inflater->packed.window_is_guess = false;
    vf_inflater_rewind(inflater);
    while (inflater->position < position && !inflater->ended) {
        size_t skipped = vf_clamp(position - inflater->position, *size);
        VF_TRY(decode(inflater, out, &skipped, problem, error));
    }
    return decode(inflater, out, size, problem, error);
}

vfile_status vf_inflater_read(vf_inflater *inflater, uint8_t *out, size_t *size, vfile_error *error)
{
    const vf_packed *packed = &inflater->packed;
    uint64_t position = inflater->position;
    const char *problem;
    vfile_status status = decode(inflater, out, size, &problem, error);
    if (problem && packed->window_is_guess && inflater->position > 1U << packed->window_bits)
        status = retry_with_full_window(inflater, position, out, size, &problem, error);
    if (status != VFILE_OK)
        inflater->position = VF_LOST;
    return problem ? vf_packed_fail(packed, problem, error) : status;
}
