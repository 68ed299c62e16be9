"""A naive model of a folder: a dictionary from each path to a File, a Link or FOLDER."""

import os
import random
import stat
import zlib
from pathlib import Path
from typing import NamedTuple


class File(NamedTuple):
    data: bytes
    is_executable: bool = False

    def __repr__(self) -> str:
        """Short, or unittest would take minutes to show how two trees differ."""
        return f"File({self.data[:20]!r}, {len(self.data)} bytes, {zlib.crc32(self.data):08x}, {self.is_executable})"


class Link(NamedTuple):
    target: str


Tree = dict[str, File | Link | str]
FOLDER = "folder"
NAMES = ["a", "A", "b", "b.x", "b\\c", "data", "Data", "é x", "a.ips", "-"]


def with_parents(tree: Tree) -> Tree:
    return {str(parent): FOLDER for name in tree for parent in Path(name).parents if parent.name} | tree


def write_tree(root: str | Path, tree: Tree) -> None:
    os.makedirs(root, exist_ok=True)
    for name, node in sorted(with_parents(tree).items()):
        path = Path(root, name)
        if isinstance(node, str):
            path.mkdir(exist_ok=True)
        elif isinstance(node, Link):
            path.symlink_to(node.target)
        else:
            path.write_bytes(node.data)
            path.chmod(0o755 if node.is_executable else 0o644)


def read_tree(root: str | Path) -> Tree:
    tree: Tree = {}
    for entry in os.scandir(root):
        if entry.is_symlink():
            tree[entry.name] = Link(os.readlink(entry))
        elif entry.is_dir():
            tree[entry.name] = FOLDER
            tree |= {f"{entry.name}/{name}": node for name, node in read_tree(entry.path).items()}
        else:
            tree[entry.name] = File(Path(entry).read_bytes(), bool(entry.stat().st_mode & stat.S_IXUSR))
    return tree


def next_version(tree: Tree, generator: random.Random, changes: int) -> Tree:
    """Adds, deletes, edits, moves and copies, and turns names from one kind into another."""
    tree = dict(tree)
    for _ in range(changes):
        folders = [""] + [name + "/" for name, node in tree.items() if node == FOLDER]
        name = generator.choice(folders) + generator.choice(NAMES)
        files = [node for node in tree.values() if isinstance(node, File)] or [File(b"")]
        present = tree.get(name)
        old = present if isinstance(present, File) else generator.choice(files)
        at = generator.randrange(len(old.data) + 1)
        choices: list[File | Link | str | None] = [
            None, FOLDER, FOLDER, old, File(old.data, not old.is_executable), File(b""),
            File(generator.randbytes(generator.choice([1, 300, 5000]))), File(old.data[:at] + b"edit" + old.data[at + 4 :]),
            Link(generator.choice(NAMES + ["../outside", "missing/a"])),
        ]
        node = generator.choice(choices)
        if not (node == FOLDER == tree.get(name)):
            tree = {other: kept for other, kept in tree.items() if not (other + "/").startswith(name + "/")}
        if node:
            tree[name] = node
    return tree


def random_versions(seed: int, count: int) -> list[Tree]:
    generator = random.Random(seed)
    versions = [next_version({}, generator, 30)]
    while len(versions) < count:
        versions.append(next_version(versions[-1], generator, generator.choice([1, 5, 25])))
    return versions
