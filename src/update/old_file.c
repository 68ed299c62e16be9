/* The files beneath the updates, checked against a manifest as they are read. */
#include "digest/crc.h"
#include "digest/stretch_sum.h"
#include "format/vfp/vfp_manifest_layout.h"
#include "overlay/overlay.h"
#include "source/file_source.h"
#include "update/chain.h"

#if VF_HAS_UPDATES

_Static_assert(VF_STRETCH == 1U << VF_MANIFEST_STRETCH_BITS, "an update has one size of stretch");

typedef struct old_file {
    vfile file;
    vf_content *content;
    vf_stretches stretches;
    bool is_callers; /* else it is one of the chain's idle files */
    uint64_t period; /* as vf_content's marks_period */
} old_file;

/* The checksum that the file has up to the start of a stretch. */
static uint32_t checksum_before(const vfile *file, size_t stretch)
{
    const uint8_t *checksums = ((const old_file *)file)->content->checksums;
    return stretch ? vf_le32(checksums + (stretch - 1) * VF_MANIFEST_CHECKSUM_SIZE) : 0;
}

static vfile_status compare_stretch(vfile *file, size_t stretch, uint32_t checksum,
                                    vfile_error *error)
{
    uint64_t start = (uint64_t)stretch * VF_STRETCH;
    if (vf_sum_agrees(checksum == checksum_before(file, stretch + 1)))
        return VFILE_OK;
    return VF_WRONG_ORIGINAL(error, file, ((old_file *)file)->content->update->patch,
                             "it has been changed, or belongs to another version: the %zu bytes "
                             "at %" PRIu64 " differ",
                             vf_min_size(file->size - start, VF_STRETCH), start);
}

static vfile_status read_stretches(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                   vfile_error *error)
{
    return vf_stretches_read(&((old_file *)file)->stretches, out, size, offset, error);
}

static bool is_stale(vfile *file)
{
    return vf_stretches_are_stale(&((old_file *)file)->stretches);
}

static vfile_status old_file_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    static const vf_checked_ops ops = {read_stretches, is_stale};
    return vf_read_checked(&ops, file, out, size, offset, error);
}

static void old_file_destroy(vfile *file)
{
    old_file *self = (old_file *)file;
    vf_stretches_free(&self->stretches);
    if (self->is_callers)
        vfile_close(self->content->update->chain->owner);
}

static vfile *open_stored(const vf_content *content, vfile_options *options, vfile_error *error)
{
    const vfile *patch = content->update->patch;
    vfile_error failure = {VFILE_ERR_NOT_FOUND, ""};
    vfile_options own = *options;
    own.cache_bytes = vf_take_share(&options->cache_bytes, VF_SHARE_STORED_FILE);
    vfile *stored = content->stored.member ? vf_stored_open(content->stored, &own, &failure) : NULL;
    if (!stored && failure.status != VFILE_ERR_NOT_FOUND)
        return vf_opened(NULL, vf_forward(error, &failure));
    if (!stored)
        return vf_opened(NULL, VF_WRONG_ORIGINAL(error, &(vfile){.name = content->name}, patch,
                                                 "the file is missing"));
    if (stored->size == content->size)
        return stored;
    return vf_opened(stored,
                     VF_WRONG_ORIGINAL(error, stored, patch,
                                       "size differs: expected %" PRIu64 " bytes, found %" PRIu64,
                                       content->size, stored->size));
}

/* A file that changed a moment ago may change again without a new stamp. So its marks last only for
 * one period, which ends when a caller opens any file for a second time. */
static void enter_period(old_file *self)
{
    vf_content *content = self->content;
    vf_chain *chain = content->update->chain;
    vf_lock_acquire(chain->lock);
    self->period = vf_file_is_recent(&self->file) ? chain->reopen_count + 1 : 0;
    if (content->marks_period != self->period)
        content->marks.stamp = ~self->stretches.stamp;
    content->marks_period = self->period;
    vf_lock_release(chain->lock);
}

static old_file *open_checked(vf_content *content, vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {.read = old_file_read, .destroy = old_file_destroy};
    static const vf_stretch_ops stretch_ops = {compare_stretch, checksum_before};
    vfile *stored = open_stored(content, &options, error);
    old_file *self = stored ? vf_handle_create(&ops, sizeof *self, stored, &options, error) : NULL;
    vfile_close(stored);
    if (!self)
        return NULL;
    self->file.size = content->size;
    self->file.is_checked = true;
    self->content = content;
    self->stretches = (vf_stretches){.ops = &stretch_ops,
                                     .owner = &self->file,
                                     .marks = &content->marks,
                                     .lock = content->update->chain->lock,
                                     .stamp = vf_file_stamp(&self->file),
                                     .bits = VF_MANIFEST_STRETCH_BITS};
    vf_stretches_allow_holding(&self->stretches, VF_SHARE_OLD_STRETCH, &options.cache_bytes);
    if (options.flags & VFILE_USE_THREADS)
        vf_stretches_allow_threads(&self->stretches, &options.cache_bytes);
    return self;
}

vfile *vf_old_file_open(vf_content *content, vfile_options options, vfile_error *error)
{
    old_file *self = open_checked(content, options, error);
    if (!self)
        return NULL;
    self->is_callers = true;
    vf_content_note_open(content);
    enter_period(self);
    return &self->file;
}

/* ---- Idle files ---- */

/* Takes the file's handle out of the idle ones. Its `file` is NULL if there is none. */
static vf_idle_file take_idle(vf_chain *chain, const vf_content *content, uint64_t *period)
{
    vf_idle_file taken = {.content = content};
    vf_idle_file *files = chain->idle_files;
    vf_lock_acquire(chain->lock);
    *period = chain->reopen_count + 1;
    for (size_t i = 0; i < chain->idle_count && !taken.file; i++) {
        if (files[i].content != content)
            continue;
        taken = files[i];
        memmove(files + i, files + i + 1, (--chain->idle_count - i) * sizeof taken);
    }
    vf_lock_release(chain->lock);
    return taken;
}

static void make_idle(vf_chain *chain, vf_idle_file idle)
{
    vf_idle_file *files = chain->idle_files;
    vf_lock_acquire(chain->lock);
    vfile *oldest = chain->idle_count == VF_IDLE_FILES ? files[--chain->idle_count].file : NULL;
    memmove(files + 1, files, chain->idle_count++ * sizeof idle);
    files[0] = idle;
    vf_lock_release(chain->lock);
    vfile_close(oldest);
}

/* An archive is not opened again, so a change to it cannot be followed. */
static bool is_outdated(const old_file *self, uint64_t period)
{
    return self->content->stored.catalog->root &&
           ((self->period && self->period != period) ||
            vf_file_current_stamp(&self->file) != self->stretches.stamp);
}

vfile_status vf_old_file_read(vf_content *content, uint8_t *out, size_t size, uint64_t offset,
                              uint64_t read_number, vfile_error *error)
{
    vf_chain *chain = content->update->chain;
    uint64_t period;
    vf_idle_file idle = take_idle(chain, content, &period);
    old_file *self = (old_file *)idle.file;
    if (self && idle.read_number != read_number && is_outdated(self, period)) {
        vfile_close(&self->file);
        self = NULL;
    }
    if (!self) {
        vfile_error failure;
        vfile_options options = *chain->options;
        options.cache_bytes /= VF_IDLE_FILES;
        self = open_checked(content, options, &failure);
        if (!self)
            return vf_forward(error, &failure);
        enter_period(self);
    }
    vfile_status status = vf_stretches_read(&self->stretches, out, size, offset, error);
    make_idle(chain, (vf_idle_file){content, &self->file, read_number});
    return status;
}

void vf_close_idle_files(vf_chain *chain)
{
    while (chain->idle_count)
        vfile_close(chain->idle_files[--chain->idle_count].file);
}

#endif
