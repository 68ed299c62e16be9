"""VFP against a reader that was written from its page, in both directions."""

import os
import random
import re
import shutil
import struct
import subprocess
import unittest
from pathlib import Path

from harness import MIB, SOURCE, ToolTest, edited, needs_plain_build, random_bytes
from support import vfp_model as model
from support.vfp_model import Block, build, step

OLD = bytes(range(256)) * 4
MODES = {"": 2, "--codec deflate": 1, "--codec none": 0, "--small": 0, "--level 1": 2, "--level 9": 2}


def program(seed, size, moved_by):
    """Like code: the same instructions, with addresses that have moved by one of a few amounts."""
    generator = random.Random(seed)
    return b"".join(generator.randbytes(generator.randrange(4, 20)) +
                    struct.pack("<I", generator.randrange(1 << 24) + moved_by * generator.randrange(1, 9))
                    for _ in range(size // 16))


def varied_pair(seed):
    old_code, new_code = (program(seed, 120_000, moved_by) for moved_by in (0, 4321))
    parts = [random_bytes(seed * 9 + n, 20_000) for n in range(4)]
    fresh, filler = random_bytes(-seed - 100, 9000), random_bytes(seed + 1000, 70_000)
    woven = b"".join(part[at : at + 90] for at in range(0, 9000, 90) for part in parts[: 2 + at // 3000])
    touched = bytearray(parts[0])
    touched[::50] = bytes(400)
    return (old_code + b"".join(parts),
            touched + fresh + edited(fresh, seed, 3) + filler + woven + bytes(5000) + new_code + fresh + b"end")


@unittest.skipUnless(shutil.which("zstd"), "zstd is not on the PATH")
class Written(ToolTest):
    def diff(self, old, new, *flags):
        self.write("old", old)
        self.write("new", new)
        self.run_tool("diffr", *flags, "old", "new", "patch.vfp")
        reader = model.Reader(old, Path("patch.vfp").read_bytes())
        self.assertTrue(reader.result == new)
        self.assertTrue(self.output("patchr", "old", "-", "patch.vfp") == new)
        return reader

    def test_the_models_hash_is_the_one_that_zstd_writes(self):
        for size in (0, 1, 5, 13, 31, 32, 33, 1000):
            data = random_bytes(size, size)
            self.assertEqual(model.checksum(data), subprocess.check_output(["zstd", "--check"], input=data)[-4:])

    def test_every_mode_follows_the_page(self):
        kinds, widths = set(), set()
        for seed, (flags, codec) in enumerate(MODES.items()):
            with self.subTest(flags):
                reader = self.diff(*varied_pair(seed), *flags.split())
                self.assertEqual(reader.codec, codec)
                self.assertEqual(reader.features, 0 if flags == "--small" else model.HAS_SOURCES)
                kinds |= reader.kinds
                widths |= reader.edit_widths
        self.assertLessEqual(set(range(8)), kinds)
        self.assertEqual(widths, {1, 4})

    def test_random_edits_follow_the_page(self):
        generator = random.Random(1)
        for seed in range(48):
            size = generator.choice([0, 1, 7, 300, 5000, 70_000, 600_000])
            old = (random_bytes(seed, size // 3 + 1) * 2).ljust(size, b"\0")[:size]
            cut = generator.randrange(size + 1)
            new = generator.choice([b"", old, edited(old, seed), edited(old[cut:] + old[:cut], seed, 200),
                                    edited(edited(old[:9000], seed) * 5, seed), program(seed, size // 8, 77)])
            with self.subTest(seed=seed):
                self.diff(old, new, *list(MODES)[seed % len(MODES)].split())

    def test_an_update_is_its_files_end_to_end(self):
        for name, data in {"1/a": b"one", "1/d/b": b"two", "2/a": b"one", "2/d/b": b"two!", "2/d/new": b"3"}.items():
            self.write(name, data)
        reader = model.Reader(b"onetwo", self.output("diffr", "1", "2", "-"))
        self.assertEqual(reader.result, b"two!3")
        self.assertEqual(reader.manifest[:10].hex(" "), "01 04 04 0b 04 10 5b 49 1b 18")

    def test_the_example_on_the_page_is_sound(self):
        example = (SOURCE / "docs/formats/vfp.md").read_text().split("## An example")[1]
        old, new = (text.encode() for text in re.findall(r"`([A-Z].*?)`", example)[:2])
        patch = bytes.fromhex(" ".join(line.split("  ")[0] for line in example.split("```")[1].splitlines()))
        self.assertEqual(model.Reader(old, patch).result, new)
        self.write("old", old)
        self.assertEqual(self.output("patchr", "old", "-", "-", input=patch), new)

    def test_new_content_is_stored_once(self):
        fresh = random_bytes(1, 200_000)
        self.diff(OLD, b"".join(edited(fresh, seed, 2) for seed in range(6)))
        self.assertLess(os.path.getsize("patch.vfp"), 210_000)


class Commands(ToolTest):
    def test_the_name_or_the_flag_chooses_vfp(self):
        self.make_pair()
        for signature, *arguments in [(b"VFP", "p.vfp"), (b"VFP", "P.VFP"), (b"VFP", "--format", "vfp", "p"),
                                      (b"PAT", "--format", "patr", "q.vfp"), (b"PAT", "p.vfp.bin")]:
            self.run_tool("diffr", "old", "new", *arguments)
            self.assertEqual(Path(arguments[-1]).read_bytes()[:3], signature)

    def test_options_that_do_not_go_together_are_refused(self):
        self.make_pair()
        for words, *arguments in [
            ("--codec takes", "--codec", "lzma", "p.vfp"),
            ("--level takes", "--level", "0", "p.vfp"),
            ("--level takes", "--level", "10", "p.vfp"),
            ("add --format vfp", "--level", "3", "p"),
            ("without a codec", "--small", "--codec", "zstd", "p.vfp"),
            ("PatchR format only", "-m", "p.vfp"),
        ]:
            with self.subTest(words):
                self.refused(words, "diffr", "old", "new", *arguments)

    @needs_plain_build
    def test_a_file_past_4_gib_takes_bounded_memory(self):
        size, moved = 4100 * MIB, random_bytes(1, 300_000)
        for name, places in {"old": {size - len(moved): moved}, "new": {1000: moved, size - 5: b"edit!"}}.items():
            with open(name, "wb") as file:
                file.truncate(size)
                for at, data in places.items():
                    os.pwrite(file.fileno(), data, at)
        self.refused("the VFP format takes any size", "diffr", "old", "new", "patch")
        self.assertLess(self.peak_heap("diffr", "old", "new", "p.vfp"), 1024 * MIB)
        self.assertLess(os.path.getsize("p.vfp"), 40_000)  # the stretches' checksums take 32,800
        for at, expected in {1000: moved, size - 9: b"\0\0\0\0edit!"}.items():
            part = self.output("patchr", "--range", f"{at}:{len(expected)}", "--no-verify", "old", "-", "p.vfp")
            self.assertTrue(part == expected)


class Built(ToolTest):
    """Patches that diffr would never write."""

    def setUp(self):
        super().setUp()
        self.write("old", OLD)

    def test_the_corners_of_the_format_are_read_from_every_offset(self):
        blocks = [
            # A copy from later in the block; carries; and a word that the span cuts.
            Block(14, [(b"", 6, 4, step(5)), (b"\xff\xff\xff\xff\x01", 1, 5, 0xFF)],
                  [(0, 0), (0, 255), (4, 255)], [1, 0x10203, 0x01010101]),
            Block(9, [(b"", 5, 2, step(1000)), (b"x", 2, 1, step(-1016)), (b"", 3, 2, step(-3)), (b"", 7, 3, step(-1))],
                  [(0, 200), (7, 1)], sources=[1]),
        ]
        new = bytes.fromhex("01010102 00000000 01 ffffff 0202") + bytes.fromhex("bef7 78 01 0f10 000001")
        self.write("patch", build(OLD, new, blocks))
        self.assertEqual(model.Reader(OLD, Path("patch").read_bytes()).result, new)
        for at in range(len(new)):
            for size in {1, len(new) - at}:
                self.assertEqual(self.output("patchr", "--range", f"{at}:{size}", "old", "-", "patch"), new[at : at + size])

    def test_what_breaks_a_rule_is_refused(self):
        text = Block(4, [(b"text", 0, 0, 0)])
        repeat = Block(4, [(b"", 7, 4, 0)], sources=[1])
        for words, blocks, fields in [
            ("needs a newer vfile", [text], {"version": 3}),
            ("needs a newer vfile", [text], {"codec": 3}),
            ("needs a newer vfile", [text], {"features": 4}),
            ("needs a newer vfile", [text], {"features": 0x8000}),
            ("do not add up", [text], {"count": 0}),
            ("do not add up", [text], {"count": 1 << 63}),
            ("do not add up", [text], {"new_size": 1 << 62}),
            ("do not add up", [text], {"blocks_end": 1 << 40}),
            ("do not add up", [text], {"table_size": (1 << 64) - 4}),
            ("do not add up", [text], {"largest": (1 << 18) + 1}),
            ("do not add up", [text], {"bits": 11}),
            ("too large", [text], {"new_size": 1 << 40}),
            ("impossible size", [text], {"largest": 8}),
            ("its table fails", [text], {"table_sum": 1}),
            ("CRC", [text], {"new_crc": 1}),
            ("out of order", [text, Block(0, []), text], {}),
            ("malformed", [Block(5, text.commands)], {}),
            ("malformed", [Block(3, text.commands)], {}),
            ("malformed", [Block(4, [(b"", 0, 0, 0), *text.commands])], {}),
            ("malformed", [Block(4, [(b"text", 1, 0, 0)])], {}),
            ("malformed", [Block(4, [(b"", 1, 4, 256)])], {}),
            ("malformed", [Block(4, [(b"", 1, (1 << 32) + 4, 0)])], {}),
            ("malformed", [Block(4, [(b"", 2, 4, step(1021))])], {}),
            ("malformed", [Block(4, [(b"", 2, 4, step(-1))])], {}),
            ("malformed", [Block(4, text.commands, [(4, 1)])], {}),
            ("malformed", [Block(4, text.commands, [(1 << 32, 1)])], {}),
            ("malformed", [Block(4, text.commands, [(0, 1)], [7])], {}),
            ("malformed", [Block(8, [(b"", 1, 8, 0)], [(0, 255), (0, 255)], [7])], {}),
            ("malformed", [repeat], {}),
            ("malformed", [text, repeat], {"features": 0}),
            ("malformed", [text, Block(4, repeat.commands)], {}),
            ("malformed", [text, Block(4, repeat.commands, sources=[0])], {}),
            ("malformed", [text, Block(4, repeat.commands, sources=[1] * 9)], {}),
            ("outside its source", [text, Block(4, [(b"", 7, 4, step(1))], sources=[1])], {}),
            ("copies a copy", [text, repeat, repeat], {}),
            ("copies a copy", [Block(4, [(b"", 6, 4, 0)])], {}),
        ]:
            with self.subTest(words, blocks=blocks, fields=fields):
                self.write("patch", build(OLD, b"text", blocks, **fields))
                self.refused(words, "patchr", "old", "out", "patch")
