"""VFP beside the other patchers, each with its own format. This section draws the chart."""

import ctypes
import mmap
import time
from collections.abc import Callable
from pathlib import Path

import peers
from chart import Bar, Panel
from frame import CHECK_READS, Bench
from tables import duration, figure, memory
from workloads import Workload

PATCHERS = (peers.VFILE, peers.HDIFFPATCH, peers.ZSTD, peers.XDELTA, peers.RESIDUALVM)
CAPTIONS = {"sparse": "200 edits in 28 MB", "rebuild": "A rebuilt 33 MB program", "sequel": "A game's sequel, 28 MB"}


def size(count: float) -> str:
    return f"{figure(count / 1e6)} MB" if count >= 1e6 else f"{figure(count / 1e3)} KB"


MEASURES: dict[str, Callable[[float], str]] = {
    "Size of the patch": size,
    "Time to make it": duration,
    "Memory to make it": memory,
    "Time to write the new file": duration,
    "Time until any byte can be read": duration,
}


def measure(bench: Bench, load: Workload, patchers: list[peers.Patcher]) -> list[list[float]]:
    """The MEASURES of each patcher. The others reach the last byte only by making all before it."""
    made = [peers.make(bench, patcher, load.old, load.new) for patcher in patchers]
    applied = bench.in_turns([patch.applying for patch in made], 9, load.new)
    first = bench.read(load, made[0].patch, "first", flags=CHECK_READS)["first"]["vfile"]
    return [[patch.size, patch.run.seconds, patch.run.rss, run.seconds, first if patch is made[0] else run.seconds]
            for patch, run in zip(made, applied)]


def bind(library: ctypes.CDLL, name: str) -> Callable[..., int]:
    """A function whose arguments and result are all as wide as a pointer."""
    function = library[name]
    function.restype = ctypes.c_void_p
    return lambda *arguments: int(
        function(*(ctypes.c_void_p(a) if isinstance(a, int) else a for a in arguments)) or 0)


def load_with_vfile(library: ctypes.CDLL, old: Path, patch: Path, out: int, length: int) -> None:
    files = [bind(library, "vfile_open")(bytes(path), 0, 0) for path in (old, patch)]
    files.append(bind(library, "vfile_open_patched")(*files, 0, 0))
    bind(library, "vfile_read_at")(files[-1], out, length, 0)
    for file in files:
        bind(library, "vfile_close")(file)


def load_with_zstd(library: ctypes.CDLL, old: Path, patch: Path, out: int, length: int) -> None:
    """As Godot does: the whole original is the decoder's prefix."""
    original, packed = old.read_bytes(), patch.read_bytes()
    context = bind(library, "ZSTD_createDCtx")()
    bind(library, "ZSTD_DCtx_refPrefix")(context, original, len(original))
    bind(library, "ZSTD_decompressDCtx")(context, out, length, packed, len(packed))
    bind(library, "ZSTD_freeDCtx")(context)


def time_loading(loader: Callable[[ctypes.CDLL, Path, Path, int, int], None], library: ctypes.CDLL,
                 old: Path, patch: Path, expected: bytes) -> float:
    """The best of several rounds, each into memory that has not been touched."""
    times = []
    for _ in range(9):
        with mmap.mmap(-1, len(expected), flags=mmap.MAP_PRIVATE) as out:
            start = time.perf_counter()
            loader(library, old, patch, ctypes.addressof(ctypes.c_char.from_buffer(out)), len(expected))
            times.append(time.perf_counter() - start)
            if out[:] != expected:
                raise SystemExit(f"{patch} did not give the result")
    return min(times)


def report_loading(bench: Bench) -> None:
    bench.table("Loading the whole result into memory", "Workload", "vfile", "zstd", "Times as fast as zstd")
    rivals = ((load_with_vfile, ctypes.CDLL(str(bench.build / "src/libvfile.so")), peers.VFILE),
              (load_with_zstd, ctypes.CDLL("libzstd.so.1"), peers.ZSTD))
    for load in bench.workloads.three():
        [old], expected = bench.fresh(load.old), load.new.read_bytes()
        ours, theirs = (time_loading(loader, library, old, peers.make(bench, patcher, load.old, load.new).patch,
                                     expected) for loader, library, patcher in rivals)
        bench.row(load.name, duration(ours), duration(theirs), figure(theirs / ours))


def report(bench: Bench) -> None:
    patchers = [patcher for patcher in PATCHERS if peers.is_present(patcher)]
    results = {load.name: measure(bench, load, patchers) for load in bench.workloads.three()}
    bench.table("Beside other patchers", "Workload", "Patcher", *MEASURES)
    for name, rows in results.items():
        for patcher, values in zip(patchers, rows):
            bench.row(name, patcher.name, *(show(value) for show, value in zip(MEASURES.values(), values)))
    bench.panels = [
        Panel(title, CAPTIONS[name], [Bar(p.name, row[index], show(row[index])) for p, row in zip(patchers, rows)])
        for index, (title, show) in enumerate(MEASURES.items()) for name, rows in results.items()]
    if peers.ZSTD in patchers:
        report_loading(bench)
