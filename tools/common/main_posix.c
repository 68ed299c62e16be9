#include "common/cli.h"

#include <fcntl.h>
#include <unistd.h>

/* If a standard stream is closed, the next file to be opened would be taken for it. A stand-in that
 * is open the wrong way round fails just as the closed one would, and /dev/zero cannot pass for
 * an empty file when it is named as /dev/stdin. */
static void fill_closed_streams(void)
{
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0)
            (void)open("/dev/zero", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

int main(int argc, char **argv)
{
    fill_closed_streams();
    return cli_run(argc, argv);
}
