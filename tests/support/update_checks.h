/* What the tests of updates on disk share. */
#ifndef TEST_UPDATE_CHECKS_H
#define TEST_UPDATE_CHECKS_H

#include "support/fs_checks.h"
#include "support/sample_update.h"

#include <fcntl.h>

static inline blob noise(uint64_t seed, size_t size)
{
    blob content = {0};
    blob_add_random(&content, size, &seed);
    return content;
}

static inline void put_noise(const char *path, uint64_t seed, size_t size)
{
    blob content = noise(seed, size);
    put_file(path, content);
    blob_free(&content);
}

static inline void check_noise(const vfile_fs *fs, const char *name, uint64_t seed, size_t size)
{
    blob content = noise(seed, size);
    check_content(fs, name, content);
    blob_free(&content);
}

/* Returns its size. */
static inline size_t make_update(const char *old_layers, const char *new_layers, const char *path)
{
    vfile_fs *versions[] = {open_layers(old_layers, NULL), open_layers(new_layers, NULL)};
    blob update = update_between(versions[0], versions[1]);
    size_t size = update.size;
    blob_save(update, path);
    blob_free(&update);
    vfile_fs_close(versions[0]), vfile_fs_close(versions[1]);
    return size;
}

static inline void flip_byte(const char *path, size_t offset)
{
    blob content = blob_load(path);
    content.data[offset] ^= 1;
    blob_save(content, path);
    blob_free(&content);
    /* A file system's clock may be too coarse to tell two quick writes apart. */
    ck_assert(utimensat(AT_FDCWD, path, (struct timespec[2]){{0}}, 0) == 0);
}

#endif
