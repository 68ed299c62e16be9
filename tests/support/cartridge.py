"""Lays a Doom WAD out as an N64 ROM with Zelda's file table, which is what a ZPF patch applies to.

The second ROM has no monsters. Its lumps stay where they were, as a randomizer's edits do.

usage: python3 -m support.cartridge WAD OLD-ROM NEW-ROM
"""

import sys
from pathlib import Path

from support import models, wad


def rom_holding(data: bytes) -> bytearray:
    start = models.DMA_TABLE + 16 * models.DMA_ENTRIES
    file_size = (len(data) // (models.DMA_ENTRIES - 4) // 16 + 1) * 16
    rom = models.build_rom(0, file_size, b"FREEDOOM")
    rom[start : start + len(data)] = data
    models.seal_rom(rom)
    return rom


if __name__ == "__main__":
    source, old, new = map(Path, sys.argv[1:])
    before = [lump for _, lump in wad.lumps(source.read_bytes())]
    after = [lump for _, lump in wad.lumps(wad.without_monsters(source.read_bytes()))]
    old.write_bytes(rom_holding(b"".join(before)))
    new.write_bytes(rom_holding(b"".join(a.ljust(len(b), b"\0") for a, b in zip(after, before))))
