#include "format/foreign.h"

#include "archive/archive_kind.h"
#include "overlay/overlay.h"

#if VFILE_WITH_MESSAGES

#define TEXT_SIZE 128
#define SNES_LOW_CHECKSUM_AT 0x7FDCU
#define SNES_HIGH_CHECKSUM_AT 0xFFDCU

#define NOT_READ ", which vfile does not read; apply it with "
#define NOT_A_PATCH ", not a patch"

typedef struct signature {
    uint16_t offset;
    const char *bytes;
    const char *words;
} signature;

static const char web_page[] = "a web page, saved in place of the patch; download the file itself";

static const signature signatures[] = {
    {0, "version https://git-lfs",
     "a Git LFS pointer, not the patch itself; download the real file, or run git lfs pull"},
    {0, "BSDIFF4", "a bsdiff patch" NOT_READ "bspatch"},
    {0, "BSDF2", "a bsdiff patch" NOT_READ "bspatch"},
    {0, "ENDSLEY/BSDIFF", "a bsdiff patch" NOT_READ "bspatch"},
    {0, "APS1", "an APS patch" NOT_READ "RomPatcher.js"},
    {0, "NINJA", "a RUP (NINJA) patch" NOT_READ "RomPatcher.js"},
    {0, "HDIFF", "an HDiffPatch patch" NOT_READ "hpatchz"},
    {0, "%XDZ00", "an xdelta 1 patch" NOT_READ "xdelta 1.1"},
    {0, "%XDELTA", "an xdelta 1 patch" NOT_READ "xdelta 1.1"},
    {0, "diff -", "a text diff" NOT_READ "patch"},
    {0, "--- ", "a text diff" NOT_READ "patch"},
    {0, "{\"payload\"", web_page},
    {0, "404: Not Found", web_page},
    {0, "\x80\x37\x12\x40", "an N64 ROM" NOT_A_PATCH},
    {0, "\x37\x80\x40\x12", "an N64 ROM" NOT_A_PATCH},
    {0, "\x40\x12\x37\x80", "an N64 ROM" NOT_A_PATCH},
    {0, "NES\x1A", "an NES ROM" NOT_A_PATCH},
    {0, "FDS\x1A", "a Famicom Disk System ROM" NOT_A_PATCH},
    {0, "LYNX", "an Atari Lynx ROM" NOT_A_PATCH},
    {1, "ATARI7800", "an Atari 7800 ROM" NOT_A_PATCH},
    {4, "\x24\xFF\xAE\x51", "a Game Boy Advance ROM" NOT_A_PATCH},
    {0xC0, "\x24\xFF\xAE\x51", "a Nintendo DS ROM" NOT_A_PATCH},
    {0x104, "\xCE\xED\x66\x66", "a Game Boy ROM" NOT_A_PATCH},
    {0x100, "SEGA", "a Mega Drive ROM" NOT_A_PATCH},
    {0x7FF0, "TMR SEGA", "a Master System or Game Gear ROM" NOT_A_PATCH},
    {0x18, "\x5D\x1C\x9E\xA3", "a Wii disc image" NOT_A_PATCH},
    {0x1C, "\xC2\x33\x9F\x3D", "a GameCube disc image" NOT_A_PATCH},
    {0x8001, "CD001", "a disc image" NOT_A_PATCH}, /* with sectors of 2048 bytes */
    {0x9311, "CD001", "a disc image" NOT_A_PATCH}, /* with raw sectors of mode 1 */
    {0x9319, "CD001", "a disc image" NOT_A_PATCH}, /* and of mode 2 */
};

/* What cannot be read is not recognised. */
static bool peek(vfile *file, void *out, size_t size, uint64_t offset)
{
    return vf_read_padded(file, out, size, offset, NULL) == VFILE_OK;
}

/* `word` is in lower case. */
static bool starts_with(const char *text, const char *word)
{
    while (*word && *word == (*text >= 'A' && *text <= 'Z' ? *text - 'A' + 'a' : *text))
        word++, text++;
    return !*word;
}

static bool is_web_page(vfile *file)
{
    static const char *const openings[] = {"<!doctype", "<html", "<head", "<body",   "<meta",
                                           "<title",    "<!--",  "<?xml", "<script", "<div"};
    char text[TEXT_SIZE + 1] = "";
    if (!peek(file, text, TEXT_SIZE, 0))
        return false;
    const char *start = text + strspn(text, "\xEF\xBB\xBF \t\r\n");
    for (size_t i = 0; i < VF_COUNT(openings); i++)
        if (starts_with(start, openings[i]))
            return true;
    return false;
}

/* It has no signature, but a checksum next to its complement. */
static bool is_snes_rom(vfile *file)
{
    static const uint16_t places[] = {SNES_LOW_CHECKSUM_AT, SNES_HIGH_CHECKSUM_AT};
    uint64_t header = file->size % (2 * (uint64_t)VF_COPIER_HEADER_SIZE);
    for (size_t i = 0; i < VF_COUNT(places) && header % VF_COPIER_HEADER_SIZE == 0; i++) {
        uint8_t words[4];
        if (peek(file, words, sizeof words, header + places[i]) &&
            (vf_le16(words) ^ vf_le16(words + 2)) == UINT16_MAX)
            return true;
    }
    return false;
}

static bool is_named_as_rom(const vfile *file)
{
    static const char *const extensions[] = {".sfc", ".smc", ".nes", ".fds", ".gb",  ".gbc", ".gba",
                                             ".nds", ".z64", ".n64", ".v64", ".gen", ".smd", ".sms",
                                             ".gg",  ".pce", ".lnx", ".a26", ".a78", ".rom"};
    const char *extension = file->name ? strrchr(file->name, '.') : NULL;
    for (size_t i = 0; extension && i < VF_COUNT(extensions); i++)
        if (strlen(extension) == strlen(extensions[i]) && starts_with(extension, extensions[i]))
            return true;
    return false;
}

const char *vf_name_foreign(vfile *file)
{
    for (const signature *s = signatures; s < signatures + VF_COUNT(signatures); s++) {
        uint8_t found[32];
        size_t size = strlen(s->bytes);
        if (peek(file, found, size, s->offset) && memcmp(found, s->bytes, size) == 0)
            return s->words;
    }
    const vf_archive_kind *kind = NULL;
    if (VF_KNOWS_ARCHIVES && vf_archive_kind_of(file, &kind, NULL) == VFILE_OK && kind)
        return kind->name;
    if (is_web_page(file))
        return web_page;
    if (is_snes_rom(file))
        return "a SNES ROM" NOT_A_PATCH;
    return is_named_as_rom(file) ? "named like a ROM, and is not a patch" : NULL;
}

#endif
