#include "signature/pem.h"

#include "digest/base64.h"
#include "platform/crypto.h"

#if VF_HAS_CRYPTO

/* Room for thousands of keys; a larger file is some other file. */
#define LARGEST_FILE VF_MIB

#define DASHES "-----"
#define BEGIN DASHES "BEGIN "
#define END DASHES "END "

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* PEM is ASCII, so dropping NULs decodes UTF-16. Other bytes become blanks, which takes care of
 * byte order marks and of spaces that do not break. */
static void make_ascii(char *text, size_t size)
{
    char *out = text;
    for (size_t i = 0; i < size; i++)
        if (text[i])
            *out++ = (char)(text[i] & 0x80 ? ' ' : text[i]);
    *out = '\0';
}

/* A block starts a line. One behind a '#' has been commented out, and must not be trusted. */
static char *find_block(char *text)
{
    for (; *text; text += strcspn(text, "\r\n")) {
        text += strspn(text, VF_BLANKS);
        if (starts_with(text, BEGIN))
            return text + strlen(BEGIN);
    }
    return NULL;
}

/* Starts at the label. Returns the text after the block, or NULL if that is damaged. */
static char *parse_block(char *text, vf_pem_block *block)
{
    *block = (vf_pem_block){.label = text};
    text += strcspn(text, "-\r\n");
    if (!starts_with(text, DASHES))
        return NULL;
    *text = '\0';
    text += strlen(DASHES);
    text += strspn(text, VF_BLANKS);
    block->has_headers = starts_with(text, "Proc-Type:");
    block->bytes = (uint8_t *)text;
    text = block->has_headers ? strstr(text, END) : vf_base64_decode(text, &block->size);
    if (!text || !starts_with(text, END) || !starts_with(text + strlen(END), block->label))
        return NULL;
    text += strlen(END) + strlen(block->label);
    return starts_with(text, DASHES) ? text + strlen(DASHES) : NULL;
}

static vfile_status visit_blocks(vfile *file, char *text, vf_pem_visitor *visit, void *context,
                                 vfile_error *error)
{
    VF_TRY(vf_read(file, text, (size_t)file->size, 0, error));
    make_ascii(text, (size_t)file->size);
    for (unsigned number = 1; (text = find_block(text)) != NULL; number++) {
        vf_pem_block block;
        text = parse_block(text, &block);
        if (!text)
            return VF_FAIL(error, VFILE_ERR_CORRUPT, file->name,
                           "PEM block %u is damaged: expected only base64 between its BEGIN line "
                           "and a matching END line",
                           number);
        VF_TRY(visit(context, &block, error));
    }
    return VFILE_OK;
}

vfile_status vf_pem_read(vfile *file, vf_pem_visitor *visit, void *context, vfile_error *error)
{
    if (file->size > LARGEST_FILE)
        return VF_FAIL(error, VFILE_ERR_LIMIT, file->name, "is too large to be a file of keys");
    char *text = vf_allocate(&file->allocator, (size_t)file->size + 1);
    if (!text)
        return VF_NO_MEMORY(error);
    vfile_status status = visit_blocks(file, text, visit, context, error);
    vf_release(&file->allocator, text);
    return status;
}

#endif
