"""Signatures as docs/formats/signature.md defines them, made and checked by the openssl command."""

import hashlib
import struct
import subprocess
import tempfile
from pathlib import Path

HEADER, TABLE_AT = 80, 144


def openssl(*arguments: object, given: bytes = b"") -> bytes:
    return subprocess.run(["openssl", *map(str, arguments)], input=given, capture_output=True, check=True).stdout


def make_key(name: str) -> tuple[str, str]:
    """Writes a private and a public key, and returns their paths."""
    private, public = f"{name}.pem", f"{name}-public.pem"
    openssl("genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256", "-out", private)
    openssl("pkey", "-in", private, "-pubout", "-out", public)
    return private, public


def pair_of(der: bytes) -> bytes:
    r, s = der[4 : 4 + der[3]], der[6 + der[3] :]
    return b"".join(int.from_bytes(number, "big").to_bytes(32, "big") for number in (r, s))


def der_of(pair: bytes) -> bytes:
    body = b""
    for number in int.from_bytes(pair[:32], "big"), int.from_bytes(pair[32:], "big"):
        size = number.bit_length() // 8 + 1
        body += bytes([2, size]) + number.to_bytes(size, "big")
    return bytes([0x30, len(body)]) + body


def unsigned_parts(data: bytes, public_der: bytes, shift: int) -> tuple[bytes, bytes]:
    """The header and the table."""
    table = b"".join(hashlib.sha256(data[at : at + (1 << shift)]).digest() for at in range(0, len(data), 1 << shift))
    fields = b"VFSIG\x1a" + struct.pack("<BBQ", 1, shift, len(data))
    return fields + hashlib.sha256(public_der).digest() + hashlib.sha256(table).digest(), table


def signature_of(private: str, data: bytes, shift: int = 14) -> bytes:
    header, table = unsigned_parts(data, openssl("pkey", "-in", private, "-pubout", "-outform", "DER"), shift)
    return header + pair_of(openssl("dgst", "-sha256", "-sign", private, given=header)) + table


def sign(private: str, path: str | Path, shift: int = 14) -> None:
    Path(f"{path}.sig").write_bytes(signature_of(private, Path(path).read_bytes(), shift))


def is_good(public: str, data: bytes, signature: bytes) -> bool:
    parts = unsigned_parts(data, openssl("pkey", "-pubin", "-in", public, "-outform", "DER"), signature[7])
    with tempfile.NamedTemporaryFile() as der:
        Path(der.name).write_bytes(der_of(signature[HEADER:TABLE_AT]))
        done = subprocess.run(["openssl", "dgst", "-sha256", "-verify", public, "-signature", der.name],
                              input=signature[:HEADER], capture_output=True)
    return done.returncode == 0 and parts == (signature[:HEADER], signature[TABLE_AT:])
