#include "support/checks.h"

#include <stdarg.h>
#include <stdlib.h>

static int passed;

void check_fail(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d:F: after %d tests: ", file, line, passed);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_FAILURE);
}

void check_run(void (*test)(int), int first, int end)
{
    for (int i = first; i < end; i++, passed++)
        test(i);
}

int main(void)
{
    add_tests(NULL);
    printf("%d passed, 0 failed\n", passed);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
