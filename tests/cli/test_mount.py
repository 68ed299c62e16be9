import errno
import os
import random
import shutil
import subprocess
import time
import unittest
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import BUILD, MIB, ToolTest, command

CAN_MOUNT = os.access("/dev/fuse", os.R_OK | os.W_OK) and shutil.which("fusermount3")


@unittest.skipUnless(CAN_MOUNT and (BUILD / "tools/vfile-mount").exists(), "FUSE is unavailable")
class Mount(ToolTest):
    def setUp(self):
        super().setUp()
        self.make_pair(3 * MIB)
        os.mkdir("mount")

    def mount(self, *arguments):
        done = subprocess.run(command("vfile-mount", *arguments), capture_output=True, timeout=60)
        if b"cannot be mounted" in done.stderr:
            self.skipTest("FUSE is unavailable: " + done.stderr.decode())
        self.assertEqual(done.returncode, 0, done.stderr)
        self.addCleanup(self.unmount, os.path.abspath(arguments[-1]))

    def unmount(self, path):
        subprocess.run(["fusermount3", "-uqz", path])

    def test_shows_layers_patched_to_parallel_readers(self):
        self.write("data/Sub/big.bin", self.old)
        self.write("data/plain", b"plain")
        self.run_tool("mklab", "--grim", "data", "data.lab")
        with zipfile.ZipFile("patches.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write("patch", "Sub/big.bin.patchr")
            archive.writestr("../escape", "x")
        self.write("loose/plain", b"loose")
        self.mount("data.lab", "patches.zip", "loose", "mount")

        self.assertEqual(sorted(os.listdir("mount")), ["Sub", "plain"])
        self.assertEqual(os.stat("mount/Sub/big.bin").st_size, len(self.new))
        self.assertFile("mount/PLAIN", b"loose")
        self.assertFalse(os.path.exists("mount/nothing"))
        with self.assertRaises(OSError) as raised:
            open("mount/plain", "wb")
        self.assertEqual(raised.exception.errno, errno.EROFS)

        def read(seed):
            generator = random.Random(seed)
            with open("mount/Sub/big.bin", "rb") as own:
                places = [generator.randrange(len(self.new)) for _ in range(50)]
                return all(os.pread(generator.choice([own, shared]).fileno(), 9000, at) == self.new[at : at + 9000]
                           for at in places)

        with open("mount/Sub/big.bin", "rb") as shared, ThreadPoolExecutor(6) as pool:
            self.assertTrue(all(pool.map(read, range(12))))
        self.assertFile("mount/sub/BIG.bin", self.new)

    def test_shows_one_file_in_a_folder_or_in_place(self):
        self.write("stand-in", b"")
        self.mount("--patch", os.path.abspath("old"), "patch", "mount")
        self.mount("--patch", "old", "patch", "stand-in")
        self.assertEqual(os.listdir("mount"), ["old"])
        self.assertFile("mount/old", self.new)
        self.assertFile("stand-in", self.new)

    def test_a_corrupt_patch_gives_eio_and_a_logged_cause(self):
        self.mount("--patch", "old", "patch", "mount")  # skips here if it has to
        self.unmount("mount")
        patch = Path("patch").read_bytes()
        for name, damaged in (("cut", patch[:60]), ("flipped", patch[:70] + b"????" + patch[74:])):
            self.write(f"data/{name}", self.old)
            self.write(f"data/{name}.patchr", damaged)
        with subprocess.Popen(command("vfile-mount", "-f", "data", "mount"), stderr=subprocess.PIPE) as process:
            try:
                while not os.path.ismount("mount") and process.poll() is None:
                    time.sleep(0.01)
                for name in ("cut", "flipped"):
                    with self.assertRaises(OSError) as raised:
                        Path("mount", name).read_bytes()
                    self.assertEqual(raised.exception.errno, errno.EIO)
            finally:
                process.terminate()
            log = process.communicate(timeout=60)[1]
        self.assertEqual(process.returncode, 0)
        self.assertFalse(os.path.ismount("mount"))
        self.assertIn(b"cut.patchr: truncated", log)
        self.assertIn(b"flipped.patchr: corrupt", log)

    def test_refusals(self):
        self.write("late", self.old[:-1] + b"?")
        self.refused("wrong original", "vfile-mount", "--patch", "late", "patch", "mount")
        self.refused("neither a LAB nor a ZIP", "vfile-mount", "old", "mount")
        self.refused("under the mount point", "vfile-mount", "mount", "mount")
        self.refused("missing: No such file", "vfile-mount", "mount", "missing")
        self.refused("not a folder", "vfile-mount", "mount", "old")
