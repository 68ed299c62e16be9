#include "format/vfp_small/vfp_small_describe.h"

#include "format/vfp_small/vfp_small_decoder.h"

#if VF_READS(VFP_SMALL) && VFILE_WITH_DESCRIBE

/* What no 32-bit build without messages exceeds, with the patch in memory. `tools/dev ports` runs
 * each device with exactly the heap that is stated here. */
#define DEVICE_HEAP 1024U
#define DEVICE_ALIGNMENT 16U

static void say_token(const small_decoder *decoder, vf_text *text)
{
    static const char *const verbs[] = {"WRITE", "REPEAT", "COPY", "EDIT"};
    const small_context *context = &decoder->context;
    bool is_fill = context->kind == SMALL_REPEAT && decoder->value == 0;
    vf_say(text, "%s %" PRIu32 " at 0x%" PRIx32, is_fill ? "FILL" : verbs[context->kind],
           decoder->length, decoder->position);
    if (context->kind >= SMALL_COPY)
        vf_say(text, " from 0x%" PRIx32, decoder->position + vf_small_shift(context));
    if (context->kind == SMALL_EDIT)
        vf_say(text, " adding 0x%" PRIx32 "\n", decoder->value);
    else if (context->kind == SMALL_COPY)
        vf_say(text, "\n");
    else if (decoder->value)
        vf_say(text, " from %" PRIu32 " back\n", decoder->value);
    else
        vf_say(text, " with %02x\n", (unsigned)vf_small_recall(context, 1));
}

static vfile_status say_tokens(small_decoder *decoder, vf_text *text, vfile_error *error)
{
    for (uint32_t at = 0; at < decoder->header[SMALL_RESULT_SIZE]; at += decoder->length) {
        bool starts_block = at == decoder->block_end;
        VF_TRY(vf_small_decode(decoder, NULL, NULL, 0, at, error));
        if (starts_block)
            vf_say(text, "BLOCK OF %" PRIu32 " at 0x%" PRIx32 "\n", decoder->block_end - at, at);
        say_token(decoder, text);
        VF_TRY(text->status);
    }
    return VFILE_OK;
}

vfile_status vf_small_describe(const vf_format *format, vfile *patch, vf_text *text,
                               vfile_options options, vfile_error *error)
{
    uint32_t header[SMALL_FIELDS];
    VF_TRY(vf_small_read_header(patch, header, error));
    VF_TRY(vf_small_require_whole(patch, header, error));
    size_t room = vf_small_room(header);
    vf_say(text,
           "%s\nVERSION 2\nCODEC small\nBLOCKS %" PRIu32 "\nPATCH SIZE %" PRIu32
           "\nOLD FILE SIZE %" PRIu32 "\nNEW FILE SIZE %" PRIu32 "\nOLD FILE HASH %08" PRIx32
           "\nNEW FILE HASH %08" PRIx32 "\n",
           format->name, header[SMALL_BLOCK_COUNT], header[SMALL_PATCH_SIZE],
           header[SMALL_ORIGINAL_SIZE], header[SMALL_RESULT_SIZE], header[SMALL_ORIGINAL_HASH],
           header[SMALL_RESULT_HASH]);
    vf_say(text, "32-BIT DEVICE HEAP %u\n32-BIT DEVICE HEAP IF THE PATCH IS NOT MAPPED %u\n",
           DEVICE_HEAP,
           DEVICE_HEAP +
               (unsigned)(room + DEVICE_ALIGNMENT - 1) / DEVICE_ALIGNMENT * DEVICE_ALIGNMENT);
    if (!text->lists_commands)
        return VFILE_OK;
    small_decoder *decoder = vf_allocate_zeroed(&options.allocator, sizeof *decoder + room);
    if (!decoder)
        return VF_NO_MEMORY(error);
    memcpy(decoder->header, header, sizeof header);
    decoder->patch = patch;
    vfile_status status = say_tokens(decoder, text, error);
    vf_release(&options.allocator, decoder);
    return status;
}

#endif
