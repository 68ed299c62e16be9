"""The inputs behind tests/released. Run it to store a new release's files there.

usage: python3 -m support.released BUILD-FOLDER OUTPUT-FOLDER
"""

import hashlib
import io
import os
import shutil
import signal
import struct
import subprocess
import sys
import tarfile
import tempfile
import zipfile
import zlib
from pathlib import Path

from support import models, signing
from support.trees import FOLDER, File, Link, Tree, with_parents, write_tree

MODES: dict[str, list[str]] = {
    "patr": [],
    "patr-unindexed": [],
    "patr-m": ["-m"],
    "patr-n": ["-n"],
    "patr-m-n": ["-m", "-n"],
    "patr-plain": ["--plain"],
    "patr-small": ["--small"],
    "zpf": ["--format", "zpf"],
    "zpf100": ["--format", "zpf100"],
    "ips": ["--format", "ips"],
    "bps": ["--format", "bps"],
    "bps-repeats": ["--format", "bps"],
    "vfp-zstd": ["--format", "vfp", "--codec", "zstd"],
    "vfp-deflate": ["--format", "vfp", "--codec", "deflate"],
    "vfp-none": ["--format", "vfp", "--codec", "none"],
    "vfp-small": ["--format", "vfp", "--small"],
    "vfp-empty": ["--format", "vfp"],
    "vfp2": ["--format", "vfp2"],
    "vfp2-small": ["--format", "vfp2", "--small"],
}
# Each is made from the version of folder_versions() with that number to the next.
UPDATES: dict[str, tuple[int, list[str]]] = {
    "from-nothing": (0, []),
    "zstd": (1, ["--codec", "zstd"]),
    "deflate": (1, ["--codec", "deflate"]),
    "none": (1, ["--codec", "none"]),
    "small": (1, ["--small"]),
    "vfp2": (1, ["--format", "vfp2"]),
    "moves-only": (2, []),
    "to-nothing": (3, []),
}
MEMBERS = {"sg.lua": b"script", "art/empty.bm": b""}


def noise(label: bytes, size: int) -> bytes:
    """Unlike Python's random module, this can never change."""
    return hashlib.shake_128(label).digest(size)


def rom_pair() -> tuple[bytes, bytes]:
    old = bytearray(noise(b"rom", 0x20000).ljust(models.ROM_SIZE, b"\0"))
    old[:4] = b"\x80\x37\x12\x40"
    old[0x40:0x1000] = models.with_crc(bytes(old[0x40:0xFFC]), 0x98BC2C86)
    bounds = [0, 0x1060, models.DMA_TABLE, models.DMA_TABLE + 64, 0x20000]
    for index in range(4):
        models.set_dma_entry(old, index, bounds[index], bounds[index + 1])
    new = bytearray(old)
    new[0x30000:0x40000] = old[bounds[3] : bounds[3] + 0x10000]
    models.set_dma_entry(new, 3, 0x30000, 0x40000)
    new[0x31000:0x31400] = noise(b"edit", 0x400)
    models.seal_rom(new)
    return bytes(old), bytes(new)


def dense_pair() -> tuple[bytes, bytes]:
    """Gives several blocks and stretches, fills, copies from both files, and both widths of edit."""
    old = noise(b"dense", 600_000)
    addresses = bytearray(old[:200_000])
    for at in range(0, len(addresses), 20):
        word = int.from_bytes(addresses[at : at + 4], "little") + 0x1234567 * (1 + at // 20 % 3)
        addresses[at : at + 4] = (word % 2**32).to_bytes(4, "little")
    scattered = bytearray(old[400_000:])
    scattered[::200] = noise(b"scattered", 1000)
    fresh = bytes(65 + byte % 4 for byte in noise(b"fresh", 70_000))
    repeated = noise(b"repeated", 3000)
    pieces = [addresses, repeated, repeated, b"x" * 5000, fresh, scattered, fresh[100:9000], repeated]
    return old, b"".join(pieces)


def folder_versions() -> list[Tree]:
    old, new = pair_for("patr")
    large = noise(b"large", 3000) * 200
    kept: Tree = {"kept": File(large), "kept-link": Link("kept"), "kept-folder": FOLDER}
    first: Tree = kept | {
        "edited": File(old[:9000]), "moved": File(old[9000:10_000]), "split": File(old[10_000:12_000]),
        "gone/file": File(b"gone"), "to-folder": File(b"file"), "to-file/inner": File(b"inner"),
        "link": Link("edited"), "run": File(b"#!"), "Case": File(b"upper"),
    }
    second: Tree = kept | {
        "edited": File(new[:9000]), "twin": File(new[:9000]), "new/moved": File(old[9000:10_000]),
        "split.1": File(old[10_000:11_000]), "split.2": File(old[11_000:12_000]), "to-folder/inner": File(b"file"),
        "to-file": File(b"inner"), "link": Link("../outside"), "run": File(b"#!", True), "Case": File(b"upper"),
        "case": File(b"lower"), "back\\slash": File(b""), "empty": FOLDER,
    }
    third: Tree = {"all/" + name: node for name, node in second.items()}
    return [{}, with_parents(first), with_parents(second), with_parents(third), {}]


def pair_for(mode: str) -> tuple[bytes, bytes]:
    if mode == "zpf":
        return rom_pair()
    if mode == "vfp-empty":
        return b"old", b""
    if mode.startswith("vfp") or mode == "bps-repeats":
        original, result = dense_pair()
        return original, result if mode in ("vfp-zstd", "vfp-deflate", "vfp2-small") else result[196_000:212_000]
    old = noise(b"old", 6000 if mode == "patr-unindexed" else 200_000)
    new = bytearray(old)
    new[1000:1100] = noise(b"new", 100)
    new[2000:2300] = bytes(300)
    new[3000:4000:50] = noise(b"scattered", 20)
    if mode not in ("zpf100", "ips"):
        new[5000:5000] = b"".join(old[at : at + 60] for at in range(5900, 0, -70))
    return old, bytes(new if mode == "zpf100" else new[:-9])


def packed_files(change: bytes) -> Tree:
    """Another zlib may give other bytes, so a release stores these beside its patches."""
    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    def text(label: bytes) -> bytes:
        letters = bytes(b"etaoin \x9d"[byte % 8] for byte in noise(label, 24_000))
        return letters[:500] + change + letters[500:]

    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr(zipfile.ZipInfo("main.lua"), text(b"zip"), zipfile.ZIP_DEFLATED)
    row = text(b"png")
    pixels = zlib.compress(b"\0" + row)
    chunks = [chunk(b"IHDR", struct.pack(">IIBBBBB", len(row), 1, 8, 0, 0, 0, 0)),
              *(chunk(b"IDAT", pixels[at : at + 1000]) for at in range(0, len(pixels), 1000)), chunk(b"IEND", b"")]
    fixed = zlib.compressobj(wbits=31, strategy=zlib.Z_FIXED)
    return {"game.zip": File(archive.getvalue()), "art.png": File(b"\x89PNG\r\n\x1a\n" + b"".join(chunks)),
            "notes.gz": File(fixed.compress(text(b"gzip")) + fixed.flush())}


def record_packed(tools: Path, output: Path, scratch: Path) -> None:
    """VFP 2 with tokens, for each file and for the folder, all signed."""
    old, new = output / "old", output / "new"
    write_tree(old, packed_files(b""))
    write_tree(new, packed_files(b"a change"))
    private, public = signing.make_key(str(scratch / "studio"))
    shutil.copyfile(public, output / "public.pem")
    for name in ["", *os.listdir(old)]:
        patch = output / f"{name or 'folder'}.vfp"
        subprocess.run([tools / "diffr", "--format", "vfp2", old / name, new / name, patch], check=True)
        subprocess.run([tools / "vfile-sign", private, patch], check=True)


def record_interruptions(build: Path, output: Path, scratch: Path) -> None:
    """A folder as a kill leaves it in each phase of an update."""
    game, log = scratch / "game", scratch / "log"

    def update(**settings: str) -> int:
        shutil.rmtree(game, ignore_errors=True)
        write_tree(game, folder_versions()[UPDATES["zstd"][0]])
        settings["LD_PRELOAD"] = str(build.resolve() / "tests/libfault-injector.so")
        return subprocess.run([build / "tools/patchr", game, game, output / "zstd.vfp"],
                              env=os.environ | settings).returncode

    update(FAULT_LOG=str(log))
    marker = log.read_text().splitlines().index("create placing") + 1
    for phase, step in ("staging", 8), ("taking", marker - 6), ("placing", marker + 6):
        if update(FAULT="kill", FAULT_STEP=str(step)) != -signal.SIGKILL:
            raise SystemExit(f"patchr was not killed while {phase}")
        with tarfile.open(output / f"interrupted-{phase}.tar.gz", "w:gz") as archive:
            archive.add(game, ".")


def main(build: Path, output: Path) -> None:
    tools = build / "tools"
    output.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        old, new, data = (Path(scratch, name) for name in ("old", "new", "data"))
        for mode, flags in MODES.items():
            for path, content in zip((old, new), pair_for(mode)):
                path.write_bytes(content)
            subprocess.run([tools / "diffr", *flags, old, new, output / f"{mode}.patch"], check=True)
        for number, version in enumerate(folder_versions()):
            write_tree(Path(scratch, str(number)), version)
        for name, (start, flags) in UPDATES.items():
            folders = [Path(scratch, str(number)) for number in (start, start + 1)]
            subprocess.run([tools / "diffr", *flags, *folders, output / f"{name}.vfp"], check=True)
        for name, content in MEMBERS.items():
            (data / name).parent.mkdir(parents=True, exist_ok=True)
            (data / name).write_bytes(content)
        for game in ("grim", "emi"):
            subprocess.run([tools / "mklab", f"--{game}", data, output / f"{game}.lab"], check=True)
        record_packed(tools, output / "packed", Path(scratch))
        record_interruptions(build, output, Path(scratch))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
