#include "common/fitting/unpacker.h"

#include "common/cli.h"

static unpacker *fail_without_library(const char *name, vfile_error *error)
{
    cli_report(error, VFILE_ERR_UNSUPPORTED,
               "%s: reading this kind of archive needs libarchive, which is %s; unpack it first",
               name, TOOLS_WITH_LIBARCHIVE ? "not installed" : "not in this build");
    return NULL;
}

#if TOOLS_WITH_LIBARCHIVE

#include <archive.h>
#include <archive_entry.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#define LOAD_LIBRARY() LoadLibraryA("libarchive-13.dll")
#define FIND_FUNCTION(library, name) GetProcAddress(library, name)
#else
#include <dlfcn.h>
#ifdef __APPLE__
#define LOAD_LIBRARY() dlopen("libarchive.13.dylib", RTLD_LAZY)
#else
#define LOAD_LIBRARY() dlopen("libarchive.so.13", RTLD_LAZY)
#endif
#define FIND_FUNCTION(library, name) dlsym(library, name)
#endif

/* Each stands for archive_NAME(). */
#define FUNCTIONS(X)                                                                               \
    X(read_new)                                                                                    \
    X(read_free)                                                                                   \
    X(read_support_format_7zip)                                                                    \
    X(read_support_format_cab)                                                                     \
    X(read_support_format_rar)                                                                     \
    X(read_support_format_rar5)                                                                    \
    X(read_support_format_raw)                                                                     \
    X(read_support_format_tar)                                                                     \
    X(read_support_format_zip_seekable)                                                            \
    X(read_support_filter_bzip2)                                                                   \
    X(read_support_filter_lz4)                                                                     \
    X(read_support_filter_lzip)                                                                    \
    X(read_support_filter_xz)                                                                      \
    X(read_support_filter_zstd)                                                                    \
    X(read_set_seek_callback)                                                                      \
    X(read_open2)                                                                                  \
    X(read_next_header)                                                                            \
    X(read_data)                                                                                   \
    X(filter_count)                                                                                \
    X(error_string)                                                                                \
    X(entry_filetype)                                                                              \
    X(entry_pathname)                                                                              \
    X(entry_pathname_utf8)                                                                         \
    X(entry_size)

static struct {
#define DECLARE(name) __typeof__(archive_##name) *(name);
    FUNCTIONS(DECLARE)
    bool is_loaded;
} api;

struct unpacker {
    struct archive *reader;
    vfile *file;
    const char *name;
    uint64_t position;
    char buffer[64 << 10];
};

static bool find_function(void *library, const char *name, void *function)
{
    __typeof__(FIND_FUNCTION(library, name)) address = FIND_FUNCTION(library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

static bool load(void)
{
    if (api.is_loaded)
        return true;
    void *library = LOAD_LIBRARY();
    api.is_loaded = library != NULL;
#define FIND(name)                                                                                 \
    api.is_loaded = api.is_loaded && find_function(library, "archive_" #name, &api.name);
    FUNCTIONS(FIND)
    /* libarchive converts names to the locale's characters, and loses those that it lacks. */
    if (!setlocale(LC_CTYPE, "C.UTF-8"))
        (void)setlocale(LC_CTYPE, "");
    return api.is_loaded;
}

static la_ssize_t on_read(struct archive *reader, void *context, const void **bytes)
{
    unpacker *self = context;
    (void)reader;
    int64_t count = vfile_read_at(self->file, self->buffer, sizeof self->buffer, self->position);
    if (count < 0)
        return ARCHIVE_FATAL;
    *bytes = self->buffer;
    self->position += (uint64_t)count;
    return (la_ssize_t)count;
}

static la_int64_t on_seek(struct archive *reader, void *context, la_int64_t offset, int whence)
{
    unpacker *self = context;
    (void)reader;
    uint64_t origin = whence == SEEK_CUR   ? self->position
                      : whence == SEEK_END ? vfile_size(self->file)
                                           : 0;
    if (origin + (uint64_t)offset > vfile_size(self->file))
        return ARCHIVE_FATAL;
    self->position = origin + (uint64_t)offset;
    return (la_int64_t)self->position;
}

static vfile_status fail(const unpacker *self, vfile_error *error)
{
    const char *cause = api.error_string(self->reader);
    return cli_report(error, VFILE_ERR_CORRUPT, "%s: cannot be unpacked: %s", self->name,
                      cause && *cause ? cause : "it is damaged or truncated");
}

static void choose_readers(struct archive *reader, bool is_stream)
{
    int (*const stream_readers[])(struct archive *) = {api.read_support_filter_bzip2,
                                                       api.read_support_filter_lz4,
                                                       api.read_support_filter_lzip,
                                                       api.read_support_filter_xz,
                                                       api.read_support_filter_zstd,
                                                       api.read_support_format_raw,
                                                       NULL};
    int (*const archive_readers[])(struct archive *) = {api.read_support_format_7zip,
                                                        api.read_support_format_cab,
                                                        api.read_support_format_rar,
                                                        api.read_support_format_rar5,
                                                        api.read_support_format_tar,
                                                        api.read_support_format_zip_seekable,
                                                        NULL};
    for (int (*const *add)(struct archive *) = is_stream ? stream_readers : archive_readers; *add;
         add++)
        (void)(*add)(reader);
}

unpacker *unpacker_open(vfile *file, const char *name, bool is_stream, vfile_error *error)
{
    if (!load())
        return fail_without_library(name, error);
    unpacker *self = calloc(1, sizeof *self);
    struct archive *reader = self ? api.read_new() : NULL;
    if (!reader) {
        free(self);
        cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    self->reader = reader;
    self->file = file;
    self->name = name;
    choose_readers(reader, is_stream);
    (void)api.read_set_seek_callback(reader, on_seek);
    /* The raw format takes anything, so some filter besides the input must have stepped in. */
    if (api.read_open2(reader, self, NULL, on_read, NULL, NULL) == ARCHIVE_OK &&
        (!is_stream || api.filter_count(reader) > 1))
        return self;
    (void)fail(self, error);
    unpacker_close(self);
    return NULL;
}

void unpacker_close(unpacker *self)
{
    if (self)
        (void)api.read_free(self->reader);
    free(self);
}

vfile_status unpacker_next(unpacker *self, unpacker_entry *entry, vfile_error *error)
{
    struct archive_entry *found;
    *entry = (unpacker_entry){NULL, 0};
    do {
        int result = api.read_next_header(self->reader, &found);
        if (result == ARCHIVE_EOF)
            return VFILE_OK;
        if (result != ARCHIVE_OK && result != ARCHIVE_WARN) /* a warning is about the name */
            return fail(self, error);
    } while (api.entry_filetype(found) != AE_IFREG);
    const char *name = api.entry_pathname_utf8(found);
    name = name ? name : api.entry_pathname(found);
    *entry = (unpacker_entry){name ? name : "?", (uint64_t)api.entry_size(found)};
    return VFILE_OK;
}

int64_t unpacker_read(unpacker *self, void *buffer, size_t size, vfile_error *error)
{
    int64_t count = api.read_data(self->reader, buffer, size);
    return count < 0 ? fail(self, error) : count;
}

#else

unpacker *unpacker_open(vfile *file, const char *name, bool is_stream, vfile_error *error)
{
    (void)file, (void)is_stream;
    return fail_without_library(name, error);
}

/* With no unpacker to be had, the rest see only NULL. */

void unpacker_close(unpacker *self)
{
    (void)self;
}

vfile_status unpacker_next(unpacker *self, unpacker_entry *entry, vfile_error *error)
{
    (void)self, (void)entry, (void)error;
    return VFILE_ERR_ARGUMENT;
}

int64_t unpacker_read(unpacker *self, void *buffer, size_t size, vfile_error *error)
{
    (void)self, (void)buffer, (void)size, (void)error;
    return VFILE_ERR_ARGUMENT;
}

#endif
