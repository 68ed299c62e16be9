"""VFP between generated files that are larger than the writer's window, up to 60 GiB."""

import json
import random
import subprocess

import peers
from frame import Bench
from tables import MIB, duration
from workloads import seeded_bytes

RECORD = 128


def shuffled() -> dict[str, bytes]:
    old = seeded_bytes(8, 400 * MIB)
    records = [old[at : at + RECORD] for at in range(0, len(old), RECORD)]
    random.Random(8).shuffle(records)
    return {"old": old, "new": b"".join(records)}


def recurring() -> dict[str, bytes]:
    old, content = seeded_bytes(9, 200 * MIB), seeded_bytes(10, 20 * MIB)
    return {"old": old, "new": content + old + content}


def report_distances(bench: Bench) -> None:
    bench.table("VFP beyond its window, beside hdiffz -s-64", "Workload", "Patch, bytes", "Times HDiffPatch's size",
                "Making, ours / theirs", "Peak resident size, MiB")
    for caption, make in (("400 MiB of 128-byte records, shuffled", shuffled),
                          ("20 MiB of new content that recurs 220 MiB later", recurring)):
        load = bench.workloads.generated(make.__name__, make)
        ours, theirs = (peers.make(bench, patcher._replace(rounds=1), load.old, load.new)
                        for patcher in (peers.VFILE, peers.HDIFFPATCH_STREAMING))
        bench.apply(ours.applying, load)
        bench.row(caption, f"{ours.size:,}", bench.against(ours.size / theirs.size, 1.25),
                  f"{duration(ours.run.seconds)} / {duration(theirs.run.seconds)}",
                  bench.against(ours.run.rss / MIB, 1024))


def report(bench: Bench) -> None:
    if peers.is_present(peers.HDIFFPATCH_STREAMING):
        report_distances(bench)
    bench.table("VFP at scale", "Each file", "Making the patch", "For each GiB", "Peak heap, MiB",
                "Patch, bytes", "First read, us")
    for gibibytes in (6, 60):
        run = json.loads(subprocess.check_output([bench.build / "tests/scale_bench", str(gibibytes)]))
        bench.row(f"{gibibytes} GiB", duration(run["seconds"]), duration(run["seconds"] / gibibytes),
                  bench.against(run["heap"] / MIB, 1024), f"{run['size']:,}",
                  bench.against(run["first"] * 1e6, 1000))
