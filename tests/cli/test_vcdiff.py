"""Patches that Debian's xdelta3 writes, with each of its options, and those of newer and other encoders."""

import base64
import gzip
import itertools
import lzma
import os
import random
import shutil
import unittest
import zipfile
from pathlib import Path

from harness import MIB, ToolTest, edited, needs_plain_build, random_bytes


def mixed_bytes(generator, size):
    """Noise, text, runs and short periods, which between them draw out every instruction."""
    words = [generator.randbytes(generator.randint(2, 9)).hex().encode() for _ in range(300)]
    makers = [
        generator.randbytes,
        lambda count: b" ".join(generator.choices(words, k=count // 12)),
        lambda count: generator.randbytes(1) * count,
        lambda count: generator.randbytes(generator.randint(2, 40)) * (count // 20),
        lambda count: bytes(int(generator.expovariate(0.5)) & 255 for _ in range(count)),
    ]
    data = bytearray()
    while len(data) < size:
        data += generator.choice(makers)(generator.randint(1, 6000))
    return bytes(data[:size])


def random_pair(seed):
    generator = random.Random(seed)
    old = mixed_bytes(generator, generator.choice([300, 40_000, 200_000]))
    new = bytearray(edited(old, seed, generator.choice([1, 20, 1000])))
    for _ in range(generator.randrange(4)):
        at, start = generator.randrange(len(new) + 1), generator.randrange(len(old))
        new[at:at] = old[start : start + 9000] + mixed_bytes(generator, generator.choice([9, 30_000]))
    return old, bytes(new)


@unittest.skipUnless(shutil.which("xdelta3"), "xdelta3 is not installed")
class Xdelta(ToolTest):
    def encode(self, old, new, *flags, patch="patch"):
        """An `old` of None makes a patch without a source."""
        self.write("old", old or b"")
        self.write("new", new)
        source = [] if old is None else ["-s", "old"]
        self.run_tool("xdelta3", "-e", "-f", *flags, *source, "new", patch)

    def check_applies(self, new, *arguments):
        Path("out").unlink(missing_ok=True)
        self.run_tool("patchr", *(arguments or ("old", "out", "patch")))
        self.assertFile("out", new)

    def test_every_compressor_at_every_level(self):
        compressors = [[], ["-S", "none"], ["-S", "lzma"], ["-S", "djw"]]
        for seed, (compressor, level) in enumerate(itertools.product(compressors, range(10))):
            choose = random.Random(seed).choice
            flags = [*compressor, f"-{level}", *choose([[], ["-n"]]), *choose([[], ["-N"], []]),
                     *choose([[], ["-A="], ["-A=see/the/notes"]]),
                     *choose([[], ["-W", 16384], ["-W", 50_000], ["-W", 16 * MIB]])]
            with self.subTest(seed=seed, flags=flags):
                old, new = random_pair(seed)
                self.encode(None if seed % 7 == 3 else old, new, *flags)
                self.check_applies(new)
                start = len(new) * 2 // 3
                part = self.output("patchr", "--range", f"{start}:{len(new) // 4}", "old", "-", "patch")
                self.assertTrue(part == new[start : start + len(new) // 4])

    def test_every_level_of_djw(self):
        new = mixed_bytes(random.Random(1), 300_000)
        for level in range(1, 10):
            with self.subTest(level=level):
                self.encode(None, new, "-0", "-S", f"djw{level}")
                self.check_applies(new)

    def test_empty_and_equal_files(self):
        for old, new in ((b"abc", b""), (b"", b"abc"), (None, b""), (b"abcd" * 99, b"abcd" * 99)):
            self.encode(old, new)
            self.check_applies(new)

    def test_a_wrong_original_is_called_one(self):
        old = random_bytes(1, 100_000)
        new = old[7:] + old[:7]
        self.encode(old, new, "-W", 16384)
        for words, content in (("Adler-32 of window 5", old[:90_000] + b"??" + old[90_002:]),
                               ("too short", old[:-1]), ("patched already", new)):
            self.write("other", content)
            self.refused(words, "patchr", "other", "out", "patch")
            self.refused("wrong original", "patchr", "other", "out", "patch")

    def test_damage_is_not_blamed_on_an_original_that_plays_no_part(self):
        self.encode(None, random_bytes(1, 1000), "-S", "none")
        patch = bytearray(Path("patch").read_bytes())
        patch[500] ^= 1
        self.write("patch", patch)
        self.refused("corrupt patch: the Adler-32", "patchr", "old", "out", "patch")

    def test_fgk_is_refused_with_advice_that_works(self):
        old, new = random_pair(1)
        self.encode(old, new, "-S", "fgk", patch="fgk")
        self.refused("FGK", "patchr", "old", "out", "fgk")
        self.run_tool("xdelta3", "recode", "-S", "lzma", "fgk", "patch")
        self.check_applies(new)

    def test_a_patch_between_packed_files_is_for_the_unpacked_ones(self):
        old, new = random_pair(5)
        self.write("unpacked", old)
        for (name, pack), flags in itertools.product({"gzip": gzip.compress, "xz": lzma.compress}.items(), ([], ["-n"])):
            with self.subTest(name=name, flags=flags):
                self.encode(pack(old), new, *flags)
                self.assertIn(f"OLD FILE UNPACKED WITH {name}\n".encode(), self.output("patchr", "--info", "patch"))
                for original in ("unpacked", "old"):
                    self.check_applies(new, original, "out", "patch")
                self.encode(old, pack(new), *flags)
                done = self.run_tool("patchr", "old", "-", "patch")
                self.assertTrue(done.stdout == new)
                self.assertIn(b"the result is that file unpacked", done.stderr)
        self.encode(gzip.compress(old), gzip.compress(new), "-D")
        self.check_applies(Path("new").read_bytes())

    def test_any_text_in_the_application_header_is_a_description(self):
        old, new = random_pair(5)
        described = "Traducción???\r\n\r\n\x1b[2J" + "long " * 500
        cases = {text: [text] for text in ("Side A/B", "v1.2, side A/B", "a/b/c/G", "see/the/notes", "Part one/")}
        cases["^*" + base64.b64encode(described.encode()).decode()] = ["Traducción???", "", "?[2J" + "long " * 500]
        for text, lines in cases.items():
            with self.subTest(text[:20]):
                self.encode(old, new, "-A=" + text)
                done = self.run_tool("patchr", "old", "-", "patch")
                self.assertEqual((done.stdout == new, done.stderr), (True, b""))
                info = self.output("patchr", "--info", "patch").decode().splitlines()
                found = [line.removeprefix("DESCRIPTION ") for line in info if line.startswith("DESCRIPTION ")]
                self.assertEqual([*found[:2], "".join(found[2:])][: len(lines)], lines)
                self.assertFalse([line for line in info if "FILE NAME" in line or "UNPACKED" in line])
        self.encode(None, new, "-A=Side A/B")
        self.assertEqual(self.run_tool("patchr", "old", "out", "patch").stderr, b"")

    def test_info_names_the_first_release_that_reads_it(self):
        """The releases are those that 1.1.0's patchr showed, by applying or refusing each."""
        old, new = random_pair(5)
        for before, after, flags, release in [
            (old, new, [], "1.1"), (gzip.compress(old), new, [], "1.2"), (old, gzip.compress(new), [], "1.2"),
            (gzip.compress(old), new, ["-D"], "1.1"), (old, new, ["-A=Side A/B"], "1.2"), (old, new, ["-A=^*ab/B"], "1.2"),
            (old, new, ["-A=Side A/C"], "1.1"), (old, new, ["-A=a/G/c/d"], "1.1"),
        ]:
            self.encode(before, after, *flags)
            self.assertIn(f"NEEDS VFILE {release}\n".encode(), self.output("patchr", "--info", "patch"), flags)

    def test_stacked_and_zipped(self):
        first, second = random_pair(5)
        third = edited(second, 2, 500)
        self.encode(second, third, "-W", 16384, "-S", "djw", patch="upper")
        self.encode(first, second, "-W", 16384, patch="lower")
        with zipfile.ZipFile("hack.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("readme.txt", "Apply it to the first release.")
            archive.write("lower", "Hack/hack.xdelta")
        self.check_applies(third, "old", "out", "hack.zip", "upper")

    def test_info_agrees_with_xdelta3(self):
        old, new = random_pair(5)
        self.encode(old, new, "-W", 16384)
        windows = self.output("xdelta3", "printhdrs", "patch").count(b"window number")
        info = self.output("patchr", "--info", "patch").decode()
        for line in ("COMPRESSION LZMA", "OLD FILE NAME old", f"NEW FILE SIZE {len(new)}",
                     f"WINDOWS {windows}", f"WINDOWS WITH ADLER-32 {windows}"):
            self.assertIn(line + "\n", info)

    @needs_plain_build
    def test_a_sparse_patch_needs_less_memory_than_one_window(self):
        old = random_bytes(1, 20 * MIB)
        new = edited(old)
        self.encode(old, new)
        self.assertLess(self.peak_heap("patchr", "old", "out", "patch"), 2 * MIB)
        self.assertFile("out", new)


@unittest.skipUnless(os.environ.get("VFILE_CORPUS"), "VFILE_CORPUS is not set")
class OtherEncoders(ToolTest):
    def setUp(self):
        super().setUp()
        self.corpus = Path(os.environ["VFILE_CORPUS"]) / "vcdiff"
        self.old, self.new = (lzma.decompress((self.corpus / f"{name}.bin.xz").read_bytes()) for name in ("old", "new"))
        self.write("old", self.old)

    def test_xdelta_3_2_and_hdiffz(self):
        for name in ("digests.xdelta", "digests-only.xdelta", "hdiffz-lzma.vcdiff"):
            self.assertTrue(self.output("patchr", "old", "-", self.corpus / name) == self.new, name)
            release = b"1.2" if "hdiffz" in name else b"1.1"
            self.assertIn(b"NEEDS VFILE " + release, self.output("patchr", "--info", self.corpus / name))

    def test_the_digests_find_what_nothing_else_can(self):
        for flags in ([], ["--no-verify"]):
            self.refused("may be cut short", "patchr", *flags, "old", "out", self.corpus / "digests-cut.xdelta")
        patch = self.corpus / "digests-only.xdelta"
        self.write("other", self.old[:500] + b"?" + self.old[501:])
        self.refused("wrong original: BLAKE3 differs", "patchr", "other", "out", patch)
        self.assertIn(b"applied all the same", self.run_tool("patchr", "--no-verify", "other", "out", patch).stderr)
        info = self.output("patchr", "--info", patch)
        self.assertIn(b"OLD FILE NAME old.bin\nOLD FILE BLAKE3 " + patch.read_bytes().split(b"#")[2][:64] + b"\n", info)

    def test_the_digests_choose_the_original_in_an_archive(self):
        with zipfile.ZipFile("roms.zip", "w") as archive:
            archive.writestr("a.bin", self.old + b"more")
            archive.writestr("b.bin", self.old)
        done = self.run_tool("patchr", "roms.zip", "-", self.corpus / "digests-only.xdelta")
        self.assertTrue(done.stdout == self.new)
        self.assertIn(b"b.bin", done.stderr)
