"""A naive model of a folder: a dictionary from each path to a File, a Link or FOLDER."""

import os
import random
import stat
from collections import namedtuple
from pathlib import Path

File = namedtuple("File", "data is_executable", defaults=[False])
Link = namedtuple("Link", "target")
FOLDER = "folder"
NAMES = ["a", "A", "b", "b.x", "b\\c", "data", "Data", "é x", "a.ips", "-"]


def with_parents(tree):
    return {str(parent): FOLDER for name in tree for parent in Path(name).parents if parent.name} | tree


def write_tree(root, tree):
    os.makedirs(root, exist_ok=True)
    for name, node in sorted(with_parents(tree).items()):
        path = Path(root, name)
        if node == FOLDER:
            path.mkdir(exist_ok=True)
        elif isinstance(node, Link):
            path.symlink_to(node.target)
        else:
            path.write_bytes(node.data)
            path.chmod(0o755 if node.is_executable else 0o644)


def read_tree(root):
    tree = {}
    for entry in os.scandir(root):
        if entry.is_symlink():
            tree[entry.name] = Link(os.readlink(entry))
        elif entry.is_dir():
            tree[entry.name] = FOLDER
            tree |= {f"{entry.name}/{name}": node for name, node in read_tree(entry).items()}
        else:
            tree[entry.name] = File(Path(entry).read_bytes(), bool(entry.stat().st_mode & stat.S_IXUSR))
    return tree


def next_version(tree, generator, changes):
    """Adds, deletes, edits, moves and copies, and turns names from one kind into another."""
    tree = dict(tree)
    for _ in range(changes):
        folders = [""] + [name + "/" for name, node in tree.items() if node == FOLDER]
        name = generator.choice(folders) + generator.choice(NAMES)
        files = [node for node in tree.values() if isinstance(node, File)] or [File(b"")]
        old = tree[name] if isinstance(tree.get(name), File) else generator.choice(files)
        at = generator.randrange(len(old.data) + 1)
        node = generator.choice([
            None, FOLDER, FOLDER, old, File(old.data, not old.is_executable), File(b""),
            File(generator.randbytes(generator.choice([1, 300, 5000]))), File(old.data[:at] + b"edit" + old.data[at + 4 :]),
            Link(generator.choice(NAMES + ["../outside", "missing/a"])),
        ])
        if not (node == FOLDER == tree.get(name)):
            tree = {other: kept for other, kept in tree.items() if not (other + "/").startswith(name + "/")}
        if node:
            tree[name] = node
    return tree


def random_versions(seed, count):
    generator = random.Random(seed)
    versions = [next_version({}, generator, 30)]
    while len(versions) < count:
        versions.append(next_version(versions[-1], generator, generator.choice([1, 5, 25])))
    return versions
