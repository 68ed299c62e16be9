/* The manifest's layout, for its reader and its writer. docs/formats/update.md describes it. */
#ifndef VF_VFP_MANIFEST_LAYOUT_H
#define VF_VFP_MANIFEST_LAYOUT_H

#define VF_MANIFEST_VERSION 1U

/* Like is stored with like, which compresses better than whole entries do. */
enum {
    VF_MANIFEST_KINDS,
    VF_MANIFEST_SHARED_LENGTHS,
    VF_MANIFEST_TEXTS,
    VF_MANIFEST_SIZES,
    VF_MANIFEST_CHECKSUMS,
    VF_MANIFEST_COLUMNS
};

/* What a name stands for. The old side is in bits 0 to 2 of its byte, the new in bits 3 to 5. */
enum {
    VF_MANIFEST_MISSING,
    VF_MANIFEST_FOLDER,
    VF_MANIFEST_LINK,
    VF_MANIFEST_FILE,
    VF_MANIFEST_EXECUTABLE
};

#define VF_MANIFEST_KIND_BITS 3U
#define VF_MANIFEST_KEPT 0x40U /* the same bytes or target on both sides */
#define VF_MANIFEST_COPY 0x80U /* the new file has another file's bytes */

/* A copy's source is twice the number of an entry, plus one of these. */
enum {
    VF_OLD,
    VF_NEW,
    VF_SIDES
};

#define VF_MANIFEST_LONGEST_TARGET 4095U
#define VF_MANIFEST_CHECKSUM_SIZE 4U
#define VF_MANIFEST_STRETCH_BITS 19U

/* The order of entries: bytewise, but with '/' first, so that a folder's contents follow it. */
static inline int vf_path_compare(const char *a, const char *b)
{
    while (*a && *a == *b)
        a++, b++;
    int left = *a == '/' ? 1 : 2 * (unsigned char)*a;
    int right = *b == '/' ? 1 : 2 * (unsigned char)*b;
    return left - right;
}

/* Whether `path` is relative, and none of its components is empty, "." or "..". */
static inline int vf_path_is_plain(const char *path)
{
    for (const char *start = path, *c = path;; c++) {
        if (*c && *c != '/')
            continue;
        if (c == start || (c - start <= 2 && start[0] == '.' && c[-1] == '.'))
            return 0;
        if (!*c)
            return 1;
        start = c + 1;
    }
}

#endif
