"""Runs the benchmark and prints its report as Markdown. `tools/dev bench` is the way in.

Every report_NAME.py beside this file is a section, with a function `report(bench)`.
"""

import argparse
import importlib
import os
import platform
import sys
import tempfile
import time
from pathlib import Path

import chart
from frame import Bench
from workloads import Workloads


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")), "unknown")
    return f"{os.cpu_count()} cores, {model}, {platform.machine()} Linux."


def main() -> None:
    sections = sorted(p.stem.removeprefix("report_") for p in Path(__file__).parent.glob("report_*.py"))
    sections.sort(key=lambda name: name != "game")  # the headline comes first
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", type=Path, help="the folder with the builds that tools/dev makes")
    parser.add_argument("folder", type=Path,
                        help="on a disk; for the workloads, performance.md and performance.svg")
    parser.add_argument("sections", nargs="*", metavar="|".join(sections))
    arguments = parser.parse_args()
    if not set(arguments.sections) <= set(sections):
        parser.error(f"the sections are {', '.join(sections)}")

    workloads = Workloads(arguments.folder)
    with (tempfile.TemporaryDirectory(dir="/dev/shm") as tmpfs,
          tempfile.TemporaryDirectory(dir=arguments.folder) as scratch):
        bench = Bench(arguments.builds.resolve(), workloads, Path(tmpfs), Path(scratch))
        bench.say(f"Machine: {describe_machine()}")
        print("Targets are in brackets.")
        for name in arguments.sections or sections:
            start = time.monotonic()
            importlib.import_module(f"report_{name}").report(bench)
            print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr)
    print(f"\nTargets missed: {bench.misses}.")
    (arguments.folder / "performance.md").write_text(bench.without_targets())
    if bench.panels:
        (arguments.folder / "performance.svg").write_text(chart.draw(bench.panels))


if __name__ == "__main__":
    main()
