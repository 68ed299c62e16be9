#include "common/fitting/stacking.h"

#include "common/fitting/input.h"

#include <stdlib.h>

/* A VCDIFF builds whole windows, and would do so again and again for a patch that copies from all
 * over its result. */
#define WINDOW_CACHE_BYTES ((size_t)256 << 20)

bool stacking_create(stacking *self, candidates *inputs, size_t count, header_choice header)
{
    *self = (stacking){.inputs = inputs,
                       .members = calloc(count, sizeof *self->members),
                       .header = header,
                       .layers = (vfile **)calloc(count, sizeof(vfile *))};
    if (!self->members || !self->layers)
        return false;
    self->count = count;
    for (size_t i = 0; i < count; i++)
        self->members[i] = inputs[i].pinned;
    return true;
}

static void close_layers(stacking *self)
{
    vfile_close(self->reformed);
    self->reformed = NULL;
    for (size_t i = 0; i < self->count; i++) {
        if (i > 0)
            vfile_close(self->layers[i]);
        self->layers[i] = NULL;
    }
}

void stacking_destroy(stacking *self)
{
    close_layers(self);
    free((void *)self->layers);
    free(self->members);
}

static vfile *open_original(stacking *self, const vfile_options *options, vfile_error *error)
{
    vfile *dump = candidates_get(&self->inputs[0], self->members[0], error);
    const char *name = candidates_name(&self->inputs[0], self->members[0]);
    if (!dump)
        return NULL;
    if (self->header == HEADER_ADD)
        self->form = (rom_form){.added = rom_usual_header(name)};
    if (self->header == HEADER_SKIP) {
        unsigned size = rom_likely_header(dump);
        self->form = (rom_form){.skipped = size ? size : rom_usual_header(name)};
    }
    if (rom_form_is_plain(self->form))
        return dump;
    self->reformed = rom_form_open(dump, self->form, name, options, error);
    return self->reformed;
}

static vfile *open_layer(vfile *beneath, vfile *patch, bool is_top, vfile_options options,
                         vfile_error *error)
{
    bool may_be_vcdiff = input_has(patch, 0, "\xD6\xC3\xC4", 3) || input_has(patch, 0, "PK", 2);
    if (may_be_vcdiff && !is_top)
        options.cache_bytes = WINDOW_CACHE_BYTES;
    return vfile_open_patched(beneath, patch, &options, error);
}

vfile_status stacking_open(stacking *self, const vfile_options *options, vfile_error *error)
{
    close_layers(self);
    self->layers[0] = open_original(self, options, error);
    for (size_t i = 1; i < self->count && self->layers[i - 1]; i++) {
        vfile *patch = candidates_get(&self->inputs[i], self->members[i], error);
        if (patch)
            self->layers[i] =
                open_layer(self->layers[i - 1], patch, i + 1 == self->count, *options, error);
    }
    return stacking_result(self) ? VFILE_OK : error->status;
}

vfile *stacking_result(const stacking *self)
{
    return self->count ? self->layers[self->count - 1] : NULL;
}

uint32_t stacking_coverage(const stacking *self)
{
    uint32_t coverage = 0;
    for (size_t i = 1; i < self->count; i++)
        coverage |= vfile_coverage(self->layers[i]);
    return coverage;
}

proof proof_of(uint32_t coverage)
{
    return coverage & (VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT) ? PROOF_CHECKSUM
           : coverage & VFILE_COVERS_SAMPLE                         ? PROOF_SAMPLE
           : coverage & VFILE_COVERS_SIZE                           ? PROOF_SIZE
                                                                    : PROOF_NONE;
}

const char *stacking_warning(const stacking *self, size_t layer)
{
    const char *warning = vfile_warning(self->layers[layer]);
    return warning == vfile_warning(self->layers[layer - 1]) ? NULL : warning;
}

bool stacking_is_misfit(const stacking *self, vfile_status status)
{
    /* A patch that sums only its result cannot be sure which of the two is at fault. */
    for (size_t i = 1; i < self->count && status == VFILE_ERR_CORRUPT; i++)
        if ((vfile_coverage(self->layers[i]) & (VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT)) ==
            VFILE_COVERS_RESULT)
            return true;
    return status == VFILE_ERR_WRONG_ORIGINAL;
}
