"""Naive models of the formats, written from their descriptions and sharing no code with vfile."""

import hashlib
import random
import struct
import zlib
from typing import NamedTuple

Triple = tuple[int, int, int]


def gzip_member(data: bytes) -> bytes:
    packer = zlib.compressobj(9, zlib.DEFLATED, 31)
    return packer.compress(data) + packer.flush()


def xor(a: bytes, b: bytes) -> bytes:
    return (int.from_bytes(a, "big") ^ int.from_bytes(b, "big")).to_bytes(len(a), "big")


def build_patr(old: bytes, triples: list[Triple], diff: bytes, extra: bytes) -> bytes:
    """A three-stream patch, laid out as the original diffr would."""
    ctrl = b"".join(struct.pack("<IIi", *triple) for triple in triples)
    streams = [gzip_member(stream) for stream in (ctrl, diff, extra)]
    sizes = struct.pack("<5I", len(old), len(diff) + len(extra), *map(len, streams))
    digest = hashlib.md5(old[:5000]).digest()
    return b"PATR" + struct.pack("<HHI", 2, 0, 2) + digest + sizes + b"".join(streams)


class Patr(NamedTuple):
    flags: int
    old_size: int
    new_size: int
    triples: list[Triple]
    trailer: bytes


def load_as_engine(patch: bytes) -> Patr:
    """Parses a patch, and raises ValueError for whatever ScummVM's engine would abort on."""
    flags = struct.unpack_from("<I", patch, 8)[0]
    old_size, new_size, *sizes = struct.unpack_from("<5i", patch, 28)
    if min(old_size, new_size, *sizes) < 0:
        raise ValueError("a size is negative")
    streams, offset = [], 48
    for index, size in enumerate(sizes):
        block, offset = patch[offset : offset + size], offset + size
        if (index == 0 and not flags & 2) or (index == 2 and flags & 1):
            streams.append(block)
            continue
        inflater = zlib.decompressobj(31)
        streams.append(inflater.decompress(block))
        if not inflater.eof or inflater.unused_data:
            raise ValueError("a block is not exactly one gzip member")
    if len(streams[0]) % 12:
        raise ValueError("ctrl is not a whole number of triples")
    triples = [(diff, extra, jump) for diff, extra, jump in struct.iter_unpack("<IIi", streams[0])]
    position = 0
    for diff_length, _, jump in triples:
        if position < 0 or max(diff_length, jump) > old_size - position:
            raise ValueError("a triple exceeds what is left of the original")
        position += diff_length + jump
    if not sum(d + e for d, e, _ in triples) == new_size == len(streams[1]) + len(streams[2]):
        raise ValueError("the lengths do not add up")
    return Patr(flags, old_size, new_size, triples, patch[offset:])


def build_lab(names: list[bytes]) -> bytes:
    """A Grim archive whose every member is the archive's own first four bytes."""
    table, entries = bytearray(), bytearray()
    for name in names:
        entries += struct.pack("<4I", len(table), 0, 4, 0)
        table += name + b"\0"
    return b"LABN\0\0\1\0" + struct.pack("<II", len(names), len(table)) + entries + table


DMA_TABLE = 0x7430
DMA_ENTRIES = 64
ROM_SIZE = 64 << 20


def with_crc(data: bytes, wanted: int) -> bytes:
    """Appends the four bytes that give `data` the CRC-32 `wanted`."""
    register = wanted ^ 0xFFFFFFFF
    for _ in range(32):
        register = (register ^ 0xEDB88320) << 1 | 1 if register >> 31 else register << 1
    return data + struct.pack("<I", register ^ zlib.crc32(data) ^ 0xFFFFFFFF)


def seal_rom(rom: bytearray) -> None:
    """Stores the CIC 6105 header checksum."""
    mask = 0xFFFFFFFF
    a = b = c = d = e = f = 0xDF26F436
    salt = struct.unpack_from(">64I", rom, 0x750)
    for index, word in enumerate(struct.unpack_from(">262144I", rom, 0x1000)):
        b += a + word > mask
        a = (a + word) & mask
        c ^= word
        rotated = (word << (word & 31) | word >> (32 - (word & 31))) & mask
        d += rotated
        e ^= rotated if e > word else a ^ word
        f += word ^ salt[index % 64]
    struct.pack_into(">II", rom, 0x10, (a ^ b ^ c) & mask, (d ^ e ^ f) & mask)


def set_dma_entry(rom: bytearray, index: int, start: int, end: int) -> None:
    struct.pack_into(">4I", rom, DMA_TABLE + 16 * index, start, end, start, 0)


def build_rom(seed: int, file_size: int, name: bytes = b"TEST ROM") -> bytearray:
    """A decompressed ROM with Zelda's layout, whose files 3 to 62 hold random bytes."""
    generator = random.Random(seed)
    table_end = DMA_TABLE + 16 * DMA_ENTRIES
    bounds = [0, 0x1060, DMA_TABLE] + [table_end + i * file_size for i in range(DMA_ENTRIES - 3)]
    rom = bytearray(generator.randbytes(bounds[-1]).ljust(ROM_SIZE, b"\0"))
    rom[:4] = b"\x80\x37\x12\x40"
    rom[0x20:0x34] = name.ljust(20)
    rom[0x40:0x1000] = with_crc(bytes(rom[0x40:0xFFC]), 0x98BC2C86)
    rom[DMA_TABLE:table_end] = bytes(table_end - DMA_TABLE)
    for index in range(DMA_ENTRIES - 1):
        set_dma_entry(rom, index, bounds[index], bounds[index + 1])
    seal_rom(rom)
    return rom


def swap_rom(rom: bytes, width: int) -> bytes:
    """Reverses every group of `width` bytes."""
    swapped = bytearray(len(rom))
    for lane in range(width):
        swapped[lane::width] = rom[width - 1 - lane :: width]
    return bytes(swapped)
