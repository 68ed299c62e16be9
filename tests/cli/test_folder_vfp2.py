"""Updates in VFP 2, which patch inside the ZIPs of a folder, through the updater."""

import io
import itertools
import os
import random
import signal
import zipfile
from pathlib import Path

from folders import NEW, OLD, SAVES, FolderTest
from harness import IS_SANITIZED
from support import signing
from support.trees import File, read_tree, with_parents


def pack(version):
    """A ZIP of text in which each version changes one more early word, and so nearly every compressed byte."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for member in range(3):
            generator = random.Random(member)
            vocabulary = [generator.randbytes(generator.randint(1, 5)).hex() for _ in range(900)]
            words = generator.choices(vocabulary, k=20_000)
            for change in range(version):
                words[100 * change + member] = f"version-{change}"
            zipped.writestr(zipfile.ZipInfo(f"script-{member}.txt"), " ".join(words), zipfile.ZIP_DEFLATED)
    return File(archive.getvalue())


VERSIONS = [with_parents(OLD | {"data/main.pk3": pack(0), "data/same.zip": pack(9)}),
            with_parents(NEW | {"data/main.pk3": pack(1), "data/same.zip": pack(9)}),
            with_parents(NEW | {"moved.pk3": pack(2), "data/same.zip": pack(9)}),
            with_parents(NEW | {"moved.pk3": pack(3), "data/same.zip": pack(9), "data/added.zip": pack(10)})]


class Vfp2(FolderTest):
    def setUp(self):
        super().setUp()
        private, public = signing.make_key("studio")
        self.keys = "--key", public
        self.steps = []
        for number, first in enumerate(self.make_updates(*VERSIONS), 1):
            second = f"{number}.vfp2"
            self.run_tool("diffr", "--format", "vfp2", f"v{number - 1}", f"v{number}", second)
            self.assertLess(os.path.getsize(second), os.path.getsize(first) / 4)  # so it does patch inside
            signing.sign(private, first), signing.sign(private, second)
            self.steps.append((first, second))

    def test_every_mix_of_formats_is_checked_and_applied_beside_and_in_place(self):
        for number, updates in enumerate(itertools.product(*self.steps)):
            start, keys = number % 3 if number < 7 else 0, self.keys if number % 2 else ()
            with self.subTest(updates=updates, start=start):
                self.install(VERSIONS[start] | {"save": File(b"mine")})
                self.assertIn(b"OK", self.output("patchr", *keys, "--check", "game", *updates))
                self.run_tool("patchr", *keys, "game", "out", *reversed(updates))
                self.assertEqual(read_tree("game"), VERSIONS[start] | {"save": File(b"mine")})
                self.run_tool("patchr", *keys, "game", "game", *updates)
                for folder in ("out", "game"):
                    self.assertEqual(read_tree(folder), VERSIONS[-1] | {"save": File(b"mine")})

    def test_damage_to_a_zip_or_to_the_update_changes_nothing(self):
        data = VERSIONS[0]["data/main.pk3"].data
        self.install(VERSIONS[0] | {"data/main.pk3": File(data[:5000] + bytes([data[5000] ^ 4]) + data[5001:])})
        for arguments in (["game", "game"], ["--force", "game", "game"], ["game", "out"], ["--check", "game"]):
            failed = self.run_tool("patchr", *arguments, "1.vfp2", status=1)
            self.assertIn(b"main.pk3", failed.stderr)
            self.assertEqual(read_tree("game")["edit"], OLD["edit"])
        self.install(VERSIONS[0])
        update = Path("1.vfp2").read_bytes()
        for at in range(0, len(update), len(update) // 12):
            self.write("1.vfp2", update[:at] + bytes([update[at] ^ 1]) + update[at + 1 :])
            self.refused_whole("1.vfp2", "game", "game", "1.vfp2")
            self.refused_whole("that was signed", *self.keys, "game", "game", "1.vfp2")

    def test_a_kill_is_recovered_from(self):
        os.replace("1.vfp2", "1.vfp"), os.replace("1.vfp2.sig", "1.vfp.sig")
        for target, keys in itertools.product(("game", "out"), ((), self.keys)):
            self.install(VERSIONS[0] | SAVES)
            self.write("log", b"")
            self.attempt(target, FAULT_LOG="log")
            for step in range(1, len(Path("log").read_text().splitlines()) + 1, 15 if IS_SANITIZED else 3):
                self.install(VERSIONS[0] | SAVES)
                self.assertEqual(self.attempt(target, *keys, FAULT="kill", FAULT_STEP=step).returncode, -signal.SIGKILL)
                self.run_tool("patchr", *keys, "game", target, "1.vfp")
                self.assertEqual(read_tree(target), VERSIONS[1] | SAVES)
