#include "common/fitting/member_names.h"

#include "common/cli.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

static const char patch_extensions[] =
    "apz5 bps ebp ips ips32 patchr ppf ups vcdiff vfp xd3 xdelta zpf zpfz ";

static const char clutter_extensions[] =
    "1st diz doc docx htm html json log markdown nfo odt pdf rst rtf txt xml " /* notes */
    "bmp gif ico jpeg jpg png svg webp "                                       /* pictures */
    "cfg db desktop ini lnk url webloc "                                       /* settings */
    "crc md5 sfv sha1 sha256 "                                                 /* checksums */
    "ccd cue gdi m3u sbi sub "                   /* a disc's side files */
    "cht eep fla mcr mpk rtc sav sra srm state " /* saves and cheats */
    "7z bz2 gz rar tar tgz xz zip zst ";

const char *member_base_name(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

bool member_has_extension(const char *name, const char *extensions)
{
    const char *dot = strrchr(member_base_name(name), '.');
    for (const char *next = extensions; dot && *next; next += strcspn(next, " ") + 1)
        if (strlen(dot + 1) == strcspn(next, " ") &&
            strncasecmp(dot + 1, next, strlen(dot + 1)) == 0)
            return true;
    return false;
}

/* Among them is the ._game.sfc that macOS adds to game.sfc. */
static bool is_hidden(const char *name)
{
    return member_base_name(name)[0] == '.' || strstr(name, "__MACOSX/");
}

bool member_is_patch(const char *name)
{
    return member_has_extension(name, patch_extensions) && !is_hidden(name);
}

bool member_is_for_player(const char *name)
{
    if (!member_has_extension(name, "zpf "))
        return false;
    const char *dot = strrchr(name, '.');
    const char *digits = dot;
    while (digits > name && isdigit((unsigned char)digits[-1]))
        digits--;
    return digits < dot && digits > name && toupper((unsigned char)digits[-1]) == 'P';
}

static bool is_named_as_note(const char *name)
{
    static const char *const notes[] = {"authors", "changelog", "changes", "copying",
                                        "credits", "licence",   "license", "notes",
                                        "read me", "read.me",   "readme"};
    for (size_t i = 0; i < CLI_COUNT(notes); i++)
        if (strcasecmp(member_base_name(name), notes[i]) == 0)
            return true;
    return false;
}

bool member_is_clutter(const char *name, uint64_t size)
{
    /* A Mega Drive ROM is .md too, but comes in whole sectors. */
    bool is_markdown = member_has_extension(name, "md ") && size % 512 != 0;
    return size == 0 || is_hidden(name) || is_markdown || is_named_as_note(name) ||
           member_has_extension(name, clutter_extensions);
}
