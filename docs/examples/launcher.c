/* A whole launcher: it brings a game up to date with whatever updates it is given, and says whether
 * the game may start. With a studio's public key, it takes only updates that the studio has signed.
 *
 *     cc launcher.c $(pkg-config --cflags --libs vfile-update)
 *     ./a.out [--key public.pem] game/ updates/1.1.vfp updates/1.2.vfp
 */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <vfile/update.h>

static _Atomic int is_cancelled; /* a window's Cancel button would set it */

static void cancel(int signal_number)
{
    is_cancelled = signal_number;
}

static vfile_status show_progress(void *context, double fraction)
{
    int *shown = context;
    if ((int)(fraction * 100) > *shown)
        printf("%d%%\n", *shown = (int)(fraction * 100));
    return is_cancelled ? VFILE_ERR_CANCELLED : VFILE_OK;
}

static void show_problem(void *context, const vfile_update_report *report)
{
    (void)context;
    if (report->event >= VFILE_UPDATE_MISSING)
        printf("%s\n", report->message);
}

int main(int argc, char **argv)
{
    int percent = -1;
    vfile_error error = {VFILE_ERR_ARGUMENT, "usage: launcher [--key PEM] GAME UPDATE..."};
    vfile_update_outcome outcome = VFILE_UPDATE_OUTCOME_INIT;
    vfile_update_options options = VFILE_UPDATE_OPTIONS_INIT;
    options.progress = show_progress;
    options.report = show_problem;
    options.context = &percent;
    signal(SIGINT, cancel);

    int first = argc > 2 && strcmp(argv[1], "--key") == 0 ? 3 : 1;
    vfile *pem = first == 3 ? vfile_open(argv[2], NULL, &error) : NULL;
    vfile_keys *keys = pem ? vfile_keys_create(NULL, &error) : NULL;
    int may_update = first == 1 || (keys && vfile_keys_add(keys, pem, &error) == VFILE_OK);
    options.keys = keys;
    vfile_status status = error.status;
    if (may_update && argc > first + 1)
        status = vfile_update_apply(argv[first], NULL, (const char *const *)argv + first + 1,
                                    (size_t)(argc - first - 1), &options, &outcome, &error);
    vfile_keys_close(keys);
    vfile_close(pem);

    if (status == VFILE_OK)
        printf("Ready to play version %016llx.\n", (unsigned long long)outcome.to);
    else if (status == VFILE_ERR_MISSING_UPDATE)
        printf("Download the update that leads to %016llx.\n", (unsigned long long)outcome.to);
    else
        printf("%s\n%s\n", error.message,
               outcome.is_unfinished ? "Try again before you play." : "Not updated.");
    return status != VFILE_OK;
}
