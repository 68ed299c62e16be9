"""A naive reader of VFP, written from docs/formats/vfp.md alone, and a builder of any patch."""

import struct
import subprocess
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field

FOOTER = struct.Struct("<4Q2IQI3sB")
HAS_MANIFEST, HAS_SOURCES = 1, 2
MASK = (1 << 64) - 1


def xxh64(data: bytes, seed: int = 0) -> int:
    p1, p2, p3 = 0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9
    p4, p5 = 0x85EBCA77C2B2AE63, 0x27D4EB2F165667C5

    def rotate(value: int, bits: int) -> int:
        value &= MASK
        return (value << bits | value >> 64 - bits) & MASK

    def mix(lane: int, word: int) -> int:
        return rotate(lane + word * p2, 31) * p1 & MASK

    at, value = len(data) // 32 * 32, seed + p5
    if at:
        lanes = [seed + p1 + p2, seed + p2, seed, seed - p1]
        for words in struct.iter_unpack("<4Q", data[:at]):
            lanes = list(map(mix, lanes, words))
        value = sum(map(rotate, lanes, (1, 7, 12, 18)))
        for lane in lanes:
            value = (value ^ mix(0, lane)) * p1 + p4
    value += len(data)
    while at < len(data):
        width = next(width for width in (8, 4, 1) if at + width <= len(data))
        word = int.from_bytes(data[at : at + width], "little")
        value = {8: rotate(value ^ mix(0, word), 27) * p1 + p4, 4: rotate(value ^ word * p1, 23) * p2 + p3,
                 1: rotate(value ^ word * p5, 11) * p1}[width]
        at += width
    for shift, factor in ((33, p2), (29, p3), (32, 1)):
        value &= MASK
        value = (value ^ value >> shift) * factor
    return value


def checksum(data: bytes, seed: int = 0) -> bytes:
    return struct.pack("<I", xxh64(data, seed) & 0xFFFFFFFF)


def width(most: int) -> int:
    return max(1, (most.bit_length() + 7) // 8)


def stretch_table(old: bytes, bits: int) -> bytes:
    return b"".join(checksum(old[at : at + (1 << bits)]) for at in range(0, len(old), 1 << bits))


# Reading


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, size: int) -> bytes:
        self.at += size
        assert self.at <= len(self.data)
        return self.data[self.at - size : self.at]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.at)

    def number(self) -> int:
        byte = self.take(1)[0]
        return byte if byte < 0x80 else byte & 0x7F | self.number() << 7

    def step(self) -> int:
        number = self.number()
        return -(number + 1) // 2 if number % 2 else number // 2


def unpack(payload: bytes, size: int, codec: int) -> bytes:
    if len(payload) != size:
        assert codec and len(payload) < size
        payload = (zlib.decompress(payload, -15) if codec == 1
                   else subprocess.check_output(["zstd", "-dq"], input=payload))
    assert len(payload) == size
    return payload


@dataclass
class Span:
    data: bytearray = field(default_factory=bytearray)
    may_be_copied: bytearray = field(default_factory=bytearray)  # a 1 or a 0 for each byte
    word_starts: dict[int, int] = field(default_factory=dict)  # by the position of each edited byte


class Reader:
    """Decodes a whole patch, asserts every rule of the format, and notes what the patch uses."""

    def __init__(self, old: bytes, patch: bytes) -> None:
        signature, version, self.codec, self.features = struct.unpack_from("<4sBBH", patch)
        assert (signature, version) == (b"VFP\x1a", 1) and self.codec < 3 and self.features < 4
        assert checksum(patch[:8] + patch[-60:-4]) == patch[-4:]
        (old_size, new_size, count, blocks_end, old_crc, new_crc, table_size, table_sum, largest,
         bits) = FOOTER.unpack(patch[-60:-4])
        assert (old_size, old_crc) == (len(old), zlib.crc32(old))
        self.old, self.largest = old, int.from_bytes(largest, "little")
        self.spans: list[Span] = []
        self.kinds: set[int] = set()
        self.edit_widths: set[int] = set()

        tail = Cursor(patch[blocks_end:-60])
        table = Cursor(tail.take(table_size))
        assert checksum(table.data) == struct.pack("<I", table_sum)
        if self.features & HAS_MANIFEST:
            size = table.number()
            self.manifest = unpack(table.rest(), size, self.codec)
        else:
            assert 12 <= bits <= 24 and table.data == stretch_table(old, bits)

        entries = [[int.from_bytes(tail.take(width(most)), "little") for most in (new_size, blocks_end)]
                   for _ in range(count - 1)]
        assert not tail.rest()
        bounds = [[0, 8], *entries, [new_size, blocks_end]] if count else []
        for (start, offset), (end, block_end) in zip(bounds, bounds[1:]):
            self.read_block(patch[offset:block_end], start)
            assert 0 < len(self.spans[-1].data) == end - start <= 1 << 30
        self.result = b"".join(span.data for span in self.spans)
        assert (new_size, new_crc) == (len(self.result), zlib.crc32(self.result))

    def read_block(self, stored: bytes, start: int) -> None:
        assert checksum(stored[:-4], start) == stored[-4:]
        head = Cursor(stored[:-4])
        sizes = [head.number() for _ in range(8)]
        backs = [head.number() for _ in range(head.number())]
        assert len(backs) <= 8 and all(1 <= back <= len(self.spans) for back in backs)
        assert max(len(stored), sum(sizes)) <= self.largest <= 1 << 18
        payload = Cursor(unpack(head.rest(), sum(sizes), self.codec))
        sections = [Cursor(payload.take(size)) for size in sizes]
        span = Span()
        sources = [span, *(self.spans[-back] for back in backs)]
        repeats = self.run_commands(span, start, *sections[:5])
        edits = self.list_edits(*sections[5:])
        assert not any(section.rest() for section in sections)

        # The block's own bytes must be final before they are copied, and the copies before their edits.
        span.word_starts = {at + n: at for at, size, _ in edits for n in range(size)}
        bare = span.data
        span.data = edited(bare, edits)
        for position, length, slot, at in repeats:
            source = sources[slot]
            assert self.features & HAS_SOURCES and at + length <= len(source.data)
            assert all(source.may_be_copied[source.word_starts.get(at, at) : at + length])
            bare[position : position + length] = source.data[at : at + length]
        span.data = edited(bare, edits)
        self.spans.append(span)

    def run_commands(self, span: Span, start: int, kinds: Cursor, literal_lengths: Cursor,
                     copy_lengths: Cursor, offsets: Cursor, literals: Cursor) -> list[tuple[int, ...]]:
        """Leaves zeros for the copies of the result, and lists them."""
        shifts, result_shift = [0] * 4, 0
        repeats: list[tuple[int, ...]] = []
        for kind in kinds.rest():
            self.kinds.add(kind)
            literal = literals.take(literal_lengths.number())
            position = len(span.data) + len(literal)
            length = copy_lengths.number() if kind else 0
            assert length if kind else literal
            copy = bytes(length)
            if kind == 1:
                copy = bytes([offsets.number()]) * length
            elif 2 <= kind <= 5:
                shifts.insert(0, shifts.pop(kind - 2) + offsets.step())
                at = (start + position + shifts[0]) & MASK
                copy = self.old[at : at + length]
            elif kind:
                result_shift += offsets.step()
                repeats.append((position, length, kind - 6, (position + result_shift) % (1 << 32)))
            assert len(copy) == length
            span.data += literal + copy
            span.may_be_copied += b"\1" * len(literal) + bytes([kind < 6]) * length
        return repeats

    def list_edits(self, gaps: Cursor, codes: Cursor, planes: Cursor) -> list[tuple[int, int, int]]:
        count = len(planes.data) // 4
        words = [int.from_bytes(word, "little") for word in zip(*(planes.take(count) for _ in range(4)))]
        size, position, fresh, edits = 4 if words else 1, 0, iter(words), []
        for code in codes.rest():
            position += gaps.number()
            amount = code if not words else next(fresh) if code == 255 else words[-1 - code]
            edits.append((position, size, amount))
            self.edit_widths.add(size)
            position += size
        return edits


def edited(bare: bytearray, edits: list[tuple[int, int, int]]) -> bytearray:
    data = bytearray(bare)
    for at, size, amount in edits:
        old = data[at : at + size]
        assert old
        total = int.from_bytes(old, "little") + amount
        data[at : at + size] = (total % 256 ** len(old)).to_bytes(len(old), "little")
    return data


# Building, with no regard for the rules


def numbers(*values: int) -> bytes:
    out = bytearray()
    for value in values:
        while value >= 0x80:
            out.append(value & 0x7F | 0x80)
            value >>= 7
        out.append(value)
    return bytes(out)


def step(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


@dataclass
class Block:
    span: int
    commands: Sequence[tuple[bytes, int, int, int]]  # literals, kind, copy length and offset
    edits: Sequence[tuple[int, int]] = ()  # gap and code
    words: Sequence[int] = ()
    sources: Sequence[int] = ()

    def stored(self, start: int) -> bytes:
        copies = [command for command in self.commands if command[1]]
        sections = [
            bytes(c[1] for c in self.commands), numbers(*(len(c[0]) for c in self.commands)),
            numbers(*(c[2] for c in copies)), numbers(*(c[3] for c in copies)),
            b"".join(c[0] for c in self.commands), numbers(*(gap for gap, _ in self.edits)),
            bytes(code for _, code in self.edits),
            bytes(word >> shift & 0xFF for shift in (0, 8, 16, 24) for word in self.words)]
        body = numbers(*map(len, sections), len(self.sources), *self.sources) + b"".join(sections)
        return body + checksum(body, start)


def build(old: bytes, new: bytes, blocks: Sequence[Block], features: int = HAS_SOURCES,
          version: int = 1, codec: int = 0, **forged: int) -> bytes:
    """`forged` replaces fields of the footer, whose checksum stays right."""
    header = struct.pack("<4sBBH", b"VFP\x1a", version, codec, features)
    body, size, largest, entries = header, 0, 0, []
    for block in blocks:
        entries.append((size, len(body)))
        body += block.stored(size)
        largest = max(largest, len(body) - entries[-1][1])
        size += block.span
    table = stretch_table(old, 12)
    index = b"".join(start.to_bytes(width(size), "little") + offset.to_bytes(width(len(body)), "little")
                     for start, offset in entries[1:])
    fields = {"old_size": len(old), "new_size": size, "count": len(blocks), "blocks_end": len(body),
              "old_crc": zlib.crc32(old), "new_crc": zlib.crc32(new), "table_size": len(table),
              "table_sum": xxh64(table) & 0xFFFFFFFF, "largest": largest, "bits": 12} | forged
    footer = FOOTER.pack(*(value.to_bytes(3, "little") if name == "largest" else value
                           for name, value in fields.items()))
    return body + table + index + footer + checksum(header + footer)
