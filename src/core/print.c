#include "core/print.h"

#include <stdbool.h>

typedef struct output {
    char *next;
    char *last; /* where the NUL goes when the text is cut */
} output;

static void put(output *out, char c)
{
    if (out->next < out->last)
        *out->next++ = c;
}

static void put_text(output *out, const char *text)
{
    unsigned previous = 0;
    for (; *text; text++) {
        unsigned c = (unsigned char)*text;
        /* 0x80..0x9F are controls too, unless they continue some other UTF-8 character. */
        bool high_control = c >= 0x80 && c < 0xA0 && (previous < 0x80 || previous == 0xC2);
        previous = c < 0x20 || c == 0x7F || high_control ? '?' : c;
        put(out, (char)previous);
    }
}

static void put_number(output *out, uint64_t value, unsigned base, unsigned width)
{
    char digits[20];
    unsigned count = 0;
    do {
        digits[count++] = "0123456789abcdef"[value % base];
        value /= base;
    } while (value);
    for (; width > count; width--)
        put(out, '0');
    while (count)
        put(out, digits[--count]);
}

size_t vf_vprint(char *out, size_t capacity, const char *format, va_list arguments)
{
    output to = {out, out + capacity - 1};
    for (; *format; format++) {
        if (*format != '%') {
            put(&to, *format);
            continue;
        }
        unsigned width = 0;
        for (format++; *format >= '0' && *format <= '9'; format++)
            width = width * 10 + (unsigned)(*format - '0');
        if (*format == 's') {
            put_text(&to, va_arg(arguments, const char *));
            continue;
        }
        uint64_t value;
        if (*format == 'z') {
            value = va_arg(arguments, size_t);
            format++;
        } else if (*format != 'l') {
            value = va_arg(arguments, unsigned);
        } else if (*++format != 'l') {
            value = va_arg(arguments, unsigned long);
        } else {
            value = va_arg(arguments, unsigned long long);
            format++;
        }
        put_number(&to, value, *format == 'x' ? 16 : 10, width);
    }
    *to.next = '\0';
    return (size_t)(to.next - out);
}

size_t vf_print(char *out, size_t capacity, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t length = vf_vprint(out, capacity, format, arguments);
    va_end(arguments);
    return length;
}

char *vf_hex(char *out, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        vf_print(out + 2 * i, 3, "%02x", (unsigned)bytes[i]);
    return out;
}
