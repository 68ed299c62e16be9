"""No failure may damage an existing file."""

import os
import pty
import signal
import stat
import struct
import subprocess
import time
from pathlib import Path

from harness import MIB, ToolTest, command, limiting, random_bytes


class Output(ToolTest):
    def test_in_place_keeps_the_permissions(self):
        self.make_pair()
        os.chmod("old", 0o751)
        self.run_tool("patchr", "old", "old", "patch")
        self.assertFile("old", self.new)
        self.assertEqual(stat.S_IMODE(os.stat("old").st_mode), 0o751)

    def test_a_new_file_follows_the_umask_and_a_link_is_followed(self):
        self.make_pair()
        os.mkdir("folder")
        os.symlink("target", "folder/link")
        self.run_tool("patchr", "old", "folder/link", "patch", umask=0o027)
        self.assertTrue(os.path.islink("folder/link"))
        self.assertFile("folder/target", self.new)
        self.assertEqual(stat.S_IMODE(os.stat("folder/target").st_mode), 0o640)
        os.symlink("loop", "loop")
        self.refused("loop: Too many levels", "patchr", "old", "loop", "patch")

    def test_a_pipe_or_a_device_is_written_to(self):
        self.make_pair()
        os.mkfifo("pipe")
        with subprocess.Popen(command("patchr", "old", "pipe", "patch")) as process:
            self.assertFile("pipe", self.new)
        self.assertEqual(process.returncode, 0)
        self.assertTrue(stat.S_ISFIFO(os.stat("pipe").st_mode))

    def test_awkward_names(self):
        self.make_pair()
        for name in ("with space", "größe-日本語", "-dash", "100%s"):
            self.write(name, self.old)
            self.run_tool("diffr", "--", name, "new", name + ".patchr")
            self.run_tool("patchr", "--", name, name, name + ".patchr")
            self.assertFile(name, self.new)

    def writers(self):
        self.make_pair(4 * MIB)
        self.write("unrelated", random_bytes(1, 200_000))
        self.write("data/file", self.old)
        return [lambda out: ("patchr", "old", out, "patch"), lambda out: ("diffr", "old", "unrelated", out),
                lambda out: ("mklab", "--grim", "data", out)]

    def test_a_full_disk(self):
        """A cap on file size makes write() fail half-way, just as a full disk does."""
        self.write("out", b"precious")
        for writer in self.writers():
            self.refused("out: File too large", *writer("out"), preexec_fn=limiting(FSIZE=100_000))
            self.assertFile("out", b"precious")
            with open("/dev/full", "wb") as full:
                self.refused("standard output: No space left", *writer("-"), stdout=full)

    def test_a_closed_pipe(self):
        for writer in self.writers():
            reading, writing = os.pipe()
            os.close(reading)
            self.refused("standard output: Broken pipe", *writer("-"), stdout=writing)
            os.close(writing)

    def start_long_write(self, tool):
        """Returns a process that has begun its output, stopped with most of its work ahead."""
        self.write("out", b"precious")
        self.write("patch", b"IPS32" + struct.pack(">IH", 0, 1) + b"xEEOF")
        for name in ("old", "new"):
            with open(name, "wb") as file:
                file.truncate(2000 * MIB)
        arguments = ("old", "out", "patch") if tool == "patchr" else ("old", "new", "out")
        process = subprocess.Popen(command(tool, *arguments), stderr=subprocess.PIPE,
                                   preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        self.addCleanup(process.kill)
        while len(os.listdir()) == 4:
            self.assertIsNone(process.poll())
        process.send_signal(signal.SIGSTOP)
        return process

    def finish(self, process, status):
        process.send_signal(signal.SIGCONT)
        message = process.communicate(timeout=60)[1]
        self.assertEqual(process.returncode, status, message)
        self.assertFile("out", b"precious")
        litter = set(os.listdir()) - {"old", "new", "out", "patch"}
        self.assertEqual(len(litter), status == -signal.SIGKILL)
        for name in litter:
            os.unlink(name)
        return message

    def test_a_kill_in_mid_write(self):
        for tool in ("patchr", "diffr"):
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
                process = self.start_long_write(tool)
                process.send_signal(number)
                self.finish(process, -number)

    def test_an_input_that_shrinks(self):
        for tool in ("patchr", "diffr"):
            process = self.start_long_write(tool)
            os.truncate("old", 10)
            self.assertIn(b"shrank", self.finish(process, 1))

    def test_progress_shows_on_a_terminal_once_the_work_is_long(self):
        self.make_pair(8 * MIB)
        for delay, is_shown in ((0.6, True), (0, False)):
            terminal, device = pty.openpty()
            arguments = ["--range", "0:10", "--no-verify"] * (not is_shown)
            with subprocess.Popen(command("patchr", *arguments, "old", "-", "patch"),
                                  stdout=subprocess.PIPE, stderr=device) as process:
                process.stdout.read(1)
                time.sleep(delay)  # the full pipe holds it up
                process.stdout.read()
            os.write(device, b"end")
            shown = b""
            while not shown.endswith(b"end"):
                shown += os.read(terminal, 4096)
            os.close(device)
            os.close(terminal)
            self.assertEqual(b"%" in shown, is_shown)
            self.assertTrue(shown.endswith(b"\rend") or not is_shown)
