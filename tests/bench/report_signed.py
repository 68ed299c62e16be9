"""What a signature costs, in a process that has just started."""

import os
import random
import shutil
import subprocess
from pathlib import Path

from frame import Bench
from support import signing
from tables import MIB, duration

ROUNDS = 15
LARGE = 1024 * MIB


def make_update(bench: Bench, work: Path, private: str, *flags: str) -> None:
    subprocess.run([bench.diffr, *flags, work / "old", work / "new", work / "update.vfp"], check=True)
    subprocess.run([bench.build / "tools/vfile-sign", private, work / "update.vfp"], check=True)
    os.sync()  # or write-back would run while we time


def time_reading(bench: Bench, work: Path, public: str, offset: int, size: int) -> tuple[float, float]:
    """The best round unsigned, and signed."""
    arguments = [str(word) for word in (work / "old", work / "update.vfp", "game", offset, size)]
    rounds = [[float(subprocess.check_output([bench.build / "tests/signed_bench", key, *arguments]))
               for key in ("-", public)] for _ in range(ROUNDS)]
    return min(times[0] for times in rounds), min(times[1] for times in rounds)


def report(bench: Bench) -> None:
    work = bench.scratch / "signed"
    for side in ("old", "new"):
        (work / side).mkdir(parents=True)
    private, public = signing.make_key(str(work / "studio"))
    bench.table("Signed updates", "Measure", "Unsigned", "Signed", "Result")

    with (work / "new/game").open("wb") as file:
        noise = random.Random(1)
        for _ in range(LARGE // MIB):
            file.write(noise.randbytes(MIB))
    make_update(bench, work, private, "--codec", "none", "--level", "1")
    (work / "new/game").unlink()
    plain, signed = time_reading(bench, work, public, LARGE // 3 * 2, 4096)
    bench.row("Load the key, open a 1 GiB update and read 4 KiB, ms", duration(plain), duration(signed),
              bench.against(signed * 1e3, 5))

    load = next(load for load in bench.workloads.three() if load.name == "rebuild")
    for side, copy in zip(("old", "new"), bench.fresh(load.old, load.new)):
        os.link(copy, work / side / "game")
    make_update(bench, work, private)
    plain, signed = time_reading(bench, work, public, 0, load.new.stat().st_size)
    bench.row("Read rebuild, times unsigned", duration(plain), duration(signed), bench.against(signed / plain, 1.25))
    shutil.rmtree(work)
