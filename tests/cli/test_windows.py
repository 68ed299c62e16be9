"""The Windows build under Wine. `tools/dev ports` runs it."""

import os
from pathlib import Path

from harness import MIB, ToolTest

WINDOWS = Path(os.environ["VFILE_WINDOWS_BUILD"])
PATCHR, DIFFR = (("wine", WINDOWS / "tools" / f"{name}.exe") for name in ("patchr", "diffr"))


class Windows(ToolTest):
    def test_diffr_writes_the_same_patch_as_on_linux(self):
        self.make_pair(3 * MIB)
        self.assertFile("patch", self.output(*DIFFR, "old", "new", "-"))

    def test_a_stock_patch_long_enough_for_threads(self):
        self.make_pair(3 * MIB)
        self.run_tool("grim_diffr", "old", "new", "stock")
        self.assertEqual(self.output(*PATCHR, "old", "-", "stock"), self.new)

    def test_standard_output_is_binary(self):
        self.make_pair()
        self.assertIn(b"\n", self.new)
        self.assertEqual(self.output(*PATCHR, "old", "-", "patch"), self.new)
        self.run_tool(*PATCHR, "old", "NUL", "patch")
        self.assertEqual(sorted(os.listdir()), ["new", "old", "patch"])

    def test_non_ascii_paths_and_replacing_in_place(self):
        self.make_pair()
        self.write("größe 日本語/Ωld", self.old)
        self.run_tool(*DIFFR, "größe 日本語/Ωld", "new", "größe 日本語\\пatch")
        self.run_tool(*PATCHR, "größe 日本語/Ωld", "größe 日本語\\Ωld", "größe 日本語/пatch")
        self.assertFile("größe 日本語/Ωld", self.new)
        self.assertEqual(sorted(os.listdir("größe 日本語")), ["Ωld", "пatch"])
        self.refused("日本語: No such file", *PATCHR, "日本語", "out", "patch")

    def test_a_failure_leaves_an_existing_file_whole(self):
        self.make_pair()
        self.write("out", b"precious")
        self.write("late", self.old[:-1] + b"?")
        os.mkdir("folder")
        self.refused("CRC-32 differs", *PATCHR, "late", "out", "patch")
        self.refused("is a directory", *PATCHR, "folder", "out", "patch")
        self.refused("same length", *DIFFR, "--format", "zpf100", "old", "new", "out")
        self.refused("overwrite one of its inputs", *DIFFR, "old", "new", "NEW")
        self.assertFile("out", b"precious")

    def test_the_search_path_reads_directories(self):
        self.make_pair()
        self.write("dätä/Sub/Ω.bin", self.old)
        self.write("patches/sub/Ω.BIN.patchr", Path("patch").read_bytes())
        self.write("outside", b"secret")
        self.assertEqual(self.output("wine", WINDOWS / "tests/open_by_name.exe"), self.new)
