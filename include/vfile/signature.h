/* Signed files: any patch, update or archive, with a signature from vfile-sign beside it.
 *
 * A signed file is one more vfile. Opening it checks the signature, and each read checks the bytes
 * that it serves. Whatever is not as it was signed gives VFILE_ERR_SIGNATURE.
 */
#ifndef VFILE_SIGNATURE_H
#define VFILE_SIGNATURE_H

#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The public keys that you trust. Once they are added, any number of threads may use them. */
typedef struct vfile_keys vfile_keys;

/* An empty set, which trusts nobody. Without OpenSSL or Windows' CNG to verify with, it gives
 * VFILE_ERR_UNSUPPORTED. Never carry on without keys when this fails. */
VFILE_API vfile_keys *vfile_keys_create(const vfile_options *options, vfile_error *error);

/* Adds every ECDSA P-256 public key of a PEM file, or none if it fails. `pem` is not kept. */
VFILE_API vfile_status vfile_keys_add(vfile_keys *keys, vfile *pem, vfile_error *error);

/* Whatever uses the keys keeps them alive. NULL is allowed. */
VFILE_API void vfile_keys_close(vfile_keys *keys);

/* `file`, if `signature` is for it and by one of `keys`. `signature` is not kept, and NULL stands
 * for a missing one. A read serves the very bytes that it hashed, even if the file changes, and
 * vfile_verify() checks them all. Threads may share the handle as they may share `file`. */
VFILE_API vfile *vfile_open_signed(vfile *file, vfile *signature, const vfile_keys *keys,
                                   const vfile_options *options, vfile_error *error);

/* The same for the file at `path`, whose signature is at `path` followed by ".sig". */
VFILE_API vfile *vfile_open_signed_path(const char *path, const vfile_keys *keys,
                                        const vfile_options *options, vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
