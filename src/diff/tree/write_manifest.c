#include "diff/tree/write_manifest.h"

#include "core/bounds.h"
#include "diff/job.h"

#if VFILE_WITH_FS

static void put(vf_manifest_writer *writer, vf_array *to, const void *bytes, size_t size)
{
    writer->lacks_memory |= !vf_array_append(to, writer->allocator, bytes, size, 1);
}

static void put_number(vf_manifest_writer *writer, vf_array *to, uint64_t value)
{
    uint8_t bytes[VF_LONGEST_VARINT];
    put(writer, to, bytes, (size_t)(vf_put_varint(bytes, value) - bytes));
}

static void put_text(vf_manifest_writer *writer, const char *text, size_t shared)
{
    size_t size = strlen(text) + 1;
    put(writer, &writer->columns[VF_MANIFEST_TEXTS], text + shared, size - shared);
    writer->text_size += size;
}

static void put_checksum(vf_manifest_writer *writer, uint32_t checksum)
{
    uint8_t bytes[4];
    vf_put_le(bytes, checksum, sizeof bytes);
    put(writer, &writer->columns[VF_MANIFEST_CHECKSUMS], bytes, sizeof bytes);
}

static void put_content(vf_manifest_writer *writer, const vf_node *node)
{
    if (vf_node_is_file(node))
        put_number(writer, &writer->columns[VF_MANIFEST_SIZES], node->size);
    else if (node && node->target)
        put_text(writer, node->target, 0);
}

static void put_source(vf_manifest_writer *writer, uint32_t source)
{
    uint32_t last = writer->previous_source;
    put_number(writer, &writer->columns[VF_MANIFEST_SIZES],
               source >= last ? 2 * (source - last) : 2 * (last - source) - 1);
    writer->previous_source = source;
}

static unsigned kind_of(const vf_node *node)
{
    return node ? node->kind : VF_MANIFEST_MISSING;
}

void vf_manifest_add_entry(vf_manifest_writer *writer, const vf_pair *pair,
                           const uint32_t *checksums, size_t checksum_count)
{
    uint8_t kinds =
        (uint8_t)(kind_of(pair->before) | kind_of(pair->after) << VF_MANIFEST_KIND_BITS |
                  (pair->is_kept ? VF_MANIFEST_KEPT : 0) | (pair->is_copy ? VF_MANIFEST_COPY : 0));
    put(writer, &writer->columns[VF_MANIFEST_KINDS], &kinds, 1);

    const char *name = vf_pair_name(pair);
    size_t shared = 0;
    while (writer->previous_name && name[shared] == writer->previous_name[shared])
        shared++;
    writer->previous_name = name;
    put_number(writer, &writer->columns[VF_MANIFEST_SHARED_LENGTHS], shared);
    put_text(writer, name, shared);

    put_content(writer, pair->before);
    for (size_t i = 0; i < checksum_count; i++)
        put_checksum(writer, checksums[i]);
    if (pair->is_copy)
        put_source(writer, pair->source);
    if (pair->is_kept || pair->is_copy)
        return;
    put_content(writer, pair->after);
    if (pair->after && pair->after->size)
        put_checksum(writer, pair->after->checksum);
}

vfile_status vf_manifest_finish(vf_manifest_writer *writer, vf_array *bytes, vfile_error *error)
{
    if (writer->columns[VF_MANIFEST_KINDS].count > VF_MAX_MEMBERS ||
        writer->text_size > VF_MAX_NAMES)
        return VF_FAIL(error, VFILE_ERR_LIMIT, NULL,
                       "the two versions together have more than %u names, or %u bytes of names",
                       (unsigned)VF_MAX_MEMBERS, (unsigned)VF_MAX_NAMES);
    put_number(writer, bytes, VF_MANIFEST_VERSION);
    for (size_t i = 0; i < VF_MANIFEST_COLUMNS; i++)
        put_number(writer, bytes, writer->columns[i].count);
    for (size_t i = 0; i < VF_MANIFEST_COLUMNS; i++)
        put(writer, bytes, writer->columns[i].items, writer->columns[i].count);
    return writer->lacks_memory ? VF_NO_MEMORY(error) : VFILE_OK;
}

void vf_manifest_writer_free(vf_manifest_writer *writer)
{
    for (size_t i = 0; i < VF_MANIFEST_COLUMNS; i++)
        vf_array_free(&writer->columns[i], writer->allocator);
}

#endif
