"""What the readers of text files share: unpacking, decoding, and errors that name a line."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib

from gcomp.coding.charsets import decode_text
from gcomp.container.format import read_fully
from gcomp.errors import BadInputError, LimitExceededError

_LARGEST_FILE = 2 << 30
_LARGEST_TEXT = 1 << 32  # offsets of cells have 32 bits
_WRAPPERS = (
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("bzip2", rb"BZh[1-9]1AY&SY", bz2.open),
    ("xz", rb"\xfd7zXZ\0", lzma.open),
)


def unpacked(data: bytes) -> bytes:
    for name, magic, opener in _WRAPPERS:
        if re.match(magic, data):
            try:
                data = read_fully(opener(io.BytesIO(data)), _LARGEST_FILE)  # type: ignore[arg-type]
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise BadInputError(f"the {name} data is damaged ({error}); get the file again") from None
            if len(data) == _LARGEST_FILE:
                raise LimitExceededError("a graph file unpacks to at most 2 GiB; index a part of it")
            break
    return data


def as_utf8(data: bytes) -> bytes:
    """Text in any usual encoding as UTF-8, in which every line ends with a line feed alone."""
    data = unpacked(data)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        data = data.decode("utf-32", "replace").encode()
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    elif data[1:8:2] == bytes(4) or data[0:8:2] == bytes(4):
        data = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace").encode()
    if b"\0" in data:
        raise BadInputError(
            "this is binary data; give an edge list, a grid map or image, an .npy array, or a DIMACS, GraphML, "
            "Matrix Market, OpenStreetMap or TNTP file"
        )
    if not data.isascii():
        # Files that were joined have a byte-order mark at each start.
        data = decode_text(data).replace("\ufeff", "").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a")
    if len(data) + 1 >= _LARGEST_TEXT:
        raise LimitExceededError("a graph's text is under 4 GiB; leave out columns, or index a part of it")
    return data if data.endswith(b"\n") else data + b"\n"


def lines_of(data: bytes) -> list[str]:
    # Not splitlines, which also breaks at form feeds and the like, and so would miscount.
    return as_utf8(data).decode().split("\n")


def bad_line(number: int, line: str, expected: str) -> BadInputError:
    return BadInputError(f"line {number} is {line.strip()[:60]!r}; expected {expected}")
