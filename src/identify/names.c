#include "identify/names.h"

#include "format/formats.h"
#include "identify/archive_kind.h"

#if VF_CAN_IDENTIFY

#define MOST_PLAYER_DIGITS 9 /* so that the number fits 32 bits */

/* Markdown shares ".md" with the Mega Drive, whose ROMs are longer and come in whole sectors. */
#define SMALLEST_MD_ROM (16 * VF_KIB)
#define MD_SECTOR 512U

const char *const vf_soft_extensions[] = {"ips", "bps", "ups", "xdelta", NULL};

/* A number may follow each, as in "state2". */
static const char clutter_extensions[] =
    /* notes */
    "1st diz doc docx epub htm html json log markdown nfo odt pdf rst rtf txt xls xlsx xml "
    /* what emulators show and play beside a ROM */
    "bmp gif jpeg jpg mp3 mp4 msu pcm png "
    /* recorded play */
    "bk2 bsv fm2 replay smv vbm "
    /* settings */
    "bak cfg conf db desktop ini lnk opt url webloc "
    /* checksums */
    "crc md5 sfv sha1 sha256 sha512 sig "
    /* beside a disc */
    "ccd cue gdi m3u mds sbi sub toc "
    /* saves and cheats */
    "brm bst cht dsv eep fcs fla frz gci mcd mcr mpk mss nv oops ppst psrm rtc sav save sgm sra "
    "sram srm ss state ";

/* Clutter beside a ROM, but a game's assets elsewhere, which may have patches of their own. */
static const char asset_extensions[] =
    /* pictures, and manuals made of them */
    "apng avif cbr cbz djvu heic heif ico jfif jxl pcx psd svg tga tif tiff webp xcf "
    /* sound */
    "aac aif aiff ape flac m4a mid midi oga ogg opus spc vgm vgz wav wma "
    /* video */
    "avi flv m4v mkv mov mpeg mpg ogv webm wmv "
    /* tables */
    "csv toml yaml yml ";

/* Save states. Without its number, "st" is an Atari ST disk. */
static const char numbered_clutter_extensions[] = "st ";

static const char *const note_names[] = {"authors", "changelog", "changes", "copying",
                                         "credits", "licence",   "license", "notes",
                                         "read me", "read.me",   "readme"};

const char *vf_base_name(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

size_t vf_stem_length(const char *name)
{
    size_t extension = strlen(vf_name_extension(name));
    return strlen(name) - (extension ? extension + 1 : 0);
}

bool vf_has_soft_extension(const char *name)
{
    const char *const *extension = vf_soft_extensions;
    while (*extension && !vf_has_extension(name, *extension, true))
        extension++;
    return *extension != NULL;
}

const vf_format *vf_format_named(const char *name, bool allows_number)
{
    for (const vf_format *const *format = vf_formats; *format; format++)
        for (size_t i = 0; i < VF_COUNT((*format)->extensions) && (*format)->extensions[i]; i++)
            if (vf_has_extension(name, (*format)->extensions[i], allows_number))
                return *format;
    return NULL;
}

uint32_t vf_player_of(const char *name)
{
    size_t end = vf_stem_length(name);
    size_t start = vf_without_digits(name, end);
    if (!vf_has_extension(name, "zpf", false) || start == 0 || end - start > MOST_PLAYER_DIGITS ||
        vf_name_compare(name + start - 1, "p", 1) != 0)
        return 0;
    uint32_t player = 0;
    for (size_t i = start; i < end; i++)
        player = player * 10 + (uint32_t)(name[i] - '0');
    return player;
}

bool vf_is_resource_fork(const char *name)
{
    return vf_name_compare(name, "__MACOSX/", 9) == 0 || strstr(name, "/__MACOSX/") ||
           strncmp(vf_base_name(name), "._", 2) == 0;
}

static bool is_named_as_note(const char *name, uint64_t size)
{
    for (size_t i = 0; i < VF_COUNT(note_names); i++)
        if (vf_name_compare(vf_base_name(name), note_names[i], SIZE_MAX) == 0)
            return true;
    return vf_has_extension(name, "md", false) && (size < SMALLEST_MD_ROM || size % MD_SECTOR != 0);
}

vf_role vf_role_of(const char *name, uint64_t size)
{
    if (vf_is_resource_fork(name) || vf_has_extension(name, clutter_extensions, true) ||
        (vf_has_extension(name, numbered_clutter_extensions, true) &&
         !vf_has_extension(name, numbered_clutter_extensions, false)))
        return VF_ROLE_CLUTTER;
    if (vf_format_named(name, false) || vf_has_soft_extension(name))
        return VF_ROLE_PATCH;
    if (vf_has_extension(name, asset_extensions, true))
        return VF_ROLE_ASSET;
    if (size == 0 || vf_base_name(name)[0] == '.' || is_named_as_note(name, size) ||
        vf_is_named_as_archive(name))
        return VF_ROLE_UNLIKELY;
    return vf_console_named(name) ? VF_ROLE_ROM : VF_ROLE_UNKNOWN;
}

#endif
