"""Making BPS patches, against Flips if it is on PATH, and reading them."""

import shutil
from collections.abc import Callable
from pathlib import Path

from frame import Bench, ratio
from tables import duration, figure
from workloads import MB, Workload, near_copies, seeded_bytes


def pair(bench: Bench, name: str, make: Callable[[bytes], bytes]) -> Workload:
    """The first MiB of a real program, and what `make` turns it into."""

    def make_files() -> dict[str, bytes]:
        old = bench.workloads.rebuild().old.read_bytes()[:MB]
        return {"old": old, "new": make(old)}

    return bench.workloads.generated(name, make_files)


def workloads(bench: Bench) -> list[Workload]:
    gcc, gxx = (Path(shutil.which(name) or name).resolve() for name in ("gcc", "g++"))
    return [
        pair(bench, "fill", lambda old: old + b"\xab\xcd" * (MB // 2)),
        pair(bench, "expanded", lambda old: old * 2 + seeded_bytes(8, 16 << 10) * 64 + b"\xff" * MB),
        pair(bench, "versions", lambda old: old + near_copies(12 * MB)),
        Workload("drivers", gcc, gxx, bench.workloads.folder),
        bench.workloads.rebuild(),
    ]


def report(bench: Bench) -> None:
    flips = shutil.which("flips")
    peer_columns = ["flips --bps-delta", "Times Flips' size", "Times faster"] if flips else []
    bench.table("Making BPS patches", "Workload", "diffr", *peer_columns,
                "Reading, as a multiple of pread: sequential / random")
    for load in workloads(bench):
        ours = bench.diff(load, "bps", 1 if load.name == "rebuild" else 3)
        size = bench.patch(load, "bps").stat().st_size
        cells = [f"{duration(ours.seconds)}, {size:,} B"]
        if flips:
            theirs = bench.run(
                [flips, "--create", "--exact", "--bps-delta", load.old, load.new, bench.output], 1)
            their_size = bench.output.stat().st_size
            cells += [f"{duration(theirs.seconds)}, {their_size:,} B",
                      bench.against(size / their_size, 1.02),
                      bench.against(theirs.seconds / ours.seconds, 1, at_least=True)]
        reads = bench.read(load, "bps", "sequential", "random")
        bench.row(load.name, *cells, " / ".join(figure(ratio(times)) for times in reads.values()))
