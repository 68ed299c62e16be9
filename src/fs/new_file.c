/* An update's patch turns the old files, end to end, into the new ones, end to end. A handle on a
 * new file borrows a reader of that patch for each read. So open files cost next to nothing, small
 * ones share decoded blocks, and an update has only as many readers as threads use it at once. */
#include "fs/new_file.h"

#include "digest/crc.h"
#include "format/vfp/vfp.h"
#include "fs/page_cache.h"

#if VF_HAS_UPDATES

/* As a handle it is the old files, and `result` is built on it and owns it. */
typedef struct vf_update_reader {
    vfile old_files;
    vfile *result;
    vf_update *update;
    vf_page_cache pages;
    struct vf_update_reader *next;
    const vf_entry *last_new; /* the file that its blocks are likely to be of */
    const vf_entry *last_old;
    uint64_t turn; /* of the caller's read that it serves */
} vf_update_reader;

typedef struct new_file {
    vfile file;
    vf_origin origin;
} new_file;

static vfile_status read_new(const vf_origin *origin, uint8_t *out, size_t size, uint64_t offset,
                             uint64_t turn, vfile_error *error);

static const vf_entry *old_file_at(vf_update_reader *reader, uint64_t offset)
{
    const vf_manifest *manifest = &reader->update->manifest;
    const vf_entry *last = reader->last_old;
    bool is_same = last && last + 1 < manifest->entries + manifest->count &&
                   last->before.offset <= offset && offset < last[1].before.offset;
    if (!is_same)
        reader->last_old = vf_manifest_old_file_at(manifest, offset);
    return reader->last_old;
}

static vfile_status read_old_files(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                   vfile_error *error)
{
    vf_update_reader *reader = (vf_update_reader *)file;
    const vf_update *update = reader->update;
    while (size) {
        const vf_entry *entry = old_file_at(reader, offset);
        const vf_origin *origin = &update->old_origins[entry - update->manifest.entries];
        uint64_t skip = offset - entry->before.offset;
        size_t count = vf_min_size(entry->before.size - skip, size);
        VF_TRY(origin->is_new ? read_new(origin, out, count, skip, reader->turn, error)
                              : vf_page_cache_read(&reader->pages, origin, out, count, skip,
                                                   reader->turn, error));
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

static void destroy_old_files(vfile *file)
{
    vf_page_cache_free(&((vf_update_reader *)file)->pages);
}

static vfile_status create_reader(vf_update *update, vf_update_reader **created, vfile_error *error)
{
    static const vf_ops ops = {.read = read_old_files, .destroy = destroy_old_files};
    vfile_error failure;
    vfile_options options = update->fs->options;
    options.flags &= ~VFILE_ANY_ORIGINAL;
    vf_update_reader *reader = vf_handle_create(
        &ops, sizeof *reader, NULL, &(vfile_options){.allocator = options.allocator}, &failure);
    if (!reader)
        return vf_forward(error, &failure);
    reader->update = update;
    reader->pages = vf_page_cache_start(&reader->old_files.allocator, &options.cache_bytes);
    reader->old_files.is_storage = true; /* so that copies which lie close share a read */
    reader->old_files.size = update->manifest.original_size;
    vfile *result = vf_vfp_open_update(&reader->old_files, update->patch, options, &failure);
    reader->result = result;
    vfile_close(&reader->old_files);
    if (!result && failure.status != VFILE_ERR_WRONG_ORIGINAL)
        return vf_forward(error, &failure);
    if (!result || result->size != update->manifest.result_size) {
        vfile_close(result);
        return VF_FAIL(error, VFILE_ERR_CORRUPT, update->patch->name,
                       "corrupt manifest: its files do not add up to the patch's sizes");
    }
    *created = reader;
    return VFILE_OK;
}

static void give_back(vf_update_reader *reader)
{
    vf_update *update = reader->update;
    vf_lock_acquire(&update->fs->lock);
    reader->next = update->idle_readers;
    update->idle_readers = reader;
    vf_lock_release(&update->fs->lock);
}

/* NULL if none is idle. A `turn` of 0 stands for a caller's own read, and gets the next number. */
static vf_update_reader *borrow(const vf_origin *origin, uint64_t *turn)
{
    vf_update *update = origin->update;
    vf_lock_acquire(&update->fs->lock);
    if (*turn == 0)
        *turn = ++update->fs->turns;
    vf_update_reader **link = &update->idle_readers;
    while (*link && (*link)->last_new != origin->entry)
        link = &(*link)->next;
    if (!*link)
        link = &update->idle_readers;
    vf_update_reader *reader = *link;
    if (reader)
        *link = reader->next;
    vf_lock_release(&update->fs->lock);
    return reader;
}

static vfile_status read_new(const vf_origin *origin, uint8_t *out, size_t size, uint64_t offset,
                             uint64_t turn, vfile_error *error)
{
    vf_update_reader *reader = borrow(origin, &turn);
    if (!reader)
        VF_TRY(create_reader(origin->update, &reader, error));
    reader->turn = turn;
    reader->last_new = origin->entry;
    vfile_status status =
        vf_read(reader->result, out, size, origin->entry->after.offset + offset, error);
    give_back(reader);
    return status;
}

vfile_status vf_update_open_reader(vf_update *update, vfile_error *error)
{
    vf_update_reader *reader;
    VF_TRY(create_reader(update, &reader, error));
    give_back(reader);
    return VFILE_OK;
}

void vf_update_close_readers(vf_update *update)
{
    while (update->idle_readers) {
        vf_update_reader *reader = update->idle_readers;
        update->idle_readers = reader->next;
        vfile_close(reader->result);
    }
}

static vfile_status new_file_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    return read_new(&((new_file *)file)->origin, out, size, offset, 0, error);
}

static vfile_status new_file_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    const vf_origin *origin = &((new_file *)file)->origin;
    if (!sink && !pass->thorough)
        return VFILE_OK;
    vf_stretch_sum sum = vf_stretch_sum_start(0, sink);
    vfile_sink summing = vf_stretch_sum_sink(&sum);
    VF_TRY(vf_scan(file, 0, file->size, &summing, pass));
    if (vf_sum_agrees(vf_stretch_sum_value(&sum) == origin->entry->after.checksum))
        return VFILE_OK;
    return VF_FAIL(pass->error, VFILE_ERR_CORRUPT, origin->update->patch->name,
                   "corrupt update: %s does not come out as its checksum says",
                   vf_short_name(file->name));
}

static void new_file_destroy(vfile *file)
{
    vfile_fs_close(((new_file *)file)->origin.update->fs);
}

vfile *vf_new_file_open(const vf_origin *origin, vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {
        .read = new_file_read, .verify = new_file_verify, .destroy = new_file_destroy};
    new_file *self = vf_handle_create(&ops, sizeof *self, NULL, &options, error);
    if (!self)
        return NULL;
    self->origin = *origin;
    self->file.name = vf_origin_name(origin);
    self->file.size = origin->entry->after.size;
    (void)VF_INCREMENT(&origin->update->fs->references);
    return &self->file;
}

#endif
