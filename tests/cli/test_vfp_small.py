"""The small profile of VFP 2 in the tools, and against a reader that was written from its page."""

import binascii
import random
import re
import struct
import zlib
from pathlib import Path

from harness import SOURCE, ToolTest, edited, random_bytes
from support.vfp_small_model import MODULUS, Reader, hashed

SMALL = ("--format", "vfp2", "--small")
ERASED = b"\xff" * 4096


def image(inserted):
    """Like firmware: functions that end in the addresses of others, with some put in between."""
    generator, bodies = random.Random(1), []
    for number in range(300):
        bodies.append((generator.randbytes(4 * generator.randrange(2, 20)), [generator.randrange(300) for _ in range(4)]))
        if number % 40 == 7:
            bodies[-1] = (bodies[-1][0] + inserted(number), bodies[-1][1])
    starts = [0x8000000]
    for body, targets in bodies:
        starts.append(starts[-1] + len(body) + 4 * len(targets))
    return b"".join(body + struct.pack("<4I", *(starts[target] for target in targets)) for body, targets in bodies)


OLD = image(lambda number: b"")
NEW = image(lambda number: random_bytes(number, 60)) + b"error: no such pin\0error: no such port\0" * 3 + bytes(500)


def forward_crc(body):
    """CRC-32/MPEG-2, which an STM32 computes."""
    crc = MODULUS - 1
    for byte in body:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0)
    return crc


# Ways in which an image vouches for itself.
SEALS = {
    "CRC-32": lambda body: body + struct.pack("<I", zlib.crc32(body)),
    "inverted CRC-32": lambda body: body + struct.pack("<I", ~zlib.crc32(body) % MODULUS),
    "CRC-32 of each section": lambda body: b"".join(SEALS["CRC-32"](body[at : at + 256]) for at in range(0, len(body), 256)),
    "MPEG-2 CRC": lambda body: body + struct.pack(">I", forward_crc(body)),
    "CRC-16": lambda body: body + struct.pack(">H", binascii.crc_hqx(body, 0)),
    "sum of bytes": lambda body: body + bytes([-sum(body) % 256]),
    "sum of words": lambda body: struct.pack("<I", -sum(word for (word,) in struct.iter_unpack("<I", body)) % MODULUS) + body,
    "the same hash": lambda body: body + struct.pack("<I", hashed(body, len(body) + 4)),
}


class Small(ToolTest):
    def diff(self, old, new, *flags):
        self.write("old", old)
        self.write("new", new)
        self.run_tool("diffr", *SMALL, *flags, "old", "new", "patch.vfp")
        self.patch = Path("patch.vfp").read_bytes()
        reader = Reader(old, self.patch)
        self.assertTrue(reader.result == new)
        self.assertTrue(self.output("patchr", "old", "-", "patch.vfp") == new)
        return reader

    def test_the_writer_follows_the_page(self):
        for level in (1, 9):
            reader = self.diff(OLD, NEW, "--level", level)
            self.assertEqual(reader.kinds, {"literal", "repeat", "fill", "copy", "edit"})
            self.assertGreater(reader.block_count, 2)

    def test_an_address_that_moved_costs_under_a_byte(self):
        self.diff(OLD, NEW)
        self.assertLess(len(self.patch), 8 * 60 + 300 * 4 + 200)

    def test_files_with_nothing_in_common(self):
        prose = (SOURCE / "LICENSE").read_bytes()
        for old, new in ((b"", b""), (OLD, b""), (b"", b"x"), (b"", prose), (OLD, random_bytes(1, 3000)), (b"", ERASED)):
            with self.subTest(sizes=(len(old), len(new))):
                self.diff(old, new)
                self.assertLess(len(self.patch), len(new) * 1.03 + 70)

    def test_the_example_of_the_page(self):
        page = (SOURCE / "docs/formats/vfp2-small.md").read_text().split("## An example")[1]
        old, new = (text.encode() for text in re.findall("`([^`]+dog.)`", page))
        self.write("old", old)
        self.write("patch", bytes.fromhex("".join(line[:26] for line in page.split("```")[1].splitlines())))
        self.assertEqual(Reader(old, Path("patch").read_bytes()).result, new)
        self.assertEqual(self.output("patchr", "old", "-", "patch"), new)

    def test_the_hash_is_the_last_step_of_xxh32(self):
        for text, published in ((b"a", 0x550D7456), (b"abc", 0x32D153FF)):
            value = hashed(text, 0x165667B1 + len(text))
            for shift, prime in ((15, 0x85EBCA77), (13, 0xC2B2AE3D), (16, 1)):
                value = (value ^ value >> shift) * prime % MODULUS
            self.assertEqual(value, published)

    def test_images_that_hold_their_own_checksum_are_told_apart(self):
        for name, seal in SEALS.items():
            with self.subTest(name):
                old, new, other = (seal(OLD[:at] + b"edit" + OLD[at + 4 : 1024]) for at in (0, 300, 600))
                self.diff(old, new, "--level", 1)
                self.write("other", other)
                self.refused("; it is patched already", "patchr", "new", "out", "patch.vfp")
                self.refused(f"found {hashed(other, len(other)):08x} (patch", "patchr", "other", "out", "patch.vfp")

    def test_dumps_of_slots(self):
        self.diff(OLD, NEW, "--level", 1)
        self.write("slot", OLD + ERASED)
        self.write("download", self.patch + ERASED)
        self.assertTrue(self.output("patchr", "slot", "-", "download") == NEW)
        self.write("slot", OLD + ERASED + b"settings")
        self.refused("only 0xFF", "patchr", "slot", "out", "download")
        self.refused("patched already", "patchr", "new", "out", "download")
        self.write("download", self.patch[:-1])
        self.refused("truncated", "patchr", "old", "out", "download")
        self.write("download", self.patch[:-100] + ERASED)
        self.refused("fail their checksum", "patchr", "old", "out", "download")

    def test_it_stacks_with_version_1(self):
        last = edited(NEW)
        self.diff(OLD, NEW, "--level", 1)
        self.write("last", last)
        self.run_tool("diffr", "--format", "vfp", "--small", "new", "last", "second.vfp")
        self.run_tool("diffr", *SMALL, "--level", 1, "last", "old", "third.vfp")
        self.assertEqual(Path("second.vfp").read_bytes()[:6], b"VFP\x1a\1\0")
        self.assertTrue(self.output("patchr", "old", "-", "patch.vfp", "second.vfp", "third.vfp") == OLD)

    def test_info_gives_the_release_and_the_heap(self):
        self.diff(OLD, NEW, "--level", 1)
        info = self.output("patchr", "--info", "patch.vfp").decode()
        (model_size,) = struct.unpack_from("<I", self.patch, 28)
        self.assertIn("\nNEEDS VFILE 1.2\n", info)
        self.assertIn("\n32-BIT DEVICE HEAP 1024\n", info)
        self.assertIn(f"NOT MAPPED {1024 + 512 + (model_size + 15) // 16 * 16}\n", info)
        lengths = re.findall(rb"^(?:WRITE|REPEAT|FILL|COPY|EDIT) (\d+)", self.output("patchr", "--info", "-a", "patch.vfp"), re.M)
        self.assertEqual(sum(map(int, lengths)), len(NEW))

    def test_it_is_for_one_file_and_has_no_codec(self):
        self.write("a/file", b"1")
        self.write("b/file", b"2")
        self.refused("single files", "diffr", *SMALL, "a", "b", "out")
        self.refused("codec", "diffr", *SMALL, "--codec", "deflate", "a/file", "b/file", "out")
