/* patchr: applies, checks and describes patches. */
#include "common/cli.h"
#include "common/output.h"
#include "common/progress.h"

#include <inttypes.h>
#include <string.h>

const char cli_name[] = "patchr";
const char cli_help[] =
    "usage: patchr [-a] oldfile newfile patchfile...\n"
    "       patchr --check oldfile patchfile...\n"
    "       patchr --info [-a] patchfile...\n"
    "\n"
    "Writes newfile: oldfile with each patch applied in turn. newfile may be oldfile,\n"
    "or - for standard output, and is replaced only if all goes well. Reads PatchR,\n"
    "ZPF, ZPFZ, ZPF100, IPS, UPS, BPS and PPF, bare or in a ZIP.\n"
    "\n"
    "  -a                     also list each patch's commands\n"
    "  --check                verify the patches against oldfile, and write nothing\n"
    "  --info                 describe the patches; no oldfile is needed\n"
    "  --player N             take player N's patch from a ZPFZ archive\n"
    "  --range OFFSET:LENGTH  write only that part of the result (decimal or 0x...)\n"
    "  --no-verify            with --range: skip the checks that read whole files\n"
    "  --size-limit BYTES     raise or lower the guard against huge results (256 MiB)\n"
    "  -h, --help             show this help\n"
    "  --version              show the version\n";

enum {
    CHECK = 256,
    INFO,
    PLAYER,
    RANGE,
    NO_VERIFY,
    SIZE_LIMIT
};

typedef struct request {
    int mode; /* CHECK, INFO, or 0 to apply */
    bool lists_commands;
    bool has_range;
    bool skips_checks;
    uint64_t range_start;
    uint64_t range_length;
    vfile_options options;
    const char *old_path;
    const char *new_path;
    char **patch_paths;
    int patch_count;
} request;

static bool take_option(request *r, int option)
{
    const char *value = optarg;
    switch (option) {
    case 'a':
        r->lists_commands = true;
        return true;
    case NO_VERIFY:
        r->skips_checks = true;
        return true;
    case PLAYER:
        return cli_parse_player(optarg, &r->options);
    case RANGE:
        r->has_range = cli_parse_number(&value, ':', &r->range_start) &&
                       cli_parse_number(&value, '\0', &r->range_length);
        return r->has_range || cli_fail("--range takes OFFSET:LENGTH, not '%s'", optarg);
    case SIZE_LIMIT:
        return cli_parse_number(&value, '\0', &r->options.size_limit) ||
               cli_fail("--size-limit takes a number of bytes, not '%s'", optarg);
    default:
        if (r->mode && r->mode != option)
            return cli_fail("--check and --info do not go together");
        r->mode = option;
        return true;
    }
}

static bool parse_arguments(request *r, int argc, char **argv)
{
    static const struct option options[] = {
        {"check", no_argument, NULL, CHECK},
        {"info", no_argument, NULL, INFO},
        {"player", required_argument, NULL, PLAYER},
        {"range", required_argument, NULL, RANGE},
        {"no-verify", no_argument, NULL, NO_VERIFY},
        {"size-limit", required_argument, NULL, SIZE_LIMIT},
        CLI_STANDARD_OPTIONS,
    };
    for (int option; (option = cli_next_option(argc, argv, "a", options)) != -1;)
        if (!take_option(r, option))
            return false;
    if (r->mode && r->has_range)
        return cli_fail("--range does not go with --check or --info");
    if (r->skips_checks && !r->has_range)
        return cli_fail("--no-verify goes only with --range");

    int file_count = r->mode == INFO ? 0 : r->mode == CHECK ? 1 : 2;
    r->patch_count = argc - optind - file_count;
    if (r->patch_count < 1)
        return cli_fail_usage();
    r->old_path = file_count > 0 ? argv[optind] : NULL;
    r->new_path = file_count > 1 ? argv[optind + 1] : NULL;
    r->patch_paths += optind + file_count;
    r->options.flags = VFILE_MAP_FILES | VFILE_USE_THREADS;
    r->options.cache_bytes /= (size_t)r->patch_count;
    return true;
}

static vfile_status write_to_stream(void *stream, const void *data, size_t size)
{
    return !stream || fwrite(data, 1, size, stream) == size ? VFILE_OK : VFILE_ERR_IO;
}

/* With `stream` NULL it only tries. */
static vfile_status describe(const request *r, const char *path, FILE *stream, vfile_error *error)
{
    vfile *patch = vfile_open(path, &r->options, error);
    if (!patch)
        return error->status;
    vfile_detail detail =
        stream && r->lists_commands ? VFILE_DETAIL_COMMANDS : VFILE_DETAIL_SUMMARY;
    vfile_sink sink = {write_to_stream, stream};
    vfile_status status = vfile_describe(patch, detail, &sink, &r->options, error);
    size_t memory;
    if (status == VFILE_OK && stream && r->mode == INFO && !r->lists_commands &&
        vfile_memory_needed(patch, &memory, NULL) == VFILE_OK)
        (void)fprintf(stream, "LEAST READER MEMORY %zu\n", memory);
    vfile_close(patch);
    return status;
}

static bool describe_all(const request *r)
{
    /* The listing must not end up inside a result that goes to standard output. */
    FILE *stream = r->new_path && strcmp(r->new_path, "-") == 0 ? stderr : stdout;
    for (int i = 0; i < r->patch_count; i++) {
        vfile_error error;
        if (r->patch_count > 1)
            cli_print_line(stream, "==> %s <==", r->patch_paths[i]);
        if (describe(r, r->patch_paths[i], stream, &error) != VFILE_OK)
            return ferror(stream) ? cli_fail_errno("standard output")
                                  : cli_fail("%s", error.message);
    }
    return fflush(stream) == 0 || cli_fail_errno("standard output");
}

static bool is_patch(const request *r, const char *path)
{
    vfile_error error;
    return path && describe(r, path, NULL, &error) == VFILE_OK;
}

static bool fail_to_patch(const request *r, const vfile_error *error, bool may_be_swapped)
{
    if (may_be_swapped) {
        const char *misplaced = is_patch(r, r->old_path)   ? r->old_path
                                : is_patch(r, r->new_path) ? r->new_path
                                                           : NULL;
        if (misplaced)
            return cli_fail(
                "the arguments look swapped: %s is a patch, and %s is not; the patch goes last",
                misplaced, r->patch_paths[0]);
    }
    bool needs_player =
        error->status == VFILE_ERR_ARGUMENT && strstr(error->message, "choose a player");
    return cli_fail("%s%s", error->message, needs_player ? " (use --player)" : "");
}

/* Stacks the patches on the original. Close *file even if this fails. */
static bool open_result(const request *r, vfile **file)
{
    vfile_error error;
    *file = vfile_open(r->old_path, &r->options, &error);
    if (!*file)
        return cli_fail("%s", error.message);
    for (int i = 0; i < r->patch_count; i++) {
        const char *path = r->patch_paths[i];
        if (r->new_path && is_same_file(r->new_path, path))
            return cli_fail("%s: the result would overwrite its own patch", path);
        vfile *patch = vfile_open(path, &r->options, &error);
        vfile *patched = patch ? vfile_open_patched(*file, patch, &r->options, &error) : NULL;
        vfile_close(patch);
        bool is_no_patch =
            !patched && error.status == (patch ? VFILE_ERR_UNKNOWN_FORMAT : VFILE_ERR_NOT_FOUND);
        if (!patched)
            return fail_to_patch(r, &error, i == 0 && is_no_patch);
        vfile_close(*file);
        *file = patched;
    }
    if (vfile_warning(*file))
        (void)cli_fail("warning: %s: %s", r->old_path, vfile_warning(*file));
    return true;
}

/* Passes on the bytes [start, end) of a result that flows by. */
typedef struct range_filter {
    uint64_t start, end;
    uint64_t position, total;
} range_filter;

static vfile_status write_range(void *context, const void *data, size_t size)
{
    range_filter *range = context;
    uint64_t offset = range->position;
    range->position += size;
    progress_show((double)range->position / (double)range->total);
    uint64_t start = offset > range->start ? offset : range->start;
    uint64_t end = range->position < range->end ? range->position : range->end;
    return start < end
               ? output_write(NULL, (const char *)data + (start - offset), (size_t)(end - start))
               : VFILE_OK;
}

static bool write_result(const request *r, vfile *file)
{
    uint64_t size = vfile_size(file);
    if (r->range_start > size)
        return cli_fail("--range starts at %" PRIu64 ", but the result has %" PRIu64 " bytes",
                        r->range_start, size);
    uint64_t length = size - r->range_start;
    if (r->has_range && r->range_length < length)
        length = r->range_length;
    if (!output_open(r->new_path))
        return false;

    vfile_error error;
    range_filter range = {r->range_start, r->range_start + length, 0, size};
    vfile *part = NULL;
    if (r->skips_checks) { /* a part of a file has no checks of its own */
        part = vfile_open_slice(file, r->range_start, length, &r->options, &error);
        range = (range_filter){0, length, 0, length};
        file = part;
    }
    progress_start();
    bool is_written =
        file && vfile_extract(file, &(vfile_sink){write_range, &range}, &error) == VFILE_OK;
    vfile_close(part);
    return is_written || (!output_has_failed() && cli_fail("%s", error.message));
}

static bool check_result(const request *r, vfile *file)
{
    vfile_error error;
    if (vfile_verify(file, &error) != VFILE_OK)
        return cli_fail("%s", error.message);
    cli_print_line(stdout, "%s: OK, the result has %" PRIu64 " bytes",
                   r->patch_paths[r->patch_count - 1], vfile_size(file));
    return true;
}

bool cli_main(int argc, char **argv)
{
    request r = {.options = VFILE_OPTIONS_INIT, .patch_paths = argv};
    if (!parse_arguments(&r, argc, argv))
        return false;
    output_catch_signals();
    if (r.mode == INFO)
        return describe_all(&r);

    vfile *file;
    bool ok = open_result(&r, &file) && (!r.lists_commands || describe_all(&r)) &&
              (r.mode == CHECK ? check_result(&r, file) : write_result(&r, file));
    vfile_close(file);
    return output_close(ok);
}
