"""patchr with updates for whole folders."""

import fcntl
import itertools
import json
import os
import struct
import subprocess
import unicodedata
import unittest
import zipfile
import zlib
from pathlib import Path

from folders import BIG, NEW, OLD, SAVES, FolderTest
from harness import BUILD, MIB, command, edited, limiting, random_bytes
from support import signing
from support.trees import FOLDER, File, Link, random_versions, read_tree, with_parents, write_tree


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

    def test_a_skipped_update(self):
        for updates in (["2.vfp"], ["1.vfp", "3.vfp"]):
            for arguments in (["game", "game"], ["game", "out"], ["--check", "game"]):
                self.refused_whole("update", *arguments, *updates)
                self.assertEqual(self.as_json(*arguments, *updates, status=1)[1]["status"], "missing_update")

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
        self.refused("out/edit: is in the way, and is not from any version that the updates know (--force gives it up)",
                     "patchr", "game", "out", "1.vfp")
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
            self.refused_whole(": cannot be changed", "game", "game", "1.vfp", **user)
            os.chmod("game/swap", 0o755)
            write_tree("game", {"secret": File(b"root only")}), os.chmod("game/secret", 0o600)
            os.mkdir("out"), os.chown("out", 1002, 0)
            self.assertIn(b"game/secret: Permission denied", self.run_tool("patchr", "game", "out", "1.vfp", **user).stderr)
            self.assertEqual(read_tree("out"), NEW | {"lost+found": FOLDER})
            os.unlink("game/secret")
            self.run_tool("patchr", "game", "game", "1.vfp", **user)
        self.assertEqual(read_tree("game"), NEW | {"lost+found": FOLDER})

    def test_two_at_once(self):
        folder = os.open("game", os.O_RDONLY)
        self.addCleanup(os.close, folder)
        fcntl.flock(folder, fcntl.LOCK_EX)
        self.refused_whole("another program", "game", "game", "1.vfp")


class Versions(FolderTest):
    def test_any_order_and_the_cheapest_route(self):
        versions = [{"a": File(BIG), "n": File(random_bytes(n, 3000))} for n in range(4)]  # all of one size
        updates = self.make_updates(*versions)
        self.run_tool("diffr", "v0", "v3", "all.vfp")
        for start, steps in enumerate((1, 2, 1, 0)):
            for order in (["all.vfp", *updates], ["3.vfp", "1.vfp", "all.vfp", "2.vfp", "1.vfp"]):
                self.install(versions[start])
                outcome = self.as_json("game", "game", *order)[1]
                self.assertEqual((outcome["updates"], outcome["from"] == outcome["to"]), (steps, start == 3))
                self.assertEqual(read_tree("game"), versions[-1])
        self.assertIn(outcome["to"].encode(), self.output("patchr", "--info", "3.vfp"))

    def test_the_recipes_for_rolling_back_and_merging(self):
        newest = NEW | {"later": File(b"later")}
        self.make_updates(OLD, NEW, newest)
        self.run_tool("patchr", "v0", "merged", "1.vfp", "2.vfp")
        self.run_tool("diffr", "v0", "merged", "merged.vfp")
        self.run_tool("diffr", "v2", "v1", "back.vfp")
        self.install(OLD | SAVES)
        self.run_tool("patchr", "game", "game", "merged.vfp")
        self.assertEqual(read_tree("game"), newest | SAVES)
        self.run_tool("patchr", "game", "game", "back.vfp")
        self.assertEqual(read_tree("game"), NEW | SAVES)

    def test_the_recipe_for_an_optional_pack(self):
        packs = [with_parents({"hd/sky": File(random_bytes(n, 500))}) for n in range(2)]
        write_tree("v0", OLD | packs[0]), write_tree("v1", NEW | packs[1])
        write_tree("pack0", packs[0]), write_tree("pack1", packs[1])
        self.run_tool("diffr", "--exclude", "hd", "v0", "v1", "game.vfp")
        self.run_tool("diffr", "pack0", "pack1", "hd.vfp")
        for before, updates, after in ((OLD, [], NEW), (OLD | packs[0], ["hd.vfp"], NEW | packs[1]),
                                       (NEW | packs[0], ["hd.vfp"], NEW | packs[1]), (OLD | packs[1], ["hd.vfp"], NEW | packs[1])):
            self.install(before)
            self.run_tool("patchr", "game", "game", "game.vfp", *updates)
            self.assertEqual(read_tree("game"), after)
        self.install(OLD | packs[1] | {"hd/sky": File(b"x" * 500)})
        self.assertIn("hd/sky", self.as_json("--check", "game", "game.vfp", "hd.vfp", status=1)[0])

    def test_a_check_names_every_bad_file_and_a_full_update_repairs_them(self):
        old = with_parents({f"d{n % 3}/{n}": File(random_bytes(n, 700)) for n in range(12)})
        new = old | {"d0/0": File(edited(old["d0/0"].data)), "d1/1": File(edited(old["d1/1"].data))}
        self.make_updates(old, new)
        os.mkdir("empty")
        self.run_tool("diffr", "empty", "v1", "full.vfp")
        for version, updates in ((old, ["1.vfp"]), (new, ["1.vfp"]), (new, ["full.vfp"])):
            self.install(version | {"d0/3": File(b"short"), "d1/4": File(bytes(700)), "d0/0": File(b"?"), "save": File(b"mine")})
            os.unlink("game/d2/5"), os.unlink("game/d1/1")
            bad = ["d0/0", "d0/3", "d1/1", "d1/4", "d2/5"]
            self.assertEqual(sorted(self.as_json("--check", "game", *updates, status=1)[0]), bad)
            listed = self.output("patchr", "--check", "game", *updates, status=1).decode()
            self.assertEqual(sorted(line.split(":")[0] for line in listed.splitlines()), [f"game/{name}" for name in bad])
            sound = {name: os.stat(f"game/{name}").st_ino for name in new if name not in bad}
            self.refused_whole("--force", "game", "game", "full.vfp")
            self.run_tool("patchr", "--force", "game", "game", "full.vfp", "1.vfp")
            self.assertEqual(read_tree("game"), new | {"save": File(b"mine")})
            self.assertEqual({name: os.stat(f"game/{name}").st_ino for name in sound}, sound)
        os.unlink("game/d2/5")
        self.assertEqual(self.as_json("--check", "game", "full.vfp")[0], {"d2/5": "missing"})
        self.assertIn(b"game/d2/5: is missing, and updating would restore it\n", self.output("patchr", "--check", "game", "full.vfp"))
        self.assertEqual(self.as_json("game", "game", "full.vfp")[1]["changes"], 1)  # which loses nothing

    def test_a_full_update_that_no_step_joins_to_the_others_never_downgrades(self):
        versions = [{"program": File(random_bytes(n, 900)), "same": File(b"same")} for n in range(3)]
        versions[0]["gone"] = File(b"gone")
        self.make_updates(*versions)
        os.mkdir("empty")
        for number in range(3):
            self.run_tool("diffr", "empty", f"v{number}", f"full{number}.vfp")
        for pair, version in itertools.product((["full0.vfp", "2.vfp"], ["full2.vfp", "1.vfp"], ["full1.vfp", "full2.vfp"]), versions):
            self.install(version)
            for order, force in itertools.product((pair, pair[::-1]), ([], ["--force"])):
                self.refused_whole("the newest cannot be told", *force, "game", "game", *order)
        for order in itertools.permutations(["full2.vfp", "1.vfp", "2.vfp"]):
            self.install({name: node for name, node in versions[0].items() if name != "same"})
            self.run_tool("patchr", "game", "game", *order)
            self.assertEqual(read_tree("game"), versions[2])

    def test_the_recipes_for_starting_to_exclude_a_file(self):
        settings = {"game.cfg": File(b"defaults")}
        newest = NEW | {"edit": File(BIG[::-1])}
        self.make_updates(OLD | settings, NEW | settings, newest | settings)
        self.run_tool("diffr", "--exclude", "/*.cfg", "v1", "v2", "2.vfp")
        self.install(OLD | settings)
        self.refused_whole("an update is missing", "game", "game", "1.vfp", "2.vfp")
        for update in ("1.vfp", "2.vfp"):
            self.run_tool("patchr", "game", "game", update)
        self.assertEqual(read_tree("game"), newest | settings)
        self.run_tool("diffr", "--exclude", "/*.cfg", "v0", "v1", "1.vfp")
        for version in (OLD, NEW):
            self.install(version | {"game.cfg": File(b"mine")})
            self.run_tool("patchr", "game", "game", "2.vfp", "1.vfp")
            self.assertEqual(read_tree("game"), newest | {"game.cfg": File(b"mine")})

    def test_force_over_a_skipped_update_claims_no_version(self):
        self.make_updates(OLD, NEW | {"run": OLD["run"]}, NEW | {"run": OLD["run"], "later": File(b"later")})
        self.install(NEW | {"edit": OLD["edit"], "same": File(b"older")})
        self.assertIn(b"not the newest version", self.output("patchr", "--force", "game", "out", "2.vfp"))
        outcome = self.as_json("--force", "game", "game", "2.vfp")[1]
        self.assertFalse({"from", "to"} & set(outcome))
        self.assertIn("not the newest version", outcome["message"])

    def test_force_takes_no_edit_for_an_update_because_of_its_size(self):
        versions = [{"a": File(BIG), "b": File(b"old")}, {"a": File(BIG + b"1"), "b": File(b"old")}, {"a": File(BIG + b"1"), "b": File(b"newer")}]
        updates = self.make_updates(*versions)
        for count, edit in itertools.product((1, 2), (b"e", b"edit")):
            self.install(versions[0] | {"a": File(edit + BIG)})
            self.assertEqual(self.as_json("--force", "game", "game", *updates[:count], status=1)[1]["status"], "wrong_original")
            self.assertEqual(read_tree("game"), versions[0] | {"a": File(edit + BIG)})

    def test_a_route_that_is_too_long_works_in_two_runs(self):
        versions = [{"a": File(b"%d" % n)} for n in range(130)]
        updates = self.make_updates(*versions)
        self.install(versions[0])
        self.refused_whole("more than 128 updates; apply them in two runs", "game", "game", *updates)
        for given in (updates[:128], updates):
            self.run_tool("patchr", "game", "game", *given)
        self.assertEqual(read_tree("game"), versions[-1])

    def test_restoring_an_executable_bit_is_called_that(self):
        self.make_updates({}, NEW)
        self.install(NEW | {"run": OLD["run"]})
        self.assertRegex(self.output("patchr", "--check", "game", "1.vfp"), rb"\Agame: .*executable bits.*\n\Z")
        self.assertRegex(self.output("patchr", "game", "./game", "1.vfp"), rb"\A./game: executable bits .* restored\n\Z")
        self.assertEqual(read_tree("game"), NEW)

    def test_a_closed_standard_output_does_not_fail_an_update(self):
        self.make_updates(OLD, NEW)
        for flags in ([], ["--json"]):
            self.install(OLD)
            for _ in range(2):
                self.run_tool("patchr", *flags, "game", "game", "1.vfp", preexec_fn=lambda: os.close(1))
            self.assertEqual(read_tree("game"), NEW)

    def test_a_forced_check_of_a_damaged_folder_is_not_called_ok(self):
        self.make_updates(OLD, NEW)
        for version, name in ((OLD, "same"), (NEW, "same"), (OLD, "gone/deep/file")):
            self.install(version | {name: File(b"mine")})
            said = self.output("patchr", "--check", "--force", "game", "1.vfp").decode()
            self.assertIn(f"game/{name}: ", said)
            self.assertNotRegex(said, "OK|up to date")


class OrdinaryInstalls(FolderTest):
    def test_a_saves_folder_that_is_a_link(self):
        shipped = with_parents({f"saves/slot{n}": File(b"empty") for n in range(20)})
        for saves in (shipped, {"saves": FOLDER}):
            self.make_updates(OLD | saves, NEW | saves)
            self.install(OLD | {"saves": Link("../cloud")})
            write_tree("cloud", {"slot0": File(b"played")})
            self.run_tool("patchr", "--check", "game", "1.vfp")
            for target in ("out", "game", "game"):
                self.run_tool("patchr", "game", target, "1.vfp")
                self.assertEqual(read_tree(target), NEW | {"saves": Link("../cloud")})
            self.assertEqual(read_tree("cloud"), {"slot0": File(b"played")})

    def test_the_players_own_deep_and_long_folders(self):
        self.make_updates(OLD, NEW)
        own = with_parents({"d/" * 70 + "deep": File(b"deep"), ("w" * 200 + "/") * 7 + "long": File(b"long")})
        self.install(OLD | own)
        self.run_tool("patchr", "game", "out", "1.vfp")
        self.assertEqual(read_tree("out"), NEW | own)
        self.run_tool("mkdir", "-p", "game/" + ("x" * 250 + "/") * 20)
        self.addCleanup(subprocess.run, ["rm", "-rf", "game", "out"])
        self.assertEqual(list(self.as_json("game", "out", "1.vfp")[0].values()), ["skipped"])
        self.run_tool("patchr", "game", "game", "1.vfp")
        self.assertFile("game/edit", NEW["edit"].data)

    def test_the_deepest_name_of_an_update_is_taken_again(self):
        deep = with_parents({"d/" * 100 + "file": File(b"deep")})
        self.make_updates({"a": File(b"a")}, {"a": File(b"b")} | deep)
        self.run_tool("patchr", "v0", "v0", "1.vfp")
        self.assertIn(b"up to date", self.output("patchr", "v0", "v0", "1.vfp"))

    def test_names_in_another_case_or_unicode_form(self):
        old = with_parents({"Café/Édit": File(BIG), "Café/same": File(b"same"), "Café/gone": File(b"gone"), "Top": File(b"1")})
        new = with_parents({"Café/Édit": File(edited(BIG)), "Café/same": File(b"same"), "Café/new": File(b"new"), "Moved": File(b"1")})
        self.make_updates(old, new)
        for respell in (str.upper, lambda name: unicodedata.normalize("NFD", name)):
            self.install({respell(name): node for name, node in old.items()})
            self.run_tool("patchr", "game", "out", "1.vfp")
            self.assertEqual(read_tree("out"), new)
            self.run_tool("patchr", "game", "game", "1.vfp")
            self.assertEqual(read_tree("game"), {respell(name): new[name] for name in new if name in old}
                             | {respell("Café") + "/new": File(b"new"), "Moved": File(b"1")})
            self.assertIn(b"up to date", self.output("patchr", "game", "game", "1.vfp"))

    def test_moves_and_executable_bits_copy_nothing(self):
        a, b, c = (File(random_bytes(n, 200_000)) for n in range(3))
        versions = [{"a": a, "b": b, "c": c}, {"x/a": a, "b": File(b.data, True), "d": c}, {"x/a": c, "b": File(b.data, True), "d": File(a.data, True)}]
        updates = self.make_updates(*versions)
        self.install(versions[0])
        before = [os.stat(f"game/{name}").st_ino for name in "abc"]
        self.run_tool("patchr", "game", "game", *updates, preexec_fn=limiting(FSIZE=10_000))
        self.assertEqual(read_tree("game"), with_parents(versions[-1]))
        self.assertEqual([os.stat(f"game/{name}").st_ino for name in ("d", "b", "x/a")], before)

    def test_a_sparse_file_keeps_its_holes(self):
        old = BIG + bytes(4 * MIB) + BIG + bytes(MIB)
        new = {"changed": File(b"x" + old), "same": File(old), "full": File(bytes(MIB) + b"!")}
        self.make_updates({"changed": File(old), "same": File(old), "full": File(bytes(MIB))}, new)
        self.run_tool("cp", "-r", "--sparse=always", "v0", "game")
        self.write("game/full", bytes(MIB))
        for target in ("out", "game"):
            self.run_tool("patchr", "game", target, "1.vfp")
            self.assertEqual(read_tree(target), new)
            self.assertEqual([os.stat(f"{target}/{name}").st_blocks * 512 < MIB // 4 for name in new], [True, True, False])


class Obstacles(FolderTest):
    def assertFoundFirst(self, names, status="blocked"):
        before = read_tree("game")
        for arguments in (["--check", "game"], ["game", "game"], ["--force", "game", "game"]):
            problems, outcome = self.as_json(*arguments, "1.vfp", status=1)
            self.assertEqual((problems, outcome["status"]), (dict.fromkeys(names, "blocked"), status))
            self.assertEqual(read_tree("game"), before)

    def as_root(self, *arguments, undo):
        if subprocess.run(arguments, capture_output=True).returncode:
            self.skipTest(f"{arguments[0]} is not allowed here")
        self.addCleanup(subprocess.run, undo, check=True)

    def test_a_bind_mount(self):
        self.make_updates(OLD, NEW)
        self.install(OLD)
        for name in ("game/swap", "game/edit"):
            self.as_root("mount", "--bind", name, name, undo=["umount", name])
        self.assertFoundFirst(["swap/a", "swap/b", "edit"])

    def test_an_immutable_file_and_an_append_only_folder(self):
        self.make_updates(OLD, NEW)
        self.install(OLD)
        for name, flag in (("game/edit", "i"), ("game/gone/deep", "a")):
            self.as_root("chattr", "+" + flag, name, undo=["chattr", "-" + flag, name])
        self.assertFoundFirst(["edit", "gone/deep", "gone/deep/file"])

    def make_from_zip(self, members):
        with zipfile.ZipFile("new.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
        self.install({"a": File(b"old")})
        self.run_tool("diffr", "--tree", "game", "new.zip", "1.vfp")

    def test_a_name_that_is_too_long(self):
        names = ["n" * 256, "new/" + "é" * 130]
        self.make_from_zip(dict.fromkeys(["a", "é" * 127, *names], b"new"))
        self.assertFoundFirst(names)


class Signatures(FolderTest):
    def setUp(self):
        super().setUp()
        self.make_updates(OLD, NEW)
        self.install(OLD)
        (self.private, self.public), (self.foreign, self.other) = signing.make_key("studio"), signing.make_key("other")

    def test_only_a_good_signature_changes_anything(self):
        keys = "--key", self.public
        self.refused_whole("missing", *keys, "game", "out", "1.vfp")
        signing.sign(self.foreign, "1.vfp")
        self.refused_whole("1.vfp", *keys, "--force", "game", "game", "1.vfp")
        signing.sign(self.private, "1.vfp")
        update = Path("1.vfp").read_bytes()
        self.write("1.vfp", update[:50] + bytes([update[50] ^ 1]) + update[51:])
        self.assertEqual(self.as_json(*keys, "game", "game", "1.vfp", status=1)[1]["status"], "signature")
        self.refused_whole("signature", *keys, "game", "game", "-", input=update)
        self.write("1.vfp", update)
        self.run_tool("patchr", "--key", self.other, *keys, "game", "game", "1.vfp")
        self.assertEqual(read_tree("game"), NEW)

    def test_an_interrupted_update_is_not_finished_on_trust(self):
        self.attempt("game", FAULT_LOG="log")
        step = Path("log").read_text().splitlines().index("create placing") + 8
        self.install(OLD)
        self.attempt("game", FAULT="kill", FAULT_STEP=step)
        self.refused_whole("signature", "--key", self.public, "game", "game", "1.vfp")
        signed = OLD | {"edit": File(b"signed")}
        self.make_updates(OLD, signed)
        signing.sign(self.private, "1.vfp")
        self.run_tool("patchr", "--key", self.public, "game", "game", "1.vfp")
        self.assertEqual(read_tree("game"), signed)

    def test_the_launcher(self):
        launcher = BUILD / "docs/examples/launcher"
        for arguments in (["--key", self.public], ["--key", "missing.pem"], ["--key", "1.vfp"]):
            self.assertIn(b"Not updated", self.output(launcher, *arguments, "game", "1.vfp", status=1))
        self.assertEqual(read_tree("game"), OLD)
        signing.sign(self.private, "1.vfp")
        self.assertIn(b"100%\nReady to play", self.output(launcher, "--key", self.public, "game", "1.vfp"))
        self.assertEqual(read_tree("game"), NEW)
        self.write("game/same", b"mine")
        self.assertIn(b"game/same: is not", self.output(launcher, "game", "1.vfp", status=1))


class Json(FolderTest):
    def test_progress_and_any_name(self):
        name = os.fsdecode(b'd/\xff"\\\n\x1b\xc2\x9b\xed\xa0\x80 \xe6\x97\xa5')
        self.make_updates({name: File(b"1"), "a": File(BIG * 50)}, {name: File(b"1"), "a": File(edited(BIG) * 50)})
        self.write(f"v0/{name}", b"2")
        self.assertEqual(self.as_json("--check", "v0", "1.vfp", status=1)[0], {name: "edited"})
        said = self.output("patchr", "--json", "--force", "v0", "v0", "1.vfp").decode()
        self.assertTrue(said.replace("\n", "").isprintable())
        percents = [line["percent"] for line in map(json.loads, said.splitlines()) if line["type"] == "progress"]
        self.assertEqual(percents, sorted(set(percents)))
        self.assertEqual((percents[0], percents[-1]), (0, 100))
        self.assertGreater(len(percents), 5)

    def test_single_files_and_bad_arguments(self):
        self.make_pair()
        self.as_json("old", "out", "patch")
        self.as_json("--check", "old", "patch")
        self.assertIn("usage", self.as_json("old", status=1)[1]["message"])
        self.assertIn("missing", self.as_json("old", "out", "missing", status=1)[1]["message"])
        self.assertIn("standard output", self.as_json("old", "-", "patch", status=1)[1]["message"])
