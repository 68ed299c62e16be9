"""Updates of whole folders: making, applying, reading, stacking, and very many files."""

import filecmp
import json
import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import peers
from frame import Bench, Command
from tables import MIB, duration, figure, memory

PACKAGE, VERSIONS = "phaser", ("3.80.1", "3.85.2")
STACKED, EDITED_FILES = 10, 20


def unpack_release(bench: Bench, version: str) -> Path:
    """Unpacks afresh, since files that were just written are the fastest to read."""
    archive = bench.workloads.folder / f"{PACKAGE}-{version}.tgz"
    if not archive.exists():
        subprocess.run(["npm", "pack", "--silent", f"{PACKAGE}@{version}"], check=True,
                       cwd=archive.parent, stdout=subprocess.DEVNULL)
    folder = bench.scratch / version
    folder.mkdir()
    subprocess.run(["tar", "-xzf", archive, "--strip-components=1", "-C", folder], check=True)
    return folder


def names_in(folder: Path) -> list[str]:
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def measure(bench: Bench, *arguments: str | Path) -> dict[str, float]:
    figures: dict[str, float] = json.loads(
        subprocess.check_output([bench.build / "tests/update_bench", *arguments]))
    return figures


def make_update(bench: Bench, old: Path, new: Path) -> Path:
    update = bench.scratch / f"{new.name}.vfp"
    subprocess.run([bench.diffr, old, new, update], check=True)
    return update


def link_tree(old: Path, new: Path) -> None:
    subprocess.run(["cp", "-al", old, new], check=True)


def replace(path: Path, data: bytes) -> None:
    """Leaves the file's other hard links as they are."""
    path.unlink()
    path.write_bytes(data)


def report_lasting(bench: Bench, commands: list[Command]) -> None:
    """The table above writes to tmpfs. On a disk patchr waits for its bytes, so here both must."""
    folder = bench.scratch / "applied"
    seconds = [float("inf")] * len(commands)
    for _ in range(3):
        for number, command in enumerate(commands):
            os.sync()
            start = time.perf_counter()
            subprocess.run([folder if word == bench.output else word for word in command], check=True,
                           stdout=subprocess.DEVNULL)
            os.sync()
            seconds[number] = min(seconds[number], time.perf_counter() - start)
            shutil.rmtree(folder)
    bench.row("Until it is safe on a disk, ours and theirs", "", "",
              f"{duration(seconds[0])} / {duration(seconds[1])}", "")


def report_making(bench: Bench, old: Path, new: Path) -> Path:
    bench.table("An update of a folder: release", "Tool", "Size, bytes", "Making", "Applying",
                "Peak heap when making / applying")
    patchers = [patcher for patcher in (peers.VFILE, peers.HDIFFPATCH) if peers.is_present(patcher)]
    made = [peers.make(bench, patcher, old, new) for patcher in patchers]
    applied = bench.in_turns([update.applying for update in made], 5, new)
    for patcher, update, run in zip(patchers, made, applied):
        bench.row(patcher.name, f"{update.size:,}", duration(update.run.seconds), duration(run.seconds),
                  f"{memory(update.run.heap)} / {memory(run.heap)}")
    if len(made) == 2:
        bench.row("Ours as a multiple of theirs", bench.against(made[0].size / made[1].size, 1.25),
                  bench.against(made[0].run.seconds / made[1].run.seconds, 0.5),
                  bench.against(applied[0].seconds / applied[1].seconds, 0.5), "")
        bench.row("Our peak heap when applying, as a multiple of 32 MiB", "", "", "",
                  bench.against(applied[0].heap / (32 * MIB), 1))
        report_lasting(bench, [update.applying for update in made])
    return made[0].patch


def report_reading(bench: Bench, label: str, names: list[str], target: float, finished: Path,
                   *layers: Path) -> None:
    listing = bench.scratch / "names"
    listing.write_text("".join(f"{name}\n" for name in names))
    times = measure(bench, "read", listing, finished, *layers)
    bench.row(label, f"{len(names):,}", duration(times["plain"]),
              figure(times["folder"] / times["plain"]),
              *(bench.against(times[turn] / times["plain"], target) for turn in ("first", "again")))


def stack_updates(bench: Bench, base: Path) -> tuple[list[Path], list[Path], set[str]]:
    """Gives the versions and their updates. Each edits the largest file and some others."""
    generator, names = random.Random(1), names_in(base)
    largest = max(names, key=lambda name: (base / name).stat().st_size)
    versions, updates, touched = [base], [], set()
    for number in range(STACKED):
        version = bench.scratch / f"stacked-{number}"
        link_tree(versions[-1], version)
        for name in {largest: 0} | dict.fromkeys(generator.sample(names, EDITED_FILES), 0):
            data = bytearray((version / name).read_bytes())
            for _ in range(1 + len(data) // 200_000):
                at = generator.randint(0, len(data))
                data[at : at + generator.randrange(64)] = generator.randbytes(generator.randint(1, 64))
            replace(version / name, bytes(data))
            touched.add(name)
        updates.append(make_update(bench, versions[-1], version))
        versions.append(version)
    return versions[1:], updates, touched


def report_release(bench: Bench) -> None:
    old, new = (unpack_release(bench, version) for version in VERSIONS)
    os.sync()
    update = report_making(bench, old, new)
    versions, updates, touched = stack_updates(bench, new)
    os.sync()
    names = names_in(new)
    kept = [name for name in names
            if (old / name).is_file() and filecmp.cmp(old / name, new / name, shallow=False)]
    untouched = [name for name in names if name not in touched]
    bench.table("Opening and reading files, as a multiple of open() and read() in the finished folder",
                "Files", "Count", "open() and read()", "Search path, finished folder",
                "Through updates, first pass", "Through updates, again")
    report_reading(bench, "release: all", names, 4, new, old, update)
    report_reading(bench, "release: unchanged", kept, 1.1, new, old, update)
    for count in (1, STACKED):
        label = f"{count} small update{'s' * (count > 1)}"
        report_reading(bench, f"{label}: all", names, 4, versions[count - 1], new, *updates[:count])
        report_reading(bench, f"{label}: untouched", untouched, 1.1, versions[count - 1], new,
                       *updates[:count])
    for folder in (old, new, *versions):
        shutil.rmtree(folder)


def many_files(bench: Bench, count: int) -> tuple[Path, Path]:
    """Two versions that differ in one file of a hundred. Hard links keep them small on disk."""
    old, new = (bench.workloads.folder / f"{count}-files-{side}" for side in ("old", "new"))
    if new.exists():
        return old, new
    generator, partial = random.Random(count), new.with_suffix(".partial")
    for folder in (old, partial):
        shutil.rmtree(folder, ignore_errors=True)
    paths = [old / f"area-{number % 20}/set-{number % 1000}/asset-{number}.dat" for number in range(count)]
    for number, path in enumerate(paths):
        if number < 1000:
            path.parent.mkdir(parents=True)
            path.write_bytes(generator.randbytes(generator.randint(20, 200)))
        else:
            os.link(paths[generator.randrange(1000)], path)
    link_tree(old, partial)
    for path in generator.sample(paths, count // 100):
        replace(partial / path.relative_to(old), path.read_bytes() + generator.randbytes(8))
    return old, partial.rename(new)


def report_many_files(bench: Bench) -> None:
    bench.table("Very many files", "Files", "Listing the old folder", "Adding the update",
                "Adding / listing", "Adding, for each file", "Heap for each file, bytes",
                "Update, bytes")
    for count in (20_000, 200_000):
        old, new = many_files(bench, count)
        update = make_update(bench, old, new)
        times = measure(bench, "add", old, update)
        bench.row(f"{count:,}", duration(times["listing"]), duration(times["adding"]),
                  bench.against(times["adding"] / times["listing"], 2),
                  duration(times["adding"] / count), figure(times["heap"] / count),
                  f"{update.stat().st_size:,}")


def report_installing(bench: Bench) -> None:
    bench.table("Updating very many files in place", "Files", "Time", "Peak heap", "Time for each file",
                "Heap for each file, bytes")
    costs = []
    for count in (20_000, 200_000):
        old, new = many_files(bench, count)
        update, game = make_update(bench, old, new), bench.scratch / "game"
        runs = []
        for _ in range(3):
            link_tree(old, game)
            os.sync()
            runs.append(bench.run([bench.patchr, game, game, update], 1))
            subprocess.run(["diff", "-qr", game, new], check=True)
            shutil.rmtree(game)
        run = min(runs)
        costs.append((run.seconds / count, run.heap / count))
        bench.row(f"{count:,}", duration(run.seconds), memory(run.heap), duration(costs[-1][0]),
                  figure(costs[-1][1]))
    bench.row("The larger as a multiple of the smaller", "", "",
              *(bench.against(large / small, 1) for small, large in zip(*costs)))


def report(bench: Bench) -> None:
    report_release(bench)
    report_many_files(bench)
    report_installing(bench)
