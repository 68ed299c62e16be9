import lzma
import os
import re
import shutil
import struct
import unittest
import zipfile
import zlib
from pathlib import Path

from harness import MIB, ToolTest, edited, needs_plain_build, random_bytes
from roms import bps, sealed, written
from support import models


class Patchr(ToolTest):
    def test_applies_to_a_file_and_to_standard_output(self):
        self.make_pair(3 * MIB)
        done = self.run_tool("patchr", "old", "out", "patch")
        self.assertEqual(done.stdout + done.stderr, b"")
        self.assertFile("out", self.new)
        self.assertTrue(self.output("patchr", "old", "-", "patch") == self.new)
        listed = self.run_tool("patchr", "-a", "old", "-", "patch")
        self.assertTrue(listed.stdout == self.new and listed.stderr.startswith(b"PatchR v2.0"))

    @unittest.skipUnless(shutil.which("grim_patchr"), "grim_patchr is not on the PATH")
    def test_lists_the_same_lines_as_the_original(self):
        self.make_pair()
        triples = [(0, 0, 5), (10, 0, 0), (8, 3, -2), (0, 2, 0), (2, 0, 1), (0, 0, 7)]
        self.write("odd", models.build_patr(self.old, triples, b"\0\0\1\2\0\xff" * 3 + b"\1\1", b"a\0b\0\0"))
        self.run_tool("grim_diffr", "-n", "-n", "old", "new", "mixed")
        for patch in ("patch", "odd", "mixed"):
            ours = self.output("patchr", "-a", "old", "out", patch).decode().split("\n")
            theirs = self.output("grim_patchr", "-a", "old", "out", patch).decode().split("\n")
            self.assertEqual(ours[1], "Md5: " + Path(patch).read_bytes()[12:28].hex())
            ours[1] = "Md5: " + "".join(f"{byte:x}" for byte in bytes.fromhex(ours[1][5:]))
            self.assertEqual(ours, theirs)

    def test_a_linked_stack_names_the_patch_that_goes_wrong(self):
        versions = [random_bytes(1, 5000)]
        for n in range(6):
            self.write(f"{n}.bps", bps(versions[n], 100 * n + 1, b"new"))
            versions.append(written(versions[n], (100 * n + 1, b"new")))
        self.write("old", versions[0])
        patches = [f"{n}.bps" for n in range(6)]
        self.assertTrue(self.output("patchr", "old", "-", *patches) == versions[6])
        self.refused("wrong original", "patchr", "old", "out", *patches[:3], *patches[2:])
        # Its three CRC-32s are sound, but it writes other bytes than it says.
        self.write("2.bps", sealed(bps(versions[2], 201, b"bad")[:-12], versions[2], versions[3]))
        self.refused("2.bps: corrupt patch", "patchr", "old", "out", *patches)

    def test_stacks_patches_of_any_format(self):
        self.make_pair()
        versions = [self.new]
        for index, kind in enumerate(["bps", "ips", "patr"]):
            self.write("before", versions[-1])
            versions.append(edited(versions[-1], index))
            self.write("after", versions[-1])
            self.run_tool("diffr", "--format", kind, "before", "after", kind)
        with zipfile.ZipFile("zipped", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("README", "PATCH NOTES")
            archive.write("ips", "Hack v1/hack.ips")
        self.assertEqual(self.output("patchr", "old", "-", "patch", "bps", "zipped", "patr"), versions[-1])
        self.assertIn(b"OK", self.output("patchr", "--check", "old", "patch", "bps", "ips"))
        self.refused("(patch patr); that is after the patches before it", "patchr", "old", "out", "patch", "patr")

    def test_writes_a_range(self):
        self.make_pair(3 * MIB)
        size = len(self.new)
        for text, part in [("100:5000", slice(100, 5100)), ("0x10:010", slice(16, 26)), ("7:0", slice(0)),
                           (f"{size - 3}:{2**64 - 1}", slice(size - 3, size)), (f"{size}:1", slice(0))]:
            for flags in ([], ["--no-verify"]):
                self.assertEqual(self.output("patchr", "--range", text, *flags, "old", "-", "patch"), self.new[part])
        self.refused("the result has", "patchr", "--range", f"{size + 1}:1", "old", "out", "patch")
        for text in ("5", "5:", ":5", "-1:5", "1:2:3", "1:5k", " 1:5", "0x:5", f"{2**64}:1"):
            self.refused("OFFSET:LENGTH", "patchr", f"--range={text}", "old", "out", "patch")

        self.write("old", self.old[:-1] + b"?")
        self.refused("CRC-32", "patchr", "--range", "0:9", "old", "out", "patch")
        self.assertEqual(self.output("patchr", "--range", "0:9", "--no-verify", "old", "-", "patch"), self.new[:9])

    def test_describes_without_the_original(self):
        self.make_pair()
        text = self.output("patchr", "--info", "patch").decode()
        self.assertIn(f"NEW FILE SIZE {len(self.new)}\n", text)
        self.assertIn(f"OLD FILE CRC-32 {zlib.crc32(self.old):08x}\n", text)
        self.assertRegex(text, r"LEAST READER MEMORY \d+")
        self.write("ppf", b"PPF10\0" + b"a\x1b[2J%s".ljust(50))
        self.assertIn(b"DESCRIPTION a?[2J%s\n", self.output("patchr", "--info", "-a", "ppf"))

    def test_gives_each_refusal_its_own_cause(self):
        self.make_pair()
        patch = Path("patch").read_bytes()
        self.write("out", b"precious")
        self.write("short", self.old[:-5])
        self.write("other", b"?" + self.old[1:])
        self.write("late", self.old[:-1] + b"?")
        self.write("cut", patch[:100])
        self.write("newer", patch[:4] + b"\3" + patch[5:])
        self.write("corrupt", patch[:70] + bytes(9) + patch[79:])
        os.mkdir("folder")
        for words, *arguments in [
            ("short: wrong original: size differs: expected 20000 bytes, found 19995", "short", "out", "patch"),
            (f"MD5 differs: expected {patch[12:28].hex()}, found ", "other", "out", "patch"),
            ("late: wrong original: CRC-32 differs", "late", "out", "patch"),
            ("CRC-32 differs", "--check", "late", "patch"),
            ("patched already", "new", "out", "patch"),
            ("swapped: patch is a patch", "patch", "out", "old"),
            ("swapped: patch is a patch", "old", "patch", "out"),
            ("swapped: patch is a patch", "old", "patch", "missing"),
            ("folder: is a directory", "folder", "out", "patch"),
            ("folder: is a directory", "old", "out", "folder"),
            ("folder: Is a directory", "old", "folder", "patch"),
            ("missing: No such file", "old", "out", "missing"),
            ("missing/out: No such file", "old", "missing/out", "patch"),
            ("cut: truncated", "old", "out", "cut"),
            ("corrupt: corrupt", "old", "out", "corrupt"),
            ("newer: unsupported version", "old", "out", "newer"),
            ("new: unknown patch format", "old", "out", "new"),
            ("new: unknown patch format", "--info", "new"),
            ("overwrite its own patch", "old", "patch", "patch"),
            ("do not go together", "--info", "--check", "patch"),
            ("--player takes a number", "--player", "0", "old", "out", "patch"),
        ]:
            with self.subTest(words):
                self.refused(words, "patchr", *arguments)
        self.assertFile("out", b"precious")
        self.assertFile("patch", patch)

    def test_chooses_a_player_and_warns_of_another_zelda(self):
        rom = models.build_rom(1, 250_000, b"THE LEGEND OF ZELDA")
        self.write("rom.n64", models.swap_rom(rom[:16_000_000], 4))
        header = b"ZPFv1" + struct.pack(">4IH", models.DMA_TABLE, 0xB8AD30, 0xF029A0, 0xB8AD30, 0xFFFF)
        with zipfile.ZipFile("seed.zpfz", "w") as archive:
            for player in (1, 11):
                archive.writestr(f"P{player}.zpf", zlib.compress(header + struct.pack(">IHB", 0x2000 + player, 1, 0)))
        self.refused("players present are 1, 11 (use --player)", "patchr", "rom.n64", "out", "seed.zpfz")
        self.assertIn(b"PLAYER 11 P11.zpf", self.output("patchr", "--info", "seed.zpfz"))
        done = self.run_tool("patchr", "--player", "1", "rom.n64", "out", "seed.zpfz")
        self.assertIn(b"warning: rom.n64: the randomizer's patches are for", done.stderr)
        rom[0x2001] = 0
        models.seal_rom(rom)
        self.assertFile("out", rom)

    @needs_plain_build
    def test_allocates_under_16_mib(self):
        self.make_pair(60 * MIB, "--plain")
        self.assertLess(self.peak_heap("patchr", "old", "out", "patch"), 16 * MIB)

    @needs_plain_build
    @unittest.skipUnless(os.environ.get("VFILE_CORPUS"), "VFILE_CORPUS is not set")
    def test_allocates_under_16_mib_on_a_retail_rom(self):
        corpus = Path(os.environ["VFILE_CORPUS"]) / "zpf"
        self.write("rom", lzma.decompress((corpus / "rom-compressed.z64.xz").read_bytes()))
        self.assertLess(self.peak_heap("patchr", "rom", "out", corpus / "large.zpf"), 16 * MIB)


class EveryTool(ToolTest):
    def test_help_version_and_usage(self):
        for tool in ("patchr", "diffr", "mklab", "unlab"):
            self.assertTrue(self.output(tool, "--help").startswith(f"usage: {tool}".encode()))
            self.assertTrue(re.fullmatch(rf"{tool} \(vfile\) [\d.]+\n", self.output(tool, "--version").decode()))
            for arguments in ([], ["--nonsense"], ["-z"]):
                self.assertIn(b"usage:", self.run_tool(tool, *arguments, status=1).stderr)
