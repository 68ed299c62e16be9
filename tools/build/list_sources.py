#!/usr/bin/env python3
"""Prints the files that match a pattern, for Meson, which cannot look into a folder.

usage: list_sources.py FOLDER PATTERN ENTRY...

An ENTRY is a file, or a folder that is searched to any depth. Paths are relative to FOLDER.
"""

import sys
from pathlib import Path


def matching(folder: Path, pattern: str, entries: list[str]) -> list[Path]:
    paths = (folder / entry for entry in entries)
    return [found for path in paths for found in ([path] if path.suffix else sorted(path.rglob(pattern)))]


if __name__ == "__main__":
    for source in matching(Path(sys.argv[1]), sys.argv[2], sys.argv[3:]):
        print(source.relative_to(sys.argv[1]).as_posix())
