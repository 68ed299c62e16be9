/* The central directory of a ZIP archive. Sizes and CRCs come from here alone, so data descriptors
 * need no reading. */
#include "archive/zip.h"

#include "archive/zip_name.h"
#include "core/bounds.h"
#include "digest/crc.h"
#include "stream/reader.h"

#if VF_HAS_ZIP

#define ENTRY_SIZE 46U
#define LONGEST_NAME 0xFFFFU
#define NAME_IS_UTF8 0x800U
#define ZIP64_FIELD 1U
#define IN_ZIP64_FIELD 0xFFFFFFFFU
#define DISK_IN_ZIP64_FIELD 0xFFFFU
#define UNICODE_PATH_FIELD 0x7075U
#define UNICODE_PATH_HEAD 5U /* a version, and the CRC-32 of the name that it stands for */
#define LONGEST_TARGET 4095U /* of a symbolic link */

/* The external attributes: DOS's in the low byte, and from these hosts a mode in the high half. */
#define HOST_UNIX 3U
#define HOST_MAC_OS 19U
#define DOS_FOLDER 0x10U
#define TYPE_MASK 0170000U
#define TYPE_FOLDER 0040000U
#define TYPE_LINK 0120000U

typedef struct entry {
    vf_member member;
    uint32_t disk;
    char *name; /* as stored */
    size_t name_length;
    char *utf8;         /* room for VF_MAX_NAME bytes */
    size_t utf8_length; /* 0 if the stored name serves */
    bool is_link;
    char *target; /* room for LONGEST_TARGET bytes */
    size_t target_length;
} entry;

static void read_zip64_field(vf_reader *in, uint64_t end, entry *e)
{
    uint64_t *wide[] = {&e->member.size, &e->member.packed_size, &e->member.offset};
    for (size_t i = 0; i < VF_COUNT(wide); i++)
        if (*wide[i] == IN_ZIP64_FIELD && in->position + 8 <= end)
            *wide[i] = vf_take_le(in, 8);
    if (e->disk == DISK_IN_ZIP64_FIELD && in->position + 4 <= end)
        e->disk = (uint32_t)vf_take_le(in, 4);
}

/* The CRC shows whether a program that does not know this field has since renamed the member. */
static void read_unicode_path(vf_reader *in, uint64_t size, entry *e)
{
    if (size < UNICODE_PATH_HEAD || size - UNICODE_PATH_HEAD > VF_MAX_NAME ||
        vf_take_le(in, 1) != 1 ||
        vf_take_le(in, 4) != vf_crc32(0, (const uint8_t *)e->name, e->name_length))
        return;
    size_t length = (size_t)size - UNICODE_PATH_HEAD;
    vf_take(in, e->utf8, length);
    e->utf8_length = vf_is_utf8(e->utf8, length) ? length : 0;
}

static void read_extra_fields(vf_reader *in, uint64_t size, entry *e)
{
    uint64_t end = in->position + size;
    while (in->status == VFILE_OK && in->position + 4 <= end) {
        uint64_t kind = vf_take_le(in, 2);
        uint64_t field_size = vf_take_le(in, 2);
        uint64_t field_end = vf_min(in->position + field_size, end);
        if (kind == ZIP64_FIELD)
            read_zip64_field(in, field_end, e);
        else if (kind == UNICODE_PATH_FIELD && !(e->member.flags & NAME_IS_UTF8))
            read_unicode_path(in, field_end - in->position, e);
        vf_reader_seek(in, field_end);
    }
    vf_reader_seek(in, end);
}

/* Many writers use UTF-8 without saying so, and CP437 hardly ever passes for it. */
static void decode_name(entry *e)
{
    bool is_legacy = !(e->member.flags & NAME_IS_UTF8) && !vf_is_utf8(e->name, e->name_length);
    vf_zip_fix_separators(e->name, e->name_length, is_legacy);
    vf_zip_fix_separators(e->utf8, e->utf8_length, false);
    if (is_legacy && e->utf8_length == 0)
        e->utf8_length = vf_cp437_to_utf8(e->name, e->name_length, e->utf8, VF_MAX_NAME);
}

static void read_attributes(entry *e, unsigned host, uint32_t attributes)
{
    uint32_t mode = host == HOST_UNIX || host == HOST_MAC_OS ? attributes >> 16 : 0;
    bool says_folder = (mode & TYPE_MASK) == TYPE_FOLDER || (!mode && attributes & DOS_FOLDER);
    e->member.has_mode = mode & 0400; /* some writers record only the type */
    e->member.mode = mode & 0777;
    e->is_link = (mode & TYPE_MASK) == TYPE_LINK;
    if ((e->name_length && e->name[e->name_length - 1] == '/') ||
        (says_folder && e->member.size == 0)) {
        e->member.kind = VF_MEMBER_FOLDER;
        e->member.mode |= (uint16_t)((mode & 0444) >> 2); /* and some give it a file's mode */
    }
}

/* A link's target is its content. One that is too long for any system is left empty. */
static vfile_status read_target(vfile *archive, const vfile_allocator *allocator, entry *e,
                                vfile_error *error)
{
    e->target_length = 0;
    if (e->member.size > LONGEST_TARGET || e->member.packed_size > 2 * LONGEST_TARGET)
        return VFILE_OK;
    vfile_options options = VFILE_OPTIONS_INIT;
    options.allocator = *allocator;
    options.cache_bytes = 0;
    vfile_error failure;
    vfile *content = vf_zip_open_member(archive, &e->member, archive->name, options, &failure);
    size_t size = (size_t)e->member.size;
    bool is_read = content && vf_read(content, e->target, size, 0, &failure) == VFILE_OK;
    vfile_close(content);
    if (is_read)
        e->target_length = memchr(e->target, '\0', size) ? 0 : size;
    else if (failure.status == VFILE_ERR_CORRUPT || failure.status == VFILE_ERR_UNSUPPORTED)
        e->is_link = false; /* as a file, it gives this error to whoever reads it, and only them */
    else
        return vf_forward(error, &failure);
    return VFILE_OK;
}

static vfile_status add_name(vf_catalog *catalog, const entry *e, const char *name, size_t length,
                             vfile_error *error)
{
    VF_TRY(vf_catalog_add_exact(catalog, e->member, name, length, error));
    return e->is_link ? vf_catalog_set_target(catalog, catalog->members.count - 1, e->target,
                                              e->target_length, error)
                      : VFILE_OK;
}

/* A decoded name is the one listed, but a program may still ask by the stored bytes. */
static vfile_status add_entry(vfile *archive, vf_catalog *catalog, entry *e, vfile_error *error)
{
    if (e->name_length == 0)
        return VFILE_OK;
    e->is_link &= e->member.kind == VF_MEMBER_FILE;
    if (e->is_link)
        VF_TRY(read_target(archive, catalog->allocator, e, error));
    if (e->utf8_length) {
        VF_TRY(add_name(catalog, e, e->utf8, e->utf8_length, error));
        if (e->utf8_length == e->name_length && memcmp(e->utf8, e->name, e->name_length) == 0)
            return VFILE_OK;
        e->member.is_alias = true;
    }
    return add_name(catalog, e, e->name, e->name_length, error);
}

static vfile_status read_entry(vf_reader *in, const vf_zip_directory *directory, entry *e)
{
    uint8_t fields[ENTRY_SIZE];
    if (in->end - in->position < ENTRY_SIZE)
        return vf_zip_corrupt(in->file, "its directory ends early", in->error);
    vf_take(in, fields, sizeof fields);
    VF_TRY(in->status);
    e->name_length = vf_le16(fields + 28);
    e->utf8_length = 0;
    uint64_t rest = e->name_length + vf_le16(fields + 30) + vf_le16(fields + 32);
    if (memcmp(fields, "PK\1\2", 4) != 0 || !vf_fits(in->position, rest, in->end))
        return vf_zip_corrupt(in->file, "a bad entry in its directory", in->error);
    e->disk = vf_le16(fields + 34);
    e->member = (vf_member){.flags = vf_le16(fields + 8),
                            .method = vf_le16(fields + 10),
                            .crc = vf_le32(fields + 16),
                            .packed_size = vf_le32(fields + 20),
                            .size = vf_le32(fields + 24),
                            .offset = vf_le32(fields + 42)};
    vf_take(in, e->name, e->name_length);
    read_extra_fields(in, vf_le16(fields + 30), e);
    vf_take(in, NULL, vf_le16(fields + 32));
    VF_TRY(in->status);
    if (directory->disk != 0 && e->disk != directory->disk)
        return vf_zip_split(in->file, in->error);
    if (e->member.offset < in->file->size) /* any other is refused when it is opened */
        e->member.offset += directory->shift;
    decode_name(e);
    read_attributes(e, fields[5], vf_le32(fields + 38));
    return VFILE_OK;
}

/* A digital signature may follow the last entry, and counts as part of the directory. */
static bool is_at_signature(vf_reader *in)
{
    uint8_t head[6];
    if (in->end - in->position < sizeof head || !vf_reader_more(in))
        return false;
    if (in->available >= sizeof head)
        memcpy(head, in->next, sizeof head);
    else if (!vf_reader_check(in, vf_read(in->file, head, sizeof head, in->position, in->error)))
        return false;
    return memcmp(head, "PK\5\5", 4) == 0 &&
           in->position + sizeof head + vf_le16(head + 4) == in->end;
}

vfile_status vf_zip_list(vfile *archive, vf_catalog *catalog, vfile_error *error)
{
    vf_zip_directory directory;
    VF_TRY(vf_zip_find_directory(archive, catalog->allocator, &directory, error));
    size_t capacity = vf_min_size(directory.size, 16 * VF_KIB);
    size_t name_room = vf_min_size(directory.size, LONGEST_NAME);
    char *buffer =
        vf_allocate(catalog->allocator, VF_MAX_NAME + LONGEST_TARGET + name_room + capacity);
    if (!buffer)
        return VF_NO_MEMORY(error);
    entry e = {.utf8 = buffer,
               .target = buffer + VF_MAX_NAME,
               .name = buffer + VF_MAX_NAME + LONGEST_TARGET};
    vf_reader in = vf_reader_start(archive, directory.offset, directory.offset + directory.size,
                                   e.name + name_room, capacity, error);
    vfile_status status = VFILE_OK;
    while (status == VFILE_OK && in.position < in.end && !is_at_signature(&in)) {
        status = read_entry(&in, &directory, &e);
        if (status == VFILE_OK)
            status = add_entry(archive, catalog, &e, error);
    }
    vf_release(catalog->allocator, buffer);
    return status;
}

#endif
