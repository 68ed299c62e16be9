"""Ctrl-C ends every tool in the middle of long work, and leaves nothing behind."""

import os
import random
import signal
import subprocess
import time
import unittest

from harness import BUILD, IS_SANITIZED, MIB, ToolTest, command, random_bytes
from support import signing

HUGE = 64_000 * MIB  # of holes, which no tool gets through in the time that it is given


def bytes_read(process):
    """Mapped pages count too."""
    with open(f"/proc/{process.pid}/io") as io, open(f"/proc/{process.pid}/statm") as memory:
        return int(io.readline().split()[1]) + int(memory.read().split()[2]) * 4096


def seconds_used(process):
    with open(f"/proc/{process.pid}/stat") as stat:
        return sum(map(int, stat.read().split()[13:15])) / os.sysconf("SC_CLK_TCK")


def files():
    return sorted(os.path.join(folder, name) for folder, folders, names in os.walk(".") for name in folders + names)


class CtrlC(ToolTest):
    def sparse(self, name, size):
        self.write(name, b"x")
        os.truncate(name, size)

    def interrupt(self, *arguments, is_busy=lambda process: bytes_read(process) >= 40 * MIB):
        """The processor time that it goes on to use is what a busy machine cannot stretch."""
        before = files()
        process = subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL,
                                   preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        self.addCleanup(process.kill)
        while not is_busy(process):
            self.assertIsNone(process.poll(), arguments)
            time.sleep(0.002)
        used = seconds_used(process)
        process.send_signal(signal.SIGINT)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        self.assertEqual(process.returncode, -signal.SIGINT, arguments)
        self.assertLess(usage.ru_utime + usage.ru_stime - used, 1, arguments)
        self.assertEqual(files(), before)

    def test_tools_on_files(self):
        self.sparse("old", HUGE)
        self.sparse("data/file", 4000 * MIB)
        self.write("nothing.ips", b"PATCHEOF")
        self.interrupt("patchr", "old", "out", "nothing.ips")
        self.interrupt("patchr", "--check", "old", "nothing.ips")
        self.interrupt("diffr", "--format", "vfp", "old", "old", "out")
        self.interrupt("mklab", "--grim", "data", "out")
        if (BUILD / "tools/vfile-sign").exists():
            self.interrupt("vfile-sign", signing.make_key("studio")[0], "old")

    @unittest.skipIf(IS_SANITIZED, "ThreadSanitizer holds a signal back while code only computes")
    def test_diffr_while_it_matches(self):
        self.write("old", random_bytes(1, 4_000_000))
        self.write("new", bytes(random.Random(2).choices(b"ab", k=200_000)) + random_bytes(3, 30_000_000))
        for form in ("patr", "bps", "vfp"):
            self.interrupt("diffr", "--format", form, "old", "new", "out", is_busy=lambda process: seconds_used(process) >= 0.1)

    def test_unlab(self):
        size = 4000 * MIB
        self.write("big.lab", b"LABN\0\0\1\0" + b"".join(n.to_bytes(4, "little") for n in (1, 2, 0, 34, size, 0)) + b"a\0")
        os.truncate("big.lab", 34 + size)
        self.interrupt("unlab", "big.lab")

    def test_tools_on_folders(self):
        self.write("game/a", b"old")
        self.write("next/a", b"new")
        self.run_tool("diffr", "game", "next", "1.vfp")
        self.sparse("game/save", HUGE)
        self.interrupt("diffr", "game", "next", "2.vfp")
        self.interrupt("patchr", "game", "out", "1.vfp")
