"""vfile-sign, held to the openssl command in both directions; and patchr on what it signs."""

import base64
import hashlib
import lzma
import os
import shutil
import textwrap
import unittest
import zipfile
from pathlib import Path

from harness import MIB, ToolTest, edited, random_bytes
from support import signing
from support.signing import openssl
from support.trees import File, read_tree, write_tree

# From openssl. DER leaves a byte out of this r, and adds one to this s.
SHORT_KEY = b"""-----BEGIN PUBLIC KEY-----
MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE+fIRPeyhFI7eCdBwVBrKc1lYHmsG
DrF1K3rPCasaWHq83nat53BB6PC4ixZ/ARn3vLpxxzSvqm+sM/DeySQzqg==
-----END PUBLIC KEY-----
"""
SHORT_ANSWER = bytes.fromhex("3044021f2eaaf20995f148f2cb416c5ba5f3c4b5d2e796dc1b3780caff7e4e1a079c66"
                             "022100d694deceaaa4746c7ec443b2cdce4532ac5f4b66c85b86f2ca36164ca2c16af3")


def saved_forms(pem):
    """A key as editors, shells and mail leave it."""
    first, *body, last = pem.splitlines()
    return {
        "CRLF": pem.replace("\n", "\r\n").encode(),
        "CR": pem.replace("\n", "\r").encode(),
        "BOM": pem.encode("utf-8-sig"),
        "UTF-16": pem.replace("\n", "\r\n").encode("utf-16"),
        "UTF-16BE": ("\ufeff" + pem).encode("utf-16-be"),
        "no last newline": pem.rstrip().encode(),
        "indented": textwrap.indent(pem, "\t\u00a0 ").encode(),
        "blank lines": pem.replace("\n", "  \n\n").encode(),
        "one line": pem.replace("\n", " ").encode(),
        "wrapped anew": "\n".join([first, *textwrap.wrap("".join(body), 17), last]).encode(),
        "amid text": f"Clé du studio\n{pem}-- \nA signature\n".encode(),
    }


class Signing:
    """What holds on every system. SIGN is the command."""

    SIGN = ("vfile-sign",)

    def setUp(self):
        super().setUp()
        self.private, self.public = signing.make_key("studio")
        self.data = random_bytes(1, 40_000)
        self.write("file", self.data)

    def assertSigned(self, name="file", data=None):
        signature = Path(name + ".sig").read_bytes()
        os.remove(name + ".sig")
        self.assertTrue(signing.is_good(self.public, self.data if data is None else data, signature))

    def test_openssl_verifies_what_it_signs(self):
        files = {f"{size}.vfp": random_bytes(size, size) for size in (0, 1, 16383, 16384, 16385, MIB)}
        for name, data in files.items():
            self.write(name, data)
        self.run_tool(*self.SIGN, self.private, *files)
        for name, data in files.items():
            self.assertSigned(name, data)
            self.assertFile(name, data)

    def test_it_verifies_what_openssl_signs(self):
        for shift in (10, 14, 24):
            signing.sign(self.private, "file", shift)
            self.assertEqual(self.output(*self.SIGN, "--check", self.public, "file").strip(), b"file: OK")

    def test_says_what_is_wrong_with_a_signature(self):
        def refused(words):
            self.refused(words, *self.SIGN, "--check", self.public, "file")

        refused("file: its signature is missing")
        other, other_public = signing.make_key("other")
        signing.sign(other, "file")
        key_id = hashlib.sha256(openssl("pkey", "-pubin", "-in", other_public, "-outform", "DER")).hexdigest()
        refused(f"not trusted ({key_id[:16]})")
        good = signing.signature_of(self.private, self.data)
        for words, signature in (("cut short", good[:-1]), ("forged", good[:80] + good[112:144] * 2 + good[144:])):
            self.write("file.sig", signature)
            refused(words)
        self.write("file.sig", good)
        self.write("file", self.data[:-1] + b"?")
        refused("not the file that was signed: it differs within the 7232 bytes at 32768")

    def test_a_key_that_stays_in_its_store(self):
        self.run_tool(*self.SIGN, "--request", "request", self.public, "file")
        self.assertFile("request", self.output(*self.SIGN, "--request", "-", self.public, "file"))
        der = openssl("dgst", "-sha256", "-sign", self.private, "request")
        for answer in (der, signing.pair_of(der)):
            self.run_tool(*self.SIGN, "--attach", "-", self.public, "file", input=answer)
            self.assertSigned()
        self.write("answer", der.hex().encode())
        self.refused("decode base64 or hexadecimal", *self.SIGN, "--attach", "answer", self.public, "file")
        self.write("answer", der)
        self.write("file", self.data + b"!")
        self.refused("is not this key's signature", *self.SIGN, "--attach", "answer", self.public, "file")
        self.refused("would replace it", *self.SIGN, "--request", "file", self.public, "file")
        self.refused("is no request", *self.SIGN, "--request", self.private, self.public, "file")
        self.run_tool(*self.SIGN, "--request", "request", self.public, "file")

    def test_the_older_form_of_a_private_key(self):
        openssl("ecparam", "-name", "prime256v1", "-genkey", "-out", self.private)  # with EC PARAMETERS first
        openssl("pkey", "-in", self.private, "-pubout", "-out", self.public)
        self.run_tool(*self.SIGN, self.private, "file")
        self.assertSigned()

    def test_a_point_off_the_curve_verifies_nothing(self):
        der = bytearray(openssl("pkey", "-pubin", "-in", self.public, "-outform", "DER"))
        der[-1] ^= 2
        self.write("typo.pem", b"-----BEGIN PUBLIC KEY-----\n" + base64.encodebytes(der) + b"-----END PUBLIC KEY-----")
        header, table = signing.unsigned_parts(self.data, der, 14)
        self.write("file.sig", header + signing.pair_of(openssl("dgst", "-sha256", "-sign", self.private, given=header)) + table)
        # Wine imports any point, and fails only in verifying.
        words = "damaged" if "wine" in self.SIGN else "typo.pem: the key is damaged"
        self.refused(words, *self.SIGN, "--check", "typo.pem", "file")


@unittest.skipUnless(shutil.which("openssl"), "openssl is not installed")
class Sign(Signing, ToolTest):
    def test_keys_as_people_save_them(self):
        publics = saved_forms(Path(self.public).read_text())
        for form, private in saved_forms(Path(self.private).read_text()).items():
            with self.subTest(form):
                self.run_tool("vfile-sign", "-", "file", input=private)
                self.run_tool("vfile-sign", "--check", "-", "file", input=publics[form])
                self.assertSigned()

    def test_rare_and_encrypted_private_keys(self):
        for flags in (["ec", "-conv_form", "compressed"], ["ec", "-param_enc", "explicit"], ["ec", "-no_public"],
                      ["pkey", "-text"], ["pkey", "-aes256", "-passout", "pass:sesame"],
                      ["ec", "-aes256", "-passout", "pass:sesame"]):
            with self.subTest(flags):
                openssl(*flags, "-in", self.private, "-out", "key.pem")
                # Without a terminal, OpenSSL asks on standard input.
                self.run_tool("vfile-sign", "key.pem", "file", input=b"sesame\n", start_new_session=True)
                self.assertSigned()
        done = self.run_tool("vfile-sign", "key.pem", "file", input=b"barley\n", start_new_session=True, status=1)
        self.assertIn(b"the passphrase is wrong", done.stderr)

    def test_short_numbers_in_an_answer(self):
        self.write(self.public, SHORT_KEY)
        self.write("file", b"short")
        self.run_tool("vfile-sign", "--attach", "-", self.public, "file", input=SHORT_ANSWER)
        self.assertSigned(data=b"short")

    def test_several_keys_are_trusted_but_not_one_that_is_commented_out(self):
        old, new = Path(self.public).read_text(), Path(signing.make_key("next")[1]).read_text()
        signing.sign(self.private, "file")
        for text in (new + old, new.rstrip() + old):
            self.run_tool("vfile-sign", "--check", "-", "file", input=text.encode())
        for text in (textwrap.indent(old, "# ") + new, new + "#" + old):
            self.refused("not trusted", "vfile-sign", "--check", "-", "file", input=text.encode())
        self.refused("several keys", "vfile-sign", "--request", "request", "-", "file", input=(old + new).encode())

    def test_other_keys_are_refused_with_advice_that_works(self):
        signing.sign(self.private, "file")
        self.refused("holds a private key", "vfile-sign", "--check", self.private, "file")
        self.refused("holds no private key", "vfile-sign", self.public, "file")
        self.refused("holds no public key", "vfile-sign", "--check", "file", "file")
        for flags in (["ED25519"], ["EC", "-pkeyopt", "ec_paramgen_curve:secp256k1"]):
            private = openssl("genpkey", "-algorithm", *flags)
            self.refused("not ECDSA P-256", "vfile-sign", "-", "file", input=private)
            self.refused("not ECDSA P-256", "vfile-sign", "--check", "-", "file",
                         input=openssl("pkey", "-pubout", given=private))
        for making, advice in (
            (["req", "-x509", "-subj", "/CN=Studio", "-key", self.private], "x509 -pubkey -noout"),
            (["ec", "-in", self.private, "-pubout", "-conv_form", "compressed", "-param_enc", "explicit"],
             "ec -pubin -conv_form uncompressed -param_enc named_curve"),
        ):
            made = openssl(*making)
            self.refused(f"`openssl {advice}`", "vfile-sign", "--check", "-", "file", input=made)
            self.run_tool("vfile-sign", "--check", "-", "file", input=openssl(*advice.split(), given=made))

    def test_one_bad_file_does_not_stop_the_others(self):
        self.run_tool("vfile-sign", self.private, "missing", "file", status=1)
        self.assertSigned()

    def test_chunks_grow_with_the_file(self):
        with open("large", "wb") as file:
            file.truncate(256 * MIB + 1)
        self.run_tool("vfile-sign", self.private, "large")
        signature = Path("large.sig").read_bytes()
        self.assertEqual((signature[7], len(signature)), (15, 144 + 32 * 8193))
        self.assertEqual(signature[-64:], hashlib.sha256(bytes(1 << 15)).digest() + hashlib.sha256(b"\0").digest())


@unittest.skipUnless(shutil.which("openssl"), "openssl is not installed")
class EndToEnd(ToolTest):
    def setUp(self):
        super().setUp()
        self.private, self.public = signing.make_key("studio")
        self.other = signing.make_key("other")[0]

    def each_fault(self, name):
        """Spoils a file or its signature in each way, gives the message's words, and leaves both good."""
        good = Path(name).read_bytes()
        yield "signature is missing"
        self.run_tool("vfile-sign", self.other, name)
        yield "not trusted"
        self.run_tool("vfile-sign", self.private, name)
        signature = Path(name + ".sig").read_bytes()
        for words, spoilt in (("cut short", signature[:100]), ("forged", signature[:80] + signature[:64] + signature[144:])):
            self.write(name + ".sig", spoilt)
            yield words
        self.write(name + ".sig", signature)
        for at in (0, len(good) // 2, len(good) - 1):
            self.write(name, good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :])
            yield "not the file that was signed"
        self.write(name, good)

    def test_a_folder_is_untouched_until_its_update_is_good(self):
        old = {"game": File(random_bytes(1, 50_000)), "gone": File(b"gone")}
        new = {"game": File(edited(old["game"].data)), "level": File(random_bytes(2, 100_000))}
        write_tree("game", old)
        write_tree("next", new)
        self.run_tool("diffr", "game", "next", "1.vfp")
        for words in self.each_fault("1.vfp"):
            for arguments in (["game", "game"], ["--force", "game", "beside"], ["--check", "game"]):
                self.refused(words, "patchr", "--key", self.public, *arguments, "1.vfp")
            self.assertEqual(read_tree("game"), old)
        self.run_tool("patchr", "--key", self.public, "game", "game", "1.vfp")
        self.assertEqual(read_tree("game"), new)

    def test_one_file_with_a_patch_as_it_is_or_packed(self):
        old, new = random_bytes(1, 60_000), random_bytes(2, 60_000)
        self.write("old", old)
        self.write("new", new)
        self.run_tool("diffr", "old", "new", "hack.ips")
        with zipfile.ZipFile("hack.zip", "w") as archive:
            archive.write("hack.ips")
        self.write("hack.ips.xz", lzma.compress(Path("hack.ips").read_bytes()))
        for name in ("hack.ips", "hack.zip", "hack.ips.xz"):
            for words in self.each_fault(name):
                with self.subTest(name=name, words=words):
                    self.refused(words, "patchr", "--key", self.public, "--force", "old", "old", name)
                    self.refused(words, "patchr", "--key", self.public, "--info", name)
            self.assertFile("old", old)
            self.assertTrue(self.output("patchr", "--key", self.public, "old", "-", name) == new)
        self.refused("signature is missing", "patchr", "--key", self.public, "old", "out", "-", input=Path("hack.ips").read_bytes())

    def test_no_library_for_signatures_is_loaded_without_a_key(self):
        self.make_pair()
        self.run_tool("vfile-sign", self.private, "patch")
        for flags in ([], ["--key", self.public]):
            log = self.run_tool("patchr", *flags, "old", "out", "patch", env=os.environ | {"LD_DEBUG": "files"}).stderr
            if b"libvfile.so" in log or b"file=libc." not in log:
                self.skipTest("the tools link libvfile.so, or the loader does not say what it loads")
            self.assertEqual(b"libcrypto" in log, bool(flags))
