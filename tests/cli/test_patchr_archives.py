"""Originals and patches inside archives."""

import bz2
import gzip
import lzma
import os
import struct
import zipfile
import zlib
from pathlib import Path

from harness import MIB, limiting, needs_plain_build, random_bytes
from roms import RomTest, bps, ips, needs, rarred, tarred, ups, written, zipped

CLUTTER = {"README": b"PATCH NOTES", "docs/Read me.txt": b"hello", "cover.JPG": b"\xff\xd8", "notes.md": b"# x",
           "__MACOSX/._game.sfc": b"fork", ".DS_Store": b"x", "game.srm": bytes(8192), "empty": b""}


class Originals(RomTest):
    def test_finds_the_rom_among_clutter(self):
        members = CLUTTER | {"roms/game.sfc": self.rom}
        for name, archive in [("deflated", zipped(members)), ("stored", zipped(members, zipfile.ZIP_STORED)),
                              ("lzma", zipped(members, zipfile.ZIP_LZMA)), ("rar", rarred(members))]:
            self.write(name, archive)
            for patch in ("hack.ips", "hack.bps"):
                with self.subTest(name, patch=patch):
                    self.applies(self.hacked, name, patch, says=f"{name}: using roms/game.sfc")

    def test_clutter_is_not_patched_for_want_of_a_rom(self):
        self.write("clutter.zip", zipped({"a.txt": b"a" * 400, "cover.jpg": b"b" * 400}))
        self.lists(["a.txt", "cover.jpg"], "none of these looks like a ROM", "clutter.zip", "out", "hack.ips")

    def test_one_archive_may_hold_the_rom_and_several_patches(self):
        self.write("all.zip", zipped({"game.sfc": self.rom, "a.ips": ips((300, b"hacked")), "b.ips": ips((1, b"b"))}))
        self.applies(self.hacked, "all.zip", "all.zip", "--member", "a.ips", says="using game.sfc")

    def test_reads_compressed_files(self):
        with gzip.open("game.sfc.gz", "wb") as named:
            named.write(self.rom)
        pieces = [gzip.compress(self.rom[:100]), gzip.compress(b""), gzip.compress(self.rom[100:]), bytes(99)]
        self.write("pieces.gz", b"".join(pieces))
        self.write("game.xz", lzma.compress(self.rom))
        self.write("game.bz2", bz2.compress(self.rom))
        self.write("game.tgz", gzip.compress(tarred({"a.txt": b"a", "game.sfc": self.rom})))
        for name in ("game.sfc.gz", "pieces.gz", "game.xz", "game.bz2", "game.tgz"):
            for patch in ("hack.ips", "hack.bps"):
                with self.subTest(name, patch=patch):
                    self.applies(self.hacked, name, patch, says="using")

    @needs("7z")
    def test_reads_7z(self):
        self.write("\u30b2\u30fc\u30e0.sfc", self.rom[::-1])
        self.run_tool("7z", "a", "one.7z", "game.sfc", "hack.bps")
        self.run_tool("7z", "a", "two.7z", "\u30b2\u30fc\u30e0.sfc", "game.sfc", env=os.environ | {"LC_ALL": "C.UTF-8"})
        self.run_tool("7z", "a", "-psecret", "locked.7z", "game.sfc")
        self.applies(self.hacked, "one.7z", "hack.ips", says="using game.sfc")
        self.applies(self.hacked, "one.7z", "one.7z", says="using game.sfc")
        self.applies(self.hacked, "two.7z", "hack.bps", says="using game.sfc, the one that fits")
        self.lists(["game.sfc", "\u30b2\u30fc\u30e0.sfc"], "--member", "two.7z", "out", "hack.ips")
        self.refused("encrypted", "patchr", "locked.7z", "out", "hack.bps")
        self.assertTrue(self.output("patchr", "--info", "one.7z").startswith(b"BPS"))
        self.refused("you probably meant", "patchr", "game.sfc", "one.7z", "hack.ips")

    def test_the_checksum_picks_a_member_or_the_user_does(self):
        roms = {f"set/{'A long title ' * 8}(Rev {n}).sfc": written(self.rom, (9000, bytes([n]) * 4)) for n in range(30)}
        self.write("others.zip", zipped(CLUTTER | roms))
        self.write("set.zip", zipped(roms | {"x/right.sfc": self.rom, "y/right.sfc": self.rom}))
        self.applies(self.hacked, "set.zip", "hack.bps", says="right.sfc, the one that fits")
        self.lists(roms, "none of the files inside fits", "others.zip", "out", "hack.bps")
        self.lists(roms, "choose one with --member", "others.zip", "out", "hack.ips")
        self.lists(CLUTTER | roms, "has no member x", "--member", "x", "others.zip", "out", "hack.ips")
        name = list(roms)[7]
        for spelling in (name, name[4:].upper()):
            self.applies(written(roms[name], (300, b"hacked")), "others.zip", "hack.ips", "--member", spelling)
        self.refused("CRC-32 differs", "patchr", "--member", name, "set.zip", "out", "hack.bps")
        self.refused("give the whole name", "patchr", "--member", "right.sfc", "set.zip", "out", "hack.ips")
        self.refused("no archive", "patchr", "--member", "x", "game.sfc", "out", "hack.ips")

    def test_a_checksum_outweighs_a_name(self):
        self.write("odd.zip", zipped({"script.txt": self.rom, "game.bin": b"other"}))
        self.applies(self.hacked, "odd.zip", "hack.bps", says="using script.txt")

    def test_damage_is_never_patched(self):
        packed = gzip.compress(self.rom)
        self.write("flipped.zip", written(zipped({"g": bytes(512) + self.rom}, zipfile.ZIP_STORED), (40, b"?")))
        self.write("cut.zip", zipped({"game.sfc": self.rom})[:-30])
        self.write("flipped.gz", written(packed, (len(packed) - 8, bytes(4))))
        self.write("cut.gz", packed[:-20])
        self.write("cut.xz", lzma.compress(self.rom)[:-200])
        self.write("flipped.rar", written(rarred({"game.sfc": self.rom}), (5000, b"??")))
        for name in ("flipped.zip", "cut.zip", "flipped.gz", "cut.gz", "cut.xz", "flipped.rar"):
            for flags in ([], ["--header", "skip"]):
                with self.subTest(name, flags=flags):
                    self.refused("corrupt ZIP member" if name == "flipped.zip" else name, "patchr", *flags, name, "out", "hack.ips")

    @needs("xdelta3")
    def test_a_damaged_member_does_not_hide_the_right_one(self):
        self.write("hacked", self.hacked)
        self.run_tool("xdelta3", "-e", "-s", "game.sfc", "hacked", "hack.xdelta")
        self.write("set.zip", written(zipped({"a.sfc": self.rom, "b.sfc": self.rom}, zipfile.ZIP_STORED), (5000, b"??")))
        self.applies(self.hacked, "set.zip", "hack.xdelta", says="using b.sfc")

    def test_a_bomb_meets_the_size_limit(self):
        self.write("bomb.bz2", bz2.compress(bytes(4 * MIB)))
        self.refused("raise --size-limit", "patchr", "--size-limit", MIB, "bomb.bz2", "out", "hack.ips")

    def test_the_archive_is_not_replaced_by_its_rom(self):
        self.write("game.zip", zipped({"game.sfc": self.rom}))
        self.refused("--force", "patchr", "game.zip", "game.zip", "hack.ips")
        self.assertFile("game.zip", zipped({"game.sfc": self.rom}))
        self.run_tool("patchr", "--force", "game.zip", "game.zip", "hack.ips")
        self.assertFile("game.zip", self.hacked)

    @needs_plain_build
    def test_a_large_member_is_neither_held_nor_spooled(self):
        disc = random_bytes(2, 4096) * (32 * 1024)
        self.write("disc.zip", zipped({"disc.iso": disc}))
        self.write("disc.gz", gzip.compress(disc, 1))
        for name in ("disc.zip", "disc.gz"):
            done = self.run_tool("patchr", "--range", "300:6", name, "-", "hack.ips",
                                 preexec_fn=limiting(DATA=64 * MIB, FSIZE=0))
            self.assertEqual(done.stdout, b"hacked")


class PatchesForArchives(RomTest):
    """A patch may be meant for the archive's own bytes."""

    def test_a_sound_result_is_kept(self):
        first, second = self.rom[:3000], self.rom[3000:6000]
        for name, pack in [("zip", lambda data: zipped({"a": data})), ("gz", lambda data: gzip.compress(data, mtime=0)),
                           ("xz", lzma.compress), ("rar", lambda data: rarred({"a": data}))]:
            with self.subTest(name):
                self.write(name, pack(first))
                self.write("whole.ips", ips((0, pack(second))) + struct.pack(">I", len(pack(second)))[1:])
                self.applies(pack(second), name, "whole.ips")
                self.write("none.ips", ips())
                self.applies(pack(first), name, "none.ips")

    def test_bytes_past_the_end_do_not_pass_for_sound(self):
        self.write("far.ips", ips((60000, b"far")))
        for name, archive in [("zip", zipped({"g": self.rom})), ("gz", gzip.compress(self.rom)),
                              ("xz", lzma.compress(self.rom))]:
            self.assertLess(len(archive), 60000)
            self.write(name, archive)
            self.applies(written(self.rom, (60000, b"far")), name, "far.ips", says="using")

    def test_a_header_that_other_programs_would_refuse_is_not_sound(self):
        self.write("game.zip", zipped({"game.sfc": self.rom}))
        for at in (8, 15, 19, 23, 31):
            self.write("early.ips", ips((at, b"!")))
            self.applies(written(self.rom, (at, b"!")), "game.zip", "early.ips", says="using")

    def test_archives_without_checksums(self):
        self.write("data/game.sfc", self.rom)
        self.run_tool("mklab", "--grim", "data", "game.lab")
        self.write("game.tar", tarred({"game.sfc": self.rom}))
        self.write("early.ips", ips((8, b"\x7f" * 8)))
        self.write("late.ips", ips((5000, b"late")))
        for name in ("game.lab", "game.tar"):
            self.applies(written(self.rom, (8, b"\x7f" * 8)), name, "early.ips", says="using game.sfc")
            self.applies(written(Path(name).read_bytes(), (5000, b"late")), name, "late.ips", says="own bytes")
            self.applies(written(self.rom, (5000, b"late")), name, "late.ips", "--member", "game.sfc")

    def test_a_checksum_settles_it(self):
        archive = zipped({"game.sfc": self.rom})
        self.write("game.zip", archive)
        self.write("own.bps", bps(archive, 300, b"broken"))
        self.applies(written(archive, (300, b"broken")), "game.zip", "own.bps")

    def test_an_image_that_cannot_be_unpacked_is_refused(self):
        self.write("game.chd", b"MComprHD" + self.rom)
        self.refused("compressed CHD image", "patchr", "game.chd", "out", "hack.ips")


class Patches(RomTest):
    def setUp(self):
        super().setUp()
        self.others = {f"{'Some hack ' * 9}(for Rev {n}).bps": bps(written(self.rom, (9, bytes([n]) * 4)), 5, b"no")
                       for n in range(12)}

    def test_takes_the_one_that_fits(self):
        right = {"right.bps": bps(self.rom, 300, b"hacked")}
        rivals = {"same.ups": ups(self.rom, self.hacked), "any.ips": ips((1, b"no")),
                  "headered.bps": bps(bytes(512) + self.rom, 9, b"no"), "undo.ups": ups(self.rom[::-1], self.rom)}
        for pack in (zipped, rarred):
            self.write("hacks", pack(CLUTTER | self.others | right | rivals))
            self.applies(self.hacked, "game.sfc", "hacks", says="using right.bps, the one that fits")
        self.write("set.zip", zipped({"a.sfc": self.rom[::-1][1:], "b.sfc": bytes(16) + self.rom}))
        self.applies(self.hacked, "set.zip", "hacks", says="skipped its 16-byte header")

    def test_lists_them_when_it_cannot_tell(self):
        for words, members in [
            ("none of the patches inside fits", self.others),
            ("choose one", self.others | {"any.ips": ips((1, b"?"))}),
            ("choose one", {"easy.bps": bps(self.rom, 5, b"easy"), "hard.bps": bps(self.rom, 5, b"hard")}),
            ("choose one", {"easy.ips": ips((5, b"easy")), "hard.ips": ips((5, b"hard"))}),
        ]:
            self.write("hacks.zip", zipped(CLUTTER | members))
            self.lists(members, words, "game.sfc", "out", "hacks.zip")
        self.applies(written(self.rom, (5, b"hard")), "game.sfc", "hacks.zip", "--member", "hard.ips")
        self.assertIn(b"WRITE 4", self.output("patchr", "--info", "-a", "--member", "hard.ips", "hacks.zip"))
        self.write("set.zip", zipped({"a.sfc": self.rom[::-1], "b.sfc": self.rom}))
        self.applies(written(self.rom, (5, b"easy")), "set.zip", "hacks.zip", "--member=easy.ips", "--member=b.sfc")

    def test_reads_a_compressed_patch(self):
        self.write("hack.bps.gz", gzip.compress(bps(self.rom, 300, b"hacked")))
        self.applies(self.hacked, "game.sfc", "hack.bps.gz")

    def test_at_most_65536_combinations_are_tried(self):
        rom = b"\x80\x37\x12\x40" + bytes(12)  # which has only two other forms
        stop = {f"{n}.bps": bps(rom + bytes(4), 5, b"?") for n in range(255)}
        self.write("rom", rom)
        self.write("first.zip", zipped(stop | {"right.bps": bps(rom, 5, b"a")}, zipfile.ZIP_STORED))
        second = stop | {"right.bps": bps(written(rom, (5, b"a")), 6, b"b")}
        self.write("second.zip", zipped(second, zipfile.ZIP_STORED))
        self.assertEqual(self.output("patchr", "rom", "-", "first.zip", "second.zip"), written(rom, (5, b"ab")))
        self.write("second.zip", zipped(second | {"more.bps": stop["0.bps"]}))
        self.lists([*second, "more.bps"], "choose one with --member", "rom", "out", "first.zip", "second.zip")
        self.write("roms.zip", zipped({f"{n}.z64": rom for n in range(257)}))
        self.lists([*stop, "right.bps"], "choose one with --member", "roms.zip", "out", "first.zip")

    @needs("zstd")
    def test_names_a_patch_that_zstd_made(self):
        self.write("hacked", self.hacked)
        self.run_tool("zstd", "-q", "--patch-from=game.sfc", "hacked", "-o", "hack.zst")
        self.refused("zstd --patch-from", "patchr", "game.sfc", "out", "hack.zst")
        self.refused("zstd --patch-from", "patchr", "--info", "hack.zst")
        self.run_tool("zstd", "-q", "hack.bps")
        self.applies(self.hacked, "game.sfc", "hack.bps.zst")

    def test_a_large_result_names_the_option(self):
        self.write("far.ips", ips((4 * MIB, b"far")))
        self.write("long.zip", zipped({"long.ips": ips((0, bytes(60000)))}))
        for patch in ("far.ips", "long.zip"):
            self.refused("raise --size-limit", "patchr", "--size-limit", 50000, "game.sfc", "out", patch)

    def test_a_long_list_of_players_ends_whole(self):
        self.write("seed.zpfz", zipped({f"P{n}.zpf": zlib.compress(b"ZPFv1") for n in range(1, 256)}))
        said = self.run_tool("patchr", "game.sfc", "out", "seed.zpfz", status=1).stderr.decode()
        self.assertRegex(said, r"are 1, 2, 3(, \d+)+ and \d+ more \(use --player\)\n")
