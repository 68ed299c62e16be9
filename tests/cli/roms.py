"""Patches and archives as players have them, made without the code under test."""

import io
import os
import pty
import shutil
import struct
import subprocess
import tarfile
import unittest
import zipfile
import zlib

from harness import ToolTest, command, random_bytes


def needs(*programs):
    return unittest.skipUnless(all(map(shutil.which, programs)), f"needs {' and '.join(programs)}")


def number(value):
    data = b""
    while value > 127:
        data, value = data + bytes([value & 127]), (value >> 7) - 1
    return data + bytes([value | 128])


def sealed(body, old, new):
    body += struct.pack("<II", zlib.crc32(old), zlib.crc32(new))
    return body + struct.pack("<I", zlib.crc32(body))


def written(old, *writes):
    new = bytearray(old)
    for at, data in writes:
        new[at : at + len(data)] = data
    return bytes(new)


def ips(*writes):
    records = (struct.pack(">IH", at, len(data))[1:] + data for at, data in writes)
    return b"PATCH" + b"".join(records) + b"EOF"


def bps(old, at, data):
    """Writes `data` at `at`, and copies the rest."""
    new = written(old, (at, data))
    body = b"BPS1" + number(len(old)) + number(len(new)) + number(0)
    body += number((at - 1) * 4) + number((len(data) - 1) * 4 + 1) + data
    return sealed(body + number((len(old) - at - len(data) - 1) * 4), old, new)


def ups(old, new):
    size = max(len(old), len(new))
    changes = bytes(a ^ b for a, b in zip(old.ljust(size, b"\0"), new.ljust(size, b"\0")))
    body, skip = b"UPS1" + number(len(old)) + number(len(new)), 0
    for run in changes.split(b"\0"):
        body, skip = (body + number(skip) + run + b"\0", 0) if run else (body, skip + 1)
    return sealed(body, old, new)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return data.getvalue()


def tarred(members):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return data.getvalue()


def rarred(members):
    """RAR 4 with stored members, since no free program writes RAR."""

    def block(kind, flags, fields):
        rest = struct.pack("<BHH", kind, flags, 7 + len(fields)) + fields
        return struct.pack("<H", zlib.crc32(rest) & 0xFFFF) + rest

    data = b"Rar!\x1a\x07\0" + block(0x73, 0, bytes(6))
    for name, content in members.items():
        fields = (len(content), len(content), 3, zlib.crc32(content), 0x21, 20, 0x30, len(name), 0o100644)
        data += block(0x74, 0x8000, struct.pack("<IIBIIBBHI", *fields) + name.encode()) + content
    return data + block(0x7B, 0, b"")


class RomTest(ToolTest):
    """Starts with game.sfc, and hack.ips and hack.bps, which both turn it into `hacked`."""

    def setUp(self):
        super().setUp()
        self.rom = random_bytes(1, 16384) * 4
        self.hacked = written(self.rom, (300, b"hacked"))
        self.write("game.sfc", self.rom)
        self.write("hack.ips", ips((300, b"hacked")))
        self.write("hack.bps", bps(self.rom, 300, b"hacked"))

    def applies(self, expected, original, *rest, says="", **options):
        """The same bytes reach a pipe and a file. Without `says` there must be no remark."""
        for output in ("-", "out"):
            done = self.run_tool("patchr", original, output, *rest, **options)
            (self.assertIn if says else self.assertEqual)(says, done.stderr.decode())
            if output == "-":
                self.assertTrue(done.stdout == expected, "the pipe got other bytes")
        self.assertFile("out", expected)
        os.remove("out")

    def lists(self, names, words, *arguments):
        lines = self.run_tool("patchr", *arguments, status=1).stderr.decode().splitlines()
        self.assertCountEqual([line[2:] for line in lines if line.startswith("  ")], names)
        self.assertIn(words, "\n".join(lines))
        self.assertFalse(os.path.exists("out"))

    def at_terminal(self, *arguments):
        """The exit status, and all that the terminal shows."""
        near, far = pty.openpty()
        shown = b""
        with subprocess.Popen(command("patchr", *arguments), stdin=far, stdout=far, stderr=far) as process:
            os.close(far)
            try:
                while piece := os.read(near, 65536):
                    shown += piece
            except OSError:  # how a terminal reports that its other end has closed
                pass
        os.close(near)
        return process.returncode, shown.decode(errors="replace")
