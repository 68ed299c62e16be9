#include "archive/lab.h"

#include "core/bounds.h"

#if VFILE_WITH_FS

#define HEADER_SIZE 16U
#define ENTRY_SIZE 16U
#define EMI_NAMES_BIAS 0x13D0FU
#define EMI_NAMES_MASK 0x96U

typedef struct lab_layout {
    size_t count;
    uint64_t entries_offset;
    uint64_t names_offset;
    size_t names_size;
    bool is_emi;
} lab_layout;

static vfile_status read_layout(vfile *archive, lab_layout *layout, vfile_error *error)
{
    uint8_t header[HEADER_SIZE + 4] = {0};
    size_t size = (size_t)vf_max(vf_min(archive->size, sizeof header), HEADER_SIZE);
    VF_TRY(vf_read(archive, header, size, 0, error));
    uint32_t count = vf_le32(header + 8);
    uint32_t names_size = vf_le32(header + 12);
    uint32_t first_word = vf_le32(header + HEADER_SIZE); /* in Grim, the first name's offset */
    uint64_t entries_size = (uint64_t)count * ENTRY_SIZE;
    *layout = (lab_layout){count, HEADER_SIZE, HEADER_SIZE + entries_size, names_size, false};
    if (count && first_word)
        *layout = (lab_layout){count, HEADER_SIZE + 4, (uint32_t)(first_word - EMI_NAMES_BIAS),
                               names_size, true};
    if (!vf_fits(layout->entries_offset, entries_size, archive->size) ||
        !vf_fits(layout->names_offset, names_size, archive->size))
        return VF_FAIL(error, VFILE_ERR_CORRUPT, archive->name,
                       "corrupt or truncated LAB: %" PRIu32 " entries and %" PRIu32
                       " bytes of names do not fit in %" PRIu64,
                       count, names_size, archive->size);
    if (count > VF_MAX_MEMBERS || names_size > VF_MAX_NAMES)
        return VF_FAIL(error, VFILE_ERR_LIMIT, archive->name,
                       "more than %u members, or %u bytes of names", (unsigned)VF_MAX_MEMBERS,
                       (unsigned)VF_MAX_NAMES);
    return VFILE_OK;
}

static vfile_status list_entries(vfile *archive, const lab_layout *layout, uint8_t *entries,
                                 vf_catalog *catalog, vfile_error *error)
{
    uint8_t *names = entries + layout->count * ENTRY_SIZE;
    VF_TRY(vf_read(archive, entries, layout->count * ENTRY_SIZE, layout->entries_offset, error));
    VF_TRY(vf_read(archive, names, layout->names_size, layout->names_offset, error));
    for (size_t i = 0; layout->is_emi && i < layout->names_size; i++)
        names[i] = (uint8_t)(names[i] ? names[i] ^ EMI_NAMES_MASK : 0);

    for (size_t i = 0; i < layout->count; i++) {
        const uint8_t *entry = entries + i * ENTRY_SIZE;
        size_t name = vf_min_size(vf_le32(entry), layout->names_size);
        const uint8_t *name_end = memchr(names + name, 0, layout->names_size - name);
        vf_member member = {.offset = vf_le32(entry + 4), .size = vf_le32(entry + 8)};
        if (!name_end || !vf_fits(member.offset, member.size, archive->size))
            return VF_FAIL(error, VFILE_ERR_CORRUPT, archive->name,
                           "corrupt or truncated LAB: the %s of entry %zu lies outside it",
                           name_end ? "data" : "name", i);
        VF_TRY(vf_catalog_add(catalog, member, (const char *)names + name,
                              (size_t)(name_end - names) - name, error));
    }
    return VFILE_OK;
}

vfile_status vf_lab_list(vfile *archive, vf_catalog *catalog, vfile_error *error)
{
    lab_layout layout;
    VF_TRY(read_layout(archive, &layout, error));
    uint8_t *tables =
        vf_allocate(catalog->allocator, layout.count * ENTRY_SIZE + layout.names_size);
    if (!tables)
        return VF_NO_MEMORY(error);
    vfile_status status = list_entries(archive, &layout, tables, catalog, error);
    vf_release(catalog->allocator, tables);
    return status;
}

#endif
