/* Asks OpenSSL for its low-level calls. Unlike EVP's they load no provider, which takes
 * milliseconds and heap. Include it before any header of OpenSSL. */
#ifndef VF_OPENSSL_LEVEL_H
#define VF_OPENSSL_LEVEL_H

#include "core/build_options.h"

#if VFILE_WITH_OPENSSL
#define OPENSSL_API_COMPAT 0x10100000L
#include <openssl/opensslconf.h>
#endif

#endif
