/* Two files: whatever patch is made from them must give the second one back. */
#include "fuzz/common.h"
#include "identify/archive_kind.h"

#include <vfile/diff.h>

/* Repeats both files, with long runs between, to reach anchors, zero parts and the index. */
static void enlarge(blob *file, size_t gap)
{
    blob larger = {0};
    while (larger.size < 130 * KIB) {
        blob_add(&larger, file->data, file->size);
        blob_grow(&larger, gap);
    }
    blob_free(file);
    *file = larger;
}

static vfile_diff_options choose_options(unsigned family, unsigned variant)
{
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.threads = 1;
    if (family == 0) {
        options.flags = variant % 9;
    } else if (family == 1) {
        options.format = VFILE_DIFF_BPS;
    } else if (family == 2) {
        options.format = variant % 2 ? VFILE_DIFF_IPS : VFILE_DIFF_ZPF100;
    } else {
        options.format = VFILE_DIFF_VFP;
        options.codec = (vfile_diff_codec)(variant % 3);
        options.flags = variant % 6 == 1 ? VFILE_DIFF_SMALL : 0;
        options.level = 1 + variant / 4;
        options.format = variant == 1 ? VFILE_DIFF_VFP2 : options.format;
    }
    return options;
}

/* Verifying rightly refuses an IPS that breaks an archive. */
static bool is_guarded(vfile *original, const vfile *patched)
{
    const vf_archive_kind *kind;
    return !vfile_coverage(patched) && vf_archive_kind_of(original, &kind, NULL) == VFILE_OK &&
           kind;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    blob files[2];
    blob patch = {0};
    vfile_diff_options diffing = choose_options(data[0] & 3, data[0] >> 2 & 15);
    fuzz_split(data + 1, size - 1, &files[0], &files[1]);
    for (size_t i = 0; i < 2 && data[0] >> 6 == 3; i++)
        enlarge(&files[i], 20000);
    if (diffing.format == VFILE_DIFF_ZPF100)
        files[0].size = files[1].size = smaller(files[0].size, files[1].size);

    vfile *inputs[] = {fuzz_open(&files[0], false), fuzz_open(&files[1], false)};
    vfile_sink sink = blob_sink(&patch);
    FUZZ_REQUIRE(vfile_diff(inputs[0], inputs[1], &sink, &diffing, NULL) == VFILE_OK);
    for (size_t budget = 0; budget < FUZZ_BUDGETS; budget++) {
        counter heap = {0};
        vfile_options options = fuzz_options(&heap, budget);
        vfile *patch_file = fuzz_open(&patch, budget != 1);
        vfile *file = vfile_open_patched(inputs[0], patch_file, &options, NULL);
        FUZZ_REQUIRE(file && vfile_size(file) == files[1].size);
        fuzz_reads(file, &files[1], size + budget);
        FUZZ_REQUIRE(vfile_last_error(file)->status == VFILE_OK &&
                     (vfile_verify(file, NULL) == VFILE_OK || is_guarded(inputs[0], file)));
        vfile_close(file), vfile_close(patch_file);
    }
    vfile_close(inputs[0]), vfile_close(inputs[1]);
    blob_free(&files[0]), blob_free(&files[1]), blob_free(&patch);
    return 0;
}
