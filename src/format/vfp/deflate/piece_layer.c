#include "format/vfp/deflate/piece_layer.h"

#include "cache/cost_cache.h"
#include "overlay/overlay.h"

#if VF_READS_TOKENS

#define NO_PIECE UINT64_MAX
#define BUDGET_FOR_EACH_HOME (2 * VF_KIB) /* a small member's piece, so that few share a home */

/* The same bytes mean other tokens under another header. So the range that is asked for runs from
 * the piece with the header to the end of the wanted one, and only a copy of it all passes it on.
 */
struct vf_token_request {
    vf_piece first;
    const vf_piece *piece;
    size_t skip; /* which of its tokens are wanted */
    size_t size;
    uint8_t *out;
    bool is_served;
};

typedef struct kept_piece {
    vf_cached cached;
    uint64_t number;
    uint8_t bytes[];
} kept_piece;

typedef struct piece_layer {
    vfile file;
    vf_form form; /* that it shows */
    bool is_checked;
    vfp_piece_table table;
    union {
        vf_token_reader reader;
        vf_huffman_writer writer;
    } coder;
    vf_block_header header;
    uint64_t header_number; /* of the piece that starts with it */
    uint8_t *input;         /* both lie in `room` */
    uint8_t *output;
    uint64_t output_number;
    vf_cost_cache cache;
    vf_cached **homes; /* by number, modulo their count; allocated with the first piece */
    size_t home_count;
    uint8_t room[];
} piece_layer;

static vfile_status fail(const piece_layer *self, const vf_piece *piece, vfile_error *error)
{
    const vfile *patch = self->table.patch.file;
    uint64_t offset = piece->offset[VF_AS_BYTES];
    const char *where = self->form == VF_AS_TOKENS ? "original" : "result";
    if (self->is_checked)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name,
                       "corrupt patch: the compressed data at %" PRIu64
                       " of the %s is not as it says",
                       offset, where);
    return VF_WRONG_ORIGINAL(error, &self->file, patch,
                             "the compressed data at %" PRIu64 " of the %s is not as expected",
                             offset, where);
}

/* Reads up to `most` bytes of a piece in the parent's form. */
static vfile_status fetch(piece_layer *self, const vf_piece *piece, size_t most, vfile_error *error)
{
    vf_form form = vf_other_form(self->form);
    return vf_read(self->file.parent, self->input, vf_min_size(piece->size[form], most),
                   piece->offset[form], error);
}

/* A piece that goes on with a block needs that block's header to be loaded. */
static vfile_status convert(piece_layer *self, const vf_piece *piece, uint64_t number,
                            vfile_error *error)
{
    VF_TRY(fetch(self, piece, SIZE_MAX, error));
    self->output_number = NO_PIECE;
    if (self->form == VF_AS_BYTES ? !vf_piece_to_bytes(&self->coder.writer, piece, &self->header,
                                                       self->input, self->output)
                                  : !vf_piece_to_tokens(&self->coder.reader, piece, &self->header,
                                                        self->input, self->output))
        return fail(self, piece, error);
    self->output_number = number;
    if (!piece->back) { /* the next piece is likely to need it */
        const uint8_t *tokens = self->form == VF_AS_TOKENS ? self->output : self->input;
        bool has_header = vf_copy_header(tokens, piece->size[VF_AS_TOKENS], &self->header);
        self->header_number = has_header ? number : NO_PIECE;
    }
    return VFILE_OK;
}

/* Copies the output to the cache, if there is the budget and the memory. */
static void keep(piece_layer *self, size_t size)
{
    const vfile_allocator *allocator = &self->file.allocator;
    if (self->home_count == 0)
        return;
    if (!self->homes)
        self->homes = vf_allocate_zeroed(allocator, self->home_count * sizeof(vf_cached *));
    if (!self->homes)
        return;
    vf_cached **home = &self->homes[self->output_number % self->home_count];
    if (*home) {
        vf_cost_cache_take(&self->cache, *home);
        vf_cached_free(*home, allocator);
    }
    /* Others make room before it is allocated, or the budget would be passed for a moment. */
    if (!vf_cost_cache_lend(&self->cache, sizeof(kept_piece) + size))
        return;
    kept_piece *kept = vf_allocate(allocator, sizeof *kept + size);
    vf_cost_cache_repay(&self->cache, sizeof *kept + size);
    if (!kept)
        return;
    *kept = (kept_piece){{.size = sizeof *kept + size}, self->output_number};
    memcpy(kept->bytes, self->output, size);
    vf_cached_settle(&kept->cached, home, 0); /* all cost the same for their size */
    vf_cost_cache_put(&self->cache, &kept->cached);
}

/* The converted piece, or NULL. */
static const uint8_t *at_hand(piece_layer *self, uint64_t number)
{
    if (self->output_number == number)
        return self->output;
    vf_cached *cached = self->homes ? self->homes[number % self->home_count] : NULL;
    if (!cached || ((kept_piece *)cached)->number != number)
        return NULL;
    vf_cost_cache_take(&self->cache, cached);
    vf_cost_cache_put(&self->cache, cached);
    return ((kept_piece *)cached)->bytes;
}

static vfile_status load_header(piece_layer *self, const vfp_run *run, vfile_error *error)
{
    vf_piece first;
    uint64_t number = run->number - run->piece.back;
    self->header_number = NO_PIECE;
    VF_TRY(vf_piece_table_find_header(&self->table, run, &first, error));
    const uint8_t *tokens = self->form == VF_AS_BYTES ? self->input : at_hand(self, number);
    if (self->form == VF_AS_BYTES) {
        VF_TRY(fetch(self, &first, VF_LONGEST_HEADER, error));
    } else if (!tokens) {
        VF_TRY(convert(self, &first, number, error));
        keep(self, first.size[VF_AS_TOKENS]);
        tokens = self->output;
    }
    if (!vf_copy_header(tokens, first.size[VF_AS_TOKENS], &self->header))
        return fail(self, &first, error);
    self->header_number = number;
    return VFILE_OK;
}

static vfile_status read_piece(piece_layer *self, const vfp_run *run, uint8_t *out, size_t size,
                               vfile_error *error)
{
    const vf_piece *piece = &run->piece;
    size_t skip = (size_t)(piece->size[self->form] - run->size);
    const uint8_t *converted = at_hand(self, run->number);
    if (!converted && self->form == VF_AS_TOKENS && piece->size[VF_AS_BYTES]) {
        vf_token_request request = {.piece = piece, skip, size, out};
        VF_TRY(vf_piece_table_find_header(&self->table, run, &request.first, error));
        uint64_t start = request.first.offset[VF_AS_BYTES];
        VF_TRY(vf_read_tokens(self->file.parent, start, vf_piece_end(piece, VF_AS_BYTES) - start,
                              &request, error));
        if (request.is_served)
            return VFILE_OK;
    }
    if (!converted) {
        if (piece->back && self->header_number != run->number - piece->back)
            VF_TRY(load_header(self, run, error));
        VF_TRY(convert(self, piece, run->number, error));
        converted = self->output;
        /* The result's bytes are seldom wanted again once a read has had them all. */
        if (VFILE_WITH_CACHE && (self->form == VF_AS_TOKENS || size < piece->size[self->form]))
            keep(self, piece->size[self->form]);
    }
    memcpy(out, converted + skip, size);
    return VFILE_OK;
}

static vfile_status layer_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                               vfile_error *error)
{
    piece_layer *self = (piece_layer *)file;
    for (size_t count; size; out += count, offset += count, size -= count) {
        vfp_run run;
        VF_TRY(vf_piece_table_find(&self->table, self->form, offset, &run, error));
        count = vf_min_size(run.size, size);
        VF_TRY(run.is_piece ? read_piece(self, &run, out, count, error)
                            : vf_read(file->parent, out, count, run.other, error));
    }
    return VFILE_OK;
}

/* Whether `a` lies at `offset` and has the shape of `b`, which is in another file. */
static bool is_same_piece(const vf_piece *a, uint64_t offset, const vf_piece *b)
{
    return a->offset[VF_AS_BYTES] == offset && a->size[VF_AS_BYTES] == b->size[VF_AS_BYTES] &&
           a->size[VF_AS_TOKENS] == b->size[VF_AS_TOKENS] && a->first_seam == b->first_seam &&
           a->back == b->back && a->head == b->head && a->tail == b->tail;
}

static vfile_status layer_read_tokens(vfile *file, uint64_t offset, uint64_t size,
                                      vf_token_request *request, vfile_error *error)
{
    piece_layer *self = (piece_layer *)file;
    vfp_run run;
    vf_piece first;
    VF_TRY(vf_piece_table_find(&self->table, self->form, offset, &run, error));
    if (!run.is_piece)
        return size <= run.size ? vf_read_tokens(file->parent, run.other, size, request, error)
                                : VFILE_OK;
    if (self->form != VF_AS_BYTES)
        return VFILE_OK;
    uint64_t wanted = offset + size - request->piece->size[VF_AS_BYTES];
    VF_TRY(vf_piece_table_find(&self->table, VF_AS_BYTES, wanted, &run, error));
    if (!run.is_piece || !is_same_piece(&run.piece, wanted, request->piece))
        return VFILE_OK;
    VF_TRY(vf_piece_table_find_header(&self->table, &run, &first, error));
    request->is_served = is_same_piece(&first, offset, &request->first);
    return request->is_served ? vf_read(file->parent, request->out, request->size,
                                        run.piece.offset[VF_AS_TOKENS] + request->skip, error)
                              : VFILE_OK;
}

static void layer_destroy(vfile *file)
{
    piece_layer *self = (piece_layer *)file;
    vf_cost_cache_free(&self->cache);
    vf_release(&file->allocator, self->homes);
    vf_pages_free(&self->table.patch.pages);
}

static size_t buffer_size(uint32_t largest_piece)
{
    return VF_PIECE_MARGIN + (size_t)largest_piece + VF_PIECE_MARGIN;
}

size_t vf_piece_layer_footprint(uint32_t largest_piece)
{
    return vf_fixed_footprint(sizeof(piece_layer) + 2 * buffer_size(largest_piece));
}

vfile_status vf_piece_layer_open(vfile **layer, vfile *parent, const vfp_frame *frame,
                                 vfp_side side, bool is_checked, const vfile_allocator *allocator,
                                 size_t budget, vfile_error *error)
{
    static const vf_ops ops = {
        .read = layer_read, .read_tokens = layer_read_tokens, .destroy = layer_destroy};
    vfp_piece_table table;
    vfile_error failure;
    VF_TRY(vf_piece_table_open(&table, frame, side, error));
    size_t room = buffer_size(table.largest_piece);
    piece_layer *self = vf_handle_create(&ops, sizeof *self + 2 * room, parent,
                                         &(vfile_options){.allocator = *allocator}, &failure);
    if (!self)
        return vf_forward(error, &failure);
    self->form = side == VFP_ORIGINAL ? VF_AS_TOKENS : VF_AS_BYTES;
    self->is_checked = is_checked;
    self->file.size = table.end.offset[self->form];
    self->file.is_storage = parent->is_storage;
    self->table = table;
    self->table.patch = vf_paged_file_start(frame->patch, &self->file.allocator, &budget);
    self->input = self->room + VF_PIECE_MARGIN;
    self->output = self->input + room;
    self->header_number = self->output_number = NO_PIECE;
    self->home_count = vf_min_size(table.piece_count, budget / BUDGET_FOR_EACH_HOME);
    self->cache = (vf_cost_cache){&self->file.allocator,
                                  .budget = budget - self->home_count * sizeof(vf_cached *)};
    *layer = &self->file;
    return VFILE_OK;
}

#endif
