"""No failure may damage an existing file."""

import os
import pty
import shutil
import signal
import stat
import struct
import subprocess
import time
import unittest
from pathlib import Path

from harness import MIB, ToolTest, command, limiting, random_bytes

OWNER, USER, GROUP = 1001, 1002, 2001
needs_root = unittest.skipUnless(os.geteuid() == 0, "only root can act as several users")
needs_acl = unittest.skipUnless(shutil.which("setfacl"), "setfacl is not on the PATH")


def access(name):
    info = os.stat(name)
    return info.st_uid, info.st_gid, oct(stat.S_IMODE(info.st_mode))


class Access(ToolTest):
    def setUp(self):
        super().setUp()
        self.make_pair()
        os.chmod(".", 0o777)
        os.chmod("patch", 0o644)

    def patch_as(self, user, groups, owner, mode, acl=None):
        self.write("file", self.old)
        os.chown("file", owner, GROUP)
        os.chmod("file", mode)
        if acl:
            self.run_tool("setfacl", "-m", acl, "file")
        with open(command("patchr")[0], "rb") as tool:  # the user may not reach the build folder
            self.run_tool("patchr", "file", "file", "patch", user=user, group=user, extra_groups=groups,
                          executable=f"/proc/self/fd/{tool.fileno()}", pass_fds=[tool.fileno()])
        self.assertFile("file", self.new)
        return access("file")

    def acl(self, name="file"):
        return self.output("getfacl", "-cnE", name).decode().split()

    @needs_root
    def test_the_group_and_set_id_bits_are_kept_where_they_may_be(self):
        self.assertEqual(self.patch_as(0, [], OWNER, 0o6751), (OWNER, GROUP, "0o6751"))
        self.assertEqual(self.patch_as(USER, [GROUP], USER, 0o6751), (USER, GROUP, "0o6751"))
        self.assertEqual(self.patch_as(USER, [GROUP], OWNER, 0o6771), (USER, GROUP, "0o2771"))
        self.assertEqual(self.patch_as(USER, [], USER, 0o6774), (USER, USER, "0o4744"))
        self.assertEqual(self.patch_as(USER, [], USER, 0o604), (USER, USER, "0o600"))

    @needs_root
    @needs_acl
    def test_an_acl_is_kept_and_never_widened(self):
        self.patch_as(USER, [GROUP], OWNER, 0o600, f"u:{USER}:rw")
        self.assertEqual(self.acl(), ["user::rw-", f"user:{USER}:rw-", "group::---", "mask::rw-", "other::---"])
        os.unlink("file")
        self.patch_as(USER, [], OWNER, 0o660, f"u:{USER}:rw")  # another group takes the old one's place
        self.assertEqual(self.acl(), ["user::rw-", f"user:{USER}:rw-", "group::---", "mask::rw-", "other::---"])

    @needs_acl
    def test_a_folders_default_acl_goes_to_new_files_only(self):
        os.chmod("old", 0o640)
        os.setxattr("old", "user.note", b"kept")
        self.run_tool("setfacl", "-d", "-m", f"u:{USER}:rw,o::-", ".")
        self.write("plain", b"")
        self.run_tool("patchr", "old", "fresh", "patch")
        self.run_tool("patchr", "old", "old", "patch")
        self.assertEqual(self.acl("fresh"), self.acl("plain"))
        self.assertEqual(self.acl("old"), ["user::rw-", "group::r--", "other::---"])
        self.assertEqual(os.getxattr("old", "user.note"), b"kept")


class Output(ToolTest):
    def test_every_name_for_a_descriptor_is_that_descriptor(self):
        self.make_pair()
        os.symlink("/dev/fd", "descriptors")
        os.symlink("descriptors/1", "link")
        for name in ("/dev/stdout", "/dev//./stdout", "/dev/fd/1", "/proc/self/fd/1", "/proc/thread-self/fd/1", "link",
                     "/dev/fd/{}", f"/proc/{os.getpid()}/fd/{{}}"):
            with open("out", "wb", buffering=0) as out:
                out.write(b"before")
                self.run_tool("patchr", "old", name.format(out.fileno()), "patch", stdout=out, pass_fds=[out.fileno()])
                out.write(b"after")
            self.assertFile("out", b"before" + self.new + b"after")
        self.refused("Bad file descriptor", "patchr", "old", "/dev/fd/99", "patch")

    def test_a_pipe_that_does_not_block_gets_everything(self):
        self.make_pair(MIB)
        reading, writing = os.pipe()
        os.set_blocking(writing, False)
        with subprocess.Popen(command("patchr", "old", "-", "patch"), stdout=writing), open(reading, "rb") as pipe:
            os.close(writing)
            self.assertTrue(b"".join(iter(lambda: pipe.read(1000), b"")) == self.new)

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

    def test_a_long_output_is_whole_or_absent(self):
        """Past 2 MiB a second thread writes, and its failures come late."""
        long = random_bytes(1, 1_000_003) * 8
        self.write("long", long)
        self.write("nothing.ips", b"PATCHEOF")
        for room in (3 * MIB, len(long) - 300_000, len(long) - 1):
            self.refused("out: File too large", "patchr", "long", "out", "nothing.ips", preexec_fn=limiting(FSIZE=room))
        self.run_tool("patchr", "long", "out", "nothing.ips")
        self.assertFile("out", long)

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
            rare = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGALRM, signal.SIGPWR, signal.SIGRTMIN + 1)
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL) + rare * (tool == "patchr"):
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
