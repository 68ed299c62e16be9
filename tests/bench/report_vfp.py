"""VFP: against HDiffPatch, against the first release's PatchR, and with other options."""

import subprocess
from pathlib import Path

import peers
from frame import CHECK_READS, Bench, ratio
from tables import figure
from workloads import Workload

FIRST_RELEASE = "1.0.0"
PATTERNS = ("sequential", "random")
OPTIONS = ("--level 1", "--level 9", "--codec deflate", "--codec none", "--small")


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


def report(bench: Bench) -> None:
    if peers.is_present(peers.HDIFFPATCH):
        report_hdiffpatch(bench)
    report_reading(bench)
    report_options(bench)
