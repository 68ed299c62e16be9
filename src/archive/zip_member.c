/* One member of a ZIP archive, read in place. */
#include "archive/zip.h"
#include "core/bounds.h"
#include "digest/crc.h"
#include "stream/stream.h"

#if VF_HAS_ZIP

#define LOCAL_HEADER_SIZE 30U
#define STORED 0U
#define DEFLATED 8U
#define ENCRYPTED 1U

typedef struct zip_member {
    vfile file;
    uint64_t offset;  /* of its bytes in the archive */
    vf_stream stream; /* closed if it is stored */
    uint32_t expected_crc;
    uint32_t crc; /* of the first `summed` bytes */
    uint64_t summed;
} zip_member;

static vfile_status check_crc(const zip_member *self, vfile_error *error)
{
    if (self->summed < self->file.size || vf_sum_agrees(self->crc == self->expected_crc))
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_CORRUPT, self->file.name,
                   "corrupt ZIP member: its CRC-32 differs: expected %08" PRIx32
                   ", found %08" PRIx32,
                   self->expected_crc, self->crc);
}

static vfile_status member_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    zip_member *self = (zip_member *)file;
    VF_TRY(self->stream.buffer ? vf_stream_copy(&self->stream, out, size, offset, error)
                               : vf_read(file->parent, out, size, self->offset + offset, error));
    if (offset <= self->summed && self->summed < offset + size) {
        size_t skip = (size_t)(self->summed - offset);
        self->crc = vf_crc32(self->crc, out + skip, size - skip);
        self->summed = offset + size;
    }
    return check_crc(self, error);
}

static vfile_status member_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    zip_member *self = (zip_member *)file;
    uint64_t start = sink ? 0 : self->summed;
    VF_TRY(vf_scan(file, start, file->size - start, sink, pass));
    return check_crc(self, pass->error);
}

static void member_destroy(vfile *file)
{
    vf_stream_close(&((zip_member *)file)->stream);
}

static const char *method_name(unsigned method)
{
    static const char *const names[] = {[1] = " (Shrink)",
                                        [6] = " (Implode)",
                                        [9] = " (Deflate64)",
                                        [12] = " (bzip2)",
                                        [14] = " (LZMA)"};
    return method < VF_COUNT(names) && names[method] ? names[method]
           : method == 93                            ? " (zstd)"
                                                     : "";
}

static vfile_status start(zip_member *self, const vf_member *member, size_t budget,
                          vfile_error *error)
{
    vfile *file = &self->file;
    vfile *archive = file->parent;
    if (member->flags & ENCRYPTED)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, file->name,
                       "an encrypted ZIP member is not supported");
    if (member->method != STORED && member->method != DEFLATED)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, file->name,
                       "unsupported ZIP method: expected stored or deflated, found method %u%s",
                       (unsigned)member->method, method_name(member->method));

    uint8_t header[LOCAL_HEADER_SIZE];
    VF_TRY(vf_read(archive, header, sizeof header, member->offset, error));
    self->offset = member->offset + sizeof header + vf_le16(header + 26) + vf_le16(header + 28);
    bool is_possible = member->method == STORED
                           ? member->size == member->packed_size
                           : member->size / VF_DEFLATE_RATIO <= member->packed_size;
    if (memcmp(header, "PK\3\4", 4) != 0 || !is_possible || member->size > INT64_MAX ||
        !vf_fits(self->offset, member->packed_size, archive->size))
        return VF_FAIL(error, VFILE_ERR_CORRUPT, file->name,
                       "corrupt ZIP member: its header or sizes do not fit the archive");
    file->size = member->size;
    self->expected_crc = member->crc;
    if (member->method == STORED) {
        file->is_storage = archive->is_storage;
        return VFILE_OK;
    }
    vf_packed packed = {.file = archive,
                        .offset = self->offset,
                        .size = member->packed_size,
                        .likely_length = member->size,
                        .label = "ZIP member",
                        .wrapper = VF_RAW,
                        .window_bits = VF_FULL_WINDOW_BITS};
    return vf_stream_open(&self->stream, &packed, NULL, &file->allocator, budget, error);
}

vfile *vf_zip_open_member(vfile *archive, const vf_member *member, const char *name,
                          vfile_options options, vfile_error *error)
{
    static const vf_ops ops = {
        .read = member_read, .verify = member_verify, .destroy = member_destroy};
    zip_member *self = vf_handle_create_named(&ops, sizeof *self, archive, name, &options, error);
    return self ? vf_opened(&self->file, start(self, member, options.cache_bytes, error)) : NULL;
}

#endif
