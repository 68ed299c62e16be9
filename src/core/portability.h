/* What the sources ask of the C library, so that they need no flags under any -std from C99 on.
 * A file that calls the operating system includes core/build_options.h before anything else. */
#ifndef VF_PORTABILITY_H
#define VF_PORTABILITY_H

/* NOLINTBEGIN(bugprone-reserved-identifier) */
/* macOS and the BSDs declare everything unless they are asked for a standard. */
#if defined(__linux__) || defined(__GNU__) || defined(__CYGWIN__) || defined(__EMSCRIPTEN__)
#ifndef _GNU_SOURCE
#define _GNU_SOURCE 1
#endif
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif
#endif

#if defined(__APPLE__) && !defined(_DARWIN_C_SOURCE)
#define _DARWIN_C_SOURCE 1 /* in case the project's flags ask for one */
#endif

#ifdef _WIN32
#ifndef WIN32_LEAN_AND_MEAN
#define WIN32_LEAN_AND_MEAN 1
#endif
#ifndef _CRT_SECURE_NO_WARNINGS
#define _CRT_SECURE_NO_WARNINGS 1
#endif
#endif
/* NOLINTEND(bugprone-reserved-identifier) */

#if defined(__unix__) || defined(__APPLE__) || defined(__HAIKU__) || defined(_WIN32)
#define VF_HAS_OS 1
#else
#define VF_HAS_OS 0
#endif

/* Not on Android, which kills a process for a call that it does not know. */
#if defined(__linux__) && !defined(__ANDROID__)
#define VF_HAS_LINUX_CALLS 1
#else
#define VF_HAS_LINUX_CALLS 0
#endif

/* The two ways to make a FILE * of one's own. */
#if defined(__APPLE__) || defined(__FreeBSD__) || defined(__OpenBSD__) || defined(__NetBSD__) ||   \
    defined(__DragonFly__) || (defined(__ANDROID__) && __ANDROID_API__ >= 24)
#define VF_HAS_FUNOPEN 1
#else
#define VF_HAS_FUNOPEN 0
#endif
#if defined(_GNU_SOURCE) && VF_HAS_OS && !VF_HAS_FUNOPEN && !defined(_WIN32) &&                    \
    !defined(__ANDROID__)
#define VF_HAS_FOPENCOOKIE 1
#else
#define VF_HAS_FOPENCOOKIE 0
#endif

/* Keeps a large frame off the stack while its caller does something else. */
#ifdef __GNUC__
#define VF_NOINLINE __attribute__((noinline))
#else
#define VF_NOINLINE
#endif

/* C99 has no max_align_t, and nor has MSVC's C. */
#if defined(_MSC_VER) || __STDC_VERSION__ < 201112L
#include <stddef.h>
typedef union vf_max_align {
    long double real;
    long long integer;
    void *pointer;
} vf_max_align;
#define max_align_t vf_max_align
#endif

#endif
