#include "common/fitting/input.h"

#include "common/cli.h"
#include "platform/process/pipe.h"
#include "platform/write/writing.h"

#include <stdlib.h>
#include <string.h>

/* Most ROMs and patches fit, and only the pages that they fill take memory. */
#define MOST_IN_MEMORY ((size_t)8 << 20)

typedef struct spool {
    unsigned char *bytes; /* NULL once `file` holds everything */
    uint64_t size;
    bool has_file;
    vf_os_file file;
} spool;

static int64_t spool_read(void *context, void *buffer, size_t size, uint64_t offset)
{
    spool *self = context;
    if (self->bytes)
        memcpy(buffer, self->bytes + offset, size);
    else if (vf_os_read(self->file, buffer, &size, offset, NULL, NULL) != VFILE_OK)
        return -1;
    return (int64_t)size;
}

static void spool_close(void *context)
{
    spool *self = context;
    if (self->has_file)
        vf_os_close(self->file);
    free(self->bytes);
    free(self);
}

static vfile_status spill(spool *self, size_t size, const char *name, vfile_error *error)
{
    vfile_error failure;
    self->has_file = self->has_file || vf_os_create_nameless(&self->file, &failure) == VFILE_OK;
    if (self->has_file && vf_os_write(self->file, self->bytes, size, NULL, &failure) == VFILE_OK)
        return VFILE_OK;
    return cli_report(error, VFILE_ERR_IO,
                      "%s: cannot be held in a temporary file (set TMPDIR): %s", name,
                      failure.message);
}

static vfile_status fill(spool *self, input_source *source, void *context, const char *name,
                         vfile_error *error)
{
    size_t used = 0;
    for (int64_t count = 1; count > 0; used += (size_t)count, self->size += (uint64_t)count) {
        if (used == MOST_IN_MEMORY) {
            VF_TRY(spill(self, used, name, error));
            used = 0;
        }
        count = source(context, self->bytes + used, MOST_IN_MEMORY - used, error);
        if (count < 0)
            return (vfile_status)count;
    }
    if (self->has_file) {
        VF_TRY(spill(self, used, name, error));
        free(self->bytes);
        self->bytes = NULL;
    } else { /* the room that is left over goes back, as an archive may have many members open */
        unsigned char *fitted = realloc(self->bytes, used + 1);
        self->bytes = fitted ? fitted : self->bytes;
    }
    return VFILE_OK;
}

vfile *input_spool(input_source *source, void *context, const char *name, vfile_error *error)
{
    spool *self = calloc(1, sizeof *self);
    if (!self || !(self->bytes = malloc(MOST_IN_MEMORY))) {
        free(self);
        (void)VF_NO_MEMORY(error);
        return NULL;
    }
    vfile_callbacks callbacks = {spool_read, spool_close, self};
    vfile *file = fill(self, source, context, name, error) == VFILE_OK
                      ? vfile_open_callbacks(&callbacks, self->size, NULL, error)
                      : NULL;
    if (!file)
        spool_close(self);
    return file;
}

bool input_is_standard(const char *path)
{
    return strcmp(path, "-") == 0;
}

const char *input_name(const char *path)
{
    return input_is_standard(path) ? "standard input" : path;
}

vfile *input_open(const char *path, const vfile_options *options, vfile_error *error)
{
    vf_pipe pipe;
    const char *name = input_name(path);
    if (vf_pipe_open(&pipe, input_is_standard(path) ? NULL : path, name, error) != VFILE_OK)
        return NULL;
    vfile *file = pipe.path ? vfile_open(pipe.path, options, error) : NULL;
    if (pipe.path == path)
        return file;
    if (!file && pipe.descriptor >= 0)
        file = input_spool(vf_pipe_read, &pipe, name, error);
    vf_pipe_close(&pipe);
    vfile *named = file ? vfile_open_named(file, name, options, error) : NULL;
    vfile_close(file);
    return named;
}

vfile_identity input_identity(vfile *file)
{
    vfile_identity identity;
    bool is_known = vfile_identify(file, &identity, NULL) == VFILE_OK;
    return is_known ? identity : (vfile_identity){.format = ""};
}
