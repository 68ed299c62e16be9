/* patchr: applies, checks and describes patches. */
#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/json.h"
#include "common/output.h"
#include "patchr/deliver.h"
#include "patchr/describe.h"
#include "patchr/folder.h"
#include "patchr/mistakes.h"
#include "platform/process/destination.h"

static bool has_other_forms(vfile *original)
{
    vfile_identity identity = input_identity(original);
    return is_packed(identity) || identity.header_size || identity.byte_order;
}

/* Whether the files as they are given should be verified before any of their result is used. */
static bool needs_early_search(const delivery *d, const fitting *fit)
{
    uint32_t checks = fitting_checks(fit);
    vfile *file = fitting_input(fit, 0)->layer;
    if (!checks)
        return is_packed(input_identity(file));
    if (!(checks & (VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT)))
        return false;
    /* A patch that sums only its result finds a wrong original late, maybe too late for a pipe. */
    if (!d->request->skips_checks)
        return !(checks & VFILE_COVERS_ORIGINAL) && delivery_is_direct(d) && has_other_forms(file);
    /* A range comes at once, unless only the checksums can tell which file it is a part of. */
    return !d->request->has_range || (!(checks & VFILE_COVERS_SIZE) && has_other_forms(file)) ||
           is_swapped(input_identity(file));
}

/* A result with the wrong checksum is reported as damage, and --no-verify may excuse that too. */
static bool may_be_wrong_original(const fitting *fit)
{
    return fit->error.status == VFILE_ERR_WRONG_ORIGINAL || fit->error.status == VFILE_ERR_CORRUPT;
}

static bool search(const request *r, fitting *fit)
{
    if (fitting_open(fit, 0))
        return true;
    bool may_force =
        r->skips_checks && may_be_wrong_original(fit) && fitting_undecided(fit) == SIZE_MAX;
    return (may_force && fitting_open(fit, VFILE_FIT_FORCE)) || mistakes_explain(r, fit);
}

static bool allow_and_deliver(delivery *d, fitting *fit)
{
    d->has_said_why = d->request->new_path && !mistakes_allow_output(d->request, fit);
    return !d->has_said_why && deliver(d, fit);
}

/* The files as they are given get the first try, so that an ordinary run makes no extra pass. */
static bool fit_and_deliver(delivery *d, fitting *fit)
{
    if (fitting_open(fit, VFILE_FIT_AS_GIVEN) && !needs_early_search(d, fit)) {
        if (allow_and_deliver(d, fit))
            return true;
        if (!may_be_wrong_original(fit) || !delivery_restart(d))
            return !d->has_said_why && fitting_explain(fit);
    }
    return search(d->request, fit) &&
           (allow_and_deliver(d, fit) || (!d->has_said_why && fitting_explain(fit)));
}

static bool patch_file(const request *r, fitting *fit)
{
    delivery d = {.request = r};
    if (!fit_and_deliver(&d, fit) || (r->lists_commands && !describe_chosen(r, fit)))
        return false;
    if (r->mode == MODE_CHECK)
        describe_checks(fit);
    /* Not even a warning may end up inside the result. */
    if (!r->new_path || !vf_destination_shares_stream(r->new_path, stderr) ||
        vf_destination_is_terminal(r->new_path)) {
        fitting_announce(fit);
        if (r->new_path)
            delivery_advise(&d, fit);
    }
    return true;
}

static bool run_on_files(const request *r)
{
    fitting fit;
    if (!mistakes_allow_paths(r))
        return false;
    bool ok = fitting_start(&fit, &r->inputs);
    if (r->mode == MODE_INFO)
        ok = ok ? describe_inputs(r, &fit) : fitting_explain(&fit);
    else
        ok = ok ? patch_file(r, &fit) : mistakes_explain(r, &fit);
    bool is_checked = ok && fitting_checks(&fit);
    fitting_close(&fit);
    ok = output_close(ok);
    if (ok && json_begin_outcome(true, "")) {
        json_status(VFILE_OK);
        json_flag("is_original_checked", is_checked);
        json_end();
    }
    return ok;
}

static bool run(const request *r)
{
    output_catch_signals();
    if (r->mode == MODE_INFO || !folder_is_meant(r))
        return run_on_files(r);
    const char *option = request_file_option(r);
    return option ? cli_fail("%s does not go with a folder update", option) : folder_apply(r);
}

bool cli_main(int argc, char **argv)
{
    request r;
    bool ok = request_parse(&r, argc, argv) && run(&r);
    request_free(&r);
    return ok;
}
