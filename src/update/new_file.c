/* An update's patch turns the old files, end to end, into the new ones, end to end. A handle on a
 * new file borrows a reader of that patch for each read. So open files cost next to nothing, small
 * ones share decoded blocks, and an update has only as many readers as threads use it at once. */
#include "cache/pages.h"
#include "digest/crc.h"
#include "digest/stretch_sum.h"
#include "format/vfp/vfp.h"
#include "update/chain.h"

#if VF_HAS_UPDATES

/* As a handle it is the old files, and `result` is built on it and owns it. */
typedef struct vf_update_reader {
    vfile old_files;
    vfile *result;
    vf_update *update;
    vf_pages pages;
    struct vf_update_reader *next;
    const vf_content *last_new; /* the file that its blocks are likely to be of */
    vf_content *last_old;       /* the file that it drew on last, and where that starts */
    uint64_t last_old_start;
    uint64_t read_number; /* of the caller's read that it serves */
} vf_update_reader;

typedef struct new_file {
    vfile file;
    vf_content *content;
} new_file;

static vfile_status read_new(const vf_content *content, uint8_t *out, size_t size, uint64_t offset,
                             uint64_t read_number, vfile_error *error);
static vfile_status take_reader(const vf_content *content, uint64_t read_number,
                                vf_update_reader **reader, vfile_error *error);
static void give_back(vf_update_reader *reader);

/* ---- The old files ---- */

/* Makes last_old the file that holds byte `offset` of the original. Of several that start at one
 * place, all but the last are empty. */
static void find_old_file(vf_update_reader *reader, uint64_t offset)
{
    if (reader->last_old && offset - reader->last_old_start < reader->last_old->size)
        return;
    const vf_content_run *run = reader->update->runs.items;
    for (size_t count = reader->update->runs.count; count > 1; count -= count / 2)
        run += run[count / 2].offset <= offset ? count / 2 : 0;
    uint64_t shift = run->first->offset - run->offset;
    vf_content *content = run->first;
    for (size_t count = run->count; count > 1; count -= count / 2)
        content += content[count / 2].offset <= offset + shift ? count / 2 : 0;
    reader->last_old = content;
    reader->last_old_start = content->offset - shift;
}

static vfile_status read_last_old(void *context, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    const vf_update_reader *reader = context;
    return vf_old_file_read(reader->last_old, out, size, offset, reader->read_number, error);
}

static uint64_t first_page_of(const vf_content *content)
{
    const vf_update *update = content->update;
    return update->first_page + content->offset / VF_PAGE_BYTES +
           (size_t)(content - update->contents);
}

static vfile_status read_old_files(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                   vfile_error *error)
{
    vf_update_reader *reader = (vf_update_reader *)file;
    for (size_t count; size; out += count, offset += count, size -= count) {
        find_old_file(reader, offset);
        const vf_content *content = reader->last_old;
        uint64_t skip = offset - reader->last_old_start;
        count = vf_min_size(content->size - skip, size);
        if (content->is_new) {
            VF_TRY(read_new(content, out, count, skip, reader->read_number, error));
        } else {
            vf_page_source source = {read_last_old, reader, content->size, first_page_of(content)};
            VF_TRY(vf_pages_read(&reader->pages, &source, out, count, skip, error));
        }
    }
    return VFILE_OK;
}

static vfile_status read_old_tokens(vfile *file, uint64_t offset, uint64_t size,
                                    vf_token_request *request, vfile_error *error)
{
    vf_update_reader *reader = (vf_update_reader *)file;
    find_old_file(reader, offset);
    const vf_content *content = reader->last_old;
    uint64_t skip = offset - reader->last_old_start;
    if (!content->is_new || size > content->size - skip)
        return VFILE_OK;
    vf_update_reader *lower;
    VF_TRY(take_reader(content, reader->read_number, &lower, error));
    vfile_status status =
        vf_read_tokens(lower->result, content->offset + skip, size, request, error);
    give_back(lower);
    return status;
}

static void destroy_old_files(vfile *file)
{
    vf_pages_free(&((vf_update_reader *)file)->pages);
}

/* ---- Readers ---- */

static vfile_status create_reader(vf_update *update, vf_update_reader **created, vfile_error *error)
{
    static const vf_ops ops = {
        .read = read_old_files, .destroy = destroy_old_files, .read_tokens = read_old_tokens};
    vfile_error failure;
    vfile_options options = *update->chain->options;
    options.flags &= ~VFILE_ANY_ORIGINAL;
    vf_update_reader *reader = vf_handle_create(
        &ops, sizeof *reader, NULL, &(vfile_options){.allocator = options.allocator}, &failure);
    if (!reader)
        return vf_forward(error, &failure);
    reader->update = update;
    reader->pages = vf_pages_start(&reader->old_files.allocator,
                                   update->original_size / VF_PAGE_BYTES + update->old_file_count,
                                   VF_SHARE_UPDATE_PAGES, &options.cache_bytes);
    /* Storage is read over gaps, which each update beneath would multiply. */
    reader->old_files.is_storage = !update->draws_on_update;
    reader->old_files.size = update->original_size;
    vfile *result = vf_vfp_open_update(&reader->old_files, update->patch, options, &failure);
    reader->result = result;
    vfile_close(&reader->old_files);
    if (!result && failure.status != VFILE_ERR_WRONG_ORIGINAL)
        return vf_forward(error, &failure);
    if (!result || result->size != update->result_size) {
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
    vf_lock_acquire(update->chain->lock);
    reader->next = update->idle_readers;
    update->idle_readers = reader;
    vf_lock_release(update->chain->lock);
}

/* NULL if none is idle. A `read_number` of 0 stands for a caller's own read, and gets the next. */
static vf_update_reader *borrow(const vf_content *content, uint64_t *read_number)
{
    vf_update *update = content->update;
    vf_lock_acquire(update->chain->lock);
    if (*read_number == 0)
        *read_number = ++update->chain->read_count;
    vf_update_reader **link = &update->idle_readers;
    while (*link && (*link)->last_new != content)
        link = &(*link)->next;
    if (!*link)
        link = &update->idle_readers;
    vf_update_reader *reader = *link;
    if (reader)
        *link = reader->next;
    vf_lock_release(update->chain->lock);
    return reader;
}

static vfile_status take_reader(const vf_content *content, uint64_t read_number,
                                vf_update_reader **reader, vfile_error *error)
{
    *reader = borrow(content, &read_number);
    if (!*reader)
        VF_TRY(create_reader(content->update, reader, error));
    (*reader)->read_number = read_number;
    (*reader)->last_new = content;
    return VFILE_OK;
}

static vfile_status read_new(const vf_content *content, uint8_t *out, size_t size, uint64_t offset,
                             uint64_t read_number, vfile_error *error)
{
    vf_update_reader *reader;
    VF_TRY(take_reader(content, read_number, &reader, error));
    vfile_status status = vf_read(reader->result, out, size, content->offset + offset, error);
    give_back(reader);
    return status;
}

/* The reader is not kept, since an update may never be read. */
vfile_status vf_update_check_patch(vf_update *update, vfile_error *error)
{
    vf_update_reader *reader;
    VF_TRY(create_reader(update, &reader, error));
    vfile_close(reader->result);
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

/* ---- A caller's handle ---- */

static vfile_status new_file_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    return read_new(((new_file *)file)->content, out, size, offset, 0, error);
}

static vfile_status new_file_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    const vf_content *content = ((new_file *)file)->content;
    if (!sink && !pass->thorough)
        return VFILE_OK;
    vf_stretch_sum sum = vf_stretch_sum_start(0, sink);
    vfile_sink summing = vf_stretch_sum_sink(&sum);
    VF_TRY(vf_scan(file, 0, file->size, &summing, pass));
    if (vf_sum_agrees(vf_stretch_sum_value(&sum) == content->checksum))
        return VFILE_OK;
    return VF_FAIL(pass->error, VFILE_ERR_CORRUPT, content->update->patch->name,
                   "corrupt update: %s does not come out as its checksum says",
                   vf_short_name(file->name));
}

static void new_file_destroy(vfile *file)
{
    vfile_close(((new_file *)file)->content->update->chain->owner);
}

vfile *vf_new_file_open(vf_content *content, vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {
        .read = new_file_read, .verify = new_file_verify, .destroy = new_file_destroy};
    new_file *self = vf_handle_create(&ops, sizeof *self, NULL, &options, error);
    if (!self)
        return NULL;
    self->content = content;
    self->file.name = content->name;
    self->file.size = content->size;
    self->file.is_checked = true;
    vf_content_note_open(content);
    return &self->file;
}

#endif
