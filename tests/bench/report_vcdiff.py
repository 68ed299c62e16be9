"""xdelta3's default patches: applying them against xdelta3 itself, and reading through them."""

import os
import random
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from frame import CHECK_READS, Bench, Command, ratio
from tables import MIB, duration, figure, memory
from workloads import Workload

IMAGE_SIZE = 4_700_000_000
IMAGE_EDITS = 2000
ROOMY_CACHE = 64 * MIB


def image_pieces(size: int, count: int) -> Iterator[bytes]:
    """Noise, made quickly: each piece is one block under another permutation of the byte values."""
    generator = random.Random(8)
    block = generator.randbytes(size // count)
    for _ in range(count):
        yield block.translate(bytes(generator.sample(range(256), 256)))


def make_image(folder: Path, size: int, edits: int) -> Workload:
    """A disc image, in each piece of which 1 to 256 bytes are replaced, inserted or deleted."""
    load = Workload("image", folder / "image.old", folder / "image.new", folder)
    generator = random.Random(edits)
    with load.old.open("wb") as old, load.new.open("wb") as new:
        for piece in image_pieces(size, edits):
            at, data = generator.randrange(len(piece)), generator.randbytes(generator.randint(1, 256))
            removed, added = generator.choice([(len(data), data), (0, data), (len(data), b"")])
            old.write(piece)
            new.write(piece[:at] + added + piece[at + removed :])
        for file in (old, new):
            file.flush()
            os.fsync(file.fileno())  # or write-back would run while we time
    return load


def patch_of(bench: Bench, load: Workload) -> Path:
    return bench.cached(bench.workloads.folder / f"{load.name}.vcdiff",
                        lambda to: ["xdelta3", "-f", "-e", "-s", load.old, load.new, to])


def report_applying(bench: Bench, loads: list[Workload]) -> None:
    bench.table("patchr on xdelta3's default patches", "Workload", "Patch, bytes", "xdelta3 -d",
                "patchr", "Times faster", "Peak heap: xdelta3 / patchr")
    for load in loads:
        patch = patch_of(bench, load)
        commands: list[Command] = [["xdelta3", "-d", "-s", load.old, patch, bench.output],
                                   [bench.patchr, load.old, bench.output, patch]]
        theirs, ours = bench.in_turns(commands, 3 if load.name == "image" else 7, load.new)
        bench.row(load.name, f"{patch.stat().st_size:,}", duration(theirs.seconds),
                  duration(ours.seconds),
                  bench.against(theirs.seconds / ours.seconds, 1.3, at_least=True),
                  f"{memory(theirs.heap)} / {memory(ours.heap)}")
    bench.output.unlink()


def report_sparse(bench: Bench, image: Workload) -> None:
    bench.read_table("Reading sparse xdelta3 patches, as a multiple of pread", "Opening",
                     "Sequential, checked")
    for load in (bench.workloads.sparse(), image):
        read = partial(bench.read, load, patch_of(bench, load), is_fresh=load is image)
        reads = read("sequential", "random", "open")
        checked = read("sequential", flags=CHECK_READS)["sequential"]
        bench.read_row(f"{load.name}, xdelta3", reads, (1.5, 1.5), duration(reads["open"]["vfile"]),
                       figure(ratio(checked)))


def report_dense(bench: Bench) -> None:
    bench.table("Reading dense xdelta3 patches", "Workload", "Sequential, times pread", "Peak heap",
                "A random read", "The same with 64 MiB of cache", "Peak heap then")
    for load in (bench.workloads.rebuild(), bench.workloads.sequel()):
        patch = patch_of(bench, load)
        sequential = bench.read(load, patch, "sequential")["sequential"]
        slow = float(subprocess.check_output([bench.build / "tests/jump_bench", load.old, patch]))
        roomy = bench.read(load, patch, "random", cache_bytes=ROOMY_CACHE)["random"]
        bench.row(load.name, figure(ratio(sequential)), memory(sequential["heap"]), duration(slow),
                  duration(roomy["vfile"]), memory(roomy["heap"]))


def report(bench: Bench) -> None:
    image = make_image(bench.scratch, IMAGE_SIZE, IMAGE_EDITS)
    report_sparse(bench, image)
    report_applying(bench, [*bench.workloads.three(), image])
    image.old.unlink()
    image.new.unlink()
    report_dense(bench)
