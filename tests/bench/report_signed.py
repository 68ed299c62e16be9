"""What a signature costs, in a process that has just started."""

import os
import random
import shutil
import subprocess
from pathlib import Path

from frame import Bench, Command
from support import signing
from tables import MIB, duration

ROUNDS = 15
LARGE = 1024 * MIB


def large_update(bench: Bench, work: Path) -> Path:
    """From an empty folder to one file of noise. It takes a minute to make, so it is kept."""

    def make(to: Path) -> Command:
        noise = random.Random(1)
        with (work / "new/game").open("wb") as file:
            for _ in range(LARGE // MIB):
                file.write(noise.randbytes(MIB))
        return [bench.diffr, "--codec", "none", "--level", "1", work / "old", work / "new", to]

    update = bench.cached(bench.workloads.folder / "noise.vfp", make)
    (work / "new/game").unlink(missing_ok=True)
    return update


def time_reading(bench: Bench, work: Path, update: Path, offset: int, size: int) -> tuple[float, float]:
    """The best round unsigned, and signed."""
    private, public = signing.make_key(str(work / "studio"))
    subprocess.run([bench.build / "tools/vfile-sign", private, update], check=True)
    arguments = [str(word) for word in (work / "old", update, "game", offset, size)]
    rounds = [[float(subprocess.check_output([bench.build / "tests/signed_bench", key, *arguments]))
               for key in ("-", public)] for _ in range(ROUNDS)]
    return min(times[0] for times in rounds), min(times[1] for times in rounds)


def report(bench: Bench) -> None:
    work = bench.scratch / "signed"
    for side in ("old", "new"):
        (work / side).mkdir(parents=True)
    bench.table("Signed updates", "Measure", "Unsigned", "Signed", "Result")

    plain, signed = time_reading(bench, work, large_update(bench, work), LARGE // 3 * 2, 4096)
    bench.row("Load the key, open a 1 GiB update and read 4 KiB, ms", duration(plain), duration(signed),
              bench.against(signed * 1e3, 5))

    load = next(load for load in bench.workloads.three() if load.name == "rebuild")
    for side, copy in zip(("old", "new"), bench.fresh(load.old, load.new)):
        os.link(copy, work / side / "game")
    subprocess.run([bench.diffr, work / "old", work / "new", work / "update.vfp"], check=True)
    plain, signed = time_reading(bench, work, work / "update.vfp", 0, load.new.stat().st_size)
    bench.row("Read rebuild, times unsigned", duration(plain), duration(signed), bench.against(signed / plain, 1.25))
    shutil.rmtree(work)
