#include "format/vfp/vfp_codec.h"

#include "stream/decoder.h"

#if VF_READS(VFP)

#if VFILE_WITH_ZSTD
#define ZSTD_STATIC_LINKING_ONLY /* see placed_zstd_size() */
#include <zstd.h>
#endif

/* ISA-L's state has 87 KB, which a smaller budget had better spend on blocks. */
#define ISAL_FROM_BUDGET (256 * VF_KIB)

struct vfp_codec {
    const vf_decoder *inflate;
    void *zstd;
    bool is_zstds_own; /* zstd allocated that context, which otherwise lies in `state` */
    _Alignas(max_align_t) uint8_t state[];
};

#if VFILE_WITH_ZSTD
/* zstd's stable functions take memory only from malloc. So with an allocator of the caller's, and
 * only then, the context is placed by two experimental functions, which a later libzstd may change.
 * They are called only in the release whose header the compiler checked them against, or in 1.4 and
 * 1.5, where they are known to be the same. Any other gives 0. */
static size_t placed_zstd_size(void)
{
    unsigned release = ZSTD_versionNumber() / 100;
    bool is_known = release == ZSTD_VERSION_NUMBER / 100 || release == 104 || release == 105;
    return is_known ? ZSTD_estimateDCtxSize() : 0;
}
#endif

vfile_status vf_vfp_codec_size(const vfp_frame *frame, size_t *size, vfile_error *error)
{
    *size = 0;
#if VFILE_WITH_ZSTD
    if (frame->codec == VFP_ZSTD && placed_zstd_size() == 0)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, frame->patch->name,
                       "to use libzstd %s with your own allocator, build vfile against it",
                       ZSTD_versionString());
    if (frame->codec == VFP_ZSTD)
        *size = sizeof(vfp_codec) + placed_zstd_size();
#endif
#if VFILE_WITH_ZLIB
    if (frame->codec == VFP_DEFLATE)
        *size = sizeof(vfp_codec) + vf_zlib_decoder.state_size(VF_FULL_WINDOW_BITS);
#endif
    if (*size || frame->codec == VFP_STORED)
        return VFILE_OK;
    return VF_FAIL(
        error, VFILE_ERR_UNSUPPORTED, frame->patch->name,
        "the patch is compressed with %s, which this build of vfile lacks; diffr --codec "
        "makes it with another",
        frame->codec == VFP_ZSTD ? "zstd" : "DEFLATE");
}

static const vf_decoder *choose_inflate(size_t *size, size_t *budget)
{
#if VFILE_WITH_ISAL
    if (*budget >= ISAL_FROM_BUDGET) {
        *size = sizeof(vfp_codec) + vf_isal_decoder.state_size(VF_FULL_WINDOW_BITS);
        *budget -= *size;
        return &vf_isal_decoder;
    }
#endif
    (void)size, (void)budget;
#if VFILE_WITH_ZLIB
    return &vf_zlib_decoder;
#else
    return NULL;
#endif
}

vfile_status vf_vfp_codec_create(vfp_codec **codec, const vfp_frame *frame,
                                 const vfile_allocator *allocator, size_t *budget,
                                 vfile_error *error)
{
    size_t size = sizeof(vfp_codec);
    bool is_zstds_own = VFILE_WITH_ZSTD && frame->codec == VFP_ZSTD && vf_is_malloc(allocator);
    *codec = NULL;
    if (!is_zstds_own)
        VF_TRY(vf_vfp_codec_size(frame, &size, error));
    if (!VF_VFP_HAS_CODECS || size == 0)
        return VFILE_OK;
    const vf_decoder *inflate = frame->codec == VFP_DEFLATE ? choose_inflate(&size, budget) : NULL;
    vfp_codec *self = *codec = vf_allocate(allocator, size);
    if (!self)
        return VF_NO_MEMORY(error);
    *self = (vfp_codec){inflate, NULL, is_zstds_own};
#if VFILE_WITH_ZSTD
    if (!inflate)
        self->zstd = is_zstds_own ? ZSTD_createDCtx()
                                  : ZSTD_initStaticDCtx(self->state, size - sizeof *self);
#endif
    bool is_ready = inflate ? inflate->init(self->state, VF_FULL_WINDOW_BITS) : self->zstd != NULL;
    return is_ready ? VFILE_OK : VF_NO_MEMORY(error);
}

void vf_vfp_codec_destroy(vfp_codec *codec, const vfile_allocator *allocator)
{
#if VFILE_WITH_ZSTD
    if (codec && codec->is_zstds_own)
        ZSTD_freeDCtx(codec->zstd);
#endif
    vf_release(allocator, codec);
}

bool vf_vfp_unpack(vfp_codec *codec, uint8_t *out, size_t size, const uint8_t *payload,
                   size_t payload_size)
{
    if (payload_size == size && payload != out)
        memcpy(out, payload, size);
    if (!VF_VFP_HAS_CODECS || !codec || payload_size >= size)
        return payload_size == size;
#if VFILE_WITH_ZSTD
    if (codec->zstd)
        return ZSTD_decompressDCtx(codec->zstd, out, size, payload, payload_size) == size;
#endif
    vf_flow flow = {payload, payload_size, out, size};
    codec->inflate->reset(codec->state, VF_RAW);
    return codec->inflate->run(codec->state, &flow) == VF_DECODED_ALL && flow.out_size == 0;
}

#endif
