/* A bar on standard error, shown only on a terminal and only once the work has taken a while.
 * With JSON, an object for each percent instead. */
#ifndef TOOLS_PROGRESS_H
#define TOOLS_PROGRESS_H

#include <vfile/vfile.h>

void progress_start(void);
void progress_show(double fraction);
void progress_clear(void);

/* progress_show() as a callback of the libraries; it takes no context. */
vfile_status progress_report(void *context, double fraction);

#endif
