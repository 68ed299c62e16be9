/* The best tokens depend on the model, and the best model on the tokens. So each round writes all
 * the blocks with the model of the round before, and the smallest round becomes the patch. */
#include "diff/small/write_vfp_small.h"

#include "diff/match/matcher.h"
#include "diff/small/small_parser.h"
#include "digest/small_hash.h"

#define LARGEST_INPUT ((uint64_t)INT32_MAX) /* as for the shared matcher */
#define MATCHING_SHARE 0.05                 /* of the progress */
#define DEFAULT_LEVEL 6
#define SETTLED 4096 /* rounds end once the size changes by less than this part of itself */
/* A round's time goes with its size, and a patch much larger than this is not for firmware. So it
 * gets fewer rounds. */
#define USUAL_SIZE ((uint64_t)128 * VF_KIB)
/* A block takes at least 12 bytes, so with this span no patch needs a reader's size_limit. */
#define LONGEST_GROWTH ((uint32_t)8 * SMALL_FREE_RATIO)

static const uint8_t rounds_at_level[] = {2, 3, 4, 5, 6, 8, 12, 16, 24};

typedef struct block_end {
    uint32_t position; /* in the result */
    uint32_t offset;   /* in `payloads` */
} block_end;

/* What one round makes. */
typedef struct draft {
    small_model model;
    vf_array payloads;
    vf_array ends;
} draft;

typedef struct writer {
    vf_job *job;
    small_parser *parser;
    small_tally tallies[SMALL_TABLES];
    draft drafts[2];
} writer;

static uint64_t blocks_start(const draft *d)
{
    return SMALL_HEADER_SIZE + d->model.size + SMALL_HASH_SIZE +
           (uint64_t)(d->ends.count ? d->ends.count - 1 : 0) * SMALL_ENTRY_SIZE;
}

static uint64_t patch_size(const draft *d)
{
    return blocks_start(d) + d->payloads.count + (uint64_t)d->ends.count * SMALL_HASH_SIZE;
}

/* At even odds a long number costs twice its bits. The first round would then shun distant matches,
 * and no later one would learn that they pay. */
static void assume_long_numbers(writer *w)
{
    static const struct {
        uint8_t table;
        uint8_t rows;
    } guesses[] = {
        {SMALL_DISTANCES, 6},
        {SMALL_COPY_TABLES + SMALL_VALUE_HIGHS, 15},
        {SMALL_EDIT_TABLES + SMALL_VALUE_HIGHS, 8},
    };
    for (size_t i = 0; i < VF_COUNT(guesses); i++)
        for (unsigned row = 0; row < guesses[i].rows; row++) {
            w->tallies[guesses[i].table][row << VF_SMALL_ROW_BITS][0] = 8;
            w->tallies[guesses[i].table][row << VF_SMALL_ROW_BITS][1] = 56;
        }
}

static vfile_status run_round(writer *w, draft *d, double share)
{
    vf_job *job = w->job;
    small_block block = {.model = &d->model, .tallies = w->tallies};
    vf_small_fit_model(&d->model, w->tallies);
    memset(w->tallies, 0, sizeof w->tallies);
    d->payloads.count = d->ends.count = 0;
    for (uint32_t start = 0; start < job->new.size; start = block.state.position) {
        uint64_t limit = vf_max(start, job->old.size) + LONGEST_GROWTH;
        vf_small_start_block(&block, start);
        vf_small_fill_block(w->parser, &block, (uint32_t)vf_min(limit, job->new.size));
        vf_small_end_block(&block);
        block_end end = {block.state.position, (uint32_t)(d->payloads.count + block.size)};
        if (!vf_array_append(&d->payloads, &job->allocator, block.bytes, block.size, 1) ||
            !vf_array_append(&d->ends, &job->allocator, &end, 1, sizeof end))
            return VF_NO_MEMORY(job->error);
        if (patch_size(d) > UINT32_MAX)
            return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL, "the patch would exceed 4 GiB");
        VF_TRY(vf_advance_progress(job, share * (end.position - start) / (double)job->new.size));
    }
    return VFILE_OK;
}

/* Sends bytes and their hash, which starts from *hash and is stored there. */
static vfile_status send_summed(const vf_job *job, const uint8_t *bytes, size_t size,
                                uint32_t *hash)
{
    uint8_t trailer[SMALL_HASH_SIZE];
    *hash = vf_small_hash(*hash, bytes, size);
    vf_put_le32(trailer, *hash);
    VF_TRY(vf_sink_write(job->sink, bytes, size, job->error));
    return vf_sink_write(job->sink, trailer, sizeof trailer, job->error);
}

static uint32_t hash_of(const vf_bytes *file)
{
    return vf_small_hash((uint32_t)file->size, file->data, file->size);
}

static vfile_status send_patch(const vf_job *job, const draft *d)
{
    const block_end *ends = d->ends.items;
    uint8_t header[SMALL_HEADER_SIZE - SMALL_HASH_SIZE] = SMALL_SIGNATURE;
    const uint64_t fields[SMALL_HEADER_HASH] = {
        [SMALL_PATCH_SIZE] = patch_size(d),
        [SMALL_ORIGINAL_SIZE] = job->old.size,
        [SMALL_ORIGINAL_HASH] = hash_of(&job->old),
        [SMALL_RESULT_SIZE] = job->new.size,
        [SMALL_RESULT_HASH] = hash_of(&job->new),
        [SMALL_MODEL_SIZE] = d->model.size + SMALL_HASH_SIZE,
        [SMALL_BLOCK_COUNT] = d->ends.count,
    };
    for (size_t i = SMALL_PATCH_SIZE; i < VF_COUNT(fields); i++)
        vf_put_le(header + 4 * i, fields[i], 4);
    uint32_t hash = 0;
    VF_TRY(send_summed(job, header, sizeof header, &hash));
    VF_TRY(send_summed(job, d->model.stored, d->model.size, &hash));

    for (size_t i = 1; i < d->ends.count; i++) {
        uint8_t entry[SMALL_ENTRY_SIZE];
        vf_put_le32(entry, ends[i - 1].position);
        vf_put_le(entry + 4, blocks_start(d) + ends[i - 1].offset + i * SMALL_HASH_SIZE, 4);
        VF_TRY(vf_sink_write(job->sink, entry, sizeof entry, job->error));
    }
    block_end start = {0, 0};
    for (size_t i = 0; i < d->ends.count; start = ends[i++]) {
        uint32_t seed = hash + start.position + ends[i].position;
        size_t size = ends[i].offset - start.offset;
        const uint8_t *payload = size ? (const uint8_t *)d->payloads.items + start.offset : NULL;
        VF_TRY(send_summed(job, payload, size, &seed));
    }
    return VFILE_OK;
}

static vfile_status run_rounds(writer *w)
{
    vf_job *job = w->job;
    unsigned rounds =
        rounds_at_level[(job->options.level ? job->options.level : DEFAULT_LEVEL) - 1];
    const draft *best = NULL;
    uint64_t latest = 0;
    assume_long_numbers(w);
    for (unsigned round = 0; round < rounds; round++) {
        draft *d = &w->drafts[best == &w->drafts[0]];
        VF_TRY(run_round(w, d, (1 - MATCHING_SHARE) / rounds));
        uint64_t size = patch_size(d);
        best = !best || size < patch_size(best) ? d : best;
        if (vf_max(size, latest) - vf_min(size, latest) <= size / SETTLED ||
            (round && size * (round + 1) > USUAL_SIZE * rounds))
            break;
        latest = size;
    }
    return send_patch(job, best);
}

static vfile_status match_and_write(writer *w)
{
    /* What the tokens come to on firmware. These matches only guide the parser. */
    static const vf_costs costs = {.match = 140,
                                   .shift_bit = 9,
                                   .first_unequal = 80,
                                   .next_unequal = 40,
                                   .literal = 64,
                                   .foreseen_literal = 32};
    vf_job *job = w->job;
    vf_array matches = {0};
    double scale = job->progress_scale;
    job->progress_scale *= MATCHING_SHARE / VF_MATCHING_SHARE;
    vfile_status status = vf_find_matches(job, &costs, &matches);
    job->progress_scale = scale;
    if (status == VFILE_OK) {
        w->parser = vf_small_parser_create(job, &matches);
        status = w->parser ? run_rounds(w) : VF_NO_MEMORY(job->error);
    }
    vf_small_parser_free(w->parser);
    vf_array_free(&matches, &job->allocator);
    for (size_t i = 0; i < VF_COUNT(w->drafts); i++) {
        vf_array_free(&w->drafts[i].payloads, &job->allocator);
        vf_array_free(&w->drafts[i].ends, &job->allocator);
    }
    return status;
}

vfile_status vf_write_vfp_small(vf_job *job, const vf_bytes *manifest)
{
    if (manifest)
        return VF_FAIL(job->error, VFILE_ERR_ARGUMENT, NULL,
                       "the small profile of VFP 2 is for one file, and not for folders");
    if (vf_max(vfile_size(job->original), vfile_size(job->result)) > LARGEST_INPUT)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                       "the small profile of VFP 2 is for files under 2 GiB");
    void *copies[2] = {NULL, NULL};
    writer *w = vf_allocate_zeroed(&job->allocator, sizeof *w);
    vfile_status status =
        w ? vf_job_load(job, job->original, &job->old, &copies[0]) : VF_NO_MEMORY(job->error);
    if (status == VFILE_OK)
        status = vf_job_load(job, job->result, &job->new, &copies[1]);
    if (status == VFILE_OK) {
        w->job = job;
        status = match_and_write(w);
    }
    vf_release(&job->allocator, copies[0]);
    vf_release(&job->allocator, copies[1]);
    vf_release(&job->allocator, w);
    return status;
}
