
#include "digest/base64.h"
#include "format/vcdiff/vcdiff_instructions.h"
#include "format/vcdiff/vcdiff_sections.h"

#if VF_READS(VCDIFF) && VFILE_WITH_DESCRIBE

#define LONGEST_DESCRIPTION (64 * VF_KIB) /* any more is left out */
#define LONGEST_LINE 1000                 /* any more goes on the next */

static void say_file(const char *side, const vf_vcdiff_file *file, vf_text *text)
{
    char digits[2 * VF_BLAKE3_SIZE + 1];
    if (*file->name)
        vf_say(text, "%s FILE NAME %s\n", side, file->name);
    if (file->packer)
        vf_say(text, "%s FILE UNPACKED WITH %s\n", side, file->packer->name);
    if (file->has_digest)
        vf_say(text, "%s FILE BLAKE3 %s\n", side, vf_hex(digits, file->digest, VF_BLAKE3_SIZE));
}

/* Each line gets a label, so that none can pass for one of ours. */
static void say_lines(char *lines, vf_text *text)
{
    while (*lines) {
        size_t length = vf_min_size(strcspn(lines, "\r\n"), LONGEST_LINE);
        char after = lines[length];
        lines[length] = '\0';
        vf_say(text, "DESCRIPTION %s\n", lines);
        lines += length;
        *lines = after;
        lines += *lines == '\r';
        lines += *lines == '\n';
    }
}

/* Any text in the application header but xdelta3's own. */
static vfile_status say_description(const vf_vcdiff_patch *self, vf_text *text, vfile_error *error)
{
    const vf_vcdiff_notes *notes = &self->index.header.notes;
    if (notes->file_count || notes->is_from_hdiffz)
        return VFILE_OK;
    size_t size = vf_min_size(notes->size, LONGEST_DESCRIPTION);
    char *stored = vf_allocate_zeroed(self->cache.allocator, size + 1);
    if (!stored)
        return VF_NO_MEMORY(error);
    vfile_status status = vf_read(self->index.patch, stored, size, notes->offset, error);
    if (status == VFILE_OK) {
        char *lines = stored;
        if (strncmp(lines, VCDIFF_BASE64_MARK, strlen(VCDIFF_BASE64_MARK)) == 0) {
            lines += strlen(VCDIFF_BASE64_MARK);
            (void)vf_base64_decode(lines, &size);
            lines[size] = '\0';
        }
        say_lines(lines, text);
    }
    vf_release(self->cache.allocator, stored);
    return status;
}

static void say_summary(const vf_vcdiff_index *index, vf_text *text)
{
    static const char *const compressors[] = {"NONE", "DJW", "LZMA"};
    const vf_vcdiff_header *header = &index->header;
    vf_say(text, "VCDIFF (xdelta3)\nCOMPRESSION %s\n", compressors[header->compressor]);
    say_file("OLD", &header->notes.original, text);
    say_file("NEW", &header->notes.result, text);
    vf_say(text, "OLD FILE USED UP TO %" PRIu64 "\nNEW FILE SIZE %" PRIu64 "\n",
           index->segments_end, index->result_size);
    vf_say(text,
           "WINDOWS %" PRIu32 "\nLARGEST WINDOW %" PRIu32 "\nWINDOWS WITH ADLER-32 %" PRIu32 "\n",
           index->count, index->largest_window, index->checksum_count);
}

/* In the words of the other formats' listings, and with offsets in the whole files. */
static vfile_status say_instruction(vfile *patch, const vf_vcdiff_sections *sections,
                                    uint64_t start, const vf_vcdiff_instruction *next,
                                    vf_text *text, vfile_error *error)
{
    static const char *const verbs[] = {"WRITE", "FILL", "COPY", "REPEAT"};
    const vf_vcdiff_window *window = &sections->window;
    bool is_from_result = next->action == VCDIFF_COPY_SEGMENT && window->copies_result;
    vf_say(text, "%s %" PRIu32 " at 0x%" PRIx64,
           verbs[is_from_result ? VCDIFF_COPY_WINDOW : next->action], next->size, start + next->at);
    if (next->action == VCDIFF_RUN) {
        uint8_t byte;
        if (sections->bytes[VCDIFF_DATA])
            byte = sections->bytes[VCDIFF_DATA][next->from];
        else
            VF_TRY(
                vf_read(patch, &byte, 1, window->sections[VCDIFF_DATA].offset + next->from, error));
        vf_say(text, " with %02x", byte);
    } else if (next->action != VCDIFF_ADD) {
        vf_say(text, " from 0x%" PRIx64,
               next->from + (next->action == VCDIFF_COPY_WINDOW ? start : 0));
    }
    vf_say(text, "\n");
    return text->status;
}

static vfile_status say_window(const vf_vcdiff_index *index, const vf_vcdiff_sections *sections,
                               vf_text *text, vfile_error *error)
{
    const vf_vcdiff_window *window = &sections->window;
    uint64_t start = index->entries[window->number].start;
    vf_say(text, "WINDOW %" PRIu32 " of %" PRIu32 " at 0x%" PRIx64, window->number, window->size,
           start);
    if (window->has_adler)
        vf_say(text, " with Adler-32 %08" PRIx32, window->adler);
    vf_say(text, "\n");
    vf_vcdiff_cursor cursor;
    vf_vcdiff_cursor_start(&cursor, window, sections->bytes);
    for (vf_vcdiff_instruction next; vf_vcdiff_next(&cursor, &next);)
        VF_TRY(say_instruction(index->patch, sections, start, &next, text, error));
    return cursor.problem ? VCDIFF_BAD_WINDOW(error, index->patch, window->number, cursor.problem)
                          : text->status;
}

/* Release 1.1 refuses a patch between packed files, and LZMA sections that end their blocks. */
static bool needs_release_1_2(const vf_vcdiff_index *index)
{
    const vf_vcdiff_notes *notes = &index->header.notes;
    const uint64_t *sizes = index->compressed_sizes;
    return notes->seems_packed ||
           (notes->is_from_hdiffz && index->header.compressor == VCDIFF_LZMA &&
            (sizes[VCDIFF_DATA] || sizes[VCDIFF_INSTRUCTIONS] || sizes[VCDIFF_ADDRESSES]));
}

static vfile_status say_patch(vf_vcdiff_patch *self, vf_text *text, vfile_error *error)
{
    if (needs_release_1_2(&self->index))
        text->release = "1.2";
    say_summary(&self->index, text);
    VF_TRY(say_description(self, text, error));
    for (uint32_t i = 0; text->lists_commands && i < self->index.count; i++) {
        vf_vcdiff_sections *sections;
        VF_TRY(vf_vcdiff_fetch(self, i, &sections, error));
        vfile_status status = say_window(&self->index, sections, text, error);
        vf_cached_free(&sections->cached, self->cache.allocator);
        VF_TRY(status);
    }
    return VFILE_OK;
}

vfile_status vf_vcdiff_describe(const vf_format *format, vfile *patch, vf_text *text,
                                vfile_options options, vfile_error *error)
{
    vf_vcdiff_patch self = {0};
    (void)format;
    vfile_status status =
        vf_vcdiff_patch_open(&self, patch, UINT64_MAX, &options, &options.allocator, error);
    if (status == VFILE_OK)
        status = say_patch(&self, text, error);
    vf_vcdiff_patch_close(&self);
    return status;
}

#endif
