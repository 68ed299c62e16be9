#include "common/fitting/unpacker.h"

#include "common/cli.h"

static void *fail_without_library(void *context, vfile *file, const char *name, vfile_error *error)
{
    (void)context, (void)file;
    cli_report(error, VFILE_ERR_UNSUPPORTED,
               "%s: reading this kind of archive needs libarchive, which is %s; unpack it first",
               name, TOOLS_WITH_LIBARCHIVE ? "not installed" : "not in this build");
    return NULL;
}

#if TOOLS_WITH_LIBARCHIVE

#include "common/fitting/input.h"

#include <archive.h>
#include <archive_entry.h>
#include <inttypes.h>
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
    X(read_set_seek_callback)                                                                      \
    X(read_open2)                                                                                  \
    X(read_next_header)                                                                            \
    X(read_data)                                                                                   \
    X(filter_count)                                                                                \
    X(format)                                                                                      \
    X(error_string)                                                                                \
    X(entry_filetype)                                                                              \
    X(entry_hardlink)                                                                              \
    X(entry_nlink)                                                                                 \
    X(entry_pathname)                                                                              \
    X(entry_pathname_utf8)                                                                         \
    X(entry_size)                                                                                  \
    X(entry_size_is_set)

static struct {
#define DECLARE(name) __typeof__(archive_##name) *(name);
    FUNCTIONS(DECLARE)
    void *library;
    bool is_loaded;
} api;

typedef struct unpacker {
    struct archive *reader;
    vfile *file;
    const char *name;
    uint64_t position;
    vfile_error failure; /* of reading `file` */
    /* The member that is being read. */
    bool has_size;
    uint64_t size; /* that its header gives, or 0 */
    uint64_t given;
    uint64_t limit;
    bool is_at_end;
    char buffer[64 << 10];
} unpacker;

static bool find_function(const char *name, void *function)
{
    __typeof__(FIND_FUNCTION(api.library, name)) address = FIND_FUNCTION(api.library, name);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

static bool load(void)
{
    if (api.is_loaded)
        return true;
    api.library = LOAD_LIBRARY();
    api.is_loaded = api.library != NULL;
#define FIND(name) api.is_loaded = api.is_loaded && find_function("archive_" #name, &api.name);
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
    if (count < 0) {
        self->failure = *vfile_last_error(self->file);
        return ARCHIVE_FATAL;
    }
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
    if (self->failure.status != VFILE_OK)
        return (*error = self->failure).status;
    return cli_report(error, VFILE_ERR_CORRUPT, "%s: cannot be unpacked: %s", self->name,
                      cause && *cause ? cause : "it is damaged or truncated");
}

/* Each name stands for archive_read_support_NAME(). */
static void add_readers(struct archive *reader, const char *const *names)
{
    for (; *names; names++) {
        char name[64];
        int (*add)(struct archive *);
        (void)snprintf(name, sizeof name, "archive_read_support_%s", *names);
        if (find_function(name, (void *)&add))
            (void)add(reader);
    }
}

static void choose_readers(struct archive *reader, vfile_identity identity)
{
    static const char *const filters[] = {"filter_bzip2", "filter_compress", "filter_lz4",
                                          "filter_lzip",  "filter_lzma",     "filter_uu",
                                          "filter_xz",    "filter_zstd",     NULL};
    static const char *const archives[] = {
        "filter_rpm", "format_7zip",         "format_ar",   "format_cab", "format_cpio",
        "format_lha", "format_rar",          "format_rar5", "format_tar", "format_warc",
        "format_xar", "format_zip_seekable", NULL};
    static const char *const raw[] = {"format_raw", NULL};
    static const char *const gzip[] = {"filter_gzip", NULL};
    bool is_stream = identity.kind == VFILE_KIND_COMPRESSED;
    add_readers(reader, filters);
    add_readers(reader, is_stream ? raw : archives);
    /* Inside another compressed file, a gzip file stays as it is: it may be the original. */
    if (!is_stream || strcmp(identity.format, "gzip") == 0)
        add_readers(reader, gzip);
}

static void close_reader(void *reader)
{
    (void)api.read_free(((unpacker *)reader)->reader);
    free(reader);
}

static void *open_reader(void *context, vfile *file, const char *name, vfile_error *error)
{
    if (!load())
        return fail_without_library(context, file, name, error);
    if (stored_rar_check(file, name, error) != VFILE_OK)
        return NULL;
    unpacker *self = malloc(sizeof *self);
    struct archive *reader = self ? api.read_new() : NULL;
    if (!reader) {
        free(self);
        cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    *self = (unpacker){.reader = reader, .file = file, .name = name};
    vfile_identity identity = input_identity(file);
    choose_readers(reader, identity);
    (void)api.read_set_seek_callback(reader, on_seek);
    /* The raw format takes anything, so some filter besides the input must have stepped in. */
    if (api.read_open2(reader, self, NULL, on_read, NULL, NULL) == ARCHIVE_OK &&
        (identity.kind != VFILE_KIND_COMPRESSED || api.filter_count(reader) > 1))
        return self;
    (void)fail(self, error);
    close_reader(self);
    return NULL;
}

/* Of the names of a file with hard links, only one comes with its bytes. */
static bool has_own_bytes(struct archive_entry *entry)
{
    return api.entry_filetype(entry) == AE_IFREG &&
           (api.entry_size(entry) > 0 ||
            (!api.entry_hardlink(entry) && api.entry_nlink(entry) < 2));
}

static vfile_status next_member(void *reader, const char **name, uint64_t *size, vfile_error *error)
{
    unpacker *self = reader;
    struct archive_entry *entry;
    *name = NULL;
    do {
        int result = api.read_next_header(self->reader, &entry);
        if (result == ARCHIVE_EOF)
            return VFILE_OK;
        if (result != ARCHIVE_OK && result != ARCHIVE_WARN) /* a warning is about the name */
            return fail(self, error);
    } while (!has_own_bytes(entry));
    *name = api.entry_pathname_utf8(entry);
    *name = *name ? *name : api.entry_pathname(entry);
    *name = *name ? *name : "?";
    self->has_size = api.entry_size_is_set(entry);
    *size = self->size = self->has_size ? (uint64_t)api.entry_size(entry) : 0;
    return VFILE_OK;
}

/* A member has the size that its header gives, or it is damaged. libarchive 3.6 needs help with
 * two formats: it leaves out the hole that ends a sparse tar member, though it does report a tar
 * that is cut short, and it adds four zeros to a WARC record. */
static int64_t read_to_size(unpacker *self, void *buffer, size_t size)
{
    int64_t count = self->is_at_end ? 0 : api.read_data(self->reader, buffer, size);
    int format = api.format(self->reader) & ARCHIVE_FORMAT_BASE_MASK;
    uint64_t rest = self->size - self->given;
    self->is_at_end = count == 0;
    if (count < 0 || !self->has_size || (count ? (uint64_t)count <= rest : rest == 0))
        return count;
    if (count > 0)
        return format == ARCHIVE_FORMAT_WARC ? (int64_t)rest : -1;
    size = rest < size ? (size_t)rest : size;
    memset(buffer, 0, size);
    return format == ARCHIVE_FORMAT_TAR ? (int64_t)size : -1;
}

static int64_t read_member(void *context, void *buffer, size_t size, vfile_error *error)
{
    unpacker *self = context;
    int64_t count = read_to_size(self, buffer, size);
    if (count < 0)
        return fail(self, error);
    self->given += (uint64_t)count;
    if (self->given <= self->limit && self->size <= self->limit)
        return count;
    return cli_report(error, VFILE_ERR_LIMIT, "%s: unpacks to more than %" PRIu64 " bytes",
                      self->name, self->limit);
}

static vfile_status unpack_member(void *reader, uint64_t limit, vfile **file, vfile_error *error)
{
    unpacker *self = reader;
    self->given = 0;
    self->limit = limit;
    self->is_at_end = false;
    if (file) {
        *file = input_spool(read_member, self, self->name, error);
        return *file ? VFILE_OK : error->status;
    }
    char buffer[32 << 10];
    int64_t count;
    while ((count = read_member(self, buffer, sizeof buffer, error)) > 0)
        continue;
    return (vfile_status)count;
}

const vfile_fit_callbacks unpacker_callbacks = {.open_reader = open_reader,
                                                .next_member = next_member,
                                                .unpack_member = unpack_member,
                                                .close_reader = close_reader};

#else

const vfile_fit_callbacks unpacker_callbacks = {.open_reader = fail_without_library};

#endif
