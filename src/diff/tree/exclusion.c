/* A star is matched within a component as a double star is among components: it takes nothing at
 * first, and after a mismatch the latest one takes one more. So no pattern takes exponential time.
 * fnmatch() is missing on Windows, and depends on the locale elsewhere. */
#include "diff/tree/exclusion.h"

#include "core/build_options.h"

#include <stdint.h>
#include <string.h>

#if VFILE_WITH_FS

/* What is left of a pattern or a name. */
typedef struct text {
    const char *next;
    const char *end;
} text;

static bool is_used_up(text t)
{
    return t.next == t.end;
}

/* Takes one character of UTF-8, as a number that sorts as its code point does. */
static uint64_t take_character(text *t)
{
    uint64_t character = (uint8_t)*t->next++;
    while (character >= 0xC0 && !is_used_up(*t) && (*t->next & 0xC0) == 0x80)
        character = character << 8 | (uint8_t)*t->next++;
    return character;
}

static uint64_t take_escaped(text *pattern)
{
    pattern->next += *pattern->next == '\\' && pattern->next + 1 < pattern->end;
    return take_character(pattern);
}

/* Takes a set in brackets, and stores whether it has the character. False if it is not closed. */
static bool take_set(text *pattern, uint64_t character, bool *is_in_set)
{
    text set = {pattern->next + 1, pattern->end};
    bool is_negated = !is_used_up(set) && (*set.next == '!' || *set.next == '^');
    bool is_listed = false;
    set.next += is_negated;
    for (const char *first = set.next; !is_used_up(set);) {
        if (*set.next == ']' && set.next != first) {
            pattern->next = set.next + 1;
            *is_in_set = is_listed != is_negated;
            return true;
        }
        uint64_t low = take_escaped(&set);
        uint64_t high = low;
        if (set.end - set.next > 1 && set.next[0] == '-' && set.next[1] != ']') {
            set.next++;
            high = take_escaped(&set);
        }
        is_listed |= low <= character && character <= high;
    }
    return false;
}

/* Takes one element of the pattern other than a star, and tells whether it allows the character. */
static bool take_element(text *pattern, uint64_t character)
{
    bool is_in_set;
    if (*pattern->next == '[' && take_set(pattern, character, &is_in_set))
        return is_in_set;
    bool is_wild = *pattern->next == '?';
    return take_escaped(pattern) == character || is_wild;
}

static bool matches_component(text pattern, text name)
{
    text after_star = {NULL, NULL};
    text unmatched = name;
    while (!is_used_up(name)) {
        if (!is_used_up(pattern) && *pattern.next == '*') {
            pattern.next++;
            after_star = pattern;
            unmatched = name;
        } else if (is_used_up(pattern) || !take_element(&pattern, take_character(&name))) {
            if (!after_star.next)
                return false;
            (void)take_character(&unmatched);
            pattern = after_star;
            name = unmatched;
        }
    }
    while (!is_used_up(pattern) && *pattern.next == '*')
        pattern.next++;
    return is_used_up(pattern);
}

static text take_component(text *path)
{
    const char *slash = memchr(path->next, '/', (size_t)(path->end - path->next));
    text component = {path->next, slash ? slash : path->end};
    path->next = slash ? slash + 1 : path->end;
    return component;
}

static bool matches_path(const char *given, text name, bool is_folder)
{
    text pattern = {given, given + strlen(given)};
    bool wants_folder = !is_used_up(pattern) && pattern.end[-1] == '/';
    pattern.end -= wants_folder;
    bool is_anchored = memchr(given, '/', (size_t)(pattern.end - given)) != NULL;
    if (is_anchored)
        pattern.next += given[0] == '/' ? 1 : given[0] == '.' && given[1] == '/' ? 2 : 0;
    if (is_used_up(pattern))
        return false;

    text after_stars = {is_anchored ? NULL : pattern.next, pattern.end};
    text unmatched = name;
    while (!is_used_up(pattern) && !is_used_up(name)) {
        text part = take_component(&pattern);
        /* At the pattern's end, a double star stands for at least one component, as a star does. */
        if (part.end - part.next == 2 && memcmp(part.next, "**", 2) == 0 && !is_used_up(pattern)) {
            after_stars = pattern;
            unmatched = name;
        } else if (!matches_component(part, take_component(&name))) {
            if (!after_stars.next)
                return false;
            (void)take_component(&unmatched);
            pattern = after_stars;
            name = unmatched;
        }
    }
    return is_used_up(pattern) && (!is_used_up(name) || is_folder || !wants_folder);
}

bool vf_is_excluded(const char *const *patterns, const char *name, size_t length, bool is_folder)
{
    for (; patterns && *patterns; patterns++)
        if (matches_path(*patterns, (text){name, name + length}, is_folder))
            return true;
    return false;
}

#endif
