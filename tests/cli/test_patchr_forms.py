"""ROMs with headers, in other byte orders, of other revisions, and from pipes."""

import os
import struct
import subprocess
import threading
from pathlib import Path

from harness import BUILD, MIB, random_bytes
from roms import RomTest, bps, ips, needs, ups, written, zipped
from support import models

HEADERS = [bytes([8]) + bytes(511), b"NES\x1a" + bytes(12), b"FDS\x1a" + bytes(12), b"LYNX" + bytes(60),
           b"\1ATARI7800" + bytes(118)]


class Forms(RomTest):
    def checking_patches(self, old, new):
        self.write("before", old)
        self.write("after", new)
        self.write("p.ups", ups(old, new))
        for kind in ("bps", "patr", "vfp"):
            self.run_tool("diffr", "--format", kind, "before", "after", f"p.{kind}")
        return ["p.ups", "p.bps", "p.patr", "p.vfp"]

    def test_a_checksum_proves_a_header(self):
        for patch in self.checking_patches(self.rom, self.hacked):
            self.write("dump", HEADERS[0] + self.rom)
            self.applies(self.hacked, "dump", patch, says="skipped its 512-byte header")
            self.write("dump", HEADERS[0] + self.rom[:-1] + b"?")
            self.refused("wrong original", "patchr", "dump", "out", patch)
        for header in HEADERS[1:]:
            self.write("dump", header + self.rom)
            self.applies(self.hacked, "dump", "hack.bps", says=f"skipped its {len(header)}-byte header")
        self.write("headered.bps", bps(bytes(512) + self.rom, 812, b"hacked"))
        self.applies(bytes(512) + self.hacked, "game.sfc", "headered.bps", says="added an empty 512-byte header")

    def test_a_later_patch_proves_it_for_the_stack(self):
        self.write("dump", HEADERS[0] + self.rom)
        self.write("more.bps", bps(self.hacked, 9, b"more"))
        self.applies(written(self.hacked, (9, b"more")), "dump", "hack.ips", "more.bps", says="skipped")

    def test_the_emulator_example_fits_as_patchr_does(self):
        self.write("game.zip", zipped({"game.smc": HEADERS[0] + self.rom, "cover.png": bytes(99)}))
        done = self.run_tool(BUILD / "docs/examples/emulator", "game.zip", "hack.bps")
        self.assertTrue(done.stdout == self.hacked)
        self.assertIn(b"game.smc: skipped its 512-byte header", done.stderr)

    def test_a_size_alone_proves_nothing(self):
        self.write("dump", HEADERS[0] + self.rom)
        self.write("size.zpf", b"ZPF100" + struct.pack("<I", len(self.rom)) + b"\0")
        self.refused("copier header", "patchr", "dump", "out", "size.zpf")
        self.applies(self.rom, "dump", "size.zpf", "--header", "skip")

    def test_a_checksum_proves_a_byte_order(self):
        rom = b"\x80\x37\x12\x40" + self.rom
        orders = [rom, bytes(models.swap_rom(rom, 2)), bytes(models.swap_rom(rom, 4))]
        for patch in self.checking_patches(rom, written(rom, (301, b"odd"))):
            self.write("dump", orders[1])
            self.applies(written(rom, (301, b"odd")), "dump", patch, says="from .v64 to .z64")
            self.assertEqual(self.output("patchr", "--no-verify", "--range", "300:5", "dump", "-", patch),
                             rom[300:301] + b"odd" + rom[304:305])
        for expected in orders:
            self.write("p", bps(expected, 301, b"odd"))
            for dump in orders:
                self.write("dump", dump)
                self.applies(written(expected, (301, b"odd")), "dump", "p", says="" if dump is expected else "byte order")
        self.applies(written(orders[2], (300, b"hacked")), "dump", "hack.ips", says="nearly all expect .z64")

    @needs("xdelta3")
    def test_a_late_checksum_sends_no_wrong_byte(self):
        rom = b"\x80\x37\x12\x40" + random_bytes(3, MIB - 4)
        self.write("before", rom)
        self.write("after", written(rom, (301, b"odd")))
        self.run_tool("xdelta3", "-e", "-s", "before", "after", "p")
        for dump, says in [(models.swap_rom(rom, 2), "byte order"), (bytes(512) + rom, "skipped"),
                           (zipped({"a.z64": rom}, 0), "using a.z64")]:
            self.write("dump", dump)
            self.applies(written(rom, (301, b"odd")), "dump", "p", says=says)

    def test_the_user_decides_for_an_ips(self):
        self.applies(self.hacked, "game.sfc", "hack.ips")
        for header in HEADERS:
            self.write("dump", header + self.rom)
            self.applies(written(header + self.rom, (300, b"hacked")), "dump", "hack.ips", says="--header skip")
            self.applies(self.hacked, "dump", "hack.ips", "--header", "skip")
        self.write("dump.zip", zipped({"dump": HEADERS[0] + self.rom}))
        self.applies(self.hacked, "dump.zip", "hack.ips", "--header=skip", says="using dump")

        self.write("end.ips", ips((len(self.rom) + 509, b"end")))
        self.assertIn(b"--header add", self.run_tool("patchr", "game.sfc", "-", "end.ips").stderr)
        self.applies(bytes(512) + self.rom[:-3] + b"end", "game.sfc", "end.ips", "--header", "add")
        self.write("game.nes", self.rom)
        self.applies(written(bytes(16) + self.rom, (300, b"hacked")), "game.nes", "hack.ips", "--header", "add")
        self.applies(written(self.rom[512:], (300, b"hacked")), "game.sfc", "hack.ips", "--header", "skip", says="no header")
        self.refused("wrong original", "patchr", "--header", "skip", "game.sfc", "out", "hack.bps")
        self.refused("too short", "patchr", "--header", "skip", "hack.ips", "out", "hack.ips")
        self.refused("skip or add", "patchr", "--header", "strip", "game.sfc", "out", "hack.ips")

    def test_says_when_it_undoes_a_ups(self):
        for new in (self.hacked, self.hacked + b"longer"):
            self.write("patched", new)
            self.write("p.ups", ups(self.rom, new))
            self.applies(new, "game.sfc", "p.ups")
            self.applies(self.rom, "patched", "p.ups", says="in reverse")
            self.applies(self.rom, "game.sfc", "p.ups", "p.ups", says="the input of p.ups: it is patched already")
            said = self.run_tool("patchr", "patched", "-", "p.ups", "hack.ips").stderr
            self.assertEqual(said.count(b"warning"), 1, said)
            self.assertIn(b"in reverse", self.run_tool("patchr", "--check", "patched", "p.ups").stderr)

    def test_no_verify_forces_another_revision(self):
        block = self.rom[0x9320:0x9720]
        self.write("p.ppf", b"PPF20\1" + bytes(50) + struct.pack("<I", len(self.rom)) + block + b"\x2c\1\0\0\6hacked")
        self.rom = random_bytes(5, len(self.rom))
        self.hacked = written(self.rom, (300, b"hacked"))
        other = written(self.rom, (2000, b"rev"), (0x9400, b"rev"))
        for patch in self.checking_patches(self.rom, self.hacked) + ["p.ppf"]:
            for dump in (other, other + b"longer", other[:-7]):
                with self.subTest(patch, size=len(dump)):
                    self.write("dump", dump)
                    whole = dump if patch == "p.ppf" else dump[: len(other)].ljust(len(other), b"\0")
                    expected = written(whole, (300, b"hacked"))
                    self.applies(expected, "dump", patch, "--no-verify", says="applied all the same")
                    part = ("--no-verify", "--range", f"0:{MIB}")
                    self.assertTrue(self.output("patchr", *part, "dump", "-", patch) == expected)
        self.write("dump", bytes(512) + self.rom)
        self.applies(self.hacked, "dump", "p.bps", "--no-verify", says="skipped")
        self.write("dump.zip", zipped({"dump": other}))
        self.applies(written(other, (300, b"hacked")), "dump.zip", "p.bps", "--no-verify", says="all the same")
        self.write("damaged", written(Path("p.bps").read_bytes(), (20, b"??")))
        self.refused("corrupt", "patchr", "--no-verify", "before", "out", "damaged")


class Pipes(RomTest):
    def test_either_input_may_be_standard_input(self):
        self.applies(self.hacked, "-", "hack.bps", input=self.rom)
        self.applies(self.hacked, "/dev/stdin", "hack.bps", input=self.rom)
        self.applies(self.hacked, "game.sfc", "-", input=ips((300, b"hacked")))
        self.applies(self.hacked, "-", "hack.ips", input=zipped({"g": self.rom}), says="standard input: using g")
        self.assertIn(b"WRITE 1", self.output("patchr", "--info", "-a", "-", input=ips((3, b"x"))))
        self.refused("standard input: wrong original", "patchr", "-", "out", "hack.bps", input=b"other")
        self.refused("standard input: truncated", "patchr", "game.sfc", "out", "-", input=b"PATCH\0")
        self.refused("only one input", "patchr", "-", "out", "-", stdin=subprocess.DEVNULL)

    def test_a_redirected_file_is_read_from_where_it_stands(self):
        self.write("dump", b"junk" + self.rom)
        for name, offset in [("game.sfc", 0), ("dump", 4)]:
            with open(name, "rb", buffering=0) as file:
                file.seek(offset)
                self.assertTrue(self.output("patchr", "-", "-", "hack.bps", stdin=file) == self.hacked)

    def test_a_named_pipe_and_a_long_one(self):
        disc = random_bytes(4, 4096) * 4200
        self.write("disc.bps", bps(disc, 300, b"hacked"))
        os.mkfifo("fifo")
        os.mkdir("spool")
        threading.Timer(0.2, self.write, ("fifo", disc)).start()
        self.run_tool("patchr", "fifo", "out", "disc.bps", env=os.environ | {"TMPDIR": "spool"})
        self.assertFile("out", written(disc, (300, b"hacked")))
        self.assertEqual(os.listdir("spool"), [])
        self.refused("TMPDIR", "patchr", "-", "out", "disc.bps", input=disc, env=os.environ | {"TMPDIR": "missing"})
