import os
import shutil
import unittest
import zipfile
from pathlib import Path

from harness import ToolTest, random_bytes
from support import models

FILES = {"Sg.lua": b"script", "empty": b"", "art/Deep/one.bm": random_bytes(1, 300_000), "b.set": b"b"}
DEBIAN_LAB = "/usr/share/scummvm/grim-patch.lab"

needs_grim = unittest.skipUnless(shutil.which("grim_mklab"), "grim_mklab is not on the PATH")


def tree(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


class Lab(ToolTest):
    def write_files(self, folder, files):
        for name, data in files.items():
            self.write(f"{folder}/{name}", data)

    def unpack(self, tool, archive):
        folder = f"{tool}-{len(os.listdir())}"
        os.mkdir(folder)
        lines = self.output(tool, os.path.abspath(archive), cwd=folder).splitlines()
        return tree(folder), sorted(lines)

    @needs_grim
    def test_both_directions_against_the_original_tools(self):
        self.write_files("data", FILES)
        self.write("single/File", b"x")
        for game in ("--grim", "--emi"):
            for packer in ("mklab", "grim_mklab"):
                self.run_tool(packer, game, "data", "data.lab")
                ours = self.unpack("unlab", "data.lab")
                self.assertEqual(ours[0], {name.lower(): data for name, data in FILES.items()})
                if packer == "mklab":
                    self.assertEqual(ours, self.unpack("grim_unlab", "data.lab"))
            self.run_tool("grim_mklab", game, "single", "theirs.lab")
            self.assertFile("theirs.lab", self.output("mklab", game, "single", "-"))

    @needs_grim
    @unittest.skipUnless(os.path.exists(DEBIAN_LAB), "scummvm-data is not installed")
    def test_debians_own_archive(self):
        ours = self.unpack("unlab", DEBIAN_LAB)
        self.assertEqual(ours, self.unpack("grim_unlab", DEBIAN_LAB))
        self.assertTrue(ours[0]["sg.lua.patchr"].startswith(b"PATR"))

    def test_the_order_is_by_name_and_the_archive_leaves_itself_out(self):
        self.write_files("a", FILES)
        self.write_files("b", dict(reversed(FILES.items())))
        for _ in range(2):
            self.run_tool("mklab", "--emi", "a/", "a/self.m4b")
        self.assertFile("a/self.m4b", self.output("mklab", "b", "-", "--emi"))
        self.assertEqual(self.output("unlab", "--list", "a/self.m4b").decode().split(), sorted(FILES, key=str.lower))
        os.mkdir("none")
        for game in ("--grim", "--emi"):
            self.run_tool("mklab", game, "none", "none.lab")
            self.assertEqual(self.output("unlab", "none.lab"), b"")

    def test_mklab_refusals(self):
        self.write("out", b"precious")
        self.write_files("twins", {"a": b"", "A": b""})
        self.write("dash/a\N{EN DASH}\N{LATIN CAPITAL LETTER O WITH DIAERESIS}", b"")
        self.write("large/file", b"")
        os.truncate("large/file", 1 << 32)
        os.mkdir("cycle")
        os.symlink(".", "cycle/again")
        for words, folder in [("too large for a LAB", "large"), ("only in case", "twins"), ("0x96", "dash"),
                              ("links back", "cycle"), ("No such file", "missing"), ("Not a directory", "out")]:
            self.refused(words, "mklab", "--emi", folder, "out")
        self.assertFile("out", b"precious")
        self.write("data/script", b"precious")
        self.refused("one of the files to pack", "mklab", "--grim", "data", "data/script")
        self.assertFile("data/script", b"precious")
        self.refused("neither a LAB", "unlab", "out")

    def test_unlab_never_writes_outside_its_target(self):
        self.write("outside/victim", b"precious")
        os.makedirs("deep/target")
        os.symlink("../../outside", "deep/target/folder")
        os.symlink("../../outside/victim", "deep/target/link")
        os.link("outside/victim", "deep/target/hard")
        absolute = os.path.abspath("outside/absolute").encode()
        bad = [b"../up", b"..\\up2", b"a/../../up3", absolute, b"folder/victim", b"..", b"", b"a//b"]
        self.write("lab", models.build_lab(bad + [b"link", b"hard", b"good\\\x1b[2J%n", b"-"]))
        done = self.run_tool("unlab", "-C", "deep/target", "lab", status=1)
        self.assertEqual(done.stderr.count(b"skipped"), len(bad))
        self.assertNotIn(b"\x1b", done.stdout + self.output("unlab", "--list", "lab"))
        self.assertEqual(tree("outside"), {"victim": b"precious"})
        self.assertEqual(os.listdir("deep"), ["target"])
        self.assertEqual(tree("deep/target"), dict.fromkeys(["link", "hard", "good/\x1b[2j%n", "-"], b"LABN"))

    def test_unlab_says_when_two_names_are_one_in_lower_case(self):
        for order in (1, -1):
            with zipfile.ZipFile("twins.zip", "w") as archive:
                for name in ["Makefile", "makefile", "other"][::order]:
                    archive.writestr(name, name)
            done = self.run_tool("unlab", "-C", "out", "twins.zip", status=1)
            self.assertIn(b"'Makefile' and 'makefile'", done.stderr)
            self.assertEqual(tree("out"), {"makefile": b"makefile", "other": b"other"})

    def test_unlab_does_not_replace_its_own_archive(self):
        archive = models.build_lab([b"Data.lab", b"other"])
        self.write("data.lab", archive)
        self.assertIn(b"the archive itself", self.run_tool("unlab", "data.lab", status=1).stderr)
        self.assertEqual(tree("."), {"data.lab": archive, "other": b"LABN"})
