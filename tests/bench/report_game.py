"""The headline: a game that has just started reads a file once, through the search path."""

import os
import random
import shutil
import subprocess
from pathlib import Path

from frame import USE_THREADS, Bench, Command
from tables import MIB, duration, figure
from workloads import Workload, seeded_bytes

ROUNDS = 25
NAME = "data"
# Multiples of pread, without threads and with them.
TARGETS = {"sparse": (3, 2), "rebuild": (8, 5), "sequel": (13, 8)}
SHUFFLED_SIZE, RECORD = 100 * MIB, 128


def folder_with(folder: Path, data: bytes) -> Path:
    """The file is written afresh, for the reason that Bench.fresh() gives."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / NAME).unlink(missing_ok=True)
    with (folder / NAME).open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    return folder


def make_update(bench: Bench, old: Path, new: Path) -> Path:
    update = new.with_suffix(".vfp")
    subprocess.run([bench.diffr, old, new, update], check=True)
    return update


def best_times(bench: Bench, loads: list[tuple[Path, Command]], rounds: int) -> list[float]:
    """Each must give its expected file. They then take turns, with a new process for each round."""
    program = bench.build / "tests/game_bench"
    for expected, arguments in loads:
        subprocess.run([program, "-c", expected, *arguments], check=True, stdout=subprocess.DEVNULL)
    times = [[float(subprocess.check_output([program, *arguments])) for _, arguments in loads]
             for _ in range(rounds)]
    return [min(column) for column in zip(*times)]


def report_load(bench: Bench, load: Workload, home: Path) -> None:
    zstd = bench.cached(load.patch("zst19"), lambda to: [
        "zstd", "-qq", "-19", f"--patch-from={load.old.resolve()}", load.new.resolve(), "-o", to])
    old, new = (folder_with(home / side, path.read_bytes())
                for side, path in (("old", load.old), ("new", load.new)))
    path: Command = ["path", NAME, old, make_update(bench, old, new)]
    ways: list[Command] = [["plain", new / NAME], path, ["-f", str(USE_THREADS), *path],
                           ["zstd", old / NAME, zstd]]
    plain, *times, in_memory = best_times(bench, [(new / NAME, way) for way in ways], ROUNDS)
    bench.row(load.name, duration(plain),
              *(bench.against(time / plain, target) for time, target in zip(times, TARGETS[load.name])),
              figure(in_memory / plain))


def report_shuffled(bench: Bench, home: Path) -> None:
    generator, data = random.Random(1), seeded_bytes(1, SHUFFLED_SIZE)
    versions = [folder_with(home / "0", data)]
    for name in ("1", "2"):
        records = [data[at : at + RECORD] for at in range(0, len(data), RECORD)]
        generator.shuffle(records)
        data = b"".join(records)
        versions.append(folder_with(home / name, data))
    updates = [make_update(bench, old, new) for old, new in zip(versions, versions[1:])]
    one, two = best_times(bench, [(versions[count] / NAME, ["path", NAME, versions[0], *updates[:count]])
                                  for count in (1, 2)], 3)
    bench.table("Reading 100 MiB whose records of 128 bytes each update shuffles",
                "Through one update", "Through two", "Two, as a multiple of one")
    bench.row(duration(one), duration(two), bench.against(two / one, 4))


def report(bench: Bench) -> None:
    home = bench.scratch / "game"
    bench.table("A new process reads a file through an update, checked, as a multiple of pread",
                "Workload", "pread itself", "Search path", "With VFILE_USE_THREADS",
                "zstd --patch-from, in memory")
    for load in bench.workloads.three():
        report_load(bench, load, home)
    report_shuffled(bench, home)
    shutil.rmtree(home)
