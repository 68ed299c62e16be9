/* Decodes a window's instructions with the RFC's default code table, and checks each of them. */
#ifndef VF_VCDIFF_INSTRUCTIONS_H
#define VF_VCDIFF_INSTRUCTIONS_H

#include "format/vcdiff/vcdiff_header.h"

typedef enum vf_vcdiff_action {
    VCDIFF_ADD,          /* `from` is an offset in the data section */
    VCDIFF_RUN,          /* and so it is for the byte to repeat */
    VCDIFF_COPY_SEGMENT, /* an offset in the file that the segment is part of */
    VCDIFF_COPY_WINDOW   /* an offset in this window; the copy may run into its own output */
} vf_vcdiff_action;

typedef struct vf_vcdiff_instruction {
    vf_vcdiff_action action;
    uint32_t at; /* in the window */
    uint32_t size;
    uint64_t from;
} vf_vcdiff_instruction;

/* One of the two instructions that a code may stand for. */
typedef struct vf_vcdiff_half {
    uint8_t type;
    uint8_t size; /* 0 if a number follows */
    uint8_t mode;
} vf_vcdiff_half;

typedef struct vf_vcdiff_bytes {
    const uint8_t *next;
    const uint8_t *end;
} vf_vcdiff_bytes;

#define VCDIFF_NEAR_SLOTS 4
#define VCDIFF_SAME_SLOTS 768

typedef struct vf_vcdiff_cursor {
    const vf_vcdiff_window *window;
    const char *problem; /* for VCDIFF_BAD_WINDOW, or NULL */
    vf_vcdiff_bytes codes;
    vf_vcdiff_bytes addresses;
    uint32_t made;
    uint32_t data_used;
    vf_vcdiff_half pending;
    unsigned copies;
    uint64_t near_cache[VCDIFF_NEAR_SLOTS];
    uint64_t same_cache[VCDIFF_SAME_SLOTS];
} vf_vcdiff_cursor;

/* `sections` are decoded. The data section is not looked at. */
void vf_vcdiff_cursor_start(vf_vcdiff_cursor *cursor, const vf_vcdiff_window *window,
                            const uint8_t *const sections[VCDIFF_SECTIONS]);

/* Gives the next instruction that makes any bytes. Once it returns false, the instructions have
 * filled the window exactly, or else `problem` is set. */
bool vf_vcdiff_next(vf_vcdiff_cursor *cursor, vf_vcdiff_instruction *instruction);

/* What a pass over the instructions shows. */
typedef struct vf_vcdiff_totals {
    const char *problem;
    uint32_t count;
    uint64_t furthest; /* where the copies from the segment end, or 0 */
} vf_vcdiff_totals;

vf_vcdiff_totals vf_vcdiff_count_instructions(const vf_vcdiff_window *window,
                                              const uint8_t *const sections[VCDIFF_SECTIONS]);

#endif
