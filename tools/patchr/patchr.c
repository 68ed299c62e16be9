/* patchr: applies, checks and describes patches. */
#include "common/cli.h"
#include "common/fitting/fitting_report.h"
#include "common/output.h"
#include "patchr/deliver.h"
#include "patchr/describe.h"
#include "patchr/folder.h"
#include "patchr/slips.h"

/* Whether the files as they are given should be verified before any of their result is used. */
static bool needs_early_search(const delivery *d, const fitting *fit)
{
    const request *r = d->request;
    vfile *original = fit->chosen.layers[0];
    uint32_t coverage = stacking_coverage(&fit->chosen);
    if (proof_of(coverage) == PROOF_NONE && container_is_likely(original))
        return true;
    bool has_other_forms =
        container_is_likely(original) || rom_likely_header(original) || rom_n64_swap(original) >= 0;
    /* A part comes at once, unless only the checksums can tell which file it is a part of. */
    bool is_in_doubt =
        (has_other_forms && !(coverage & VFILE_COVERS_SIZE)) || rom_n64_swap(original) > 0;
    if (r->skips_checks)
        return (!r->has_range || is_in_doubt) && proof_of(coverage) == PROOF_CHECKSUM;
    /* A patch that sums only its result finds a wrong original late, maybe too late for a pipe. */
    bool finds_out_late = coverage & VFILE_COVERS_RESULT && !(coverage & VFILE_COVERS_ORIGINAL);
    return has_other_forms && finds_out_late && delivery_is_direct(d);
}

static bool search(const request *r, fitting *fit, bool has_failed)
{
    return fitting_search(fit, has_failed) || (r->skips_checks && fitting_force(fit)) ||
           slips_explain(r, fit);
}

static bool allow_and_deliver(delivery *d, fitting *fit)
{
    d->has_said_why = d->request->new_path && !slips_allow_output(d->request, fit);
    return !d->has_said_why && deliver(d, fit);
}

/* The files as they are given get the first try, so that an ordinary run makes no extra pass. */
static bool fit_and_deliver(delivery *d, fitting *fit)
{
    const request *r = d->request;
    bool has_failed = !fitting_open(fit);
    if (!has_failed && !needs_early_search(d, fit)) {
        if (allow_and_deliver(d, fit))
            return true;
        if (!stacking_is_misfit(&fit->chosen, fit->error.status) || !delivery_restart(d))
            return !d->has_said_why && fitting_explain(fit);
        has_failed = true;
    }
    return search(r, fit, has_failed) &&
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
    if (!r->new_path || !output_shares_stream(r->new_path, stderr) ||
        output_is_terminal(r->new_path)) {
        fitting_announce(fit);
        if (r->new_path)
            delivery_advise(&d, fit);
    }
    return true;
}

static bool run_on_files(const request *r)
{
    fitting fit;
    if (!slips_allow_paths(r))
        return false;
    bool ok = fitting_start(&fit, &r->inputs);
    if (r->mode == MODE_INFO)
        ok = ok ? describe_inputs(r, &fit) : fitting_explain(&fit);
    else
        ok = ok ? patch_file(r, &fit) : slips_explain(r, &fit);
    fitting_close(&fit);
    return output_close(ok);
}

static bool run(const request *r)
{
    output_catch_signals();
    folder_request folder = {r->inputs.original_path,    r->new_path,  r->inputs.patch_paths,
                             (int)r->inputs.patch_count, r->is_forced, r->inputs.options};
    if (r->mode == MODE_INFO || !folder_is_meant(&folder))
        return run_on_files(r);
    const char *option = request_file_option(r);
    return option ? cli_fail("%s does not go with a folder update", option) : folder_apply(&folder);
}

bool cli_main(int argc, char **argv)
{
    request r;
    bool ok = request_parse(&r, argc, argv) && run(&r);
    request_free(&r);
    return ok;
}
