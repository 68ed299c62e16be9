"""Updates between real releases from npm, beside HDiffPatch and zstd."""

import struct
import subprocess
from pathlib import Path

import peers
from frame import Bench, remove
from tables import figure

RELEASES = (
    ("playcanvas", "2.23.2", "2.23.3"),  # source maps in base64, which an edit shifts
    ("pixi.js", "8.1.0", "8.2.0"),  # many bundles of one source, some minified
    ("three", "0.160.0", "0.161.0"),  # a thousand files, of which few change
    ("sql.js", "1.10.3", "1.11.0"),  # WebAssembly, and ZIP files
    ("@esbuild/linux-x64", "0.21.4", "0.21.5"),  # one program
)
HIGHEST = peers.Patcher("level 9", f"{peers.VFILE.making} --level 9", peers.VFILE.applying)


def unpack(bench: Bench, package: str, version: str) -> tuple[Path, Path]:
    """Gives a folder, and the same as a tar file, since zstd takes nothing but files."""
    name = f"{package.removeprefix('@').replace('/', '-')}-{version}"
    archive, folder, tar = bench.workloads.folder / f"{name}.tgz", bench.scratch / name, bench.scratch / f"{name}.tar"
    if not archive.exists():
        subprocess.run(["npm", "pack", "--silent", f"{package}@{version}"], check=True, cwd=archive.parent,
                       stdout=subprocess.DEVNULL)
    folder.mkdir()
    subprocess.run(["tar", "-xzf", archive, "--strip-components=1", "-C", folder], check=True)
    subprocess.run(["tar", "-cf", tar, "--sort=name", "--mtime=@0", "-C", folder, "."], check=True)
    return folder, tar


def manifest_size(update: Path) -> int:
    """The size of the table, from the footer."""
    return int(struct.unpack("<Q", update.read_bytes()[-20:-12])[0])


def report(bench: Bench) -> None:
    if not peers.is_present(peers.HDIFFPATCH):
        return
    bench.table("The size of updates between real releases", "Package", "Update, bytes", "Of that, the manifest",
                "Times HDiffPatch's", "Times zstd's", "Level 9, times the default")
    for package, *versions in RELEASES:
        (old, old_tar), (new, new_tar) = (unpack(bench, package, version) for version in versions)
        ours, highest, theirs = (peers.make(bench, patcher._replace(rounds=1), old, new)
                                 for patcher in (peers.VFILE, HIGHEST, peers.HDIFFPATCH))
        bench.in_turns([ours.applying, highest.applying], 1, new)
        zstd = peers.make(bench, peers.ZSTD, old_tar, new_tar)
        bench.row(f"{package} {' to '.join(versions)}", f"{ours.size:,}", f"{manifest_size(ours.patch):,}",
                  bench.against(ours.size / theirs.size, 1), figure(ours.size / zstd.size),
                  bench.against(highest.size / ours.size, 1))
        for path in (old, old_tar, new, new_tar):
            remove(path)
