"""How time and memory grow with the input, on data that trips matchers up."""

from frame import Bench, Run
from tables import duration, figure
from workloads import Workload


def measure(bench: Bench, load: Workload) -> tuple[Run, list[dict[str, float]]]:
    return bench.diff(load), [bench.read(load, kind, "sequential")["sequential"]
                              for kind in ("patr", "stock")]


def report(bench: Bench) -> None:
    bench.table("Growth from 16 MiB and 200 edits to ten times both", "Original", "diffr at 1x",
                "diffr time", "diffr heap", "Read time: ours / stock", "Read heap: ours / stock")
    for kind in ("random", "near-copies", "long-runs", "records"):
        (small, before), (large, after) = (
            measure(bench, bench.workloads.scaled(kind, scale)) for scale in (1, 10))
        bench.row(kind, duration(small.seconds), figure(large.seconds / small.seconds),
                  figure(large.heap / small.heap),
                  *(" / ".join(figure(b[key] / a[key]) for a, b in zip(before, after))
                    for key in ("vfile", "heap")))
