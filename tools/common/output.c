#include "common/output.h"

#include "common/cli.h"
#include "core/bytes.h"
#include "platform/process/destination.h"
#include "platform/process/process.h"
#include "platform/process/temporary.h"
#include "platform/worker.h"

#include <string.h>

/* The system takes about as long to store bytes as a patch takes to make them, so a second thread
 * writes them from a ring. For a shorter output than this, it costs more than it saves. */
#define LONG_OUTPUT (2 * VF_MIB)
#define SLOTS 4
#define SLOT_SIZE (256 * VF_KIB) /* the ring stays in the processor's cache */

static struct {
    const char *name; /* for messages */
    vf_destination target;
    const char *temporary; /* or NULL, if the target is written as it is */
    bool must_last;
    bool is_open;
    bool has_failed;
    uint64_t written, unflushed;
    vf_worker worker;
    vfile_error worker_error;
    uint64_t queued; /* slots */
    size_t filling;  /* the bytes in the slot after the queued ones */
} output;

static char slots[SLOTS][SLOT_SIZE];

void output_catch_signals(void)
{
    vf_process_catch_signals(cli_name);
}

/* The user knows the file by the name that they gave, so only the cause is taken from `error`. */
static bool succeeds(vfile_status status, const vfile_error *error)
{
    if (status == VFILE_OK)
        return true;
    const char *colon = strrchr(error->message, ':');
    output.has_failed = true;
    return cli_fail("%s: %s", output.name, colon ? colon + 2 : error->message);
}

static bool create_temporary(void)
{
    vfile_error error;
    vf_destination *target = &output.target;
    unsigned mode = target->kind == VF_DESTINATION_FILE ? 0600 : 0666;
    return output.is_open = succeeds(
               vf_temporary_create(target->path, mode, &target->file, &output.temporary, &error),
               &error);
}

bool output_open(const char *path)
{
    vfile_error error;
    memset(&output, 0, sizeof output);
    output.name = strcmp(path, "-") == 0 ? "standard output" : path;
    if (!succeeds(vf_destination_open(&output.target, path, &error), &error))
        return false;
    if (output.target.is_standard_output)
        output.name = "standard output";
    output.is_open = output.target.kind == VF_DESTINATION_DESCRIPTOR ||
                     output.target.kind == VF_DESTINATION_DIRECT;
    output.must_last = !output.is_open;
    return output.is_open || create_temporary();
}

bool output_open_inside(vf_root *root, const char *name)
{
    vfile_error error;
    vf_destination *target = &output.target;
    const char *path;
    memset(&output, 0, sizeof output);
    output.name = name;
    if (!succeeds(vf_root_stat(root, name, &target->info, &error), &error) ||
        !succeeds(vf_root_approach(root, name, &path, &error), &error))
        return false;
    target->kind = target->info.kind == VF_OS_FILE ? VF_DESTINATION_FILE : VF_DESTINATION_NEW;
    output.must_last = target->kind == VF_DESTINATION_FILE; /* thousands of new ones would crawl */
    return vf_os_join(target->path, "", path) && create_temporary();
}

/* On one thread at a time. */
static vfile_status store(const void *data, size_t size, vfile_error *error)
{
    VF_TRY(vf_os_write(output.target.file, data, size, NULL, error));
    if (output.must_last)
        vf_os_flush_ahead(output.target.file, &output.unflushed, size);
    return VFILE_OK;
}

static bool write_now(const void *data, size_t size)
{
    vfile_error error;
    return succeeds(store(data, size, &error), &error);
}

static bool write_slot(void *context, uint64_t number)
{
    (void)context;
    return store(slots[number % SLOTS], SLOT_SIZE, &output.worker_error) == VFILE_OK;
}

static bool wait_for_slots(uint64_t count)
{
    return vf_worker_wait(&output.worker, count) || succeeds(VFILE_ERR_IO, &output.worker_error);
}

static bool write_behind(const char *data, size_t size)
{
    for (size_t count; size; data += count, size -= count) {
        count = vf_min_size(size, SLOT_SIZE - output.filling);
        memcpy(slots[output.queued % SLOTS] + output.filling, data, count);
        output.filling = (output.filling + count) % SLOT_SIZE;
        if (output.filling)
            continue;
        vf_worker_allow(&output.worker, ++output.queued);
        if (output.queued >= SLOTS && !wait_for_slots(output.queued + 1 - SLOTS))
            return false;
    }
    return true;
}

/* On two processors, one more thread only gets in the way of those that make the bytes. */
static bool has_spare_processor(void)
{
    unsigned processors = vf_processor_count();
    return processors > 2 || (processors == 2 && !vf_process_has_busy_threads());
}

vfile_status output_write(void *context, const void *data, size_t size)
{
    (void)context;
    if (output.temporary && output.written < LONG_OUTPUT &&
        (output.written += size) >= LONG_OUTPUT && has_spare_processor())
        (void)vf_worker_start(&output.worker, write_slot, NULL);
    return (output.worker.is_running ? write_behind(data, size) : write_now(data, size))
               ? VFILE_OK
               : VFILE_ERR_IO;
}

bool output_copy(vfile *file, vfile_error *error)
{
    if (file && vfile_extract(file, &(vfile_sink){output_write, NULL}, error) == VFILE_OK)
        return true;
    return !output.has_failed && cli_fail("%s", error->message);
}

bool output_has_failed(void)
{
    return output.has_failed;
}

bool output_close(bool keep)
{
    vfile_error error;
    const vf_destination *target = &output.target;
    keep = keep && !output.has_failed;
    if (!output.is_open)
        return keep;
    if (keep && output.worker.is_running)
        keep = wait_for_slots(output.queued) &&
               write_now(slots[output.queued % SLOTS], output.filling);
    vf_worker_stop(&output.worker);

    /* A power cut after the rename must leave the old file or the whole new one. */
    bool replaces = keep && target->kind == VF_DESTINATION_FILE;
    if (replaces)
        vf_os_inherit(target->file, target->path, &target->info, cli_allocator());
    vfile_status status = vf_os_finish(target->file, keep && output.must_last, NULL, &error);
    keep = keep && succeeds(status, &error);
    if (keep && output.temporary)
        keep = succeeds(vf_os_rename(output.temporary, target->path, &error), &error);
    if (!keep)
        vf_temporary_remove();
    vf_temporary_forget();
    output.is_open = false;
    return keep;
}
