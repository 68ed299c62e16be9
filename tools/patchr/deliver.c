#include "patchr/deliver.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/recognise.h"
#include "common/output.h"
#include "common/progress.h"
#include "core/bytes.h"
#include "patchr/mistakes.h"
#include "platform/process/destination.h"
#include "platform/process/process.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#if TOOLS_WITH_DIFF
#include <vfile/diff.h>
#endif

#define DECOMPRESSED_ROM_SIZE ((uint64_t)64 << 20)

static bool is_text(const unsigned char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (bytes[i] < ' ' && (bytes[i] < '\t' || bytes[i] > '\r'))
            return false;
    return true;
}

static vfile_status write_bytes(void *context, const void *data, size_t size)
{
    delivery *d = context;
    if (d->is_to_terminal && !is_text(data, size)) {
        d->has_said_why = !mistakes_refuse_terminal(d->request);
        return VFILE_ERR_IO;
    }
    d->has_written = true;
    vfile_status status = output_write(NULL, data, size);
    d->has_said_why = status != VFILE_OK;
    return status;
}

static vfile_status write_range(void *context, const void *data, size_t size)
{
    delivery *d = context;
    uint64_t offset = d->position;
    d->position += size;
    progress_show((double)d->position / (double)d->total);
    uint64_t start = vf_max(offset, d->start);
    uint64_t end = vf_min(d->position, d->end);
    return start < end
               ? write_bytes(d, (const char *)data + (start - offset), (size_t)(end - start))
               : VFILE_OK;
}

/* Plain reads make none of the checks that need a whole file. */
static vfile_status read_range(delivery *d, vfile *file, vfile_error *error)
{
    static char buffer[128 << 10];
    vfile_status status = VFILE_OK;
    d->total = d->end;
    for (d->position = d->start; status == VFILE_OK && d->position < d->end;) {
        size_t size = vf_min_size(d->end - d->position, sizeof buffer);
        if (vfile_read_at(file, buffer, size, d->position) < 0)
            return vf_forward(error, vfile_last_error(file));
        status = write_range(d, buffer, size);
    }
    return status;
}

#if TOOLS_WITH_DIFF
static vfile_status compress(delivery *d, fitting *fit)
{
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.progress = progress_report;
    return vfile_compress_n64_rom(fitting_input(fit, 0)->layer, fit->result,
                                  &(vfile_sink){write_bytes, d}, &options, &fit->error);
}
#else
static vfile_status compress(delivery *d, fitting *fit)
{
    (void)d;
    return cli_report(&fit->error, VFILE_ERR_UNSUPPORTED, "--compress is not in this build");
}
#endif

static bool prepare_output(delivery *d)
{
    const request *r = d->request;
    if (r->range_start > d->total)
        return cli_fail("--range starts at %" PRIu64 ", but the result has %" PRIu64 " bytes",
                        r->range_start, d->total);
    d->start = r->range_start;
    d->end = r->has_range && r->range_length < d->total - d->start ? d->start + r->range_length
                                                                   : d->total;
    d->is_to_terminal = !r->is_forced && vf_destination_is_terminal(r->new_path);
    d->is_open = d->is_open || output_open(r->new_path);
    return d->is_open;
}

bool deliver(delivery *d, fitting *fit)
{
    const request *r = d->request;
    vfile *file = fit->result;
    vfile_sink sink = {write_range, d};
    d->position = 0;
    d->total = vfile_size(file);
    d->has_said_why = r->mode == MODE_APPLY && !prepare_output(d);
    if (d->has_said_why)
        return false;
    if (!d->is_to_terminal) /* a bar would land in the middle of the text */
        progress_start();
    vfile_status status = r->mode == MODE_CHECK ? vfile_verify_into(file, &sink, &fit->error)
                          : r->compresses       ? compress(d, fit)
                          : r->skips_checks && r->has_range
                              ? read_range(d, file, &fit->error)
                              : vfile_extract(file, &sink, &fit->error);
    progress_clear();
    return status == VFILE_OK;
}

bool delivery_is_direct(const delivery *d)
{
    const char *path = d->request->new_path;
    struct stat info;
    if (!path)
        return false;
    /* A name for a descriptor is the one kind of regular file that is written as it is. */
    return strcmp(path, "-") == 0 ||
           (stat(path, &info) == 0 &&
            (!S_ISREG(info.st_mode) || vf_destination_overwrites(path, path)));
}

bool delivery_restart(delivery *d)
{
    if (d->has_said_why || (d->has_written && delivery_is_direct(d)))
        return false;
    if (d->has_written) {
        (void)output_close(false);
        d->is_open = d->has_written = false;
    }
    return true;
}

void delivery_advise(const delivery *d, const fitting *fit)
{
    const request *r = d->request;
    if (!TOOLS_WITH_DIFF || r->compresses || r->has_range || d->total < DECOMPRESSED_ROM_SIZE ||
        !vf_process_is_watched())
        return;
    bool has_zpf = false;
    for (size_t i = 1; i < fit->input_count; i++) {
        const char *format = patch_format(fitting_input(fit, i)->chosen);
        has_zpf |= format && strcmp(format, "ZPF") == 0;
    }
    if (has_zpf && strcmp(input_identity(fit->result).format, "N64") == 0)
        cli_note("this is the decompressed ROM, which crashes in emulators; add --compress for one "
                 "that plays");
}
