"""VFP beside the other patchers, each with its own format. This section draws the chart."""

from collections.abc import Callable

import peers
from chart import Bar, Panel
from frame import CHECK_READS, Bench
from tables import duration, figure, memory
from workloads import Workload

PATCHERS = (peers.VFILE, peers.HDIFFPATCH, peers.XDELTA, peers.RESIDUALVM)
CAPTIONS = {"sparse": "200 edits in 28 MB", "rebuild": "A rebuilt 33 MB program", "sequel": "A game's sequel, 28 MB"}


def size(count: float) -> str:
    return f"{figure(count / 1e6)} MB" if count >= 1e6 else f"{figure(count / 1e3)} KB"


MEASURES: dict[str, Callable[[float], str]] = {
    "Size of the patch": size,
    "Time to make it": duration,
    "Memory to make it": memory,
    "Time to write the new file": duration,
    "Time until any byte can be read": duration,
}


def measure(bench: Bench, load: Workload, patchers: list[peers.Patcher]) -> list[list[float]]:
    """The MEASURES of each patcher. The others reach the last byte only by making all before it."""
    made = [peers.make(bench, patcher, load.old, load.new) for patcher in patchers]
    applied = bench.in_turns([patch.applying for patch in made], 9, load.new)
    first = bench.read(load, made[0].patch, "first", flags=CHECK_READS)["first"]["vfile"]
    return [[patch.size, patch.run.seconds, patch.run.rss, run.seconds, first if patch is made[0] else run.seconds]
            for patch, run in zip(made, applied)]


def report(bench: Bench) -> None:
    patchers = [patcher for patcher in PATCHERS if peers.is_present(patcher)]
    results = {load.name: measure(bench, load, patchers) for load in bench.workloads.three()}
    bench.table("Beside other patchers", "Workload", "Patcher", *MEASURES)
    for name, rows in results.items():
        for patcher, values in zip(patchers, rows):
            bench.row(name, patcher.name, *(show(value) for show, value in zip(MEASURES.values(), values)))
    bench.panels = [
        Panel(title, CAPTIONS[name], [Bar(p.name, row[index], show(row[index])) for p, row in zip(patchers, rows)])
        for index, (title, show) in enumerate(MEASURES.items()) for name, rows in results.items()]
