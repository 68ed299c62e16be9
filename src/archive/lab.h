/* The LAB archives of Grim Fandango and Escape from Monkey Island: see docs/formats/lab.md. */
#ifndef VF_LAB_H
#define VF_LAB_H

#include "archive/catalog.h"

static inline bool vf_lab_recognises(const uint8_t *head)
{
    return memcmp(head, "LABN", 4) == 0;
}

vfile_status vf_lab_list(vfile *archive, vf_catalog *catalog, vfile_error *error);

#endif
