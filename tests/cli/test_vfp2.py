"""VFP 2 inside DEFLATE: other programs' streams, a reader written from the page, and forgeries."""

import gzip
import io
import os
import random
import re
import shutil
import struct
import subprocess
import time
import unittest
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from harness import BUILD, MIB, SOURCE, ToolTest, command, needs_plain_build, random_bytes
from support import vfp_model as model
from support.vfp_model import Block, Piece, step

END, STRATEGIES = b"\x9d\0\x80\0", range(5)
CAN_MOUNT = os.access("/dev/fuse", os.R_OK | os.W_OK) and shutil.which("fusermount3")


def script(seed, size):
    """Like source code, with some bytes of every value."""
    generator = random.Random(seed)
    words = [bytes(generator.choices(b"etaoinshrdlucmfw_", k=generator.randint(2, 9))) + b" " for _ in range(900)]
    words += [generator.randbytes(3) for _ in range(60)] + [b"\x9d", b"-" * 300]
    return b"".join(generator.choices(words, k=size // 5))[:size]


def changed(text, word=b"a small change"):
    return text[: len(text) // 20] + word + text[len(text) // 20 :]


def deflated(data, level=6, strategy=0, wrapping=31, memory=8):
    compressor = zlib.compressobj(level, zlib.DEFLATED, wrapping, memory, strategy)
    return compressor.compress(data) + compressor.flush()


def gzipped(tokens):
    """One stream with any tokens. The trailer is not looked at."""
    bits = model.write_tokens(tokens)[0]
    return b"\x1f\x8b\x08" + bytes(7) + model.packed(bits + "1" * (-len(bits) % 8)) + bytes(8)


def png(data, chunk_sizes):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    stream, sizes = io.BytesIO(zlib.compress(data)), iter(chunk_sizes)
    chunks = [chunk(b"IHDR", struct.pack(">IIBBBBB", len(data) - 1, 1, 8, 0, 0, 0, 0))]
    while stream.tell() < len(stream.getvalue()):
        chunks.append(chunk(b"IDAT", stream.read(next(sizes, chunk_sizes[-1]))))
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks) + chunk(b"IEND", b"")


class Pipe(io.BytesIO):
    """A ZIP that is written to this has its sizes after the data."""

    def tell(self):
        raise OSError


def zipped(members, method=zipfile.ZIP_DEFLATED, output=io.BytesIO, **options):
    with zipfile.ZipFile(file := output(), "w") as archive:
        for name, data in members.items():
            entry = zipfile.ZipInfo(name)
            entry.compress_type = method
            with archive.open(entry, "w", **options) as member:
                member.write(data)
    return file.getvalue()


class Diffing(ToolTest):
    def diff(self, old, new):
        """Makes a patch that patchr applies, and gives its size."""
        self.write("old", old)
        self.write("new", new)
        self.run_tool("diffr", "--format", "vfp2", "--codec", "deflate", "--level", "3", "old", "new", "patch")
        self.assertTrue(self.output("patchr", "old", "-", "patch") == new)
        return os.path.getsize("patch")

    def plain_size(self):
        return len(self.output("diffr", "--format", "vfp", "--codec", "deflate", "--level", "3", "old", "new", "-"))

    def pieces(self):
        return [int(count) for count in re.findall(rb"DEFLATE PIECES (\d+)", self.output("patchr", "--info", "patch"))]

    def follow_the_page(self, old, new):
        self.diff(old, new)
        reader = model.Reader(old, Path("patch").read_bytes())
        self.assertTrue(reader.result == new and reader.new_pieces)
        return reader


class Encoders(Diffing):
    TEXT = script(1, 400_000)

    def check(self, pack, share=0.03):
        old, new = pack(self.TEXT), pack(changed(self.TEXT))
        self.assertLess(self.diff(old, new), share * len(new))
        self.follow_the_page(pack(self.TEXT[:25_000]), pack(changed(self.TEXT[:25_000])))

    def check_program(self, line, share=0.03):
        if not shutil.which(line.split()[0]):
            self.skipTest(f"{line.split()[0]} is not on the PATH")

        def pack(data):
            self.write("text", data)
            Path("text.zip").unlink(missing_ok=True)
            packed = subprocess.check_output(line.split())
            return Path("text.zip").read_bytes() if "text.zip" in line else packed

        self.check(pack, share)

    def test_zlib_at_each_level_and_strategy(self):
        text = self.TEXT[:150_000]
        for strategy in STRATEGIES:
            with self.subTest(strategy=strategy):
                pairs = [[deflated(data[level * 99 :], level, strategy) for data in (text, changed(text))]
                         for level in range(10)]
                old, new = map(b"".join, zip(*pairs))
                self.assertLess(self.diff(old, new), self.plain_size() / 2)
        self.follow_the_page(*(b"".join(deflated(data, 9, strategy, memory=1) for strategy in STRATEGIES)
                               for data in (text[:6000], changed(text[:6000]))))

    def test_info_zip(self):
        self.check_program("zip -q text.zip text")

    # These three weigh each choice by the block's codes, so a change has effects far from it.
    def test_7_zip(self):
        self.check_program("7z a -tzip text.zip text", 0.3)

    def test_libdeflate(self):
        self.check_program("libdeflate-gzip -6 -c text", 0.3)
        self.check_program("libdeflate-gzip -12 -c text", 0.3)

    def test_zopfli(self):
        self.check_program("zopfli --i1 -c text", 0.3)

    def test_what_encoders_seldom_write(self):
        """Flushes, padding that is not zero, the other code for 258 bytes, and codes left unused."""
        def stream(text):
            sparse = bytes([4, 0, 0, 14, 0, 0, 1, *[0] * 14, 1]) + bytes([28 + 86, 1, 28 + 127, 28 + 9, 1, 1])
            return gzipped(b"\0\x15\3\0raw" + b"\2" + END + b"\0\0\0\0" + sparse + b"aaa" + END +
                           b"\3" + text.replace(b"\x9d", b"\x9d\0\x80\1") + b"\x9d\2\x80\xff\x9d\2\0\xff" + END)

        old, new = stream(self.TEXT[:3000]), stream(changed(self.TEXT[:3000], b"\xff"))
        inflated = zlib.decompressobj(-15).decompress(new[10:-8])
        self.assertEqual(inflated[:6] + inflated[-3:], b"rawaaa" + inflated[-519:-516])
        self.assertEqual(len(self.follow_the_page(old, new).new_pieces), 1)


class Containers(Diffing):
    TEXT = script(2, 60_000)

    def test_streams_are_found_by_content(self):
        def named_gzip(data):
            return b"\x1f\x8b\x08\x1e" + bytes(6) + b"\2\0xxname\0note\0\0\0" + deflated(data)[10:]

        for name, pack in {
            "behind a stub": lambda data: b"MZ" + random_bytes(1, 5000) + zipped({"a": data}),
            "with descriptors": lambda data: zipped({"a": data}, output=Pipe),
            "ZIP64": lambda data: zipped({"a": data}, force_zip64=True),
            "nested": lambda data: zipped({"lib.jar": zipped({"a.png": png(data, [8192])}, 0)}, 0),
            "gzip with every field": named_gzip,
            "gzip twice": lambda data: deflated(b"first" * 50) + deflated(data),
            "PNG": lambda data: png(data, [8192]),
            "PNG in uneven chunks": lambda data: png(data, [0, 1, 0, 1, 0, 700, 3, 0, 0, 5000]),
            "after false starts": lambda data: b"\x1f\x8b\x08\0IDATPK\3\4" * 9 + deflated(data),
        }.items():
            with self.subTest(name):
                self.assertLess(self.diff(pack(self.TEXT), pack(changed(self.TEXT))), self.plain_size() / 5)

    def test_seams_and_pages_follow_the_page(self):
        def pack(edit):
            members = {str(n): edit(script(n, 500)) for n in range(70)}
            return png(edit(self.TEXT[:30_000]), [1, 0, 1, 7, 0, 900]) + zipped(members)

        reader = self.follow_the_page(pack(bytes), pack(changed))
        self.assertGreater(len(reader.new_pieces), 64)
        self.assertTrue(any(piece.back and piece.first_seam is not None for piece in reader.new_pieces))

    def test_chunks_of_one_byte_cost_only_room(self):
        self.diff(png(self.TEXT, [1]), png(changed(self.TEXT), [1]))
        self.diff(png(self.TEXT, [1]), png(changed(self.TEXT), [8192]))
        self.assertGreater(self.pieces()[0], 1)

    def test_only_what_changed_and_pays_is_opened(self):
        kept = script(3, 9000)
        old = zipped({"kept": kept, "gone": script(4, 9000), "edited": self.TEXT[:9000]})
        new = zipped({"added": script(5, 9000), "edited": changed(self.TEXT[:9000]), "moved": kept})
        self.diff(old, new)
        self.assertEqual(self.pieces(), [1, 1])

    def test_new_streams_that_resemble_one_another_are_opened(self):
        new = b"".join(deflated(changed(self.TEXT, b"x" * n)) for n in (1, 9, 30))
        self.assertLess(self.diff(b"", new), self.plain_size() * 0.6)

    def test_version_2_is_never_larger(self):
        text, other = deflated(self.TEXT), deflated(script(6, 9000))
        for old, new in [(b"", b""), (self.TEXT, changed(self.TEXT)), (text, text), (text, other),
                         (text, deflated(self.TEXT + b"!")), (deflated(self.TEXT[:200]), deflated(self.TEXT[1:200]))]:
            self.assertLessEqual(self.diff(old, new), self.plain_size())

    def test_a_damaged_stream_is_plain_bytes(self):
        old, new = deflated(self.TEXT), deflated(changed(self.TEXT))
        for pair in [(old, new[:-500]), (old[:-500], new), (old, new[:10] + b"\7" + new[11:])]:
            self.diff(*pair)
            self.assertEqual(self.pieces(), [])
        for at in range(10, len(new), 3001):
            self.diff(old, new[:at] + b"\xff\0" + new[at + 2 :])

    def test_info_names_the_first_release_that_reads_a_patch(self):
        self.diff(b"old", b"new")
        for name, release in {"vfp2": "1.2", "vfp": "1.1", "patr": "1.0", "bps": "1.0", "ips": "1.0"}.items():
            self.run_tool("diffr", "--format", name, "old", "new", "patch")
            self.assertIn(f"\nNEEDS VFILE {release}\n", self.output("patchr", "--info", "patch").decode())


class Extremes(Diffing):
    def test_one_huge_block_is_entered_anywhere(self):
        def stream(tokens):
            """Those tokens, and then bytes that are each the fixed code of a literal."""
            start = model.write_tokens(b"\3" + tokens)[0]
            codes = bytes(int(f"{0x30 + n % 144:08b}"[::-1], 2) for n in range(256))
            body = int.from_bytes(random_bytes(1, 2 * MIB).translate(codes), "little")
            return b"\x1f\x8b\x08" + bytes(7) + (body << len(start) | int(start[::-1], 2)).to_bytes(2 * MIB + 3, "little")

        old, new = stream(b""), stream(b"\xff")
        self.assertEqual(zlib.decompress(new[10:], -15), b"\xff" + zlib.decompress(old[10:], -15))
        self.assertLess(self.diff(old, new), len(new) / 100)
        self.assertGreater(self.pieces()[0], 100)
        self.write("old", old[:50_000] + bytes(len(old) - 150_000) + old[-100_000:])
        part = self.output("patchr", "--range", f"{len(new) - 5000}:4096", "--no-verify", "old", "-", "patch")
        self.assertTrue(part == new[-5000:][:4096])

    @needs_plain_build
    def test_a_bomb_costs_by_its_compressed_size(self):
        compressor = zlib.compressobj(9, zlib.DEFLATED, -15)
        zeros = compressor.compress(bytes(16 * MIB)) + compressor.flush(zlib.Z_FULL_FLUSH)
        for name, count in {"old": 256, "new": 257}.items():  # 4 GiB
            self.write(name, gzip.compress(b"")[:10] + zeros * count +
                       deflated(name.encode() * 9, wrapping=-15))
        self.assertLess(self.peak_heap("diffr", "--format", "vfp2", "old", "new", "patch"), 256 * MIB)
        self.assertTrue(self.output("patchr", "old", "-", "patch") == Path("new").read_bytes())

    def test_headers_inside_one_another_take_linear_time(self):
        """Each is a stream of stored blocks that holds all the later ones, and fails at the end."""
        header = b"\x1f\x8b\x08" + bytes(7)
        nested = header + (b"\0\x0a\0\xf5\xff" + header) * 200_000 + b"\7"
        start = time.monotonic()
        self.diff(nested, nested + b"!")
        self.assertLess(time.monotonic() - start, 120)  # it would take hours


class Stacks(Diffing):
    def test_copied_bytes_mean_other_tokens_under_another_header(self):
        """The middle patch renumbers a tile, which changes only the header of the tiles' block."""
        tiles = bytes(random.Random(1).choices([*range(100), 200, 230], k=30000))
        renumbered = tiles.replace(b"\xc8", b"\xc9")
        maps = [deflated(data, strategy=zlib.Z_HUFFMAN_ONLY, memory=9)
                for data in (b"\1" + tiles, tiles, renumbered, b"\2" + renumbered)]
        self.assertEqual(maps[1][200:-8], maps[2][200:-8])
        for middle, other in [("vfp", b""), ("vfp2", b"another stream changes too")]:
            versions = [deflated(changed(script(1, 30000), other * (n > 1))) + data for n, data in enumerate(maps)]
            for n, version in enumerate(versions):
                self.write(f"{n}/map", version)
            for n, kind in enumerate(["vfp2", middle, "vfp2"]):
                self.run_tool("diffr", "--format", kind, f"{n}/map", f"{n + 1}/map", f"{n}.patch")
                self.run_tool("diffr", "--format", kind, n, n + 1, f"{n}.vfp")
                self.assertEqual(b"DEFLATE PIECES" in self.output("patchr", "--info", f"{n}.patch"), kind == "vfp2")
            for flags in [[], ["--no-verify", "--range", f"0:{len(versions[3])}"]]:
                self.assertTrue(self.output("patchr", *flags, "0/map", "-", "0.patch", "1.patch", "2.patch") == versions[3])
            self.run_tool("patchr", "0", middle, "0.vfp", "1.vfp", "2.vfp")
            self.assertFile(f"{middle}/map", versions[3])


class Folders(Diffing):
    def setUp(self):
        super().setUp()
        text, picture = script(7, 200_000), script(8, 50_000)
        for version in "123":
            self.write(f"{version}/game.love", zipped({"main.lua": text, "kept.lua": script(9, 9000)}))
            self.write(f"{version}/art/{'new' if version == '3' else 'old'}.png", png(picture, [8192]))
            self.write(f"{version}/kept.gz", deflated(script(10, 5000)))
            text, picture = changed(text), changed(picture)
        for old, new in ("12", "23"):
            self.run_tool("diffr", "--format", "vfp2", old, new, f"{new}.vfp")

    def assertSame(self, folder, expected):
        self.assertEqual(subprocess.run(["diff", "-r", folder, expected]).returncode, 0)

    def test_the_updater_applies_them(self):
        self.assertLess(os.path.getsize("3.vfp"), os.path.getsize("3/game.love") / 10)
        self.assertIn(b"game.love", self.output("patchr", "--info", "3.vfp"))
        self.run_tool("patchr", "1", "beside", "2.vfp")
        self.assertSame("beside", "2")
        self.run_tool("patchr", "1", "1", "2.vfp", "3.vfp")
        self.assertSame("1", "3")

    def test_a_changed_old_file_is_named(self):
        with open("1/game.love", "r+b") as file:
            os.pwrite(file.fileno(), b"?", 20_000)
        self.assertIn(b"game.love", self.run_tool("patchr", "1", "out", "2.vfp", status=1).stderr)

    @unittest.skipUnless(CAN_MOUNT and (BUILD / "tools/vfile-mount").exists(), "FUSE is unavailable")
    def test_the_mount_shows_them(self):
        os.mkdir("mount")
        done = subprocess.run(command("vfile-mount", "1", "2.vfp", "3.vfp", "mount"), capture_output=True, timeout=60)
        if b"cannot be mounted" in done.stderr:
            self.skipTest("FUSE is unavailable")
        self.addCleanup(subprocess.run, ["fusermount3", "-uqz", os.path.abspath("mount")])
        self.assertSame("mount", "3")


class Built(ToolTest):
    """Patches that diffr would never write."""

    TOKENS = b"\3hello \x9d\5\0\2" + END
    OLD = gzipped(TOKENS)
    WHOLE = Piece(10, 9, len(TOKENS), tail=0b11)

    def build(self, old_pieces=None, new_pieces=None, view=None, new=OLD, **forged):
        """By default it copies the original's view, or else has `view` as literals."""
        old_pieces, new_pieces = old_pieces or [self.WHOLE], new_pieces or [self.WHOLE]
        size = len(new) + sum(piece.token_size - piece.size for piece in new_pieces)
        block = Block(size, [(view, 0, 0, 0) if view else (b"", 2, size, step(0))])
        tables = model.token_tables(self.OLD, new, old_pieces, new_pieces, **forged)
        return model.build(self.OLD, new, [block], model.HAS_TOKENS, 2, tables=tables)

    def setUp(self):
        super().setUp()
        self.write("old", self.OLD)

    def test_pieces_may_be_cut_between_any_two_tokens(self):
        sizes, pieces = [2, 1, 1, 1, 1, 1, 4, 4], []
        bits = model.write_tokens(self.TOKENS)[0] + "1"
        ends = [len(model.write_tokens(self.TOKENS[: sum(sizes[: n + 1])])[0]) for n in range(len(sizes))]
        for n, (size, start, end) in enumerate(zip(sizes, [0, *ends], ends)):
            pieces.append(Piece(0 if n else 10, (end + 7) // 8 - (start + 7) // 8, size, n, None,
                                pieces[-1].tail if n else 1, int("1" + bits[end : end + -end % 8][::-1], 2)))
        for sides in [(pieces, None), (None, pieces), (pieces, pieces)]:
            self.write("patch", self.build(*sides))
            self.assertEqual(model.Reader(self.OLD, Path("patch").read_bytes()).result, self.OLD)
            for at in (0, 11, 15, 18):
                part = self.output("patchr", "--range", f"{at}:{27 - at}", "--no-verify", "old", "-", "patch")
                self.assertEqual(part, self.OLD[at:])
        pieces[3] = replace(pieces[3], head=pieces[3].head ^ 1)
        self.write("patch", self.build(None, pieces))
        self.refused("of the result is not", "patchr", "old", "out", "patch")

    def test_the_example_on_the_page_is_sound(self):
        example = (SOURCE / "docs/formats/vfp2.md").read_text().split("## An example")[1].split("```")
        stream, tokens = (bytes.fromhex(" ".join(line.split("  ")[0] for line in example[n].splitlines()))
                          for n in (1, 3))
        self.assertEqual(zlib.decompress(stream, -15), b"hello hello")
        self.assertEqual(model.as_tokens(stream, [Piece(0, 9, 15, tail=2)]), tokens)

    def test_forged_tables_are_refused(self):
        whole = self.WHOLE
        for words, fields in [
            ("do not add up", {"old_table": (1 << 64) - 8}),
            ("do not add up", {"new_table": 3}),
            ("do not add up", {"old_view": 1 << 62}),
            ("impossible size", {"old_count": 0}),
            ("impossible size", {"new_count": (1 << 64) - 1}),
            ("impossible size", {"largest": (1 << 17) + 1}),
            ("malformed", {"largest": 14}),
            ("malformed", {"new_count": 2}),
            ("malformed", {"old_view": 1000}),
            ("malformed", {"old_pieces": [replace(whole, gap=1 << 61)]}),
            ("malformed", {"old_pieces": [replace(whole, back=1)]}),
            ("malformed", {"old_pieces": [replace(whole, head=0)]}),
            ("malformed", {"old_pieces": [replace(whole, first_seam=9)]}),
            ("malformed", {"old_pieces": [Piece(0, 0, 0), whole]}),
            ("of the original is not", {"old_pieces": [replace(whole, gap=9)]}),
            ("of the original is not", {"old_pieces": [replace(whole, tail=1)]}),
            ("of the original is not", {"old_pieces": [replace(whole, first_seam=3)]}),
            ("of the original is not", {"old_pieces": [replace(whole, token_size=1 << 17)]}),
            ("of the result is not", {"new_pieces": [replace(whole, head=2)]}),
            ("of the result is not", {"new_pieces": [replace(whole, first_seam=0)]}),
            ("CRC", {"new_pieces": [replace(whole, tail=2)]}),
        ]:
            with self.subTest(words, fields=fields):
                self.write("patch", self.build(**fields))
                self.refused(words, "patchr", "old", "out", "patch")

    def test_forged_tokens_are_refused(self):
        def dynamic(*lengths):
            return bytes([5, 0, 0, 14, 2, 0, 2, *[0] * 14, 2, *lengths])

        for tokens in [b"\6", b"\x09", b"\3" + b"x" * 5000, b"\3\x9d\0", b"\3\x9d\1\x80\0", b"\3\x9d\0\x80\2",
                       b"\1\x20\5\0hello", b"\1\0\6\0hello", b"\1\0\xff\xff" + bytes(65535), b"\5\x20\0\0",
                       dynamic(16), dynamic(155, 155), dynamic(200), dynamic(1, 1, 155, 134, 1, 1),
                       dynamic(155, 135, 1, 1) + b"x", dynamic(155, 135, 1, 1) + b"\x9d\0\0\0"]:
            with self.subTest(tokens[:30]):
                pieces = [replace(self.WHOLE, token_size=len(tokens))]
                self.write("patch", self.build(None, pieces, self.OLD[:10] + tokens + self.OLD[19:]))
                self.refused("of the result is not", "patchr", "old", "out", "patch")
