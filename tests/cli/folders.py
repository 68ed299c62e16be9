"""What the tests of folder updates share: two versions that differ in every way, and the fault injector."""

import json
import os
import shutil
import subprocess

from harness import BUILD, ToolTest, command, edited, random_bytes
from support.trees import FOLDER, File, Link, read_tree, with_parents, write_tree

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

    def attempt(self, target, *flags, **settings):
        return subprocess.run(command("patchr", *flags, "game", target, "1.vfp"), capture_output=True, timeout=120,
                              env=os.environ | injector(**settings))

    def as_json(self, *arguments, status=0):
        """Returns each problem by its path, and the outcome."""
        lines = [json.loads(line) for line in self.output("patchr", "--json", *arguments, status=status).splitlines()]
        self.assertEqual([line["type"] for line in lines].index("outcome"), len(lines) - 1)
        self.assertEqual(lines[-1]["ok"], status == 0)
        self.assertTrue(lines[-1]["message"] or "is_original_checked" in lines[-1])
        files = [line for line in lines if line["type"] == "file"]
        self.assertEqual(len(files), len({line["path"] for line in files}), files)
        return {line["path"]: line["problem"] for line in files}, lines[-1]
