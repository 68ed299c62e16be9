#!/usr/bin/env python3
"""Prints the files that match a pattern, for Meson, which cannot look into a folder.

usage: list_sources.py FOLDER PATTERN ENTRY...

An ENTRY is a file, a pattern of files, or a folder that is searched to any depth. Paths are relative to FOLDER.
"""

import sys
from pathlib import Path


def matching(folder: Path, pattern: str, entries: list[str]) -> list[Path]:
    return [found for entry in entries
            for found in sorted(folder.glob(entry) if Path(entry).suffix else (folder / entry).rglob(pattern))]


if __name__ == "__main__":
    for source in matching(Path(sys.argv[1]), sys.argv[2], sys.argv[3:]):
        print(source.relative_to(sys.argv[1]).as_posix())
