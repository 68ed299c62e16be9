/* A patch inside a ZIP archive: ZPFZ, .apz5, or any one patch that somebody zipped.
 * docs/formats/zpfz.md gives the rules. */
#ifndef VF_ZIPPED_PATCH_H
#define VF_ZIPPED_PATCH_H

#include "core/handle.h"
#include "core/text.h"

/* Opens and verifies the patch that `options` choose, and deducts its share of the cache from them.
 * With a `text`, it lists the patches there, and stores NULL if none is chosen. */
vfile_status vf_open_zipped_patch(vfile *archive, vfile_options *options, vf_text *text,
                                  vfile **patch, vfile_error *error);

#endif
