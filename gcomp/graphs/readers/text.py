"""What the readers of text files share: unpacking, decoding, and numbers with their line."""

import codecs
import gzip
import io
import math
import zlib

from gcomp.coding.charsets import decode_text
from gcomp.container.format import read_fully
from gcomp.errors import BadInputError, LimitExceededError
from gcomp.graphs.graph import bad_weight

_LARGEST_FILE = 2 << 30


def unpacked(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = read_fully(gzip.GzipFile(fileobj=io.BytesIO(data)), _LARGEST_FILE)  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error) as error:
        raise BadInputError(f"the gzip data is damaged ({error}); get the file again") from None
    if len(data) == _LARGEST_FILE:
        raise LimitExceededError("a graph file unpacks to at most 2 GiB; index a part of it")
    return data


def lines_of(data: bytes) -> list[str]:
    data = unpacked(data)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif data[1:8:2] == bytes(4) or data[0:8:2] == bytes(4):
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        text = decode_text(data)
    if "\0" in text:
        raise BadInputError("this is binary data; give a grid map, DIMACS file, edge list or GraphML")
    # Not splitlines, which also breaks at form feeds and the like, and so would miscount.
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def parse_weight(text: str | None, where: str | int) -> int | float:
    """`where` is a line's number, or words."""
    weight: int | float = math.nan
    if text:
        try:
            weight = int(text) if len(text) < 19 and text.isdigit() else float(text)
        except ValueError:
            weight = math.nan
    if not 0 <= weight < math.inf:
        raise bad_weight(f"line {where}" if isinstance(where, int) else where, text)
    return weight


def bad_line(number: int, line: str, expected: str) -> BadInputError:
    return BadInputError(f"line {number} is {line.strip()[:60]!r}; expected {expected}")
