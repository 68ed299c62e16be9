"""A naive reader of VFP, written from docs/formats/vfp.md and vfp2.md alone, and a builder of any patch."""

import struct
import subprocess
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

FOOTER = struct.Struct("<4Q2IQI3sB")
TOKEN_FOOTER = struct.Struct("<8QI")
HAS_MANIFEST, HAS_SOURCES, HAS_TOKENS = 1, 2, 4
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
        assert signature == b"VFP\x1a" and self.codec < 3 and self.features < {1: 4, 2: 8}[version]
        assert checksum(patch[:8] + patch[-60:-4]) == patch[-4:]
        (old_size, new_size, count, blocks_end, old_crc, new_crc, table_size, table_sum, largest,
         bits) = FOOTER.unpack(patch[-60:-4])
        assert (old_size, old_crc) == (len(old), zlib.crc32(old))
        self.largest = int.from_bytes(largest, "little")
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

        old_view, new_view, *fields = old_size, new_size
        if self.features & HAS_TOKENS:
            assert checksum(patch[-132:-64]) == patch[-64:-60]
            old_view, new_view, *fields = TOKEN_FOOTER.unpack(patch[-132:-64])
        entries = [[int.from_bytes(tail.take(width(most)), "little") for most in (new_view, blocks_end)]
                   for _ in range(count - 1)]
        self.old_pieces: list[Piece] = []
        self.new_pieces: list[Piece] = []
        if fields:
            old_count, new_count, old_table, new_table, *hashes, largest_piece = fields
            self.old_pieces = read_pieces(tail.take(old_table), old_count, largest_piece)
            self.new_pieces = read_pieces(tail.take(new_table), new_count, largest_piece)
            tail.take(72)
        assert not tail.rest()
        self.old = as_tokens(old, self.old_pieces)
        assert len(self.old) == old_view

        bounds = [[0, 8], *entries, [new_view, blocks_end]] if count else []
        for (start, offset), (end, block_end) in zip(bounds, bounds[1:]):
            self.read_block(patch[offset:block_end], start)
            assert 0 < len(self.spans[-1].data) == end - start <= 1 << 30
        self.view = b"".join(span.data for span in self.spans)
        self.result = as_bytes(self.view, self.new_pieces)
        assert (new_size, new_crc) == (len(self.result), zlib.crc32(self.result))
        if fields:
            assert hashes == ([0, 0] if self.features & HAS_MANIFEST else [xxh64(old), xxh64(self.result)])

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


# Tokens. Bits are strings of "0" and "1", in the order of the stream.

ESCAPE = 0x9D
PRECODE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
# For each symbol: what it stands for with extra bits of 0, and how many of those it has.
PRECODE = [*((n, 0) for n in range(16)), (16, 2), (20, 3), (28, 7)]


def ranges(extra_bits: list[int]) -> list[tuple[int, int]]:
    return [(sum(1 << earlier for earlier in extra_bits[:n]), bits) for n, bits in enumerate(extra_bits)]


LENGTHS = [*ranges([0] * 4 + [n // 4 for n in range(24)]), (255, 0)]
DISTANCES = ranges([0] * 2 + [n // 2 for n in range(28)])
Codes = dict[int, str]


def field_bits(value: int, count: int) -> str:
    assert value < 1 << count
    return format(value | 1 << count, "b")[:0:-1]


def spare_bits(byte: int) -> str:
    assert byte
    return format(byte, "b")[:0:-1]


def canonical(lengths: Sequence[int]) -> Codes:
    codes, code, previous = {}, 0, 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths) if length):
        code, previous = code << length - previous, length
        assert code < 1 << length
        codes[symbol] = format(code, f"0{length}b")
        code += 1
    return codes


def precode_of(lengths: bytes) -> Codes:
    by_symbol = dict(zip(PRECODE_ORDER, lengths))
    return canonical([by_symbol.get(symbol, 0) for symbol in range(19)])


def add_lengths(lengths: list[int], byte: int) -> None:
    assert byte < 156
    lengths += ([byte] if byte < 16 else [lengths[-1]] * (byte - 13) if byte < 20
                else [0] * (byte - 17))


def codes_of(header: bytes) -> tuple[Codes, Codes]:
    if header[0] >> 1 == 1:
        return canonical([8] * 144 + [9] * 112 + [7] * 24 + [8] * 8), canonical([5] * 32)
    lengths: list[int] = []
    for byte in header[8 + header[3] :]:
        add_lengths(lengths, byte)
    assert len(lengths) == 258 + header[1] + header[2]
    return canonical(lengths[: 257 + header[1]]), canonical(lengths[257 + header[1] :])


class Bits:
    def __init__(self, bits: str, start: int) -> None:
        self.bits, self.at = "0" * start + bits, start

    def field(self, count: int) -> int:
        self.at += count
        assert self.at <= len(self.bits)
        return int("0" + self.bits[self.at - count : self.at][::-1], 2)

    def symbol(self, symbols: dict[str, int]) -> int:
        code = next(code for n in range(1, 16) if (code := self.bits[self.at : self.at + n]) in symbols)
        self.at += len(code)
        return symbols[code]

    def ranged(self, meaning: tuple[int, int]) -> int:
        return meaning[0] + self.field(meaning[1])


def inverse(codes: Codes) -> dict[str, int]:
    return {code: symbol for symbol, code in codes.items()}


def read_header(bits: Bits) -> bytes:
    """All of a stored block counts as its header."""
    first = bits.field(3)
    assert first < 6
    if first < 2:
        padding, length = bits.field(-bits.at % 8), bits.field(16)
        assert bits.field(16) == length ^ 0xFFFF
        return struct.pack("<BBH", first, padding, length) + bytes(bits.field(8) for _ in range(length))
    if first < 4:
        return bytes([first])
    header = bytearray([first, bits.field(5), bits.field(5), bits.field(4)])
    header += bytes(bits.field(3) for _ in range(header[3] + 4))
    precode = inverse(precode_of(header[4:]))
    lengths: list[int] = []
    while len(lengths) < 258 + header[1] + header[2]:
        header.append(bits.ranged(PRECODE[bits.symbol(precode)]))
        add_lengths(lengths, header[-1])
    return bytes(header)


def read_tokens(bits: Bits, header: bytes | None) -> Iterator[bytes]:
    """Yields each header and each token."""
    while True:
        if header is None:
            yield (header := read_header(bits))
        if header[0] >= 2:
            literals, distances = map(inverse, codes_of(header))
            while (symbol := bits.symbol(literals)) != 256:
                if symbol < 256:
                    yield bytes([ESCAPE, 0, 0x80, 1] if symbol == ESCAPE else [symbol])
                    continue
                length = bits.ranged(LENGTHS[symbol - 257])
                distance = bits.ranged(DISTANCES[bits.symbol(distances)])
                yield struct.pack("<BHB", ESCAPE, distance + 0x8000 * ((symbol, length) == (284, 255)), length)
            yield bytes([ESCAPE, 0, 0x80, 0])
        header = None


def coded(codes: Codes, meanings: Sequence[tuple[int, int]], value: int, first_symbol: int = 0) -> str:
    n = max(n for n, (base, _) in enumerate(meanings) if base <= value)
    return codes[first_symbol + n] + field_bits(value - meanings[n][0], meanings[n][1])


def write_header(tokens: Cursor, position: int) -> tuple[bytes, str]:
    start, first = tokens.at, tokens.take(1)[0]
    assert first < 6
    bits = field_bits(first, 3)
    if first < 2:
        padding, length = struct.unpack("<BH", tokens.take(3))
        bits += field_bits(padding, -(position + 3) % 8) + field_bits(length, 16) + field_bits(length ^ 0xFFFF, 16)
        bits += "".join(field_bits(byte, 8) for byte in tokens.take(length))
    elif first >= 4:
        counts = tokens.take(3)
        precode_lengths = tokens.take(counts[2] + 4)
        bits += "".join(map(field_bits, counts + precode_lengths, [5, 5, 4] + [3] * 19))
        precode = precode_of(precode_lengths)
        lengths: list[int] = []
        while len(lengths) < 258 + counts[0] + counts[1]:
            add_lengths(lengths, byte := tokens.take(1)[0])
            bits += coded(precode, PRECODE, byte)
    return tokens.data[start : tokens.at], bits


def write_symbols(tokens: Cursor, header: bytes) -> Iterator[str]:
    literals, distances = codes_of(header)
    while tokens.at < len(tokens.data):
        if (byte := tokens.take(1)[0]) != ESCAPE:
            yield literals[byte]
            continue
        word, last = struct.unpack("<HB", tokens.take(3))
        if word < 0x8000 or last == 255:
            yield coded(literals, LENGTHS if word < 0x8000 else LENGTHS[:-1], last, 257)
            yield coded(distances, DISTANCES, word % 0x8000)
            continue
        assert word == 0x8000 and last < 2
        yield literals[ESCAPE if last else 256]
        if not last:
            return


def write_tokens(data: bytes, header: bytes | None = None, position: int = 0) -> tuple[str, bytes | None]:
    """Gives the bits, and the header that the tokens start with."""
    tokens, first_header = Cursor(data), None
    bits = "".join(write_symbols(tokens, header)) if header else ""
    while tokens.at < len(data):
        is_first = tokens.at == 0
        header, header_bits = write_header(tokens, position + len(bits))
        first_header = header if is_first and header[0] >= 2 else first_header
        bits += header_bits + ("".join(write_symbols(tokens, header)) if header[0] >= 2 else "")
    return bits, first_header


def packed(bits: str) -> bytes:
    assert len(bits) % 8 == 0
    return int("0" + bits[::-1], 2).to_bytes(len(bits) // 8, "little")


# Pieces


@dataclass
class Piece:
    gap: int
    size: int
    token_size: int
    back: int = 0
    first_seam: int | None = None
    head: int = 1
    tail: int = 1


def read_pieces(table: bytes, count: int, largest: int) -> list[Piece]:
    pages = (count + 63) // 64
    index_start = len(table) - 24 * max(pages - 1, 0)
    entries = [(0, 0, 0), *struct.iter_unpack("<3Q", table[index_start:])]
    pieces: list[Piece] = []
    for (offset, view_offset, start), end in zip(entries[:pages], [e[2] for e in entries[1:]] + [index_start]):
        assert checksum(table[start : end - 4], offset) == table[end - 4 : end] and end - start <= 2048
        assert offset == sum(piece.gap + piece.size for piece in pieces)
        assert view_offset == sum(piece.gap + piece.token_size for piece in pieces)
        page = Cursor(table[start : end - 4])
        for n in range(min(count - len(pieces), 64)):
            gap, size, token_size, flags = (page.number() for _ in range(4))
            first_seam = page.number() if flags & 2 else None
            head = page.take(1)[0] if flags & 1 else pieces[-1].tail if n and not gap else 1
            assert token_size and max(size, token_size) <= largest <= 1 << 17 and flags >> 2 <= len(pieces)
            pieces.append(Piece(gap, size, token_size, flags >> 2, first_seam, head, page.take(1)[0]))
        assert not page.rest()
    assert count or not table
    return pieces


def chunk_length(seam: bytes) -> int:
    assert len(seam) == 12
    return int.from_bytes(seam[4:8], "big")


def as_tokens(file: bytes, pieces: Sequence[Piece]) -> bytes:
    source, view = Cursor(file), bytearray()
    headers: list[bytes | None] = []
    for piece in pieces:
        view += source.take(piece.gap)
        data, seams = Cursor(source.take(piece.size)), b""
        stream = data.take(piece.size if piece.first_seam is None else piece.first_seam)
        while data.at < piece.size:
            seams = data.take(12) + seams
            stream += data.take(min(chunk_length(seams[:12]), piece.size - data.at))
        head = spare_bits(piece.head)
        bits = Bits(head + "".join(field_bits(byte, 8) for byte in stream), 8 - len(head))
        header = headers[-piece.back] if piece.back else None
        assert header or not piece.back
        items, size, reader = [], len(seams), read_tokens(bits, header)
        while size < piece.token_size:
            items.append(next(reader))
            size += len(items[-1])
        assert size == piece.token_size and bits.bits[bits.at :] == spare_bits(piece.tail)
        headers.append(items[0] if not piece.back and items and items[0][0] >= 2 else None)
        view += b"".join(items) + seams
    return bytes(view) + source.rest()


def as_bytes(view: bytes, pieces: Sequence[Piece]) -> bytes:
    source, file = Cursor(view), bytearray()
    headers: list[bytes | None] = []
    for piece in pieces:
        file += source.take(piece.gap)
        tokens, seams = source.take(piece.token_size), {}
        at = piece.size if piece.first_seam is None else piece.first_seam
        while at < piece.size:
            tokens, seams[at] = tokens[:-12], tokens[-12:]
            at += 12 + chunk_length(seams[at])
        header, skipped = headers[-piece.back] if piece.back else None, len(spare_bits(piece.head))
        assert header or not piece.back
        bits, first_header = write_tokens(tokens, header, 8 - skipped)
        headers.append(None if piece.back else first_header)
        bits += spare_bits(piece.tail)
        assert bits.startswith(spare_bits(piece.head))
        data = packed(bits[skipped:])
        for at, seam in seams.items():
            data = data[:at] + seam + data[at:]
        assert len(data) == piece.size
        file += data
    return bytes(file) + source.rest()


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


def piece_table(pieces: Sequence[Piece]) -> bytes:
    pages, index, offset, view_offset = b"", b"", 0, 0
    for first in range(0, len(pieces), 64):
        index += struct.pack("<3Q", offset, view_offset, len(pages)) if first else b""
        page, seed = b"", offset
        for piece in pieces[first : first + 64]:
            seam = [] if piece.first_seam is None else [piece.first_seam]
            page += numbers(piece.gap, piece.size, piece.token_size, piece.back * 4 + len(seam) * 2 + 1, *seam)
            page += bytes([piece.head, piece.tail])
            offset, view_offset = offset + piece.gap + piece.size, view_offset + piece.gap + piece.token_size
        pages += page + checksum(page, seed)
    return pages + index


def token_tables(old: bytes, new: bytes, old_pieces: Sequence[Piece], new_pieces: Sequence[Piece],
                 **forged: int) -> bytes:
    """Both tables and the token footer, for build()."""
    old_table, new_table = piece_table(old_pieces), piece_table(new_pieces)
    fields = {"old_view": len(old) + sum(piece.token_size - piece.size for piece in old_pieces),
              "new_view": len(new) + sum(piece.token_size - piece.size for piece in new_pieces),
              "old_count": len(old_pieces), "new_count": len(new_pieces), "old_table": len(old_table),
              "new_table": len(new_table), "old_hash": xxh64(old), "new_hash": xxh64(new),
              "largest": 1 << 17} | forged
    footer = TOKEN_FOOTER.pack(*fields.values())
    return old_table + new_table + footer + checksum(footer)


def build(old: bytes, new: bytes, blocks: Sequence[Block], features: int = HAS_SOURCES,
          version: int = 1, codec: int = 0, tables: bytes = b"", **forged: int) -> bytes:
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
    fields = {"old_size": len(old), "new_size": len(new) if tables else size, "count": len(blocks),
              "blocks_end": len(body), "old_crc": zlib.crc32(old), "new_crc": zlib.crc32(new),
              "table_size": len(table), "table_sum": xxh64(table) & 0xFFFFFFFF, "largest": largest, "bits": 12} | forged
    footer = FOOTER.pack(*(value.to_bytes(3, "little") if name == "largest" else value
                           for name, value in fields.items()))
    return body + table + index + tables + footer + checksum(header + footer)
