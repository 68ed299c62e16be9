"""Making PatchR patches."""

import shutil

import peers
from frame import Bench
from tables import MIB, duration, memory

# Speed-up, patch size and peak RSS against grim_diffr.
TARGETS = {"sparse": (30, 1.1, 0.5), "rebuild": (8, 1.0, 0.75), "sequel": (8, 1.0, 0.75)}


def against_grim(bench: Bench) -> None:
    bench.table("diffr against grim_diffr", "Workload", "grim_diffr", "diffr", "Times faster",
                "Patch size", "Peak RSS")
    for load in bench.workloads.three():
        stock, stock_patch, *_ = peers.make(bench, peers.RESIDUALVM, load.old, load.new)
        shutil.copyfile(stock_patch, load.patch("stock"))
        ours = bench.diff(load)
        sizes = [bench.patch(load, kind).stat().st_size for kind in ("stock", "patr")]
        bench.apply(["grim_patchr", load.old, bench.output, bench.patch(load, "patr")], load)
        speed, size, rss = TARGETS[load.name]
        bench.row(
            load.name,
            *(f"{duration(r.seconds)}, {s:,} B, {memory(r.rss)}" for r, s in zip((stock, ours), sizes)),
            bench.against(stock.seconds / ours.seconds, speed, at_least=True),
            bench.against(sizes[1] / sizes[0], size), bench.against(ours.rss / stock.rss, rss))


def against_cmp(bench: Bench) -> None:
    huge = bench.workloads.huge()
    comparing = bench.run(["cmp", huge.old, *bench.fresh(huge.old)])
    ours = bench.diff(huge)
    bench.table("diffr on huge", "cmp", "diffr", "Times cmp", "Peak heap, MiB")
    bench.row(duration(comparing.seconds), duration(ours.seconds),
              bench.against(ours.seconds / comparing.seconds, 10), bench.against(ours.heap / MIB, 512))


def report(bench: Bench) -> None:
    against_grim(bench)
    against_cmp(bench)
