#include "patchr/folder.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/recognise.h"
#include "common/json.h"
#include "common/progress.h"
#include "common/trust.h"
#include "platform/file.h"
#include "platform/process/process.h"

#include <stdlib.h>
#include <string.h>
#include <vfile/update.h>

bool folder_is_meant(const request *r)
{
    bool is_meant = vf_os_is_folder(r->inputs.original_path);
    for (size_t i = 0; !is_meant && i < r->inputs.patch_count; i++) {
        const char *path = r->inputs.patch_paths[i];
        vfile *file = open_to_look(path);
        if (file && r->inputs.keys) { /* nothing may look at bytes that are not verified */
            vfile_close(file);
            file = trust_open(path, r->inputs.keys, NULL, NULL);
        }
        is_meant = input_identity(file).kind == VFILE_KIND_UPDATE;
        vfile_close(file);
    }
    return is_meant;
}

#if TOOLS_WITH_FS

typedef struct client {
    const request *request;
    vfile_update_outcome outcome;
    size_t failures; /* names that stop the update */
    vfile_update_event first_failure;
} client;

static vfile_status show_progress(void *context, double fraction)
{
    (void)context;
    progress_show(fraction);
    return vf_process_is_interrupted() ? VFILE_ERR_CANCELLED : VFILE_OK;
}

static vfile *open_input(void *context, const char *path, vfile_error *error)
{
    vfile_options options = ((client *)context)->request->inputs.options;
    options.flags = 0; /* mapping costs an update more than it saves */
    return input_open(path, &options, error);
}

static void show_report(void *context, const vfile_update_report *report)
{
    static const char *const words[] = {"missing", "edited", "in_the_way", "blocked", "skipped"};
    client *c = context;
    size_t problem = (size_t)report->event - VFILE_UPDATE_MISSING;
    if (problem >= CLI_COUNT(words))
        return;
    if (report->status != VFILE_OK && c->failures++ == 0)
        c->first_failure = report->event;
    if (json_is_on()) {
        json_begin("file");
        json_text("path", report->name);
        json_text("problem", words[problem]);
        json_status(report->status);
        json_text("message", report->message);
        json_end();
    } else if (c->request->mode == MODE_CHECK) {
        progress_clear();
        cli_print_line(stdout, "%s", report->message);
    } else if (report->status == VFILE_OK) {
        cli_note("warning: %s", report->message);
    }
}

/* For a folder that is half updated. With no other fault, the message has the advice already. */
static const char *advice_to_finish(const client *c, vfile_status status)
{
    if (c->first_failure == VFILE_UPDATE_IN_THE_WAY)
        return " (--force gives it up); the update stays half done until then";
    if (c->first_failure == VFILE_UPDATE_EDITED)
        return "; run the command that was interrupted (--force goes on without this file)";
    if (status == VFILE_ERR_CANCELLED)
        return "; it is half done, and the same command will finish it";
    if (status == VFILE_ERR_CORRUPT || (status == VFILE_ERR_BLOCKED && !c->failures))
        return "";
    return "; the update is half done, so put that right and run the same command again";
}

static const char *advice_for(const client *c, vfile_status status)
{
    if (c->outcome.is_unfinished)
        return advice_to_finish(c, status);
    if (status == VFILE_ERR_MISSING_UPDATE || c->request->is_forced)
        return "";
    if (c->first_failure == VFILE_UPDATE_IN_THE_WAY)
        return " (--force gives it up)";
    if (c->first_failure == VFILE_UPDATE_EDITED || c->first_failure == VFILE_UPDATE_MISSING)
        return " (--force leaves it so)";
    bool has_changed = c->outcome.change_count || c->outcome.was_interrupted;
    return (status == VFILE_ERR_IO || status == VFILE_ERR_NO_SPACE) && !has_changed
               ? "; nothing was changed"
               : "";
}

static void show_failure(const client *c, const vfile_error *error)
{
    char others[96] = "";
    if (c->failures > 1)
        (void)snprintf(others, sizeof others, "; %zu names have problems%s", c->failures,
                       c->request->mode == MODE_CHECK || c->outcome.is_unfinished
                           ? ""
                           : ", which --check lists");
    (void)cli_fail("%s%s%s%s", error->message, fitting_size_hint(error),
                   advice_for(c, error->status), others);
}

static bool is_in_place(const request *r)
{
    vf_os_info old;
    vf_os_info new;
    return vf_os_stat(r->inputs.original_path, &old, NULL) == VFILE_OK &&
           old.kind == VF_OS_FOLDER &&
           (!r->new_path ||
            (vf_os_stat(r->new_path, &new, NULL) == VFILE_OK && vf_os_is_same(&old, &new)));
}

static void show_unused_updates(const client *c)
{
    const request *r = c->request;
    for (size_t i = 0; i < r->inputs.patch_count; i++) {
        size_t step = 0;
        while (step < c->outcome.step_count && c->outcome.steps[step] != i)
            step++;
        if (step == c->outcome.step_count)
            cli_print_line(stdout, "%s: already applied to %s, or not needed",
                           r->inputs.patch_paths[i], r->inputs.original_path);
    }
}

/* Says how a success ended, in words that follow the folder's name. NULL for a plain one. */
static const char *remark_on(const client *c)
{
    const vfile_update_outcome *outcome = &c->outcome;
    bool is_check = !c->request->new_path;
    if (!outcome->to && outcome->change_count)
        return is_check ? "can be updated, but not to the newest version: files were changed, or "
                          "an update is missing"
                        : "was updated, but is not the newest version: files were changed, or an "
                          "update is missing";
    if (!outcome->to)
        return "has nothing left to update, but is not the newest version: files were changed, or "
               "an update is missing";
    if (outcome->problem_count && (is_check || !outcome->change_count))
        return outcome->change_count
                   ? "can be updated, but some names differ or were not checked"
                   : "has nothing left to update, but some names were passed over";
    if (!outcome->change_count)
        return "already up to date";
    if (!outcome->step_count && is_in_place(c->request))
        return is_check ? "is the newest version, but for executable bits or empty folders, which "
                          "updating would restore"
                        : "executable bits or empty folders were restored";
    return NULL;
}

static void show_success(const client *c, const char *remark)
{
    const request *r = c->request;
    const char *folder = r->new_path ? r->new_path : r->inputs.original_path;
    if (c->outcome.was_interrupted)
        cli_print_line(stdout, "%s: finished an update that was interrupted", folder);
    if (c->outcome.change_count && (c->outcome.step_count || !remark))
        show_unused_updates(c);
    if (remark)
        cli_print_line(stdout, "%s: %s", folder, remark);
    else if (!r->new_path)
        cli_print_line(stdout, "%s: OK, every file of the old and the new version was checked",
                       r->inputs.patch_paths[r->inputs.patch_count - 1]);
}

static void show_version(const char *key, uint64_t version)
{
    char digits[17];
    (void)snprintf(digits, sizeof digits, "%016" PRIx64, version);
    if (version)
        json_text(key, digits);
}

static void show_outcome(const client *c, vfile_status status, const vfile_error *error)
{
    const char *message = status == VFILE_OK ? remark_on(c) : error->message;
    progress_clear();
    if (status != VFILE_OK && (status != VFILE_ERR_CANCELLED || c->outcome.is_unfinished))
        show_failure(c, error);
    else if (status == VFILE_OK && !json_is_on())
        show_success(c, message);
    if (!message)
        message = c->request->new_path ? "was updated" : "can be updated";
    if (!json_begin_outcome(status == VFILE_OK, message))
        return;
    json_status(status);
    show_version("from", c->outcome.from);
    show_version("to", c->outcome.to);
    json_number("updates", c->outcome.step_count);
    json_number("changes", c->outcome.change_count);
    json_number("problems", c->outcome.problem_count);
    json_flag("was_interrupted", c->outcome.was_interrupted);
    json_flag("is_unfinished", c->outcome.is_unfinished);
    json_end();
}

bool folder_apply(const request *r)
{
    if (r->new_path && input_is_standard(r->new_path))
        return cli_fail("a folder cannot go to standard output");
    client c = {.request = r, .outcome = VFILE_UPDATE_OUTCOME_INIT};
    c.outcome.steps = calloc(r->inputs.patch_count, sizeof *c.outcome.steps);
    if (!c.outcome.steps)
        return cli_fail("out of memory");
    vfile_update_options options = {.struct_size = sizeof options,
                                    .reading = &r->inputs.options,
                                    .progress = show_progress,
                                    .report = show_report,
                                    .open = open_input,
                                    .context = &c,
                                    .keys = r->inputs.keys,
                                    .flags = r->is_forced ? VFILE_UPDATE_FORCE : 0};
    if (r->new_path)
        vf_process_defer_interruptions("interrupted; run the same command again before you play");
    progress_start();
    vfile_error error;
    vfile_status status = (r->new_path ? vfile_update_apply : vfile_update_check)(
        r->inputs.original_path, r->new_path, (const char *const *)r->inputs.patch_paths,
        r->inputs.patch_count, &options, &c.outcome, &error);
    show_outcome(&c, status, &error);
    free(c.outcome.steps);
    (void)fflush(stdout);
    if (r->new_path) /* the exit status tells of the folder, even if nobody reads the remarks */
        clearerr(stdout);
    vf_process_end_if_interrupted();
    return status == VFILE_OK;
}

#else

bool folder_apply(const request *r)
{
    return cli_fail("%s: this build cannot update folders", r->inputs.original_path);
}

#endif
