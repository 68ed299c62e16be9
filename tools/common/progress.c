#include "common/progress.h"

#include "common/json.h"
#include "platform/process/process.h"

#include <stdio.h>

#define QUIET_SECONDS 0.3 /* a bar for shorter work would only flicker */
#define REDRAW_SECONDS 0.1
#define WIDTH 40

static bool is_on_terminal;
static bool is_drawn;
static double next_draw;
static int last_percent = -1;

void progress_start(void)
{
    is_on_terminal = vf_process_is_watched() && !json_is_on();
    next_draw = vf_process_seconds() + QUIET_SECONDS;
}

void progress_show(double fraction)
{
    if (json_is_on() && (int)(fraction * 100) != last_percent) {
        last_percent = (int)(fraction * 100);
        json_begin("progress");
        json_number("percent", (uint64_t)last_percent);
        json_end();
    }
    if (!is_on_terminal || vf_process_seconds() < next_draw)
        return;
    char bar[WIDTH + 1] = "";
    for (int i = 0; i < WIDTH; i++)
        bar[i] = i < (int)(fraction * WIDTH) ? '#' : '-';
    (void)fprintf(stderr, "\r[%s] %3d%%", bar, (int)(fraction * 100));
    is_drawn = true;
    next_draw = vf_process_seconds() + REDRAW_SECONDS;
}

vfile_status progress_report(void *context, double fraction)
{
    (void)context;
    progress_show(fraction);
    return VFILE_OK;
}

void progress_clear(void)
{
    if (is_drawn)
        (void)fprintf(stderr, "\r%*s\r", WIDTH + 7, "");
    is_drawn = false;
}
