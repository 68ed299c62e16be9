/* The two sides of an update. */
#ifndef DIFFR_DIFF_FOLDERS_H
#define DIFFR_DIFF_FOLDERS_H

#include <stdbool.h>
#include <vfile/fs.h>

/* Opens paths[0] and paths[1] as search paths, or says what is wrong. With `takes_archives`,
 * either may be a ZIP, PK3 or LAB. Close both sides even if this fails. */
bool open_folders(char *const paths[2], bool takes_archives, vfile_fs *sides[2]);

#endif
