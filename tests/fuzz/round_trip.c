/* Two files: whatever patch is made from them must give the second one back. */
#include "fuzz/common.h"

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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const vfile_diff_format formats[] = {VFILE_DIFF_PATR, VFILE_DIFF_BPS, VFILE_DIFF_IPS,
                                                VFILE_DIFF_ZPF100};
    if (size == 0)
        return 0;
    blob files[2];
    blob patch = {0};
    vfile_diff_options diffing = VFILE_DIFF_OPTIONS_INIT;
    diffing.threads = 1;
    diffing.format = formats[data[0] & 3];
    diffing.flags = diffing.format == VFILE_DIFF_PATR ? (data[0] >> 2 & 15) % 9 : 0;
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
                     vfile_verify(file, NULL) == VFILE_OK);
        vfile_close(file), vfile_close(patch_file);
    }
    vfile_close(inputs[0]), vfile_close(inputs[1]);
    blob_free(&files[0]), blob_free(&files[1]), blob_free(&patch);
    return 0;
}
