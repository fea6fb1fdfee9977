"""The formats, and how each is recognised."""

import re
from typing import NamedTuple


class Format(NamedTuple):
    name: str
    # What stands before the id, after it, after the label, between the children, and after them.
    frame: tuple[bytes, bytes, bytes, bytes, bytes] = (b"", b" ", b" ", b" ", b"")
    terminals: tuple[bytes, bytes] | None = None  # false and true, where they have no lines of their own
    first_side: int = 0  # 1 if the high child is written first


# Archives name a format by its position here.
DDDMP = Format("dddmp", first_side=1)
DDDMP_BINARY = Format("dddmp-binary", first_side=1)
BUDDY = Format("buddy", terminals=(b"0", b"1"))
JSON = Format("json", (b'"', b'": [', b", ", b", ", b"],"), (b'"F"', b'"T"'))
ZDD = Format("zdd", terminals=(b"B", b"T"))
FORMATS = (DDDMP, DDDMP_BINARY, BUDDY, JSON, ZDD)

_START = rb"(?:\xef\xbb\xbf)?\s*+"


def recognise(head: bytes, is_lenient: bool = False) -> Format | None:
    """`is_lenient` where the user says that it is a diagram: then a short or faulty file counts too."""
    if re.match(_START + rb"(?:#[^\r\n]*+\s*+)*+\.ver\s+DDDMP", head):
        header = head[: head.find(b".nodes")]
        return DDDMP_BINARY if re.search(rb"[\r\n]\.mode\s+B", header) else DDDMP
    if re.match(_START + rb'\{\s*"level_of_var"', head):
        return JSON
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
