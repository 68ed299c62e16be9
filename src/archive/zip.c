/* The central directory of a ZIP archive. Sizes and CRCs come from here alone, so data descriptors
 * need no reading. */
#include "archive/zip.h"

#include "stream/reader.h"

#if VF_HAS_ZIP

#define END_SIZE 22U
#define LONGEST_COMMENT 0xFFFFU
#define LOCATOR_SIZE 20U
#define END64_SIZE 56U
#define ENTRY_SIZE 46U
#define ZIP64_FIELD 1U
#define IN_ZIP64_FIELD 0xFFFFFFFFU
#define TAIL_SIZE (END_SIZE + LONGEST_COMMENT)

typedef struct directory {
    uint64_t offset;
    uint64_t size;
    bool is_split;
} directory;

bool vf_zip_recognises(const uint8_t *head)
{
    return memcmp(head, "PK\3\4", 4) == 0 || memcmp(head, "PK\5\6", 4) == 0;
}

static vfile_status fail(const vfile *archive, const char *problem, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, archive->name, "corrupt or truncated ZIP: %s",
                   problem);
}

/* A comment may hold the signature too, so a record counts only if its directory or a ZIP64
 * locator ends right before it. Failing that, the last one is taken. */
static const uint8_t *find_end_record(const uint8_t *tail, size_t size, uint64_t tail_offset)
{
    const uint8_t *fallback = NULL;
    for (size_t end = size; end >= END_SIZE; end--) {
        const uint8_t *record = tail + end - END_SIZE;
        if (memcmp(record, "PK\5\6", 4) != 0 || vf_le16(record + 20) > size - end)
            continue;
        size_t start = end - END_SIZE;
        if ((uint64_t)vf_le32(record + 16) + vf_le32(record + 12) == tail_offset + start ||
            (start >= LOCATOR_SIZE && memcmp(record - LOCATOR_SIZE, "PK\6\7", 4) == 0))
            return record;
        fallback = fallback ? fallback : record;
    }
    return fallback;
}

static vfile_status read_zip64_end(vfile *archive, uint64_t end_offset, directory *found,
                                   vfile_error *error)
{
    uint8_t record[END64_SIZE];
    if (end_offset < LOCATOR_SIZE)
        return VFILE_OK;
    VF_TRY(vf_read(archive, record, LOCATOR_SIZE, end_offset - LOCATOR_SIZE, error));
    if (memcmp(record, "PK\6\7", 4) != 0)
        return VFILE_OK;
    VF_TRY(vf_read(archive, record, sizeof record, vf_le64(record + 8), error));
    if (memcmp(record, "PK\6\6", 4) != 0)
        return fail(archive, "no ZIP64 end record", error);
    *found = (directory){vf_le64(record + 48), vf_le64(record + 40), vf_le32(record + 16) != 0};
    return VFILE_OK;
}

static vfile_status locate(vfile *archive, uint8_t *buffer, directory *found, vfile_error *error)
{
    size_t size = vf_clamp(archive->size, TAIL_SIZE);
    uint64_t tail_offset = archive->size - size;
    VF_TRY(vf_read(archive, buffer, size, tail_offset, error));
    const uint8_t *record = find_end_record(buffer, size, tail_offset);
    if (!record)
        return fail(archive, "no end record", error);
    *found = (directory){vf_le32(record + 16), vf_le32(record + 12), vf_le16(record + 4) != 0};
    VF_TRY(read_zip64_end(archive, tail_offset + (size_t)(record - buffer), found, error));
    if (found->is_split)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, archive->name, "a split ZIP is not supported");
    return vf_fits(found->offset, found->size, archive->size)
               ? VFILE_OK
               : fail(archive, "its directory lies outside it", error);
}

static void read_extra_fields(vf_reader *in, uint64_t size, vf_member *member)
{
    uint64_t end = in->position + size;
    while (in->status == VFILE_OK && in->position + 4 <= end) {
        uint64_t kind = vf_take_le(in, 2);
        uint64_t field_end = vf_take_le(in, 2);
        field_end += in->position;
        uint64_t *wide[] = {&member->size, &member->packed_size, &member->offset};
        for (size_t i = 0; kind == ZIP64_FIELD && i < VF_COUNT(wide); i++)
            if (*wide[i] == IN_ZIP64_FIELD && in->position + 8 <= field_end)
                *wide[i] = vf_take_le(in, 8);
        vf_reader_seek(in, field_end);
    }
    vf_reader_seek(in, end);
}

static vfile_status read_entry(vf_reader *in, char *name, vf_catalog *catalog)
{
    uint8_t entry[ENTRY_SIZE];
    if (in->end - in->position < ENTRY_SIZE)
        return fail(in->file, "its directory ends early", in->error);
    vf_take(in, entry, sizeof entry);
    VF_TRY(in->status);
    size_t name_length = vf_le16(entry + 28);
    uint64_t rest = name_length + vf_le16(entry + 30) + vf_le16(entry + 32);
    if (memcmp(entry, "PK\1\2", 4) != 0 || !vf_fits(in->position, rest, in->end))
        return fail(in->file, "a bad entry in its directory", in->error);
    vf_member member = {.flags = vf_le16(entry + 8),
                        .method = vf_le16(entry + 10),
                        .crc = vf_le32(entry + 16),
                        .packed_size = vf_le32(entry + 20),
                        .size = vf_le32(entry + 24),
                        .offset = vf_le32(entry + 42)};
    vf_take(in, name, name_length);
    read_extra_fields(in, vf_le16(entry + 30), &member);
    vf_take(in, NULL, vf_le16(entry + 32));
    VF_TRY(in->status);
    if (name_length == 0 || name[name_length - 1] == '/' || name[name_length - 1] == '\\')
        return VFILE_OK;
    return vf_catalog_add(catalog, member, name, name_length, in->error);
}

vfile_status vf_zip_list(vfile *archive, vf_catalog *catalog, vfile_error *error)
{
    /* First the archive's tail; then a buffer for the directory, and the longest name in it. */
    size_t room = vf_clamp(archive->size, TAIL_SIZE);
    size_t capacity = vf_clamp(room, 16 * VF_KIB);
    uint8_t *buffer = vf_allocate(catalog->allocator, capacity + room);
    if (!buffer)
        return VF_NO_MEMORY(error);
    directory found = {0};
    vfile_status status = locate(archive, buffer, &found, error);
    vf_reader in = {.file = archive,
                    .data = archive->data,
                    .position = found.offset,
                    .end = found.offset + found.size,
                    .buffer = buffer,
                    .capacity = capacity,
                    .error = error};
    while (status == VFILE_OK && in.position < in.end)
        status = read_entry(&in, (char *)buffer + capacity, catalog);
    vf_release(catalog->allocator, buffer);
    return status;
}

#endif
