#include "common/fitting/spool.h"

#include "common/cli.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FIRST_CAPACITY ((size_t)64 << 10)
#define MOST_IN_MEMORY ((size_t)8 << 20)

typedef struct spool {
    unsigned char *bytes;
    FILE *file; /* if set, it holds everything and `bytes` is NULL */
} spool;

static FILE *create_nameless_file(void)
{
#ifdef _WIN32
    wchar_t *path = _wtempnam(NULL, L"vfile");
    int flags = O_RDWR | O_CREAT | O_EXCL | O_BINARY | O_TEMPORARY;
    int descriptor = path ? _wopen(path, flags, S_IREAD | S_IWRITE) : -1;
    free(path);
#else
    char path[4096];
    const char *folder = getenv("TMPDIR");
    (void)snprintf(path, sizeof path, "%s/vfile-XXXXXX", folder && *folder ? folder : "/tmp");
    sigset_t all;
    sigset_t before;
    (void)sigfillset(&all); /* no signal may come while the file has its name */
    (void)sigprocmask(SIG_BLOCK, &all, &before);
    int descriptor = mkstemp(path);
    if (descriptor >= 0)
        (void)unlink(path);
    (void)sigprocmask(SIG_SETMASK, &before, NULL);
#endif
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w+b");
    if (descriptor >= 0 && !file)
        (void)close(descriptor);
    return file;
}

static int64_t spool_read(void *context, void *buffer, size_t size, uint64_t offset)
{
    spool *self = context;
    if (!self->file) {
        memcpy(buffer, self->bytes + offset, size);
        return (int64_t)size;
    }
#ifdef _WIN32
    return _fseeki64(self->file, (int64_t)offset, SEEK_SET) == 0
               ? (int64_t)fread(buffer, 1, size, self->file)
               : -1;
#else
    return pread(fileno(self->file), buffer, size, (off_t)offset);
#endif
}

static void spool_close(void *context)
{
    spool *self = context;
    if (self->file)
        (void)fclose(self->file);
    free(self->bytes);
    free(self);
}

static bool spill(spool *self, size_t size)
{
    if (!self->file)
        self->file = create_nameless_file();
    return self->file && fwrite(self->bytes, 1, size, self->file) == size &&
           fflush(self->file) == 0;
}

static bool grow(spool *self, size_t *capacity)
{
    *capacity = *capacity ? 2 * *capacity : FIRST_CAPACITY;
    unsigned char *bytes = realloc(self->bytes, *capacity);
    if (bytes)
        self->bytes = bytes;
    return bytes != NULL;
}

static bool fail_to_hold(const char *name, vfile_error *error)
{
    cli_report(error, VFILE_ERR_IO, "%s: cannot be held in a temporary file (set TMPDIR): %s", name,
               strerror(errno));
    return false;
}

static bool fill(spool *self, spool_source *source, void *context, const char *name, uint64_t *size,
                 vfile_error *error)
{
    size_t capacity = 0;
    size_t used = 0;
    for (int64_t count = 1; count > 0; used += (size_t)count, *size += (uint64_t)count) {
        if (used == MOST_IN_MEMORY) {
            if (!spill(self, used))
                return fail_to_hold(name, error);
            used = 0;
        } else if (used == capacity && !grow(self, &capacity)) {
            cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
            return false;
        }
        count = source(context, self->bytes + used, capacity - used, error);
        if (count < 0)
            return false;
    }
    if (!self->file)
        return true;
    if (!spill(self, used))
        return fail_to_hold(name, error);
    free(self->bytes);
    self->bytes = NULL;
    return true;
}

vfile *spool_open(spool_source *source, void *context, const char *name,
                  const vfile_options *options, vfile_error *error)
{
    spool *self = calloc(1, sizeof *self);
    if (!self) {
        cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
        return NULL;
    }
    uint64_t size = 0;
    vfile_callbacks callbacks = {spool_read, spool_close, self};
    vfile *file = fill(self, source, context, name, &size, error)
                      ? vfile_open_callbacks(&callbacks, size, options, error)
                      : NULL;
    if (!file)
        spool_close(self);
    return name_and_close(file, name, options, error);
}

vfile *name_and_close(vfile *file, const char *name, const vfile_options *options,
                      vfile_error *error)
{
    vfile *named = file ? vfile_open_named(file, name, options, error) : NULL;
    vfile_close(file);
    return named;
}
