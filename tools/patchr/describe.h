/* Telling the user about patches. Each function prints its own errors. */
#ifndef PATCHR_DESCRIBE_H
#define PATCHR_DESCRIBE_H

#include "patchr/request.h"

/* For --info, where no original has chosen among an archive's patches. */
bool describe_inputs(const request *r, fitting *fit);

/* For -a: the commands of the patches in use, kept apart from the result. */
bool describe_chosen(const request *r, fitting *fit);

/* For --check: a line for each patch, with what it could and could not check. */
void describe_checks(const fitting *fit);

#endif
