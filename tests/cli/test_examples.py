"""The examples of docs/examples, and the code that the docs quote from them."""

import re
import struct
import unittest
import zipfile

from harness import BUILD, SOURCE, ToolTest

EXAMPLES = BUILD / "docs/examples"


class Examples(ToolTest):
    def test_the_readmes_first_screen(self):
        self.make_pair()
        self.write("level.pak", self.old)
        self.run_tool(EXAMPLES / "first_read", status=1)
        self.run_tool("diffr", "level.pak", "new", "level.vfp")
        self.assertEqual(self.output(EXAMPLES / "first_read"), self.new[10000:10064])

    def test_read_range(self):
        self.make_pair()
        self.assertEqual(self.output(EXAMPLES / "read_range", "old", "patch", 12345, 300), self.new[12345:12645])
        self.run_tool(EXAMPLES / "read_range", "new", "patch", 0, 1, status=1)

    def test_the_guide_from_an_edited_script_to_an_engine(self):
        self.write("game/sg.lua", b"one\ntwo\n")
        self.write("edited.lua", b"one\n2\n")
        self.write("patches/other", b"")
        self.run_tool("mklab", "--grim", "game", "data000.lab")
        self.run_tool("diffr", "-m", "-n", "game/sg.lua", "edited.lua", "patches/sg.lua.patchr")
        self.run_tool("mklab", "--grim", "patches", "datausr.lab")
        done = self.run_tool(EXAMPLES / "engine", "data000.lab", "datausr.lab", "SG.LUA")
        self.assertEqual((done.stdout, done.stderr), (b"one\n2\n", b"patched by sg.lua.patchr\n"))

    def test_the_guide_from_two_folders_to_version_1_2(self):
        self.make_pair()
        self.write("game-1.0/level", self.old)
        self.write("game-1.1/maps/level", self.old)
        self.write("game-1.2/maps/level", self.new)
        self.run_tool("diffr", "game-1.0/", "game-1.1/", "1.1.vfp")
        self.write("1.2.vfp", self.output(EXAMPLES / "updates", "make", "game-1.1", "game-1.2"))
        self.assertIn(b"CHANGED maps/level", self.output("patchr", "--info", "1.2.vfp"))
        reading = EXAMPLES / "updates", "print", "maps/level", "game-1.0/"
        self.assertEqual(self.output(*reading, "1.1.vfp", "1.2.vfp"), self.new)
        self.assertIn(b"skipped", self.run_tool(*reading, "1.2.vfp", status=1).stderr)
        loading = EXAMPLES / "loader", "game-1.0", "1.2.vfp", "1.1.vfp"
        self.assertEqual(self.output(*loading), b"maps/level: %d bytes\n" % len(self.new))
        self.write("game-1.0/level", self.old[::-1])
        self.assertRegex(self.run_tool(*loading).stderr, b"cannot load maps/level: .*game-1.0/level: wrong original")

    def test_quoted_code_is_compiled_code(self):
        def squeezed(code):
            return re.sub(r"\s+", " ", code).strip()

        compiled = squeezed("".join(path.read_text() for path in (SOURCE / "docs/examples").rglob("*.c")))
        pages = [SOURCE / "README.md", *(SOURCE / "docs").rglob("*.md")]
        blocks = [block for page in pages for block in re.findall(r"```c\n(.*?)```", page.read_text(), re.S)]
        self.assertGreater(len(blocks), 3)
        for block in blocks:
            self.assertTrue(squeezed(block) in compiled, f"not in docs/examples:\n{block}")

    @unittest.skipUnless((EXAMPLES / "frameworks").exists(), "SDL2 or PhysicsFS is missing")
    def test_frameworks(self):
        for name, width in (("old", 1), ("new", 4)):
            header = struct.pack("<2sI4xIIiiHH24x", b"BM", 54 + 4 * width, 54, 40, width, 1, 1, 32)
            with zipfile.ZipFile(name, "w") as archive:
                archive.writestr("a.bmp", header + bytes(4 * width))
        self.run_tool("diffr", "old", "new", "patch")
        self.assertEqual(self.output(EXAMPLES / "frameworks", "old", "patch", "a.bmp"), b"4 x 1\n")
