#include "common/cli.h"
#include "common/output.h"

bool output_copy(vfile *file, vfile_error *error)
{
    if (file && vfile_extract(file, &(vfile_sink){output_write, NULL}, error) == VFILE_OK)
        return true;
    return !output_has_failed() && cli_fail("%s", error->message);
}
