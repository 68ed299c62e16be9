#include "diff/vfp/compressor.h"

#include "diff/write/deflater.h"

#if VFILE_WITH_ZSTD
#define ZSTD_STATIC_LINKING_ONLY /* see create_zstd() */
#include <zstd.h>
#endif

/* A shorter piece cannot repay the table of its own codes. */
#define SHORTEST_PIECE 128

typedef enum outcome {
    SMALLER,
    NO_SMALLER,
    NO_MEMORY
} outcome;

/* The pieces, and room for fewer bytes than they have. */
typedef struct packing {
    const vf_bytes *pieces;
    size_t count;
    size_t total;
    uint8_t *out;
    size_t out_size; /* on success, what was used */
} packing;

static bool ends_codes(const packing *p, size_t piece, size_t *unflushed)
{
    *unflushed += p->pieces[piece].size;
    if (*unflushed < SHORTEST_PIECE)
        return false;
    *unflushed = 0;
    return true;
}

/* A deflater that is only reset may keep state, and give other bytes from run to run. */
static outcome pack_deflate(vf_compressor *compressor, packing *p)
{
    z_stream stream = vf_zlib_stream(compressor->job);
    stream.next_out = p->out;
    stream.avail_out = (uInt)p->out_size;
    if (deflateInit2(&stream, compressor->level, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY) !=
        Z_OK)
        return NO_MEMORY;
    int result = Z_OK;
    for (size_t i = 0, unflushed = 0; i < p->count && stream.avail_out; i++) {
        stream.next_in = p->pieces[i].data;
        stream.avail_in = (uInt)p->pieces[i].size;
        result = deflate(&stream, i + 1 == p->count              ? Z_FINISH
                                  : ends_codes(p, i, &unflushed) ? Z_BLOCK
                                                                 : Z_NO_FLUSH);
    }
    p->out_size -= stream.avail_out;
    (void)deflateEnd(&stream);
    return result == Z_STREAM_END ? SMALLER : NO_SMALLER;
}

#if VFILE_WITH_ZSTD
static void *allocate_for_zstd(void *allocator, size_t size)
{
    return vf_allocate(allocator, size);
}

static void release_for_zstd(void *allocator, void *block)
{
    vf_release(allocator, block);
}

/* Only zstd's experimental interface takes an allocator, and that may change from one minor version
 * to the next. So it is called only for a caller who gave an allocator, and only if the library
 * that was loaded is of the header's minor version. Otherwise zstd takes its memory from malloc. */
static ZSTD_CCtx *create_zstd(vf_job *job)
{
    if (!job->has_own_allocator || ZSTD_versionNumber() / 100 != ZSTD_VERSION_NUMBER / 100)
        return ZSTD_createCCtx();
    return ZSTD_createCCtx_advanced(
        (ZSTD_customMem){allocate_for_zstd, release_for_zstd, &job->allocator});
}

static outcome pack_zstd(vf_compressor *compressor, packing *p)
{
    if (!compressor->state)
        compressor->state = create_zstd(compressor->job);
    ZSTD_CCtx *context = compressor->state;
    if (!context)
        return NO_MEMORY;
    ZSTD_outBuffer out = {p->out, p->out_size, 0};
    (void)ZSTD_CCtx_reset(context, ZSTD_reset_session_only);
    (void)ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, compressor->level);
    (void)ZSTD_CCtx_setParameter(context, ZSTD_c_contentSizeFlag, 0);
    (void)ZSTD_CCtx_setPledgedSrcSize(context, p->total);
    for (size_t i = 0, unflushed = 0; i < p->count; i++) {
        ZSTD_inBuffer in = {p->pieces[i].data, p->pieces[i].size, 0};
        ZSTD_EndDirective then = i + 1 == p->count              ? ZSTD_e_end
                                 : ends_codes(p, i, &unflushed) ? ZSTD_e_flush
                                                                : ZSTD_e_continue;
        size_t left = ZSTD_compressStream2(context, &out, &in, then);
        if (ZSTD_isError(left))
            return NO_MEMORY; /* the parameters are sound */
        if (in.pos < in.size || (then != ZSTD_e_continue && left))
            return NO_SMALLER;
    }
    p->out_size = out.pos;
    return SMALLER;
}
#endif

void vf_compressor_free(vf_compressor *compressor)
{
#if VFILE_WITH_ZSTD
    (void)ZSTD_freeCCtx(compressor->state);
#endif
    compressor->state = NULL;
}

bool vf_compress(vf_compressor *compressor, const vf_bytes *pieces, size_t count, vf_array *out)
{
    packing p = {pieces, count, 0, NULL, 0};
    for (size_t i = 0; i < count; i++)
        p.total += pieces[i].size;
    p.out = vf_array_extend(out, &compressor->job->allocator, p.total, 1);
    if (!p.out || p.total == 0)
        return p.out != NULL;
    p.out_size = p.total - 1;
    outcome result = compressor->codec == VFP_DEFLATE ? pack_deflate(compressor, &p) : NO_SMALLER;
#if VFILE_WITH_ZSTD
    if (compressor->codec == VFP_ZSTD)
        result = pack_zstd(compressor, &p);
#endif
    if (result == SMALLER)
        out->count -= p.total - p.out_size;
    for (size_t i = 0; result == NO_SMALLER && i < count; p.out += pieces[i++].size)
        memcpy(p.out, pieces[i].data, pieces[i].size);
    return result != NO_MEMORY;
}
