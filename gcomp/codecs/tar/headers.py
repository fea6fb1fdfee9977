"""Finds the files in a tar stream. It only cuts the stream up, so a misreading costs size and never a byte."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

BLOCK = 512
PIECE_BYTES = 4 << 20
_REGULAR, _PAX, _LONG_NAME = b"0\x007", b"x", b"L"
_WITHOUT_DATA = b"123456"  # links, devices, folders and pipes, whatever size they state
_PAX_FIELD = re.compile(rb"^\d+ (size|path)=(.*)$", re.MULTILINE)
_LONGEST_PAX_SIZE = 20  # digits


class TarHeader(NamedTuple):
    name: bytes
    kind: bytes
    size: int


class Piece(NamedTuple):
    """The stream's next bytes. If they start a regular file, it has this name and size."""

    data: bytes
    name: bytes = b""
    size: int = 0


def read_header(block: bytes) -> TarHeader | None:
    """None unless the block is a header whose checksum holds."""
    if len(block) < BLOCK or (stated := _number(block[148:156])) is None:
        return None
    summed = block[:148] + b" " * 8 + block[156:]
    # Some old programs summed signed bytes.
    if stated != sum(summed) and stated != sum(memoryview(summed).cast("b")):
        return None
    size = _number(block[124:136])
    return None if size is None else TarHeader(block[:100].partition(b"\0")[0], block[156:157], size)


def _number(field: bytes) -> int | None:
    if field[0] == 0x80:  # GNU's form for large numbers
        return int.from_bytes(field[1:])
    digits = re.fullmatch(rb" *([0-7]+)[ \0]*", field)
    return int(digits[1], 8) if digits else None


def split_tar(read: Callable[[int], bytes]) -> Iterator[Piece]:
    """All of a stream. A file's bytes are pieces of their own, each of PIECE_BYTES but the last."""
    extended: dict[bytes, bytes] = {}
    while block := read(BLOCK):
        yield Piece(block)
        if (header := read_header(block)) is None or header.kind in _WITHOUT_DATA:
            extended = {}
            continue
        is_file, stated = header.kind in _REGULAR, extended.get(b"size", b"")
        size = (
            int(stated) if is_file and stated.isdigit() and len(stated) < _LONGEST_PAX_SIZE else header.size
        )
        first = read(min(size, PIECE_BYTES))
        yield Piece(first, extended.get(b"path", header.name), size) if is_file else Piece(first)
        left = size - len(first)
        while left and (data := read(min(left, PIECE_BYTES))):
            left -= len(data)
            yield Piece(data)
        yield Piece(read(-size % BLOCK))
        if header.kind == _PAX:
            extended |= _PAX_FIELD.findall(first)
        elif header.kind == _LONG_NAME:
            extended[b"path"] = first.partition(b"\0")[0]
        elif is_file:
            extended = {}
