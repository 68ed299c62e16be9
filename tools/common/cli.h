/* What the tools share: messages, numbers, and the way in. Text is UTF-8 on Windows. */
#ifndef TOOLS_CLI_H
#define TOOLS_CLI_H

#include <getopt.h>
#include <stdbool.h>
#include <stdio.h>
#include <vfile/vfile.h>

#ifdef __MINGW32__
#define CLI_FORMAT(format_at, first) __attribute__((format(gnu_printf, format_at, first)))
#else
#define CLI_FORMAT(format_at, first) __attribute__((format(printf, format_at, first)))
#endif

#define CLI_COUNT(array) (sizeof(array) / sizeof *(array))

/* Each tool defines these three. cli_main() tells whether it succeeded. */
extern const char cli_name[];
extern const char cli_help[]; /* its first line is the usage */
bool cli_main(int argc, char **argv);

/* Ends every table of long options. cli_next_option() answers these two itself. */
#define CLI_STANDARD_OPTIONS                                                                       \
    {"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'},                         \
    {                                                                                              \
        NULL, 0, NULL, 0                                                                           \
    }

/* As getopt_long(), but it exits on --help, --version and a bad option. */
int cli_next_option(int argc, char **argv, const char *letters, const struct option *options);

/* Prints one line, with '?' for each control character. */
void cli_print_line(FILE *stream, const char *format, ...) CLI_FORMAT(2, 3);

/* Print "tool: message" on standard error, and return false. */
bool cli_fail(const char *format, ...) CLI_FORMAT(1, 2);
bool cli_fail_errno(const char *path);
bool cli_fail_usage(void);

/* Prints the same way what is no failure. */
#define cli_note(...) ((void)cli_fail(__VA_ARGS__))

/* Fills `error` as the library would, for a failure that may yet be worked around. */
vfile_status cli_report(vfile_error *error, vfile_status status, const char *format, ...)
    CLI_FORMAT(3, 4);

/* Returns `text` as a word to paste into a shell, which may lie in `room`. */
#define CLI_WORD_SIZE 1024
const char *cli_quote(char room[CLI_WORD_SIZE], const char *text);

/* Reads a decimal or 0x number that ends at `terminator`, and moves *text past both. */
bool cli_parse_number(const char **text, char terminator, uint64_t *value);

/* Takes the value of --player, or says what is wrong with it. */
bool cli_parse_player(const char *text, vfile_options *options);

/* malloc() and free(), for the helpers that the tools share with the libraries. */
const vfile_allocator *cli_allocator(void);

/* For the platform's main(). */
int cli_run(int argc, char **argv);

#endif
