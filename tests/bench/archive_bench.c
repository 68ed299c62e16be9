/* Times reads of a ZIP through a patch, and prints them as JSON.
 *
 * usage: archive_bench members FINISHED ORIGINAL PATCH NAME...   inflating those members
 *        archive_bench first FINISHED ORIGINAL PATCH             opening, and a checked read of 4
 * KiB archive_bench rest FINISHED ORIGINAL PATCH PATCH OFFSET  from there on, through each
 *
 * Every round opens its handles anew, so that none finds a cache filled. */
#include "bench/clock.h"

#include <stdlib.h>
#include <string.h>
#include <vfile/fs.h>

#define ROUNDS 5
#define FIRST_READ 4096
#define OFFSETS 500

static vfile_error error;
static char buffer[1 << 16];

static void require(int condition)
{
    if (condition)
        return;
    (void)fprintf(stderr, "archive_bench: %s\n", error.status ? error.message : "wrong bytes");
    exit(1);
}

/* Without a patch, the file itself. */
static vfile *open_archive(const char *path, const char *patch_path)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_CHECK_READS;
    vfile *original = vfile_open(path, NULL, &error);
    require(original != NULL);
    if (!patch_path)
        return original;
    vfile *patch = vfile_open(patch_path, NULL, &error);
    vfile *file = patch ? vfile_open_patched(original, patch, &options, &error) : NULL;
    require(file != NULL);
    vfile_close(original);
    vfile_close(patch);
    return file;
}

static double time_members(const char *path, const char *patch_path, char **names)
{
    double start = now();
    vfile *archive = open_archive(path, patch_path);
    vfile_fs *fs = vfile_fs_create(NULL, &error);
    require(fs && vfile_fs_add_archive(fs, archive, &error) == VFILE_OK);
    for (; *names; names++) {
        vfile *member = vfile_fs_open_unpatched(fs, *names, &error);
        require(member != NULL);
        while (vfile_tell(member) < vfile_size(member)) /* the last read checks its CRC-32 */
            require(vfile_read(member, buffer, sizeof buffer) > 0);
        vfile_close(member);
    }
    vfile_fs_close(fs);
    vfile_close(archive);
    return now() - start;
}

static double lesser(double a, double b)
{
    return a < b ? a : b;
}

static void report_members(char **arguments)
{
    double plain = 1e9;
    double patched = 1e9;
    for (int round = 0; round < ROUNDS; round++) {
        plain = lesser(plain, time_members(arguments[0], NULL, arguments + 3));
        patched = lesser(patched, time_members(arguments[1], arguments[2], arguments + 3));
    }
    printf("{\"plain\": %.9f, \"vfile\": %.9f}\n", plain, patched);
}

/* Each offset counts with its best round, so that the worst is not just the system's doing. */
static void report_first_reads(char **arguments)
{
    vfile *finished = open_archive(arguments[0], NULL);
    double total = 0;
    double worst = 0;
    for (uint64_t i = 0; i < OFFSETS; i++) {
        uint64_t offset = (vfile_size(finished) - FIRST_READ) / (OFFSETS - 1) * i;
        double best = 1e9;
        for (int round = 0; round < 3; round++) {
            double start = now();
            vfile *file = open_archive(arguments[1], arguments[2]);
            require(vfile_read_at(file, buffer, FIRST_READ, offset) == FIRST_READ);
            best = lesser(best, now() - start);
            vfile_close(file);
        }
        require(vfile_read_at(finished, buffer + FIRST_READ, FIRST_READ, offset) == FIRST_READ &&
                memcmp(buffer, buffer + FIRST_READ, FIRST_READ) == 0);
        total += best;
        worst = best > worst ? best : worst;
    }
    vfile_close(finished);
    printf("{\"mean\": %.9f, \"worst\": %.9f}\n", total / OFFSETS, worst);
}

static double time_rest(const char *path, const char *patch_path, uint64_t offset)
{
    double start = now();
    vfile *file = open_archive(path, patch_path);
    for (; offset < vfile_size(file); offset += sizeof buffer)
        require(vfile_read_at(file, buffer, sizeof buffer, offset) > 0);
    vfile_close(file);
    return now() - start;
}

static void report_rest(char **arguments)
{
    double best[] = {1e9, 1e9};
    for (int round = 0; round < 2 * 10 * ROUNDS; round++) /* each is only milliseconds long */
        best[round % 2] = lesser(best[round % 2], time_rest(arguments[1], arguments[2 + round % 2],
                                                            strtoull(arguments[4], NULL, 10)));
    printf("{\"first\": %.9f, \"second\": %.9f}\n", best[0], best[1]);
}

int main(int count, char **arguments)
{
    if (count < 5)
        return 2;
    if (strcmp(arguments[1], "first") == 0)
        report_first_reads(arguments + 2);
    else if (strcmp(arguments[1], "rest") == 0 && count == 7)
        report_rest(arguments + 2);
    else
        report_members(arguments + 2);
    return 0;
}
