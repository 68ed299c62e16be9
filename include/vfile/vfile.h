/* vfile: read a patched file without the patched file ever existing.
 *
 * A vfile is a read-only run of bytes. Open an original and a patch as vfiles, join them with
 * vfile_open_patched(), and read the result at any offset.
 *
 * Rules for every function:
 *  - `options` and `error` may be NULL. A function that opens returns NULL when it fails.
 *  - A NULL handle gives VFILE_ERR_ARGUMENT, NULL or 0, so opening calls can be chained. Each
 *    failure overwrites `error`, so to learn the first cause, stop at the first NULL.
 *  - A handle keeps alive the handles it was built on. Close what you opened, in any order.
 *  - A handle belongs to one thread at a time, and so do the patched files beneath it. Handles
 *    built on a shared file or memory source work in parallel.
 */
#ifndef VFILE_VFILE_H
#define VFILE_VFILE_H

#include <stddef.h>
#include <stdint.h>
#if __STDC_HOSTED__
#include <stdio.h> /* SEEK_SET, SEEK_CUR, SEEK_END */
#endif

#if defined(VFILE_BUILDING) && defined(_WIN32)
#define VFILE_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define VFILE_API __attribute__((visibility("default")))
#else
#define VFILE_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Errors ---- */

/* Later releases may add negative values. */
typedef enum vfile_status {
    VFILE_OK = 0,
    VFILE_ERR_IO = -1,
    VFILE_ERR_NO_MEMORY = -2,
    VFILE_ERR_NOT_FOUND = -3,
    VFILE_ERR_UNKNOWN_FORMAT = -4,
    VFILE_ERR_UNSUPPORTED = -5, /* a version or feature that this build cannot read */
    VFILE_ERR_CORRUPT = -6,     /* a damaged patch or archive */
    VFILE_ERR_WRONG_ORIGINAL = -7,
    VFILE_ERR_LIMIT = -8,
    VFILE_ERR_ARGUMENT = -9,
    VFILE_ERR_SIGNATURE = -10,      /* missing, damaged, forged or by a key that is not trusted */
    VFILE_ERR_MISSING_UPDATE = -11, /* the updates given do not lead to the newest version */
    VFILE_ERR_BLOCKED = -12,        /* a file that an update must write cannot or may not be */
    VFILE_ERR_NO_SPACE = -13,
    VFILE_ERR_BUSY = -14,     /* another program is updating the folder, or holds a file of it */
    VFILE_ERR_CANCELLED = -15 /* for your own callbacks to return */
} vfile_status;

/* The message is one line, free of control characters, and names the file if it has a name. */
typedef struct vfile_error {
    vfile_status status;
    char message[256];
} vfile_error;

/* ---- Options ---- */

/* Both functions NULL means malloc and free. Blocks must be aligned as malloc's are. */
typedef struct vfile_allocator {
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *block);
    void *context;
} vfile_allocator;

/* vfile_open() maps the file into memory where it can. Scattered reads get much cheaper, but if
 * the file shrinks or its disk fails, the process gets SIGBUS instead of VFILE_ERR_IO. */
#define VFILE_MAP_FILES 0x1U
/* A patched file may start threads of its own. While a VFP patch or an update is read in order,
 * they decode its next blocks, and check the next stretches of an original that is a file or lies
 * in memory. In a patch that is mapped or lies in memory, they also decode ahead while a large
 * PatchR without an index is read from start to end, and while a VCDIFF with LZMA is verified or
 * extracted. They never call your callbacks or allocator. A child process cannot use or close such
 * a handle. */
#define VFILE_USE_THREADS 0x2U
/* A VFP or VCDIFF patch checks the bytes of the original before a read relies on them, so that a
 * changed original gives VFILE_ERR_WRONG_ORIGINAL from the read. Nothing is read on opening. Each
 * stretch is checked once, and again if the size or a timestamp of a file from vfile_open() changes
 * meanwhile. A write through a shared mapping may move neither, and then goes unseen until the file
 * is opened again. Other formats carry no such checksums. */
#define VFILE_CHECK_READS 0x4U
/* Forces a patch on an original that it was not made for. Nothing is checked about the original or
 * the result, and bytes that the original lacks are zeros. A damaged patch is still refused. A
 * build with neither files nor ROM formats ignores this flag. */
#define VFILE_ANY_ORIGINAL 0x8U

/* Start from VFILE_OPTIONS_INIT. Functions copy what they need. */
typedef struct vfile_options {
    size_t struct_size;
    /* The most that a handle may spend for speed. 0 means the least memory that works. */
    size_t cache_bytes;
    vfile_allocator allocator;
    /* Guards against a small patch that describes a huge result. A ZPF result may be this large;
     * other formats but PATR may add this much to the sizes of original and patch, and VFP may add
     * 65,536 times the patch's size besides. */
    uint64_t size_limit;
    /* Whose patch to take from a ZPFZ archive, from 1. With 0 it must hold just one. */
    uint32_t player;
    uint32_t flags; /* any of the flags above */
} vfile_options;

#define VFILE_OPTIONS_INIT                                                                         \
    {                                                                                              \
        sizeof(vfile_options), 8UL << 20, {NULL, NULL, NULL}, 256UL << 20, 0, 0                    \
    }

/* ---- Opening ---- */

typedef struct vfile vfile;

/* A regular file or a block device. The path is UTF-8 on Windows. */
VFILE_API vfile *vfile_open(const char *path, const vfile_options *options, vfile_error *error);

/* `data` is not copied, and must outlive the handle and all that is built on it. */
VFILE_API vfile *vfile_open_memory(const void *data, size_t size, const vfile_options *options,
                                   vfile_error *error);

typedef struct vfile_callbacks {
    /* Returns the number of bytes read, which may be short, or a negative number on failure.
     * It is never asked for bytes beyond the size. */
    int64_t (*read_at)(void *context, void *buffer, size_t size, uint64_t offset);
    /* May be NULL. Called when the last user is gone; not called if opening fails. */
    void (*close)(void *context);
    void *context;
} vfile_callbacks;

VFILE_API vfile *vfile_open_callbacks(const vfile_callbacks *callbacks, uint64_t size,
                                      const vfile_options *options, vfile_error *error);

/* `size` bytes of `file` from `offset`, with a position of their own. */
VFILE_API vfile *vfile_open_slice(vfile *file, uint64_t offset, uint64_t size,
                                  const vfile_options *options, vfile_error *error);

/* All of `file`, under a copy of `name` for messages to use. A build without messages does not
 * have this function. */
VFILE_API vfile *vfile_open_named(vfile *file, const char *name, const vfile_options *options,
                                  vfile_error *error);

/* What a gzip file holds, decoded as it is read. Opening decodes it once, to learn its size and to
 * check it. Any other file gives VFILE_ERR_UNKNOWN_FORMAT. A build needs ZIP or the search path
 * for this. */
VFILE_API vfile *vfile_open_gzip(vfile *archive, const vfile_options *options, vfile_error *error);

/* `original` with `patch` applied. The format is recognised by content. Opening checks what is
 * cheap to check; checksums of whole files are left to vfile_verify(). */
VFILE_API vfile *vfile_open_patched(vfile *original, vfile *patch, const vfile_options *options,
                                    vfile_error *error);

/* A Zelda 64 ROM in any byte order, retail or decompressed, as the image that ZPF patches apply
 * to: big-endian, decompressed and padded to 64 MiB. vfile_open_patched() does this by itself. */
VFILE_API vfile *vfile_open_n64_rom(vfile *rom, const vfile_options *options, vfile_error *error);

/* NULL is allowed. */
VFILE_API void vfile_close(vfile *file);

/* ---- Reading ---- */

/* Both return the number of bytes read, short only at the end, or a negative vfile_status. After
 * a failure the buffer's contents are undefined, the position is unchanged and the read may be
 * tried again. vfile_read_at() neither uses nor moves the position. */
VFILE_API int64_t vfile_read(vfile *file, void *buffer, size_t size);
VFILE_API int64_t vfile_read_at(vfile *file, void *buffer, size_t size, uint64_t offset);

/* `whence` is SEEK_SET (0), SEEK_CUR (1) or SEEK_END (2). Returns the new position, which may lie
 * past the end, or a negative vfile_status. */
VFILE_API int64_t vfile_seek(vfile *file, int64_t offset, int whence);

VFILE_API uint64_t vfile_tell(const vfile *file);
VFILE_API uint64_t vfile_size(const vfile *file);

/* All the bytes if they lie in memory (a memory block, a mapped file, a slice of one), or NULL. */
VFILE_API const void *vfile_data(const vfile *file);

/* 1 if a range of `file` is known, without reading it, to be the same range of `original`: no patch
 * between the two writes there, and none has checksums that are still to be verified. 0 means only
 * that this is not known. For a ZPF, `original` is the ROM as vfile_open_n64_rom() gives it. */
VFILE_API int vfile_is_unchanged(const vfile *file, const vfile *original, uint64_t offset,
                                 uint64_t size);

/* The latest failure on this handle; its status is VFILE_OK if there has been none. */
VFILE_API const vfile_error *vfile_last_error(const vfile *file);

/* A reason to doubt the original that is not enough to refuse it, or NULL. One is that a UPS patch
 * is being undone, which may show only once the file has been verified or extracted. */
VFILE_API const char *vfile_warning(const vfile *file);

/* ---- Whole files ---- */

/* Receives output in order. Any status but VFILE_OK stops the work and is returned from it. */
typedef struct vfile_sink {
    vfile_status (*write)(void *context, const void *data, size_t size);
    void *context;
} vfile_sink;

/* Checks everything that can be checked, in every layer. It reads the whole file. If a patch has
 * no way to check its original and that is an archive, the result must be a sound archive too. */
VFILE_API vfile_status vfile_verify(vfile *file, vfile_error *error);

/* The same, and sends the bytes to `sink` on the way, which may show progress or stop the work. */
VFILE_API vfile_status vfile_verify_into(vfile *file, const vfile_sink *sink, vfile_error *error);

/* Sends the whole file to `sink`, checking the checksums of originals and results on the way.
 * Trust what the sink received only if this returns VFILE_OK. */
VFILE_API vfile_status vfile_extract(vfile *file, const vfile_sink *sink, vfile_error *error);

/* What a patch's own checks cover. */
#define VFILE_COVERS_PATCH 0x1U    /* damage to the patch itself */
#define VFILE_COVERS_SIZE 0x2U     /* the original's size */
#define VFILE_COVERS_SAMPLE 0x4U   /* some of the original's bytes */
#define VFILE_COVERS_ORIGINAL 0x8U /* all of them */
#define VFILE_COVERS_RESULT 0x10U  /* all of the result */

/* Which of those hold for a handle from vfile_open_patched(), and so what a successful
 * vfile_verify() proves. It is 0 for any other handle, and for a bare IPS patch. */
VFILE_API uint32_t vfile_coverage(const vfile *file);

typedef enum vfile_detail {
    VFILE_DETAIL_SUMMARY = 0,
    VFILE_DETAIL_COMMANDS = 1 /* also a line for each command */
} vfile_detail;

/* Describes a patch in lines of text meant for people. No original is needed. */
VFILE_API vfile_status vfile_describe(vfile *patch, vfile_detail detail, const vfile_sink *sink,
                                      const vfile_options *options, vfile_error *error);

/* ---- Telling what a file is ---- */

/* Later releases may add kinds. */
typedef enum vfile_kind {
    VFILE_KIND_UNKNOWN = 0,
    VFILE_KIND_PATCH = 1,      /* for one file, in a format that this build reads */
    VFILE_KIND_UPDATE = 2,     /* a patch for a folder */
    VFILE_KIND_ARCHIVE = 3,    /* whatever it holds, so a ZPFZ too */
    VFILE_KIND_COMPRESSED = 4, /* one file, as gzip makes it */
    VFILE_KIND_ROM = 5         /* or a disc image */
} vfile_kind;

/* Its texts are constants. */
typedef struct vfile_identity {
    vfile_kind kind;
    const char *format;      /* such as "BPS", "ZIP" or "N64"; "" if the kind is unknown */
    const char *description; /* for people, to follow "it is"; NULL if nothing is known */
    const char *byte_order;  /* of an N64 ROM: ".z64", ".v64", ".n64" or "word-swapped"; or NULL */
    uint32_t header_size;    /* of the ROM's header that its signature or size suggests, or 0 */
    int has_checksums;       /* an archive or a compressed file would show damage to its contents */
} vfile_identity;

/* Goes by content, and by the file's name where that leaves doubt. It does not check a patch, and
 * an unknown file is no failure. A build with none of files, messages, ROM formats and the search
 * path does not have this function. */
VFILE_API vfile_status vfile_identify(vfile *file, vfile_identity *identity, vfile_error *error);

/* ---- Without a heap ---- */

/* An allocator that serves blocks out of `buffer`, for one thread at a time. Its own state lives
 * in the buffer too. If the buffer is too small for that, every allocation fails. */
VFILE_API vfile_allocator vfile_fixed_allocator(void *buffer, size_t size);

/* Stores how large a vfile_fixed_allocator() buffer must be to open and read `patch` with
 * cache_bytes 0, two memory or callback sources included. Allocates nothing. ZPF, BPS, VCDIFF,
 * ZIP and updates of folders give VFILE_ERR_UNSUPPORTED: their need depends on more than the
 * patch's own bytes show. A small VFP 2 patch needs less if it lies in memory, so ask with the kind
 * of source that you will read. */
VFILE_API vfile_status vfile_memory_needed(vfile *patch, size_t *bytes, vfile_error *error);

/* A patch from `diffr --format vfp2 --small` starts with a header of this many bytes. */
#define VFILE_SMALL_HEADER_SIZE 40

typedef struct vfile_small_header {
    uint32_t patch_size;
    uint32_t original_size;
    uint32_t original_hash; /* as docs/formats/vfp2-small.md defines it */
    uint32_t result_size;
    uint32_t result_hash;
} vfile_small_header;

/* Judges a download of such a patch by its header, which is all that `patch` need hold. It reads
 * all of `original`, which may be padded with 0xFF, and allocates nothing. `header` is filled in if
 * the status is VFILE_OK or VFILE_ERR_WRONG_ORIGINAL. Any other format gives VFILE_ERR_UNSUPPORTED.
 * A build without the format vfp_small does not have this function. */
VFILE_API vfile_status vfile_check_small_header(vfile *original, vfile *patch,
                                                vfile_small_header *header, vfile_error *error);

/* The release of the library in use, such as "1.0.0". */
VFILE_API const char *vfile_version(void);

#ifdef __cplusplus
}
#endif

#endif
