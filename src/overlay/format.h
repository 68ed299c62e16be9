/* A patch format, as a row of the detection table. */
#ifndef VF_FORMAT_H
#define VF_FORMAT_H

#include "core/handle.h"
#include "core/text.h"

/* A patch's first bytes, padded with zeros. */
#define VF_HEAD_SIZE 8

typedef struct vf_format vf_format;
struct vf_script;

/* How the formats of one kind are served. `options` are resolved. */
typedef struct vf_engine {
    vfile *(*open)(const vf_format *format, vfile *original, vfile *patch, vfile_options options,
                   vfile_error *error);
    /* Stores what the overlay takes from a fixed allocator. May be NULL. */
    vfile_status (*footprint)(const vf_format *format, vfile *patch, size_t *bytes,
                              vfile_error *error);
    /* NULL in a build without VFILE_WITH_DESCRIBE. */
    vfile_status (*describe)(const vf_format *format, vfile *patch, vf_text *text,
                             vfile_options options, vfile_error *error);
} vf_engine;

struct vf_format {
    const char *name;
    const char *extensions[3]; /* by which archives and search paths find such a patch */
    bool (*recognises)(const uint8_t head[VF_HEAD_SIZE]);
    const vf_engine *engine;
    const char *release;                     /* the first that reads it; NULL for 1.0 */
    void (*parse)(struct vf_script *script); /* for the extent engine */
    bool is_compressed;                      /* the patch is one zlib stream */
    bool is_archive;                         /* holds patches, and is none itself */
    bool checks_reads;                       /* honours VFILE_CHECK_READS */
    bool has_unknown_footprint;
};

#endif
