"""How a search path grows with its updates, and with the files that they list."""

import random
import shutil
from pathlib import Path

from frame import Bench
from report_update import link_tree, make_update, many_files, measure, replace
from tables import duration, memory

UPDATES = 20


def small_updates(bench: Bench, base: Path) -> list[Path]:
    """Each changes one byte of one file."""
    paths = sorted(path.relative_to(base) for path in base.rglob("*.dat"))
    old, updates = base, []
    for number, path in enumerate(random.Random(1).sample(paths, UPDATES)):
        new = bench.scratch / f"chain-{number}"
        link_tree(old, new)
        data = (new / path).read_bytes()
        replace(new / path, bytes([data[0] ^ 1]) + data[1:])
        updates.append(make_update(bench, old, new))
        if old != base:
            shutil.rmtree(old)
        old = new
    shutil.rmtree(old)
    return updates


def report_memory(bench: Bench) -> None:
    base = many_files(bench, 20_000)[0]
    updates = small_updates(bench, base)
    bench.table("Updates over 20,000 files", "Added", "Peak heap, one", "Peak heap, twenty",
                "Twenty / one", "Time, one", "Time, twenty")
    for label, mode in (("One by one", "add"), ("As a set", "route")):
        one, all_ = (measure(bench, mode, base, *updates[:count]) for count in (1, UPDATES))
        bench.row(label, memory(int(one["heap"])), memory(int(all_["heap"])),
                  bench.against(all_["heap"] / one["heap"], 2), duration(one["adding"]),
                  duration(all_["adding"]))


def report_files(bench: Bench) -> None:
    bench.table("Adding an update, for each file", "20,000 files", "200,000 files", "Larger / smaller")
    times = []
    for count in (20_000, 200_000):
        old, new = many_files(bench, count)
        times.append(measure(bench, "add", old, make_update(bench, old, new))["adding"] / count)
    bench.row(duration(times[0]), duration(times[1]), bench.against(times[1] / times[0], 1))


def report(bench: Bench) -> None:
    report_memory(bench)
    report_files(bench)
