"""Reading through vfile-mount, against bindfs of the finished file and against pread."""

import filecmp
import mmap
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from frame import Bench, Command
from tables import duration, figure

ROUNDS = 7
CHUNK = 65536
FIRST_READ = {"sparse": 1.5, "rebuild": 2.5, "sequel": 3.5}  # times bindfs
READ_AGAIN = 1.5  # times pread


def time_reading(path: Path) -> float:
    with mmap.mmap(-1, CHUNK) as buffer:  # on a page boundary
        buffer.write(bytes(CHUNK))
        start = time.perf_counter()
        descriptor, at = os.open(path, os.O_RDONLY), 0
        while count := os.preadv(descriptor, [buffer], at):
            at += count
        os.close(descriptor)
        return time.perf_counter() - start


@contextmanager
def mounted(command: Command, point: Path) -> Iterator[None]:
    subprocess.run([*command, point], check=True)
    try:
        yield
    finally:
        subprocess.run(["fusermount3", "-u", point], check=True)


def folder_with(file: Path, folder: Path) -> Path:
    folder.mkdir()
    os.link(file, folder / "game")
    return folder


def report(bench: Bench) -> None:
    mount = bench.build / "tools/vfile-mount"
    if not (mount.exists() and shutil.which("bindfs") and os.access("/dev/fuse", os.W_OK)):
        bench.say("\nThe mount was not measured: that needs vfile-mount, bindfs and /dev/fuse.")
        return
    bench.table("Reading an update through the mount", "Workload", "First read, times bindfs",
                "First read, times pread", "Read again, times pread", "pread itself")
    for load in bench.workloads.three():
        work = bench.scratch / "mount"
        point, update = work / "point", work / "update.vfp"
        point.mkdir(parents=True)
        old, new = (folder_with(file, work / file.name) for file in bench.fresh(load.old, load.new))
        subprocess.run([bench.diffr, old, new, update], check=True)
        rounds = []
        for _ in range(ROUNDS):  # each with new servers, and so with nothing in their caches
            with mounted(["bindfs", "--no-allow-other", new], point):
                theirs = time_reading(point / "game")
            with mounted([mount, old, update], point):
                rounds.append((theirs, time_reading(point / "game"), time_reading(point / "game"),
                               time_reading(new / "game")))
                filecmp.clear_cache()
                if not filecmp.cmp(point / "game", load.new, shallow=False):
                    raise SystemExit(f"the mount did not give {load.new}")
        bindfs, first, again, plain = (min(times) for times in zip(*rounds))
        bench.row(load.name, bench.against(first / bindfs, FIRST_READ[load.name]), figure(first / plain),
                  bench.against(again / plain, READ_AGAIN), duration(plain))
        shutil.rmtree(work)
