"""Rewrites a Doom WAD without its monsters. Every lump after the first map moves.

usage: python3 -m support.wad OLD NEW
"""

import struct
import sys
from pathlib import Path

MONSTERS = {7, 9, 16, 58, 64, 65, 66, 67, 68, 69, 71, 84, 3001, 3002, 3003, 3004, 3005, 3006}


def without_monsters(wad: bytes) -> bytes:
    count, table = struct.unpack_from("<II", wad, 4)
    body, directory = bytearray(), bytearray()
    for start, size, name in struct.iter_unpack("<II8s", wad[table : table + 16 * count]):
        lump = wad[start : start + size]
        if name == b"THINGS\0\0":
            things = struct.iter_unpack("<5h", lump)
            lump = b"".join(struct.pack("<5h", *thing) for thing in things if thing[3] not in MONSTERS)
        directory += struct.pack("<II8s", 12 + len(body), len(lump), name)
        body += lump
    return wad[:4] + struct.pack("<II", count, 12 + len(body)) + body + directory


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(without_monsters(Path(sys.argv[1]).read_bytes()))
