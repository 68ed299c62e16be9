/* Command lines that would cost the user a file. Each function prints why it refuses. */
#ifndef PATCHR_MISTAKES_H
#define PATCHR_MISTAKES_H

#include "patchr/request.h"

/* Before anything is opened: the output must not run over an input. */
bool mistakes_allow_paths(const request *r);

/* Once the inputs are fitted: the output must not replace a patch, or the ROM's archive. */
bool mistakes_allow_output(const request *r, const fitting *fit);

/* Says why the inputs could not be fitted, which may be their order. Returns false. */
bool mistakes_explain(const request *r, const fitting *fit);

/* Returns false. */
bool mistakes_refuse_terminal(const request *r);

#endif
