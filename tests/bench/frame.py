"""What the benchmark's sections share: timing commands, making patches and timing reads."""

import filecmp
import json
import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import chart
from tables import MIB, Tables, duration, figure
from workloads import Workload, Workloads

Command = Sequence[str | Path]
# By pattern: the seconds that "plain" and "vfile" took, and vfile's peak "heap" in bytes.
Reads = dict[str, dict[str, float]]

# The flags of vfile_options.
MAP_FILES, USE_THREADS, CHECK_READS = 1, 2, 4


class Run(NamedTuple):
    seconds: float
    heap: int
    rss: int


def ratio(times: dict[str, float]) -> float:
    return times["vfile"] / times["plain"]


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


class Bench(Tables):
    """`output` is a path on tmpfs for commands to write, and `scratch` a folder on disk."""

    def __init__(self, builds: Path, workloads: Workloads, tmpfs: Path, scratch: Path) -> None:
        super().__init__()
        self.builds, self.build, self.workloads = builds, builds / "release", workloads
        self.output, self.scratch = tmpfs / "output", scratch
        self.diffr, self.patchr = self.build / "tools/diffr", self.build / "tools/patchr"
        self.panels: list[chart.Panel] = []
        self._peaks = tmpfs / "peaks"
        self._copies: dict[Path, Path] = {}

    # Commands

    def run(self, command: Command, rounds: int = 3) -> Run:
        """The median time of a whole process, and its peak memory."""
        return self.in_turns([command], rounds)[0]

    def in_turns(self, commands: Sequence[Command], rounds: int,
                 expected: Path | None = None) -> list[Run]:
        """Like run(), for rivals. In the first round, each must write `expected` to `output`."""
        runs: list[list[Run]] = [[] for _ in commands]
        for number in range(rounds):
            for command, own in zip(commands, runs):
                own.append(self._run_once(command))
                if expected and number == 0:
                    self._check_output(command, expected)
        return [own[0]._replace(seconds=statistics.median(r.seconds for r in own)) for own in runs]

    def apply(self, command: Command, load: Workload) -> Run:
        """One run of a command that must write the workload's result to `output`."""
        return self.in_turns([command], 1, load.new)[0]

    def _run_once(self, command: Command) -> Run:
        preload = self.build / "tests/libpeak-memory.so"
        environment = os.environ | {"LD_PRELOAD": str(preload), "PEAK_MEMORY_FILE": str(self._peaks)}
        remove(self.output)
        self._peaks.write_text("0 0")  # a static program ignores the preload
        start = time.perf_counter()
        subprocess.run(command, check=True, env=environment, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        heap, rss = map(int, self._peaks.read_text().split())
        return Run(seconds, heap, rss)

    def _check_output(self, command: Command, expected: Path) -> None:
        if expected.is_dir():
            is_same = subprocess.run(["diff", "-qr", self.output, expected]).returncode == 0
        else:
            filecmp.clear_cache()
            is_same = filecmp.cmp(self.output, expected, shallow=False)
        if not is_same:
            raise SystemExit(f"{command[0]} did not give {expected}")

    # Patches

    def cached(self, path: Path, make: Callable[[Path], Command]) -> Path:
        """A peer's file, kept between runs. `make` gives the command that writes it to a path."""
        if not path.exists():
            partial = self.scratch / path.name
            subprocess.run(make(partial), check=True, stdout=subprocess.DEVNULL)
            partial.replace(path)
        return path

    def diff(self, load: Workload, kind: str = "patr", rounds: int = 3) -> Run:
        """Times diffr, checks its patch and keeps it for patch()."""
        run = self.run([self.diffr, "--format", kind, load.old, load.new, self.output], rounds)
        patch = shutil.copyfile(self.output, self.scratch / load.patch(kind).name)
        self.apply([self.patchr, load.old, self.output, patch], load)
        return run

    def patch(self, load: Workload, kind: str) -> Path:
        """The patch that the workload brings, or grim_diffr's for "stock", or else diffr's."""
        if kind == "stock":
            return self.cached(load.patch(kind), lambda to: ["grim_diffr", load.old, load.new, to])
        if kind in load.kinds:
            return load.patch(kind)
        ours = self.scratch / load.patch(kind).name
        if not ours.exists():
            self.diff(load, kind, 1)
        return ours

    # Reads

    def fresh(self, *paths: Path) -> list[Path]:
        """Copies that were just written to disk, valid until the next call names other files.

        pread is twice as fast on these as on a file that was cached some other way, or that lies on
        tmpfs. Our own work does not change, so a slow pread would halve every ratio.
        """
        if set(paths) != set(self._copies):
            for copy in self._copies.values():
                copy.unlink()
            self._copies = {path: self.scratch / f"fresh-{n}" for n, path in enumerate(paths)}
            for path, copy in self._copies.items():
                with path.open("rb") as source, copy.open("wb") as target:
                    shutil.copyfileobj(source, target, 16 * MIB)
                    target.flush()
                    os.fsync(target.fileno())  # or write-back would run while we time
        return [self._copies[path] for path in paths]

    def read(self, load: Workload, patch: str | Path, *patterns: str, build: str = "release",
             flags: int = 0, cache_bytes: int | None = None, is_fresh: bool = False) -> Reads:
        """Runs read_bench's patterns on a kind of patch, as for patch(), or on a file."""
        path = patch if isinstance(patch, Path) else self.patch(load, patch)
        old, new = (load.old, load.new) if is_fresh else self.fresh(load.old, load.new)
        program = self.builds / build / "tests/read_bench"
        options = ["-f", str(flags)] + ([] if cache_bytes is None else ["-c", str(cache_bytes)])
        reads: Reads = json.loads(
            subprocess.check_output([program, *options, old, path, new, *patterns]))
        return reads

    def read_table(self, title: str, *more_columns: str) -> None:
        self.table(title, "Workload, patch", "Sequential", "Random", "pread itself",
                   "Peak heap, MiB", *more_columns)

    def read_row(self, label: str, reads: Reads, targets: Sequence[float | None],
                 *more_cells: str) -> None:
        """A row of read_table(), for "sequential" and "random"."""
        times = reads["sequential"], reads["random"]
        ratios = [ratio(pattern) for pattern in times]
        heaps = figure(times[0]["heap"] / MIB), self.against(times[1]["heap"] / MIB, 8)
        self.row(label, *(self.against(r, t) if t else figure(r) for r, t in zip(ratios, targets)),
                 " / ".join(duration(pattern["plain"]) for pattern in times), " / ".join(heaps),
                 *more_cells)
