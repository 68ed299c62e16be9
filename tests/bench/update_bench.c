/* Times a search path with updates against one of the finished folder, and prints seconds as JSON.
 *
 * usage: update_bench read NAMES NEW OLD UPDATE...   opens and reads the files listed in NAMES
 *        update_bench once NAMES OLD UPDATE...       the same, in one pass and with no rival
 *        update_bench add OLD UPDATE...              adds the layers one by one
 *        update_bench route OLD UPDATE...            adds the updates as a set
 */
#include "bench/clock.h"
#include "support/counting.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vfile/fs.h>

#define ROUNDS 9

static char buffer[1 << 20];

static void insist(int holds, const char *message)
{
    if (holds)
        return;
    fprintf(stderr, "update_bench: %s\n", message);
    exit(EXIT_FAILURE);
}

static double add_layer(vfile_fs *fs, const char *path)
{
    vfile_error error;
    double start = now();
    insist(vfile_fs_add(fs, path, &error) == VFILE_OK, error.message);
    return now() - start;
}

static void keep_best(double *best, double seconds)
{
    *best = *best > 0 && *best < seconds ? *best : seconds;
}

static uint64_t read_by_name(const vfile_fs *fs, const char *name)
{
    vfile_error error;
    vfile *file = vfile_fs_open(fs, name, NULL, &error);
    insist(file != NULL, error.message);
    int64_t count;
    while ((count = vfile_read(file, buffer, sizeof buffer)) > 0)
        continue;
    insist(count == 0, vfile_last_error(file)->message);
    uint64_t size = vfile_tell(file);
    vfile_close(file);
    return size;
}

static uint64_t read_plainly(const char *folder, const char *name)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    uint64_t size = 0;
    ssize_t count;
    while ((count = read(descriptor, buffer, sizeof buffer)) > 0)
        size += (uint64_t)count;
    insist(count == 0 && close(descriptor) == 0, path);
    return size;
}

/* Straight from `folder`, or without it through `fs`. Every pass must find as many bytes. */
static double time_pass(const vfile_fs *fs, const char *folder, FILE *names, uint64_t *total)
{
    char name[1100];
    uint64_t size = 0;
    rewind(names);
    double start = now();
    while (fgets(name, sizeof name, names)) {
        name[strcspn(name, "\n")] = '\0';
        size += folder ? read_plainly(folder, name) : read_by_name(fs, name);
    }
    double seconds = now() - start;
    insist(*total == 0 || *total == size, "the sizes differ");
    *total = size;
    return seconds;
}

/* "first" is a new search path's first pass, which checks the old files, and "again" its second. */
static void time_reading(const char *list, const char *finished, char **layers)
{
    FILE *names = fopen(list, "r");
    insist(names != NULL, list);
    double plain = 0;
    double folder = 0;
    double first = 0;
    double again = 0;
    uint64_t total = 0;
    for (int round = 0; round < ROUNDS; round++) {
        vfile_fs *direct = vfile_fs_create(NULL, NULL);
        vfile_fs *updated = vfile_fs_create(NULL, NULL);
        add_layer(direct, finished);
        for (char **path = layers; *path; path++)
            add_layer(updated, *path);
        keep_best(&plain, time_pass(NULL, finished, names, &total));
        keep_best(&first, time_pass(updated, NULL, names, &total));
        keep_best(&folder, time_pass(direct, NULL, names, &total));
        keep_best(&again, time_pass(updated, NULL, names, &total));
        vfile_fs_close(direct);
        vfile_fs_close(updated);
    }
    fclose(names);
    printf("{\"plain\": %g, \"folder\": %g, \"first\": %g, \"again\": %g}\n", plain, folder, first,
           again);
}

static void time_once(const char *list, char **layers)
{
    FILE *names = fopen(list, "r");
    insist(names != NULL, list);
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    for (char **path = layers; *path; path++)
        add_layer(fs, *path);
    printf("{\"first\": %g}\n", time_pass(fs, NULL, names, &(uint64_t){0}));
    vfile_fs_close(fs);
    fclose(names);
}

static double add_set(vfile_fs *fs, char **paths)
{
    vfile_error error;
    vfile *updates[128];
    size_t count = 0;
    double start = now();
    for (; paths[count] && count < sizeof updates / sizeof(vfile *); count++)
        updates[count] = vfile_open(paths[count], NULL, NULL);
    insist(vfile_fs_add_updates(fs, updates, count, NULL, &error) == VFILE_OK, error.message);
    while (count)
        vfile_close(updates[--count]);
    return now() - start;
}

static void time_adding(const char *old, char **updates, int is_set)
{
    double listing = 0;
    double adding = 0;
    counter heap = {0};
    vfile_options options = counted_options(&heap, (size_t)8 << 20);
    for (int round = 0; round < 3; round++) {
        vfile_fs *fs = vfile_fs_create(&options, NULL);
        keep_best(&listing, add_layer(fs, old));
        double seconds = is_set ? add_set(fs, updates) : 0;
        for (char **path = updates; !is_set && *path; path++)
            seconds += add_layer(fs, *path);
        keep_best(&adding, seconds);
        vfile_fs_close(fs);
    }
    printf("{\"listing\": %g, \"adding\": %g, \"heap\": %zu}\n", listing, adding, heap.peak);
}

int main(int argc, char **argv)
{
    if (argc >= 6 && strcmp(argv[1], "read") == 0)
        time_reading(argv[2], argv[3], argv + 4);
    else if (argc >= 4 && strcmp(argv[1], "once") == 0)
        time_once(argv[2], argv + 3);
    else if (argc >= 4 && (strcmp(argv[1], "add") == 0 || strcmp(argv[1], "route") == 0))
        time_adding(argv[2], argv + 3, strcmp(argv[1], "route") == 0);
    else
        insist(0, "unknown arguments");
    return EXIT_SUCCESS;
}
