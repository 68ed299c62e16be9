#include "archive/zip_end.h"

#if VF_HAS_ZIP

#define END_SIZE 22U
#define LOCATOR_SIZE 20U
#define END64_SIZE 56U
#define TAIL_SIZE 66000U    /* the end record, the longest comment, and a little padding */
#define MOST_END_RECORDS 64 /* that are followed up; all but one are part of something else */

typedef struct end_record {
    vf_zip_directory directory; /* as stated, until it is located */
    uint32_t directory_disk;
    uint64_t offset; /* of the record, or of the ZIP64 record before it */
} end_record;

vfile_status vf_zip_corrupt(const vfile *archive, const char *problem, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, archive->name, "corrupt or truncated ZIP: %s",
                   problem);
}

vfile_status vf_zip_split(const vfile *archive, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, archive->name, "a split ZIP is not supported");
}

/* Reads `size` bytes if they are there, and tells whether they begin with `signature`. */
static vfile_status read_signed(vfile *archive, uint8_t *record, size_t size, uint64_t offset,
                                const char *signature, bool *is_found, vfile_error *error)
{
    *is_found = false;
    if (!vf_fits(offset, size, archive->size))
        return VFILE_OK;
    VF_TRY(vf_read(archive, record, size, offset, error));
    *is_found = memcmp(record, signature, 4) == 0;
    return VFILE_OK;
}

static vfile_status read_zip64_end(vfile *archive, end_record *end, vfile_error *error)
{
    uint8_t record[END64_SIZE];
    bool is_found;
    uint64_t locator = end->offset - LOCATOR_SIZE;
    VF_TRY(read_signed(archive, record, LOCATOR_SIZE, locator, "PK\6\7", &is_found, error));
    if (!is_found)
        return VFILE_OK;
    /* The locator's offset is short by any prefix, but the record normally lies right before it. */
    const uint64_t places[] = {vf_le64(record + 8), locator - END64_SIZE};
    for (size_t i = 0; i < VF_COUNT(places); i++) {
        VF_TRY(read_signed(archive, record, END64_SIZE, places[i], "PK\6\6", &is_found, error));
        if (is_found) {
            *end =
                (end_record){{vf_le64(record + 48), vf_le64(record + 40), 0, vf_le32(record + 16)},
                             vf_le32(record + 20),
                             places[i]};
            break;
        }
    }
    return VFILE_OK;
}

/* A directory ends where the end record begins, whatever offset is stated for it. Only if it is
 * not there is the stated offset believed, and something else taken to lie between the two. */
static vfile_status locate(vfile *archive, end_record *end, bool *is_found, vfile_error *error)
{
    vf_zip_directory *directory = &end->directory;
    *is_found = false;
    if (directory->size == 0 || !vf_fits(directory->offset, directory->size, end->offset))
        return VFILE_OK;
    const uint64_t places[] = {end->offset - directory->size, directory->offset};
    for (size_t i = 0; i < VF_COUNT(places); i++) {
        uint8_t head[4];
        VF_TRY(read_signed(archive, head, sizeof head, places[i], "PK\1\2", is_found, error));
        if (*is_found) {
            directory->shift = places[i] - directory->offset;
            directory->offset = places[i];
            break;
        }
    }
    return VFILE_OK;
}

/* The signature may also turn up in a member, in the comment or in padding. The last record that
 * leads to a directory counts, unless it lies in the comment of another such record. */
static vfile_status search_tail(vfile *archive, const uint8_t *tail, size_t size,
                                vf_zip_directory *found, vfile_error *error)
{
    end_record last = {0};
    size_t found_at = 0;
    bool has_directory = false;
    unsigned tried = 0;
    for (size_t after = size; after >= END_SIZE && tried < MOST_END_RECORDS; after--) {
        const uint8_t *record = tail + after - END_SIZE;
        if (memcmp(record, "PK\5\6", 4) != 0 ||
            (has_directory && after + vf_le16(record + 20) < found_at))
            continue;
        end_record end = {{vf_le32(record + 16), vf_le32(record + 12), 0, vf_le16(record + 4)},
                          vf_le16(record + 6),
                          archive->size - size + after - END_SIZE};
        bool is_found;
        VF_TRY(read_zip64_end(archive, &end, error));
        VF_TRY(locate(archive, &end, &is_found, error));
        if (tried++ == 0 || is_found)
            last = end;
        if (is_found) {
            has_directory = true;
            found_at = after;
        }
    }
    *found = last.directory;
    if (tried == 0)
        return vf_zip_corrupt(archive, "no end record", error);
    if (last.directory.disk != last.directory_disk)
        return vf_zip_split(archive, error);
    if (has_directory || (found->size == 0 && found->offset <= last.offset))
        return VFILE_OK;
    bool is_inside = vf_fits(found->offset, found->size, archive->size);
    return vf_zip_corrupt(archive,
                          is_inside ? "a bad entry in its directory, or none where it should begin"
                                    : "its directory lies outside it",
                          error);
}

vfile_status vf_zip_find_directory(vfile *archive, const vfile_allocator *allocator,
                                   vf_zip_directory *found, vfile_error *error)
{
    size_t size = vf_min_size(archive->size, TAIL_SIZE);
    uint8_t *tail = vf_allocate(allocator, size);
    if (!tail)
        return VF_NO_MEMORY(error);
    vfile_status status = vf_read(archive, tail, size, archive->size - size, error);
    if (status == VFILE_OK)
        status = search_tail(archive, tail, size, found, error);
    vf_release(allocator, tail);
    return status;
}

/* Without memory: most files that are asked about are no ZIP, and hold no such signature. */
static vfile_status has_end_signature(vfile *file, bool *is_found, vfile_error *error)
{
    uint8_t piece[512];
    uint64_t offset = file->size - vf_min(file->size, TAIL_SIZE);
    for (*is_found = false; !*is_found && offset + END_SIZE <= file->size;) {
        size_t size = vf_min_size(file->size - offset, sizeof piece);
        VF_TRY(vf_read(file, piece, size, offset, error));
        for (size_t i = 0; i + 4 <= size; i++)
            *is_found |= memcmp(piece + i, "PK\5\6", 4) == 0;
        offset += size - 3;
    }
    return VFILE_OK;
}

vfile_status vf_zip_probe(vfile *file, bool *is_zip, vfile_error *error)
{
    VF_TRY(has_end_signature(file, is_zip, error));
    if (!*is_zip)
        return VFILE_OK;
    vf_zip_directory directory = {0};
    vfile_error failure;
    vfile_status status = vf_zip_find_directory(file, &file->allocator, &directory, &failure);
    *is_zip = status == VFILE_OK && directory.size != 0;
    return status == VFILE_OK || status == VFILE_ERR_CORRUPT || status == VFILE_ERR_UNSUPPORTED
               ? VFILE_OK
               : vf_forward(error, &failure);
}

#endif
