#include "diffr/diffr_request.h"

#include "common/cli.h"
#include "platform/file.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char cli_help[] =
    "usage: diffr [-m] [-n] oldfile newfile patchfile\n"
    "       diffr [--tree] oldfolder newfolder update.vfp\n"
    "\n"
    "Writes a patch that turns oldfile into newfile, or one update for a whole folder.\n"
    "patchfile may be - for standard output, and is replaced only if all goes well.\n"
    "\n"
    "  --format NAME  patr (PatchR), vfp, vfp2, zpf, zpf100, ips or bps; the default is\n"
    "                 vfp for folders and for a name that ends in .vfp, and else patr;\n"
    "                 vfp2 looks inside ZIP, gzip and PNG, and needs vfile 1.2 to read\n"
    "  --small        write PatchR or VFP for a reader with the least memory\n"
    "  --threads N    use N threads, not one for each processor; the patch is the same\n"
    "  --force        go ahead although the arguments look swapped\n"
    "  -h, --help     show this help\n"
    "  --version      show the version\n"
    "\n"
    "For VFP:\n"
    "  --tree         take a ZIP, PK3 or LAB as a folder, and diff member by member\n"
    "  --exclude PATTERN\n"
    "                 leave names that match, as in .gitignore, out of both folders;\n"
    "                 may be repeated\n"
    "  --codec NAME   compress with zstd (the default, if built in), deflate or none\n"
    "  --level N      from 1, the quickest, to 9, the smallest patch; the default is 6\n"
    "\n"
    "For PatchR:\n"
    "  -m             put diff and extra bytes in one stream, to save the reader memory\n"
    "  -n             leave the ctrl stream uncompressed, likewise\n"
    "  --plain        leave out the trailer, with its checksums and its index\n";

enum {
    FORMAT = 256,
    THREADS,
    SMALL,
    PLAIN,
    TREE,
    CODEC,
    LEVEL,
    EXCLUDE,
    FORCE
};

static const char *const formats[] = {
    [VFILE_DIFF_PATR] = "patr", [VFILE_DIFF_ZPF] = "zpf", [VFILE_DIFF_ZPF100] = "zpf100",
    [VFILE_DIFF_IPS] = "ips",   [VFILE_DIFF_BPS] = "bps", [VFILE_DIFF_VFP] = "vfp",
    [VFILE_DIFF_VFP2] = "vfp2"};

/* The index of `name`, or -1. */
static int find_name(const char *const *names, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (names[i] && strcasecmp(name, names[i]) == 0)
            return (int)i;
    return -1;
}

static bool parse_count(const char *text, uint64_t most, uint64_t *count)
{
    return cli_parse_number(&text, '\0', count) && *count >= 1 && *count <= most;
}

static bool add_pattern(diffr_request *r, const char *pattern)
{
    if (pattern[strspn(pattern, "/")] == '\0')
        return cli_fail("--exclude takes a pattern of names, not '%s'", pattern);
    const char **patterns = realloc(r->patterns, (r->pattern_count + 2) * sizeof *patterns);
    if (!patterns)
        return cli_fail("out of memory");
    patterns[r->pattern_count++] = pattern;
    patterns[r->pattern_count] = NULL;
    r->options.exclude = r->patterns = patterns;
    return true;
}

static bool take_value(diffr_request *r, int option)
{
    static const char *const codecs[] = {[VFILE_DIFF_CODEC_NONE] = "none",
                                         [VFILE_DIFF_CODEC_DEFLATE] = "deflate",
                                         [VFILE_DIFF_CODEC_ZSTD] = "zstd"};
    vfile_diff_options *options = &r->options;
    uint64_t count;
    int found;
    switch (option) {
    case FORMAT:
        if ((found = find_name(formats, CLI_COUNT(formats), optarg)) < 0)
            return cli_fail("--format takes patr, vfp, vfp2, zpf, zpf100, ips or bps, not '%s'",
                            optarg);
        options->format = (vfile_diff_format)found;
        return true;
    case CODEC:
        if ((found = find_name(codecs, CLI_COUNT(codecs), optarg)) < 0)
            return cli_fail("--codec takes zstd, deflate or none, not '%s'", optarg);
        options->codec = (vfile_diff_codec)found;
        return true;
    case THREADS:
        if (!parse_count(optarg, UINT32_MAX, &count))
            return cli_fail("--threads takes a number from 1, not '%s'", optarg);
        options->threads = (size_t)count;
        return true;
    case LEVEL:
        if (!parse_count(optarg, 9, &count))
            return cli_fail("--level takes a number from 1 to 9, not '%s'", optarg);
        options->level = (uint32_t)count;
        return true;
    case EXCLUDE:
        return add_pattern(r, optarg);
    default:
        return true;
    }
}

/* Scripts rely on other names giving PatchR, so those get a warning and no more. */
static void choose_format(diffr_request *r)
{
    static const char *const unwritten[] = {"ups", "ppf", "xdelta", "xd3", "vcdiff", "zpfz"};
    const char *dot = strrchr(r->paths[2], '.');
    int named = dot ? find_name(formats, CLI_COUNT(formats), dot + 1) : -1;
    if (r->is_between_folders || named == VFILE_DIFF_VFP)
        r->options.format = VFILE_DIFF_VFP;
    else if (named > VFILE_DIFF_PATR)
        r->misleading_extension = formats[named];
    else if (dot && find_name(unwritten, CLI_COUNT(unwritten), dot + 1) >= 0)
        r->misleading_extension = "";
}

static bool check_combination(const diffr_request *r)
{
    const vfile_diff_options *options = &r->options;
    bool is_vfp = options->format >= VFILE_DIFF_VFP;
    bool is_small = options->flags & VFILE_DIFF_SMALL;
    if (r->is_between_folders && !is_vfp)
        return cli_fail("only the VFP format can describe a folder; leave out --format");
    if (r->is_between_folders && is_small && options->format == VFILE_DIFF_VFP2)
        return cli_fail("the small profile of VFP 2 is for single files; leave out --small, or use "
                        "--format vfp --small");
    if (options->exclude && !r->is_between_folders)
        return cli_fail("--exclude is for folders, and for archives with --tree");
    if (options->flags & ~VFILE_DIFF_SMALL && options->format != VFILE_DIFF_PATR)
        return cli_fail("-m, -n and --plain are for the PatchR format only");
    if (is_small && options->format != VFILE_DIFF_PATR && !is_vfp)
        return cli_fail("--small is for VFP and for the PatchR format only");
    if (is_small && options->flags & VFILE_DIFF_NO_TRAILER)
        return cli_fail("--small does not go with --plain: the trailer records the small window");
    if ((options->codec || options->level) && !is_vfp)
        return cli_fail("--codec and --level are for VFP only; add --format vfp");
    if (is_small && options->codec > VFILE_DIFF_CODEC_NONE)
        return cli_fail("--small is for a reader without a codec, so --codec can only be none");
    return true;
}

bool diffr_parse_arguments(diffr_request *r, int argc, char **argv)
{
    static const struct option options[] = {
        {"format", required_argument, NULL, FORMAT},
        {"threads", required_argument, NULL, THREADS},
        {"small", no_argument, NULL, SMALL},
        {"plain", no_argument, NULL, PLAIN},
        {"tree", no_argument, NULL, TREE},
        {"codec", required_argument, NULL, CODEC},
        {"level", required_argument, NULL, LEVEL},
        {"exclude", required_argument, NULL, EXCLUDE},
        {"force", no_argument, NULL, FORCE},
        /* getopt_long() took these abbreviations before --force and --tree made them ambiguous. */
        {"f", required_argument, NULL, FORMAT},
        {"fo", required_argument, NULL, FORMAT},
        {"for", required_argument, NULL, FORMAT},
        {"t", required_argument, NULL, THREADS},
        CLI_STANDARD_OPTIONS,
    };
    bool names_format = false;
    for (int option; (option = cli_next_option(argc, argv, "mn", options)) != -1;) {
        r->options.flags |= option == 'm'     ? VFILE_DIFF_MIX_STREAMS
                            : option == 'n'   ? VFILE_DIFF_STORE_CTRL
                            : option == SMALL ? VFILE_DIFF_SMALL
                            : option == PLAIN ? VFILE_DIFF_NO_TRAILER
                                              : 0;
        names_format |= option == FORMAT;
        r->takes_archives |= option == TREE;
        r->is_forced |= option == FORCE;
        if (!take_value(r, option))
            return false;
    }
    if (argc - optind != 3)
        return cli_fail_usage();
    r->paths = argv + optind;
    r->is_between_folders =
        r->takes_archives || vf_os_is_folder(r->paths[0]) || vf_os_is_folder(r->paths[1]);
    if (!names_format)
        choose_format(r);
    return check_combination(r);
}
