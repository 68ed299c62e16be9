"""VFP between generated files of 6 and 60 GiB."""

import json
import subprocess

from frame import Bench
from tables import MIB, duration


def report(bench: Bench) -> None:
    bench.table("VFP at scale", "Each file", "Making the patch", "For each GiB", "Peak heap, MiB",
                "Patch, bytes", "First read, us")
    for gibibytes in (6, 60):
        run = json.loads(subprocess.check_output([bench.build / "tests/scale_bench", str(gibibytes)]))
        bench.row(f"{gibibytes} GiB", duration(run["seconds"]), duration(run["seconds"] / gibibytes),
                  bench.against(run["heap"] / MIB, 1024), f"{run['size']:,}",
                  bench.against(run["first"] * 1e6, 1000))
