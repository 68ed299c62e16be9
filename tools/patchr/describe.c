#include "patchr/describe.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "platform/process/destination.h"

#include <inttypes.h>
#include <string.h>

#define LIST_SIZE 160 /* holds all the items of sort_checks() */

static vfile_status write_to_stream(void *stream, const void *data, size_t size)
{
    return fwrite(data, 1, size, stream) == size ? VFILE_OK : VFILE_ERR_IO;
}

/* `member` is the name of `patch` inside the input, or NULL. */
static bool describe(const request *r, fitting *fit, size_t input, const char *member, vfile *patch,
                     bool has_heading, FILE *stream)
{
    if (has_heading)
        cli_print_line(stream, "==> %s%s%s <==", fitting_name(fit, input), member ? ":" : "",
                       member ? member : "");
    vfile_detail detail = r->lists_commands ? VFILE_DETAIL_COMMANDS : VFILE_DETAIL_SUMMARY;
    vfile_sink sink = {write_to_stream, stream};
    if (!patch || vfile_describe(patch, detail, &sink, &r->inputs.options, &fit->error) != VFILE_OK)
        return ferror(stream) ? cli_fail_errno("standard output") : fitting_explain(fit);
    size_t memory;
    if (!r->lists_commands && vfile_memory_needed(patch, &memory, NULL) == VFILE_OK)
        (void)fprintf(stream, "LEAST READER MEMORY %zu\n", memory);
    return fflush(stream) == 0 || cli_fail_errno("standard output");
}

static bool describe_input(const request *r, fitting *fit, size_t number)
{
    const vfile_fit_input *input = fitting_input(fit, number);
    bool has_heading = r->inputs.patch_count > 1;
    /* The library describes a ZIP by itself. */
    if (strcmp(input_identity(input->file).format, "ZIP") != 0 &&
        vfile_fit_list(fit->fit, number, &fit->error) != VFILE_OK)
        return fitting_explain(fit);
    if (!input->is_settled && input->likely_count == 0)
        return describe(r, fit, number, NULL, input->file, has_heading, stdout);
    has_heading |= !input->is_settled && input->likely_count > 1;
    bool ok = true;
    for (size_t i = 0; ok && i < input->member_count; i++) {
        if (input->is_settled ? input->members[i] != input->member : i >= input->likely_count)
            continue;
        vfile *patch = vfile_fit_open_member(fit->fit, number, i, &fit->error);
        ok = describe(r, fit, number, input->members[i], patch, has_heading, stdout);
        vfile_close(patch);
    }
    return ok;
}

bool describe_inputs(const request *r, fitting *fit)
{
    for (size_t i = 1; i < fit->input_count; i++)
        if (!describe_input(r, fit, i))
            return false;
    return true;
}

bool describe_chosen(const request *r, fitting *fit)
{
    FILE *stream =
        r->new_path && vf_destination_shares_stream(r->new_path, stdout) ? stderr : stdout;
    for (size_t i = 1; i < fit->input_count; i++) {
        const vfile_fit_input *input = fitting_input(fit, i);
        if (!describe(r, fit, i, input->member, input->chosen, fit->input_count > 2, stream))
            return false;
    }
    return true;
}

static void add_to_list(char list[LIST_SIZE], const char *item)
{
    size_t used = strlen(list);
    (void)snprintf(list + used, LIST_SIZE - used, "%s%s", used ? ", " : "", item);
}

static void sort_checks(uint32_t coverage, char checked[LIST_SIZE], char unchecked[LIST_SIZE])
{
    add_to_list(checked, coverage & VFILE_COVERS_PATCH ? "the patch's checksums"
                                                       : "that the patch is well formed");
    if (coverage & VFILE_COVERS_ORIGINAL) {
        add_to_list(checked, "the whole original");
    } else if (coverage & VFILE_COVERS_RESULT) {
        add_to_list(unchecked, "any part of the original that the patch does not use");
    } else {
        if (coverage & VFILE_COVERS_SIZE)
            add_to_list(checked, "the original's size");
        if (coverage & VFILE_COVERS_SAMPLE)
            add_to_list(checked, "a sample of the original");
        add_to_list(unchecked, coverage & VFILE_COVERS_SAMPLE ? "the rest of the original"
                               : coverage & VFILE_COVERS_SIZE
                                   ? "the original's bytes"
                                   : "whether this is the right original");
    }
    add_to_list(coverage & VFILE_COVERS_RESULT ? checked : unchecked, "the result");
    if (!(coverage & (VFILE_COVERS_PATCH | VFILE_COVERS_RESULT)))
        add_to_list(unchecked, "damage to the patch's data");
}

void describe_checks(const fitting *fit)
{
    for (size_t i = 1; i < fit->input_count; i++) {
        vfile *layer = fitting_input(fit, i)->layer;
        uint32_t coverage = vfile_coverage(layer);
        char checked[LIST_SIZE] = "";
        char unchecked[LIST_SIZE] = "";
        sort_checks(coverage, checked, unchecked);
        cli_print_line(stdout, "%s: %s the result has %" PRIu64 " bytes", fitting_name(fit, i),
                       coverage ? "OK," : "applies, but carries no checks;", vfile_size(layer));
        cli_print_line(stdout, "  checked: %s", checked);
        if (*unchecked)
            cli_print_line(stdout, "  not checked: %s", unchecked);
    }
}
