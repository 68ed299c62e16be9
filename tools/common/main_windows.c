/* Takes the command line in UTF-16, which alone can hold every name, and hands it on as UTF-8. */
#include "common/cli.h"

#include <stdlib.h>
#include <windows.h>

static UINT console_page;

static void restore_console(void)
{
    SetConsoleOutputCP(console_page);
}

int wmain(int argc, wchar_t **wide_argv);

int wmain(int argc, wchar_t **wide_argv)
{
    char **argv = calloc((size_t)argc + 1, sizeof *argv);
    for (int i = 0; i < argc; i++) {
        int size = WideCharToMultiByte(CP_UTF8, 0, wide_argv[i], -1, NULL, 0, NULL, NULL);
        if (!argv || !(argv[i] = malloc((size_t)size)))
            return !cli_fail("out of memory");
        WideCharToMultiByte(CP_UTF8, 0, wide_argv[i], -1, argv[i], size, NULL, NULL);
    }
    console_page = GetConsoleOutputCP();
    if (SetConsoleOutputCP(CP_UTF8))
        (void)atexit(restore_console);
    return cli_run(argc, argv);
}
