"""VFP 2 inside DEFLATE: release as a ZIP file, and a small edit in a large member."""

import json
import random
import shutil
import subprocess
import zipfile
from pathlib import Path

import peers
from frame import Bench, ratio
from report_update import VERSIONS, names_in, unpack_release
from tables import MIB, duration, memory

# The command, and the most bytes that a patch between the two releases may have.
PACKERS = {"zip": (["zip", "-qrX"], 5_630_000), "7z -tzip": (["7z", "a", "-tzip", "-bso0", "-bsp0"], 9_130_000)}
VFP2 = peers.Patcher("vfile-2", "diffr --format vfp2 OLD NEW PATCH", "patchr OLD NEW PATCH", 3)
LARGE_MEMBER = "dist/phaser.js"
SCALE = 10


def pack(packer: str, folder: Path, archive: Path, name: str = ".") -> Path:
    subprocess.run([*PACKERS[packer][0], archive.resolve(), name], cwd=folder, check=True)
    return archive


def measure(bench: Bench, *arguments: str | Path) -> dict[str, float]:
    figures: dict[str, float] = json.loads(
        subprocess.check_output([bench.build / "tests/archive_bench", *arguments]))
    return figures


def make(bench: Bench, old: Path, new: Path, *, rounds: int = 1) -> peers.Made:
    made = peers.make(bench, VFP2._replace(rounds=rounds), old, new)
    bench.in_turns([made.applying], 1, new)
    return made


def report_making(bench: Bench, pairs: dict[str, list[Path]]) -> dict[str, Path]:
    bench.table("Inside DEFLATE: making a patch for release as a ZIP", "Packed by", "Version 1, bytes",
                "Version 2, bytes", "Making", "Times HDiffPatch", "Peak heap")
    patches = {}
    for packer, (old, new) in pairs.items():
        plain, ours = peers.make(bench, peers.VFILE._replace(rounds=1), old, new), make(bench, old, new, rounds=3)
        theirs = peers.is_present(peers.HDIFFPATCH) and peers.make(bench, peers.HDIFFPATCH, old, new)
        bench.row(packer, f"{plain.size:,}", bench.against(ours.size, PACKERS[packer][1], text=f"{ours.size:,}"),
                  duration(ours.run.seconds),
                  bench.against(ours.run.seconds / theirs.run.seconds, 1) if theirs else "", memory(ours.run.heap))
        patches[packer] = ours.patch
    return patches


def report_scale(bench: Bench, folders: list[Path]) -> None:
    """Each copy has its bytes exchanged in a way of its own, so that none can stand in for another."""
    archives = [bench.scratch / f"scaled-{folder.name}.zip" for folder in folders]
    for folder, path in zip(folders, archives):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for copy in range(SCALE):
                exchange = bytes(random.Random(copy).sample(range(256), 256))
                for name in names_in(folder):
                    archive.writestr(f"{copy}/{name}", (folder / name).read_bytes().translate(exchange))
    ours = make(bench, *archives)
    bench.row(f"zlib, {SCALE} times the size", "", f"{ours.size:,}", duration(ours.run.seconds), "",
              bench.against(ours.run.heap / MIB, 1024, text=memory(ours.run.heap)))
    for path in (*archives, ours.patch):
        path.unlink()


def report_reading(bench: Bench, pairs: dict[str, list[Path]], patches: dict[str, Path], names: list[str]) -> None:
    bench.table("Inside DEFLATE: checked reads of release as a ZIP", "Packed by", "Inflating every member",
                "Times the finished ZIP", "Opening and the first 4 KiB, mean", "Worst of 500 offsets, ms")
    for packer, pair in pairs.items():
        old, new = bench.fresh(*pair)
        members = measure(bench, "members", new, old, patches[packer], *names)
        first = measure(bench, "first", new, old, patches[packer])
        bench.row(packer, duration(members["vfile"]), bench.against(ratio(members), 3), duration(first["mean"]),
                  bench.against(first["worst"] * 1000, 5))


def report_small_edit(bench: Bench, folder: Path, pairs: dict[str, list[Path]]) -> None:
    """The archive is the edited member, and then the whole of release, which does not change."""
    bench.table(f"Inside DEFLATE: a line added near the start of {LARGE_MEMBER}", "Packed by", "The member, bytes",
                "Version 1, bytes", "Version 2, bytes", "Percent of the member",
                "Reading the unchanged members, times version 1")
    text = (folder / LARGE_MEMBER).read_bytes()
    at = text.index(b"\n", len(text) // 100)
    for number, packer in enumerate(PACKERS):
        members, files = [], []
        for side, data in enumerate((text, text[:at] + b"\nvar difficulty = 2;" + text[at:])):
            (bench.scratch / "member").write_bytes(data)
            members.append(pack(packer, bench.scratch, bench.scratch / f"edit-{number}-{side}.zip", "member"))
            files.append(bench.scratch / f"joined-{number}-{side}")
            files[-1].write_bytes(members[-1].read_bytes() + pairs[packer][1].read_bytes())
        plain, ours = peers.make(bench, peers.VFILE._replace(rounds=1), *members), make(bench, *members)
        size = members[1].stat().st_size
        patches = peers.make(bench, peers.VFILE._replace(rounds=1), *files).patch, make(bench, *files).patch
        old, new = bench.fresh(*files)
        times = measure(bench, "rest", new, old, *patches, str(size))
        bench.row(packer, f"{size:,}", f"{plain.size:,}", f"{ours.size:,}", bench.against(100 * ours.size / size, 3),
                  bench.against(times["second"] / times["first"], 1.05))


def report(bench: Bench) -> None:
    folders = [unpack_release(bench, version) for version in VERSIONS]
    pairs = {packer: [pack(packer, folder, bench.scratch / f"{folder.name}-{number}.zip") for folder in folders]
             for number, packer in enumerate(PACKERS)}
    patches = report_making(bench, pairs)
    report_scale(bench, folders)
    report_reading(bench, pairs, patches, names_in(folders[1]))
    report_small_edit(bench, folders[1], pairs)
    for folder in folders:
        shutil.rmtree(folder)
