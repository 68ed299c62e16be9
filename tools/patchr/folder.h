/* Applying updates to a whole folder, through libvfile-update. */
#ifndef PATCHR_FOLDER_H
#define PATCHR_FOLDER_H

#include "patchr/request.h"

/* Whether the original is a folder or a patch is a folder update. It opens no pipe, and prints
 * nothing. */
bool folder_is_meant(const request *r);

/* Prints its own results and errors, and tells whether it succeeded. */
bool folder_apply(const request *r);

#endif
