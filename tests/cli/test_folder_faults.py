"""A folder's update that is stopped at every step, with the player's hand in between."""

import os
import shutil
import signal
from pathlib import Path

from folders import NEW, OLD, SAVES, FolderTest
from harness import IS_SANITIZED
from support.trees import FOLDER, File, read_tree, with_parents, write_tree

# The sanitizers try every fifth step, and the plain build every one.
STRIDE = 5 if IS_SANITIZED else 1
MINE = File(b"the player's own")
# Replaced, removed, moved away, swapped, added, and inside a new folder.
TARGETS = ["edit", "gone/deep/file", "Case", "swap/a", "case", "link-to-folder/victim"]


def all_files(tree):
    return [node.data for node in tree.values() if isinstance(node, File)]


class FaultTest(FolderTest):
    def setUp(self):
        super().setUp()
        self.make_updates(OLD, NEW)
        write_tree("outside", {})

    def steps(self, target, **settings):
        self.install(OLD | SAVES)
        Path("log").write_text("")
        self.assertEqual(self.attempt(target, FAULT_LOG="log", **settings).returncode, 0)
        return Path("log").read_text().splitlines()

    def finish(self, target, *flags):
        done = self.attempt(target, *flags)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(read_tree(target), NEW | SAVES)
        self.assertEqual(os.listdir("outside"), [])

    def is_pending(self):
        return any(os.path.exists(f"game/.vfile-update/{name}") for name in ("removing", "moving"))

    def move_in(self, name):
        """Does as `mv` does with a file that is older than the update."""
        self.write("mine", MINE.data)
        os.utime("mine", (1e9, 1e9))
        if os.path.islink(Path("game", name).parent) or not Path("game", name).parent.is_dir():
            return False
        os.rename("mine", f"game/{name}")
        return True


class Interruptions(FaultTest):
    def stop_at_every_step(self, fault, target, statuses):
        steps = self.steps(target)
        self.assertGreater(len(steps), 30)
        for number, step in list(enumerate(steps, 1))[::STRIDE]:
            self.install(OLD | SAVES)
            stopped = self.attempt(target, FAULT=fault, FAULT_STEP=number)
            self.assertIn(stopped.returncode, statuses, (number, step, stopped.stderr))
            yield stopped

    def test_a_kill_in_place_and_another_while_recovering(self):
        for number, _ in enumerate(self.stop_at_every_step("kill", "game", [-signal.SIGKILL])):
            if self.is_pending() and number % 4 == 0:
                self.refused("interrupted", "patchr", "--check", "game", "1.vfp")
            self.attempt("game", FAULT="kill", FAULT_STEP=2 + number % 7)
            self.finish("game")

    def test_a_kill_while_writing_a_new_folder(self):
        for _ in self.stop_at_every_step("kill", "out", [-signal.SIGKILL]):
            self.assertEqual(read_tree("game"), OLD | SAVES)
            self.finish("out")

    def test_a_full_disk(self):
        for stopped in self.stop_at_every_step("full", "game", [1]):
            self.assertIn(b"No space left", stopped.stderr)
            self.assertEqual(b"the same command" in stopped.stderr, self.is_pending())
            if b"nothing was changed" in stopped.stderr:
                self.assertEqual(read_tree("game"), OLD | SAVES)
            self.finish("game")

    def test_one_error_leaves_one_whole_version(self):
        for stopped in self.stop_at_every_step("error", "game", [1]):
            self.assertIn(b"Input/output error", stopped.stderr)
            game = {name: node for name, node in read_tree("game").items() if not name.startswith(".vfile-update")}
            self.assertEqual(game, (OLD if b"nothing was changed" in stopped.stderr else NEW) | SAVES)
            self.finish("game")

    def test_a_signal_leaves_one_whole_version(self):
        for _ in self.stop_at_every_step("term", "game", [-signal.SIGTERM]):
            self.assertIn(read_tree("game"), [OLD | SAVES, NEW | SAVES])

    def test_ctrl_c_does_not_wait_for_a_disk_that_hangs(self):
        step = self.steps("game").index("create placing") + 2
        self.install(OLD | SAVES)
        stopped = self.attempt("game", FAULT="stall", FAULT_STEP=step)
        self.assertEqual(stopped.returncode, -signal.SIGINT)
        self.assertIn(b"run the same command again", stopped.stderr)
        self.finish("game")

    def after_the_players_hand(self, name):
        """Their file must survive a run, and moving it away must let the update end or be refused whole."""
        done = self.attempt("game")
        self.assertIn(MINE.data, all_files(read_tree("game")))
        self.assertFile(f"game/{name}", MINE.data)
        if done.returncode == 0:  # the name had gone for good before they used it
            self.assertEqual(read_tree("game"), with_parents(NEW | SAVES | {name: MINE}))
            return
        self.assertIn(name.encode(), done.stderr)
        os.unlink(f"game/{name}")
        if self.attempt("game").returncode:  # they overwrote a file that is needed
            self.assertFalse(self.is_pending())
            game = read_tree("game")
            lost = {name: node for name, node in (NEW if game["link"] == NEW["link"] else OLD).items() if name not in game}
            self.assertEqual(len(lost), 1)
            write_tree("game", lost)
        self.finish("game")

    def test_the_player_moves_a_file_in_after_a_kill_or_an_error(self):
        for fault, statuses, shift in (("kill", [-signal.SIGKILL], 0), ("full", [1], 3)):
            for number, _ in enumerate(self.stop_at_every_step(fault, "game", statuses)):
                name = TARGETS[(number + shift) % len(TARGETS)]
                if self.move_in(name):
                    self.after_the_players_hand(name)

    def test_the_player_writes_a_file_while_it_runs(self):
        """Only a write between the last look at a file and its rename can go unseen."""
        steps = self.steps("game")
        for name in ("edit", "Case", "case"):
            for number in range(1, steps.index("rename removing") + 3, 4 * STRIDE):
                with self.subTest(name=name, number=number):
                    self.install(OLD | SAVES)
                    stopped = self.attempt("game", FAULT="run", FAULT_STEP=number, FAULT_COMMAND=f"printf mine > game/{name}")
                    self.assertEqual(stopped.returncode, 1)
                    self.assertEqual(read_tree("game"), OLD | SAVES | {name: File(b"mine")})

    def test_force_gives_up_what_was_written_after_a_kill(self):
        step = self.steps("game").index("rename removing") + 2
        for name in ("edit", "gone/deep/file", "case"):
            self.install(OLD | SAVES)
            self.attempt("game", FAULT="kill", FAULT_STEP=step)
            self.move_in(name)
            self.refused(f"game/{name}: was written after", "patchr", "game", "game", "1.vfp")
            self.finish("game", "--force")

    def test_a_damaged_stage_is_made_again_even_if_that_is_killed(self):
        for number, _ in enumerate(self.stop_at_every_step("kill", "game", [-signal.SIGKILL])):
            staged = Path("game/.vfile-update/new/edit")
            if staged.exists():
                (staged.unlink, lambda: staged.write_bytes(b""), lambda: staged.write_bytes(bytes(len(NEW["edit"].data))))[number % 3]()
                self.attempt("game", FAULT="kill", FAULT_STEP=1 + number % 23)
                self.finish("game")

    def test_a_damaged_journal_changes_nothing(self):
        step = self.steps("game").index("create placing")
        self.install(OLD | SAVES)
        self.attempt("game", FAULT="kill", FAULT_STEP=step)
        journal = Path("game/.vfile-update/removing")
        whole = journal.read_bytes()
        for damaged in (b"", whole[:20], whole[:-1], whole[:40] + b"\xFF" + whole[41:]):
            journal.write_bytes(damaged)
            self.refused_whole("removing: is damaged", "game", "game", "1.vfp")
        journal.write_bytes(whole)
        self.finish("game")

    def test_the_disk_is_waited_for_between_the_phases(self):
        steps = self.steps("game")
        for marker in ("rename removing", "create placing", "remove removing"):
            at = steps.index(marker)
            self.assertEqual(steps[at - 1 : at + 2], ["sync ", marker, "sync "])
        self.assertEqual(sorted(step for step in steps if step.startswith("create")),
                         [f"create {name}" for name in ("case", "draft", "edit", "inner", "placing", "to-file", "victim")])

    def test_a_disk_that_ignores_syncfs_gets_a_flush_for_each_file_and_folder(self):
        steps = [step.replace(os.getcwd() + "/game", "") for step in self.steps("game", FAULT_FUSE=1)]
        self.assertNotIn("sync ", steps)
        staged = ["", "/draft", "/new", "/new/edit", "/new/added", "/new/link-to-folder", "/new/link-to-folder/victim"]
        self.assertLessEqual({f"flush /.vfile-update{name}" for name in staged}, set(steps[: steps.index("rename removing")]))
        self.assertLessEqual({"flush ", "flush /swap", "flush /to-folder"},
                             set(steps[steps.index("create placing") : steps.index("remove removing")]))


class LeftByRelease11(FaultTest):
    """Its stage is a tree of the new files. It removes the listed names, and then moves the stage over the rest."""

    REMOVALS = ["to-folder", "to-file/inner", "to-file", "link-to-folder", "gone/deep/file", "gone/deep", "Case"]
    STAGE = {name: node for name, node in NEW.items() if OLD.get(name) != node}

    def leave(self, done):
        """As after that many of its removals and moves."""
        self.install(OLD | SAVES)
        write_tree("game/.vfile-update/new", self.STAGE)
        self.write("game/.vfile-update/removing", "".join(name + "\0" for name in self.REMOVALS).encode())
        moves = ["edit", "swap/a", "swap/b", "to-folder", "to-file", "link", "run", "case", "added", "link-to-folder"]
        steps = [(os.rmdir if OLD[name] == FOLDER else os.unlink, f"game/{name}") for name in self.REMOVALS]
        steps += [(os.rename, "game/.vfile-update/removing", "game/.vfile-update/moving")]
        steps += [(os.rename, f"game/.vfile-update/new/{name}", f"game/{name}") for name in moves]
        for call, *paths in steps[:done]:
            call(*paths)
        return len(steps)

    def test_it_is_finished_from_every_step(self):
        for done in range(0, self.leave(0) + 1, STRIDE):
            self.leave(done)
            self.refused("interrupted", "patchr", "--check", "game", "1.vfp")
            self.attempt("game", FAULT="kill", FAULT_STEP=1 + done)
            self.finish("game")

    def test_the_players_file_is_spared(self):
        for done, name in ((0, "Case"), (0, "edit"), (8, "edit")):
            self.leave(done)
            self.move_in(name)
            self.refused_whole(f"game/{name}: is in the way of an interrupted update, and is not from any version that "
                               "the updates know; move it away first", "game", "game", "1.vfp")
            self.finish("game", "--force")

    def test_a_damaged_stage_never_replaces_a_good_file(self):
        for done, name in ((0, "edit"), (8, "edit"), (10, "case")):
            self.leave(done)
            os.truncate(f"game/.vfile-update/new/{name}", 2)
            self.finish("game")
        self.leave(10)  # the old file that it is a copy of has been replaced
        os.truncate("game/.vfile-update/new/swap/b", 10)
        self.refused_whole("game/swap/b: its new version", "game", "game", "1.vfp")
        self.run_tool("patchr", "--force", "game", "game", "1.vfp", status=1)
        self.assertEqual(read_tree("game"), NEW | SAVES | {"swap/b": OLD["swap/b"]})
        self.run_tool("diffr", "outside", "v1", "full.vfp")
        self.run_tool("patchr", "game", "game", "full.vfp", "1.vfp")
        self.assertEqual(read_tree("game"), NEW | SAVES)

    def test_a_staged_file_that_no_given_update_knows_is_never_installed(self):
        later = {name: node for name, node in NEW.items() if name != "edit"}
        write_tree("v2", later), write_tree("v3", later | {"last": File(b"last")})
        self.run_tool("diffr", "v2", "v3", "3.vfp")
        self.leave(8)
        os.truncate("game/.vfile-update/new/edit", 2)
        self.refused_whole("update that was not given", "game", "game", "3.vfp")
        self.run_tool("patchr", "--force", "game", "game", "3.vfp")
        self.assertFile("game/edit", OLD["edit"].data)

    def test_the_advice_finishes_it(self):
        for flags in ([], ["--force"]):
            self.leave(8)
            shutil.rmtree("game/swap")
            self.write("game/swap", MINE.data)
            self.refused_whole("game/swap: is in the way", "game", "game", "1.vfp")
            self.assertNotIn(b"the same command", self.attempt("game").stderr)
            self.refused_whole("game: an update was interrupted here; finish it first", "game", "out", "1.vfp")
            self.assertNotIn(b"the same command", self.attempt("out").stderr)
            if not flags:
                os.unlink("game/swap")
            self.finish("game", *flags)

    def test_a_new_folder_of_empty_files_is_filled(self):
        self.install(OLD | SAVES)
        write_tree("out", {name: File(b"") if isinstance(node, File) else node for name, node in (NEW | SAVES).items()})
        self.finish("out")
