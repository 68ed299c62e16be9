"""Runs the tools as a user would. Meson names the build folder in VFILE_BUILD."""

import os
import random
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path

BUILD = Path(os.environ["VFILE_BUILD"])
SOURCE = Path(__file__).resolve().parents[2]
MIB = 1 << 20
IS_SANITIZED = bool(os.environ.get("VFILE_SANITIZED"))

needs_plain_build = unittest.skipIf(IS_SANITIZED, "a sanitizer has memory needs of its own")


def command(name, *arguments):
    tool = BUILD / "tools" / name
    return [str(tool) if tool.is_file() else name, *map(str, arguments)]


def limiting(**limits):
    def apply():
        for name, value in limits.items():
            resource.setrlimit(getattr(resource, "RLIMIT_" + name), (value, value))

    return apply


def random_bytes(seed, size):
    return random.Random(seed).randbytes(size)


def edited(data, seed=1, edits=20):
    generator, result = random.Random(seed), bytearray(data)
    for _ in range(edits):
        at = generator.randrange(len(result) + 1)
        size = generator.choice([0, 1, 30, 500])
        result[at : at + generator.choice([size, size, 0, 77])] = generator.randbytes(size)
    return bytes(result)


class ToolTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)

    def write(self, name, data):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)

    def run_tool(self, *arguments, status=0, **options):
        options.setdefault("stdout", subprocess.PIPE)
        done = subprocess.run(command(*arguments), stderr=subprocess.PIPE, timeout=300, **options)
        said = done.stderr + (done.stdout or b"")[-3000:]
        self.assertEqual(done.returncode, status, said.decode(errors="replace"))
        return done

    def output(self, *arguments, **options):
        return self.run_tool(*arguments, **options).stdout

    def refused(self, words, *arguments, **options):
        """Exit 1, one line that names the cause, and nothing new in the folder."""
        before = sorted(os.listdir())
        message = self.run_tool(*arguments, status=1, **options).stderr.decode()
        self.assertIn(words, message)
        self.assertEqual(message.count("\n"), 1, message)
        self.assertEqual(sorted(os.listdir()), before)

    def assertFile(self, name, data):
        self.assertTrue(Path(name).read_bytes() == data, f"{name} has other bytes")

    def make_pair(self, size=20000, *flags):
        self.old = random_bytes(size, size)
        self.new = edited(self.old)
        self.write("old", self.old)
        self.write("new", self.new)
        self.run_tool("diffr", *flags, "old", "new", "patch")

    def peak_heap(self, *arguments):
        preload = {"LD_PRELOAD": str(BUILD / "tests/libpeak-memory.so"), "PEAK_MEMORY_FILE": "peak"}
        self.run_tool(*arguments, env=os.environ | preload)
        return int(Path("peak").read_text().split()[0])
