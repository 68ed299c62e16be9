/* Readers forgive a great deal, above all bytes after an archive's end. That is just where a patch
 * for the larger file inside would write, so these tests are stricter than the readers. */
#include "archive/archive_kind.h"

#include "archive/gzip.h"
#include "archive/lab.h"
#include "archive/zip.h"

#if VF_KNOWS_ARCHIVES

#define HEAD_SIZE 264U
#define TAR_BLOCK 512U
#define TAR_AT_SIZE 124U
#define TAR_AT_CHECKSUM 148U
#define TAR_AT_MAGIC 257U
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

static vfile_status test_zip(vfile *archive, bool *has_slack, const vf_pass *pass)
{
    vf_catalog catalog = {.allocator = &archive->allocator, .owner = archive->name};
    vfile_status status = vf_zip_list(archive, &catalog, pass->error);
    for (size_t i = 0; status == VFILE_OK && i < catalog.members.count; i++) {
        const vf_member *member = vf_catalog_member(&catalog, i);
        if (member->kind == VF_MEMBER_FILE && !member->is_alias)
            status = test_zip_member(archive, member, vf_member_name(&catalog, member), pass);
    }
    vf_catalog_free(&catalog);
    return status == VFILE_OK ? find_zip_slack(archive, has_slack, pass->error) : status;
}

static vfile_status test_gzip(vfile *archive, bool *has_slack, const vf_pass *pass)
{
    uint64_t end;
    VF_TRY(vf_gzip_check(archive, &archive->allocator, pass, &end));
    *has_slack = end < archive->size;
    return VFILE_OK;
}
#else
#define test_zip NULL
#define test_gzip NULL
#endif

#if VFILE_WITH_FS
static vfile_status test_lab(vfile *archive, bool *has_slack, const vf_pass *pass)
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
#else
#define test_lab NULL
#endif

static uint64_t octal(const uint8_t *field, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size && field[i]; i++)
        if (field[i] >= '0' && field[i] <= '7')
            value = value * 8 + (field[i] - (unsigned)'0');
    return value;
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
static vfile_status test_tar(vfile *archive, bool *has_slack, const vf_pass *pass)
{
    *has_slack = archive->size % TAR_BLOCK != 0;
    for (uint64_t offset = 0; offset < archive->size;) {
        uint8_t header[TAR_BLOCK];
        VF_TRY(vf_read(archive, header, sizeof header, offset, pass->error));
        if (header[0] == 0)
            return require_zeros(archive, offset, archive->size, pass);
        uint64_t expected = octal(header + TAR_AT_CHECKSUM, TAR_CHECKSUM_SIZE);
        uint64_t sum = 0;
        memset(header + TAR_AT_CHECKSUM, ' ', TAR_CHECKSUM_SIZE);
        for (size_t i = 0; i < sizeof header; i++)
            sum += header[i];
        uint64_t end = offset + TAR_BLOCK + octal(header + TAR_AT_SIZE, 12);
        offset = (end + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
        if (sum != expected || offset > archive->size)
            return fail(archive, pass);
        VF_TRY(require_zeros(archive, end, offset, pass));
    }
    return VFILE_OK;
}

#define SIGNATURE(text) text, sizeof(text) - 1

static const vf_archive_kind kinds[] = {
    {"a ZIP archive", SIGNATURE("PK\3\4"), 0, test_zip},
    {"a ZIP archive", SIGNATURE("PK\5\6"), 0, test_zip},
    {"a ZIP archive", SIGNATURE("PK\7\10"), 0, test_zip},
    {"a gzip file", SIGNATURE("\x1F\x8B\x08"), 0, test_gzip},
    {"a LAB archive", SIGNATURE("LABN"), 0, test_lab},
    {"a tar archive", SIGNATURE("ustar"), TAR_AT_MAGIC, test_tar},
    {"a 7z archive", SIGNATURE("7z\xBC\xAF\x27\x1C"), 0, NULL},
    {"a RAR archive", SIGNATURE("Rar!\x1A\x07"), 0, NULL},
    {"an xz file", SIGNATURE("\3757zXZ\0"), 0, NULL},
    {"a bzip2 file", SIGNATURE("1AY&SY"), 4, NULL},
    {"a zstd file", SIGNATURE("\x28\xB5\x2F\xFD"), 0, NULL},
    {"an LZ4 file", SIGNATURE("\x04\x22\x4D\x18"), 0, NULL},
    {"an lzip file", SIGNATURE("LZIP\1"), 0, NULL},
    {"a CAB archive", SIGNATURE("MSCF\0\0\0\0"), 0, NULL},
    {"a compressed CHD image", SIGNATURE("MComprHD"), 0, NULL},
    {"a compressed CSO image", SIGNATURE("CISO"), 0, NULL},
    {"a compressed RVZ image", SIGNATURE("RVZ\1"), 0, NULL},
};

vfile_status vf_archive_kind_of(vfile *file, const vf_archive_kind **kind, vfile_error *error)
{
    uint8_t head[HEAD_SIZE];
    *kind = NULL;
    VF_TRY(vf_read_padded(file, head, sizeof head, 0, error));
    for (const vf_archive_kind *k = kinds; k < kinds + VF_COUNT(kinds) && !*kind; k++)
        if (memcmp(head + k->signature_offset, k->signature, k->signature_size) == 0)
            *kind = k;
    return VFILE_OK;
}

static vfile_status compare(vfile *a, vfile *b, bool *are_equal, const vf_pass *pass)
{
    size_t half = pass->capacity / 2;
    *are_equal = a->size == b->size;
    for (uint64_t offset = 0; *are_equal && offset < a->size; offset += half) {
        size_t size = vf_min_size(a->size - offset, half);
        VF_TRY(vf_read(a, pass->buffer, size, offset, pass->error));
        VF_TRY(vf_read(b, pass->buffer + half, size, offset, pass->error));
        *are_equal = memcmp(pass->buffer, pass->buffer + half, size) == 0;
    }
    return VFILE_OK;
}

/* Damage is an answer here, and only a failure to read is an error. */
static vfile_status test(const vf_archive_kind *kind, vfile *archive, bool *is_sound,
                         bool *has_slack, const vf_pass *pass)
{
    vfile_error failure;
    vf_pass quiet = *pass;
    quiet.error = &failure;
    vfile_status status = kind->test(archive, has_slack, &quiet);
    *is_sound = status == VFILE_OK;
    return status == VFILE_ERR_IO || status == VFILE_ERR_NO_MEMORY
               ? vf_forward(pass->error, &failure)
               : VFILE_OK;
}

vfile_status vf_archive_survives(const vf_archive_kind *kind, vfile *original, vfile *result,
                                 bool *is_sound, const vf_pass *pass)
{
    const vf_archive_kind *result_kind;
    bool has_slack = false;
    VF_TRY(compare(original, result, is_sound, pass));
    VF_TRY(vf_archive_kind_of(result, &result_kind, pass->error));
    if (*is_sound || !kind->test || !result_kind || result_kind->test != kind->test)
        return VFILE_OK;
    VF_TRY(test(kind, result, is_sound, &has_slack, pass));
    if (!*is_sound || !has_slack)
        return VFILE_OK;
    /* Slack is excused only if it was there before. */
    VF_TRY(test(kind, original, is_sound, &has_slack, pass));
    *is_sound &= has_slack && result->size == original->size;
    return VFILE_OK;
}

#endif
