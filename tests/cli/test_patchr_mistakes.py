"""Wrong command lines and wrong files, and what patchr says to them."""

import os
import struct
import subprocess
from pathlib import Path

from harness import command
from roms import RomTest, bps, ips, written, zipped


class Mistakes(RomTest):
    def test_a_forgotten_output_costs_no_patch(self):
        self.write("more.bps", bps(self.hacked, 9, b"more"))
        self.write("hack.zip", zipped({"hack.ips": ips()}))
        for first, second in [("hack.bps", "hack.ips"), ("hack.ips", "more.bps"), ("hack.zip", "hack.ips")]:
            before = Path(first).read_bytes()
            self.refused(f"patchr game.sfc NEWFILE {first} {second} (or use --force)", "patchr", "game.sfc", first, second)
            self.assertFile(first, before)
        self.run_tool("patchr", "--force", "game.sfc", "hack.bps", "hack.ips")
        self.assertFile("hack.bps", self.hacked)

    def test_a_patch_given_first_costs_no_rom(self):
        self.write("more.ips", ips((9, b"more")))
        self.refused("patchr game.sfc NEWFILE hack.ips more.ips", "patchr", "hack.ips", "game.sfc", "more.ips")
        self.assertFile("game.sfc", self.rom)

    def test_a_closed_standard_stream_is_not_taken_for_a_file(self):
        for descriptor, *arguments in [(0, "-", "game.sfc", "hack.ips"), (0, "game.sfc", "out", "-"),
                                       (0, "/dev/stdin", "game.sfc", "hack.ips"), (1, "game.sfc", "-", "hack.ips")]:
            self.run_tool("patchr", *arguments, status=1, preexec_fn=lambda: os.close(descriptor))
            self.assertFile("game.sfc", self.rom)
        self.write("dump", bytes(512) + self.rom)  # which earns a remark
        self.run_tool("patchr", "dump", "out", "hack.bps", preexec_fn=lambda: os.closerange(0, 3))
        self.assertFile("out", self.hacked)

    def test_ordinary_overwriting_stays(self):
        for name, content in [("out", self.rom), ("out", b"PATCH NOTES"), ("out.bps", self.rom), ("out", b""),
                              ("out", zipped({"a.txt": b"a"})), ("out", b"\x78\x9c" + self.rom)]:
            self.write(name, content)
            self.run_tool("patchr", "game.sfc", name, "hack.ips")
            self.assertFile(name, self.hacked)
        self.write("edit.ips", ips((10, b"H")))
        self.write("out", ips())
        for output in ("out", "hack.ips"):
            self.run_tool("patchr", "hack.ips", output, "edit.ips")
            self.assertFile(output, ips((300, b"Hacked")))

    def test_shows_the_right_command(self):
        self.write("it's a game.sfc", self.rom)
        for right, *arguments in [
            ("patchr game.sfc NEWFILE hack.bps", "game.sfc", "hack.bps"),
            ("patchr game.sfc NEWFILE hack.bps", "hack.bps", "game.sfc"),
            ("patchr 'it'\\''s a game.sfc' NEWFILE hack.bps", "it's a game.sfc", "hack.bps"),
            ("patchr game.sfc out hack.bps", "game.sfc", "hack.bps", "-o", "out"),
            ("patchr game.sfc out hack.bps", "--output=out", "hack.bps", "game.sfc"),
        ]:
            self.refused(right, "patchr", *arguments)

    def test_a_terminal_gets_text_only(self):
        for output in ("-", "/dev/stdout"):
            status, shown = self.at_terminal("game.sfc", output, "hack.bps")
            self.assertEqual((status, shown.count("\n")), (1, 1))
            self.assertIn("patchr game.sfc NEWFILE hack.bps", shown)
        self.assertEqual(self.at_terminal("--range", "300:6", "game.sfc", "-", "hack.bps"), (0, "hacked"))
        self.assertEqual(self.at_terminal("--force", "game.sfc", "-", "hack.bps")[0], 0)
        self.assertIn("is a terminal", self.at_terminal("-", "out", "hack.bps")[1])

    def test_no_text_lands_in_the_result(self):
        self.write("dump", bytes(512) + self.rom)
        for output in ("-", "/dev/stdout", "/dev/fd/1"):
            with open("out", "wb") as out:
                self.assertIn(b"WRITE 6", self.run_tool("patchr", "-a", "dump", output, "hack.bps", stdout=out).stderr)
            self.assertFile("out", self.hacked)
        both = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.assertTrue(subprocess.run(command("patchr", "dump", "-", "hack.bps"), **both).stdout == self.hacked)
        self.assertIn(b"nowhere to list", subprocess.run(command("patchr", "-a", "dump", "-", "hack.bps"), **both).stdout)

    def test_the_result_never_runs_over_an_input(self):
        for name in ("game.sfc", "hack.bps"):
            before = Path(name).read_bytes()
            with open(name, "r+b") as out:
                self.refused("would overwrite", "patchr", "game.sfc", "-", "hack.bps", stdout=out)
            self.assertFile(name, before)

    def test_old_abbreviations_still_work(self):
        self.assertIn(b"OK", self.output("patchr", "--c", "game.sfc", "hack.bps"))
        self.assertIn(b"usage", self.output("patchr", "--he"))


class Patches(RomTest):
    def test_says_what_an_unreadable_file_is(self):
        snes = written(b"\x78\x9c" + bytes(32766), (0x7FDC, b"\x34\x12\xcb\xed"))
        for words, content in [
            ("web page", b"\xef\xbb\xbf\n\n<!DOCTYPE html><html>"), ("web page", b"<HTML>"), ("web page", b"404: Not Found"),
            ("Git LFS pointer", b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n"),
            ("bsdiff", b"BSDIFF40" + bytes(24)), ("APS", b"APS10\1"), ("RUP", b"NINJA2\0"),
            ("HDiffPatch", b"HDIFF13&zstd\0"), ("HDiffPatch", b"HDIFFSF20&"), ("xdelta 1", b"%XDZ004%"),
            ("N64 ROM", b"\x37\x80\x40\x12" + bytes(60)), ("NES ROM", b"NES\x1a" + bytes(60)),
            ("SNES ROM", snes), ("SNES ROM", bytes(512) + snes), ("Game Boy ROM", bytes(0x104) + b"\xce\xed\x66\x66"),
            ("bsdiff", zipped({"hack.ips": b"BSDIFF40"})), ("bsdiff", zipped({"a.txt": b"a", "hack": b"BSDIFF40"})),
        ]:
            with self.subTest(words):
                self.write("patch", content)
                self.refused(words, "patchr", "game.sfc", "out", "patch")
        self.refused("like a ROM", "patchr", "--info", "game.sfc")

    def test_an_ips_may_end_in_a_line_end(self):
        for ending in (b"\n", b"\r\n", b"\r", b"\r\n\r\n"):
            self.write("p", ips((300, b"hacked")) + ending)
            self.applies(self.hacked, "game.sfc", "p")
            self.write("p", b"IPS32\0\0\1\x2c\0\6hackedEEOF" + ending[:2])
            self.applies(self.hacked, "game.sfc", "p")
            self.write("p", ips((300, b"hacked")) + b"\0\x0a\x0d" + ending[:2])
            self.applies(self.hacked[:0xA0D], "game.sfc", "p")
        self.write("p", ips((300, b"hacked")) + b"x\n")
        self.refused("truncated", "patchr", "game.sfc", "out", "p")

    def test_a_ppf_3_text_may_have_a_length_of_either_width(self):
        body = b"PPF30\2" + bytes(54) + struct.pack("<QB", 300, 6) + b"hacked@BEGIN_FILE_ID.DIZhello@END_FILE_ID.DIZ"
        for width in (2, 4):
            self.write("p", body + (5).to_bytes(width, "little"))
            self.applies(self.hacked, "game.sfc", "p")
            self.write("p", body + (6).to_bytes(width, "little"))
            self.refused("wrong length", "patchr", "game.sfc", "out", "p")

    def test_check_says_what_it_could_not_check(self):
        self.write("hacked", self.hacked)
        self.run_tool("diffr", "--plain", "game.sfc", "hacked", "plain")
        said = {name: self.output("patchr", "--check", "game.sfc", name).decode() for name in ("hack.ips", "hack.bps", "plain")}
        self.assertNotIn("OK", said["hack.ips"])
        self.assertIn("not checked: whether this is the right original, the result", said["hack.ips"])
        self.assertIn("hack.bps: OK, the result has 65536 bytes\n", said["hack.bps"])
        self.assertNotIn("not checked", said["hack.bps"])
        self.assertIn("a sample of the original\n  not checked: the rest of the original, the result", said["plain"])
