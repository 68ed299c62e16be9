import ctypes
import errno
import fcntl
import mmap
import os
import random
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import test_zip
from harness import BUILD, MIB, SOURCE, ToolTest, command, edited, limiting
from support import signing
from support.trees import FOLDER, File, Link, random_versions, read_tree, with_parents, write_tree

os.environ["TSAN_OPTIONS"] = f"{os.environ.get('TSAN_OPTIONS', '')} suppressions={SOURCE}/tests/cli/mount.tsan"


def system_can_mount():
    """Asks another FUSE program, so that a broken vfile-mount is a failure and not a skip."""
    if not (shutil.which("fusermount3") and shutil.which("bindfs")):
        return False
    with tempfile.TemporaryDirectory() as source, tempfile.TemporaryDirectory() as target:
        done = subprocess.run(["bindfs", "--no-allow-other", source, target], capture_output=True, timeout=60)
        if done.returncode == 0:
            subprocess.run(["fusermount3", "-uz", target], check=True)
        return done.returncode == 0


def cached_bytes(path):
    """How much of a file the kernel has in memory, once it is opened anew."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, mmap.MAP_PRIVATE) as mapping:
        pages = ctypes.create_string_buffer(-(-len(mapping) // mmap.PAGESIZE))
        if ctypes.CDLL(None).mincore(ctypes.byref(ctypes.c_char.from_buffer(mapping)), ctypes.c_size_t(len(mapping)), pages):
            raise OSError("mincore() failed")
        return min(len(mapping), sum(page & 1 for page in pages.raw) * mmap.PAGESIZE)


def ips(offset, data):
    return b"PATCH" + offset.to_bytes(3, "big") + len(data).to_bytes(2, "big") + data + b"EOF"


@unittest.skipUnless((BUILD / "tools/vfile-mount").exists(), "vfile-mount is not in this build")
@unittest.skipUnless(system_can_mount(), "bindfs cannot mount either, so FUSE is unavailable")
class Mount(ToolTest):
    def setUp(self):
        super().setUp()
        self.make_pair(3 * MIB)
        os.mkdir("mount")

    def mount(self, *arguments, **options):
        done = subprocess.run(command("vfile-mount", *arguments), capture_output=True, timeout=60, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.addCleanup(self.unmount, os.path.abspath(arguments[-1]))
        return done.stderr.decode()

    def unmount(self, path):
        subprocess.run(["fusermount3", "-uqz", path])

    def assertGivesEio(self, path):
        with self.assertRaises(OSError) as raised:
            Path(path).read_bytes()
        self.assertEqual(raised.exception.errno, errno.EIO)

    def make_versions(self, count):
        """Folders v0, v1 and so on, and the updates 1.vfp and so on between them."""
        versions = [with_parents({"bin/game": File(edited(self.old[:200_000], n), True), "options": File(b"default"),
                                  f"levels/{n}": File(b"level")}) for n in range(count)]
        for number, version in enumerate(versions):
            write_tree(f"v{number}", version)
            if number:
                self.run_tool("diffr", f"v{number - 1}", f"v{number}", f"{number}.vfp")
        return versions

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
        patch = Path("patch").read_bytes()
        for name, damaged in (("cut", patch[:60]), ("flipped", patch[:70] + b"????" + patch[74:])):
            self.write(f"data/{name}", self.old)
            self.write(f"data/{name}.patchr", damaged)
        with subprocess.Popen(command("vfile-mount", "-f", "data", "mount"), stderr=subprocess.PIPE) as process:
            try:
                while not os.path.ismount("mount") and process.poll() is None:
                    time.sleep(0.01)
                for name in ("cut", "flipped"):
                    self.assertGivesEio(f"mount/{name}")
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
        self.write("cut", Path("patch").read_bytes()[:1000])
        self.refused("cut: ", "vfile-mount", "--patch", "old", "cut", "mount")
        for arguments in (["mount"], ["late"], []):
            self.refused("use: vfile-mount --patch old patch MOUNTPOINT", "vfile-mount", "old", "patch", *arguments)
        self.refused("neither a LAB", "vfile-mount", "old", "mount")
        self.refused("missing: No such file", "vfile-mount", "mount", "missing")
        self.refused("not a folder", "vfile-mount", "mount", "old")

    def test_shows_a_folder_as_it_is(self):
        tree = with_parents({"README": File(b"upper"), "Readme": File(b"mixed"), "Pod/a": File(b"1"), "pod/b": File(b"2"),
                             "empty": FOLDER, "run": File(b"#!/bin/sh\necho ran\n", True), "link": Link("Pod"),
                             "dangling": Link("nowhere")})
        write_tree("data", tree)
        os.chmod("data/README", 0o640)
        os.chmod("data/Pod", 0o750)
        self.mount("data", "mount")
        self.assertEqual(read_tree("mount"), tree)
        self.assertEqual(self.output("mount/run"), b"ran\n")
        self.assertEqual([os.stat(f"mount/{name}").st_mode & 0o7777 for name in ("README", "Pod")], [0o440, 0o550])

    def test_shows_an_archives_modes_folders_and_links(self):
        with zipfile.ZipFile("data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, mode, data in (("run", 0o104755, "#!"), ("empty/", 0o40644, ""), ("bare", 0o100000, ""),
                                     ("link", 0o120777, "run")):
                info = zipfile.ZipInfo(name)
                info.external_attr = mode << 16
                archive.writestr(info, data, zipfile.ZIP_DEFLATED)
        self.mount("data.zip", "mount")
        self.assertEqual(read_tree("mount"), {"run": File(b"#!", True), "empty": FOLDER, "bare": File(b""), "link": Link("run")})
        self.assertEqual([os.stat(f"mount/{name}").st_mode & 0o7777 for name in ("run", "empty", "bare")], [0o555, 0o555, 0o444])

    def test_a_name_is_listed_in_utf8_and_still_found_by_its_stored_bytes(self):
        stored = ["größe/é".encode("cp437"), "能力/表.txt".encode("shift_jis")]
        self.write("data.zip", test_zip.build([test_zip.member(name, name) for name in stored]))
        self.mount("data.zip", "mount")
        self.assertEqual(read_tree("mount"), with_parents({name.decode("cp437"): File(name) for name in stored}))
        for name in stored:
            self.assertFile(os.fsdecode(b"mount/" + name), name)

    def test_no_link_misses_a_patch(self):
        write_tree("data", {"a": File(b"aa"), "a.ips": File(ips(0, b"A")), "near": Link("a"), "b": File(b"bb"),
                            "own": Link("b"), "own.ips": File(ips(0, b"B"))})
        self.mount("data", "mount")
        self.assertEqual([Path("mount", name).read_bytes() for name in ("near", "own", "b")], [b"Aa", b"Bb", b"bb"])

    @unittest.skipUnless(os.geteuid() == 0, "only root can act as another user")
    def test_modes_are_enforced(self):
        write_tree("data", dict.fromkeys(["open", "private", "group", "other-group", "closed/file", "denied"], File(b"x")))
        for name, mode in (("private", 0o600), ("group", 0o640), ("other-group", 0o640), ("closed", 0o700)):
            os.chmod(f"data/{name}", mode)
        os.chown("data/group", 0, 2001)
        os.chown("data/other-group", 0, 2002)
        self.run_tool("setfacl", "-m", "u:1002:-", "data/denied")
        write_tree("later", {"closed/more": File(b"x")})  # an open folder must not open the one beneath
        os.chmod(".", 0o755)
        self.mount("-o", "allow_other", "data", "later", "mount")
        for name in ("open", "group", "private", "other-group", "closed/file", "denied"):
            self.run_tool("cat", f"mount/{name}", user=1002, group=0, extra_groups=[2001], status=name not in ("open", "group"))

    def test_a_lack_of_descriptors_is_an_error_and_passes(self):
        for number in range(2):
            self.write(f"data/{number}", self.old)
            shutil.copy("patch", f"data/{number}.patchr")
        self.write("data/plain", b"plain")
        self.write("data/filler", b"x")
        self.mount("data", "mount", preexec_fn=limiting(NOFILE=24))
        held = []
        with self.assertRaises(OSError):
            while len(held) < 30:
                held.append(os.open("mount/filler", os.O_RDONLY))
        expected = {"0": self.new, "plain": b"plain", "1": self.new}
        for name, data in expected.items():
            try:
                self.assertEqual(os.stat(f"mount/{name}").st_size, len(data))
                self.assertFile(f"mount/{name}", data)
            except OSError as error:
                self.assertEqual(error.errno, errno.EIO)
            os.close(held.pop())
        for descriptor in held:
            os.close(descriptor)
        time.sleep(0.2)  # the kernel tells of a close later
        for name, data in expected.items():
            self.assertFile(f"mount/{name}", data)

    def test_warns_of_patches_that_fit_nothing(self):
        patch = Path("patch").read_bytes()
        self.run_tool("diffr", "new", "old", "back")
        files = {"good": self.old, "good.patchr": Path("back").read_bytes(), "good_1.patchr": patch, "late": self.old[:-1] + b"?",
                 "late.patchr": patch, "orphan.patchr": patch, "gap": self.old, "gap_2.patchr": patch, "rom.sfc": b"rom",
                 "rom.ips": ips(0, b"R")}
        write_tree("data", {name: File(data) for name, data in files.items()})
        warnings = self.mount("data", "mount").splitlines()
        self.assertEqual([line.split()[2] for line in warnings], ["gap_2.patchr", "late.patchr", "orphan.patchr", "rom.ips"])
        self.assertIn("--soft-patch", warnings[-1])
        self.assertFile("mount/late", files["late"])

    def test_warns_of_a_patch_that_only_a_read_would_find_wrong(self):
        self.write("data/late", self.old[:-1] + b"?")
        self.run_tool("diffr", "old", "new", "data/late.vfp")
        self.assertIn("wrong original", self.mount("data", "mount"))

    def test_several_patches_by_option_or_by_name(self):
        files = {"game.sfc": b"......", "game.ips": ips(0, b"aaa"), "game.ips1": ips(1, b"bbb"), "other.sfc": b"other"}
        write_tree("data", {name: File(data) for name, data in files.items()})
        self.assertEqual(self.mount("--soft-patch", "data", "mount"), "")
        self.assertEqual(read_tree("mount"), {"game.sfc": File(b"abbb.."), "other.sfc": File(b"other")})
        os.chmod("data/game.sfc", 0o750)
        self.mount("--patch", "data/game.sfc", "data/game.ips1", "data/game.ips", "new")
        self.assertFile("new", b"aaab..")
        self.assertEqual(os.stat("new").st_mode & 0o777, 0o550)

    def test_a_rom_in_an_archive_and_with_a_header(self):
        self.run_tool("diffr", "--format", "bps", "old", "new", "hack.bps")
        with zipfile.ZipFile("game.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("roms/game.sfc", bytes(512) + self.old)
        self.assertIn("header", self.mount("--patch", "game.zip", "hack.bps", "mount"))
        with ThreadPoolExecutor(3) as pool:
            self.assertTrue(all(tree == {"game.sfc": File(self.new)} for tree in pool.map(read_tree, ["mount"] * 3)))

    def test_updates_are_layers(self):
        for seed in range(int(os.environ.get("VFILE_TREES", 4))):
            versions = [{name.replace(".ips", ".txt"): node for name, node in tree.items()} for tree in random_versions(seed, 3)]
            for number, version in enumerate(versions):
                write_tree(f"{seed}/v{number}", version)
                if number:
                    self.run_tool("diffr", f"{seed}/v{number - 1}", f"{seed}/v{number}", f"{number}.vfp")
            self.write(f"{seed}/v0/save", b"mine")
            self.mount(f"{seed}/v0", "1.vfp", "2.vfp", "mount")
            self.assertEqual(read_tree("mount"), versions[-1] | {"save": File(b"mine")}, seed)
            self.unmount("mount")

    def test_an_update_on_a_changed_file_gives_eio(self):
        write_tree("v0", {"big": File(self.old), "same": File(b"same")})
        write_tree("v1", {"moved": File(self.new), "same": File(b"same")})
        self.run_tool("diffr", "v0", "v1", "1.vfp")
        self.write("v0/big", self.old[:MIB] + bytes(1000) + self.old[MIB + 1000 :])
        self.mount("v0", "1.vfp", "mount")
        self.assertFile("mount/same", b"same")
        self.assertGivesEio("mount/moved")

    def test_updates_come_in_any_order_and_installed_ones_are_passed_over(self):
        versions = self.make_versions(4)
        self.run_tool("diffr", "v0", "v2", "0-2.vfp")
        for install, passed in (("v0", 2), ("v1", 2), ("v2", 3), ("v3", 4)):
            notes = self.mount(install, "3.vfp", "0-2.vfp", "1.vfp", "2.vfp", "mount")
            self.assertEqual((read_tree("mount"), notes.count("passed over")), (versions[3], passed), notes)
            self.unmount("mount")
        self.refused("missing", "vfile-mount", "v0", "3.vfp", "1.vfp", "mount")
        self.write("mod/options", b"modded")
        self.mount("v0", "2.vfp", "1.vfp", "mod", "mount")
        self.assertEqual(read_tree("mount"), versions[2] | {"options": File(b"modded")})

    def test_force_serves_the_players_edits_but_no_wrong_byte(self):
        versions = self.make_versions(2)
        self.write("v0/options", b"the player's own")
        self.write("v0/late", self.old[::-1])
        shutil.copy("patch", "v0/late.patchr")
        self.mount("v0", "1.vfp", "mount")
        self.assertGivesEio("mount/options")
        self.unmount("mount")
        self.mount("--force", "v0", "1.vfp", "mount")
        self.assertFile("mount/options", b"the player's own")
        self.assertFile("mount/bin/game", versions[1]["bin/game"].data)
        self.assertFile("mount/late", self.old[::-1])
        self.unmount("mount")
        self.write("v0/bin/game", b"cracked")
        self.mount("--force", "v0", "1.vfp", "mount")
        self.assertGivesEio("mount/bin/game")

    def test_force_applies_one_patch_that_does_not_fit(self):
        self.run_tool("diffr", "old", "new", "hack.bps")
        self.write("late", self.old[:-1] + b"?")
        self.assertIn("applied all the same", self.mount("--force", "--patch", "late", "hack.bps", "mount"))
        self.assertFile("mount/late", self.new[:-1] + b"?")

    def test_a_key_refuses_updates_that_it_did_not_sign(self):
        versions = self.make_versions(4)
        private, public = signing.make_key("studio")
        other, other_public = signing.make_key("other")
        arguments = ["--key", public, "v0", "3.vfp", "1.vfp", "2.vfp", "mount"]
        signing.sign(private, "1.vfp")
        signing.sign(private, "3.vfp")
        self.refused("2.vfp: its signature is missing", "vfile-mount", *arguments)
        signing.sign(other, "2.vfp")
        self.refused("2.vfp: its signature is by a key that is not trusted", "vfile-mount", "--force", *arguments)
        self.write("v0/options.ips", ips(0, b"evil"))
        self.assertIn("signature is missing", self.mount("--key", other_public, *arguments))
        self.assertFile("mount/bin/game", versions[3]["bin/game"].data)
        self.assertGivesEio("mount/options")

    def test_a_signed_patch_that_changes_under_the_mount_gives_eio(self):
        private, public = signing.make_key("studio")
        self.write("hack.ips", b"PATCH" + b"".join(ips(n << 16, bytes(60_000))[5:-3] for n in range(47)) + b"EOF")
        self.refused("signature is missing", "vfile-mount", "--key", public, "--patch", "old", "hack.ips", "mount")
        signing.sign(private, "hack.ips")
        self.mount("--key", public, "--patch", "old", "hack.ips", "mount")
        with open("hack.ips", "r+b") as patch:
            os.pwrite(patch.fileno(), b"evil", MIB)
        self.assertGivesEio("mount/old")

    def test_a_patched_file_does_not_have_its_originals_time(self):
        self.write("data/game", b"....")
        self.write("data/game.ips", ips(0, b"a"))
        self.write("stand-in", b"")
        self.mount("data", "mount")
        self.mount("--patch", "data/game", "data/game.ips", "stand-in")
        for name in ("mount/game", "stand-in"):
            self.assertGreaterEqual(abs(os.stat(name).st_mtime - int(os.stat("data/game").st_mtime)), 2)

    def test_the_kernel_keeps_what_checksums_hold(self):
        self.make_versions(2)
        self.write("v0/big", self.old)
        self.run_tool("diffr", "old", "new", "v0/big.vfp")
        self.write("v0/just-written", self.old)
        self.mount("v0", "1.vfp", "mount")
        for name, is_kept in (("bin/game", True), ("options", True), ("big", True), ("just-written", False)):
            size = len(Path("mount", name).read_bytes())
            self.assertEqual(cached_bytes(f"mount/{name}"), size if is_kept else 0, name)

    def test_the_kernel_keeps_a_file_that_has_lain_still(self):
        source = Path(shutil.which("fusermount3")).resolve()
        self.mount(source.parent, "mount")
        if time.time() - source.stat().st_ctime < 65:
            self.skipTest("fusermount3 was installed a moment ago")
        self.assertFile(f"mount/{source.name}", source.read_bytes())
        self.assertEqual(cached_bytes(f"mount/{source.name}"), source.stat().st_size)

    def test_the_kernel_keeps_nothing_stale(self):
        self.write("data/plain", b"one")
        self.write("data/game", self.old)
        results = [self.old[:MIB] + bytes([n]) * 99 + self.old[MIB + 99 :] for n in range(2)]
        for number, result in enumerate(results):
            self.write("new", result)
            self.run_tool("diffr", "old", "new", f"{number}.vfp")
        os.replace("0.vfp", "data/game.vfp")
        self.mount("data", "mount")
        with open("data/plain", "r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
            for text in (b"two", b"six"):  # the second write moves no timestamp
                mapping[:] = text
                self.assertFile("mount/plain", text)
        with open("mount/game", "rb", buffering=0) as earlier:
            self.assertTrue(earlier.readall() == results[0])
            os.replace("1.vfp", "data/game.vfp")
            with open("mount/game", "rb", buffering=0) as later:
                later.read(1)
            os.pread(earlier.fileno(), 99, MIB)  # puts the old bytes back in the cache
        self.assertFile("mount/game", results[1])

    def test_mounts_over_the_install_itself(self):
        versions = self.make_versions(3)
        mine = with_parents({"saves/deep/slot": File(b"mine"), "near": Link("saves/deep/slot"), "a": File(b"aa"),
                             "whole": Link(os.path.abspath("v0/a")), "round": Link("../v0/a")})
        write_tree("v0", mine | {"a.ips": File(ips(0, b"A"))})
        shutil.move("2.vfp", "v0/saves")
        self.run_tool("setfacl", "-m", "u:1002:-", "v0/saves/deep/slot")
        before = read_tree("v0")
        self.mount("v0", "1.vfp", "v0/saves/2.vfp", "v0")
        with ThreadPoolExecutor(16) as pool:
            for tree in pool.map(read_tree, ["v0"] * 16):
                del tree["a.ips"], tree["saves/2.vfp"]
                self.assertEqual(tree, versions[2] | mine | {"a": File(b"Aa")})
        self.assertEqual([Path("v0", name).read_bytes() for name in ("near", "whole", "round")], [b"mine", b"Aa", b"Aa"])
        self.assertEqual(os.stat("v0/saves/deep/slot").st_mode & 0o007, 0)
        self.unmount("v0")
        self.assertEqual(read_tree("v0"), before)

    def test_a_mount_point_inside_a_layer_must_be_empty(self):
        self.write("game/data/level", b"level")
        self.refused("must be empty", "vfile-mount", "game", "game/data")
        os.mkdir("game/view")
        self.mount("game", "game/view")
        self.assertFile("game/view/data/level", b"level")

    def test_a_file_that_grows_is_served_whole(self):
        self.write("game/save", b"old")
        self.mount("game", "mount")
        self.assertFile("mount/save", b"old")
        self.write("game/save", b"a new and longer save")
        self.assertFile("mount/save", b"a new and longer save")

    def test_a_skipped_update_shows_in_a_missing_file_that_the_next_one_moves(self):
        for number, files in enumerate([{"data": b"1"}, {"data": b"22", "a": b"new"}, {"data": b"22", "b": b"new"}]):
            write_tree(f"v{number}", {name: File(data) for name, data in files.items()} | {"kept": File(b"k")})
        self.run_tool("diffr", "v1", "v2", "2.vfp")
        self.refused("2.vfp", "vfile-mount", "v0", "2.vfp", "mount")

    def test_mounts_over_a_folder_that_holds_the_layers(self):
        write_tree("mount", with_parents({"base/a": File(b"aa"), "mod/a.ips": File(ips(0, b"A"))}))
        self.mount("--soft-patch", "mount/base", "mount/mod", "mount")
        self.assertEqual(read_tree("mount"), {"a": File(b"Aa")})

    @unittest.skipUnless(shutil.which("fuse-overlayfs"), "fuse-overlayfs is not installed")
    def test_a_game_writes_beside_itself_through_fuse_overlayfs(self):
        """The man page's recipe, run twice."""
        versions = self.make_versions(2)
        os.mkdir("writes")
        os.mkdir("work")
        expected = versions[1] | {"options": File(b"default, edited"), "bin/log": File(b"log")}
        del expected["levels/1"]
        for is_first in (True, False):
            modes = [os.stat(name).st_mode for name in ("v0/options", "v0/bin")]
            self.mount("--keep-modes", "v0", "1.vfp", "mount")
            self.assertEqual([os.stat(name).st_mode for name in ("mount/options", "mount/bin")], modes)
            self.run_tool("fuse-overlayfs", "-o", "lowerdir=mount,upperdir=writes,workdir=work", "v0")
            self.addCleanup(self.unmount, os.path.abspath("v0"))
            if is_first:
                with open("v0/options", "ab") as options:
                    options.write(b", edited")
                self.write("v0/bin/log", b"log")
                os.remove("v0/levels/1")
            self.assertEqual(read_tree("v0"), expected)
            self.unmount("v0")
            self.unmount("mount")
        self.assertEqual(read_tree("v0"), versions[0])

    def test_ctrl_c_does_not_wait_for_a_request(self):
        """A lease makes the mount's own open() wait, as a slow disk or a long check would."""
        self.write("data/slow", b"slow")
        with subprocess.Popen(command("vfile-mount", "-f", "data", "mount"),
                              preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
            self.addCleanup(self.unmount, os.path.abspath("mount"))
            self.addCleanup(signal.signal, signal.SIGIO, signal.signal(signal.SIGIO, signal.SIG_IGN))
            while not os.path.ismount("mount") and process.poll() is None:
                time.sleep(0.01)
            with open("data/slow", "rb") as leased:
                fcntl.fcntl(leased, fcntl.F_SETLEASE, fcntl.F_WRLCK)
                with subprocess.Popen(["cat", "mount/slow"], stderr=subprocess.DEVNULL) as reader:
                    while fcntl.fcntl(leased, fcntl.F_GETLEASE) == fcntl.F_WRLCK and reader.poll() is None:
                        time.sleep(0.01)
                    process.send_signal(signal.SIGINT)
                    self.assertEqual(process.wait(timeout=20), 0)  # the lease would last 45 s
        self.assertEqual((reader.returncode, os.path.ismount("mount")), (1, False))
