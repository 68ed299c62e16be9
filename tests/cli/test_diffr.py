"""diffr."""

import gzip
import os
import random
import shutil
import subprocess
import unittest
from pathlib import Path

from harness import ToolTest, command, edited, random_bytes
from support import models
from support.trees import File, read_tree, with_parents, write_tree

MODES = {"": 2, "-m": 3, "-n": 0, "-n -m": 1, "--plain": 2, "--small": 1, "-mn --plain": 1}


class Diffr(ToolTest):
    @unittest.skipUnless(shutil.which("grim_patchr"), "grim_patchr is not on the PATH")
    def test_random_edits_load_in_the_engine_and_in_both_patchers(self):
        generator = random.Random(1)
        for seed in range(70):
            size = generator.choice([0, 1, 4999, 5000, 5001, 40_000, 400_000, 3_000_000])
            old = (random_bytes(seed, size // 3 + 1) * 2).ljust(size, b"\0")[:size]
            cut = generator.randrange(size + 1)
            new = generator.choice([b"", old] + [edited(old, seed), edited(old[cut:] + old[:cut], seed, 200)] * 3)
            flags = list(MODES)[seed % len(MODES)]
            with self.subTest(seed=seed, flags=flags):
                self.write("old", old)
                self.write("new", new)
                self.run_tool("diffr", "old", "new", *flags.split(), "patch")
                patch = models.load_as_engine(Path("patch").read_bytes())
                self.assertEqual(patch.flags, MODES[flags])
                self.assertEqual(patch.trailer[:4], b"" if "--plain" in flags else b"VFIX")
                for patcher in ("grim_patchr", "patchr"):
                    self.run_tool(patcher, "old", patcher, "patch")
                    self.assertFile(patcher, new)

    def test_threads_do_not_change_the_patch(self):
        self.make_pair(1_000_000)
        for threads in (1, 7):
            self.assertFile("patch", self.output("diffr", "--threads", threads, "old", "new", "-"))

    def test_zpf_between_roms_in_different_forms(self):
        old = models.build_rom(1, 20_000)
        new = bytearray(old)
        start = models.DMA_TABLE + 16 * models.DMA_ENTRIES
        new[0x2000000 : 0x2000000 + 20_000] = old[start : start + 20_000]
        models.set_dma_entry(new, 3, 0x2000000, 0x2000000 + 20_000)
        new[0x9000:0x9004] = b"edit"
        models.seal_rom(new)
        self.write("old.v64", models.swap_rom(old[:2_000_000], 2))
        self.write("new.z64", new)
        self.run_tool("diffr", "--format", "ZPF", "old.v64", "new.z64", "patch")
        self.assertLess(Path("patch").stat().st_size, 100)
        self.run_tool("patchr", "old.v64", "out", "patch")
        self.assertFile("out", new)

    def test_refusals(self):
        self.make_pair()
        with open("huge", "wb") as huge:
            huge.truncate(1 << 31)
        patch = Path("patch").read_bytes()
        for words, *arguments in [
            ("the new file is too large", "old", "huge", "patch"),
            ("missing: No such file", "old", "missing", "patch"),
            ("overwrite one of its inputs", "old", "new", "new"),
            ("same length", "--format", "zpf100", "old", "new", "patch"),
            ("old: is not an N64 ROM", "--format", "zpf", "old", "new", "patch"),
            ("--format takes", "--format", "ups", "old", "new", "patch"),
            ("PatchR format only", "--format", "ips", "-m", "old", "new", "patch"),
            ("does not go with --plain", "--small", "--plain", "old", "new", "patch"),
            ("--threads takes", "--threads", "two", "old", "new", "patch"),
        ]:
            with self.subTest(words):
                self.refused(words, "diffr", *arguments)
        self.assertFile("patch", patch)
        self.assertFile("new", self.new)

    def test_threads_do_not_change_a_vfp_patch(self):
        self.make_pair(1_000_000, "--format", "vfp")
        for threads in (1, 7):
            self.assertFile("patch", self.output("diffr", "--format", "vfp", "--threads", threads, "old", "new", "-"))

    def test_a_patch_and_an_edited_file_in_each_others_places_are_refused(self):
        self.make_pair()
        self.refused("you probably meant 'diffr old new patch'", "diffr", "old", "patch", "new")
        self.refused("you probably meant 'diffr old new patch'", "diffr", "patch", "old", "new")
        self.assertFile("new", self.new)
        self.run_tool("diffr", "old", "old", "patch")  # ordinary overwriting
        self.write("notes", b"text")
        self.run_tool("diffr", "old", "new", "notes")
        self.run_tool("diffr", "--force", "old", "patch", "new")
        self.assertEqual(Path("new").read_bytes()[:4], b"PATR")

    def test_a_name_that_promises_another_format_gets_a_warning(self):
        self.make_pair()
        self.assertIn(b"--format bps", self.run_tool("diffr", "old", "new", "x.bps").stderr)
        self.assertEqual(Path("x.bps").read_bytes()[:4], b"PATR")
        self.assertIn(b"cannot write that format", self.run_tool("diffr", "old", "new", "x.xdelta").stderr)
        for arguments in (["--format", "patr", "x.bps"], ["x.patchr"], ["x.vfp"]):
            self.assertEqual(self.run_tool("diffr", "old", "new", *arguments).stderr, b"")

    def test_a_patch_is_not_written_to_a_terminal(self):
        self.make_pair()
        for descriptor in (terminal := os.openpty()):
            self.addCleanup(os.close, descriptor)
        self.refused("name a file", "diffr", "old", "new", "-", stdout=terminal[1])

    def said_at_a_terminal(self, *arguments):
        ours, theirs = os.openpty()
        with open(ours, "rb", buffering=0) as terminal, open(theirs, "wb", buffering=0) as stream:
            subprocess.run(command("diffr", *arguments), stderr=stream, check=True, timeout=300)
            stream.write(b"$")
            said = b""
            while not said.endswith(b"$"):
                said += terminal.read(4096)
        return said

    def test_a_user_at_a_terminal_is_told_of_version_2(self):
        text = " ".join(map(str, range(30_000))).encode()
        for side, changed in (("old", b""), ("new", b"changed")):
            self.write(f"{side}/changes/data.gz", gzip.compress(changed + text, mtime=0))
            self.write(f"{side}/stays", gzip.compress(text[::-1], mtime=0) + changed)
        for pair in (["old", "new"], ["old/changes/data.gz", "new/changes/data.gz"]):
            self.assertIn(b"--format vfp2", self.said_at_a_terminal(*pair, "x.vfp"))
            self.assertEqual(self.run_tool("diffr", *pair, "y.vfp").stderr, b"")
            self.assertFile("x.vfp", Path("y.vfp").read_bytes())
        for arguments in (["old/stays", "new/stays"], ["--format", "vfp2", "old", "new"], ["--small", "old", "new"]):
            self.assertNotIn(b"vfp2", self.said_at_a_terminal(*arguments, "x.vfp"))
