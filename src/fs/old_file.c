#include "fs/old_file.h"

#include "digest/crc.h"
#include "overlay/overlay.h"
#include "source/file_source.h"

#if VF_HAS_UPDATES

#define NO_STRETCH UINT64_MAX
#define QUICKER_TO_SUM (16 * VF_KIB) /* than to ask the system whether the file has changed */

typedef struct old_file {
    vfile file;
    vf_origin origin;
    vfile_fs *kept_alive; /* or NULL, if it is the search path that keeps this handle */
    uint64_t stamp;       /* of the file on disk */
    uint64_t known_good;  /* the latest stretch found to be right */
    uint64_t scanned;     /* the stretch for scan_stretch() */
    /* A stretch that had to be read whole for a part of it. The rest is likely to be wanted next.
     */
    bool may_hold;
    uint8_t *held_bytes;
    uint64_t held;
} old_file;

/* What the update holds for a stretch that was found right in this state of the file. Never 0. */
static uint64_t mark_of(const old_file *self)
{
    return self->stamp | 1;
}

static bool is_checked(const old_file *self, uint64_t stretch)
{
    vf_update *update = self->origin.update;
    vf_lock_acquire(&update->fs->lock);
    uint64_t mark = update->checked[self->origin.entry->first_checksum + stretch];
    vf_lock_release(&update->fs->lock);
    return mark == mark_of(self);
}

static size_t stretch_size(const old_file *self, uint64_t stretch)
{
    return vf_min_size(self->file.size - stretch * VF_STRETCH, VF_STRETCH);
}

/* The checksum that the file has up to the start of a stretch. */
static uint32_t checksum_before(const old_file *self, uint64_t stretch)
{
    const uint32_t *checksums = self->origin.update->manifest.checksums.items;
    return stretch ? checksums[self->origin.entry->first_checksum + stretch - 1] : 0;
}

static vfile_status judge(old_file *self, uint64_t stretch, const vf_stretch_sum *sum,
                          vfile_error *error)
{
    vf_update *update = self->origin.update;
    if (!vf_sum_agrees(vf_stretch_sum_value(sum) == checksum_before(self, stretch + 1)))
        return VF_WRONG_ORIGINAL(error, &self->file, update->patch,
                                 "it has been changed, or belongs to another version: the %zu "
                                 "bytes at %" PRIu64 " differ",
                                 stretch_size(self, stretch), stretch * VF_STRETCH);
    vf_lock_acquire(&update->fs->lock);
    update->checked[self->origin.entry->first_checksum + stretch] = mark_of(self);
    vf_lock_release(&update->fs->lock);
    self->known_good = stretch;
    return VFILE_OK;
}

static vfile_status read_stretch(old_file *self, uint64_t stretch, uint8_t *out, vfile_error *error)
{
    size_t size = stretch_size(self, stretch);
    VF_TRY(vf_read(self->file.parent, out, size, stretch * VF_STRETCH, error));
    vf_stretch_sum sum = vf_stretch_sum_start(checksum_before(self, stretch), NULL);
    vf_stretch_sum_add(&sum, out, size);
    return judge(self, stretch, &sum, error);
}

static vfile_status scan_stretch(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    const old_file *self = (old_file *)file;
    return vf_scan(file->parent, self->scanned * VF_STRETCH, stretch_size(self, self->scanned),
                   sink, pass);
}

static vfile_status check_stretch(old_file *self, uint64_t stretch, vfile_error *error)
{
    if (self->may_hold && !self->held_bytes)
        self->held_bytes = vf_allocate(&self->file.allocator, stretch_size(self, 0));
    if (self->held_bytes) {
        self->held = NO_STRETCH;
        VF_TRY(read_stretch(self, stretch, self->held_bytes, error));
        self->held = stretch;
        return VFILE_OK;
    }
    vf_stretch_sum sum = vf_stretch_sum_start(checksum_before(self, stretch), NULL);
    vfile_sink sink = vf_stretch_sum_sink(&sum);
    self->scanned = stretch;
    VF_TRY(vf_run_pass(&self->file, scan_stretch, &sink, false, error));
    return judge(self, stretch, &sum, error);
}

/* Reads a range that lies inside one stretch. */
static vfile_status read_part(old_file *self, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    uint64_t stretch = offset / VF_STRETCH;
    if (stretch != self->known_good && stretch != self->held && !is_checked(self, stretch)) {
        if (size == stretch_size(self, stretch))
            return read_stretch(self, stretch, out, error);
        VF_TRY(check_stretch(self, stretch, error));
    }
    self->known_good = stretch;
    if (stretch != self->held)
        return vf_read(self->file.parent, out, size, offset, error);
    memcpy(out, self->held_bytes + offset % VF_STRETCH, size);
    return VFILE_OK;
}

static vfile_status read_parts(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                               vfile_error *error)
{
    while (size) {
        size_t count = vf_min_size(VF_STRETCH - offset % VF_STRETCH, size);
        VF_TRY(read_part((old_file *)file, out, count, offset, error));
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

static bool is_stale(vfile *file)
{
    old_file *self = (old_file *)file;
    uint64_t current = vf_file_current_stamp(file);
    if (current == self->stamp)
        return false;
    self->stamp = current;
    self->known_good = self->held = NO_STRETCH;
    return true;
}

/* A handle that the search path keeps is looked at once for each of the caller's reads instead. */
static vfile_status old_file_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    static const vf_checked_ops ops = {read_parts, is_stale};
    old_file *self = (old_file *)file;
    if (size == file->size && size && size <= QUICKER_TO_SUM)
        return read_stretch(self, 0, out, error);
    return VFILE_WITH_FILES && self->kept_alive
               ? vf_read_checked(&ops, file, out, size, offset, error)
               : read_parts(file, out, size, offset, error);
}

static vfile_status old_file_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    return sink || pass->thorough ? vf_scan(file, 0, file->size, sink, pass) : VFILE_OK;
}

static void old_file_destroy(vfile *file)
{
    old_file *self = (old_file *)file;
    vf_release(&file->allocator, self->held_bytes);
    vfile_fs_close(self->kept_alive);
}

/* Takes a quarter of the budget. */
static vfile *open_stored(const vf_origin *origin, vfile_options *options, vfile_error *error)
{
    const vfile *patch = origin->update->patch;
    vfile_error failure = {VFILE_ERR_NOT_FOUND, ""};
    vfile_options own = *options;
    own.cache_bytes /= 4;
    options->cache_bytes -= own.cache_bytes;
    vfile *stored =
        origin->stored.member ? vf_layer_open_stored(origin->stored, &own, &failure) : NULL;
    if (!stored && failure.status != VFILE_ERR_NOT_FOUND)
        return vf_opened(NULL, vf_forward(error, &failure));
    if (!stored)
        return vf_opened(NULL, VF_WRONG_ORIGINAL(error, &(vfile){.name = vf_origin_name(origin)},
                                                 patch, "the file is missing"));
    if (stored->size == origin->entry->before.size)
        return stored;
    return vf_opened(stored,
                     VF_WRONG_ORIGINAL(error, stored, patch,
                                       "size differs: expected %" PRIu64 " bytes, found %" PRIu64,
                                       origin->entry->before.size, stored->size));
}

static old_file *guard(const vf_origin *origin, vfile *stored, vfile_options options,
                       vfile_error *error)
{
    static const vf_ops ops = {
        .read = old_file_read, .verify = old_file_verify, .destroy = old_file_destroy};
    old_file *self = vf_handle_create(&ops, sizeof *self, stored, &options, error);
    if (!self)
        return NULL;
    self->file.size = stored->size;
    self->origin = *origin;
    self->stamp = vf_file_stamp(stored);
    self->known_good = self->held = NO_STRETCH;
    self->may_hold = !stored->data && options.cache_bytes >= stretch_size(self, 0);
    return self;
}

vfile *vf_old_file_open(const vf_origin *origin, vfile_options options, vfile_error *error)
{
    vfile *stored = open_stored(origin, &options, error);
    old_file *self = stored ? guard(origin, stored, options, error) : NULL;
    vfile_close(stored);
    if (!self)
        return NULL;
    self->kept_alive = origin->update->fs;
    (void)VF_INCREMENT(&self->kept_alive->references);
    return &self->file;
}

/* Takes the entry's handle out of the idle ones. Its file is NULL if there is none. */
static vf_idle_file take_idle(vfile_fs *fs, const vf_entry *entry)
{
    vf_idle_file taken = {.entry = entry};
    vf_lock_acquire(&fs->lock);
    for (size_t i = 0; i < fs->idle_count && !taken.file; i++) {
        if (fs->idle_files[i].entry != entry)
            continue;
        taken = fs->idle_files[i];
        memmove(fs->idle_files + i, fs->idle_files + i + 1, (--fs->idle_count - i) * sizeof taken);
    }
    vf_lock_release(&fs->lock);
    return taken;
}

static void make_idle(vfile_fs *fs, vf_idle_file idle)
{
    vf_lock_acquire(&fs->lock);
    vfile *oldest = fs->idle_count == VF_IDLE_FILES ? fs->idle_files[--fs->idle_count].file : NULL;
    memmove(fs->idle_files + 1, fs->idle_files, fs->idle_count++ * sizeof idle);
    fs->idle_files[0] = idle;
    vf_lock_release(&fs->lock);
    vfile_close(oldest);
}

static vfile_status open_to_keep(const vf_origin *origin, vfile **file, vfile_error *error)
{
    vfile_options options = origin->update->fs->options;
    options.cache_bytes /= VF_IDLE_FILES;
    vfile_error failure;
    vfile *stored = open_stored(origin, &options, &failure);
    old_file *self = stored ? guard(origin, stored, options, &failure) : NULL;
    vfile_close(stored);
    if (!self)
        return vf_forward(error, &failure);
    *file = &self->file;
    return VFILE_OK;
}

vfile_status vf_old_file_read(const vf_origin *origin, uint8_t *out, size_t size, uint64_t offset,
                              uint64_t turn, vfile_error *error)
{
    vfile_fs *fs = origin->update->fs;
    vf_idle_file idle = take_idle(fs, origin->entry);
    /* An archive is not opened again, so a change to it cannot be followed. */
    if (idle.file && idle.turn != turn && origin->stored.layer->root &&
        vf_file_current_stamp(idle.file) != vf_file_stamp(idle.file)) {
        vfile_close(idle.file);
        idle.file = NULL;
    }
    if (!idle.file)
        VF_TRY(open_to_keep(origin, &idle.file, error));
    idle.turn = turn;
    vfile_status status = vf_read(idle.file, out, size, offset, error);
    make_idle(fs, idle);
    return status;
}

#endif
