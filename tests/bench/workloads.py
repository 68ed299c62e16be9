"""The benchmark's files. Each is made once, from Debian's packages or from a seed."""

import random
import struct
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from support import models

MB = 1 << 20
WADS = Path("/usr/share/games/doom")


@dataclass
class Workload:
    name: str
    old: Path
    new: Path
    folder: Path
    kinds: Sequence[str] = ()  # of the files that were generated with it

    def patch(self, kind: str) -> Path:
        return self.folder / f"{self.name}.{kind}"


def seeded_bytes(seed: int, size: int) -> bytes:
    generator = random.Random(seed)
    return b"".join(generator.randbytes(min(64 * MB, size - at)) for at in range(0, size, 64 * MB))


def edit(old: bytes, count: int) -> tuple[bytes, bytes]:
    """Replaces, inserts or deletes 1 to 256 bytes in `count` places.

    Also returns the patch that bsdiff would come to, with replacements in the diff stream, for
    files that are too large for grim_diffr.
    """
    generator = random.Random(count)
    new, diff, extra = bytearray(), bytearray(), bytearray()
    triples: list[models.Triple] = []
    position = diff_done = 0
    for slot in sorted(generator.sample(range(len(old) // 512), count)):
        at, data = slot * 512 + generator.randrange(256), generator.randbytes(generator.randint(1, 256))
        kind = generator.choice(["replace", "insert", "delete"])
        new += old[position:at]
        diff += bytes(at - position)
        position = at if kind == "insert" else at + len(data)
        new += b"" if kind == "delete" else data
        if kind == "replace":
            diff += models.xor(old[at:position], data)
            continue
        extra += data if kind == "insert" else b""
        triples.append((len(diff) - diff_done, len(data) * (kind == "insert"), position - at))
        diff_done = len(diff)
    new += old[position:]
    diff += bytes(len(old) - position)
    triples.append((len(diff) - diff_done, 0, 0))
    return bytes(new), models.build_patr(old, triples, bytes(diff), bytes(extra))


def overwrite(old: bytes, count: int, longest: int, start: int, end: int) -> tuple[bytearray, list[range]]:
    """Replaces up to `longest` bytes in `count` places between `start` and `end`."""
    generator = random.Random(count)
    new, places = bytearray(old), []
    for slot in sorted(generator.sample(range((end - start) // 512), count)):
        at, size = start + slot * 512, generator.randint(1, longest)
        new[at : at + size] = generator.randbytes(size)
        places.append(range(at, at + size))
    return new, places


def near_copies(size: int) -> bytes:
    """Large blocks that differ from each other by a few bytes."""
    generator = random.Random(1)
    block, data = bytearray(generator.randbytes(256 << 10)), bytearray()
    while len(data) < size:
        for _ in range(4):
            block[generator.randrange(len(block))] ^= 0xFF
        data += block
    return bytes(data)


def long_runs(size: int) -> bytes:
    generator, data = random.Random(2), bytearray()
    while len(data) < size:
        data += bytes([generator.choice([0, 0, 0xFF, 0x20])]) * generator.randrange(1, 200_000)
        data += generator.randbytes(2)
    return bytes(data[:size])


def repeated_records(size: int) -> bytes:
    generator = random.Random(3)
    records = [b"record of fixed length, kind" + struct.pack("<I", kind) for kind in range(3)]
    return b"".join(generator.choices(records, weights=[200, 1, 1], k=size // 32))


class Workloads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def generated(self, name: str, make: Callable[[], dict[str, bytes]]) -> Workload:
        """`make` gives the files by kind: "old", "new" and any patches. It runs only once."""
        stamp = self.folder / f"{name}.kinds"
        if not stamp.exists():
            files = make()
            for kind, data in files.items():
                (self.folder / f"{name}.{kind}").write_bytes(data)
            stamp.write_text(" ".join(files))
        return Workload(name, self.folder / f"{name}.old", self.folder / f"{name}.new", self.folder,
                        stamp.read_text().split())

    def edited(self, name: str, source: Callable[[], bytes], count: int) -> Workload:
        def make() -> dict[str, bytes]:
            old = source()
            new, stock = edit(old, count)
            return {"old": old, "new": new, "stock": stock}

        return self.generated(name, make)

    def sparse(self) -> Workload:
        return self.edited("sparse", (WADS / "freedoom2.wad").read_bytes, 200)

    def rebuild(self) -> Workload:
        old, new = (
            Path(subprocess.check_output(["gcc", f"-print-prog-name={name}"], text=True).strip())
            for name in ("cc1", "cc1plus")
        )
        return Workload("rebuild", old, new, self.folder)

    def sequel(self) -> Workload:
        return Workload("sequel", WADS / "freedoom1.wad", WADS / "freedoom2.wad", self.folder)

    def three(self) -> list[Workload]:
        return [self.sparse(), self.rebuild(), self.sequel()]

    def huge(self) -> Workload:
        return self.edited("huge", lambda: seeded_bytes(4, 1024 * MB), 2000)

    def scaled(self, kind: str, scale: int) -> Workload:
        sources: dict[str, Callable[[int], bytes]] = {
            "random": lambda size: seeded_bytes(5, size),
            "near-copies": near_copies,
            "long-runs": long_runs,
            "records": repeated_records,
        }
        return self.edited(f"{kind}-{scale}x", lambda: sources[kind](16 * MB * scale), 200 * scale)

    def rom(self) -> Workload:
        def make() -> dict[str, bytes]:
            old = bytes(models.build_rom(6, 800_000))
            new, _ = overwrite(old, 20_000, 64, 0x10000, 48_000_000)
            models.seal_rom(new)
            return {"old": old, "new": bytes(new)}

        return self.generated("rom", make)

    def archive(self, members: int) -> Path:
        path = self.folder / f"{members}.lab"
        path.write_bytes(models.build_lab([b"dir/%05d.lua" % number for number in range(members)]))
        return path

    def disc(self) -> Workload:
        def make() -> dict[str, bytes]:
            old = seeded_bytes(7, 700_000_000)
            new, places = overwrite(old, 2000, 255, 0, len(old))
            records = (struct.pack("<QB", p.start, len(p)) + new[p.start : p.stop] for p in places)
            ppf = b"PPF30\2" + b"benchmark".ljust(50) + bytes(4) + b"".join(records)
            return {"old": old, "new": bytes(new), "ppf": ppf}

        return self.generated("disc", make)
