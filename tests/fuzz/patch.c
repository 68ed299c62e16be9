/* A patch and its original. It is built once for each format: FUZZ_FORMAT keeps it to one. */
#include "fuzz/common.h"

#ifndef FUZZ_FORMAT
#define FUZZ_FORMAT "patr"
#endif

static vfile_status discard(void *context, const void *data, size_t size)
{
    size_t *total = context;
    (void)data;
    *total += size;
    return *total < 64 * KIB ? VFILE_OK : VFILE_ERR_IO;
}

/* A forged index may disagree with its streams, which only verifying can find out. */
static bool has_trailer(blob patch)
{
    for (size_t at = 0; at + 4 <= patch.size; at++)
        if (memcmp(patch.data + at, "VFIX", 4) == 0)
            return true;
    return false;
}

static void check(const blob *original, const blob *patch, size_t budget, blob *seen,
                  bool *must_agree)
{
    counter heap = {0};
    vfile_error error;
    vfile_options options = fuzz_options(&heap, budget);
    options.flags = budget == 1 ? VFILE_CHECK_READS : 0;
    vfile *inputs[] = {fuzz_open(original, budget != 1), fuzz_open(patch, budget != 1)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, &error);
    if (file) {
        bool is_sound = vfile_size(file) < MIB && budget && vfile_verify(file, NULL) == VFILE_OK;
        *must_agree |= is_sound;
        fuzz_reads(file, *must_agree ? seen : NULL, patch->size + budget);
    } else {
        FUZZ_REQUIRE(error.status < 0 && error.message[0] && !strchr(error.message, '\n'));
    }
    size_t count = 0;
    if (budget == 1) {
        vfile_describe(inputs[1], VFILE_DETAIL_COMMANDS, &(vfile_sink){discard, &count}, &options,
                       NULL);
        vfile_memory_needed(inputs[1], &count, NULL);
    }
    vfile_close(file), vfile_close(inputs[0]), vfile_close(inputs[1]);
    FUZZ_REQUIRE(heap.live == 0);
}

/* Random changes rarely survive inflating, so a bare ZPF body is compressed here. */
static void wrap_bare_zpf(blob *patch)
{
    if (patch->size >= 4 && memcmp(patch->data, "ZPFv", 4) == 0)
        *patch = zpf_finish(patch);
}

static bool has_signature(const uint8_t *data, size_t size)
{
    const sample_kind *kind = sample_kinds;
    while (strcmp(kind->fuzzer, FUZZ_FORMAT) != 0)
        kind++;
    size_t length = strlen(kind->signature);
    return size > length && memcmp(data, kind->signature, length) == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!has_signature(data, size))
        return 0;
    blob patch;
    blob original;
    blob seen = {0};
    fuzz_split(data, size, &patch, &original);
    wrap_bare_zpf(&patch);
    bool must_agree = !has_trailer(patch);
    for (size_t budget = FUZZ_BUDGETS; budget--;)
        check(&original, &patch, budget, &seen, &must_agree);
    blob_free(&patch), blob_free(&original), blob_free(&seen);
    return 0;
}
