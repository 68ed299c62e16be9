/* What a format's parser works with: the patch to read, and calls that record its writes.
 *
 * A parser runs twice. The dry run stores nothing, so a patch is checked and measured before memory
 * is spent on it; describing a patch is a dry run that prints. The second run fills the map. */
#ifndef VF_SCRIPT_H
#define VF_SCRIPT_H

#include "core/text.h"
#include "extent/copy_chain.h"
#include "overlay/format.h"
#include "overlay/overlay.h"
#include "stream/reader.h"

#define VF_SIZE_UNKNOWN UINT64_MAX

/* What the dry run found out, and the second run starts with. */
typedef struct vf_findings {
    unsigned variant; /* which reading of an ambiguous format fits */
    size_t inflated;  /* if not 0, the reader's buffer still holds all it inflated: this much */
} vf_findings;

typedef struct vf_script {
    vf_reader in;
    vfile_options options; /* cache_bytes is what the parser may still spend */
    vf_text *text;         /* NULL unless describing */
    vfile *original;       /* NULL unless opening */
    vf_map *map;           /* NULL in the dry run */

    /* Set by the parser, where the format says. */
    uint64_t result_size; /* else the original's size, or the furthest write's end if greater */
    vf_checksums checksums;
    uint8_t coverage;             /* as in vf_overlay */
    bool is_reversed;             /* likewise */
    const char *reversal_warning; /* likewise */
    const char *warning;
    vf_findings findings;
    bool has_strict_limit; /* size_limit bounds the whole result, not just its growth */
    vfile *base;           /* stands in for the original in the map; handed to the overlay */
    vfile_status (*complete)(vf_map *map, vfile_error *error); /* runs on the resolved map */

    uint64_t commands;
    uint64_t writes;
    uint64_t pooled_bytes;
    uint64_t furthest;
    vf_copy_chain chain;
} vf_script;

extern const vf_engine vf_extent_engine;

/* If `file` is this engine's, has no checksums and writes nothing in the range, the file that shows
 * through there. Otherwise NULL. */
const vfile *vf_extent_file_beneath(const vfile *file, uint64_t offset, uint64_t size);

static inline bool vf_script_ok(const vf_script *script)
{
    return script->in.status == VFILE_OK;
}

/* Counts a command of the format against the limit. Tells whether all is still well. */
bool vf_script_command(vf_script *script);

/* Refuses an original of another size, if there is an original. */
void vf_script_require_size(vf_script *script, uint64_t original_size);

/* Later writes win. Literal and XOR bytes stay where they lie in the patch. */
void vf_write_literal(vf_script *script, uint64_t start, uint64_t length); /* from the reader */
void vf_write_xor(vf_script *script, uint64_t start, uint64_t length, uint64_t patch_offset);
void vf_write_fill(vf_script *script, uint64_t start, uint64_t length, uint8_t value);
void vf_write_copy(vf_script *script, uint64_t start, uint64_t length, uint64_t original_offset);

/* Only for a format that writes in ascending order. */
void vf_write_result_copy(vf_script *script, uint64_t start, uint64_t length, uint64_t source);

/* Returns room for bytes that the parser works out itself, or NULL if there are none, in the dry
 * run or on failure. */
uint8_t *vf_write_computed(vf_script *script, uint64_t start, uint16_t length);

#endif
