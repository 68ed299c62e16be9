#include "common/trust.h"

#include "common/cli.h"
#include "common/fitting/input.h"

bool trust_add_key(vfile_keys **keys, const char *path)
{
    vfile_error error;
    if (!*keys)
        *keys = vfile_keys_create(NULL, &error);
    vfile *pem = *keys ? input_open(path, NULL, &error) : NULL;
    bool is_added = pem && vfile_keys_add(*keys, pem, &error) == VFILE_OK;
    vfile_close(pem);
    return is_added || cli_fail("%s", error.message);
}

vfile *trust_open(const char *path, const vfile_keys *keys, const vfile_options *options,
                  vfile_error *error)
{
    if (!keys)
        return input_open(path, options, error);
    if (!input_is_standard(path))
        return vfile_open_signed_path(path, keys, options, error);
    cli_report(error, VFILE_ERR_SIGNATURE,
               "standard input: its signature is missing; with --key, give a file that has one "
               "beside it");
    return NULL;
}
