/* Telling the user how a fitting went, on standard error. */
#ifndef TOOLS_FITTING_REPORT_H
#define TOOLS_FITTING_REPORT_H

#include "common/fitting/fitting.h"

/* After a success: what was chosen, what the patches warn of, and what they cannot tell. */
void fitting_announce(const fitting *self);

/* After a failure: the cause and the way out. Returns false. */
bool fitting_explain(const fitting *self);

#endif
