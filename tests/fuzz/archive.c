/* A LAB or ZIP archive as a layer, with every file in it opened, and as the inputs of a fit. */
#include "fuzz/common.h"

#include <vfile/fit.h>
#include <vfile/fs.h>

#define MOST_FILES 6

typedef struct walk {
    const vfile_fs *fs;
    blob seen[MOST_FILES];
    size_t count;
} walk;

static vfile_status open_file(void *context, const char *name, vfile_fs_kind kind)
{
    walk *w = context;
    FUZZ_REQUIRE(kind == VFILE_FS_FILE);
    vfile *file = vfile_fs_open(w->fs, name, NULL, NULL);
    if (file)
        fuzz_reads(file, &w->seen[w->count], w->count);
    vfile_close(file);
    return ++w->count < MOST_FILES ? VFILE_OK : VFILE_ERR_LIMIT;
}

static vfile_status find_again(void *context, const char *name, vfile_fs_kind kind)
{
    FUZZ_REQUIRE(!*name || kind == VFILE_FS_FOLDER || vfile_fs_exists(context, name) == kind);
    return VFILE_OK;
}

/* One archive may hold both a ROM and its patch. */
static void fit_to_itself(vfile *archive, const vfile_options *options)
{
    vfile_fit *fit = vfile_fit_create(archive, NULL, options, NULL);
    vfile_fit_add_patch(fit, archive, options, NULL);
    vfile *result = vfile_fit_open(fit, 0, NULL);
    vfile_fit_close(fit);
    FUZZ_REQUIRE(!result || vfile_verify(result, NULL) == VFILE_OK);
    vfile_close(result);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < sizeof FUZZ_SIGNATURE ||
        memcmp(data, FUZZ_SIGNATURE, sizeof FUZZ_SIGNATURE - 1) != 0)
        return 0;
    walk w = {0};
    blob content = {(uint8_t *)data, size, 0};
    for (size_t budget = 0; budget < FUZZ_BUDGETS; budget++) {
        counter heap = {0};
        vfile_options options = fuzz_options(&heap, budget);
        vfile_fs *fs = vfile_fs_create(&options, NULL);
        vfile *archive = fuzz_open(&content, budget != 1);
        w.fs = fs;
        w.count = 0;
        vfile_fs_add_archive(fs, archive, NULL);
        vfile_fs_list(fs, "", VFILE_FS_RECURSIVE, open_file, &w, NULL);
        vfile_fs_list(fs, "", 0, find_again, fs, NULL);
        if (budget == 1)
            fit_to_itself(archive, &options);
        vfile_close(archive);
        vfile_fs_close(fs);
        FUZZ_REQUIRE(heap.live == 0);
    }
    for (size_t i = 0; i < MOST_FILES; i++)
        blob_free(&w.seen[i]);
    return 0;
}
