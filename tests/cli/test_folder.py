"""patchr with updates for whole folders."""

import fcntl
import itertools
import os
import shutil
import signal
import struct
import subprocess
import time
import unittest
import zipfile
import zlib
from pathlib import Path

from harness import BUILD, ToolTest, command, edited, limiting, random_bytes
from support.trees import FOLDER, File, Link, random_versions, read_tree, with_parents, write_tree

BIG = random_bytes(1, 40_000)
OLD = with_parents({
    "same": File(b"same"), "edit": File(BIG), "swap/a": File(BIG[:900]), "swap/b": File(BIG[900:2000]),
    "gone/deep/file": File(b"gone"), "to-folder": File(b"file"), "to-file/inner": File(b"inner"),
    "link": Link("same"), "run": File(b"#!"), "Case": File(b"case"), "link-to-folder": Link("../outside"),
})
NEW = with_parents({
    "same": File(b"same"), "edit": File(edited(BIG)), "swap/a": OLD["swap/b"], "swap/b": OLD["swap/a"],
    "to-folder/inner": File(b"file"), "to-file": File(b"inner"), "link": Link("edit"), "run": File(b"#!", True),
    "case": File(b"case"), "added/empty": FOLDER, "link-to-folder/victim": File(b"new"),
})
SAVES = {"save": File(b"save"), "gone": FOLDER, "gone/save": File(b"kept")}


def injector(**settings):
    return {"LD_PRELOAD": str(BUILD / "tests/libfault-injector.so"),
            "ASAN_OPTIONS": "verify_asan_link_order=0"} | {name: str(value) for name, value in settings.items()}


class FolderTest(ToolTest):
    def run_tool(self, *arguments, **options):
        options.setdefault("env", os.environ | injector())  # which does not wait for the disk
        return super().run_tool(*arguments, **options)

    def make_updates(self, *versions):
        for number, version in enumerate(versions):
            shutil.rmtree(f"v{number}", ignore_errors=True)
            write_tree(f"v{number}", version)
            if number:
                self.run_tool("diffr", f"v{number - 1}", f"v{number}", f"{number}.vfp")
        return [f"{number}.vfp" for number in range(1, len(versions))]

    def install(self, tree):
        for folder in ("game", "out"):
            shutil.rmtree(folder, ignore_errors=True)
        write_tree("game", tree)

    def refused_whole(self, words, *arguments, **options):
        before = read_tree("game")
        self.refused(words, "patchr", *arguments, **options)
        self.assertEqual(read_tree("game"), before)


class Applying(FolderTest):
    def test_random_chains_from_every_version(self):
        write_tree("outside", {})
        for seed in range(int(os.environ.get("VFILE_TREES", 5))):
            versions = random_versions(seed, 4)
            updates = self.make_updates(*versions)
            for start, version in enumerate(versions):
                with self.subTest(seed=seed, start=start):
                    self.install(version | {"save": File(b"mine")})
                    expected = versions[-1] | {"save": File(b"mine")}
                    self.run_tool("patchr", "--check", "game", *updates)
                    self.run_tool("patchr", "game", "out", *updates)
                    self.assertEqual(read_tree("out"), expected)
                    self.assertEqual(read_tree("game"), version | {"save": File(b"mine")})
                    said = self.output("patchr", "game", "./game/", *updates)
                    self.assertEqual(read_tree("game"), expected)
                    self.assertEqual(b"up to date" in said, version == versions[-1])
        self.assertEqual(os.listdir("outside"), [])

    def test_in_place_touches_only_what_changes(self):
        self.make_updates(OLD, NEW)
        self.install(OLD | SAVES)
        os.chmod("game/edit", 0o440)
        os.link("game/run", "snapshot")
        kept = ["game/same", "game/save", "game/gone/save"]
        identity = lambda names: [(os.lstat(name).st_ino, os.lstat(name).st_ctime_ns) for name in names]
        before = identity(kept)
        self.assertEqual(self.output("patchr", "game", "game", "1.vfp", env=None), b"")
        self.assertEqual(read_tree("game"), NEW | SAVES)
        self.assertEqual(identity(kept), before)
        self.assertEqual(os.stat("game/edit").st_mode & 0o777, 0o440)
        self.assertEqual(os.stat("snapshot").st_mode & 0o777, 0o644)
        everything = ["game"] + [f"game/{name}" for name in NEW]
        before = identity(everything)
        for arguments in (["game", "game"], ["--check", "game"]):
            self.assertEqual(self.output("patchr", *arguments, "1.vfp"), b"game: already up to date\n")
        self.assertEqual(identity(everything), before)

    def test_a_copy_is_no_more_open_than_its_source(self):
        self.make_updates(OLD, NEW)
        self.install(OLD | SAVES)
        modes = {"": 0o700, "save": 0o600, "edit": 0o600, "swap": 0o700, "gone": 0o750}
        for name, mode in modes.items():
            os.chmod(f"game/{name}", mode)
        self.run_tool("patchr", "game", "out", "1.vfp", umask=0o022)
        self.assertEqual({name: os.stat(f"out/{name}").st_mode & 0o777 for name in modes}, modes)

    @unittest.skipUnless(os.geteuid() == 0, "only root can give a file away")
    def test_a_copy_keeps_the_group_that_its_mode_speaks_of(self):
        self.make_updates(OLD, NEW)
        self.install(OLD | SAVES)
        names = ["", "save", "edit", "swap"]
        for name in names:
            os.chown(f"game/{name}", 0, 2001)
        self.run_tool("patchr", "game", "out", "1.vfp")
        self.assertEqual([os.stat(f"out/{name}").st_gid for name in names], [2001] * len(names))

    def test_a_change_that_keeps_the_size_and_the_crc(self):
        old, new = ({"file": File(data + struct.pack("<I", zlib.crc32(data)))} for data in (BIG, b"x" + BIG[1:]))
        self.make_updates(old, new)
        self.install(old)
        for is_done in (False, True):
            self.assertEqual(b"up to date" in self.output("patchr", "game", "game", "1.vfp"), is_done)
            self.assertEqual(read_tree("game"), new)

    def test_from_an_archive(self):
        old, new = {"a/b": File(BIG), "same": File(b"same")}, {"a/c": File(edited(BIG)), "same": File(b"same")}
        self.make_updates(old, new)
        self.run_tool("mklab", "--grim", "v0", "old.lab")
        with zipfile.ZipFile("old.pk3", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, node in old.items():
                archive.writestr(name, node.data)
        self.install({})
        for archive in ("old.lab", "old.pk3"):
            self.run_tool("diffr", "--tree", archive, "v1", "tree.vfp")
            self.run_tool("patchr", "--check", archive, "tree.vfp")
            self.run_tool("patchr", archive, archive + ".d", "tree.vfp")
            self.assertEqual(read_tree(archive + ".d"), with_parents(new))
            self.refused_whole("an update gives a folder", archive, archive, "tree.vfp")

    def test_many_files_with_few_descriptors(self):
        old = {f"{n % 7}/{n}": File(random_bytes(n, 9000)) for n in range(300)}
        new = {"all": File(b"".join(node.data for node in old.values()))} | {f"x{name}": node for name, node in old.items()}
        self.make_updates(old, new)
        self.run_tool("patchr", "v0", "v0", "1.vfp", preexec_fn=limiting(NOFILE=64))
        self.assertEqual(read_tree("v0"), with_parents(new))


class Refusals(FolderTest):
    def setUp(self):
        super().setUp()
        self.newest = NEW | {"edit": File(edited(BIG, 2)), "later": File(b"later")}
        self.make_updates(OLD, NEW, self.newest, self.newest | {"edit": File(BIG[::-1])})
        self.install(OLD)

    def test_a_skipped_or_misordered_update(self):
        for updates in (["2.vfp"], ["2.vfp", "1.vfp"], ["1.vfp", "3.vfp"], ["1.vfp", "1.vfp"]):
            for arguments in (["game", "game"], ["game", "out"], ["--check", "game"]):
                self.refused_whole("out of order", *arguments, *updates)

    def test_an_old_file_that_is_edited_or_missing_is_named(self):
        for name, arguments in itertools.product(("edit", "same"), (["game", "game"], ["game", "out"], ["--check", "game"])):
            self.install(OLD | {name: File(OLD[name].data.swapcase())})
            self.refused_whole(name, *arguments, "1.vfp")
            os.unlink(f"game/{name}")
            self.refused_whole(name, *arguments, "1.vfp")

    def test_the_users_own_files_go_only_by_force(self):
        for name, after in (("case", {}), ("gone/deep/file", {}), ("same", {"same": File(b"mine")})):
            self.install(OLD | {name: File(b"mine")})
            self.refused_whole(f"game/{name}: ", "game", "game", "1.vfp")
            self.run_tool("patchr", "--force", "game", "game", "1.vfp")
            self.assertEqual(read_tree("game"), NEW | after)
        self.install(OLD | {"same": File(b"longer"), "gone/deep/file": File(b"longer")})
        self.run_tool("patchr", "--force", "game", "game", "1.vfp")
        self.assertEqual(read_tree("game"), NEW | {"same": File(b"longer")})
        self.install(OLD | {"to-file/save": File(b"mine")})
        self.refused_whole("move them away", "--force", "game", "game", "1.vfp")
        os.unlink("game/to-file/save")
        for pipe, words in (("game/to-file/pipe", "move them away"), ("game/case", "in the way")):
            os.mkfifo(pipe)
            self.refused(words, "patchr", "game", "game", "1.vfp")
            os.unlink(pipe)

    def test_a_new_folder_that_holds_something(self):
        write_tree("out", OLD | {"notes": File(b"mine"), "edit": File(b"mine")})
        self.refused("out/edit: is in the way", "patchr", "game", "out", "1.vfp")
        self.write("out/edit", BIG)
        self.run_tool("patchr", "game", "out", "1.vfp")
        self.assertEqual(read_tree("out"), NEW | {"notes": File(b"mine")})
        self.assertIn(b"up to date", self.output("patchr", "game", "out", "1.vfp"))

    def test_no_link_leads_a_write_outside(self):
        write_tree("outside", {"victim": File(b"precious")})
        for name, force in itertools.product(("added", "swap", ".vfile-update"), ([], ["--force"])):
            self.install({other: node for other, node in OLD.items() if not other.startswith(name)} | {name: Link("../outside")})
            done = subprocess.run(command("patchr", *force, "game", "game", "1.vfp"), capture_output=True)
            self.assertEqual(done.returncode, 0 if force and name == "added" else 1, done.stderr)
            self.assertEqual(read_tree("outside"), {"victim": File(b"precious")})

    def test_a_damaged_update(self):
        update = Path("1.vfp").read_bytes()
        for at in range(0, len(update), len(update) // 12):
            self.write("bad.vfp", update[:at] + bytes([update[at] ^ 1]) + update[at + 1 :])
            self.refused_whole("bad.vfp", "game", "game", "bad.vfp")

    def test_slips(self):
        self.run_tool("diffr", "v0/edit", "v1/edit", "single")
        write_tree("pending", {".vfile-update/moving": File(b"")})
        self.refused("keeps for itself", "diffr", "v0", "pending", "1.vfp")
        self.write("v1/own.vfp", b"data")
        self.refused("is one of the files in v1", "diffr", "v0", "v1", "v1/own.vfp")
        os.mkdir("empty")
        self.write("1.vfp", self.output(BUILD / "docs/examples/updates", "make", "empty", "pending"))
        self.refused_whole("may not have the name", "game", "game", "1.vfp")
        self.refused_whole("no update for a folder", "game", "out", "single")
        self.refused_whole("updates a whole folder", "game/edit", "out", "2.vfp")
        self.refused_whole("an update gives a folder", "game", "2.vfp", "3.vfp")
        self.refused_whole("inside the other", "game", "game/new", "2.vfp")
        self.refused_whole("standard output", "game", "-", "2.vfp")
        self.refused_whole("No such file", "game", "missing/out", "2.vfp")

    @unittest.skipUnless(os.geteuid() == 0, "only root can act as another user")
    def test_a_folder_that_the_user_may_not_change_or_read(self):
        os.chmod(".", 0o755)
        os.mkdir("game/lost+found", 0o700)
        self.run_tool("chown", "-hR", "1002", "game", "1.vfp")
        os.chown("game/lost+found", 0, 0)
        os.chmod("game/swap", 0o555)
        with open(command("patchr")[0], "rb") as tool:  # the user may not reach the build folder
            user = {"user": 1002, "executable": f"/proc/self/fd/{tool.fileno()}", "pass_fds": [tool.fileno()], "env": None}
            self.refused_whole("game/swap/a: cannot be changed", "game", "game", "1.vfp", **user)
            os.chmod("game/swap", 0o755)
            self.run_tool("patchr", "game", "game", "1.vfp", **user)
        self.assertEqual(read_tree("game"), NEW | {"lost+found": FOLDER})

    def test_two_at_once(self):
        folder = os.open("game", os.O_RDONLY)
        self.addCleanup(os.close, folder)
        fcntl.flock(folder, fcntl.LOCK_EX)
        self.refused_whole("another program", "game", "game", "1.vfp")


class Interruptions(FolderTest):
    def setUp(self):
        super().setUp()
        self.make_updates(OLD, NEW)
        write_tree("outside", {})

    def attempt(self, target, **settings):
        return subprocess.run(command("patchr", "game", target, "1.vfp"), env=os.environ | injector(**settings),
                              capture_output=True)

    def steps(self, target):
        self.install(OLD | SAVES)
        Path("log").write_text("")
        self.assertEqual(self.attempt(target, FAULT_LOG="log").returncode, 0)
        return Path("log").read_text().splitlines()

    def stop_at_every_step(self, fault, target, statuses):
        steps = self.steps(target)
        self.assertGreater(len(steps), 30)
        for number, step in enumerate(steps, 1):
            with self.subTest(number=number, step=step):
                self.install(OLD | SAVES)
                stopped = self.attempt(target, FAULT=fault, FAULT_STEP=number)
                self.assertIn(stopped.returncode, statuses, stopped.stderr)
                yield stopped
                done = self.attempt(target)
                self.assertEqual(done.returncode, 0, done.stderr)
                self.assertEqual(read_tree(target), NEW | SAVES)
                self.assertEqual(os.listdir("outside"), [])

    def is_pending(self):
        return any(os.path.exists(f"game/.vfile-update/{name}") for name in ("removing", "moving"))

    def test_a_kill_in_place_and_another_while_recovering(self):
        for number, _ in enumerate(self.stop_at_every_step("kill", "game", [-signal.SIGKILL])):
            if self.is_pending() and number % 8 == 0:
                self.refused("interrupted", "patchr", "--check", "game", "1.vfp")
            self.attempt("game", FAULT="kill", FAULT_STEP=2 + number % 5)

    def test_a_file_that_was_written_after_a_kill_is_spared(self):
        first_removal = self.steps("game").index("rename removing") + 3
        for name in ("edit", "Case"):  # one that is replaced, and one that is removed
            self.install(OLD | SAVES)
            self.attempt("game", FAULT="kill", FAULT_STEP=first_removal)
            time.sleep(0.02)  # for the file system's clock
            self.write(f"game/{name}", b"played on")
            self.refused(f"game/{name}: was written after", "patchr", "game", "game", "1.vfp")
            self.assertFile(f"game/{name}", b"played on")
            self.run_tool("patchr", "--force", "game", "game", "1.vfp")
            self.assertEqual(read_tree("game"), NEW | SAVES)

    def test_a_kill_while_writing_a_new_folder(self):
        for _ in self.stop_at_every_step("kill", "out", [-signal.SIGKILL]):
            self.assertEqual(read_tree("game"), OLD | SAVES)

    def test_a_full_disk(self):
        for stopped in self.stop_at_every_step("full", "game", [1]):
            self.assertIn(b"No space left", stopped.stderr)
            self.assertEqual(b"the same command" in stopped.stderr, self.is_pending())
            if b"nothing was changed" in stopped.stderr:
                self.assertEqual(read_tree("game"), OLD | SAVES)

    def test_a_signal_leaves_one_whole_version(self):
        for _ in self.stop_at_every_step("term", "game", [-signal.SIGTERM]):
            self.assertIn(read_tree("game"), [OLD | SAVES, NEW | SAVES])

    def test_the_disk_is_waited_for_between_the_phases(self):
        steps = self.steps("game")
        for marker in ("rename removing", "rename moving"):
            at = steps.index(marker)
            self.assertEqual(steps[at - 1 : at + 2], ["sync ", marker, "sync "])
        self.assertEqual(steps[steps.index("remove moving") - 1], "sync ")
        self.assertEqual(sorted(step for step in steps if step.startswith("create")),
                         [f"create {name}" for name in ("a", "b", "case", "draft", "edit", "inner", "run", "to-file", "victim")])
