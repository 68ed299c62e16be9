/* Sending a result to the output, or for --check to nowhere. */
#ifndef PATCHR_DELIVER_H
#define PATCHR_DELIVER_H

#include "patchr/request.h"

typedef struct delivery {
    const request *request;
    bool is_open;
    bool is_to_terminal;
    bool has_written;
    bool has_said_why; /* of a failure that is not the inputs' */
    /* The bytes [start, end) of the `total` that flow by are written. */
    uint64_t start, end;
    uint64_t position, total;
} delivery;

/* Unless `has_said_why`, a failure is left in fit->error. */
bool deliver(delivery *d, fitting *fit);

/* Whether bytes that have been written are beyond recall, as in a pipe. */
bool delivery_is_direct(const delivery *d);

/* After a failure: makes ready for another result, and tells whether that is possible. */
bool delivery_restart(delivery *d);

/* Tells a user at a terminal about --compress, if the result needs it. */
void delivery_advise(const delivery *d, const fitting *fit);

#endif
