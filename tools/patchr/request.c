#include "patchr/request.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/recognise.h"
#include "common/json.h"
#include "common/trust.h"
#include "platform/process/destination.h"

#include <stdlib.h>
#include <string.h>

const char cli_name[] = "patchr";
const char cli_help[] =
    "usage: patchr [options] oldfile newfile patchfile...\n"
    "       patchr [options] oldfolder newfolder update...\n"
    "       patchr --check oldfile patchfile...\n"
    "       patchr --info [-a] patchfile...\n"
    "\n"
    "Writes newfile, which is oldfile with each patch applied in turn. newfile may be\n"
    "oldfile, and is replaced only if all goes well. - is standard input or output.\n"
    "A patch may be VFP, PatchR, xdelta3, ZPF, ZPFZ, ZPF100, IPS, UPS, BPS or PPF.\n"
    "oldfile and the patches may be inside ZIP, gzip, 7z or RAR archives.\n"
    "\n"
    "Updates that diffr made from folders, in any order, bring a folder to the newest\n"
    "version. newfolder may be oldfolder. If it is interrupted, run it again.\n"
    "\n"
    "  -a                     also list each patch's commands\n"
    "  --check                verify the patches against oldfile, and write nothing\n"
    "  --info                 describe the patches; no oldfile is needed\n"
    "  --json                 print progress, problems and the outcome for programs\n"
    "  --key FILE             take only patches that this public key has signed;\n"
    "                         give it once for each key that you trust\n"
    "  --member NAME          take this ROM or patch from its archive\n"
    "  --player N             take player N's patch from a ZPFZ archive\n"
    "  --header skip|add      take a header off the ROM first, or put an empty one on\n"
    "  --compress             write a Zelda 64 ROM compressed, as emulators need it\n"
    "  --range OFFSET:LENGTH  write only that part of the result (decimal or 0x...)\n"
    "  --no-verify            apply even if oldfile is not the one that was expected;\n"
    "                         with --range, also skip the checks that read whole files\n"
    "  --force                write even where that looks like a mistake\n"
    "  --size-limit BYTES     raise or lower the guard against huge results (256 MiB)\n"
    "  -h, --help             show this help\n"
    "  --version              show the version\n";

enum {
    CHECK = 256,
    COMPRESS,
    FORCE,
    HEADER,
    INFO,
    JSON,
    KEY,
    MEMBER,
    NO_VERIFY,
    PLAYER,
    RANGE,
    SIZE_LIMIT
};

static bool take_mode(request *r, request_mode mode)
{
    if (r->mode != MODE_APPLY && r->mode != mode)
        return cli_fail("--check and --info do not go together");
    r->mode = mode;
    return true;
}

static bool take_option(request *r, int option)
{
    const char *value = optarg;
    switch (option) {
    case 'a':
        return r->lists_commands = true;
    case 'o':
        r->new_path = optarg;
        return true;
    case COMPRESS:
        return r->compresses = true;
    case FORCE:
        return r->is_forced = true;
    case NO_VERIFY:
        return r->skips_checks = true;
    case HEADER:
        r->inputs.header = strcmp(value, "skip") == 0  ? HEADER_SKIP
                           : strcmp(value, "add") == 0 ? HEADER_ADD
                                                       : HEADER_AS_IS;
        return r->inputs.header != HEADER_AS_IS ||
               cli_fail("--header takes skip or add, not '%s'", value);
    case JSON:
        json_switch_on();
        return true;
    case KEY:
        r->key_paths[r->key_count++] = optarg;
        return trust_add_key(&r->inputs.keys, optarg);
    case MEMBER:
        r->inputs.member_names[r->inputs.member_name_count++] = optarg;
        return true;
    case PLAYER:
        return cli_parse_player(optarg, &r->inputs.options);
    case RANGE:
        r->has_range = cli_parse_number(&value, ':', &r->range_start) &&
                       cli_parse_number(&value, '\0', &r->range_length);
        return r->has_range || cli_fail("--range takes OFFSET:LENGTH, not '%s'", optarg);
    case SIZE_LIMIT:
        return cli_parse_number(&value, '\0', &r->inputs.options.size_limit) ||
               cli_fail("--size-limit takes a number of bytes, not '%s'", optarg);
    default:
        return take_mode(r, option == CHECK ? MODE_CHECK : MODE_INFO);
    }
}

static bool check_options(const request *r)
{
    const char *writing_option = r->has_range      ? "--range"
                                 : r->compresses   ? "--compress"
                                 : r->skips_checks ? "--no-verify"
                                                   : NULL;
    if (r->mode != MODE_APPLY && writing_option)
        return cli_fail("%s does not go with --check or --info", writing_option);
    if (r->mode == MODE_INFO && r->inputs.header != HEADER_AS_IS)
        return cli_fail("--header does not go with --info");
    if (json_is_on() && (r->mode == MODE_INFO || r->lists_commands))
        return cli_fail("--json does not go with --info or -a");
    if (r->compresses && r->has_range)
        return cli_fail("--compress and --range do not go together");
    return true;
}

/* Other patchers take an original and a patch, in either order, and the output after -o. */
static bool show_right_command(const request *r, char **files, int count)
{
    const char *original = count > 0 ? files[0] : "OLDFILE";
    const char *patch = count > 1 ? files[1] : "PATCHFILE";
    /* With keys, nothing may look into a patch before it is verified. */
    if (count > 1 && !r->inputs.keys && is_patch_at(original) && !is_patch_at(patch)) {
        original = files[1];
        patch = files[0];
    }
    char old_word[CLI_WORD_SIZE];
    char new_word[CLI_WORD_SIZE];
    char patch_word[CLI_WORD_SIZE];
    return cli_fail("%s; usage: patchr %s %s %s%s",
                    r->new_path ? "there is no -o, as the output is the second argument"
                                : "three files are needed, with the output second",
                    cli_quote(old_word, original),
                    cli_quote(new_word, r->new_path ? r->new_path : "NEWFILE"),
                    cli_quote(patch_word, patch), count > 2 ? " ..." : "");
}

static bool take_files(request *r, char **files, int count)
{
    int before_patches = r->mode == MODE_INFO ? 0 : r->mode == MODE_CHECK ? 1 : 2;
    if (r->new_path || (r->mode == MODE_APPLY && count == 2))
        return show_right_command(r, files, count);
    if (count <= before_patches)
        return cli_fail_usage();
    r->inputs.original_path = before_patches > 0 ? files[0] : NULL;
    r->new_path = before_patches > 1 ? files[1] : NULL;
    if (json_is_on() && r->new_path && vf_destination_shares_stream(r->new_path, stdout))
        return cli_fail("--json needs standard output for itself");
    r->inputs.patch_paths = files + before_patches;
    r->inputs.patch_count = (size_t)(count - before_patches);
    r->inputs.options.flags = VFILE_MAP_FILES | VFILE_USE_THREADS;
    r->inputs.options.cache_bytes /= r->inputs.patch_count;

    int standard_inputs = 0;
    for (int i = 0; i < count; i++)
        standard_inputs += files[i] != r->new_path && input_is_standard(files[i]);
    return standard_inputs < 2 || cli_fail("only one input can be -, the standard input");
}

bool request_parse(request *r, int argc, char **argv)
{
    static const struct option options[] = {
        {"check", no_argument, NULL, CHECK},
        {"compress", no_argument, NULL, COMPRESS},
        {"force", no_argument, NULL, FORCE},
        {"header", required_argument, NULL, HEADER},
        {"info", no_argument, NULL, INFO},
        {"json", no_argument, NULL, JSON},
        {"key", required_argument, NULL, KEY},
        {"member", required_argument, NULL, MEMBER},
        {"no-verify", no_argument, NULL, NO_VERIFY},
        {"output", required_argument, NULL, 'o'},
        {"player", required_argument, NULL, PLAYER},
        {"range", required_argument, NULL, RANGE},
        {"size-limit", required_argument, NULL, SIZE_LIMIT},
        /* Abbreviations that scripts may use, and that newer options would make ambiguous. */
        {"c", no_argument, NULL, CHECK},
        {"h", no_argument, NULL, 'h'},
        {"he", no_argument, NULL, 'h'},
        CLI_STANDARD_OPTIONS,
    };
    *r = (request){.inputs = {.member_names = (char **)calloc((size_t)argc, sizeof(char *)),
                              .options = VFILE_OPTIONS_INIT},
                   .key_paths = (char **)calloc((size_t)argc, sizeof(char *))};
    if (!r->inputs.member_names || !r->key_paths)
        return cli_fail("out of memory");
    for (int option; (option = cli_next_option(argc, argv, "ao:", options)) != -1;)
        if (!take_option(r, option))
            return false;
    return check_options(r) && take_files(r, argv + optind, argc - optind);
}

void request_free(request *r)
{
    free((void *)r->inputs.member_names);
    free((void *)r->key_paths);
    vfile_keys_close(r->inputs.keys);
}

const char *request_file_option(const request *r)
{
    return r->lists_commands                  ? "-a"
           : r->has_range                     ? "--range"
           : r->compresses                    ? "--compress"
           : r->skips_checks                  ? "--no-verify"
           : r->inputs.member_name_count      ? "--member"
           : r->inputs.header != HEADER_AS_IS ? "--header"
                                              : NULL;
}
