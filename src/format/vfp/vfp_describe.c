/* A VFP patch as text. */
#include "format/vfp/vfp_describe.h"

#include "format/vfp/deflate/piece_table.h"
#include "format/vfp/vfp_loader.h"
#include "format/vfp/vfp_manifest_describe.h"
#include "format/vfp/vfp_update.h"

#if VF_READS(VFP) && VFILE_WITH_DESCRIBE

#if VF_READS_TOKENS
static vfile_status move_into_view(const vfp_frame *frame, uint64_t *offset, uint64_t *size,
                                   vfile_error *error)
{
    vfp_piece_table table;
    uint64_t end = *offset + *size;
    VF_TRY(vf_piece_table_open(&table, frame, VFP_RESULT, error));
    VF_TRY(vf_piece_table_translate(&table, VF_AS_BYTES, offset, error));
    VF_TRY(vf_piece_table_translate(&table, VF_AS_BYTES, &end, error));
    *size = end - *offset;
    return VFILE_OK;
}

/* The commands count in the views, so the list says where each piece lies in those. */
static vfile_status say_pieces(const vfp_frame *frame, vfp_side side, vf_text *text,
                               vfile_error *error)
{
    const char *name = side == VFP_ORIGINAL ? "OLD" : "NEW";
    vfp_piece_table table;
    vfp_run run;
    VF_TRY(vf_piece_table_open(&table, frame, side, error));
    vf_say(text, "%s DEFLATE PIECES %" PRIu64 "\n", name, table.piece_count);
    for (uint64_t at = 0; text->lists_commands && at < table.end.offset[VF_AS_TOKENS];
         at += run.size) {
        VF_TRY(vf_piece_table_find(&table, VF_AS_TOKENS, at, &run, error));
        if (run.is_piece)
            vf_say(text, "%s PIECE %" PRIu32 " at 0x%" PRIx64 " AS %" PRIu64 " at 0x%" PRIx64 "\n",
                   name, run.piece.size[VF_AS_BYTES], run.piece.offset[VF_AS_BYTES], run.size, at);
        VF_TRY(text->status);
    }
    return VFILE_OK;
}
#endif

/* How many of the block's decoded bytes go into making what lies before `position`. */
static uint64_t weight_before(const vfp_block *block, uint32_t position)
{
    vfp_cursor cursor = vf_vfp_seek(block, position);
    vfp_command command = {0};
    vfp_edit_cursor edits;
    while (cursor.position < position && vf_vfp_next_command(block, &cursor, &command))
        continue;
    (void)vf_vfp_seek_edit(block, position, &edits);
    uint64_t weight = edits.gap_at - block->bounds[VFP_GAPS] + edits.code_at -
                      block->bounds[VFP_CODES] +
                      (vf_vfp_edit_width(block) > 1 ? edits.new_words * VFP_WORD_SIZE : 0);
    for (size_t i = 0; i < VF_COUNT(cursor.at); i++)
        weight += cursor.at[i] - block->bounds[i];
    return weight - (command.copy_start > position ? command.copy_start - position : 0);
}

/* A block is compressed as a whole, so each part of it gets a share by its decoded bytes. */
static vfile_status measure(void *context, uint64_t offset, uint64_t size, uint64_t *bytes,
                            vfile_error *error)
{
    vfp_loader *loader = context;
    *bytes = 0;
#if VF_READS_TOKENS
    if (vf_vfp_has(&loader->frame, VFP_HAS_TOKENS))
        VF_TRY(move_into_view(&loader->frame, &offset, &size, error));
#endif
    for (uint32_t count; size; offset += count, size -= count) {
        VF_TRY(vf_vfp_block_at(loader, offset, error));
        const vfp_block *block = loader->current;
        const vfp_place *place = &block->place;
        uint32_t start = (uint32_t)(offset - place->start);
        uint64_t whole = weight_before(block, place->span);
        count = (uint32_t)vf_min(place->span - start, size);
        *bytes += weight_before(block, start + count) * place->size / whole -
                  weight_before(block, start) * place->size / whole;
    }
    return VFILE_OK;
}

static void say_command(const vfp_block *block, const vfp_command *command, vf_text *text)
{
    uint64_t at = block->place.start + command->copy_start;
    uint32_t literals = command->copy_start - command->start;
    uint32_t length = command->end - command->copy_start;
    if (literals)
        vf_say(text, "WRITE %" PRIu32 " at 0x%" PRIx64 "\n", literals, at - literals);
    if (command->kind == VFP_FILL) {
        vf_say(text, "FILL %" PRIu32 " at 0x%" PRIx64 " with %02" PRIx64 "\n", length, at,
               command->source);
    } else if (command->kind >= VFP_FROM_RESULT) {
        unsigned slot = command->kind - VFP_FROM_RESULT;
        vf_say(text, "REPEAT %" PRIu32 " at 0x%" PRIx64 " from block %" PRIu64 " + 0x%" PRIx64 "\n",
               length, at, block->place.number - (slot ? block->sources[slot - 1] : 0),
               command->source);
    } else if (length) {
        vf_say(text, "COPY %" PRIu32 " at 0x%" PRIx64 " from 0x%" PRIx64 "\n", length, at,
               command->source);
    }
}

static vfile_status say_blocks(vfp_loader *loader, vf_text *text, vfile_error *error)
{
    for (uint64_t offset = 0; offset < loader->frame.made_size;
         offset += loader->current->place.span) {
        VF_TRY(vf_vfp_block_at(loader, offset, error));
        const vfp_block *block = loader->current;
        vf_say(text, "BLOCK %" PRIu64 " STORED IN %" PRIu32 " WITH %" PRIu32 " EDITS OF WIDTH %u\n",
               block->place.number, block->place.size, vf_vfp_section_size(block, VFP_CODES),
               (unsigned)vf_vfp_edit_width(block));
        vfp_cursor cursor = vf_vfp_seek(block, 0);
        for (vfp_command command; vf_vfp_next_command(block, &cursor, &command);)
            say_command(block, &command, text);
        VF_TRY(text->status);
    }
    return VFILE_OK;
}

static vfile_status say_contents(vfp_loader *loader, vf_text *text, const vfile_options *options,
                                 vfile_error *error)
{
    const vfp_frame *frame = &loader->frame;
    vfile_status status = vf_vfp_loader_open(loader, &options->allocator, 0, error);
    if (status == VFILE_OK && vf_vfp_has(frame, VFP_HAS_MANIFEST))
        status = vf_vfp_describe_manifest(frame->patch,
                                          &(vf_range_costs){measure, loader, frame->result_size},
                                          text, options, error);
    if (status == VFILE_OK && text->lists_commands)
        status = say_blocks(loader, text, error);
    vf_vfp_loader_close(loader);
    return status;
}

vfile_status vf_vfp_describe(const vf_format *format, vfile *patch, vf_text *text,
                             vfile_options options, vfile_error *error)
{
    static const char *const codecs[VFP_CODECS] = {"none", "deflate", "zstd"};
    vfp_loader loader = {0};
    const vfp_frame *frame = &loader.frame;
    VF_TRY(vf_vfp_read_frame(&loader.frame, patch, error));
    if (frame->version == VFP_VERSION_2)
        text->release = "1.2";
    bool is_update = vf_vfp_has(frame, VFP_HAS_MANIFEST);
    vf_say(text, "%s\nVERSION %u\nCODEC %s\nBLOCKS %" PRIu64 "\n", format->name,
           (unsigned)frame->version, codecs[frame->codec], frame->block_count);
    if (!is_update)
        vf_say(text,
               "OLD FILE SIZE %" PRIu64 "\nNEW FILE SIZE %" PRIu64 "\nOLD FILE CRC-32 %08" PRIx32
               "\nNEW FILE CRC-32 %08" PRIx32 "\n",
               frame->original_size, frame->result_size, frame->original_crc, frame->result_crc);
#if VF_READS_TOKENS
    for (unsigned side = 0; vf_vfp_has(frame, VFP_HAS_TOKENS) && side < VFP_SIDES; side++)
        VF_TRY(say_pieces(frame, (vfp_side)side, text, error));
#endif
    return is_update || text->lists_commands ? say_contents(&loader, text, &options, error)
                                             : VFILE_OK;
}

#endif
