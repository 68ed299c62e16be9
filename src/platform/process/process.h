/* How a tool's process starts and ends. This state is global, so no library links it. */
#ifndef VF_PLATFORM_PROCESS_H
#define VF_PLATFORM_PROCESS_H

#include <stdbool.h>

/* Whatever ends the process now removes its temporary file first. A fault in a mapped file becomes
 * a message from `program`, and a closed pipe an error from vf_os_write(). */
void vf_process_catch_signals(const char *program);

/* From now on, a request to stop such as Ctrl-C only makes vf_process_is_interrupted() true. If the
 * process is still there VF_GRACE_MILLISECONDS later, it prints the line `last_words` and ends. */
#define VF_GRACE_MILLISECONDS 900 /* so that every tool ends within a second */
void vf_process_defer_interruptions(const char *last_words);
bool vf_process_is_interrupted(void);

/* Ends the process as the request would have. */
void vf_process_end_if_interrupted(void);

/* Whether threads other than the caller's have done a part of the work that counts. */
bool vf_process_has_busy_threads(void);

#endif
