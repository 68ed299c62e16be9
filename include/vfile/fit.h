/* Fitting patches to a ROM as players keep them: with or without a header, in any N64 byte order,
 * and each file perhaps in an archive among others.
 *
 *     vfile_fit *fit = vfile_fit_create(rom, NULL, NULL, &error);
 *     vfile *game = NULL;
 *     if (fit && vfile_fit_add_patch(fit, patch, NULL, &error) == VFILE_OK)
 *         game = vfile_fit_open(fit, 0, &error);
 *     vfile_fit_close(fit);
 *
 * A fit and the files that it opens belong to one thread at a time. A build has these functions if
 * it has files, ZIP or the search path.
 */
#ifndef VFILE_FIT_H
#define VFILE_FIT_H

#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vfile_fit vfile_fit;

typedef struct vfile_fit_callbacks {
    /* May be NULL. Told how much of a candidate has been verified; any status but VFILE_OK ends the
     * search and is returned from it. */
    vfile_status (*progress)(void *context, double fraction);
    /* The library reads ZIP, LAB and gzip. These four, all or none, read other archives from front
     * to back, as libarchive does. The first returns a reader, or NULL after filling `error`.
     * `archive` and `name` outlast the reader. A VFILE_KIND_COMPRESSED file has one member. */
    void *(*open_reader)(void *context, vfile *archive, const char *name, vfile_error *error);
    /* Moves to the next regular file. *name is NULL after the last, and lasts until the next call.
     */
    vfile_status (*next_member)(void *reader, const char **name, uint64_t *size,
                                vfile_error *error);
    /* Unpacks and checks that file, and stores a handle on it unless `file` is NULL. More than
     * `limit` bytes must give VFILE_ERR_LIMIT. */
    vfile_status (*unpack_member)(void *reader, uint64_t limit, vfile **file, vfile_error *error);
    void (*close_reader)(void *reader);
    void *context;
} vfile_fit_callbacks;

/* `callbacks` may be NULL, and so may `original` if the patches are only to be listed. The options
 * are for reading inside the original. The fit keeps its inputs alive. */
VFILE_API vfile_fit *vfile_fit_create(vfile *original, const vfile_fit_callbacks *callbacks,
                                      const vfile_options *options, vfile_error *error);

/* Adds a patch, or an archive of patches to choose from, for the result of those before it. */
VFILE_API vfile_status vfile_fit_add_patch(vfile_fit *fit, vfile *patch,
                                           const vfile_options *options, vfile_error *error);

/* Settles the choice in the first archive, of those still unsettled, that has a member with this
 * name or this last part of a name. If none has, it gives VFILE_ERR_NOT_FOUND. */
VFILE_API vfile_status vfile_fit_choose(vfile_fit *fit, const char *member, vfile_error *error);

/* Takes a header off the ROM, or puts one of zeros in front, for a patch that cannot tell. */
#define VFILE_FIT_SKIP_HEADER 0x1U
#define VFILE_FIT_ADD_HEADER 0x2U
/* No search and no pass: stacks the files as they are given. If verifying or extracting that result
 * fails, a search that follows does not try it again. */
#define VFILE_FIT_AS_GIVEN 0x4U
/* After a search in vain: stacks the only likely candidates with VFILE_ANY_ORIGINAL. */
#define VFILE_FIT_FORCE 0x8U

/* Searches for the members and the form of the ROM that the patches' checks prove best, and returns
 * the verified result, which outlasts the fit. The files as they are given come first. If several
 * choices remain that differ in their result, it gives VFILE_ERR_ARGUMENT. */
VFILE_API vfile *vfile_fit_open(vfile_fit *fit, uint32_t flags, vfile_error *error);

/* One input. It belongs to the fit, and later releases may add fields at its end. */
typedef struct vfile_fit_input {
    vfile *file;
    /* Once it has been looked into, and if it is an archive. The likely members come first. */
    const char *const *members;
    size_t member_count;
    size_t likely_count;
    int is_guess;    /* no member looks like what is wanted, and the likely are all that there is */
    int has_players; /* the likely members are a multiworld's patches */
    int is_settled;  /* by vfile_fit_choose() */

    /* What is in use, until the next vfile_fit_open(). */
    const char *member; /* NULL for the file itself */
    vfile *chosen;      /* that member, or the file */
    vfile *layer;       /* the original in its fitted form, or the result of this patch */
    const char *note;   /* for the user, if a checksum called for another form; or NULL */
    int is_undecided;   /* the search failed, and choosing one of its members may help */
} vfile_fit_input;

/* Input 0 is the original, and the patches follow. It is NULL past the last. */
VFILE_API const vfile_fit_input *vfile_fit_input_at(const vfile_fit *fit, size_t input);

/* Looks into an input, as a search does when it has to. */
VFILE_API vfile_status vfile_fit_list(vfile_fit *fit, size_t input, vfile_error *error);

/* Opens an input's members[member]. */
VFILE_API vfile *vfile_fit_open_member(vfile_fit *fit, size_t input, size_t member,
                                       vfile_error *error);

/* NULL is allowed. */
VFILE_API void vfile_fit_close(vfile_fit *fit);

#ifdef __cplusplus
}
#endif

#endif
