/* The members of an archive or a directory. Only '/' separates a stored name's components. Names
 * match without regard to ASCII case, but the exact one wins. */
#ifndef VF_CATALOG_H
#define VF_CATALOG_H

#include "core/arena.h"
#include "core/array.h"
#include "core/handle.h"
#include "platform/file.h"

typedef enum vf_member_kind {
    VF_MEMBER_FILE,
    VF_MEMBER_FOLDER, /* its name ends in '/' */
    VF_MEMBER_LINK
} vf_member_kind;

typedef struct vf_member {
    uint64_t offset; /* of a LAB member's bytes, or a ZIP member's local header */
    uint64_t size;
    const char *name;
    const char *target; /* of a link */
    uint16_t mode;      /* permission bits, if has_mode */
    uint8_t kind;       /* a vf_member_kind */
    bool has_mode;
    bool is_alias; /* a second name for another member: found, but not listed */
    /* Directories only. */
    bool is_unreadable;  /* a folder that could not be listed */
    bool has_long_names; /* a folder with entries that were left out for their length */
    bool leads_to_file;  /* a link to a file inside the directory */
    /* Updates only. */
    bool is_absent; /* a file that the update lists and the player has deleted */
    /* ZIP only. */
    uint16_t method;
    uint16_t flags;
    uint32_t crc;
    uint64_t packed_size;
} vf_member;

typedef struct vf_catalog {
    const vfile_allocator *allocator;
    const char *owner; /* for messages; may be NULL */
    vf_array members;
    vf_arena names;
    /* Where the members lie, for archive/members.h. */
    const char *root; /* a directory's real path */
    vfile *archive;   /* or else */
    bool is_held;     /* the directory is open, as `folder` */
    vf_os_file folder;
    bool is_zip;
    /* Set by vf_catalog_index(). */
    uint32_t *sorted;
    uint32_t *slots;        /* a hash table of members */
    uint32_t *folded_slots; /* the same for the names that are not ASCII; NULL if there are none */
    size_t slot_mask;
    bool has_twins; /* names in the table that differ at most in case */
} vf_catalog;

/* `name` need not end in NUL. A folder's gets its last '/' if that is missing. */
vfile_status vf_catalog_add_exact(vf_catalog *catalog, vf_member member, const char *name,
                                  size_t length, vfile_error *error);
/* The same, but each '\' becomes '/'. */
vfile_status vf_catalog_add(vf_catalog *catalog, vf_member member, const char *name, size_t length,
                            vfile_error *error);
/* The same for a member that has its name and target, and whose texts outlive the catalog. */
vfile_status vf_catalog_append(vf_catalog *catalog, const vf_member *member, vfile_error *error);
/* Makes member `number` a link. `target` need not end in NUL. */
vfile_status vf_catalog_set_target(vf_catalog *catalog, size_t number, const char *target,
                                   size_t length, vfile_error *error);
vfile_status vf_catalog_index(vf_catalog *catalog, vfile_error *error);
void vf_catalog_free(vf_catalog *catalog);

static inline const vf_member *vf_catalog_member(const vf_catalog *catalog, size_t number)
{
    return (const vf_member *)catalog->members.items + number;
}

static inline size_t vf_member_number(const vf_catalog *catalog, const vf_member *member)
{
    return (size_t)(member - vf_catalog_member(catalog, 0));
}

/* These need the index. Members are ranked by lower-case name, then by exact name, and
 * of those with one name the last added comes first. */
const vf_member *vf_catalog_find(const vf_catalog *catalog, const char *name);
/* Lets memory fetch what a look-up of `name` will need. In a row of look-ups, call it
 * VF_NAMES_AHEAD names early, which take about as long as one fetch. */
#define VF_NAMES_AHEAD 8U
void vf_catalog_expect(const vf_catalog *catalog, const char *name);
/* For a name that is not ASCII and was not found: a member in another case or Unicode form. */
const vf_member *vf_catalog_find_alike(const vf_catalog *catalog, const char *name);
/* Whether any name starts with `prefix`, or with exactly those bytes. */
bool vf_catalog_has_prefix(const vf_catalog *catalog, const char *prefix, bool is_exact);
/* The rank of the first member whose lower-case name does not sort before `name`. */
size_t vf_catalog_rank(const vf_catalog *catalog, const char *name);
/* NULL past the last. */
const vf_member *vf_catalog_ranked(const vf_catalog *catalog, size_t rank);

/* As strncmp(), but without regard to ASCII case. */
int vf_name_compare(const char *a, const char *b, size_t most);

/* Skips any "./" at the start, as is done to the names that are added. */
const char *vf_name_bare(const char *name);

/* What follows the last '.' of the last component, or "". */
const char *vf_name_extension(const char *name);

/* Whether that is among `words`, each of which ends in a space or the NUL. `allows_number` takes
 * "ips2" for "ips". */
bool vf_has_extension(const char *name, const char *words, bool allows_number);

/* The length of the first `length` bytes of `text` without the digits that end them. */
size_t vf_without_digits(const char *text, size_t length);

#endif
