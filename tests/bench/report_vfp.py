"""VFP: against HDiffPatch, against the first release's PatchR, with other options, and at scale."""

import os
import random
import subprocess
from pathlib import Path

import peers
from frame import CHECK_READS, Bench, ratio
from tables import MIB, duration, figure, memory
from workloads import Workload

FIRST_RELEASE = "1.0.0"
PATTERNS = ("sequential", "random")
OPTIONS = ("--level 1", "--level 9", "--codec deflate", "--codec none", "--small")
GIB = 1 << 30


def patch_of(bench: Bench, load: Workload) -> Path:
    return peers.make(bench, peers.VFILE, load.old, load.new).patch


def report_hdiffpatch(bench: Bench) -> None:
    bench.table("VFP against HDiffPatch", "Workload", "Patch, bytes", "Times HDiffPatch's size",
                "Times faster than hdiffz", "Times faster than hpatchz")
    for load in bench.workloads.three():
        ours, theirs = (peers.make(bench, p, load.old, load.new) for p in (peers.VFILE, peers.HDIFFPATCH))
        applied = bench.in_turns([ours.applying, theirs.applying], 15, load.new)
        size, speed = (1.05, 1) if load.name == "sparse" else (1, 1.5)
        bench.row(load.name, f"{ours.size:,}", bench.against(ours.size / theirs.size, size),
                  bench.against(theirs.run.seconds / ours.run.seconds, 2.5, at_least=True),
                  bench.against(applied[1].seconds / applied[0].seconds, speed, at_least=True))


def against_first_release(bench: Bench, load: Workload, ours: dict[str, dict[str, float]]) -> list[str]:
    diffr, patch = bench.builds / FIRST_RELEASE / "tools/diffr", bench.scratch / "first-release.patchr"
    if not diffr.exists():
        return ["", ""]
    subprocess.run([diffr, load.old, load.new, patch], check=True)
    theirs = bench.read(load, patch, *PATTERNS, build=FIRST_RELEASE)
    sequential, scattered = (ours[pattern]["vfile"] / theirs[pattern]["vfile"] for pattern in PATTERNS)
    return [figure(sequential) if load.name == "sparse" else bench.against(sequential, 0.5),
            bench.against(scattered, 1)]


def report_reading(bench: Bench) -> None:
    bench.read_table("Reading VFP, as a multiple of pread", f"Sequential, times PatchR in {FIRST_RELEASE}",
                     "Random, likewise")
    checked = []
    for load in bench.workloads.three():
        reads = bench.read(load, patch_of(bench, load), *PATTERNS, "first")
        bench.read_row(f"{load.name}, VFP", reads, (1.25 if load.name == "sparse" else None, None),
                       *against_first_release(bench, load, reads))
        checked.append((load, reads, bench.read(load, patch_of(bench, load), *PATTERNS, "first", flags=CHECK_READS)))
    bench.table("A first read of VFP, and what VFILE_CHECK_READS costs", "Workload", "First read, ms",
                "First read, checked, ms", "Sequential, checked, times pread", "Random, checked, times pread")
    for load, plain, reads in checked:
        bench.row(load.name, bench.against(plain["first"]["vfile"] * 1e3, 1), figure(reads["first"]["vfile"] * 1e3),
                  *(figure(ratio(reads[pattern])) for pattern in PATTERNS))


def report_options(bench: Bench) -> None:
    loads = bench.workloads.three()
    bench.table("VFP's options: size and time to make, as multiples of the default's", "Option",
                *(load.name for load in loads))
    for option in OPTIONS:
        patcher = peers.Patcher("option", f"{peers.VFILE.making} {option}", peers.VFILE.applying)
        cells = []
        for load in loads:
            made, usual = (peers.make(bench, p, load.old, load.new) for p in (patcher, peers.VFILE))
            bench.apply(made.applying, load)
            cells.append(f"{figure(made.size / usual.size)} / {figure(made.run.seconds / usual.run.seconds)}")
        bench.row(f"`{option}`", *cells)


def holed_pair(folder: Path, size: int) -> Workload:
    """Sparse files with a MiB of noise in every 64. Each of those is edited, and moves to another's place."""
    load, generator = Workload("holed", folder / "holed.old", folder / "holed.new", folder), random.Random(size)
    places = range(0, size, 64 * MIB)
    with load.old.open("wb") as old, load.new.open("wb") as new:
        for before, after in zip(places, generator.sample(places, len(places))):
            noise = generator.randbytes(MIB)
            os.pwrite(old.fileno(), noise, before)
            os.pwrite(new.fileno(), noise[:5000] + b"edit" + noise[5000:], after + generator.randrange(MIB))
        for file in (old, new):
            file.truncate(size)
    return load


def report_scale(bench: Bench) -> None:
    bench.table("VFP at scale", "Each file", "diffr", "Time for each GiB", "Peak heap, MiB", "Patch, bytes",
                "First read, ms", "Heap for it")
    for gibibytes in (6, 60):
        load, patch = holed_pair(bench.scratch, gibibytes * GIB), bench.scratch / "holed.vfp"
        run = bench.run([bench.diffr, load.old, load.new, patch], 1)
        subprocess.run([bench.patchr, "--check", load.old, patch], check=True, stdout=subprocess.DEVNULL)
        first = bench.read(load, patch, "first", is_fresh=True)["first"]
        bench.row(f"{gibibytes} GiB", duration(run.seconds), duration(run.seconds / gibibytes),
                  bench.against(run.heap / MIB, 1024), f"{patch.stat().st_size:,}",
                  bench.against(first["vfile"] * 1e3, 1), memory(first["heap"]))
        load.old.unlink()
        load.new.unlink()


def report(bench: Bench) -> None:
    if peers.is_present(peers.HDIFFPATCH):
        report_hdiffpatch(bench)
    report_reading(bench)
    report_options(bench)
    report_scale(bench)
