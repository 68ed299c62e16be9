/* A gzip file is one or more members, as RFC 1952 describes them. Nothing but decoding tells where
 * a member ends, or its size past 4 GiB, so opening makes one pass. That pass checks the CRCs. */
#include "archive/gzip.h"

#include "core/array.h"
#include "core/bounds.h"
#include "digest/crc.h"
#include "stream/reader.h"
#include "stream/stream.h"

#if VF_HAS_ZIP

#define TRAILER_SIZE 8U
#define MOST_LOOKAHEAD 8U          /* bytes that a decoder may take beyond the end of its stream */
#define SCAN_BUDGET (512 * VF_KIB) /* a decoder and its buffers; a single pass gains no more */

enum {
    HAS_HEADER_CRC = 2,
    HAS_EXTRA = 4,
    HAS_NAME = 8,
    HAS_COMMENT = 16,
    KNOWN_FLAGS = 31
};

typedef struct member {
    uint64_t packed_start;
    uint64_t packed_end;
    uint64_t start;
    uint64_t size;
} member;

typedef struct gzip {
    vfile file;
    vf_array members;
    size_t budget;
    const member *current; /* the one that `stream` is open on, or NULL */
    vf_stream stream;
} gzip;

static vf_packed packed_range(vfile *archive, uint64_t start, uint64_t end, uint64_t likely_length)
{
    return (vf_packed){.file = archive,
                       .offset = start,
                       .size = end - start,
                       .likely_length = likely_length,
                       .label = "gzip stream",
                       .wrapper = VF_RAW,
                       .window_bits = VF_FULL_WINDOW_BITS};
}

/* Moves *offset from a member's start to its compressed bytes. */
static vfile_status skip_header(vfile *archive, uint64_t *offset, const vf_pass *pass)
{
    uint8_t buffer[64];
    vf_reader in =
        vf_reader_start(archive, *offset + 3, archive->size, buffer, sizeof buffer, pass->error);
    uint64_t flags = vf_take_le(&in, 1);
    vf_take(&in, NULL, 6); /* the time, the level and the system */
    if (flags & HAS_EXTRA)
        vf_take(&in, NULL, vf_take_le(&in, 2));
    for (unsigned text = HAS_NAME; text <= HAS_COMMENT; text *= 2)
        while (flags & text && vf_take_le(&in, 1) != 0)
            continue;
    vf_take(&in, NULL, flags & HAS_HEADER_CRC ? 2 : 0);
    *offset = in.position;
    if (in.status != VFILE_ERR_CORRUPT)
        return in.status;
    return VF_FAIL(pass->error, VFILE_ERR_CORRUPT, archive->name,
                   "truncated gzip file: it ends inside a header");
}

/* Moves found->packed_end back over what the decoder took too much, to the member's trailer. */
static vfile_status find_trailer(vfile *archive, member *found, uint32_t crc, vfile_error *error)
{
    uint64_t most = vf_min(MOST_LOOKAHEAD, found->packed_end - found->packed_start);
    for (uint64_t back = 0; back <= most; back++) {
        uint8_t trailer[TRAILER_SIZE];
        if (!vf_fits(found->packed_end - back, sizeof trailer, archive->size))
            continue;
        VF_TRY(vf_read(archive, trailer, sizeof trailer, found->packed_end - back, error));
        if (vf_sum_agrees(vf_le32(trailer) == crc &&
                          vf_le32(trailer + 4) == (uint32_t)found->size)) {
            found->packed_end -= back;
            return VFILE_OK;
        }
    }
    return VF_FAIL(error, VFILE_ERR_CORRUPT, archive->name,
                   "corrupt or truncated gzip file: its CRC-32 or its length differs");
}

static vfile_status decode_member(vfile *archive, member *found, const vfile_allocator *allocator,
                                  size_t budget, const vf_pass *pass)
{
    vf_packed packed = packed_range(archive, found->packed_start, archive->size, archive->size);
    vf_inflater inflater;
    uint32_t crc = 0;
    vfile_status status = vf_inflater_open(&inflater, &packed, allocator, &budget, pass->error);
    while (status == VFILE_OK && !inflater.ended) {
        size_t size = pass->capacity;
        status = vf_inflater_read(&inflater, pass->buffer, &size, pass->error);
        if (status == VFILE_OK)
            crc = vf_crc32(crc, pass->buffer, size);
    }
    found->packed_end = found->packed_start + vf_inflater_consumed(&inflater);
    found->size = inflater.position;
    vf_inflater_close(&inflater);
    return status == VFILE_OK ? find_trailer(archive, found, crc, pass->error) : status;
}

/* Like gzip, it stops at whatever is not another member. `members` may be NULL. */
static vfile_status scan_members(vfile *archive, vf_array *members,
                                 const vfile_allocator *allocator, size_t budget,
                                 const vf_pass *pass, uint64_t *end)
{
    member found = {0};
    *end = 0;
    for (size_t count = 0;; count++) {
        uint8_t head[4];
        VF_TRY(vf_read_padded(archive, head, sizeof head, *end, pass->error));
        if (!vf_gzip_recognises(head) || head[3] > KNOWN_FLAGS)
            return count ? VFILE_OK
                         : VF_FAIL(pass->error, VFILE_ERR_UNKNOWN_FORMAT, archive->name,
                                   "is not a gzip file");
        if (count == VF_MAX_MEMBERS)
            return VF_FAIL(pass->error, VFILE_ERR_LIMIT, archive->name, "more than %u gzip members",
                           (unsigned)VF_MAX_MEMBERS);
        found = (member){.packed_start = *end, .start = found.start + found.size};
        VF_TRY(skip_header(archive, &found.packed_start, pass));
        VF_TRY(decode_member(archive, &found, allocator, budget, pass));
        *end = found.packed_end + TRAILER_SIZE;
        if (members && found.size && !vf_array_append(members, allocator, &found, 1, sizeof found))
            return VF_NO_MEMORY(pass->error);
    }
}

vfile_status vf_gzip_check(vfile *archive, const vfile_allocator *allocator, const vf_pass *pass,
                           uint64_t *end)
{
    return scan_members(archive, NULL, allocator, archive->buffer_size, pass, end);
}

static const member *member_at(const gzip *self, uint64_t offset)
{
    const member *members = self->members.items;
    size_t low = 0;
    for (size_t high = self->members.count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        if (members[middle].start <= offset)
            low = middle;
        else
            high = middle;
    }
    return &members[low];
}

static void leave_member(gzip *self)
{
    vf_stream_close(&self->stream);
    memset(&self->stream, 0, sizeof self->stream);
    self->current = NULL;
}

static vfile_status enter_member(gzip *self, const member *wanted, vfile_error *error)
{
    vfile *file = &self->file;
    vf_packed packed =
        packed_range(file->parent, wanted->packed_start, wanted->packed_end, wanted->size);
    leave_member(self);
    VF_TRY(vf_stream_open(&self->stream, &packed, NULL, &file->allocator, self->budget, error));
    self->current = wanted;
    return VFILE_OK;
}

static vfile_status gzip_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    gzip *self = (gzip *)file;
    while (size) {
        const member *wanted = member_at(self, offset);
        uint64_t skip = offset - wanted->start;
        size_t count = vf_min_size(wanted->size - skip, size);
        if (wanted != self->current)
            VF_TRY(enter_member(self, wanted, error));
        VF_TRY(vf_stream_copy(&self->stream, out, count, skip, error));
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

static void gzip_destroy(vfile *file)
{
    gzip *self = (gzip *)file;
    leave_member(self);
    vf_array_free(&self->members, &file->allocator);
}

static vfile_status measure(vfile *file, const vfile_sink *unused, const vf_pass *pass)
{
    gzip *self = (gzip *)file;
    uint64_t end;
    (void)unused;
    VF_TRY(scan_members(file->parent, &self->members, &file->allocator,
                        vf_min_size(self->budget, SCAN_BUDGET), pass, &end));
    if (self->members.count) {
        const member *last = (const member *)self->members.items + self->members.count - 1;
        file->size = last->start + last->size;
    }
    return VFILE_OK;
}

vfile *vfile_open_gzip(vfile *archive, const vfile_options *options, vfile_error *error)
{
    static const vf_ops ops = {
        .read = gzip_read, .verify = vf_verify_parent, .destroy = gzip_destroy};
    vfile_options resolved;
    if (!archive)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    gzip *self = vf_handle_create(&ops, sizeof *self, archive, &resolved, error);
    if (!self)
        return NULL;
    self->budget = resolved.cache_bytes;
    return vf_opened(&self->file, vf_run_pass(&self->file, measure, NULL, false, error));
}

#elif VFILE_WITH_FILES

vfile *vfile_open_gzip(vfile *archive, const vfile_options *options, vfile_error *error)
{
    (void)archive, (void)options;
    return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build"));
}

#endif
