/* Limits on input for the shared engines, PatchR and archives. Other formats keep theirs beside
 * their layouts, and docs/limits.md leads to them all. */
#ifndef VF_BOUNDS_H
#define VF_BOUNDS_H

enum {
    VF_MAX_DEPTH = 256,              /* handles built on one another */
    VF_MAX_COMMANDS = 1 << 24,       /* in a patch that is compiled to extents */
    VF_MAX_ZPF_COMMANDS = 1 << 21,   /* in a ZPF, where they are compressed */
    VF_MAX_IDLE_TRIPLES = 1 << 20,   /* PATR triples beyond one for each byte produced */
    VF_MAX_SURPLUS = 16 << 20,       /* unused bytes at the end of a PATR stream */
    VF_MAX_COPY_DEPTH = 32,          /* BPS target copies followed in one read */
    VF_MAX_STORED_COPIES = 32 << 20, /* bytes stored to cut longer chains */
    VF_MAX_COPY_STEPS = 1 << 23,     /* look-ups spent on storing them */
    VF_MAX_MEMBERS = 1 << 20,        /* in an archive or a directory layer */
    VF_MAX_NAME = 1023,              /* bytes in a member's name */
    VF_MAX_NAMES = 32 << 20          /* bytes in all of them */
};

/* No DEFLATE stream expands further than this. */
#define VF_DEFLATE_RATIO 1032U

#endif
