"""Rewrites a Doom WAD without its monsters. Every lump after the first map moves.

It also saves the first demo, which engines want as a file of its own.

usage: python3 -m support.wad OLD NEW DEMO
"""

import struct
import sys
from pathlib import Path

MONSTERS = {7, 9, 16, 58, 64, 65, 66, 67, 68, 69, 71, 84, 3001, 3002, 3003, 3004, 3005, 3006}


def lumps(wad: bytes) -> list[tuple[bytes, bytes]]:
    count, table = struct.unpack_from("<II", wad, 4)
    entries = struct.iter_unpack("<II8s", wad[table : table + 16 * count])
    return [(name.rstrip(b"\0"), wad[start : start + size]) for start, size, name in entries]


def without_monsters(wad: bytes) -> bytes:
    body, directory = bytearray(), bytearray()
    for name, lump in lumps(wad):
        if name == b"THINGS":
            things = struct.iter_unpack("<5h", lump)
            lump = b"".join(struct.pack("<5h", *thing) for thing in things if thing[3] not in MONSTERS)
        directory += struct.pack("<II8s", 12 + len(body), len(lump), name)
        body += lump
    return wad[:8] + struct.pack("<I", 12 + len(body)) + body + directory


if __name__ == "__main__":
    old, new, demo = map(Path, sys.argv[1:])
    new.write_bytes(without_monsters(old.read_bytes()))
    demo.write_bytes(dict(lumps(old.read_bytes()))[b"DEMO1"])
