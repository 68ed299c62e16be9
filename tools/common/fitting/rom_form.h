/* The forms in which one ROM is kept: with or without a header, and in any N64 byte order. */
#ifndef TOOLS_ROM_FORM_H
#define TOOLS_ROM_FORM_H

#include <stdbool.h>
#include <vfile/vfile.h>

/* How to turn a dump into another form. All zeros leaves it as it is. */
typedef struct rom_form {
    unsigned skipped; /* bytes taken off its front */
    unsigned added;   /* zeros put in front */
    unsigned swap;    /* byte i comes from i ^ swap */
} rom_form;

enum {
    ROM_COPIER_HEADER = 512,
    ROM_MOST_FORMS = 8
};

bool rom_form_is_plain(rom_form form);

/* The size of the header that the dump's signature or size suggests, or 0. */
unsigned rom_likely_header(vfile *dump);

/* The size of the header that a dump of this name would have. */
unsigned rom_usual_header(const char *name);

/* The swap that would make an N64 ROM big-endian, or -1 for any other file. */
int rom_n64_swap(vfile *dump);

/* The extension that goes with an N64 byte order, such as ".v64". */
const char *rom_n64_extension(unsigned swap);

/* Stores the other forms that a patch might expect, likeliest first, and returns their number. */
size_t rom_other_forms(vfile *dump, const char *name, rom_form forms[ROM_MOST_FORMS]);

/* The result is called `name`. */
vfile *rom_form_open(vfile *dump, rom_form form, const char *name, const vfile_options *options,
                     vfile_error *error);

#endif
