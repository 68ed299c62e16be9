#include "platform/process/temporary.h"

#include <signal.h>
#include <string.h>
#include <time.h>

#define MOST_ATTEMPTS 100 /* at one of 16 million names; past that, the folder is at fault */

static char temporary[VF_PATH_SIZE + sizeof ".vfile-XXXXXX"];
static volatile sig_atomic_t has_temporary;

#ifdef _WIN32
#define SEPARATORS "/\\:"

static void hold_signals(bool holds)
{
    (void)holds; /* Windows cannot */
}
#else
#define SEPARATORS "/"

static void hold_signals(bool holds)
{
    static sigset_t before;
    sigset_t all;
    (void)sigfillset(&all);
    (void)sigprocmask(SIG_SETMASK, holds ? &all : &before, holds ? &before : NULL);
}
#endif

/* Unlike mkstemp(), this lets the umask or the folder's default ACL decide a new file's mode. */
vfile_status vf_temporary_create(const char *beside, unsigned mode, vf_os_file *file,
                                 const char **path, vfile_error *error)
{
    size_t length = strlen(beside);
    *path = memcpy(temporary, beside, length + 1);
    while (length && !strchr(SEPARATORS, beside[length - 1]))
        length--;
    /* The stack's address differs from one process to the next. */
    uint64_t number = vf_stamp_add((uintptr_t)&length, (uint64_t)time(NULL));
    vfile_status status = VFILE_ERR_BLOCKED;
    for (int attempt = 0; attempt < MOST_ATTEMPTS && status == VFILE_ERR_BLOCKED; attempt++) {
        number = vf_stamp_add(number, 1);
        vf_print(temporary + length, sizeof temporary - length, ".vfile-%06x",
                 (unsigned)(number & 0xFFFFFF));
        hold_signals(true); /* none may come between making the file and knowing of it */
        status = vf_os_create(temporary, mode, file, error);
        has_temporary = status == VFILE_OK;
        hold_signals(false);
    }
    return status;
}

void vf_temporary_forget(void)
{
    has_temporary = false;
}

void vf_temporary_remove(void)
{
    if (has_temporary)
        (void)vf_os_remove(temporary, VF_OS_FILE, NULL);
}
