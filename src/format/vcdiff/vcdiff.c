/* The VCDIFF engine: serves reads from the windows, and holds each to its Adler-32 and both
 * whole files to their BLAKE3. */
#include "digest/crc.h"
#include "format/vcdiff/vcdiff_store.h"
#include "source/file_source.h"

#if VF_READS(VCDIFF)

#define SHOWN_DIGEST 8 /* bytes of one in a message */

typedef struct vcdiff {
    vf_overlay overlay;
    vf_vcdiff_store store;
    uint64_t stamp;         /* of the original that was checked */
    bool is_original_known; /* to be the right one, by its BLAKE3 */
    bool is_verifying;      /* so that knowledge is fresh */
    bool has_wrong_window;  /* in this pass, which is forced and so goes on */
    bool checks_reads;
    bool uses_threads;
} vcdiff;

static vf_vcdiff_entry *current_entry(const vcdiff *self)
{
    return &self->store.patch.index.entries[self->store.current->number];
}

static const vf_vcdiff_notes *notes_of(const vcdiff *self)
{
    return &self->store.patch.index.header.notes;
}

/* ---- Whole files ---- */

static bool has_digest(const vf_vcdiff_file *noted, const uint8_t digest[VF_BLAKE3_SIZE])
{
    return noted->has_digest && memcmp(noted->digest, digest, VF_BLAKE3_SIZE) == 0;
}

/* Verifies the layers beneath on the way. */
static vfile_status hash_original(vfile *file, const vfile_sink *unused, const vf_pass *pass)
{
    vcdiff *self = (vcdiff *)file;
    const vf_vcdiff_file *noted = &notes_of(self)->original;
    vf_blake3 state;
    uint8_t found[VF_BLAKE3_SIZE];
    (void)unused;
    vf_blake3_start(&state, NULL);
    vfile_sink sink = vf_blake3_sink(&state);
    VF_TRY(vf_verify(file->parent, &sink, pass));
    vf_blake3_end(&state, found);
    self->is_original_known = vf_sum_agrees(has_digest(noted, found));
    if (self->is_original_known || self->overlay.is_forced)
        return VFILE_OK;
    char shown[2][2 * SHOWN_DIGEST + 1];
    bool is_result = has_digest(&notes_of(self)->result, found);
    const char *guess = *noted->name ? "; the patch was made for another " : "";
    return VF_WRONG_ORIGINAL(
        pass->error, file->parent, self->overlay.patch, "BLAKE3 differs: expected %s, found %s%s%s",
        vf_hex(shown[0], noted->digest, SHOWN_DIGEST), vf_hex(shown[1], found, SHOWN_DIGEST),
        is_result ? "; it is patched already" : guess, is_result ? "" : noted->name);
}

/* xdelta3 notes the original's digest too unless there was no original, or it came from a pipe.
 * Forcing excuses only what the original may have caused. */
static vfile_status check_result(const vcdiff *self, vf_blake3 *state, vfile_error *error)
{
    const vf_vcdiff_file *noted = &notes_of(self)->result;
    uint8_t found[VF_BLAKE3_SIZE];
    vf_blake3_end(state, found);
    if (vf_sum_agrees(has_digest(noted, found)))
        return VFILE_OK;
    const vf_vcdiff_index *index = &self->store.patch.index;
    bool may_be_original = !self->is_original_known && index->segments_end &&
                           (index->checksum_count < index->count || self->has_wrong_window);
    if (may_be_original && self->overlay.is_forced)
        return VFILE_OK;
    if (may_be_original)
        return VF_WRONG_ORIGINAL(error, self->overlay.file.parent, self->overlay.patch,
                                 "the result's BLAKE3 differs, unless the patch is damaged");
    char shown[2][2 * SHOWN_DIGEST + 1];
    return VF_FAIL(error, VFILE_ERR_CORRUPT, self->overlay.patch->name,
                   "corrupt patch: the result's BLAKE3 differs: expected %s, found %s; the patch "
                   "may be cut short",
                   vf_hex(shown[0], noted->digest, SHOWN_DIGEST),
                   vf_hex(shown[1], found, SHOWN_DIGEST));
}

/* If xdelta3 unpacked its inputs, the patch is from one unpacked file to the other. */
static vfile_status check_packing(vcdiff *self, vfile_error *error)
{
    vf_overlay *overlay = &self->overlay;
    const vf_vcdiff_packer *packer = notes_of(self)->original.packer;
    if (notes_of(self)->result.packer)
        overlay->file.warning = "xdelta3 unpacked the new file before it made the patch, so the "
                                "result is that file unpacked";
    if (!packer || overlay->is_forced)
        return VFILE_OK;
    char head[VF_HEAD_SIZE];
    VF_TRY(vf_read_padded(overlay->file.parent, head, sizeof head, 0, error));
    if (memcmp(head, packer->signature, strlen(packer->signature)) != 0)
        return VFILE_OK;
    return VF_WRONG_ORIGINAL(error, overlay->file.parent, overlay->patch,
                             "it is packed with %s, and the patch is for the unpacked file",
                             packer->name);
}

/* ---- Windows ---- */

static vfile_status add_to_adler(void *context, const void *data, size_t size)
{
    uint32_t *adler = context;
    *adler = vf_adler32(*adler, data, size);
    return VFILE_OK;
}

/* Whether the original has the size of the result, and the very bytes that this window makes. */
static bool is_patched_already(const vcdiff *self, const vf_pass *pass)
{
    vfile *original = self->overlay.file.parent;
    const vf_vcdiff_loaded *window = self->store.current;
    uint32_t adler = VF_ADLER32_START;
    return original->size == self->overlay.file.size &&
           vf_scan(original, current_entry(self)->start, window->size,
                   &(vfile_sink){add_to_adler, &adler}, pass) == VFILE_OK &&
           adler == window->adler;
}

/* The checksum cannot tell a wrong original from a damaged patch. The first is far more common, and
 * most damage breaks the instructions, so the patch is blamed only if the original cannot be at
 * fault. */
static vfile_status check_adler(vcdiff *self, uint32_t found, const vf_pass *pass)
{
    const vf_vcdiff_loaded *window = self->store.current;
    if (vf_sum_agrees(found == window->adler))
        return VFILE_OK;
    if (!window->uses_original || (self->is_original_known && self->is_verifying))
        return VF_FAIL(pass->error, VFILE_ERR_CORRUPT, self->overlay.patch->name,
                       "corrupt patch: the Adler-32 of window %" PRIu32
                       " differs: expected %08" PRIx32 ", found %08" PRIx32,
                       window->number, window->adler, found);
    self->has_wrong_window = true;
    if (self->overlay.is_forced)
        return VFILE_OK;
    const char *name = notes_of(self)->original.name;
    const char *guess = *name ? "; unless the patch is damaged, it was made for another " : "";
    if (is_patched_already(self, pass)) {
        guess = "; it is patched already";
        name = "";
    }
    return VF_WRONG_ORIGINAL(pass->error, self->overlay.file.parent, self->overlay.patch,
                             "the Adler-32 of window %" PRIu32 " differs: expected %08" PRIx32
                             ", found %08" PRIx32 "%s%s",
                             window->number, window->adler, found, guess, name);
}

/* Checks the current window, and sends it to `sink` if there is one. */
static vfile_status pass_window(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    vcdiff *self = (vcdiff *)file;
    const vf_vcdiff_loaded *window = self->store.current;
    uint32_t adler = VF_ADLER32_START;
    if (window->bytes && window->has_adler)
        VF_TRY(check_adler(self, vf_adler32(adler, window->bytes, window->size), pass));
    for (size_t done = 0, count; done < window->size; done += count) {
        const uint8_t *piece = window->bytes ? window->bytes + done : pass->buffer;
        count = vf_min_size(window->size - done, window->bytes ? 256 * VF_KIB : pass->capacity);
        if (!window->bytes) {
            VF_TRY(
                vf_vcdiff_store_read(&self->store, window, pass->buffer, count, done, pass->error));
            adler = window->has_adler ? vf_adler32(adler, piece, count) : 0;
        }
        if (sink)
            VF_TRY(vf_sink_write(sink, piece, count, pass->error));
    }
    if (!window->bytes && window->has_adler)
        VF_TRY(check_adler(self, adler, pass));
    current_entry(self)->is_checked = true;
    return VFILE_OK;
}

static vfile_status read_windows(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                 vfile_error *error)
{
    vcdiff *self = (vcdiff *)file;
    vf_vcdiff_store *store = &self->store;
    while (size) {
        VF_TRY(
            vf_vcdiff_store_load(store, vf_vcdiff_index_find(&store->patch.index, offset), error));
        const vf_vcdiff_loaded *window = store->current;
        const vf_vcdiff_entry *entry = current_entry(self);
        if (self->checks_reads && window->has_adler && !entry->is_checked)
            VF_TRY(vf_run_pass(file, pass_window, NULL, false, error));
        if (self->checks_reads && !window->has_adler && !self->is_original_known &&
            notes_of(self)->original.has_digest)
            VF_TRY(vf_run_pass(file, hash_original, NULL, false, error));
        size_t count = vf_min_size(entry[1].start - offset, size);
        VF_TRY(vf_vcdiff_store_read(store, window, out, count, offset - entry->start, error));
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

static bool is_stale(vfile *file)
{
    vcdiff *self = (vcdiff *)file;
    const vf_vcdiff_index *index = &self->store.patch.index;
    uint64_t current = vf_file_current_stamp(file);
    if (current == self->stamp)
        return false;
    self->stamp = current;
    self->is_original_known = false;
    for (uint32_t i = 0; i < index->count; i++)
        index->entries[i].is_checked = false;
    return true;
}

static vfile_status vcdiff_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    static const vf_checked_ops ops = {read_windows, is_stale};
    vcdiff *self = (vcdiff *)file;
    return self->checks_reads ? vf_read_checked(&ops, file, out, size, offset, error)
                              : read_windows(file, out, size, offset, error);
}

static vfile_status pass_windows(vcdiff *self, const vfile_sink *sink, const vf_pass *pass)
{
    vf_vcdiff_store *store = &self->store;
    vfile_status status = VFILE_OK;
    self->is_verifying = true;
    self->has_wrong_window = false;
    vf_vcdiff_decode_ahead(&store->patch, self->uses_threads);
    for (uint32_t i = 0; i < store->patch.index.count && status == VFILE_OK; i++) {
        status = vf_vcdiff_store_load(store, i, pass->error);
        if (status == VFILE_OK)
            status = pass_window(&self->overlay.file, sink, pass);
    }
    vf_vcdiff_decode_ahead(&store->patch, false);
    self->is_verifying = false;
    return status;
}

static vfile_status vcdiff_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    vcdiff *self = (vcdiff *)file;
    if (notes_of(self)->original.has_digest) {
        VF_TRY(vf_verify(self->overlay.patch, NULL, pass));
        VF_TRY(hash_original(file, NULL, pass));
    } else {
        VF_TRY(vf_overlay_verify_inputs(file, false, pass));
    }
    if (!notes_of(self)->result.has_digest)
        return pass_windows(self, sink, pass);
    vf_blake3 state;
    vf_blake3_start(&state, sink);
    vfile_sink hashing = vf_blake3_sink(&state);
    VF_TRY(pass_windows(self, &hashing, pass));
    return check_result(self, &state, pass->error);
}

/* ---- Opening ---- */

static void vcdiff_destroy(vfile *file)
{
    vf_vcdiff_store_close(&((vcdiff *)file)->store);
    vf_overlay_destroy(file);
}

static vfile_status prepare(vcdiff *self, vfile_options options, vfile_error *error)
{
    vf_overlay *overlay = &self->overlay;
    self->stamp = vf_file_stamp(&overlay->file);
    const vf_vcdiff_index *index = &self->store.patch.index;
    VF_TRY(vf_vcdiff_store_open(&self->store, overlay, options, error));
    VF_TRY(check_packing(self, error));
    /* A result is below 2^46 bytes, so no term need be larger. */
    uint64_t most = (uint64_t)1 << 48;
    uint64_t allowed = vf_min(options.size_limit, most) + vf_min(overlay->file.parent->size, most) +
                       vf_min(overlay->patch->size, most);
    vfile_status status = vf_vcdiff_store_check_original(&self->store, error);
    if (status == VFILE_OK && index->result_size > allowed)
        return VF_FAIL(error, VFILE_ERR_LIMIT, overlay->patch->name,
                       "the result is too large: expected at most %" PRIu64
                       " bytes, found %" PRIu64,
                       allowed, index->result_size);
    overlay->file.size = index->result_size;
    const vf_vcdiff_notes *notes = notes_of(self);
    if (notes->result.has_digest || (index->count && index->checksum_count == index->count))
        overlay->coverage = VFILE_COVERS_RESULT;
    if (notes->original.has_digest)
        overlay->coverage |= VFILE_COVERS_SAMPLE | VFILE_COVERS_ORIGINAL;
    overlay->needs_pass = notes->result.has_digest;
    self->checks_reads = options.flags & VFILE_CHECK_READS && !overlay->is_forced;
    self->uses_threads = VFILE_WITH_THREADS && options.flags & VFILE_USE_THREADS;
    return status;
}

static vfile *vcdiff_open(const vf_format *format, vfile *original, vfile *patch,
                          vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {.read = vcdiff_read,
                               .verify = vcdiff_verify,
                               .finish = vf_overlay_finish,
                               .destroy = vcdiff_destroy};
    vcdiff *self = vf_overlay_create(&ops, sizeof *self, original, patch, &options, error);
    (void)format;
    return self ? vf_opened(&self->overlay.file, prepare(self, options, error)) : NULL;
}

/* xdelta 1 has nothing in common with VCDIFF but its extension, and is recognised only so that
 * it is refused by name. */
static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, VCDIFF_SIGNATURE, 3) == 0 ||
           (memcmp(head, XDELTA1_SIGNATURE, 3) == 0 && head[7] == '%');
}

static const vf_engine engine = {
    .open = vcdiff_open,
#if VFILE_WITH_DESCRIBE
    .describe = vf_vcdiff_describe,
#endif
};

const vf_format vf_vcdiff_format = {
    .name = "VCDIFF",
    .extensions = {"xdelta", "xd3", "vcdiff"},
    .recognises = recognises,
    .engine = &engine,
    .release = "1.1",
    .checks_reads = true,
    .has_unknown_footprint = true,
};

#endif
