"""patchr on single files with --key, and with --json."""

import gzip
import json
import os
import subprocess
from pathlib import Path

from harness import command
from roms import RomTest, bps, ips, needs, rarred, written, zipped
from support.signing import make_key, sign


@needs("openssl")
class Keys(RomTest):
    def setUp(self):
        super().setUp()
        self.private, public = make_key("studio")
        self.key = ("--key", public)
        if b"build" in subprocess.run(command("patchr", *self.key, "--info", "hack.ips"), capture_output=True).stderr:
            self.skipTest("this build cannot verify")

    def test_a_signed_patch_applies_in_any_wrapping(self):
        patch = Path("hack.bps").read_bytes()
        self.write("dump", bytes(512) + self.rom)
        other = ("--key", make_key("other")[1])
        for content in (patch, zipped({"a.bps": patch}), gzip.compress(patch), rarred({"a.bps": patch})):
            self.write("p", content)
            sign(self.private, "p")
            self.applies(self.hacked, "dump", "p", *other, *self.key, says="skipped")
            self.refused("signature", "patchr", *other, "game.sfc", "out", "p")
        self.write("all.zip", zipped({"game.sfc": self.rom, "a.bps": patch}))
        sign(self.private, "all.zip")
        self.applies(self.hacked, "all.zip", "all.zip", *self.key, says="using game.sfc")

    def test_no_mode_and_no_flag_takes_an_unsigned_patch(self):
        sign(self.private, "hack.bps")
        for arguments in (["game.sfc", "game.sfc"], ["--force", "--no-verify", "game.sfc", "out"], ["--check", "game.sfc"],
                          ["--info"], ["--no-verify", "--range", "0:1", "game.sfc", "-"]):
            self.refused("signature", "patchr", *self.key, *arguments, "hack.bps", "hack.ips")
        self.refused("signature", "patchr", *self.key, "game.sfc", "out", "-", input=Path("hack.bps").read_bytes())
        self.assertFile("game.sfc", self.rom)

    def test_a_change_is_found_before_it_is_parsed_or_a_byte_goes_out(self):
        # Each change would be called corrupt by a parser, or lies where no parser looks.
        patch = ips((300, b"hacked"))
        for content in (zipped({"unused": self.rom, "a.ips": patch}, 0), rarred({"unused": self.rom, "a.ips": patch})):
            self.write("p", content)
            sign(self.private, "p")
            for at in (0, 40000, len(content) - 3):
                self.write("p", written(content, (at, bytes([content[at] ^ 1]))))
                done = self.run_tool("patchr", *self.key, "game.sfc", "-", "p", status=1)
                self.assertEqual(done.stdout, b"")
                outcome = json.loads(self.run_tool("patchr", "--json", *self.key, "game.sfc", "out", "p", status=1).stdout)
                self.assertEqual(outcome["status"], "signature")
                self.assertFalse(os.path.exists("out"))

    def test_a_mistaken_command_costs_no_file(self):
        sign(self.private, "hack.bps"), sign(self.private, "hack.ips")
        self.refused("NEWFILE hack.bps hack.ips", "patchr", *self.key, "game.sfc", "hack.bps", "hack.ips")
        os.symlink(self.key[1], "link")
        for output, words in ((self.key[1], "a key"), ("link", "a key"), ("hack.bps.sig", "signature")):
            before = Path(output).read_bytes()
            self.refused(words, "patchr", "--force", "--key", make_key("other")[1], *self.key, "game.sfc", output, "hack.bps")
            self.assertFile(output, before)
        self.write("more.ips", ips((9, b"more")))
        sign(self.private, "more.ips")
        self.refused("patchr game.sfc NEWFILE", "patchr", *self.key, "hack.ips", "game.sfc", "more.ips")


class Json(RomTest):
    def objects(self, *arguments, status=0):
        return [json.loads(line) for line in self.output("patchr", "--json", *arguments, status=status).splitlines()]

    def test_the_outcome_comes_last(self):
        self.write("dump", bytes(512) + self.rom)
        for *arguments, is_checked in [("dump", "out", "hack.bps", True), ("game.sfc", "out", "hack.ips", False),
                                       ("--check", "game.sfc", "hack.bps", True)]:
            *others, outcome = self.objects(*arguments)
            self.assertEqual(outcome, {"type": "outcome", "ok": True, "message": "", "status": "ok", "is_original_checked": is_checked})
            self.assertIn({"type": "progress", "percent": 100}, others)
            self.assertFile("out", self.hacked)
        outcome = self.objects("hack.ips", "out", "hack.bps", status=1)[-1]
        self.assertEqual((outcome["ok"], outcome["status"]), (False, "wrong_original"))
        self.assertIn("missing", self.objects("game.sfc", "missing/out", "hack.bps", status=1)[-1]["message"])

    def test_the_members_to_choose_from_are_listed(self):
        self.write("hacks.zip", zipped({"easy.bps": bps(self.rom, 5, b"easy"), "hard.bps": bps(self.rom, 5, b"hard")}))
        *others, outcome = self.objects("game.sfc", "out", "hacks.zip", status=1)
        self.assertEqual([(o["archive"], o["name"]) for o in others if o["type"] == "member"],
                         [("hacks.zip", "easy.bps"), ("hacks.zip", "hard.bps")])
        self.assertEqual((outcome["status"], outcome["message"]), ("argument", "hacks.zip: several patches inside may be meant"))
