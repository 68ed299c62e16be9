"""Files that a release wrote must keep opening. Add to tests/released, and never change it."""

import os
import shutil

from harness import SOURCE, ToolTest
from support import released
from support.trees import read_tree, write_tree

FOLDER = SOURCE / "tests/released"


class Released(ToolTest):
    def test_patches_still_apply(self):
        patches = sorted(FOLDER.glob("*/*.patch"))
        self.assertGreaterEqual(len(patches), len(released.MODES))
        for patch in patches:
            with self.subTest(patch=patch.name):
                old, new = released.pair_for(patch.stem)
                self.write("old", old)
                self.assertTrue(self.output("patchr", "old", "-", patch) == new)
                self.run_tool("patchr", "--check", "old", patch)
                part = self.output("patchr", "--range", "100000:999", "--no-verify", "old", "-", patch) if len(new) > 100000 else b""
                self.assertEqual(part, new[100000:100999])

    def test_updates_still_apply(self):
        updates = sorted(FOLDER.glob("*/*.vfp"))
        self.assertGreaterEqual(len(updates), len(released.UPDATES))
        versions = released.folder_versions()
        for number, update in enumerate(updates):
            with self.subTest(update=update.name):
                start = released.UPDATES[update.stem][0]
                write_tree(str(number), versions[start])
                self.run_tool("patchr", number, number, update)
                self.assertEqual(read_tree(str(number)), versions[start + 1])

    def test_signed_patches_inside_deflate_still_apply(self):
        releases = sorted(FOLDER.glob("*/packed"))
        self.assertTrue(releases)
        for number, packed in enumerate(releases):
            key = ["--key", packed / "public.pem"]
            for name in os.listdir(packed / "old"):
                patch = packed / f"{name}.vfp"
                self.assertIn(b"DEFLATE PIECES", self.output("patchr", "--info", patch))
                result = self.output("patchr", *key, packed / "old" / name, "-", patch)
                self.assertTrue(result == (packed / "new" / name).read_bytes())
            shutil.copytree(packed / "old", str(number))
            self.run_tool("patchr", *key, number, number, packed / "folder.vfp")
            self.assertEqual(read_tree(str(number)), read_tree(packed / "new"))

    def test_interrupted_updates_are_still_finished(self):
        folders = sorted(FOLDER.glob("*/interrupted-*.tar.gz"))
        self.assertGreaterEqual(len(folders), 3)
        for number, folder in enumerate(folders):
            with self.subTest(folder=folder.name):
                os.mkdir(str(number))
                self.run_tool("tar", "-xf", folder, "--no-same-owner", "-C", number)
                self.assertIn(".vfile-update", os.listdir(str(number)))
                self.run_tool("patchr", number, number, folder.with_name("zstd.vfp"))
                self.assertEqual(read_tree(str(number)), released.folder_versions()[released.UPDATES["zstd"][0] + 1])

    def test_trailers_are_still_understood(self):
        for patch in FOLDER.glob("*/patr*.patch"):
            text = self.output("patchr", "--info", patch)
            self.assertEqual(b"TRAILER YES" in text, "plain" not in patch.name)

    def test_archives_still_unpack(self):
        archives = sorted(FOLDER.glob("*/*.lab"))
        self.assertGreaterEqual(len(archives), 2)
        for archive in archives:
            self.run_tool("unlab", "-C", archive.stem, archive)
            for name, data in released.MEMBERS.items():
                self.assertFile(f"{archive.stem}/{name}", data)
