/* Samples can only guess that tokens pay. So both patches are made, the plain one just to learn its
 * size, and the smaller is sent. */
#include "diff/deflate/write_vfp2.h"

#include "diff/deflate/streams.h"
#include "diff/deflate/token_view.h"
#include "diff/vfp/draft.h"
#include "diff/vfp/write_vfp.h"
#include "digest/xxh64.h"
#include "format/vfp/deflate/piece_layout.h"

/* The most of a patch that is held until it has proved the smaller. A larger one is made again. */
#define MOST_HELD (128 * VF_MIB)
/* Less than VF_VFP_LIMITS, by the room for what is held and for the pieces. */
#define TOKEN_LIMITS ((vf_vfp_limits){256 * VF_MIB, 96 * VF_MIB})

/* Of the progress, each as a share of what is left. They follow the times on ZIP files. */
#define CHOOSING_SHARE 0.1
#define PLAIN_SHARE 0.25
#define TOKENS_SHARE 0.95

typedef struct writer {
    vf_job *job;
    const vf_bytes *manifest;
    double end; /* of the progress */
    vf_token_view views[VFP_SIDES];
    vf_byte_writer tables;
    vf_draft draft;
} writer;

static vfile_status add_to_hash(void *state, const void *data, size_t size)
{
    vf_xxh64_add(state, data, size);
    return VFILE_OK;
}

/* An update needs none, since manifests tell whether two updates follow one another. */
static vfile_status put_hash(const writer *w, vfile *file, uint8_t *field)
{
    vf_xxh64_state state;
    vf_xxh64_start(&state, 0);
    if (!w->manifest)
        VF_TRY(vf_job_scan(w->job, file, &(vfile_sink){add_to_hash, &state}, 0));
    vf_put_le(field, w->manifest ? 0 : vf_xxh64_end(&state), 8);
    return VFILE_OK;
}

static vfile_status open_views(writer *w)
{
    uint8_t footer[VFP_TOKEN_FOOTER_SIZE];
    for (size_t side = 0; side < VFP_SIDES; side++) {
        vf_token_view *view = &w->views[side];
        size_t start = w->tables.bytes.count;
        VF_TRY(vf_token_view_open(view));
        VF_TRY(put_hash(w, view->file, footer + VFP_AT_FILE_HASHES + 8 * side));
        vf_emit_piece_table(&w->tables, view);
        vf_put_le(footer + VFP_AT_VIEW_SIZES + 8 * side, vfile_size(view->handle), 8);
        vf_put_le(footer + VFP_AT_PIECE_COUNTS + 8 * side, view->pieces.count, 8);
        vf_put_le(footer + VFP_AT_PIECE_TABLE_SIZES + 8 * side, w->tables.bytes.count - start, 8);
    }
    vf_put_le(footer + VFP_AT_LARGEST_PIECE,
              vf_max(w->views[VFP_ORIGINAL].largest_piece, w->views[VFP_RESULT].largest_piece), 4);
    vf_put_le(footer + VFP_AT_TOKEN_FOOTER_CHECKSUM,
              vf_xxh64(0, footer, VFP_AT_TOKEN_FOOTER_CHECKSUM), VFP_CHECKSUM_SIZE);
    vf_emit(&w->tables, footer, sizeof footer);
    return w->tables.is_out_of_memory ? VF_NO_MEMORY(w->job->error) : VFILE_OK;
}

static uint64_t locate(const void *context, bool is_result, uint64_t offset)
{
    const writer *w = context;
    return vf_token_view_locate(&w->views[is_result ? VFP_RESULT : VFP_ORIGINAL], offset);
}

static void allow_progress(const writer *w, double share)
{
    w->job->progress_scale = share * (w->end - w->job->progress);
}

static vfile_status write_one(writer *w, bool with_tokens, const vfile_sink *sink, double share)
{
    vf_job *job = w->job;
    const vfile_sink *own_sink = job->sink;
    vf_vfp_views views = {w->views[VFP_ORIGINAL].handle,
                          w->views[VFP_RESULT].handle,
                          {w->tables.bytes.items, w->tables.bytes.count},
                          locate,
                          w};
    job->sink = sink;
    allow_progress(w, share);
    vfile_status status = with_tokens ? vf_write_vfp_between(job, w->manifest, TOKEN_LIMITS, &views)
                                      : vf_write_vfp(job, w->manifest, VF_VFP_LIMITS);
    job->sink = own_sink;
    for (size_t side = 0; side < VFP_SIDES; side++)
        if (w->views[side].failure.status != VFILE_OK)
            return vf_forward(job->error, &w->views[side].failure);
    return status;
}

static vfile_status write_smaller(writer *w)
{
    vf_job *job = w->job;
    vf_draft *d = &w->draft;
    const vfile_sink drafting = vf_draft_sink(d);
    allow_progress(w, CHOOSING_SHARE);
    VF_TRY(vf_choose_pieces(job, &w->views[VFP_ORIGINAL].pieces, &w->views[VFP_RESULT].pieces));
    if (w->views[VFP_RESULT].pieces.count == 0)
        return write_one(w, false, job->sink, 1);

    VF_TRY(write_one(w, false, &drafting, PLAIN_SHARE));
    *d = (vf_draft){job, MOST_HELD, .most = d->size - 1};
    VF_TRY(open_views(w));
    vfile_status status = write_one(w, true, &drafting, TOKENS_SHARE);
    if (d->size > d->most) {
        vf_draft_free(d);
        return write_one(w, false, job->sink, 1);
    }
    VF_TRY(status);
    return vf_draft_is_held(d) ? vf_draft_send(d) : write_one(w, true, job->sink, 1);
}

vfile_status vf_write_vfp2(vf_job *job, const vf_bytes *manifest)
{
    double scale = job->progress_scale;
    writer w = {job,
                manifest,
                job->progress + scale,
                {{.job = job, .file = job->original}, {.job = job, .file = job->result}},
                {.job = job},
                {job, .most = UINT64_MAX}};
    vfile_status status = write_smaller(&w);
    vf_draft_free(&w.draft);
    for (size_t side = 0; side < VFP_SIDES; side++)
        vf_token_view_free(&w.views[side]);
    vf_array_free(&w.tables.bytes, &job->allocator);
    job->progress_scale = scale;
    return status;
}
