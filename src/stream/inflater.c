#include "stream/inflater.h"

#include "digest/crc.h"

#if VF_HAS_STREAMS

#define MOST_INPUT (33 * VF_KIB)  /* a whole part of an indexed stream, even if incompressible */
#define FRUGAL_SLICE (1 * VF_KIB) /* of input, so that a short read decodes little extra */
#define FULL_WINDOW_FROM (64 * VF_KIB) /* a shorter stream is cheap to decode again */

static size_t least_input(const vf_packed *packed)
{
    return packed->wrapper == VF_STORED ? 96 : 256;
}

/* NULL if there is none, as for stored bytes. */
static const vf_decoder *choose_decoder(const vf_packed *packed, size_t budget)
{
    (void)packed, (void)budget; /* the list may be empty */
#define VF_DECODER(name)                                                                           \
    if (vf_##name##_decoder.suits(packed, budget))                                                 \
        return &vf_##name##_decoder;
#include "stream/decoders.def"
    return NULL;
}

static size_t smallest_size(const vf_packed *packed)
{
    const vf_decoder *decoder = choose_decoder(packed, 0);
    return decoder ? decoder->state_size(packed->window_bits) : 0;
}

size_t vf_inflater_least_memory(const vf_packed *packed)
{
    return least_input(packed) + smallest_size(packed);
}

/* A state that may grow can have neither checkpoints nor a thread, which a long stream needs. */
static bool wants_full_window(const vf_packed *packed, size_t budget)
{
    return packed->window_is_guess && packed->likely_length > FULL_WINDOW_FROM &&
           budget >= FULL_WINDOW_FROM;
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
    inflater->may_grow = window_bits < VF_FULL_WINDOW_BITS;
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
            vf_min_size(packed->size, vf_min_size(offered / 7, MOST_INPUT - least_input(packed)));
        *budget -= extra;
        inflater->input_capacity = least_input(packed) + extra;
        inflater->input = vf_allocate(allocator, inflater->input_capacity);
        if (!inflater->input)
            return VF_NO_MEMORY(error);
    }
    const vf_decoder *smallest = choose_decoder(packed, 0);
    const vf_decoder *fastest = VFILE_WITH_CACHE ? choose_decoder(packed, offered) : smallest;
    unsigned full_bits = (unsigned)vf_max(packed->window_bits, VF_FULL_WINDOW_BITS);
    if (VFILE_WITH_CACHE && fastest &&
        (fastest != smallest || wants_full_window(packed, offered)) &&
        use_decoder(inflater, fastest, full_bits, NULL) == VFILE_OK) {
        *budget -= fastest->state_size(full_bits) - smallest_size(packed);
    } else if (smallest) {
        VF_TRY(use_decoder(inflater, smallest, packed->window_bits, error));
    } else if (packed->wrapper != VF_STORED) {
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, packed->file->name,
                       "this build has no decoder for the %s", packed->label);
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
    inflater->ended = inflater->is_frugal = false;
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
    size_t size = vf_min_size(inflater->stop - inflater->fetched, inflater->input_capacity);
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
    vf_inflater_resume(inflater, sum_from, VF_NO_POSITION);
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

#if VFILE_WITH_CACHE
bool vf_inflater_read_part(vf_inflater *inflater, uint8_t *out, size_t size)
{
    const vf_decoder *decoder = inflater->decoder;
    if (!decoder || !decoder->run_once || inflater->fetched < inflater->stop)
        return false;
    if (!decoder->run_once(inflater->state,
                           &(vf_flow){inflater->pending, inflater->pending_size, out, size})) {
        decoder->reset(inflater->state, VF_RAW);
        return false;
    }
    inflater->position = VF_NO_POSITION;
    return true;
}
#endif

static vf_decoded copy_stored(vf_flow *flow)
{
    size_t size = vf_min_size(flow->in_size, flow->out_size);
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
        if (VFILE_WITH_CACHE && inflater->is_frugal)
            flow.in_size = vf_min_size(flow.in_size, FRUGAL_SLICE);
        size_t held_back = inflater->pending_size - flow.in_size;
        size_t before = flow.in_size + flow.out_size;
        vf_decoded result =
            inflater->state ? inflater->decoder->run(inflater->state, &flow) : copy_stored(&flow);
        if (result == VF_DECODED_BAD)
            *problem = VF_DOES_NOT_INFLATE;
        else if (result == VF_DECODED_SOME && flow.in_size + flow.out_size == before)
            *problem = "is cut short";
        inflater->pending = flow.in;
        inflater->pending_size = flow.in_size + held_back;
        inflater->ended = result == VF_DECODED_ALL;
    }
    inflater->position += *size - flow.out_size;
    if (*problem)
        return VFILE_ERR_CORRUPT;
    *size -= flow.out_size;
    return VFILE_OK;
}

/* A zlib header or a trailer may understate the window, and bytes after a gzip member pass for its
 * length. A decoder with a full window reads such a stream, so this one must too. */
static vfile_status retry_with_full_window(vf_inflater *inflater, uint64_t position, uint8_t *out,
                                           size_t *size, const char **problem, vfile_error *error)
{
    /* If a checksum covers the window's size, the fault is likelier damage than lack of memory. */
    if (inflater->packed.window_is_guess)
        *problem = NULL;
    VF_TRY(use_decoder(inflater, inflater->decoder, VF_FULL_WINDOW_BITS, error));
    vf_inflater_rewind(inflater);
    while (inflater->position < position && !inflater->ended) {
        size_t skipped = vf_min_size(position - inflater->position, *size);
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
    if (problem && inflater->may_grow && inflater->position > 1U << packed->window_bits)
        status = retry_with_full_window(inflater, position, out, size, &problem, error);
    if (status != VFILE_OK)
        inflater->position = VF_NO_POSITION;
    return problem ? vf_packed_fail(packed, problem, error) : status;
}

#endif
