/* diffr: makes a patch from two files. */
#include "common/cli.h"
#include "common/output.h"
#include "common/progress.h"

#include <string.h>
#include <strings.h>
#include <vfile/diff.h>

const char cli_name[] = "diffr";
const char cli_help[] =
    "usage: diffr [-m] [-n] oldfile newfile patchfile\n"
    "\n"
    "Writes a patch that turns oldfile into newfile. patchfile may be - for standard\n"
    "output, and is replaced only if all goes well.\n"
    "\n"
    "  --format NAME  patr (PatchR, the default), zpf, zpf100, ips or bps\n"
    "  --threads N    use N threads, not one for each processor; the patch is the same\n"
    "  -h, --help     show this help\n"
    "  --version      show the version\n"
    "\n"
    "For PatchR:\n"
    "  -m             put diff and extra bytes in one stream, to save the reader memory\n"
    "  -n             leave the ctrl stream uncompressed, likewise\n"
    "  --small        write for the least reader memory: -m, -n and a 1 KiB window\n"
    "  --plain        leave out the trailer, with its checksums and its index\n";

enum {
    FORMAT = 256,
    THREADS,
    SMALL,
    PLAIN
};

static bool parse_format(const char *name, vfile_diff_options *options)
{
    static const char *const names[] = {[VFILE_DIFF_PATR] = "patr",
                                        [VFILE_DIFF_ZPF] = "zpf",
                                        [VFILE_DIFF_ZPF100] = "zpf100",
                                        [VFILE_DIFF_IPS] = "ips",
                                        [VFILE_DIFF_BPS] = "bps"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        options->format = (vfile_diff_format)i;
        if (strcasecmp(name, names[i]) == 0)
            return true;
    }
    return cli_fail("--format takes patr, zpf, zpf100, ips or bps, not '%s'", name);
}

static bool parse_threads(const char *text, vfile_diff_options *options)
{
    const char *rest = text;
    uint64_t threads;
    if (!cli_parse_number(&rest, '\0', &threads) || threads == 0 || threads > UINT32_MAX)
        return cli_fail("--threads takes a number from 1, not '%s'", text);
    options->threads = (size_t)threads;
    return true;
}

static bool parse_arguments(vfile_diff_options *options, int argc, char **argv)
{
    static const struct option long_options[] = {
        {"format", required_argument, NULL, FORMAT},
        {"threads", required_argument, NULL, THREADS},
        {"small", no_argument, NULL, SMALL},
        {"plain", no_argument, NULL, PLAIN},
        CLI_STANDARD_OPTIONS,
    };
    for (int option; (option = cli_next_option(argc, argv, "mn", long_options)) != -1;) {
        options->flags |= option == 'm'     ? VFILE_DIFF_MIX_STREAMS
                          : option == 'n'   ? VFILE_DIFF_STORE_CTRL
                          : option == SMALL ? VFILE_DIFF_SMALL
                          : option == PLAIN ? VFILE_DIFF_NO_TRAILER
                                            : 0;
        if ((option == FORMAT && !parse_format(optarg, options)) ||
            (option == THREADS && !parse_threads(optarg, options)))
            return false;
    }
    if (options->flags && options->format != VFILE_DIFF_PATR)
        return cli_fail("-m, -n, --small and --plain are for the PatchR format only");
    if (options->flags & VFILE_DIFF_SMALL && options->flags & VFILE_DIFF_NO_TRAILER)
        return cli_fail("--small does not go with --plain: the trailer records the small window");
    return argc - optind == 3 || cli_fail_usage();
}

static vfile_status show_progress(void *context, double fraction)
{
    (void)context;
    progress_show(fraction);
    return VFILE_OK;
}

static bool write_patch(vfile *const inputs[2], char **paths, const vfile_diff_options *options)
{
    vfile_error error;
    if (is_same_file(paths[2], paths[0]) || is_same_file(paths[2], paths[1]))
        return cli_fail("%s: the patch would overwrite one of its inputs", paths[2]);
    if (!output_open(paths[2]))
        return false;
    progress_start();
    if (vfile_diff(inputs[0], inputs[1], &(vfile_sink){output_write, NULL}, options, &error) ==
        VFILE_OK)
        return true;
    return !output_has_failed() && cli_fail("%s to %s: %s", paths[0], paths[1], error.message);
}

bool cli_main(int argc, char **argv)
{
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.progress = show_progress;
    if (!parse_arguments(&options, argc, argv))
        return false;
    output_catch_signals();

    vfile_error error;
    vfile_options reading = VFILE_OPTIONS_INIT;
    reading.flags = VFILE_MAP_FILES;
    vfile *inputs[2] = {vfile_open(argv[optind], &reading, &error), NULL};
    if (inputs[0])
        inputs[1] = vfile_open(argv[optind + 1], &reading, &error);
    bool ok =
        inputs[1] ? write_patch(inputs, argv + optind, &options) : cli_fail("%s", error.message);
    vfile_close(inputs[0]);
    vfile_close(inputs[1]);
    return output_close(ok);
}
