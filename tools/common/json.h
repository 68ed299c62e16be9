/* Output for programs: one JSON object a line on standard output, each with a "type". */
#ifndef TOOLS_JSON_H
#define TOOLS_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <vfile/vfile.h>

/* From now on, progress and all lines for standard output become objects. */
void json_switch_on(void);
bool json_is_on(void);

void json_begin(const char *type);
/* A byte that is no part of a UTF-8 character is written as U+DC00 plus its value. */
void json_text(const char *key, const char *text);
void json_number(const char *key, uint64_t number);
void json_flag(const char *key, bool flag);
void json_status(vfile_status status);
void json_end(void);

/* Begins the last object. If that has been done or JSON is off, it only returns false. */
bool json_begin_outcome(bool has_succeeded, const char *message);

#endif
