"""A naive reader of the small profile of VFP 2, written from docs/formats/vfp2-small.md alone."""

import struct
from dataclasses import dataclass, field

MODULUS = 1 << 32
Table = tuple[int, bytes]  # the length of a row, and the nodes


def hashed(data: bytes | bytearray, value: int) -> int:
    for byte in data:
        value = (value + byte * 0x165667B1) % MODULUS
        value = (value << 11 | value >> 21) * 0x9E3779B1 % MODULUS
    return value


def checked(part: bytes, start: int) -> tuple[bytes, int]:
    (stored,) = struct.unpack("<I", part[-4:])
    assert hashed(part[:-4], start % MODULUS) == stored
    return part[:-4], stored


def parse_tables(model: bytes) -> list[Table]:
    mask, rest = int.from_bytes(model[:7], "little"), model[7:]
    tables: list[Table] = []
    for number in range(53):
        if number and not mask >> number & 1:
            tables.append(tables[-1])
            continue
        width = 2 ** (rest[0] % 8)
        size = rest[0] // 8 * width
        assert len(rest) > size
        tables.append((width, rest[1 : 1 + size]))
        rest = rest[1 + size :]
    assert not rest
    return tables


class Decisions:
    def __init__(self, payload: bytes, tables: list[Table]) -> None:
        self.bytes, self.tables, self.range, self.code = iter(payload), tables, 1, 0

    def decide(self, table: int, node: int | None) -> int:
        while self.range < 1 << 24:
            self.range, self.code = self.range * 256, self.code * 256 + next(self.bytes, 0)
        nodes = self.tables[table][1]
        bound = self.range // 512 * (2 * nodes[node] + 1 if node is not None and node < len(nodes) else 256)
        if self.code < bound:
            self.range = bound
            return 0
        self.range, self.code = self.range - bound, self.code - bound
        return 1

    def bits(self, count: int, table: int) -> int:
        path = 1
        for _ in range(count):
            path = 2 * path + self.decide(table, path - 1)
        return path - (1 << count)

    def number(self, table: int) -> int:
        width, row, path = self.tables[table][0], 0, 1
        while row < 31 and self.decide(table, row * width):
            row += 1
        for _ in range(row):
            path = 2 * path + self.decide(table, row * width + path if path < width else None)
        return path

    def split(self, lows: int, highs: int) -> int:
        low = self.bits(2, lows)
        return (low + 4 * (self.number(highs + (low != 0)) - 1)) % MODULUS


@dataclass
class Recent:
    first_table: int
    values: list[int] = field(default_factory=lambda: [0] * 12)
    pick_class: int = 0
    length_class: int = 0

    def take(self, source: Decisions, position: int, base: int) -> int:
        """Puts the token's value at the front, and returns its length."""
        first = self.first_table
        pick = source.number(first + self.pick_class)
        self.pick_class = min(pick - 1, 3)
        value = self.values.pop(pick - 2)
        if pick == 1:
            value = source.split(first + 4, first + 5)
            value = (base + (-value if source.decide(first + 4, 3) else value)) % MODULUS
        self.values.insert(0, value)
        length = source.split(first + 7 + position % 4, first + 11 + 2 * self.length_class)
        self.length_class = min(length // 4, 3)
        return length


class Reader:
    """Makes the whole result, and asserts every rule of the page."""

    def __init__(self, original: bytes, patch: bytes) -> None:
        header, header_hash = checked(patch[:40], 0)
        assert header[:8] == b"VFP\x1a\2\3\0\0"
        size, original_size, original_hash, result_size, result_hash, model_size, self.block_count = struct.unpack(
            "<7I", header[8:])
        assert len(patch) >= size and model_size <= 8192
        assert len(original) >= original_size and not original[original_size:].strip(b"\xff")
        self.original, self.result = original[:original_size], bytearray()
        self.kinds: set[str] = set()
        assert hashed(self.original, original_size) == original_hash

        model, model_hash = checked(patch[40 : 40 + model_size], header_hash)
        self.tables = parse_tables(model)
        blocks_start = 40 + model_size + 8 * max(self.block_count - 1, 0)
        places = [(0, blocks_start), *struct.iter_unpack("<2I", patch[40 + model_size : blocks_start])]
        for (start, offset), (end, next_offset) in zip(places[: self.block_count], places[1:] + [(result_size, size)]):
            assert start == len(self.result) < end and 4 <= next_offset - offset <= 512
            self.run_block(checked(patch[offset:next_offset], model_hash + start + end)[0], end)
        assert len(self.result) == result_size and hashed(self.result, result_size) == result_hash

    def run_block(self, payload: bytes, end: int) -> None:
        source, history, copies, edits = Decisions(payload, self.tables), bytearray(256), Recent(15), Recent(34)
        kind = steps = 0
        while len(self.result) < end:
            position, kind = len(self.result), source.bits(2, kind)
            steps += 1
            self.kinds.add(("literal", "repeat", "copy", "edit")[kind])
            if kind == 0:
                history.append(source.bits(8, 4 + 4 * (position % 2) + history[-1] // 64))
                self.result += history[-1:]
            elif kind == 1 and (distance := source.number(12) - 1):
                length = source.number(14)
                assert distance <= 256
                steps += length - 1
                for _ in range(length):
                    history.append(history[-distance])
                self.result += history[-length:]
            elif kind == 1:
                self.kinds.add("fill")
                self.result += history[-1:] * source.number(13)
            else:
                length = copies.take(source, position, copies.values[0]) if kind == 2 else edits.take(source, position, 0)
                start, width = (position + copies.values[0]) % MODULUS, min(length, 4)
                assert 1 <= length <= len(self.original) - start
                word = int.from_bytes(self.original[start : start + width], "little") + (kind == 3) * edits.values[0]
                self.result += (word % 256**width).to_bytes(width, "little") + self.original[start + width : start + length]
        assert len(self.result) == end and steps <= 8192
