"""The Windows build under Wine. `tools/dev ports` runs it."""

import os
import shutil
import subprocess
from pathlib import Path

import test_sign
from harness import MIB, ToolTest
from support import models, trees
from support.trees import FOLDER, File, Link, with_parents, write_tree

WINDOWS = Path(os.environ["VFILE_WINDOWS_BUILD"])
PATCHR, DIFFR, MKLAB, UNLAB = (("wine", WINDOWS / "tools" / f"{name}.exe") for name in ("patchr", "diffr", "mklab", "unlab"))


def read_tree(root):
    """Without the executable bit, which Wine makes up from a file's access list."""
    return {name: File(node.data) if isinstance(node, File) else node for name, node in trees.read_tree(root).items()}


class SignThroughCng(test_sign.Signing, ToolTest):
    SIGN = ("wine", WINDOWS / "tools/vfile-sign.exe")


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

    def test_mklab_and_unlab(self):
        files = with_parents({"größe/日本語.lua": File(b"line\n"), "b": File(b"")})
        write_tree("dätä", files)
        self.run_tool(*MKLAB, "--grim", "dätä\\", "ärchive.lab")
        self.assertFile("ärchive.lab", self.output("mklab", "--grim", "dätä", "-"))
        for _ in range(2):
            self.run_tool(*UNLAB, "-C", "öut", "ärchive.lab")
            self.assertEqual(read_tree("öut"), files)
        bad = [b"..\\up", b"c:drive", b"aux.txt", b"a/.. /up", b"dot."]
        self.write("bad.lab", models.build_lab(bad + [b"good"]))
        self.assertEqual(self.run_tool(*UNLAB, "-C", "safe", "bad.lab", status=1).stderr.count(b"skipped"), len(bad))
        self.assertEqual(os.listdir("safe"), ["good"])

    def make_update(self, old, new):
        for folder, tree in (("gäme", old), ("next", new)):
            shutil.rmtree(folder, ignore_errors=True)
            write_tree(folder, tree)
        self.run_tool("diffr", "gäme", "next", "1.vfp")

    def test_a_folder_is_updated(self):
        self.make_pair(3 * MIB)
        new = with_parents({"big": File(self.new), "README": File(b"text"), "was-file/Ω": File(b"1"), "was-folder": File(b"2"),
                            "empty": FOLDER, "same": File(b"same"), "data/x": File(b"x")})
        self.make_update({"big": File(self.old), "Readme": File(b"text"), "was-file": File(b"1"), "was-folder/a": File(b"2"),
                          "same": File(b"same"), "Data/x": File(b"x")}, new)
        self.write("gäme/save", b"mine")
        for target in ("öut", "GäME\\"):
            self.run_tool(*PATCHR, "gäme", target, "1.vfp")
        for folder in ("öut", "gäme"):
            self.assertEqual(read_tree(folder), new | {"save": File(b"mine")})
        self.assertIn(b"up to date", self.output(*PATCHR, "gäme", "gäme", "1.vfp"))

    def test_paths_of_more_than_260_characters(self):
        deep = "/".join(["földer" * 10] * 5)
        new = with_parents({f"{deep}/a": File(b"new"), f"{deep}/more/b": File(b"added")})
        self.make_update({f"{deep}/a": File(b"old")}, new)
        self.run_tool(*DIFFR, "gäme", "next", f"next/{deep}.vfp")
        self.assertFile(f"next/{deep}.vfp", Path("1.vfp").read_bytes())
        for target in (f"next/{deep}/out", "gäme"):
            self.run_tool(*PATCHR, "gäme", target, f"next/{deep}.vfp")
            self.assertEqual(read_tree(target), new)

    def test_a_file_that_a_game_holds_through_the_library_is_found_first(self):
        self.make_pair(MIB)
        old = {"a": File(b"old"), "held": File(self.old)}
        self.make_update(old, {"a": File(b"new"), "held": File(self.new)})
        with subprocess.Popen([*PATCHR, "gäme/held", "-", "patch"], stdout=subprocess.PIPE) as game:
            game.stdout.read(1)  # the full pipe now holds it up
            for arguments in (["--check", "gäme"], ["gäme", "gäme"]):
                said = self.output(*PATCHR, "--json", *arguments, "1.vfp", status=1)
                self.assertIn(b'"path":"held","problem":"blocked","status":"busy"', said)
                self.assertEqual(read_tree("gäme"), old)
            game.stdout.read()
        launcher = "wine", WINDOWS / "docs/examples/launcher.exe"  # whose arguments are not in UTF-8
        self.assertIn(b"Ready to play", self.output(*launcher, ".", "../1.vfp", cwd="gäme"))
        self.assertFile("gäme/held", self.new)

    def test_a_name_that_windows_cannot_hold_is_refused_first(self):
        old = {"a": File(b"old")}
        names = ["A", "b\\c", "c:d", "nul.txt", "x/COM1", "dot.", os.fsdecode(b"\xff")]
        for added in [{name: File(b"")} for name in names] + [{"link": Link("a")}]:
            self.make_update(old, {"a": File(b"new")} | added)
            self.assertIn(b"Windows cannot hold", self.run_tool(*PATCHR, "gäme", "gäme", "1.vfp", status=1).stderr)
            self.assertEqual(read_tree("gäme"), old)
