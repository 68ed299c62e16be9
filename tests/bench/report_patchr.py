"""Applying stock PatchR patches, against other tools that apply their own."""

from frame import Bench, Command
from tables import MIB, duration


def report(bench: Bench) -> None:
    bench.table("patchr on stock patches: times faster than the others", "Workload", "patchr",
                "grim_patchr", "xdelta3 -d", "zstd -d", "Peak heap, MiB")
    for load in bench.workloads.three():
        stock, zstd = bench.patch(load, "stock"), ["zstd", "-qq", f"--patch-from={load.old}"]
        vcdiff = bench.cached(load.patch("vcdiff"),
                              lambda to: ["xdelta3", "-f", "-e", "-s", load.old, load.new, to])
        zst = bench.cached(load.patch("zst"), lambda to: [*zstd, load.new, "-o", to])
        commands: list[Command] = [
            [bench.patchr, load.old, bench.output, stock],
            ["grim_patchr", load.old, bench.output, stock],
            ["xdelta3", "-d", "-s", load.old, vcdiff, bench.output],
            [*zstd, "-d", zst, "-o", bench.output],
        ]
        ours, *others = bench.in_turns(commands, 9, load.new)
        bench.row(load.name, duration(ours.seconds),
                  *(bench.against(other.seconds / ours.seconds, target, at_least=True)
                    for other, target in zip(others, (5, 1, 1))),
                  bench.against(ours.heap / MIB, 16))
