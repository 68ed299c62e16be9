"""Reading through PatchR patches, and through patches of a disc image."""

from frame import Bench, ratio
from tables import MIB, figure
from workloads import Workload

PATTERNS = ("sequential", "random")
KINDS = {"patr": "ours", "stock": "stock", "ppf": "PPF", "bps": "BPS"}

# Multiples of pread, for PATTERNS.
TARGETS: dict[str, dict[str, tuple[float, float]]] = {
    "sparse": {"patr": (1.25, 1.25), "stock": (6, 1.25)},
    "rebuild": {"patr": (12, 12), "stock": (30, 60)},
    "sequel": {"patr": (18, 13), "stock": (40, 80)},
    "huge": {"patr": (1.5, 2), "stock": (8, 3)},
    "disc": {"ppf": (1.25, 1.25), "bps": (1.25, 1.25)},
}


def throughput(bench: Bench, load: Workload, kind: str) -> None:
    without_isal = "the same"
    if kind in ("patr", "stock"):
        slow = bench.read(load, kind, *PATTERNS, build="zlib-only")
        without_isal = " / ".join(figure(ratio(slow[pattern])) for pattern in PATTERNS)
    bench.read_row(f"{load.name}, {KINDS[kind]}", bench.read(load, kind, *PATTERNS),
                   TARGETS[load.name][kind], without_isal)


def latency(bench: Bench, load: Workload, kind: str) -> list[tuple[str, str]]:
    label = f"{load.name}, {KINDS[kind]}"
    if load.name == "disc":
        opening = bench.read(load, kind, "open")["open"]
        return [(f"{label}: open, ms", bench.against(opening["vfile"] * 1e3, 10)),
                (f"{label}: peak heap in opening, MiB", bench.against(opening["heap"] / MIB, 4))]
    if load.name != "huge":
        tiny = ratio(bench.read(load, kind, "tiny")["tiny"])
        return [(f"{label}: 4-byte reads, as a multiple of fread", bench.against(tiny, 2))]
    return []


def report(bench: Bench) -> None:
    bench.read_table("Reading, as a multiple of pread", "zlib only")
    rows: list[tuple[str, str]] = []
    first: dict[str, float] = {}
    # One workload at a time, so that each is copied only once.
    for load in bench.workloads.three() + [bench.workloads.huge(), bench.workloads.disc()]:
        for kind in TARGETS[load.name]:
            throughput(bench, load, kind)
            rows += latency(bench, load, kind)
        if load.name in ("sparse", "huge"):
            first[load.name] = bench.read(load, "patr", "first")["first"]["vfile"]

    bench.table("Opening, and small reads", "Measure", "Result")
    bench.row("huge, ours: open and first 4 KiB at the slowest offset, ms",
              bench.against(first["huge"] * 1e3, 1))
    bench.row("the same, as a multiple of sparse", bench.against(first["huge"] / first["sparse"], 2))
    for cells in rows:
        bench.row(*cells)
