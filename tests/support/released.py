"""The inputs behind tests/released. Run it to store a new release's files there.

usage: python3 -m support.released TOOLS-FOLDER OUTPUT-FOLDER
"""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from support import models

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


def pair_for(mode: str) -> tuple[bytes, bytes]:
    if mode == "zpf":
        return rom_pair()
    old = noise(b"old", 6000 if mode == "patr-unindexed" else 200_000)
    new = bytearray(old)
    new[1000:1100] = noise(b"new", 100)
    new[2000:2300] = bytes(300)
    new[3000:4000:50] = noise(b"scattered", 20)
    if mode not in ("zpf100", "ips"):
        new[5000:5000] = b"".join(old[at : at + 60] for at in range(5900, 0, -70))
    return old, bytes(new if mode == "zpf100" else new[:-9])


def main(tools: Path, output: Path) -> None:
    output.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        old, new, data = (Path(scratch, name) for name in ("old", "new", "data"))
        for mode, flags in MODES.items():
            for path, content in zip((old, new), pair_for(mode)):
                path.write_bytes(content)
            subprocess.run([tools / "diffr", *flags, old, new, output / f"{mode}.patch"], check=True)
        for name, content in MEMBERS.items():
            (data / name).parent.mkdir(parents=True, exist_ok=True)
            (data / name).write_bytes(content)
        for game in ("grim", "emi"):
            subprocess.run([tools / "mklab", f"--{game}", data, output / f"{game}.lab"], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
