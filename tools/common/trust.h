/* The option --key. */
#ifndef TOOLS_TRUST_H
#define TOOLS_TRUST_H

#include <stdbool.h>
#include <vfile/signature.h>

/* Adds the keys of a PEM file, or says what is wrong. *keys starts as NULL; close it in the end. */
bool trust_add_key(vfile_keys **keys, const char *path);

/* Opens a patch or an update, which must be signed unless `keys` is NULL. */
vfile *trust_open(const char *path, const vfile_keys *keys, const vfile_options *options,
                  vfile_error *error);

#endif
