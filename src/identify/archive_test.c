/* Readers forgive a great deal, above all bytes after an archive's end. That is just where a patch
 * for the larger file inside would write, so these tests are stricter than the readers. */
#include "identify/archive_test.h"

#include "archive/gzip.h"
#include "archive/lab.h"
#include "archive/zip.h"

#if VF_CAN_IDENTIFY

#define COMPARING_BUFFER (32 * VF_KIB) /* enough to make the cost of each read vanish */

#define TAR_BLOCK 512U
#define TAR_AT_SIZE 124U
#define TAR_AT_CHECKSUM 148U
#define TAR_CHECKSUM_SIZE 8U

static vfile_status fail(const vfile *archive, const vf_pass *pass)
{
    return VF_FAIL(pass->error, VFILE_ERR_CORRUPT, archive->name, "a damaged archive");
}

#if VF_HAS_ZIP
#define ZIP_END_SIZE 22U
#define ZIP_LOCAL_SIZE 30U
#define ZIP_HAS_DESCRIPTOR 8U

/* The reader goes by the central directory, and other programs by the member's own header. */
static vfile_status test_local_header(vfile *archive, const vf_member *member, const char *name,
                                      const vf_pass *pass)
{
    uint8_t header[ZIP_LOCAL_SIZE];
    VF_TRY(vf_read(archive, header, sizeof header, member->offset, pass->error));
    bool agrees = vf_le16(header + 6) == member->flags && vf_le16(header + 8) == member->method;
    const uint64_t fields[] = {member->crc, member->packed_size, member->size};
    for (size_t i = 0; i < VF_COUNT(fields) && !(member->flags & ZIP_HAS_DESCRIPTOR); i++) {
        uint32_t field = vf_le32(header + 14 + 4 * i);
        agrees &= field == fields[i] || (i > 0 && field == UINT32_MAX); /* ZIP64 */
    }
    /* The catalog's name may have been converted, so only a plain one is compared. */
    size_t length = vf_le16(header + 26);
    if (length == strlen(name) && length <= pass->capacity) {
        VF_TRY(vf_read(archive, pass->buffer, length, member->offset + sizeof header, pass->error));
        for (size_t i = 0; i < length && (unsigned char)name[i] < 0x80; i++)
            agrees &= pass->buffer[i] == (uint8_t)name[i] || name[i] == '/';
    }
    return agrees ? VFILE_OK : fail(archive, pass);
}

static vfile_status test_zip_member(vfile *archive, const vf_member *member, const char *name,
                                    const vf_pass *pass)
{
    vfile_options options = {.allocator = archive->allocator, .cache_bytes = archive->buffer_size};
    vfile_error failure;
    VF_TRY(test_local_header(archive, member, name, pass));
    vfile *file = vf_zip_open_member(archive, member, name, options, &failure);
    vfile_status status = file ? vf_verify(file, NULL, pass) : vf_forward(pass->error, &failure);
    vfile_close(file);
    return status;
}

/* Looks for an end record whose comment ends the file. */
static vfile_status find_zip_slack(vfile *archive, bool *has_slack, vfile_error *error)
{
    *has_slack = true;
    uint64_t longest = vf_min(archive->size, ZIP_END_SIZE + UINT16_MAX);
    for (uint64_t size = ZIP_END_SIZE; size <= longest && *has_slack; size++) {
        uint8_t record[ZIP_END_SIZE];
        VF_TRY(vf_read(archive, record, sizeof record, archive->size - size, error));
        *has_slack =
            memcmp(record, "PK\5\6", 4) != 0 || vf_le16(record + 20) != size - ZIP_END_SIZE;
    }
    return VFILE_OK;
}

vfile_status vf_test_zip(vfile *archive, bool *has_slack, const vf_pass *pass)
{
    vf_catalog catalog = {.allocator = &archive->allocator, .owner = archive->name};
    vfile_status status = vf_zip_list(archive, &catalog, pass->error);
    for (size_t i = 0; status == VFILE_OK && i < catalog.members.count; i++) {
        const vf_member *member = vf_catalog_member(&catalog, i);
        if (member->kind == VF_MEMBER_FILE && !member->is_alias)
            status = test_zip_member(archive, member, member->name, pass);
    }
    vf_catalog_free(&catalog);
    return status == VFILE_OK ? find_zip_slack(archive, has_slack, pass->error) : status;
}

vfile_status vf_test_gzip(vfile *archive, bool *has_slack, const vf_pass *pass)
{
    uint64_t end;
    VF_TRY(vf_gzip_check(archive, &archive->allocator, pass, &end));
    *has_slack = end < archive->size;
    return VFILE_OK;
}
#endif

#if VFILE_WITH_FS
vfile_status vf_test_lab(vfile *archive, bool *has_slack, const vf_pass *pass)
{
    vf_catalog catalog = {.allocator = &archive->allocator, .owner = archive->name};
    vfile_status status = vf_lab_list(archive, &catalog, pass->error);
    *has_slack = true;
    for (size_t i = 0; i < catalog.members.count; i++) {
        const vf_member *member = vf_catalog_member(&catalog, i);
        *has_slack &= member->offset + member->size < archive->size;
    }
    vf_catalog_free(&catalog);
    return status;
}
#endif

static uint64_t octal(const uint8_t *field, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size && field[i]; i++)
        if (field[i] >= '0' && field[i] <= '7')
            value = value * 8 + (field[i] - (unsigned)'0');
    return value;
}

bool vf_is_tar_header(const uint8_t *header, size_t size)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < size; i++) /* the checksum's own field counts as spaces */
        sum += i - TAR_AT_CHECKSUM < TAR_CHECKSUM_SIZE ? ' ' : header[i];
    return sum == octal(header + TAR_AT_CHECKSUM, TAR_CHECKSUM_SIZE);
}

static vfile_status require_zeros(vfile *archive, uint64_t offset, uint64_t end,
                                  const vf_pass *pass)
{
    while (offset < end) {
        size_t size = vf_min_size(end - offset, pass->capacity);
        VF_TRY(vf_read(archive, pass->buffer, size, offset, pass->error));
        for (size_t i = 0; i < size; i++)
            if (pass->buffer[i])
                return fail(archive, pass);
        offset += size;
    }
    return VFILE_OK;
}

/* A tar file guards only its headers. Between and after its members there must be zeros. */
vfile_status vf_test_tar(vfile *archive, bool *has_slack, const vf_pass *pass)
{
    *has_slack = archive->size % TAR_BLOCK != 0;
    for (uint64_t offset = 0; offset < archive->size;) {
        uint8_t header[TAR_BLOCK];
        VF_TRY(vf_read(archive, header, sizeof header, offset, pass->error));
        if (header[0] == 0)
            return require_zeros(archive, offset, archive->size, pass);
        uint64_t end = offset + TAR_BLOCK + octal(header + TAR_AT_SIZE, 12);
        offset = (end + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
        if (!vf_is_tar_header(header, sizeof header) || offset > archive->size)
            return fail(archive, pass);
        VF_TRY(require_zeros(archive, end, offset, pass));
    }
    return VFILE_OK;
}

vfile_status vf_starts_with(vfile *file, vfile *start, bool *is_so, const vf_pass *pass)
{
    size_t half = pass->capacity / 2;
    *is_so = file->size >= start->size;
    for (uint64_t offset = 0; *is_so && offset < start->size; offset += half) {
        size_t size = vf_min_size(start->size - offset, half);
        VF_TRY(vf_read(file, pass->buffer, size, offset, pass->error));
        VF_TRY(vf_read(start, pass->buffer + half, size, offset, pass->error));
        *is_so = memcmp(pass->buffer, pass->buffer + half, size) == 0;
    }
    return VFILE_OK;
}

vfile_status vf_has_prefix(vfile *file, vfile *start, bool *is_so, vfile_error *error)
{
    vf_pass pass = {.buffer = vf_allocate(&file->allocator, COMPARING_BUFFER),
                    .capacity = COMPARING_BUFFER,
                    .error = error};
    vfile_status status =
        pass.buffer ? vf_starts_with(file, start, is_so, &pass) : VF_NO_MEMORY(error);
    vf_release(&file->allocator, pass.buffer);
    return status;
}

/* Damage is an answer here, and only a failure to read is an error. */
static vfile_status run_test(vf_archive_test *test, vfile *archive, bool *is_sound, bool *has_slack,
                             const vf_pass *pass)
{
    vfile_error failure;
    vf_pass quiet = *pass;
    quiet.error = &failure;
    vfile_status status = test(archive, has_slack, &quiet);
    *is_sound = status == VFILE_OK;
    return vf_is_fault(status) ? vf_forward(pass->error, &failure) : VFILE_OK;
}

vfile_status vf_archive_survives(vf_archive_test *test, vfile *original, vfile *result,
                                 bool *is_sound, const vf_pass *pass)
{
    bool has_slack = false;
    VF_TRY(run_test(test, result, is_sound, &has_slack, pass));
    if (!*is_sound || !has_slack)
        return VFILE_OK;
    /* Slack is excused only if it was there before. */
    VF_TRY(run_test(test, original, is_sound, &has_slack, pass));
    *is_sound &= has_slack && result->size == original->size;
    return VFILE_OK;
}

#endif
