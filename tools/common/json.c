#include "common/json.h"

#include <inttypes.h>
#include <stdio.h>

static bool is_on;
static bool has_outcome;

void json_switch_on(void)
{
    is_on = true;
}

bool json_is_on(void)
{
    return is_on;
}

void json_begin(const char *type)
{
    (void)printf("{\"type\":\"%s\"", type);
}

/* The length of the UTF-8 character of two or more bytes at `c`, or 0. */
static size_t character_length(const unsigned char *c)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = *c >= 0xF8 ? 0 : *c >= 0xF0 ? 4 : *c >= 0xE0 ? 3 : *c >= 0xC0 ? 2 : 0;
    uint32_t code = *c & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((c[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (c[i] & 0x3FU);
    }
    return code >= least[length] && code <= 0x10FFFF && (code & ~0x7FFU) != 0xD800 ? length : 0;
}

void json_text(const char *key, const char *text)
{
    (void)printf(",\"%s\":\"", key);
    for (const unsigned char *c = (const unsigned char *)text; *c;) {
        size_t length = character_length(c);
        if (length == 2 && *c == 0xC2 && c[1] < 0xA0) /* a control, like those below ' ' */
            (void)printf("\\u%04x", c[1]);
        else if (length)
            (void)fwrite(c, 1, length, stdout);
        else if (*c < ' ' || *c >= 0x7F)
            (void)printf("\\u%04x", *c < 0x80 ? *c : 0xDC00U + *c);
        else
            (void)printf(*c == '"' || *c == '\\' ? "\\%c" : "%c", *c);
        c += length ? length : 1;
    }
    (void)putchar('"');
}

void json_number(const char *key, uint64_t number)
{
    (void)printf(",\"%s\":%" PRIu64, key, number);
}

void json_flag(const char *key, bool flag)
{
    (void)printf(",\"%s\":%s", key, flag ? "true" : "false");
}

void json_status(vfile_status status)
{
    /* From VFILE_OK down. */
    static const char *const words[] = {"ok",
                                        "io",
                                        "no_memory",
                                        "not_found",
                                        "unknown_format",
                                        "unsupported",
                                        "corrupt",
                                        "wrong_original",
                                        "limit",
                                        "argument",
                                        "signature",
                                        "missing_update",
                                        "blocked",
                                        "no_space",
                                        "busy",
                                        "cancelled"};
    size_t index = (size_t)-status;
    json_text("status", index < sizeof words / sizeof *words ? words[index] : "unknown");
}

void json_end(void)
{
    (void)puts("}");
    (void)fflush(stdout);
}

bool json_begin_outcome(bool has_succeeded, const char *message)
{
    if (!is_on || has_outcome)
        return false;
    has_outcome = true;
    json_begin("outcome");
    json_flag("ok", has_succeeded);
    json_text("message", message);
    return true;
}
