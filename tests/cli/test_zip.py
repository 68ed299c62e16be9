"""ZIP archives as they are found in the wild, read through unlab, with unzip as the judge."""

import shutil
import struct
import subprocess
import unittest
import zlib

from harness import ToolTest
from test_lab import tree

STUB = b"MZ" + bytes(range(256)) * 20
FILE, LINK, FOLDER = 0o100644 << 16, 0o120777 << 16, 0o40755 << 16


def member(name, data=b"data", flags=0, extra=b"", attributes=FILE, host=3):
    return name, data, flags, extra, attributes, host


def build(members, head=b"", counts_head=True, is_wide=False, signature=b"", comment=b"", disk=0):
    body, directory, base = head, b"", 0 if counts_head else len(head)
    for name, data, flags, extra, attributes, host in members:
        shared = struct.pack("<HHHHHIIIH", 20, flags, 0, 0, 33, zlib.crc32(data), len(data), len(data), len(name))
        directory += b"PK\1\2\24" + bytes([host]) + shared
        directory += struct.pack("<HHHHII", len(extra), 0, disk, 0, attributes, len(body) - base) + name + extra
        body += b"PK\3\4" + shared + b"\0\0" + name + data
    directory += signature
    count, size, offset = len(members), len(directory), len(body) - base
    body += directory
    if is_wide:
        body += struct.pack("<4sQHHIIQQQQ", b"PK\6\6", 44, 45, 45, 0, 0, count, count, size, offset)
        body += struct.pack("<4sIQI", b"PK\6\7", 0, offset + size, 1)
        offset = 0xFFFFFFFF
    return body + struct.pack("<4sHHHHIIH", b"PK\5\6", disk, disk, count, count, size, offset, len(comment)) + comment


def unicode_path(stored, name):
    return struct.pack("<HHBI", 0x7075, 5 + len(name.encode()), 1, zlib.crc32(stored)) + name.encode()


class Zip(ToolTest):
    def names(self, *members):
        self.write("a.zip", build(members))
        return self.output("unlab", "--list", "a.zip").decode().splitlines()

    def unpacked(self, archive, status=0):
        shutil.rmtree("out", ignore_errors=True)
        self.write("a.zip", archive)
        self.run_tool("unlab", "-C", "out", "a.zip", status=status)
        return tree("out")

    @unittest.skipUnless(shutil.which("unzip"), "unzip is not on the PATH")
    def test_whatever_unzip_reads(self):
        inner = build([member(b"inner")])
        files = {"a": b"first", "b/inner.zip": inner}
        members = [member(name.encode(), data) for name, data in files.items()]
        forms = {"padded": build(members) + bytes(3000), "cut comment": build(members, comment=b"comment")[:-3],
                 "signed": build(members, signature=b"PK\5\5\3\0abc"), "one part": build(members, disk=1),
                 "appended": inner + build(members)}
        for head in (STUB, b"PK00", b"PK\7\10"):
            for counts in (True, False):
                for is_wide in (True, False):
                    forms[head[:4], counts, is_wide] = build(members, head, counts, is_wide)
        for form, archive in forms.items():
            with self.subTest(form):
                self.assertEqual(self.unpacked(archive), files)
                self.assertEqual(subprocess.run(["unzip", "-p", "a.zip", "a"], capture_output=True).stdout[-5:], b"first")

    def test_an_archive_in_the_comment_is_only_a_comment(self):
        self.assertEqual(self.unpacked(build([member(b"outer")], comment=build([member(b"inner")]))), {"outer": b"data"})

    def test_a_signature_alone_makes_no_archive(self):
        self.write("program", STUB + b"PK\5\6" + bytes(18))
        self.refused("neither", "unlab", "program")

    def test_names_are_decoded(self):
        upper_half = bytes(range(128, 256))
        self.assertEqual(self.names(member(upper_half)), [upper_half.decode("cp437")])
        for flags in (0, 0x800):
            self.assertEqual(self.names(member("größe\\é".encode(), flags=flags)), ["größe/é"])
        self.assertEqual(self.names(member(b"\x8f.txt", extra=unicode_path(b"\x8f.txt", "п.txt"))), ["п.txt"])
        self.assertEqual(self.names(member(b"renamed", extra=unicode_path(b"\x8f.txt", "п.txt"))), ["renamed"])

    def test_a_backslash_may_be_half_a_character(self):
        for stored in ("表.txt", "ソ", "data/表示.txt", "画像\\能力.png", "data表.txt", "日本\\a"):
            expected = "/".join(part.encode("shift_jis").decode("cp437") for part in stored.replace("\\", "/").split("/"))
            self.assertEqual(self.names(member(stored.encode("shift_jis"), host=0, attributes=0)), [expected])
        for stored in ("café\\menu", "Menü\\a.txt", "a\\é.txt"):
            self.assertEqual(self.names(member(stored.encode("cp437"))), [stored.replace("\\", "/")])
        self.assertEqual(self.unpacked(build([member("表".encode("shift_jis"))])), {"ò\\": b"data"})

    def test_a_link_is_its_file_and_never_its_targets_name(self):
        links = {b"d/near": b"../real", b"chain": b"d/near", b"out": b"../real", b"absolute": b"/real", b"loop": b"loop",
                 b"long": b"./" * 3000 + b"real", b"zero": b"real\0"}
        members = [member(b"real"), member(b"d", b"", attributes=FOLDER), member(b"dos", b"x", attributes=LINK, host=0)]
        members += [member(name, target, attributes=LINK) for name, target in links.items()]
        self.assertEqual(self.unpacked(build(members)), {"real": b"data", "d/near": b"data", "chain": b"data", "dos": b"x"})

    def test_a_damaged_link_fails_alone(self):
        archive = build([member(b"link", b"TARGET", attributes=LINK), member(b"real")]).replace(b"TARGET", b"TARGEt")
        self.assertEqual(self.unpacked(archive, status=1), {"real": b"data"})
