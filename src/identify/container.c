#include "identify/container.h"

#include "archive/lab.h"
#include "archive/zip.h"
#include "core/bounds.h"
#include "identify/names.h"
#include "source/slice.h"

#if VF_CAN_FIT

/* An unpacked member may be this many times its archive's size, plus the size limit. Disc images
 * that are mostly padding come to some tens. */
#define MOST_EXPANSION 64U

static bool is_kind(const vf_container *self, size_t row)
{
    return self->kind == &vf_archive_kinds[row];
}

static const char *name_of(const vf_container *self)
{
    return self->file->name ? self->file->name : "the archive";
}

/* ---- The caller's unpacker ---- */

static void close_reader(vf_container *self)
{
    if (self->reader)
        self->unpacker->close_reader(self->reader);
    vfile_close(self->input);
    self->reader = self->input = NULL;
}

static vfile_status rewind_reader(vf_container *self, vfile_error *error)
{
    const vfile_fit_callbacks *unpacker = self->unpacker;
    if (!unpacker || !unpacker->open_reader)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, self->file->name,
                       "cannot be unpacked by this program; unpack it first");
    close_reader(self);
    /* libarchive 3.6 takes whatever starts with a skippable frame for zstd. */
    vfile *file = self->stream ? self->stream : self->file;
    uint64_t start;
    VF_TRY(vf_skip_frames(file, &start, error));
    self->input = start ? vfile_open_slice(file, start, file->size - start, &self->options, error)
                        : vf_retain(file);
    if (self->input)
        self->reader = unpacker->open_reader(unpacker->context, self->input, name_of(self), error);
    self->next = self->stream ? 1 : 0;
    return self->reader ? VFILE_OK : vf_forward(NULL, error);
}

/* `unpacked` may be NULL, to only check the member. */
static vfile_status unpack(vf_container *self, vfile **unpacked, vfile_error *error)
{
    uint64_t allowance = vf_min(self->file->size, UINT64_MAX / MOST_EXPANSION) * MOST_EXPANSION;
    uint64_t limit = allowance + vf_min(self->options.size_limit, UINT64_MAX - allowance);
    return self->unpacker->unpack_member(self->reader, limit, unpacked, error);
}

/* The unpacker may number a ZIP's members differently, so those are found by name. */
static vfile_status unpack_member(vf_container *self, const vf_member *member, bool is_by_name,
                                  vfile **unpacked, vfile_error *error)
{
    size_t number = vf_member_number(&self->catalog, member);
    if (is_by_name || !self->reader || number < self->next)
        VF_TRY(rewind_reader(self, error));
    for (;;) {
        const char *name;
        uint64_t size;
        VF_TRY(self->unpacker->next_member(self->reader, &name, &size, error));
        if (!name)
            return VF_FAIL(error, VFILE_ERR_CORRUPT, self->file->name, "cannot find %s again",
                           member->name);
        if (is_by_name ? strcmp(vf_name_bare(name), member->name) == 0 : self->next++ == number)
            return unpack(self, unpacked, error);
        if (self->kind->traits & VF_IS_SOLID) /* libarchive 3.6 may lose its place if it skips */
            VF_TRY(unpack(self, NULL, error));
    }
}

static vfile_status add_member(vf_container *self, const char *name, uint64_t size,
                               vfile_error *error)
{
    return vf_catalog_add_exact(&self->catalog, (vf_member){.size = size}, name, strlen(name),
                                error);
}

/* Goes through all the members, and either lists or checks each. */
static vfile_status read_members(vf_container *self, bool lists, vfile_error *error)
{
    VF_TRY(rewind_reader(self, error));
    for (;; self->next++) {
        const char *name;
        uint64_t size;
        VF_TRY(self->unpacker->next_member(self->reader, &name, &size, error));
        if (!name)
            return lists || self->next
                       ? VFILE_OK
                       : VF_FAIL(error, VFILE_ERR_CORRUPT, self->file->name, "is empty");
        VF_TRY(lists ? add_member(self, name, size, error) : unpack(self, NULL, error));
    }
}

static vfile_status test_start(const vf_container *self, vfile *file, uint64_t size,
                               vfile_error *error)
{
    vf_container part = *self;
    part.file = vf_slice_open(file, 0, size, NULL, self->options, error);
    vfile_status status = part.file ? read_members(&part, false, error) : vf_forward(NULL, error);
    close_reader(&part);
    vfile_close(part.file);
    return status;
}

vfile_status vf_container_survives(vf_container *self, vfile *original, vfile_error *error)
{
    vfile *result = self->file;
    const vf_archive_kind *kind;
    const vf_archive_kind *result_kind;
    bool only_appends = false; /* which an unpacker would overlook */
    VF_TRY(vf_archive_kind_of(original, &kind, error));
    if (!kind || kind->test || kind->traits & VF_IS_OPAQUE)
        return VFILE_ERR_UNSUPPORTED;
    vfile_status unpacked = vf_is_surely_archive(kind, original)
                                ? VFILE_OK
                                : test_start(self, original, original->size, error);
    if (unpacked != VFILE_OK) /* it only starts as one does */
        return unpacked == VFILE_ERR_CORRUPT ? VFILE_ERR_UNSUPPORTED : unpacked;
    VF_TRY(vf_archive_kind_of(result, &result_kind, error));
    VF_TRY(vf_has_prefix(result, original, &only_appends, error));
    if (only_appends || result_kind != kind)
        return result->size == original->size ? VFILE_ERR_UNSUPPORTED : VFILE_ERR_CORRUPT;
    VF_TRY(test_start(self, result, result->size, error));
    if (!(kind->traits & VF_IS_STREAM) || vf_archive_has_checksums(kind, result))
        return VFILE_OK;
    /* Without a checksum, a compressed file may well decode with other bytes in it. It was made
     * anew only if it has another length, and needs every byte of that. */
    vfile_status cut = result->size == original->size
                           ? VFILE_OK
                           : test_start(self, result, result->size - 1, error);
    return cut == VFILE_ERR_CORRUPT ? VFILE_OK : cut == VFILE_OK ? VFILE_ERR_CORRUPT : cut;
}

/* ---- Listing ---- */

static vfile_status open_stream(vf_container *self, vfile_error *error)
{
    const char *name;
    uint64_t size;
    if (VF_HAS_ZIP && is_kind(self, VF_ARCHIVE_GZIP)) {
        self->stream = vfile_open_gzip(self->file, &self->options, error);
        return self->stream ? VFILE_OK : vf_forward(NULL, error);
    }
    VF_TRY(rewind_reader(self, error));
    VF_TRY(self->unpacker->next_member(self->reader, &name, &size, error));
    VF_TRY(unpack(self, &self->stream, error));
    close_reader(self);
    return VFILE_OK;
}

/* The file inside game.sfc.gz is called game.sfc, and the one inside game.tgz is game.tar. */
static vfile_status list_stream(vf_container *self, vfile_error *error)
{
    const vf_archive_kind *inner;
    VF_TRY(open_stream(self, error));
    VF_TRY(vf_archive_kind_of(self->stream, &inner, error));
    /* Only the kinds that do not compress are expected inside a compressed file. */
    bool has_members = inner && inner->traits == 0 && *inner->extensions;
    const char *outer = vf_base_name(name_of(self));
    char name[VF_MAX_NAME + 1];
    size_t length = vf_stem_length(outer) ? vf_stem_length(outer) : strlen(outer);
    length = vf_print(name, vf_min_size(length + 1, sizeof name), "%s", outer);
    if (has_members && strcmp(vf_name_extension(name), inner->format) != 0)
        vf_print(name + length, sizeof name - length, ".%s", inner->format);
    VF_TRY(add_member(self, name, self->stream->size, error));
    return has_members ? read_members(self, true, error) : VFILE_OK;
}

vfile_status vf_container_list(vf_container *self, const vf_archive_kind *kind, vfile_error *error)
{
    self->kind = kind;
    self->catalog = (vf_catalog){.allocator = &self->options.allocator, .owner = self->file->name};
    if (VF_HAS_ZIP && is_kind(self, VF_ARCHIVE_ZIP))
        VF_TRY(vf_zip_list(self->file, &self->catalog, error));
    else if (VFILE_WITH_FS && is_kind(self, VF_ARCHIVE_LAB))
        VF_TRY(vf_lab_list(self->file, &self->catalog, error));
    else if (kind->traits & VF_IS_STREAM)
        VF_TRY(list_stream(self, error));
    else
        VF_TRY(read_members(self, true, error));
    return vf_catalog_index(&self->catalog, error);
}

void vf_container_free(vf_container *self)
{
    close_reader(self);
    vfile_close(self->stream);
    if (self->kind)
        vf_catalog_free(&self->catalog);
    *self =
        (vf_container){.file = self->file, .options = self->options, .unpacker = self->unpacker};
}

/* ---- Members ---- */

static vfile *open_unpacked(vf_container *self, const vf_member *member, bool is_by_name,
                            const char *name, vfile_error *error)
{
    vfile *unpacked = NULL;
    if (unpack_member(self, member, is_by_name, &unpacked, error) != VFILE_OK) {
        close_reader(self);
        return NULL;
    }
    vfile *named = vf_slice_open(unpacked, 0, unpacked->size, name, self->options, error);
    vfile_close(unpacked);
    return named;
}

vfile *vf_container_open(vf_container *self, const vf_member *member, vfile_error *error)
{
    vfile *archive = self->file;
    if (self->stream && vf_member_number(&self->catalog, member) == 0)
        return vf_slice_open(self->stream, 0, member->size, archive->name, self->options, error);
    /* A message shows only the end of a long name, which would leave out the archive's. */
    const char *own = member->name;
    char name[sizeof error->message];
    vf_print(name, sizeof name, "%s%s%s", archive->name ? vf_short_name(archive->name) : "",
             archive->name ? ":" : "", vf_base_name(own));
    if (VFILE_WITH_FS && is_kind(self, VF_ARCHIVE_LAB))
        return vf_slice_open(archive, member->offset, member->size, name, self->options, error);
    if (!VF_HAS_ZIP || !is_kind(self, VF_ARCHIVE_ZIP))
        return open_unpacked(self, member, false, name, error);
    vfile *file = vf_zip_open_member(archive, member, name, self->options, error);
    if (file || error->status != VFILE_ERR_UNSUPPORTED)
        return file;
    vfile_error failure; /* an unpacker may know more of ZIP's methods */
    return open_unpacked(self, member, true, name, &failure);
}

#endif
