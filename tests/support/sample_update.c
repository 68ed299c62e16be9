#include "support/sample_update.h"

#include "diff/vfp_choice.h"
#include "format/vfp/vfp_update.h"

#include <stdlib.h>

static void insist(vfile_status status, const vfile_error *error)
{
    if (status == VFILE_OK)
        return;
    fprintf(stderr, "%s\n", error->message);
    abort();
}

blob update_between(const vfile_fs *old_version, const vfile_fs *new_version)
{
    blob update = {0};
    vfile_error error;
    vfile_sink sink = blob_sink(&update);
    insist(vfile_diff_folders(old_version, new_version, &sink, NULL, &error), &error);
    return update;
}

static vfile_fs *open_archive(blob archive)
{
    vfile_error error;
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    vfile *file = vfile_open_memory(archive.data, archive.size, NULL, NULL);
    insist(vfile_fs_add_archive(fs, file, &error), &error);
    vfile_close(file);
    return fs;
}

blob update_of_archives(blob old_archive, blob new_archive)
{
    vfile_fs *versions[] = {open_archive(old_archive), open_archive(new_archive)};
    blob update = update_between(versions[0], versions[1]);
    vfile_fs_close(versions[0]), vfile_fs_close(versions[1]);
    return update;
}

blob update_manifest(blob update)
{
    vfile_error error;
    vfile_options options;
    vf_array bytes = {0};
    vfile *file = vfile_open_memory(update.data, update.size, NULL, NULL);
    insist(vf_options_resolve(&options, NULL, &error), &error);
    insist(vf_vfp_read_manifest(file, &options, &bytes, &error), &error);
    blob manifest = blob_copy((blob){bytes.items, bytes.count, 0});
    vf_array_free(&bytes, &options.allocator);
    vfile_close(file);
    return manifest;
}

static blob wrap(blob manifest, blob old_files, blob new_files, vfile_diff_codec codec)
{
    blob update = {0};
    vfile_error error;
    vfile_sink sink = blob_sink(&update);
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = VFILE_DIFF_VFP;
    options.codec = codec;
    options.threads = 1;
    vfile *files[] = {vfile_open_memory(old_files.data, old_files.size, NULL, NULL),
                      vfile_open_memory(new_files.data, new_files.size, NULL, NULL)};
    vf_job job;
    insist(vf_job_start(&job, &sink, &options, &error), &error);
    job.original = files[0];
    job.result = files[1];
    insist(vf_write_chosen_vfp(&job, &(vf_bytes){manifest.data, manifest.size}), &error);
    vf_job_end(&job);
    vfile_close(files[0]), vfile_close(files[1]);
    return update;
}

blob update_wrap(blob manifest, blob old_files, blob new_files)
{
    return wrap(manifest, old_files, new_files, VFILE_DIFF_CODEC_NONE);
}

blob update_wrap_deflated(blob manifest, blob old_files, blob new_files)
{
    return wrap(manifest, old_files, new_files, VFILE_DIFF_CODEC_DEFLATE);
}

static const char fuzz_text[] = "every file is some part of this short line";
static const char *const fuzz_names[] = {"a", "A", "d/a", "d/e/a", "d/e/b", "s", "d/s", "e/a"};

blob update_fuzz_base(void)
{
    archived members[5];
    for (size_t i = 0; i < COUNT(members); i++)
        members[i] = (archived){fuzz_names[i], {(uint8_t *)fuzz_text, 10 * i, 0}, false};
    return lab_build(members, COUNT(members), false);
}

blob update_fuzz_seed(uint64_t seed)
{
    archived members[COUNT(fuzz_names)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT(fuzz_names); i++)
        if (random_below(&seed, 3))
            members[count++] = (archived){
                fuzz_names[i], {(uint8_t *)fuzz_text, 10 * random_below(&seed, 5), 0}, false};
    blob archives[] = {update_fuzz_base(), lab_build(members, count, false)};
    blob update = update_of_archives(archives[0], archives[1]);
    blob manifest = update_manifest(update);
    blob_free(&archives[0]), blob_free(&archives[1]), blob_free(&update);
    return manifest;
}
