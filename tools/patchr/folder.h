/* Applying updates to a whole folder. docs/updating.md describes what the user sees. */
#ifndef PATCHR_FOLDER_H
#define PATCHR_FOLDER_H

#include "patchr/folder_request.h"

/* Whether the original is a folder or a patch is a folder update. It opens no pipe, and prints
 * nothing. */
bool folder_is_meant(const folder_request *request);

/* Prints its own results and errors, and tells whether it succeeded. */
bool folder_apply(const folder_request *request);

#endif
