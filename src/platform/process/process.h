/* How a tool's process starts and ends. This state is global, so no library links it. */
#ifndef VF_PLATFORM_PROCESS_H
#define VF_PLATFORM_PROCESS_H

#include <stdbool.h>
#include <stddef.h>

/* Call it before anything is opened or printed. */
void vf_process_prepare_streams(void);

/* Windows only. The arguments in UTF-8, which last as long as the process, or NULL without memory.
 */
char **vf_process_narrow_arguments(int count, wchar_t **wide);

/* Whether standard error is a terminal. */
bool vf_process_is_watched(void);

/* Since some fixed moment. */
double vf_process_seconds(void);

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
