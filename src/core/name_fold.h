/* Comparing names as file systems that ignore case and Unicode form do. Names are UTF-8, and any
 * other byte stands for itself. */
#ifndef VF_NAME_FOLD_H
#define VF_NAME_FOLD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool vf_names_alike(const char *a, size_t a_length, const char *b, size_t b_length);

/* Equal for names that are alike. */
uint32_t vf_name_fold_hash(const char *name, size_t length);

#endif
