"""Updates on real file systems, in images of the test's own: power cuts, little room, and names without case."""

import glob
import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

from folders import BIG, FolderTest, injector
from harness import MIB, edited, random_bytes
from support.trees import File, read_tree, with_parents, write_tree

OLD = with_parents({"same": File(b"same"), "data/edit": File(BIG), "gone/file": File(b"gone"), "Readme": File(b"moved"),
                    "Maps/Ärger": File(BIG[:5000])})
NEW = with_parents({"same": File(b"same"), "data/edit": File(edited(BIG)), "added/file": File(BIG[::-1]), "README": File(b"moved"),
                    "maps/ärger": File(BIG[:6000])})
SAVES = {"save": File(b"save")}
# The power is cut before every so many steps. Set it to 1 to try them all.
STRIDE = int(os.environ.get("VFILE_CUT_EVERY", 16))

MAKERS = {"ext4": ["mkfs.ext4", "-q", "-b", "1024"], "exfat": ["mkfs.exfat"], "fat": ["mkfs.vfat"]}


def contents(root):
    """Without the executable bit, which FAT makes up."""
    return {name: File(node.data) if isinstance(node, File) else node for name, node in read_tree(root).items()}


class Disks(FolderTest):
    def setUp(self):
        super().setUp()
        self.make_updates(OLD, NEW)

    def system(self, *arguments):
        if not shutil.which(arguments[0]):
            self.skipTest(f"{arguments[0]} is not on the PATH")
        return subprocess.run(arguments, check=True, capture_output=True, text=True, timeout=60).stdout.strip()

    def make_image(self, kind):
        if os.geteuid() != 0 or not os.path.exists("/dev/loop-control") or not os.path.exists("/dev/fuse"):
            self.skipTest("mounting an image needs root, loop devices and FUSE")
        with open("image", "wb") as image:
            image.truncate(8 * MIB)
        self.system(*MAKERS[kind], "image")

    @contextmanager
    def mounted(self, kind, image, through_bindfs=False):
        """At disk/, and with bindfs the image itself at under/."""
        with ExitStack() as stack:
            def mount(*arguments):
                os.makedirs(arguments[-1], exist_ok=True)
                self.system(*arguments)
                stack.callback(self.system, "umount", arguments[-1])

            device = self.system("losetup", "--find", "--show", image)
            stack.callback(self.system, "losetup", "--detach", device)
            if kind == "exfat":
                mount("mount.exfat-fuse", device, "disk")
            else:
                mount("mount", device, "under" if through_bindfs else "disk")
            if through_bindfs:
                mount("bindfs", "under", "disk")
            yield

    def cut_the_power(self, kind, target, through_bindfs=False):
        """A copy of the image is what a cut would leave. Flushing another file first makes ext4 commit its journal, as
        it does every five seconds, so that names reach the disk ahead of the bytes that nobody has flushed."""
        cut = "date +%N > disk/tick && sync disk/tick && cp image cut-$STEP"
        self.make_image(kind)
        with self.mounted(kind, "image", through_bindfs):
            write_tree("disk/game", OLD | SAVES)
        with self.mounted(kind, "image", through_bindfs):
            faults = injector(FAULT="run", FAULT_STEP=0, FAULT_FLUSHES=1, FAULT_COMMAND=f"[ $((STEP % {STRIDE})) != 0 ] || ({cut})")
            self.run_tool("patchr", "disk/game", target, "1.vfp", env=os.environ | faults)
            self.system("sh", "-c", f"STEP=end; {cut}")
        with self.mounted(kind, "cut-end"):
            self.assertEqual({name: node for name, node in contents(target).items() if ".vfile-update" not in name}, NEW | SAVES)
        self.assertGreater(len(glob.glob("cut-*")), 1)
        for image in glob.glob("cut-*"):
            with self.subTest(image), self.mounted(kind, image):
                self.run_tool("patchr", "disk/game", target, "1.vfp")
                self.assertEqual(contents(target), NEW | SAVES)
            os.unlink(image)

    def test_a_power_cut_on_bindfs(self):
        for target in ("disk/game", "disk/out"):
            self.cut_the_power("ext4", target, through_bindfs=True)

    def test_a_power_cut_on_ext4(self):
        for target in ("disk/game", "disk/out"):
            self.cut_the_power("ext4", target)

    def test_a_power_cut_on_exfat(self):
        for target in ("disk/game", "disk/out"):
            self.cut_the_power("exfat", target)

    def test_a_power_cut_after_a_new_file(self):
        self.make_pair()
        self.make_image("ext4")
        with self.mounted("ext4", "image", through_bindfs=True):
            self.run_tool("patchr", "old", "disk/new", "patch", env=None)
            self.system("sh", "-c", "date > disk/tick && sync disk/tick && cp image cut")
        with self.mounted("ext4", "cut"):
            self.assertFile("disk/new", self.new)

    def test_names_on_a_disk_that_ignores_case(self):
        self.make_image("exfat")
        with self.mounted("exfat", "image"):
            write_tree("disk/game", OLD | {"Maps/mine": File(b"mine"), "ADDED/FILE": File(b"mine")})
            self.assertEqual(self.as_json("--check", "disk/game", "1.vfp", status=1)[0], {"ADDED/FILE": "in_the_way"})
            shutil.rmtree("disk/game/ADDED")
            self.run_tool("patchr", "disk/game", "disk/game", "1.vfp")
            self.assertEqual(contents("disk/game"), {name.replace("maps", "Maps"): node for name, node in NEW.items()}
                             | {"Maps/mine": File(b"mine")})
            self.assertIn(b"up to date", self.output("patchr", "disk/game", "disk/game", "1.vfp"))
            self.make_updates(NEW, NEW | {"twin": File(b"1"), "TWIN": File(b"2")})
            self.refused("only in case", "patchr", "--check", "disk/game", "1.vfp")

    def test_a_nearly_full_disk(self):
        big = random_bytes(1, 4 * MIB)
        self.make_updates({"big": File(big)}, {"moved/big": File(big, True)}, {"moved/big": File(big + b"!", True)})
        self.make_image("ext4")
        with self.mounted("ext4", "image"):
            write_tree("disk/game", {"big": File(big)})
            self.run_tool("patchr", "disk/game", "disk/game", "1.vfp")
            for arguments in (["--check", "disk/game"], ["disk/game", "disk/game"], ["disk/game", "disk/out"]):
                self.refused("needs 5 MiB", "patchr", *arguments, "2.vfp")
            self.assertEqual(read_tree("disk/game"), with_parents({"moved/big": File(big, True)}))
