#include "common/fitting/rom_form.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/member_names.h"
#include "common/fitting/spool.h"

#include <stdlib.h>
#include <string.h>

#define WORD 4U
#define SMALLEST_COPIED_ROM ((uint64_t)8 << 10)
#define LARGEST_COPIED_ROM ((uint64_t)16 << 20)

static const struct console {
    unsigned header_size;
    unsigned signature_offset;
    const char *signature;
    const char *extensions;
} consoles[] = {
    {16, 0, "NES\x1A", "nes unh "},
    {16, 0, "FDS\x1A", "fds "},
    {64, 0, "LYNX", "lnx lyx "},
    {128, 1, "ATARI7800", "a78 "},
};

typedef struct reformed {
    vfile *dump;
    rom_form form;
} reformed;

bool rom_form_is_plain(rom_form form)
{
    return !form.skipped && !form.added && !form.swap;
}

unsigned rom_likely_header(vfile *dump)
{
    for (const struct console *c = consoles; c < consoles + CLI_COUNT(consoles); c++)
        if (input_has(dump, c->signature_offset, c->signature, strlen(c->signature)))
            return c->header_size;
    uint64_t rest = vfile_size(dump) - ROM_COPIER_HEADER;
    return rest % 1024 == 0 && rest >= SMALLEST_COPIED_ROM && rest <= LARGEST_COPIED_ROM
               ? ROM_COPIER_HEADER
               : 0;
}

unsigned rom_usual_header(const char *name)
{
    for (const struct console *c = consoles; c < consoles + CLI_COUNT(consoles); c++)
        if (member_has_extension(name, c->extensions))
            return c->header_size;
    return ROM_COPIER_HEADER;
}

int rom_n64_swap(vfile *dump)
{
    return input_has(dump, 0, "\x80\x37\x12\x40", WORD)   ? 0
           : input_has(dump, 0, "\x37\x80\x40\x12", WORD) ? 1
           : input_has(dump, 0, "\x12\x40\x80\x37", WORD) ? 2
           : input_has(dump, 0, "\x40\x12\x37\x80", WORD) ? 3
                                                          : -1;
}

const char *rom_n64_extension(unsigned swap)
{
    static const char *const extensions[] = {".z64", ".v64", "word-swapped", ".n64"};
    return extensions[swap % WORD];
}

size_t rom_other_forms(vfile *dump, const char *name, rom_form forms[ROM_MOST_FORMS])
{
    static const unsigned header_sizes[] = {ROM_COPIER_HEADER, 16, 64, 128};
    size_t count = 0;
    int swap = rom_n64_swap(dump);
    if (swap >= 0) {
        static const unsigned orders[] = {0, 1, 3};
        for (size_t i = 0; i < CLI_COUNT(orders); i++)
            if (orders[i] != (unsigned)swap)
                forms[count++] = (rom_form){.swap = orders[i] ^ (unsigned)swap};
        return count;
    }
    for (size_t i = 0; i < CLI_COUNT(header_sizes); i++)
        if (vfile_size(dump) > header_sizes[i])
            forms[count++] = (rom_form){.skipped = header_sizes[i]};
    forms[count++] = (rom_form){.added = rom_usual_header(name)};
    return count;
}

/* A last word that is not whole stays as it is. */
static void swap_words(unsigned char *bytes, size_t size, unsigned swap)
{
    for (size_t at = 0; at + WORD <= size; at += WORD) {
        unsigned char word[WORD];
        memcpy(word, bytes + at, WORD);
        for (unsigned i = 0; i < WORD; i++)
            bytes[at + i] = word[i ^ swap];
    }
}

/* Callbacks may read short, so each call serves whole words or a part of one. */
static int64_t read_swapped(const reformed *self, unsigned char *out, size_t size, uint64_t offset)
{
    unsigned char word[WORD];
    size_t skip = (size_t)(offset % WORD);
    bool is_aligned = skip == 0 && size >= WORD;
    int64_t count = is_aligned ? vfile_read_at(self->dump, out, size - size % WORD, offset)
                               : vfile_read_at(self->dump, word, WORD, offset - skip);
    if (count <= 0)
        return -1;
    swap_words(is_aligned ? out : word, (size_t)count, self->form.swap);
    if (is_aligned)
        return count;
    size_t part = (size_t)count - skip < size ? (size_t)count - skip : size;
    memcpy(out, word + skip, part);
    return (int64_t)part;
}

static int64_t reformed_read(void *context, void *buffer, size_t size, uint64_t offset)
{
    const reformed *self = context;
    if (self->form.swap)
        return read_swapped(self, buffer, size, offset);
    if (offset >= self->form.added)
        return vfile_read_at(self->dump, buffer, size,
                             offset - self->form.added + self->form.skipped);
    size_t zeros = self->form.added - offset < size ? (size_t)(self->form.added - offset) : size;
    memset(buffer, 0, zeros);
    return (int64_t)zeros;
}

static void reformed_close(void *context)
{
    vfile_close(((reformed *)context)->dump);
    free(context);
}

vfile *rom_form_open(vfile *dump, rom_form form, const char *name, const vfile_options *options,
                     vfile_error *error)
{
    uint64_t size = vfile_size(dump);
    if (size < form.skipped) {
        cli_report(error, VFILE_ERR_WRONG_ORIGINAL, "%s: is too short for a header of %u bytes",
                   name, form.skipped);
        return NULL;
    }
    /* Only a whole pass checks the CRC-32 of an archive's member, and a form need not make one. */
    if (vfile_verify(dump, error) != VFILE_OK)
        return NULL;
    reformed *self = malloc(sizeof *self);
    if (!self) {
        cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    *self = (reformed){vfile_open_slice(dump, 0, size, options, error), form};
    vfile_callbacks callbacks = {reformed_read, reformed_close, self};
    vfile *file = self->dump ? vfile_open_callbacks(&callbacks, size - form.skipped + form.added,
                                                    options, error)
                             : NULL;
    if (!file)
        reformed_close(self);
    return name_and_close(file, name, options, error);
}
