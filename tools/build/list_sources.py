#!/usr/bin/env python3
"""Prints the files that match a pattern, for Meson, which cannot look into a folder.

usage: list_sources.py FOLDER PATTERN ENTRY...

An ENTRY is a file, or a folder that is searched to any depth. Paths are relative to FOLDER.
"""

import sys
from pathlib import Path


def main(folder: Path, pattern: str, entries: list[str]) -> None:
    for entry in entries:
        paths = sorted((folder / entry).rglob(pattern)) if (folder / entry).is_dir() else [folder / entry]
        for path in paths:
            print(path.relative_to(folder).as_posix())


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
