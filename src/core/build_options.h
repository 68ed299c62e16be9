/* What is built in. Each switch is 0 or 1 and may be set with -D; docs/building.md lists them.
 * Every source compiles under every choice, so a build needs no conditions of its own. */
#ifndef VF_BUILD_OPTIONS_H
#define VF_BUILD_OPTIONS_H

#include "core/portability.h"

/* CMake and the amalgamation read this, and Meson refuses a meson.build that differs. */
#define VF_VERSION "1.2.0"

/* The default of the switches that need nothing but zlib and an operating system. */
#ifndef VFILE_WITH_DEFAULTS
#define VFILE_WITH_DEFAULTS 1
#endif

#ifndef VFILE_WITH_FILES
#define VFILE_WITH_FILES (VFILE_WITH_DEFAULTS && VF_HAS_OS)
#endif
#ifndef VFILE_WITH_MALLOC
#define VFILE_WITH_MALLOC VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_THREADS
#define VFILE_WITH_THREADS (VFILE_WITH_DEFAULTS && VF_HAS_OS)
#endif
#ifndef VFILE_WITH_CACHE
#define VFILE_WITH_CACHE VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_MESSAGES
#define VFILE_WITH_MESSAGES VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_DESCRIBE
#define VFILE_WITH_DESCRIBE VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_FS
#define VFILE_WITH_FS VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_TOKENS /* reads the VFP 2 patches that look inside DEFLATE */
#define VFILE_WITH_TOKENS VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_DIFF /* keeps the helpers that libvfile-diff needs whatever formats are read */
#define VFILE_WITH_DIFF VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_STDIO
#define VFILE_WITH_STDIO (VFILE_WITH_DEFAULTS && (VF_HAS_FOPENCOOKIE || VF_HAS_FUNOPEN))
#endif

#ifndef VFILE_WITH_ZLIB
#define VFILE_WITH_ZLIB 1
#endif

/* These need another library. */
#ifndef VFILE_WITH_OPENSSL
#define VFILE_WITH_OPENSSL 0
#endif
#ifndef VFILE_WITH_ISAL
#define VFILE_WITH_ISAL 0
#endif
#ifndef VFILE_WITH_ZSTD
#define VFILE_WITH_ZSTD 0
#endif
#ifndef VFILE_WITH_LZMA
#define VFILE_WITH_LZMA 0
#endif

/* The default of VFILE_FORMAT_PATR and its like, one for each row of format/formats.def. */
#ifndef VFILE_FORMAT_ALL
#define VFILE_FORMAT_ALL VFILE_WITH_DEFAULTS
#endif

/* `option` if it is defined as 0 or 1, and otherwise `fallback`. Only those two values paste into a
 * macro that adds arguments, which push the fallback out of second place. */
#define VF_OPTION(option, fallback) VF_OPTION_EXPANDED(option, fallback)
#define VF_OPTION_EXPANDED(value, fallback) VF_OPTION_PASTED(VF_GIVEN_##value, fallback)
#define VF_OPTION_PASTED(given, fallback) VF_CALL(VF_SECOND, (given, fallback, ~))
#define VF_GIVEN_0 ~, 0
#define VF_GIVEN_1 ~, 1
#define VF_SECOND(first, second, ...) second
#define VF_CALL(macro, arguments) macro arguments /* or MSVC takes `given` for one argument */

/* Whether a format is built in, for #if and for C alike. */
#define VF_READS(FORMAT) VF_OPTION(VFILE_FORMAT_##FORMAT, VFILE_FORMAT_ALL)

/* What follows from the choices above. */
#define VF_HAS_ZIP (VF_READS(ZIP) || VFILE_WITH_FS)
#define VF_HAS_ROM_FORMATS                                                                         \
    (VF_READS(ZPF) || VF_READS(ZPF100) || VF_READS(IPS) || VF_READS(UPS) || VF_READS(BPS) ||       \
     VF_READS(PPF) || VF_READS(ZIP))

/* Firmware that reads PatchR or VFP and nothing else. It needs no arrays, text or names, and counts
 * every byte of code. */
#define VF_IS_BARE                                                                                 \
    (!(VF_HAS_ROM_FORMATS || VF_READS(VCDIFF) || VFILE_WITH_FILES || VFILE_WITH_FS ||              \
       VFILE_WITH_CACHE || VFILE_WITH_MESSAGES || VFILE_WITH_DESCRIBE || VFILE_WITH_DIFF ||        \
       VFILE_WITH_TOKENS))

/* For a helper that is worth inlining, except where every byte of code counts. */
#if VF_IS_BARE && defined(__GNUC__)
#define VF_INLINE_UNLESS_BARE __attribute__((noinline, unused))
#else
#define VF_INLINE_UNLESS_BARE inline
#endif

#endif
