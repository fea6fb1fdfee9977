"""Where a column's numbers, lists and strings go.

What is small goes in the column's *head*, and all heads of a block are compressed together, so that like columns
share what they have in common. The rest goes in its *body*, which is read only if the column is.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pcodec
from numpy.typing import NDArray
from pcodec import standalone

from gcomp.codecs.table.batch.strings import (
    NO_STRINGS,
    SPARE,
    Strings,
    as_array,
    copy_string,
    edges_of,
    padded,
    with_padding,
    without_padding,
)
from gcomp.coding import general
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import kernel, signed

_FEW_NUMBERS = 48  # up to which pcodec's own head outweighs its gain
_SHORT_TEXT = 1000  # bytes, up to which a text gains more from other columns' than it costs their readers
_LF, _SPACE, _TAB = b"\n \t"
# How a list of strings is divided. From _SEPARATED up, the number also gives the byte that closes each string.
_EVEN, _LISTED, _SEPARATED = range(3)


class Text(NamedTuple):
    """Bytes that are still to be compressed, once the block knows which texts are worth the mixer's time."""

    data: bytes


class Writer:
    def __init__(self, pcodec_level: int = 8, has_body: bool = True) -> None:
        self.head = bytearray()
        self.body: list[bytes | Text] = []
        self._pcodec_level, self._has_body = pcodec_level, has_body

    def branch(self) -> "Writer":
        """For one of several ways to go on, of which `extend` then takes the best."""
        return Writer(self._pcodec_level, self._has_body)

    def extend(self, other: "Writer") -> None:
        self.head += other.head
        self.body += other.body

    @property
    def size(self) -> int:
        """Not counting texts."""
        return len(self.head) + sum(len(piece) for piece in self.body if not isinstance(piece, Text))

    def numbers(self, *numbers: int) -> None:
        self.head += pack_numbers(*numbers)

    def bulk(self, data: bytes) -> None:
        self.body.append(pack_string(data))

    def integers(self, values: Int64s, are_doubles: bool = False) -> None:
        """The reader knows how many there are, and whether they are the bits of doubles."""
        if len(values) <= _FEW_NUMBERS:
            steps = np.diff(values, prepend=0)
            self.numbers(*((steps << 1) ^ (steps >> 63)).view(np.uint64).tolist())
        else:
            self.bulk(
                standalone.simple_compress(
                    values.view(np.float64) if are_doubles else values,
                    pcodec.ChunkConfig(compression_level=self._pcodec_level),
                )
            )

    def planes(self, values: NDArray[Any]) -> None:
        """Numbers below 2**31 in the head, a byte of each at a time, where repeats among them will show."""
        count = (int(values.max(initial=0)).bit_length() + 7) // 8
        self.numbers(count)
        self.head += values.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :count].T.tobytes()

    def strings(self, strings: Strings) -> None:
        """The reader knows how many there are."""
        if not strings.size:
            return
        present = np.zeros(256, np.uint8)
        _mark_bytes(strings.text, present)
        width, is_binary = common_width(strings), bool(present[:_TAB].any())
        if width is not None and (is_binary or strings.size == 1):
            self.numbers(0, _EVEN)
            return self.text(strings.text.tobytes())
        is_padded = width and bool((strings.text[width - 1 :: width] == _SPACE).any())
        self.numbers(width if width and is_padded else 0)
        strings = without_padding(strings) if is_padded else strings
        if present.all():
            self.numbers(_LISTED)
            self.planes(strings.lengths)
            return self.text(strings.text.tobytes())
        separator = int(present.argmin()) if present[_LF] else _LF
        closed = np.empty(len(strings.text) + strings.size + SPARE, np.uint8)
        _separate(strings, separator, closed)
        self.numbers(_SEPARATED + separator)
        return self.text(closed[:-SPARE].tobytes())

    def text(self, data: bytes) -> None:
        self.numbers(len(data))
        if len(data) <= _SHORT_TEXT or not self._has_body:
            self.head += data
        else:
            self.body.append(Text(data))


class Reader:
    """`fetch_body` is called when the body is first needed. No list of strings has over `most_bytes`."""

    def __init__(
        self, head: bytes | memoryview, fetch_body: Callable[[], bytes | memoryview] | None, most_bytes: int
    ) -> None:
        self.head = Cursor(head)
        self.number = self.head.number
        self._fetch_body, self.most_bytes = fetch_body, most_bytes
        self._body: Cursor | None = None

    def bulk(self) -> memoryview:
        if self._body is None:
            self._body = Cursor(self._fetch_body() if self._fetch_body else b"")
        return self._body.take(self._body.number())

    def integers(self, total: int, count: int | None = None, are_doubles: bool = False) -> Int64Buffer:
        """The first `count` of `total`."""
        count = total if count is None else count
        if total <= _FEW_NUMBERS:
            steps = [(number >> 1) ^ -(number & 1) for number in [self.number() for _ in range(total)]]
            return np.array(steps[:count], np.int64).cumsum()
        values = np.empty(count, np.int64)
        try:
            progress = standalone.simple_decompress_into(
                bytes(self.bulk()), values.view(np.float64) if are_doubles else values
            )
        except (RuntimeError, TypeError, ValueError) as error:
            raise corrupt("a list of numbers does not decode") from error
        if progress.n_processed != count:
            raise corrupt("a list of numbers is cut short")
        return values

    def planes(self, count: int) -> Int32Buffer:
        size = self.number(4)
        planes, values = as_array(self.head.take(size * count)), np.zeros((count, 4), np.uint8)
        values[:, :size] = planes.reshape(size, count).T
        if size == 4 and values[:, 3].max(initial=0) > 127:
            raise corrupt("a number is out of range")
        return values.view("<i4").ravel()

    def text(self, most: int) -> bytes | memoryview:
        size = self.number(most)
        is_inline = size <= _SHORT_TEXT or self._fetch_body is None
        return self.head.take(size) if is_inline else general.unpack(self.bulk(), size)

    def strings(self, count: int) -> Strings:
        if not count:
            return NO_STRINGS
        width, form = self.number(self.most_bytes // count), self.number(_SEPARATED + 255)
        lengths = self.planes(count) if form == _LISTED else None
        text = padded(self.text(self.most_bytes + count))
        size = len(text) - SPARE
        if form >= _SEPARATED:
            starts = np.empty(count + 1, np.int32)
            fits = _unseparate(text, size, form - _SEPARATED, starts)
        else:
            starts = edges_of(np.full(count, size // count) if lengths is None else lengths)
            fits = starts[-1] == size
        if not fits:
            raise corrupt("a list of strings has the wrong size")
        return with_padding(Strings(text, starts), width) if width else Strings(text, starts)


def common_width(strings: Strings) -> int | None:
    lengths = strings.lengths
    return int(lengths[0]) if len(lengths) and lengths.min() == lengths.max() else None


@kernel
def _mark_bytes(text: UInt8s, present: UInt8Buffer) -> None:
    for byte in text:
        present[byte] = 1


@kernel
def _separate(strings: Strings, separator: int, out: UInt8Buffer) -> None:
    for index in range(len(strings.starts) - 1):
        start, stop = signed(strings.starts[index]), signed(strings.starts[index + 1])
        copy_string(out, start + index, strings.data, start, stop - start)
        out[stop + index] = separator


@kernel
def _unseparate(text: UInt8Buffer, size: int, separator: int, starts: Int32Buffer) -> bool:
    """In place. Gives whether it has just the strings that `starts` has room for."""
    count = kept = starts[0] = 0
    for position in range(size):
        byte = text[position]
        if count == len(starts) - 1:
            return False
        text[np.uint64(kept)], starts[np.uint64(count + 1)] = byte, kept
        kept, count = kept + (byte != separator), count + (byte == separator)
    return count == len(starts) - 1
