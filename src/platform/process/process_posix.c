#include "core/build_options.h"

#include "platform/process/process.h"

#include "platform/process/temporary.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static const char *program_name;
static const char *parting_line;
static atomic_int interruption; /* the signal's number */

/* If a standard stream is closed, the next file to be opened would be taken for it. A stand-in that
 * is open the wrong way round fails just as the closed one would, and /dev/zero cannot pass for
 * an empty file when it is named as /dev/stdin. */
void vf_process_prepare_streams(void)
{
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0)
            (void)open("/dev/zero", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

bool vf_process_is_watched(void)
{
    return isatty(STDERR_FILENO);
}

static void say(const char *line)
{
    const char *parts[] = {program_name, ": ", line, "\n"};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (write(STDERR_FILENO, parts[i], strlen(parts[i])) < 0)
            return; /* there is nowhere left to say it */
}

static void end_by(int number)
{
    vf_temporary_remove();
    if (number == SIGBUS) {
        say("an input file shrank, or could not be read, while in use");
        _exit(EXIT_FAILURE);
    }
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static void set_handler(int number, void (*handler)(int))
{
    /* ThreadSanitizer holds a handler back while a call is restarted, and end_by() never returns.
     */
    int flags = handler == end_by ? 0 : SA_RESTART;
    (void)sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
}

/* A signal that is ignored, as under nohup, or that a profiler has taken, is left as it is. */
static void catch_signal(int number, void (*handler)(int))
{
    struct sigaction old;
    if (sigaction(number, NULL, &old) == 0 && old.sa_handler != SIG_IGN &&
        (old.sa_handler == SIG_DFL || old.sa_handler == end_by || number == SIGBUS))
        set_handler(number, handler);
}

void vf_process_catch_signals(const char *program)
{
    static const int fatal[] = {
        SIGABRT,   SIGALRM, SIGBUS,  SIGFPE,  SIGHUP,  SIGILL,  SIGINT,    SIGPROF, SIGQUIT,
        SIGSEGV,   SIGSYS,  SIGTERM, SIGTRAP, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU,
#ifdef __linux__
        SIGPOLL,   SIGPWR,
#endif
#ifdef SIGSTKFLT
        SIGSTKFLT,
#endif
#ifdef SIGEMT
        SIGEMT,
#endif
    };
    program_name = program;
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++)
        catch_signal(fatal[i], end_by);
#ifdef SIGRTMIN
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++)
        catch_signal(number, end_by);
#endif
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
}

static void on_grace_over(int number)
{
    (void)number;
    say(parting_line);
    end_by(interruption);
}

static void on_interruption(int number)
{
    if (atomic_exchange(&interruption, number))
        return;
    set_handler(SIGALRM, on_grace_over);
    struct itimerval grace = {.it_value.tv_usec = VF_GRACE_MILLISECONDS * 1000};
    (void)setitimer(ITIMER_REAL, &grace, NULL);
}

void vf_process_defer_interruptions(const char *last_words)
{
    static const int requests[] = {SIGALRM, SIGHUP,  SIGINT,  SIGQUIT,
                                   SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
    parting_line = last_words;
    for (size_t i = 0; i < sizeof requests / sizeof *requests; i++)
        catch_signal(requests[i], on_interruption);
}

bool vf_process_is_interrupted(void)
{
    return interruption != 0;
}

void vf_process_end_if_interrupted(void)
{
    if (interruption)
        end_by(interruption);
}

static double seconds_on(clockid_t clock)
{
    struct timespec used = {0};
    (void)clock_gettime(clock, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

double vf_process_seconds(void)
{
    return seconds_on(CLOCK_MONOTONIC);
}

/* Starting and waking an idle thread costs far less than a sixteenth. */
bool vf_process_has_busy_threads(void)
{
    double ours = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    return seconds_on(CLOCK_PROCESS_CPUTIME_ID) - ours >= ours / 16;
}
