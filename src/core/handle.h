/* What every vfile has in common. Each kind embeds this struct as its first member. */
#ifndef VF_HANDLE_H
#define VF_HANDLE_H

#include "core/allocator.h"
#include "core/build_options.h"
#include "core/bytes.h"
#include "core/error.h"
#include "core/references.h"

#include <stdbool.h>

/* Whether any kind of handle in this build puts checks off until its last byte. */
#define VF_HAS_FINISH (!VF_IS_BARE || VF_READS(PATR))

/* Without messages, a handle keeps only the status of its latest failure, which saves a small
 * device 256 bytes for each. A cache needs the whole error, to tell a real read from a guess. */
#define VF_KEEPS_ERRORS (VFILE_WITH_MESSAGES || VFILE_WITH_CACHE)

/* A pass over whole files. Its buffer serves every layer in turn, so that a shared source is
 * never written to. */
typedef struct vf_pass {
    uint8_t *buffer;
    size_t capacity;
    bool thorough; /* also check what cannot affect the bytes of this pass */
    vfile_error *error;
} vf_pass;

typedef struct vf_token_request vf_token_request;

/* Failures go to `error` and never into the handle, which other threads may be reading through. */
typedef struct vf_ops {
    /* Reads exactly `size` bytes: at least one, and all inside the file. */
    vfile_status (*read)(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error);
    /* Optional. Makes the checks that this kind has, and sends the bytes to `sink` if given. */
    vfile_status (*verify)(vfile *file, const vfile_sink *sink, const vf_pass *pass);
    /* Optional. Settles the checksums that must hold before the last byte is served. */
    vfile_status (*finish)(vfile *file, vfile_error *error);
    /* Optional. Releases all but the handle itself and `parent`. */
    void (*destroy)(vfile *file);
    /* Optional. Offers a request for a range as DEFLATE tokens (format/vfp/deflate/piece_layer.h)
     * to the handle that makes those bytes. A handle that only passes them on passes this on too.
     * It is no failure if none serves it. */
    vfile_status (*read_tokens)(vfile *file, uint64_t offset, uint64_t size,
                                vf_token_request *request, vfile_error *error);
} vf_ops;

/* Bytes fetched ahead of the caller's small reads. */
typedef struct vf_read_ahead {
    uint8_t *room;
    const uint8_t *bytes; /* in `room` */
    uint64_t start;
    size_t size;
} vf_read_ahead;

struct vfile {
    const vf_ops *ops;
    uint64_t size;
    uint64_t position;
    vf_read_ahead ahead;
    const uint8_t *data; /* all the bytes, if they lie in memory */
    vfile *parent;       /* the handle that this one is built on, if any */
    const char *name;    /* for messages; may be NULL */
    const char *warning;
    size_t buffer_size; /* for each of the read-ahead and a pass, with its alignment; or 0 */
    unsigned depth;
    bool is_storage; /* a read is a call to the system or the user, not to a decoder */
    bool is_overlay; /* it is a vf_overlay */
    bool is_checked; /* every read is held to checksums, so a change beneath cannot go unseen */
    vf_references references;
    vfile_allocator allocator;
#if VF_KEEPS_ERRORS
    vfile_error error;
#else
    vfile_status status;
#endif
};

/* A public call on a handle reports to vf_own_error(), and passes its status through vf_noted(). */
#if VF_KEEPS_ERRORS
#define vf_own_error(file) (&(file)->error)
#define vf_noted(file, failure) (failure)
#else
#define vf_own_error(file) ((vfile_error *)NULL)
#define vf_noted(file, failure) ((file)->status = (failure))
#endif

/* Allocates a zeroed handle of `struct_size` bytes that keeps `parent` (may be NULL) alive and
 * takes its name. Deducts the handle's own buffers from options->cache_bytes. */
void *vf_handle_create(const vf_ops *ops, size_t struct_size, vfile *parent, vfile_options *options,
                       vfile_error *error);

/* The same, with a copy of `name` unless that is NULL. */
void *vf_handle_create_named(const vf_ops *ops, size_t struct_size, vfile *parent, const char *name,
                             vfile_options *options, vfile_error *error);

static inline vfile *vf_retain(vfile *file)
{
    VF_INCREMENT(&file->references);
    return file;
}

/* Ends an opening function: returns `file`, or closes it and returns NULL if `status` is bad. */
static inline vfile *vf_opened(vfile *file, vfile_status status)
{
    if (!file || status == VFILE_OK)
        return file;
    vfile_close(file);
    return NULL;
}

/* Reads exactly `size` bytes. A range outside the file means that the file is truncated.
 *
 * A read without an `error` is a guess: it may cover bytes that nobody needs, and if it fails, its
 * maker asks again for the exact ones. So a layer passes `error` down as it is, and makes a second
 * attempt only if it has one. Otherwise each layer would double the attempts of those above. */
vfile_status vf_read(vfile *file, void *out, size_t size, uint64_t offset, vfile_error *error);

/* The same, but there are zeros beyond the end. */
vfile_status vf_read_padded(vfile *file, void *out, size_t size, uint64_t offset,
                            vfile_error *error);

static inline vfile_status vf_read_tokens(vfile *file, uint64_t offset, uint64_t size,
                                          vf_token_request *request, vfile_error *error)
{
    return VFILE_WITH_TOKENS && file->ops->read_tokens
               ? file->ops->read_tokens(file, offset, size, request, error)
               : VFILE_OK;
}

/* Sends a range to `sink`, which may be NULL, through the pass's buffer. */
vfile_status vf_scan(vfile *file, uint64_t offset, uint64_t size, const vfile_sink *sink,
                     const vf_pass *pass);

/* ops->verify, or for a kind without checks a scan if there is a sink. */
vfile_status vf_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass);

/* ops->verify for a kind whose only checks are those of the file that it is built on. */
vfile_status vf_verify_parent(vfile *file, const vfile_sink *sink, const vf_pass *pass);

/* Runs `work` with the largest pass buffer that `owner` may have. */
typedef vfile_status vf_pass_work(vfile *owner, const vfile_sink *sink, const vf_pass *pass);
vfile_status vf_run_pass(vfile *owner, vf_pass_work *work, const vfile_sink *sink, bool thorough,
                         vfile_error *error);

#endif
