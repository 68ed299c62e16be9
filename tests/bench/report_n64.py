"""Reading N64 ROMs through ZPF patches, and compressing the result."""

import math
import random
import struct
import subprocess
import zlib
from statistics import NormalDist

from frame import Bench, Command
from support import models
from tables import duration, figure
from workloads import MB, Workload

ENTRIES = 1526  # as in Ocarina of Time, whose last 16 are empty
FILES = range(3, 1510)
STORED = {*range(10), *range(15, 27), *range(942, 1005, 2), *range(1497, 1526)}
CHANGED_FILES = 100


def file_sizes() -> list[int]:
    """Log-normal, with a median of 12 KB, a largest of 1 MB and a sum of 49 MB."""
    ranks = (NormalDist(sigma=1.44).inv_cdf((n + 0.5) / len(FILES)) for n in range(len(FILES)))
    sizes = [min(round(12_000 * math.exp(rank) / 16) * 16, 1_000_000) for rank in ranks]
    random.Random(1).shuffle(sizes)
    return sizes


def build_image(programs: bytes) -> tuple[bytearray, dict[int, range]]:
    """A decompressed ROM whose files are cut from `programs`, and where each of them lies."""
    rom = models.build_rom(7, 0)
    at = models.DMA_TABLE + 16 * ENTRIES
    models.set_dma_entry(rom, 2, models.DMA_TABLE, at)
    files = {}
    for index, size in zip(FILES, file_sizes()):
        files[index] = range(at, at + size)
        rom[at : at + size] = programs[at : at + size]
        models.set_dma_entry(rom, index, at, at + size)
        at += size
    models.seal_rom(rom)
    return rom, files


def retail(bench: Bench) -> Workload:
    """`old` is the retail ROM, and `image` the same decompressed. `new` has 100 files changed."""

    def make() -> dict[str, bytes]:
        compilers = bench.workloads.rebuild()
        image, files = build_image(compilers.old.read_bytes() + compilers.new.read_bytes())
        new, generator = bytearray(image), random.Random(2)
        for index in generator.sample(sorted(files.keys() - STORED), CHANGED_FILES):
            at = generator.choice(files[index][:-3])
            new[at : at + 4] = models.xor(new[at : at + 4], b"\xff" * 4)
        models.seal_rom(new)
        path, nothing = bench.scratch / "image", bench.scratch / "nothing.zpf"
        path.write_bytes(image)
        subprocess.run([bench.diffr, "--format", "zpf", path, path, nothing], check=True)
        old = subprocess.check_output([bench.patchr, "--compress", path, "-", nothing])
        return {"old": old, "image": bytes(image), "new": bytes(new)}

    return bench.workloads.generated("retail", make)


def changed_share(load: Workload) -> float:
    """Of the bytes in Yaz0 files, those in files that the patch changes."""
    image, new = load.patch("image").read_bytes(), load.new.read_bytes()
    files = [slice(*struct.unpack_from(">2I", image, models.DMA_TABLE + 16 * index))
             for index in FILES if index not in STORED]
    return sum(len(new[f]) for f in files if new[f] != image[f]) / sum(len(new[f]) for f in files)


def report_compress(bench: Bench, load: Workload) -> None:
    patch = bench.patch(load, "zpf")
    commands: list[Command] = [[bench.patchr, "--compress", original, bench.output, patch]
                               for original in (load.old, load.patch("image"))]
    few, everything = bench.in_turns(commands, 5)
    if bench.output.stat().st_size != 32 * MB:
        raise SystemExit("the compressed ROM does not have 32 MiB")
    bench.table("patchr --compress on retail", "Every file compressed",
                f"{CHANGED_FILES} files changed", "Their share of the bytes, %", "Share of the time, %")
    bench.row(duration(everything.seconds), duration(few.seconds), figure(100 * changed_share(load)),
              bench.against(100 * few.seconds / everything.seconds, 10))


def report(bench: Bench) -> None:
    rom, compressed = bench.workloads.rom(), retail(bench)
    bench.read_table("Reading N64 ROMs, as a multiple of pread")
    # diffr stores bytes that hardly compress, whereas the randomizer deflates them all the same.
    deflated = bench.scratch / "deflated.zpf"
    deflated.write_bytes(zlib.compress(zlib.decompress(bench.patch(rom, "zpf").read_bytes())))
    patterns = "sequential", "random"
    bench.read_row("rom, ZPF", bench.read(rom, "zpf", *patterns), (2.5, 1.25))
    bench.read_row("rom, ZPF deflated", bench.read(rom, deflated, *patterns), (2.5, 1.25))
    bench.read_row("rom, ZPF100", bench.read(rom, "zpf100", *patterns), (3, 1.5))
    bench.read_row("retail, ZPF", bench.read(compressed, "zpf", *patterns), (None, 40))
    report_compress(bench, compressed)
