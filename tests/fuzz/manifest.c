/* An update's manifest: parsed, described, and laid twice over a small archive. */
#include "format/vfp/vfp_manifest.h"
#include "fuzz/common.h"
#include "support/sample_update.h"

#define LARGEST_SIDE 4096

static vfile_status discard(void *context, const void *data, size_t size)
{
    (void)context, (void)data, (void)size;
    return VFILE_OK;
}

/* What a tool that writes the files out relies on. */
static void check_entry(const vf_manifest *manifest, const vf_entry *entry)
{
    char name[1024];
    FUZZ_REQUIRE((size_t)snprintf(name, sizeof name, "%s", entry->name) < sizeof name);
    FUZZ_REQUIRE(vf_manifest_find(manifest, name) == entry);
    char *slash = strrchr(name, '/');
    const char *last = slash ? slash + 1 : name;
    FUZZ_REQUIRE(*last && strcmp(last, ".") != 0 && strcmp(last, "..") != 0);
    if (!slash)
        return;
    *slash = '\0';
    const vf_entry *parent = vf_manifest_find(manifest, name);
    FUZZ_REQUIRE(parent);
    FUZZ_REQUIRE(entry->before.kind == VFILE_FS_MISSING || parent->before.kind == VFILE_FS_FOLDER);
    FUZZ_REQUIRE(entry->after.kind == VFILE_FS_MISSING || parent->after.kind == VFILE_FS_FOLDER);
}

static vfile_status use_name(void *context, const char *name, vfile_fs_kind kind)
{
    vfile_fs_info info;
    FUZZ_REQUIRE(vfile_fs_stat(context, name, VFILE_FS_LINKS | VFILE_FS_UNPATCHED, &info, NULL) ==
                 VFILE_OK);
    FUZZ_REQUIRE(info.kind == kind);
    vfile *file = vfile_fs_open_unpatched(context, name, NULL);
    FUZZ_REQUIRE(!file || kind != VFILE_FS_FILE || vfile_size(file) == info.size);
    if (file)
        fuzz_reads(file, NULL, 0);
    vfile_close(file);
    return VFILE_OK;
}

static void lay_over_archive(blob bytes, const vf_manifest *manifest, const vfile_options *options)
{
    static uint8_t pattern[LARGEST_SIDE + 1];
    uint64_t seed = 1;
    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = (uint8_t)random_next(&seed);
    blob layers[] = {update_fuzz_base(),
                     update_wrap(bytes, (blob){pattern, (size_t)manifest->original_size, 0},
                                 (blob){pattern + 1, (size_t)manifest->result_size, 0})};
    vfile *archive = fuzz_open(&layers[0], false);
    vfile *update = fuzz_open(&layers[1], false);
    vfile_fs *fs = vfile_fs_create(options, NULL);
    FUZZ_REQUIRE(vfile_fs_add_archive(fs, archive, NULL) == VFILE_OK);
    vfile_describe(update, VFILE_DETAIL_COMMANDS, &(vfile_sink){discard, NULL}, options, NULL);
    for (int round = 0; round < 2 && vfile_fs_add_archive(fs, update, NULL) == VFILE_OK; round++)
        vfile_fs_list(fs, "", VFILE_FS_RECURSIVE | VFILE_FS_FOLDERS | VFILE_FS_LINKS, use_name, fs,
                      NULL);
    vfile_fs_close(fs);
    vfile_close(archive), vfile_close(update);
    blob_free(&layers[0]), blob_free(&layers[1]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    counter heap = {0};
    vfile_options options = fuzz_options(&heap, size % FUZZ_BUDGETS);
    vf_manifest manifest = {.allocator = &options.allocator};
    FUZZ_REQUIRE(vf_array_append(&manifest.bytes, &options.allocator, data, size, 1));
    if (vf_manifest_parse(&manifest, NULL) == VFILE_OK) {
        for (size_t i = 0; i < manifest.count; i++)
            check_entry(&manifest, &manifest.entries[i]);
        if (manifest.original_size <= LARGEST_SIDE && manifest.result_size <= LARGEST_SIDE)
            lay_over_archive((blob){(uint8_t *)data, size, 0}, &manifest, &options);
    }
    vf_manifest_free(&manifest);
    FUZZ_REQUIRE(heap.live == 0);
    return 0;
}
