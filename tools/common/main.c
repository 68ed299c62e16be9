#include "common/cli.h"
#include "platform/process/process.h"

#ifdef _WIN32
/* Only UTF-16 can hold every name. */
int wmain(int argc, wchar_t **wide_argv);

int wmain(int argc, wchar_t **wide_argv)
{
    char **argv = vf_process_narrow_arguments(argc, wide_argv);
    vf_process_prepare_streams();
    return argv ? cli_run(argc, argv) : !cli_fail("out of memory");
}
#else
int main(int argc, char **argv)
{
    vf_process_prepare_streams();
    return cli_run(argc, argv);
}
#endif
