"""Other people's patchers. Each is timed once in a run, and only if it is on PATH."""

import shutil
from functools import cache
from pathlib import Path
from typing import NamedTuple

from frame import Bench, Command, Run


class Patcher(NamedTuple):
    name: str
    making: str  # OLD, NEW and PATCH stand for the files
    applying: str
    rounds: int = 1  # of making


VFILE = Patcher("vfile", "diffr --format vfp OLD NEW PATCH", "patchr OLD NEW PATCH", 3)
HDIFFPATCH = Patcher("HDiffPatch", "hdiffz -m-6 -SD -d -c-zstd-21-24 -p-2 OLD NEW PATCH",
                     "hpatchz OLD PATCH NEW", 3)
# HDiffPatch's mode for files that do not fit in memory.
HDIFFPATCH_STREAMING = Patcher("HDiffPatch -s-64", "hdiffz -s-64 -SD -d -c-zstd-21-24 -p-2 OLD NEW PATCH",
                               HDIFFPATCH.applying)
ZSTD = Patcher("zstd", "zstd -19 -qqf --patch-from OLD NEW -o PATCH", "zstd -d -qqf --patch-from OLD PATCH -o NEW")
XDELTA = Patcher("xdelta3", "xdelta3 -e -s OLD NEW PATCH", "xdelta3 -d -s OLD PATCH NEW")
RESIDUALVM = Patcher("ResidualVM", "grim_diffr OLD NEW PATCH", "grim_patchr OLD NEW PATCH")


class Made(NamedTuple):
    run: Run
    patch: Path
    size: int
    applying: Command  # writes the result to the benchmark's output


def is_present(patcher: Patcher) -> bool:
    return patcher is VFILE or all(shutil.which(line.split()[0])
                                   for line in (patcher.making, patcher.applying))


@cache
def make(bench: Bench, patcher: Patcher, old: Path, new: Path) -> Made:
    def command(line: str, result: Path, patch: Path) -> Command:
        files = {"diffr": bench.diffr, "patchr": bench.patchr, "OLD": old, "NEW": result, "PATCH": patch}
        return [files.get(word, word) for word in line.split()]

    run = bench.run(command(patcher.making, new, bench.output), patcher.rounds)
    patch = Path(shutil.copyfile(bench.output, bench.scratch / f"{new.name}.{patcher.name}"))
    return Made(run, patch, patch.stat().st_size, command(patcher.applying, bench.output, patch))
