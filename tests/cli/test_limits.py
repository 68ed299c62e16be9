"""Each limit of docs/limits.md, under caps on memory and on processor time."""

import struct
import zipfile
import zlib

from harness import IS_SANITIZED, MIB, ToolTest, limiting, random_bytes
from roms import number
from support import models

CAPS = {} if IS_SANITIZED else {"preexec_fn": limiting(DATA=100 * MIB, CPU=1)}


def bps(old, size, commands):
    body = b"BPS1" + number(len(old)) + number(size) + number(0) + commands
    body += struct.pack("<II", zlib.crc32(old), 0)
    return body + struct.pack("<I", zlib.crc32(body))


def copy_back(length, step):
    return number((length - 1) * 4 + 3) + number(abs(step) * 2 + (step < 0))


def zpf(body, key=(0x100, 0x200)):
    return zlib.compress(b"ZPFv1" + struct.pack(">4IH", models.DMA_TABLE, *key, key[0], 0xFFFF) + body, 1)


class Limits(ToolTest):
    def check(self, words, patch, old=b"0123456789"):
        self.write("old", old)
        self.write("patch", patch)
        self.refused(words, "patchr", "old", "out", "patch", **CAPS)

    def test_millions_of_empty_triples(self):
        self.check("triples that produce nothing",
                   models.build_patr(b"0123456789", [(0, 0, 0)] * 3_000_000 + [(0, 1, 0)], b"", b"x"))

    def test_a_stream_with_a_bomb_after_its_last_used_byte(self):
        patch = bytearray(models.build_patr(b"0123456789", [(1, 0, 0)], bytes(40 * MIB), b""))
        patch[32:36] = struct.pack("<I", 1)
        self.check("unused bytes", patch)

    def test_a_tiny_patch_that_claims_a_huge_result(self):
        old = b"0123456789"
        patr = bytearray(models.build_patr(old, [(0, 0xFFFFFFFF, 0)], b"", b"x"))
        patr[32:36] = b"\xff" * 4
        ups = b"UPS1" + number(10) + number(1 << 40) + bytes(8)
        self.check("cannot make", patr)
        self.check("too large", bps(old, 1 << 40, number(0) + copy_back((1 << 40) - 1, 0)))
        self.check("too large", ups + struct.pack("<I", zlib.crc32(ups)))
        self.check("too large", b"IPS32\xff\0\0\0\0\1xEEOF")
        self.check("beyond any file", b"PPF30\2" + bytes(54) + b"\xff" * 8 + b"\1x")
        self.check("too large", zpf(b"\x83\0\0\0\0\1\0"), models.build_rom(1, 100)[:40_000])

    def test_the_size_limit_can_be_raised(self):
        self.check("too large", b"IPS32\x20\0\0\0\0\1xEEOF")
        part = ("--range", "0x20000000:1", "--no-verify")
        self.assertEqual(self.output("patchr", "--size-limit", 1 << 30, *part, "old", "-", "patch"), b"x")

    def test_too_many_commands(self):
        count = (1 << 24) + 1
        self.check("more than 16777216 commands", bps(b"0", count, number(0) + copy_back(1, 0) * (count - 1)), b"0")

    def test_zlib_bombs(self):
        rom = models.build_rom(1, 100)[:40_000]
        self.check("zlib bomb", zpf(bytes(40 * MIB)), rom)
        self.check("zlib bomb", zpf((b"\0\0\0\0\xff\xff" + bytes(0xFFFF)) * 2200), rom)
        with zipfile.ZipFile("zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("P1.zpf", bytes(257 * MIB))
        self.refused("too large", "patchr", "old", "out", "zip", **CAPS)

    def test_a_key_range_of_nearly_all_zeros_is_not_slow(self):
        rom = models.build_rom(1, 100)[:40_000]
        self.write("old", rom + b"\1")
        self.write("patch", zpf(b"\xff\xff\0\1\2" * 200_000, (40_000, 64 * MIB - 1)))
        part = ("--range", "100000:2", "--no-verify")
        self.assertEqual(self.output("patchr", *part, "old", "-", "patch", **CAPS), b"\3\3")

    def test_a_million_writes_in_descending_order(self):
        records = b"".join(struct.pack(">IH", at, 2)[1:] + b"ab" for at in range(999_999, -1, -1))
        self.write("old", b"")
        self.write("patch", b"PATCH" + records + b"EOF")
        self.assertTrue(self.output("patchr", "old", "-", "patch", **CAPS) == b"a" + b"b" * 1_000_000)

    def test_crafted_chains_of_copies(self):
        """Thousands of copies of the last link of a chain that is as deep as it may be."""
        width = 50_000
        in_two_pieces = number((width - 3) * 4 + 1) + bytes(width - 2) + number(5) + b"ab"
        byte_by_byte = b"".join(number(1) + bytes([byte]) for byte in random_bytes(1, width))
        chain = (copy_back(width - 1, 1) + number(1) + b"x") * 32
        copies = copy_back(width, 0) + copy_back(width, -width) * 3999
        for first in (in_two_pieces, byte_by_byte):
            self.check("chained more than 32 deep", bps(b"", width * 4033, first + chain + copies), b"")

    def test_too_many_layers(self):
        self.write("old", b"a")
        self.write("patch", b"PATCHEOF")
        self.refused("more than 256 layers", "patchr", "old", "out", *["patch"] * 257, **CAPS)

    def test_archives(self):
        def lab(count, names):
            return b"LABN\0\0\1\0" + struct.pack("<II", count, len(names)) + bytes(16 * count) + names

        for words, archive in [
            ("do not fit", lab(1, b"a\0")[:8] + b"\xff" * 12),
            ("more than 1048576 members", lab((1 << 20) + 1, b"a\0")),
            ("longer than 1023", lab(1, b"a" * 1024 + b"\0")),
            ("bytes of names", lab(100_000, b"a" * 1000 + b"\0")),
        ]:
            self.write("lab", archive)
            self.refused(words, "unlab", "lab", **CAPS)
