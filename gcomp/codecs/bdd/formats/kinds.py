"""The formats, and how each is recognised."""

import re
from typing import NamedTuple


class Format(NamedTuple):
    name: str
    # What stands before the id, after it, after the label, between the children, and after them.
    frame: tuple[bytes, bytes, bytes, bytes, bytes] = (b"", b" ", b" ", b" ", b"")
    terminals: tuple[bytes, bytes] | None = None  # false and true, where they have no lines of their own
    first_side: int = 0  # 1 if the high child is written first
    version: int = 1  # of the archive format that first had it


# Archives name a format by its position here.
DDDMP = Format("dddmp", first_side=1)
DDDMP_BINARY = Format("dddmp-binary", first_side=1)
BUDDY = Format("buddy", terminals=(b"0", b"1"))
JSON = Format("json", (b'"', b'": [', b", ", b", ", b"],"), (b'"F"', b'"T"'))
ZDD = Format("zdd", terminals=(b"B", b"T"))
LIBBDD = Format("libbdd", (b"", b"", b",", b",", b"|"), (b"0", b"1"), version=2)
LIBBDD_BINARY = Format("libbdd-binary", terminals=(b"0", b"1"), version=2)
SAPPORO = Format("sapporo", terminals=(b"F", b"T"), version=2)
FORMATS = (DDDMP, DDDMP_BINARY, BUDDY, JSON, ZDD, LIBBDD, LIBBDD_BINARY, SAPPORO)
LIBBDD_FORMATS = (LIBBDD, LIBBDD_BINARY)

_START = rb"(?:\xef\xbb\xbf)?\s*+"
# What stands before the nodes. For lib-bdd that is the entries of false and true, or of false if it is alone.
LIBBDD_HEADER = _START + rb"\|(\d{1,9}),0,0\|(?:\s*+\1,1,1\||(?=\s*\Z))"
LIBBDD_BINARY_HEADER = rb"(?s)(..)\x00{8}(?:\1(\x01\x00{3}){2}|\Z)"
SAPPORO_HEADER = _START + rb"_i\s+\d+\s+_o\s+\d+\s+_n\s+\d+[ \t]*(?:\r\n?|\n|\Z)"


def recognise(head: bytes, is_lenient: bool = False) -> Format | None:
    """`is_lenient` where the user says that it is a diagram: then a short or faulty file counts too."""
    if re.match(_START + rb"(?:#[^\r\n]*+\s*+)*+\.ver\s+DDDMP", head):
        header = head[: head.find(b".nodes")]
        return DDDMP_BINARY if re.search(rb"[\r\n]\.mode\s+B", header) else DDDMP
    if re.match(_START + rb'\{\s*"level_of_var"', head):
        return JSON
    if re.match(SAPPORO_HEADER, head):
        return SAPPORO
    if re.match(LIBBDD_HEADER, head):
        return LIBBDD
    if (start := re.match(LIBBDD_BINARY_HEADER, head)) and (start[2] or is_lenient):
        return LIBBDD_BINARY
    if re.match(_START + rb"(?:\d+[ \t]+\d+[ \t]+[BT][ \t]+[BT]\s|[BT]\s+\.\s*\Z)", head):
        return ZDD
    if re.match(_START + rb"0[ \t]+0[ \t]+[01]\s*\Z", head):
        return BUDDY
    if start := re.match(
        _START + rb"\d+[ \t]+(\d{1,9})[ \t]*[\r\n]+([\d \t]*+)[\r\n]+(\d+[ \t]+\d+[ \t]+[01][ \t]+[01]\s?)?",
        head,
    ):
        return BUDDY if is_lenient or (start[3] and len(start[2].split()) == int(start[1])) else None
    return ZDD if is_lenient and re.match(_START + rb"\d+[ \t]+\d+[ \t]+\w+[ \t]+\w+\s", head) else None
