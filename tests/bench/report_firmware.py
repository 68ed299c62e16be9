"""The small profile of VFP 2 on pairs of firmware images, beside HPatchLite.

VFILE_FIRMWARE names a folder. Each folder in it is a pair, with the files `old` and `new`.
"""

import os
import shutil
import statistics
import subprocess
from pathlib import Path

import peers
from frame import Bench
from peers import Made, Patcher
from tables import duration, figure

VERSION_1 = Patcher("VFP-1", "diffr --format vfp --small OLD NEW PATCH", "patchr OLD NEW PATCH")
SMALL = Patcher("VFP-2", "diffr --format vfp2 --small OLD NEW PATCH", "patchr OLD NEW PATCH")
HPATCHLITE = Patcher("HPatchLite", "hdiffi -c-tuz-1k OLD NEW PATCH", "hpatchi OLD PATCH NEW")
DEV = Path(__file__).resolve().parents[2] / "tools/dev"
LARGEST_ON_DEVICE = 1 << 20  # the emulated flash has 4 MiB, for three files
# Millions of instructions, by the size of a read, for the pair called pyboard.
PYBOARD_TARGETS = {"by-256": 25, "by-16": 40}


def count_instructions(bench: Bench, pair: Path, patch: Path) -> dict[str, int]:
    folder = bench.scratch / "device"
    folder.mkdir(exist_ok=True)
    for source, name in ((pair / "old", "original"), (pair / "new", "result"), (patch, "patch")):
        shutil.copyfile(source, folder / f"{name}.bin")
    lines = subprocess.check_output([DEV, "instructions", folder.resolve(), "vfp_small"], text=True).splitlines()
    return {name: int(count) for name, count in map(str.split, lines)}


def report_sizes(bench: Bench, pairs: list[Path]) -> dict[Path, Path]:
    """Returns each pair's small patch."""
    rivals = [SMALL] + [HPATCHLITE] * peers.is_present(HPATCHLITE)
    names = " / ".join(patcher.name for patcher in rivals)
    bench.table("Firmware: patches", "Pair", "New image", "VFP 1 `--small`", f"Bytes, {names}", "Ratio",
                f"Making, {names}", f"Applying, {names}")
    patches, ratios = {}, []
    for pair in pairs:
        made: list[Made] = [peers.make(bench, patcher, pair / "old", pair / "new") for patcher in rivals]
        applied = bench.in_turns([one.applying for one in made], 9, pair / "new")
        patches[pair] = Path(shutil.copyfile(made[0].patch, bench.scratch / f"{pair.name}.small"))
        ratios.append(made[0].size / made[-1].size)
        bench.row(pair.name, f"{(pair / 'new').stat().st_size:,}",
                  f"{peers.make(bench, VERSION_1, pair / 'old', pair / 'new').size:,}",
                  " / ".join(f"{one.size:,}" for one in made), bench.against(ratios[-1], 1) if made[1:] else "",
                  " / ".join(duration(one.run.seconds) for one in made),
                  " / ".join(duration(run.seconds) for run in applied))
    if HPATCHLITE in rivals:
        bench.row("Mean", "", "", "", bench.against(statistics.mean(ratios), 0.85), "", "")
    return patches


def report_instructions(bench: Bench, patches: dict[Path, Path]) -> None:
    bench.table("Firmware: millions of instructions on a Cortex-M4", "Pair", "In order, by 256 bytes", "By 16 bytes",
                "By 256, with checked reads", "A seek, on average", "The longest seek")
    for pair, patch in patches.items():
        if (pair / "new").stat().st_size <= LARGEST_ON_DEVICE:
            targets = PYBOARD_TARGETS if pair.name == "pyboard" else {}
            bench.row(pair.name, *(bench.against(count / 1e6, targets[name]) if name in targets else figure(count / 1e6)
                                   for name, count in count_instructions(bench, pair, patch).items()))


def report(bench: Bench) -> None:
    if "VFILE_FIRMWARE" not in os.environ:
        bench.say("\nFirmware was not measured: VFILE_FIRMWARE names no folder of pairs.")
        return
    pairs = sorted(path.parent.resolve() for path in Path(os.environ["VFILE_FIRMWARE"]).glob("*/new"))
    if not pairs:
        raise SystemExit("VFILE_FIRMWARE has no folder with the files old and new")
    patches = report_sizes(bench, pairs)
    if shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm"):
        report_instructions(bench, patches)
