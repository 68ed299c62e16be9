#include "patchr/describe.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/output.h"

#include <inttypes.h>
#include <string.h>

#define LIST_SIZE 160

static vfile_status write_to_stream(void *stream, const void *data, size_t size)
{
    return fwrite(data, 1, size, stream) == size ? VFILE_OK : VFILE_ERR_IO;
}

static bool describe(const request *r, candidates *input, size_t member, bool has_heading,
                     FILE *stream)
{
    vfile_error error;
    if (has_heading && member == ITSELF)
        cli_print_line(stream, "==> %s <==", input->name);
    else if (has_heading)
        cli_print_line(stream, "==> %s:%s <==", input->name, candidates_name(input, member));
    vfile *patch = candidates_get(input, member, &error);
    vfile_detail detail = r->lists_commands ? VFILE_DETAIL_COMMANDS : VFILE_DETAIL_SUMMARY;
    vfile_sink sink = {write_to_stream, stream};
    if (!patch || vfile_describe(patch, detail, &sink, &r->inputs.options, &error) != VFILE_OK)
        return ferror(stream) ? cli_fail_errno("standard output") : cli_fail("%s", error.message);
    size_t memory;
    if (!r->lists_commands && vfile_memory_needed(patch, &memory, NULL) == VFILE_OK)
        (void)fprintf(stream, "LEAST READER MEMORY %zu\n", memory);
    return fflush(stream) == 0 || cli_fail_errno("standard output");
}

/* The library describes a ZIP by itself. */
static bool describe_input(const request *r, candidates *input)
{
    vfile_error error;
    bool has_others = r->inputs.patch_count > 1;
    if (input->pinned == ITSELF && container_is_likely(input->file) &&
        !input_has(input->file, 0, "PK", 2) && candidates_list(input, &error) != VFILE_OK)
        return cli_fail("%s", error.message);
    if (input->pinned != ITSELF || input->likely_count == 0)
        return describe(r, input, input->pinned, has_others, stdout);
    for (size_t i = 0; i < input->likely_count; i++)
        if (!describe(r, input, input->members[i], has_others || input->likely_count > 1, stdout))
            return false;
    return true;
}

bool describe_inputs(const request *r, fitting *fit)
{
    for (size_t i = 1; i < fit->input_count; i++)
        if (!describe_input(r, &fit->inputs[i]))
            return false;
    return true;
}

bool describe_chosen(const request *r, fitting *fit)
{
    FILE *stream = r->new_path && output_shares_stream(r->new_path, stdout) ? stderr : stdout;
    for (size_t i = 1; i < fit->input_count; i++)
        if (!describe(r, &fit->inputs[i], fit->chosen.members[i], fit->input_count > 2, stream))
            return false;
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
    } else if (proof_of(coverage) == PROOF_CHECKSUM) {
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
        vfile *layer = fit->chosen.layers[i];
        uint32_t coverage = vfile_coverage(layer);
        char checked[LIST_SIZE] = "";
        char unchecked[LIST_SIZE] = "";
        sort_checks(coverage, checked, unchecked);
        cli_print_line(stdout, "%s: %s the result has %" PRIu64 " bytes", fit->inputs[i].name,
                       coverage ? "OK," : "applies, but carries no checks;", vfile_size(layer));
        cli_print_line(stdout, "  checked: %s", checked);
        if (*unchecked)
            cli_print_line(stdout, "  not checked: %s", unchecked);
    }
}
