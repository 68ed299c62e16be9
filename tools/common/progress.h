/* A bar on standard error, shown only on a terminal and only once the work has taken a while.
 * With JSON, an object for each percent instead. */
#ifndef TOOLS_PROGRESS_H
#define TOOLS_PROGRESS_H

void progress_start(void);
void progress_show(double fraction);
void progress_clear(void);

#endif
