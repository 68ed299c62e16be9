/* A small printf: libc's needs more stack than a whole read may take, and may not exist. */
#ifndef VF_PRINT_H
#define VF_PRINT_H

#include <inttypes.h>
#include <stdarg.h>
#include <stddef.h>

#if defined(__MINGW32__)
#define VF_PRINTF(format_at) __attribute__((format(gnu_printf, format_at, (format_at) + 1)))
#elif defined(__GNUC__)
#define VF_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#else
#define VF_PRINTF(format_at)
#endif

/* Knows %s, %u and %x, with a zero-padded width and the l, ll and z modifiers. Control characters
 * in a %s argument become '?'. Cuts the text to fit, and returns its length. */
size_t vf_vprint(char *out, size_t capacity, const char *format, va_list arguments);
size_t vf_print(char *out, size_t capacity, const char *format, ...) VF_PRINTF(3);

/* Writes 2 * size hexadecimal digits and a NUL, and returns `out`. */
char *vf_hex(char *out, const uint8_t *bytes, size_t size);

#endif
