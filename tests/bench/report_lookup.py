"""Finding a member of an archive by name."""

import subprocess

from frame import Bench
from tables import duration


def report(bench: Bench) -> None:
    bench.table("Opening a member of an archive", "Members", "Time")
    for members in (50, 50_000):
        seconds = subprocess.check_output(
            [bench.build / "tests/lookup_bench", bench.workloads.archive(members), str(members)])
        bench.row(f"{members:,}", duration(float(seconds)))
