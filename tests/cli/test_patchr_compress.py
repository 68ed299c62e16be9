"""A Zelda 64 ROM that plays."""

import struct
import zlib
from pathlib import Path

from harness import MIB
from roms import RomTest, ips, zipped
from support import models


def entries(rom):
    return [struct.unpack_from(">4I", rom, models.DMA_TABLE + 16 * index) for index in range(3, models.DMA_ENTRIES - 1)]


def retail(image):
    """Each file as Yaz0 of nothing but literals."""
    rom = bytearray(image[: entries(image)[0][0]])
    for index, (start, end, _, _) in enumerate(entries(image), 3):
        packed = b"Yaz0" + struct.pack(">I8x", end - start)
        packed += b"".join(b"\xff" + image[at : at + 8] for at in range(start, end, 8))
        packed += bytes(-len(packed) % 16)
        struct.pack_into(">4I", rom, models.DMA_TABLE + 16 * index, start, end, len(rom), len(rom) + len(packed))
        rom += packed
    return bytes(rom.ljust(32 * MIB, b"\0"))


def yaz0_decoded(packed):
    size, source, out = struct.unpack_from(">I", packed, 4)[0], iter(packed[16:]), bytearray()
    while len(out) < size:
        for bit in f"{next(source):08b}":
            if len(out) == size:
                break
            first = next(source)
            if bit == "1":
                out.append(first)
                continue
            distance = (first % 16 << 8 | next(source)) + 1
            for _ in range(first // 16 + 2 if first >= 16 else next(source) + 0x12):
                out.append(out[-distance])
    return out


class Compress(RomTest):
    def setUp(self):
        super().setUp()
        self.image = models.build_rom(1, 2000)
        self.write("rom.z64", retail(self.image))
        at = entries(self.image)[5][0] + 100
        self.image[at : at + 500] = bytes(500)
        header = b"ZPFv1" + struct.pack(">4IH", models.DMA_TABLE, 0x100, 0x200, 0x100, 0xFFFF)
        self.write("seed.zpf", zlib.compress(header + struct.pack(">IH", at, 500) + bytes(500)))

    def test_writes_each_file_compressed(self):
        self.write("rom.zip", zipped({"rom.z64": Path("rom.z64").read_bytes()}))
        self.assertEqual(self.at_terminal("--compress", "rom.z64", "out", "seed.zpf")[0], 0)
        rom = Path("out").read_bytes()
        self.assertEqual(len(rom), 32 * MIB)
        for start, end, packed_start, packed_end in entries(rom):
            self.assertEqual(yaz0_decoded(rom[packed_start:packed_end]), self.image[start:end])
        self.assertTrue(self.output("patchr", "--compress", "rom.zip", "-", "seed.zpf") == rom)

    def test_is_offered_only_at_a_terminal(self):
        self.assertIn("add --compress", self.at_terminal("rom.z64", "out", "seed.zpf")[1])
        self.assertEqual(self.run_tool("patchr", "rom.z64", "out", "seed.zpf").stderr, b"")
        self.assertEqual(Path("out").stat().st_size, 64 * MIB)

    def test_is_offered_only_for_a_zpf(self):
        self.write("seed.apz5", zipped({"seed.zpf": Path("seed.zpf").read_bytes()}))
        self.assertIn("add --compress", self.at_terminal("rom.z64", "out", "seed.apz5")[1])
        self.write("other.z64", b"\x80\x37\x12\x40".ljust(64 * MIB, b"\0"))
        self.write("hack.zip", zipped({"hack.ips": ips((300, b"hacked"))}))
        status, shown = self.at_terminal("other.z64", "out", "hack.zip")
        self.assertEqual((status, "--compress" in shown), (0, False))

    def test_refusals(self):
        self.refused("N64 ROM", "patchr", "--compress", "game.sfc", "out", "hack.bps")
        self.refused("do not go together", "patchr", "--compress", "--range", "0:1", "rom.z64", "out", "seed.zpf")
