#include "common/fitting/container.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/member_names.h"
#include "common/fitting/spool.h"
#include "common/fitting/stored_rar.h"
#include "common/fitting/unpacker.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#if TOOLS_WITH_FS
#include <vfile/fs.h>
#endif

#define MOST_MEMBERS ((size_t)1 << 20)
#define MOST_NAME_BYTES ((size_t)32 << 20)
/* An unpacked member may be this many times its archive's size, plus the size limit. */
#define MOST_EXPANSION 64U

typedef enum packing {
    NOT_PACKED,
    ZIP_OR_LAB,
    GZIP,
    TAR,
    OTHER_ARCHIVE,
    OTHER_STREAM
} packing;

struct container {
    vfile *file;
    const char *name;
    vfile_options options;
    container_member *members;
    size_t count;
    size_t name_bytes;
    struct vfile_fs *fs; /* of a ZIP or LAB */
    vfile *stream;       /* what a compressed file holds: member 0, and the archive of the others */
    unpacker *unpacker;
    size_t next; /* the member that the unpacker comes to next */
};

static packing packing_of(vfile *file)
{
    static const struct {
        packing packing;
        unsigned offset;
        const char *signature;
    } kinds[] = {
        {ZIP_OR_LAB, 0, "PK\3\4"},
        {ZIP_OR_LAB, 0, "PK\5\6"},
        {ZIP_OR_LAB, 0, "PK\7\10"},
        {ZIP_OR_LAB, 0, "LABN"},
        {GZIP, 0, "\x1F\x8B\x08"},
        {TAR, 257, "ustar"},
        {OTHER_ARCHIVE, 0, "7z\xBC\xAF\x27\x1C"},
        {OTHER_ARCHIVE, 0, "Rar!\x1A\x07"},
        {OTHER_ARCHIVE, 0, "MSCF"},
        {OTHER_STREAM, 0, "\3757zXZ"},
        {OTHER_STREAM, 4, "1AY&SY"},
        {OTHER_STREAM, 0, "\x28\xB5\x2F\xFD"},
        {OTHER_STREAM, 0, "\x04\x22\x4D\x18"},
        {OTHER_STREAM, 0, "LZIP\1"},
    };
    for (size_t i = 0; i < CLI_COUNT(kinds); i++)
        if (input_has(file, kinds[i].offset, kinds[i].signature, strlen(kinds[i].signature)))
            return kinds[i].packing;
    return NOT_PACKED;
}

bool container_is_likely(vfile *file)
{
    return packing_of(file) != NOT_PACKED;
}

/* ---- Unpacking ---- */

/* An unpacker that may give only so many bytes. */
typedef struct rationed {
    unpacker *unpacker;
    const char *name;
    uint64_t limit;
    uint64_t given;
} rationed;

static rationed ration(unpacker *source, vfile *archive, const char *name,
                       const vfile_options *options)
{
    uint64_t limit = options->size_limit + MOST_EXPANSION * vfile_size(archive);
    return (rationed){source, name, limit < options->size_limit ? UINT64_MAX : limit, 0};
}

static int64_t read_rationed(void *context, void *buffer, size_t size, vfile_error *error)
{
    rationed *source = context;
    int64_t count = unpacker_read(source->unpacker, buffer, size, error);
    source->given += count > 0 ? (uint64_t)count : 0;
    if (source->given <= source->limit)
        return count;
    return cli_report(error, VFILE_ERR_LIMIT,
                      "%s: unpacks to more than %" PRIu64 " bytes; raise --size-limit to allow it",
                      source->name, source->limit);
}

/* Reads the rest of an entry, and tells whether all went well. */
static bool drain(rationed *source, vfile_error *error)
{
    char buffer[32 << 10];
    int64_t count;
    while ((count = read_rationed(source, buffer, sizeof buffer, error)) > 0)
        continue;
    return count == 0;
}

static vfile *spool_entry(const container *self, unpacker *source, const char *name,
                          vfile_error *error)
{
    rationed limited = ration(source, self->file, name, &self->options);
    return spool_open(read_rationed, &limited, name, &self->options, error);
}

static vfile *unpack_stream(const container *self, vfile_error *error)
{
    unpacker_entry entry;
    unpacker *source = unpacker_open(self->file, self->name, true, error);
    vfile *stream = source && unpacker_next(source, &entry, error) == VFILE_OK
                        ? spool_entry(self, source, self->name, error)
                        : NULL;
    unpacker_close(source);
    return stream;
}

static vfile_status rewind_unpacker(container *self, vfile_error *error)
{
    unpacker_close(self->unpacker);
    self->unpacker =
        unpacker_open(self->stream ? self->stream : self->file, self->name, false, error);
    self->next = self->stream ? 1 : 0;
    return self->unpacker ? VFILE_OK : error->status;
}

/* A ZIP is listed by the library in an order of its own, so there the name must serve. */
static vfile *unpack_member(container *self, size_t index, const char *name, vfile_error *error)
{
    if ((self->fs || !self->unpacker || index < self->next) &&
        rewind_unpacker(self, error) != VFILE_OK)
        return NULL;
    unpacker_entry entry;
    while (unpacker_next(self->unpacker, &entry, error) == VFILE_OK) {
        if (!entry.name) {
            cli_report(error, VFILE_ERR_CORRUPT, "%s: cannot be found again", name);
            break;
        }
        if (self->fs ? strcmp(entry.name, self->members[index].name) == 0 : self->next++ == index)
            return spool_entry(self, self->unpacker, name, error);
        /* libarchive 3.6 may lose its place when it skips within a solid block. */
        rationed passed = ration(self->unpacker, self->file, self->name, &self->options);
        if (input_has(self->file, 0, "7z", 2) && !drain(&passed, error))
            break;
    }
    self->next = SIZE_MAX;
    return NULL;
}

bool container_survives(vfile *original, vfile *result, const vfile_options *options)
{
    packing kind = packing_of(original);
    /* libarchive would overlook what is written past the end. */
    if ((kind != OTHER_ARCHIVE && kind != OTHER_STREAM) || packing_of(result) != kind ||
        input_starts_alike(original, result, vfile_size(original)))
        return false;
    vfile_error error = {VFILE_OK, ""};
    unpacker_entry entry;
    if (stored_rar_check(result, "", &error) != VFILE_OK)
        return false;
    rationed source =
        ration(unpacker_open(result, "", kind == OTHER_STREAM, &error), result, "", options);
    while (source.unpacker && unpacker_next(source.unpacker, &entry, &error) == VFILE_OK &&
           entry.name && drain(&source, &error))
        continue;
    unpacker_close(source.unpacker);
    return error.status == VFILE_OK && source.given > 0;
}

/* ---- Listing ---- */

static vfile_status add_member(container *self, const char *name, size_t length, uint64_t size,
                               vfile_error *error)
{
    self->name_bytes += length;
    if (self->count == MOST_MEMBERS || self->name_bytes > MOST_NAME_BYTES)
        return cli_report(error, VFILE_ERR_LIMIT, "%s: has too many members", self->name);
    if ((self->count & (self->count - 1)) == 0) { /* full at each power of two */
        size_t capacity = self->count ? 2 * self->count : 1;
        container_member *members = realloc(self->members, capacity * sizeof *members);
        if (!members)
            return cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
        self->members = members;
    }
    char *copy = calloc(1, length + 1);
    if (!copy)
        return cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
    self->members[self->count++] = (container_member){memcpy(copy, name, length), size};
    return VFILE_OK;
}

static vfile_status list_by_unpacker(container *self, vfile_error *error)
{
    unpacker_entry entry;
    vfile_status status = rewind_unpacker(self, error);
    while (status == VFILE_OK &&
           (status = unpacker_next(self->unpacker, &entry, error)) == VFILE_OK && entry.name)
        status = add_member(self, entry.name, strlen(entry.name), entry.size, error);
    self->next = SIZE_MAX;
    return status;
}

/* The file inside game.sfc.gz is called game.sfc, and the one inside game.tgz is game.tar. */
static vfile_status list_stream(container *self, vfile *stream, vfile_error *error)
{
    self->stream = stream;
    if (!stream)
        return error->status;
    const char *outer = member_base_name(self->name);
    const char *dot = strrchr(outer, '.');
    bool is_tar = packing_of(stream) == TAR;
    char name[1024];
    (void)snprintf(name, sizeof name, "%.*s%s", dot && dot > outer ? (int)(dot - outer) : 1000,
                   outer, is_tar && !strstr(outer, ".tar.") ? ".tar" : "");
    vfile_status status = add_member(self, name, strlen(name), vfile_size(stream), error);
    return status == VFILE_OK && is_tar ? list_by_unpacker(self, error) : status;
}

#if TOOLS_WITH_FS
typedef struct listing {
    container *container;
    vfile_error error;
} listing;

static vfile_status visit(void *context, const char *name, vfile_fs_kind kind)
{
    listing *list = context;
    vfile_fs_info info;
    if (kind != VFILE_FS_FILE)
        return VFILE_OK;
    vfile_status status =
        vfile_fs_stat(list->container->fs, name, VFILE_FS_UNPATCHED, &info, &list->error);
    return status == VFILE_OK
               ? add_member(list->container, name, strlen(name), info.size, &list->error)
               : status;
}

static vfile_status list_by_library(container *self, vfile_error *error)
{
    listing list = {self, {VFILE_OK, ""}};
    self->fs = vfile_fs_create(&self->options, error);
    vfile_status status =
        self->fs ? vfile_fs_add_archive(self->fs, self->file, error) : error->status;
    if (status == VFILE_OK)
        status =
            vfile_fs_list(self->fs, "", VFILE_FS_RECURSIVE | VFILE_FS_LINKS | VFILE_FS_UNPATCHED,
                          visit, &list, error);
    if (list.error.status != VFILE_OK)
        *error = list.error;
    return status;
}
#else
static vfile_status list_by_library(container *self, vfile_error *error)
{
    return container_is_likely(self->file) ? list_by_unpacker(self, error)
                                           : VFILE_ERR_UNKNOWN_FORMAT;
}
#endif

static vfile_status list_members(container *self, packing kind, vfile_error *error)
{
    switch (kind) {
    case GZIP:
        return list_stream(self, vfile_open_gzip(self->file, &self->options, error), error);
    case OTHER_STREAM:
        return list_stream(self, unpack_stream(self, error), error);
    case TAR:
    case OTHER_ARCHIVE:
        return list_by_unpacker(self, error);
    default: /* a self-extracting ZIP has no signature in front */
        return list_by_library(self, error);
    }
}

vfile_status container_open(container **opened, vfile *file, const char *name,
                            const vfile_options *options, vfile_error *error)
{
    *opened = NULL;
    container *self = malloc(sizeof *self);
    if (!self)
        return cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
    *self = (container){.file = file, .name = name, .options = *options};
    packing kind = packing_of(file);
    vfile_error failure;
    if (stored_rar_check(file, name, &failure) == VFILE_OK &&
        list_members(self, kind, &failure) == VFILE_OK) {
        *opened = self;
        return VFILE_OK;
    }
    container_close(self);
    if (kind == NOT_PACKED)
        return VFILE_OK;
    *error = failure;
    return error->status;
}

void container_close(container *self)
{
    if (!self)
        return;
    unpacker_close(self->unpacker);
    vfile_close(self->stream);
#if TOOLS_WITH_FS
    vfile_fs_close(self->fs);
#endif
    for (size_t i = 0; i < self->count; i++)
        free(self->members[i].name);
    free(self->members);
    free(self);
}

size_t container_count(const container *self)
{
    return self ? self->count : 0;
}

const container_member *container_at(const container *self, size_t index)
{
    return &self->members[index];
}

vfile *container_open_member(container *self, size_t index, vfile_error *error)
{
    if (self->stream && index == 0)
        return vfile_open_named(self->stream, self->name, &self->options, error);
    char name[2048];
    (void)snprintf(name, sizeof name, "%s:%s", self->name, self->members[index].name);
#if TOOLS_WITH_FS
    if (self->fs) {
        vfile_error failure;
        vfile *member = vfile_fs_open_unpatched(self->fs, self->members[index].name, &failure);
        if (member)
            return name_and_close(member, name, &self->options, error);
        /* libarchive knows more of ZIP's methods. */
        if (failure.status == VFILE_ERR_UNSUPPORTED)
            member = unpack_member(self, index, name, error);
        if (!member)
            cli_report(error, failure.status, "%s:%s", self->name, failure.message);
        return member;
    }
#endif
    return unpack_member(self, index, name, error);
}
