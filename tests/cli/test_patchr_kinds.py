"""Every kind of archive that libarchive reads, as its usual program writes it."""

import bz2
import gzip
import itertools
import lzma
import os
import shutil
import signal
import struct
import subprocess
import time
from pathlib import Path

from harness import MIB, command, random_bytes
from roms import RomTest, bps, ips, needs, written, zipped

COMPRESSORS = ["pzstd -qc", "zstd -c", "zstd --no-check -c", "lz4 -c", "lz4 -l -c", "lz4 --no-frame-crc -c", "lzma -c",
               "xz --format=lzma --lzma1=lc=0,dict=64KiB -c", "xz --check=none -c"]


def lha(name, data):
    """One stored member with a header of level 0, since no free program writes LHA."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    fields = b"-lh0-" + struct.pack("<IIIBBB", len(data), len(data), 0x21, 0x20, 0, len(name)) + name + struct.pack("<H", crc)
    return bytes([len(fields), sum(fields) % 256]) + fields + data + b"\0"


class Kinds(RomTest):
    def setUp(self):
        super().setUp()
        # Bytes that do not compress are stored as they are, so an archive still decodes with others in their place.
        self.rom = random_bytes(2, 16384)
        self.write("game.sfc", self.rom)
        self.write("hack.ips", ips((5000, b"hacked")))
        self.write("hack.bps", bps(self.rom, 5000, b"hacked"))
        self.hacked = written(self.rom, (5000, b"hacked"))

    def bsdtar(self, *flags):
        self.run_tool("bsdtar", "-cf", "packed", *flags, "game.sfc")

    def finds_the_rom(self):
        for patch in ("hack.ips", "hack.bps"):
            self.applies(self.hacked, "packed", patch, says="using")

    def test_compressed_files(self):
        for line in COMPRESSORS:
            with self.subTest(line):
                if not shutil.which(line.split()[0]):
                    self.skipTest(f"needs {line.split()[0]}")
                self.write("packed", self.output(*line.split(), "game.sfc"))
                self.finds_the_rom()

    @needs("bsdtar")
    def test_what_bsdtar_compresses(self):
        for flags in (["--format=raw", "-Z"], ["--format=raw", "--lzip"], ["--format=raw", "--uuencode"],
                      ["--format=raw", "--b64encode"], ["--format=xar"], ["--format=newc", "-z"], ["--format=v7", "--zstd"]):
            with self.subTest(flags):
                self.bsdtar(*flags)
                self.finds_the_rom()

    @needs("bsdtar")
    def test_a_file_that_cannot_show_a_cut_is_warned_of(self):
        self.bsdtar("--format=raw", "-Z")
        self.assertNotIn(b"warning", self.run_tool("patchr", "packed", "out", "hack.bps").stderr)
        os.truncate("packed", 9000)
        self.assertIn(b"a missing end", self.run_tool("patchr", "packed", "out", "hack.ips").stderr)

    @needs("bsdtar")
    def test_archives_that_store_their_members(self):
        self.write("early.ips", ips((0, b"early")))
        self.write("far.ips", ips((30000, b"far")))
        for kind in ("v7", "odc", "newc", "bin", "ar", "warc"):
            with self.subTest(kind):
                self.bsdtar("--format", kind)
                self.applies(self.hacked, "packed", "hack.bps", says="using game.sfc")
                self.applies(self.hacked, "packed", "hack.ips", "--member", "game.sfc")
                self.applies(written(Path("packed").read_bytes(), (5000, b"hacked")), "packed", "hack.ips", says="own bytes")
                self.applies(written(self.rom, (0, b"early")), "packed", "early.ips", says="using game.sfc")
                self.applies(self.rom.ljust(30000, b"\0") + b"far", "packed", "far.ips", says="using game.sfc")

    @needs("bsdtar")
    def test_lha_and_rpm(self):
        self.write("packed", lha(b"game.sfc", self.rom))
        self.finds_the_rom()
        self.bsdtar("--format=newc")
        empty_header = b"\x8e\xad\xe8\1" + bytes(12)
        self.write("packed", b"\xed\xab\xee\xdb\3\0".ljust(96, b"\0") + empty_header * 2 + gzip.compress(Path("packed").read_bytes()))
        self.applies(self.hacked, "packed", "hack.bps", says="using game.sfc")
        self.applies(self.hacked, "packed", "hack.ips", "--member", "game.sfc")

    @needs("pzstd")
    def test_a_checksum_shows_a_patch_to_be_for_the_compressed_file(self):
        before, after = (self.output("pzstd", "-qc", input=data) for data in (self.rom, self.hacked))
        self.write("packed", before)
        self.write("whole.ips", ips((0, after)))
        self.applies(after, "packed", "whole.ips")

    @needs("zstd", "lz4", "lzma")
    def test_so_does_a_new_length_that_ends_exactly(self):
        for line in ("zstd --no-check -c", "lz4 -l -c", "lzma -c"):
            with self.subTest(line):
                before, after = (self.output(*line.split(), input=data) for data in (self.rom, self.hacked + self.rom[::-1]))
                self.write("packed", before)
                self.write("whole.ips", ips((0, after)))
                self.applies(after, "packed", "whole.ips")
                self.write("far.ips", ips((5000, b"hacked"), (30000, b"far")))
                self.applies(self.hacked.ljust(30000, b"\0") + b"far", "packed", "far.ips", says="using")

    @needs("lz4", "zstd")
    def test_skippable_frames_may_come_first(self):
        frames = (b"\x50\x2a\x4d\x18\3\0\0\0abc" + b"\x5f\x2a\x4d\x18" + bytes(4)) * 20
        for program in ("lz4", "zstd"):
            self.write("packed", frames + self.output(program, "-c", "game.sfc"))
            self.finds_the_rom()
        self.write("packed", frames + self.rom)
        self.applies(written(frames + self.rom, (5000, b"hacked")), "packed", "hack.ips")

    def test_a_rom_may_start_as_a_compressed_file_does(self):
        for start, rest in itertools.product((b"\x1f\x9d\x90", b"\x5d\0\0\x80\0" + b"\xff" * 8 + b"\0"), (self.rom, bytes(16384))):
            rom = written(rest, (0, start))
            hacked = written(rom, (5000, b"hacked"))
            self.write("hack.bps", bps(rom, 5000, b"hacked"))
            # Zeros are sound as a .Z file, so then only the name can tell.
            for name in ("game.sfc", "game.odd") if rest is self.rom else ("game.sfc",):
                with self.subTest(start=start, name=name):
                    self.write(name, rom)
                    self.applies(hacked, name, "hack.ips")
                    self.applies(hacked, name, "hack.bps")
                    self.write(name, bytes(512) + rom)
                    self.applies(hacked, name, "hack.bps", says="skipped")
        self.write("game.lzma", lzma.compress(self.rom, lzma.FORMAT_ALONE)[:-99])
        self.refused("cannot be unpacked", "patchr", "game.lzma", "out", "hack.ips")

    def test_kinds_that_need_another_program_are_refused(self):
        for signature, words in [(b"\x89LZO\0\r\n\x1a\n", "lzop"), (b"LRZI\0\6", "lrzip"), (b"GRZipII\0\2\4:)", "GRZip")]:
            self.write("packed", signature + self.rom)
            self.refused(words, "patchr", "packed", "out", "hack.ips")

    @needs("tar", "bsdtar")
    def test_a_sparse_member_keeps_its_holes(self):
        for start, data in [(0, random_bytes(3, MIB)), (2 * MIB, self.rom), (0, b"")]:
            with open("disc", "wb") as disc:
                disc.truncate(4 * MIB)
                disc.seek(start)
                disc.write(data)
            hacked = written(Path("disc").read_bytes(), (5000, b"hacked"))
            for line in ("tar -S --format=gnu", "tar -S --format=pax", "tar -Sz --format=pax --sparse-version=0.1", "bsdtar"):
                with self.subTest(line, start=start, size=len(data)):
                    self.run_tool(*line.split(), "-cf", "packed", "disc")
                    self.assertLess(os.path.getsize("packed"), 2 * MIB)
                    self.assertTrue(self.output("patchr", "--member", "disc", "packed", "-", "hack.ips") == hacked)

    @needs("tar")
    def test_a_hole_counts_against_the_limit(self):
        with open("disc", "wb") as disc:
            disc.truncate(1 << 40)
        self.run_tool("tar", "-Scf", "packed", "disc")
        self.refused("raise --size-limit", "patchr", "--member", "disc", "packed", "out", "hack.ips")

    @needs("bsdtar")
    def test_a_member_is_never_cut_short(self):
        os.link("game.sfc", "twin.sfc")
        for kind in ("pax", "newc", "ar", "warc"):
            with self.subTest(kind):
                self.bsdtar("--format", kind)
                os.truncate("packed", 9000)
                self.refused("packed", "patchr", "--member", "game.sfc", "packed", "out", "hack.ips")
        # Only one name of a file with hard links comes with its bytes.
        for kind, bare, whole in [("pax", "game.sfc", "twin.sfc"), ("newc", "twin.sfc", "game.sfc")]:
            self.bsdtar("--format", kind, "twin.sfc")
            self.lists([whole], "has no member", "--member", bare, "packed", "out", "hack.ips")


class Interruption(RomTest):
    def ends_at_once(self, *arguments, **options):
        before = sorted(os.listdir())
        with subprocess.Popen(command("patchr", *arguments), **options,
                              preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            try:
                self.assertEqual(process.wait(10), -signal.SIGINT)  # each of these would run for minutes
            finally:
                process.kill()
        self.assertEqual(sorted(os.listdir()), before)

    def test_while_waiting_for_a_pipe(self):
        self.ends_at_once("-", "out", "hack.ips", stdin=subprocess.PIPE)

    def test_while_searching(self):
        with open("disc", "wb") as disc:
            disc.truncate(256 * MIB)
        self.write("hacks.zip", zipped({f"{n}.ips": ips((n, b"x")) for n in range(256)}))
        self.ends_at_once("disc", "out", "hacks.zip", "hacks.zip")

    def test_while_unpacking(self):
        self.write("zeros.bz2", bz2.compress(bytes(8 * MIB)) * 10000)
        self.ends_at_once("--size-limit", 1 << 40, "zeros.bz2", "out", "hack.ips")
