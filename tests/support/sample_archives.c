#include "support/samples.h"

/* The fields from "version needed" to the name's length, which both headers of a member have. */
static void add_shared_fields(blob *out, const archived *member, unsigned features, uint32_t crc,
                              uint64_t packed_size, uint64_t size)
{
    blob_add_le(out, 20, 2);
    blob_add_le(out, features & ZIP_DESCRIPTORS ? 8 : 0, 2);
    blob_add_le(out, member->is_deflated ? 8 : 0, 2);
    blob_add_le(out, 0, 4);
    blob_add_le(out, crc, 4);
    blob_add_le(out, packed_size, 4);
    blob_add_le(out, size, 4);
    blob_add_le(out, strlen(member->name), 2);
}

static void add_member(blob *zip, blob *directory, const archived *member, unsigned features)
{
    blob packed = {0};
    if (member->is_deflated)
        blob_add_deflated(&packed, member->content, -15);
    else
        packed = blob_copy(member->content);
    uint32_t crc = blob_crc(member->content);
    size_t size = member->content.size;
    size_t offset = zip->size;
    bool tells = !(features & ZIP_DESCRIPTORS);
    uint32_t wide = features & ZIP_64 ? UINT32_MAX : 0;

    blob_add_text(zip, "PK\3\4");
    add_shared_fields(zip, member, features, crc * tells, packed.size * tells, size * tells);
    blob_add_le(zip, 4, 2);
    blob_add_text(zip, member->name);
    blob_add_le(zip, 0xCAFE, 4); /* an extra field that the directory does not have */
    blob_add(zip, packed.data, packed.size);
    if (!tells) {
        blob_add_text(zip, "PK\7\10");
        blob_add_le(zip, crc, 4);
        blob_add_le(zip, (uint64_t)size << 32 | packed.size, 8);
    }

    blob_add_text(directory, "PK\1\2\24\3");
    add_shared_fields(directory, member, features, crc, packed.size | wide, size | wide);
    blob_add_le(directory, wide ? 28 : 0, 2);
    blob_grow(directory, 10);
    blob_add_le(directory, offset | wide, 4);
    blob_add_text(directory, member->name);
    uint64_t field[] = {size, packed.size, offset};
    blob_add_le(directory, 1 | 24 << 16, wide ? 4 : 0);
    for (size_t i = 0; wide && i < COUNT(field); i++)
        blob_add_le(directory, field[i], 8);
    blob_free(&packed);
}

static void add_zip64_end(blob *zip, size_t count, size_t directory_offset)
{
    size_t offset = zip->size;
    blob_add_text(zip, "PK\6\6");
    uint64_t fields[] = {
        44, 45 | 45 << 16, count, count, offset - directory_offset, directory_offset};
    for (size_t i = 0; i < COUNT(fields); i++) {
        blob_add_le(zip, fields[i], 8);
        blob_grow(zip, i == 1 ? 4 : 0);
    }
    blob_add_text(zip, "PK\6\7");
    blob_add_le(zip, 0, 4);
    blob_add_le(zip, offset, 8);
    blob_add_le(zip, 1, 4);
}

blob zip_build(const archived *members, size_t count, unsigned features)
{
    blob zip = {0};
    blob directory = {0};
    for (size_t i = 0; i < count; i++)
        add_member(&zip, &directory, &members[i], features);
    size_t offset = zip.size;
    blob_add(&zip, directory.data, directory.size);
    if (features & ZIP_64)
        add_zip64_end(&zip, count, offset);
    blob_add_text(&zip, "PK\5\6");
    blob_add_le(&zip, (uint64_t)count << 48 | (uint64_t)count << 32, 8);
    blob_add_le(&zip, features & ZIP_64 ? UINT64_MAX : (uint64_t)offset << 32 | directory.size, 8);
    blob_add_le(&zip, features & ZIP_COMMENT ? 22 : 0, 2);
    if (features & ZIP_COMMENT) {
        blob_add_text(&zip, "PK\5\6");
        blob_grow(&zip, 18);
    }
    blob_free(&directory);
    return zip;
}

blob lab_build(const archived *members, size_t count, bool is_emi)
{
    blob lab = blob_copy(BYTES("LABN\0\0\1\0"));
    size_t entries = is_emi ? 20 : 16;
    size_t names = entries + 16 * count;
    blob_add_le(&lab, count, 4);
    blob_at(&lab, names, 0);
    if (is_emi)
        blob_set_le(&lab, 16, names + 0x13D0F, 4);
    for (size_t i = 0; i < count; i++) {
        blob_set_le(&lab, entries + 16 * i, lab.size - names, 4);
        for (const char *c = members[i].name; *c; c++)
            blob_add_le(&lab, (uint8_t)*c ^ (is_emi ? 0x96 : 0), 1);
        blob_grow(&lab, 1);
    }
    blob_set_le(&lab, 12, lab.size - names, 4);
    for (size_t i = 0; i < count; i++) {
        blob_set_le(&lab, entries + 16 * i + 4, (uint64_t)members[i].content.size << 32 | lab.size,
                    8);
        blob_add(&lab, members[i].content.data, members[i].content.size);
    }
    return lab;
}
