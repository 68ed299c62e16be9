/* What the tests of the search path share. */
#ifndef TEST_FS_CHECKS_H
#define TEST_FS_CHECKS_H

#include "support/checks.h"

#include <sys/stat.h>
#include <vfile/fs.h>

#define EVERYTHING (VFILE_FS_RECURSIVE | VFILE_FS_FOLDERS | VFILE_FS_LINKS)

/* Makes the folders on the way, and only those if the path ends in '/'. */
static inline void put_file(const char *path, blob content)
{
    for (const char *slash = path; (slash = strchr(slash, '/')) != NULL; slash++) {
        char folder[1024];
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
        mkdir(folder, 0755);
    }
    if (path[strlen(path) - 1] != '/')
        blob_save(content, path);
}

static inline void add_path(vfile_fs *fs, const char *path)
{
    vfile_error error;
    REQUIRE(vfile_fs_add(fs, path, &error) == VFILE_OK, "%s", error.message);
}

/* The layers are separated by spaces. */
static inline vfile_fs *open_layers(const char *paths, const vfile_options *options)
{
    vfile_fs *fs = vfile_fs_create(options, NULL);
    char path[100];
    for (int length = 0; sscanf(paths, "%99s%n", path, &length) == 1; paths += length)
        add_path(fs, path);
    return fs;
}

/* Frees the archive. */
static inline void add_archive(vfile_fs *fs, blob archive, const char *path)
{
    blob_save(archive, path);
    blob_free(&archive);
    add_path(fs, path);
}

static inline void check_content(const vfile_fs *fs, const char *name, blob expected)
{
    vfile_error error;
    vfile *file = vfile_fs_open(fs, name, NULL, &error);
    ck_assert_msg(file, "%s", error.message);
    check_reads(file, &(sample){.expected = expected}, 1);
    vfile_close(file);
}

/* Opening or else reading must fail so. */
static inline void check_unreadable(const vfile_fs *fs, const char *name, vfile_status status,
                                    const char *words)
{
    vfile_error error;
    vfile *file = vfile_fs_open(fs, name, NULL, &error);
    if (file)
        ck_assert_int_eq(read_through(file, NULL), status);
    check_error(file ? vfile_last_error(file) : &error, status, words);
    vfile_close(file);
}

/* Marks kinds as `ls -F` does, and stops at a file called "stop". */
static inline vfile_status note_name(void *context, const char *name, vfile_fs_kind kind)
{
    blob_add_text(context, name);
    blob_add_text(context, kind == VFILE_FS_FOLDER ? "/ " : kind == VFILE_FS_LINK ? "@ " : " ");
    return strcmp(name, "stop") == 0 ? VFILE_ERR_IO : VFILE_OK;
}

static inline void check_listing(const vfile_fs *fs, const char *folder, uint32_t flags,
                                 const char *expected)
{
    blob names = {0};
    ck_assert_int_eq(vfile_fs_list(fs, folder, flags, note_name, &names, NULL), VFILE_OK);
    blob_grow(&names, 1);
    ck_assert_str_eq((char *)names.data, expected);
    blob_free(&names);
}

static inline vfile_fs_info info_of(const vfile_fs *fs, const char *name, uint32_t flags)
{
    vfile_fs_info info;
    vfile_error error;
    REQUIRE(vfile_fs_stat(fs, name, flags, &info, &error) == VFILE_OK, "%s", error.message);
    return info;
}

#endif
