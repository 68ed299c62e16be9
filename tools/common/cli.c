#include "common/cli.h"

#include "common/json.h"
#include "common/progress.h"
#include "core/allocator.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define LINE_SIZE 4096 /* room for several long paths; any more is cut off */

static char last_message[LINE_SIZE]; /* on standard error, for the JSON outcome */

CLI_FORMAT(2, 0) static void print_line(FILE *stream, const char *format, va_list arguments)
{
    char line[LINE_SIZE];
    (void)vsnprintf(line, sizeof line, format, arguments);
    unsigned char previous = 0;
    for (unsigned char *c = (unsigned char *)line; *c; previous = *c++) {
        /* 0x80..0x9F are controls too, unless they continue some other UTF-8 character. */
        if (*c < ' ' || *c == 0x7F ||
            ((*c & 0xE0) == 0x80 && (previous < 0x80 || previous == 0xC2)))
            *c = '?';
    }
    if (stream == stderr && json_is_on())
        memcpy(last_message, line, sizeof line);
    if (stream != stdout || !json_is_on()) {
        (void)fprintf(stream, "%s\n", line);
        return;
    }
    json_begin("message");
    json_text("message", line);
    json_end();
}

void cli_print_line(FILE *stream, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(stream, format, arguments);
    va_end(arguments);
}

bool cli_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    progress_clear();
    (void)fprintf(stderr, "%s: ", cli_name);
    print_line(stderr, format, arguments);
    va_end(arguments);
    return false;
}

vfile_status cli_report(vfile_error *error, vfile_status status, const char *format, ...)
{
    char line[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    /* The cause is at the end, so it is a long name that gives way. */
    size_t length = strlen(line);
    size_t skip = length < sizeof error->message ? 0 : length + 1 - sizeof error->message;
    memcpy(error->message, line + skip, length + 1 - skip);
    if (skip)
        memset(error->message, '.', 3);
    return error->status = status;
}

const char *cli_quote(char room[CLI_WORD_SIZE], const char *text)
{
    if (*text && !strpbrk(text, " \t\"#$&'()*;<>?[]`{|}!~"))
        return text;
#ifdef _WIN32
    (void)snprintf(room, CLI_WORD_SIZE, "\"%s\"", text);
#else
    static const char apostrophe[] = "'\\''";
    size_t used = 0;
    room[used++] = '\'';
    for (; *text && used + sizeof apostrophe < CLI_WORD_SIZE; text++) {
        size_t size = *text == '\'' ? sizeof apostrophe - 1 : 1;
        memcpy(room + used, *text == '\'' ? apostrophe : text, size);
        used += size;
    }
    memcpy(room + used, "'", sizeof "'");
#endif
    return room;
}

bool cli_fail_errno(const char *path)
{
    return cli_fail("%s: %s", path, strerror(errno));
}

bool cli_fail_usage(void)
{
    if (!last_message[0])
        (void)snprintf(last_message, sizeof last_message, "%.*s", (int)strcspn(cli_help, "\n"),
                       cli_help);
    (void)fprintf(stderr, "%.*s\nTry '%s --help' for more.\n", (int)strcspn(cli_help, "\n"),
                  cli_help, cli_name);
    return false;
}

static int exit_code(bool succeeded)
{
    progress_clear();
    if (json_begin_outcome(succeeded, succeeded ? "" : last_message))
        json_end();
    if (succeeded && (fflush(stdout) != 0 || ferror(stdout)))
        succeeded = cli_fail_errno("standard output");
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

int cli_next_option(int argc, char **argv, const char *letters, const struct option *options)
{
    char all_letters[16];
    (void)snprintf(all_letters, sizeof all_letters, ":h%s", letters);
    opterr = 0;
    int option = getopt_long(argc, argv, all_letters, options, NULL);
    if (option == 'h')
        (void)fputs(cli_help, stdout);
    else if (option == 'V')
        (void)printf("%s (vfile) %s\n", cli_name, vfile_version());
    else if (option == ':')
        (void)cli_fail("%s needs a value", argv[optind - 1]);
    else if (option == '?' && optopt > ' ' && optopt < 0x7F)
        (void)cli_fail("unknown option -%c; put -- before a name that starts with a dash", optopt);
    else if (option == '?')
        (void)cli_fail("unknown option %s", argv[optind - 1]);
    else
        return option;
    exit(exit_code(option == 'h' || option == 'V' || cli_fail_usage()));
}

bool cli_parse_number(const char **text, char terminator, uint64_t *value)
{
    const char *start = *text;
    char *end;
    errno = 0;
    *value =
        strtoull(start, &end, start[0] == '0' && tolower((unsigned char)start[1]) == 'x' ? 16 : 10);
    *text = end + 1;
    return isdigit((unsigned char)start[0]) && errno == 0 && *end == terminator;
}

const vfile_allocator *cli_allocator(void)
{
    static vfile_options defaults;
    if (!defaults.struct_size)
        (void)vf_options_resolve(&defaults, NULL, NULL);
    return &defaults.allocator;
}

int cli_run(int argc, char **argv)
{
    return exit_code(cli_main(argc, argv));
}

bool cli_parse_player(const char *text, vfile_options *options)
{
    const char *rest = text;
    uint64_t player;
    if (!cli_parse_number(&rest, '\0', &player) || player == 0 || player > UINT32_MAX)
        return cli_fail("--player takes a number from 1, not '%s'", text);
    options->player = (uint32_t)player;
    return true;
}
