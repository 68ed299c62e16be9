"""Runs the benchmark and prints its report as Markdown. `tools/dev bench` is the way in."""

import argparse
import filecmp
import json
import os
import platform
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import chart
from workloads import Workload, Workloads

MIB = 1 << 20
Command = Sequence[str | Path]
Reads = dict[str, dict[str, float]]

# (sequential, random) for our patch, then for a stock one.
READ_TARGETS: dict[str, list[tuple[float, float]]] = {
    "sparse": [(1.5, 2), (8, 3)],
    "huge": [(1.5, 2), (8, 3)],
    "rebuild": [(25, 40), (60, 250)],
    "sequel": [(25, 40), (80, 250)],
}
# Speed-up, patch size and peak RSS against grim_diffr.
DIFF_TARGETS = {"sparse": (30, 1.1, 0.5), "rebuild": (8, 1.0, 0.75), "sequel": (8, 1.0, 0.75)}


class Run(NamedTuple):
    seconds: float
    heap: int
    rss: int


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{figure(seconds * scale)} {unit}"


def memory(size: float) -> str:
    return f"{figure(size / MIB)} MiB"


def ratio(times: dict[str, float]) -> float:
    return times["vfile"] / times["plain"]


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


class Bench:
    def __init__(self, build: Path, zlib_build: Path, workloads: Workloads, scratch: Path) -> None:
        self.build, self.zlib_build, self.workloads = build, zlib_build, workloads
        self.output, self.peaks = scratch / "output", scratch / "peaks"
        self.diffr, self.patchr = build / "tools/diffr", build / "tools/patchr"
        self.misses = 0
        self.bars: list[chart.Bar] = []
        self.made: set[Path] = set()

    def against(self, value: float, target: float, at_least: bool = False) -> str:
        is_met = value >= target if at_least else value <= target
        self.misses += not is_met
        return f"{figure(value)} ({'>=' if at_least else '<='} {target:g}{'' if is_met else ', MISSED'})"

    def run(self, command: Command, rounds: int = 3) -> Run:
        """The median time of a whole process, and its peak memory."""
        preload = self.build / "tests/libpeak-memory.so"
        environment = os.environ | {"LD_PRELOAD": str(preload), "PEAK_MEMORY_FILE": str(self.peaks)}
        times = []
        for _ in range(rounds):
            self.output.unlink(missing_ok=True)
            start = time.perf_counter()
            subprocess.run(command, check=True, env=environment)
            times.append(time.perf_counter() - start)
        heap, rss = map(int, self.peaks.read_text().split())
        return Run(statistics.median(times), heap, rss)

    def apply(self, command: Command, load: Workload) -> Run:
        run = self.run(command, 1)
        if not filecmp.cmp(self.output, load.new, shallow=False):
            raise SystemExit(f"{command[0]} gave wrong bytes for {load.name}")
        return run

    def diff(self, load: Workload, kind: str = "patr", rounds: int = 3) -> Run:
        run = self.run([self.diffr, "--format", kind, load.old, load.new, self.output], rounds)
        shutil.copyfile(self.output, load.patch(kind))
        self.made.add(load.patch(kind))
        self.apply([self.patchr, load.old, self.output, load.patch(kind)], load)
        return run

    def stock_diff(self, load: Workload) -> Run:
        self.made.add(load.patch("stock"))
        return self.run(["grim_diffr", load.old, load.new, load.patch("stock")], 1)

    def patch(self, load: Workload, kind: str) -> Path:
        """Ours are made anew in each run. The others can be kept when `diff` is left out."""
        path = load.patch(kind)
        if kind == "stock" and not path.exists():
            self.stock_diff(load)
        elif kind not in ("stock", "ppf") and path not in self.made:
            self.diff(load, kind, 1)
        return path

    def read(self, load: Workload, kind: str, *patterns: str, zlib_only: bool = False) -> Reads:
        program = (self.zlib_build if zlib_only else self.build) / "tests/read_bench"
        command: Command = [program, load.old, self.patch(load, kind), load.new, *patterns]
        reads: Reads = json.loads(subprocess.check_output(command))
        return reads

    def three(self) -> list[Workload]:
        return [self.workloads.sparse(), self.workloads.rebuild(), self.workloads.sequel()]

    def report_diff(self) -> None:
        table("diffr against grim_diffr", "Workload", "grim_diffr", "diffr", "Times faster",
              "Patch size", "Peak RSS")
        for load in self.three():
            runs = self.stock_diff(load), self.diff(load)
            sizes = [load.patch(kind).stat().st_size for kind in ("stock", "patr")]
            self.apply(["grim_patchr", load.old, self.output, load.patch("patr")], load)
            speed, size, rss = DIFF_TARGETS[load.name]
            row(load.name,
                *(f"{duration(r.seconds)}, {s:,} B, {memory(r.rss)}" for r, s in zip(runs, sizes)),
                self.against(runs[0].seconds / runs[1].seconds, speed, at_least=True),
                self.against(sizes[1] / sizes[0], size), self.against(runs[1].rss / runs[0].rss, rss))

        huge = self.workloads.huge()
        twin = shutil.copyfile(huge.old, huge.patch("twin"))
        comparing = self.run(["cmp", huge.old, twin])
        twin.unlink()
        ours = self.diff(huge)
        table("diffr on huge", "cmp", "diffr", "Times cmp", "Peak heap, MiB")
        row(duration(comparing.seconds), duration(ours.seconds),
            self.against(ours.seconds / comparing.seconds, 10), self.against(ours.heap / MIB, 512))

    def read_row(self, load: Workload, kind: str, targets: tuple[float, float]) -> None:
        patterns = ("sequential", "random")
        reads, slow = (self.read(load, kind, *patterns, zlib_only=z) for z in (False, True))
        label = f"{load.name}, {'ours' if kind == 'patr' else kind}"
        self.bars += [chart.Bar(f"{label}, {p}", ratio(reads[p]), t) for p, t in zip(patterns, targets)]
        row(label, *(self.against(ratio(reads[p]), t) for p, t in zip(patterns, targets)),
            " / ".join(duration(reads[p]["plain"]) for p in patterns),
            figure(reads["sequential"]["heap"] / MIB) + " / " + self.against(reads["random"]["heap"] / MIB, 8),
            " / ".join(figure(ratio(slow[p])) for p in patterns))

    def report_read(self) -> None:
        table("Reading, as a multiple of pread", "Workload, patch", "Sequential", "Random",
              "pread itself", "Peak heap, MiB", "zlib only")
        for load in self.three() + [self.workloads.huge()]:
            for kind, targets in zip(("patr", "stock"), READ_TARGETS[load.name]):
                self.read_row(load, kind, targets)
        for kind in ("zpf", "zpf100"):
            self.read_row(self.workloads.rom(), kind, (3, 1.5))
        for kind in ("ppf", "bps"):
            self.read_row(self.workloads.disc(), kind, (1.25, 1.25))

    def report_latency(self) -> None:
        table("Opening, and small reads", "Measure", "Result")
        sparse, huge = (self.read(load, "patr", "first")["first"]["vfile"]
                        for load in (self.workloads.sparse(), self.workloads.huge()))
        row("huge: open and first 4 KiB at the slowest offset, ms", self.against(huge * 1e3, 1))
        row("the same, as a multiple of sparse", self.against(huge / sparse, 2))
        for kind in ("ppf", "bps"):
            opening = self.read(self.workloads.disc(), kind, "open")["open"]
            row(f"disc, {kind}: open, ms", self.against(opening["vfile"] * 1e3, 10))
            row(f"disc, {kind}: peak heap in opening, MiB", self.against(opening["heap"] / MIB, 4))
        for load in self.three():
            for kind, name in (("patr", "ours"), ("stock", "stock")):
                row(f"{load.name}, {name}: 4-byte reads, as a multiple of fread",
                    self.against(ratio(self.read(load, kind, "tiny")["tiny"]), 2))
        few, many = (
            float(subprocess.check_output(
                [self.build / "tests/lookup_bench", self.workloads.archive(members), str(members)]))
            for members in (50, 50_000))
        row("opening a member among 50 / among 50,000", f"{duration(few)} / {duration(many)}")

    def report_patchr(self) -> None:
        table("patchr on stock patches: times faster than the others", "Workload", "patchr",
              "grim_patchr", "xdelta3 -d", "zstd -d", "Peak heap, MiB")
        for load in self.three():
            stock, vcdiff, zst = self.patch(load, "stock"), load.patch("vcdiff"), load.patch("zst")
            zstd = ["zstd", "-qq", f"--patch-from={load.old}"]
            if not zst.exists():
                subprocess.run(["xdelta3", "-f", "-e", "-s", load.old, load.new, vcdiff], check=True)
                subprocess.run([*zstd, load.new, "-o", zst], check=True)
            commands: list[Command] = [
                [self.patchr, load.old, self.output, stock],
                ["grim_patchr", load.old, self.output, stock],
                ["xdelta3", "-d", "-s", load.old, vcdiff, self.output],
                [*zstd, "-d", zst, "-o", self.output],
            ]
            rounds = [[self.apply(command, load) for command in commands] for _ in range(9)]
            ours, *others = (statistics.median(run.seconds for run in runs) for runs in zip(*rounds))
            row(load.name, duration(ours),
                *(self.against(other / ours, target, at_least=True)
                  for other, target in zip(others, (5, 1, 1))),
                self.against(rounds[0][0].heap / MIB, 16))

    def report_scale(self) -> None:
        table("Growth from 16 MiB and 200 edits to ten times both", "Original", "diffr at 1x",
              "diffr time", "diffr heap", "Read time: ours / stock", "Read heap: ours / stock")
        for kind in ("random", "near-copies", "long-runs", "records"):
            loads = [self.workloads.scaled(kind, scale) for scale in (1, 10)]
            small, large = (self.diff(load, rounds=5) for load in loads)
            reads = [[self.read(load, patch, "sequential")["sequential"] for load in loads]
                     for patch in ("patr", "stock")]
            row(kind, duration(small.seconds), figure(large.seconds / small.seconds),
                figure(large.heap / small.heap),
                *(" / ".join(figure(b[key] / a[key]) for a, b in reads) for key in ("vfile", "heap")))


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")), "unknown")
    return f"{os.cpu_count()} cores, {model}, {platform.machine()} Linux."


def main() -> None:
    sections: dict[str, Callable[[Bench], None]] = {
        "diff": Bench.report_diff,
        "read": Bench.report_read,
        "latency": Bench.report_latency,
        "patchr": Bench.report_patchr,
        "scale": Bench.report_scale,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("zlib_build", type=Path)
    parser.add_argument("folder", type=Path, help="for the workloads and the chart")
    parser.add_argument("sections", nargs="*", metavar="|".join(sections))
    arguments = parser.parse_args()
    if not set(arguments.sections) <= set(sections):
        parser.error(f"the sections are {', '.join(sections)}")

    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        bench = Bench(arguments.build.resolve(), arguments.zlib_build.resolve(),
                      Workloads(arguments.folder), Path(scratch))
        print(f"Machine: {describe_machine()} Targets are in brackets.")
        for name in arguments.sections or sections:
            sections[name](bench)
    print(f"\nTargets missed: {bench.misses}.")
    if bench.bars:
        (arguments.folder / "performance.svg").write_text(chart.draw(bench.bars))


if __name__ == "__main__":
    main()
