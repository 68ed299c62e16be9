#include "identify/consoles.h"

#include "archive/catalog.h"
#include "identify/archive_test.h"
#include "n64/byte_order.h"

#if VF_CAN_IDENTIFY

#define SNES_LOW_CHECKSUM_AT 0x7FDCU
#define SNES_HIGH_CHECKSUM_AT 0xFFDCU

/* The cartridges that copiers were made for lie between these sizes, in whole KiB. */
#define SMALLEST_COPIED_ROM (8 * VF_KIB)
#define LARGEST_COPIED_ROM ((uint64_t)16 << 20)

/* The rows that take more than a signature to recognise. */
enum {
    N64,
    SNES
};

const vf_console vf_consoles[] = {
    [N64] = {"N64", "an N64 ROM", "n64 v64 z64 ", NULL, 0, 0},
    [SNES] = {"SNES", "a SNES ROM", "bs fig sfc smc swc ", NULL, 0, 0},
    {"NES", "an NES ROM", "nes unf unh ", "NES\x1A", 0, 16},
    {"FDS", "a Famicom Disk System ROM", "fds ", "FDS\x1A", 0, 16},
    {"Lynx", "an Atari Lynx ROM", "lnx lyx ", "LYNX", 0, 64},
    {"Atari 7800", "an Atari 7800 ROM", "a78 ", "ATARI7800", 1, 128},
    {"GBA", "a Game Boy Advance ROM", "gba ", "\x24\xFF\xAE\x51", 4, 0},
    {"DS", "a Nintendo DS ROM", "nds ", "\x24\xFF\xAE\x51", 0xC0, 0},
    {"Game Boy", "a Game Boy ROM", "gb gbc ", "\xCE\xED\x66\x66", 0x104, 0},
    {"Mega Drive", "a Mega Drive ROM", "32x gen md smd ", "SEGA", 0x100, 0},
    {"Master System", "a Master System or Game Gear ROM", "gg sg sms ", "TMR SEGA", 0x7FF0, 0},
    {"Wii", "a Wii disc image", "", "\x5D\x1C\x9E\xA3", 0x18, 0},
    {"GameCube", "a GameCube disc image", "gcm ", "\xC2\x33\x9F\x3D", 0x1C, 0},
    {"ISO 9660", "a disc image", "iso ", "CD001", 0x8001, 0}, /* with sectors of 2048 bytes */
    {"ISO 9660", "a disc image", "", "CD001", 0x9311, 0},     /* with raw sectors of mode 1 */
    {"ISO 9660", "a disc image", "", "CD001", 0x9319, 0},     /* and of mode 2 */
    {"ROM", "a ROM", "a26 a52 col j64 ngc ngp pce rom sgx vb vec ws wsc ", NULL, 0, 0},
    {NULL, NULL, "3ds adf agb atr bin d64 dsk img int min mx1 mx2 pbp sgb tzx xex ", NULL, 0, 0},
    {NULL, NULL, NULL, NULL, 0, 0},
};

/* Bytes that cannot be read are no signature. */
static bool has_signature(vfile *file, const vf_console *row)
{
    uint8_t found[16];
    size_t size = vf_min_size(strlen(row->signature), sizeof found);
    return vf_read(file, found, size, row->signature_offset, NULL) == VFILE_OK &&
           memcmp(found, row->signature, size) == 0;
}

/* It has no signature, but a checksum next to its complement. */
static bool is_snes_rom(vfile *file)
{
    static const uint16_t places[] = {SNES_LOW_CHECKSUM_AT, SNES_HIGH_CHECKSUM_AT};
    uint64_t header = file->size % VF_KIB;
    for (size_t i = 0; i < VF_COUNT(places) && header % VF_COPIER_HEADER_SIZE == 0; i++) {
        uint8_t words[4];
        if (vf_read(file, words, sizeof words, header + places[i], NULL) == VFILE_OK &&
            (vf_le16(words) ^ vf_le16(words + 2)) == UINT16_MAX)
            return true;
    }
    return false;
}

const vf_console *vf_console_of(vfile *file)
{
    if (vf_n64_order_of(file) != VF_NOT_N64)
        return &vf_consoles[N64];
    for (const vf_console *row = vf_consoles; row->extensions; row++)
        if (row->signature && has_signature(file, row))
            return row;
    return is_snes_rom(file) ? &vf_consoles[SNES] : NULL;
}

const vf_console *vf_console_named(const char *name)
{
    for (const vf_console *row = vf_consoles; row->extensions; row++)
        if (vf_has_extension(name, row->extensions, false))
            return row;
    return NULL;
}

uint16_t vf_likely_header(vfile *dump)
{
    for (const vf_console *row = vf_consoles; row->extensions; row++)
        if (row->header_size && has_signature(dump, row))
            return row->header_size;
    uint64_t rest = dump->size - VF_COPIER_HEADER_SIZE;
    bool is_copied =
        rest % VF_KIB == 0 && rest >= SMALLEST_COPIED_ROM && rest <= LARGEST_COPIED_ROM;
    return is_copied ? VF_COPIER_HEADER_SIZE : 0;
}

#endif
