"""Lists of byte strings, held as one array of bytes and one of offsets."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import copy_bytes, load_word, store_word

SPARE = 16  # bytes after every buffer, so that kernels can move whole words
MOST_BYTES = 1 << 29  # in one list, so that offsets fit 32 bits even when lists are joined
_SPACE = ord(" ")


class Strings(NamedTuple):
    """String i is data[starts[i]:starts[i + 1]]. `data` has SPARE bytes after the last."""

    data: UInt8s
    starts: Int32s

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def text(self) -> UInt8s:
        """All of the strings, end to end."""
        return self.data[: self.starts[-1]]

    @property
    def lengths(self) -> Int32s:
        return self.starts[1:] - self.starts[:-1]

    def take(self, chosen: NDArray[Any]) -> "Strings":
        return gather(self.data, self.starts.take(chosen), self.starts[1:].take(chosen))

    def cut(self, start: int, stop: int) -> "Strings":
        """That range of bytes of each string, as far as it has them."""
        starts, stops = self.starts[:-1], self.starts[1:]
        return gather(self.data, np.minimum(starts + start, stops), np.minimum(starts + stop, stops))

    def listed(self) -> list[bytes]:
        data = self.text.tobytes()
        return [data[start:stop] for start, stop in pairwise(self.starts.tolist())]


def as_array(data: bytes | memoryview) -> UInt8s:
    return np.frombuffer(data, np.uint8)


def padded(data: bytes | memoryview | UInt8s, spare: int = SPARE) -> UInt8Buffer:
    return np.frombuffer(bytearray().join((data, bytes(spare))), np.uint8)  # type: ignore[arg-type]


def edges_of(lengths: NDArray[Any]) -> Int32Buffer:
    """Where pieces of these lengths start when laid end to end, and where the last one stops."""
    edges = np.zeros(len(lengths) + 1, np.int32)
    if _add_up(lengths.astype(np.int32, copy=False), edges) > MOST_BYTES:
        raise corrupt("a block is too long")
    return edges


def strings_of(listed: Iterable[bytes]) -> Strings:
    pieces = list(listed)
    return Strings(padded(b"".join(pieces)), np.cumsum([0, *map(len, pieces)], dtype=np.int32))


def concatenated(lists: Sequence[Strings]) -> Strings:
    starts, size = [np.zeros(1, np.int32)], 0
    for strings in lists:
        starts.append(strings.starts[1:] + np.int32(size))
        size += int(strings.starts[-1])
        if size > MOST_BYTES:
            raise corrupt("a block is too long")
    data = np.concatenate([*(strings.text for strings in lists), np.zeros(SPARE, np.uint8)])
    return Strings(data, np.concatenate(starts))


def gather(text: UInt8s, starts: Int32s, stops: Int32s) -> Strings:
    """The given ranges of `text`, which is padded."""
    edges = edges_of(stops - starts)
    data = np.empty(edges[-1] + SPARE, np.uint8)
    _copy_strings(text, np.ascontiguousarray(starts), edges, data)
    data[-SPARE:] = 0
    return Strings(data, edges)


def without_padding(strings: Strings) -> Strings:
    """Less the spaces at the end of each."""
    stops = np.empty(strings.size, np.int32)
    _find_padding(strings, stops)
    return gather(strings.data, strings.starts[:-1], stops)


def with_padding(strings: Strings, width: int) -> Strings:
    """Each filled to `width` with spaces at its end."""
    if strings.size * width > MOST_BYTES or strings.lengths.max(initial=0) > width:
        raise corrupt("a string is longer than its field")
    data = np.full(strings.size * width + SPARE, _SPACE, np.uint8)
    _place_strings(strings, width, data)
    return Strings(data, np.arange(strings.size + 1, dtype=np.int32) * np.int32(width))


@helper
def copy_string(out: UInt8Buffer, size: int, data: UInt8s, start: int, length: int) -> None:
    """May overwrite the 16 bytes from `size` on, whatever the length."""
    store_word(out, size, load_word(data, start))
    store_word(out, size + 8, load_word(data, start + 8))
    if length > SPARE:
        copy_bytes(out, size, data, start, length)


@kernel
def _add_up(lengths: Int32s, edges: Int32Buffer) -> int:
    total = 0
    for index in range(len(lengths)):
        total += lengths[index]
        edges[np.uint64(index + 1)] = total
    return total


@kernel
def _copy_strings(text: UInt8s, starts: Int32s, edges: Int32s, out: UInt8Buffer) -> None:
    for index in range(len(starts)):
        edge = signed(edges[index])
        copy_string(out, edge, text, signed(starts[index]), edges[np.uint64(index + 1)] - edge)


@kernel
def _find_padding(strings: Strings, stops: Int32Buffer) -> None:
    for index in range(len(stops)):
        stop = signed(strings.starts[index + 1])
        while stop > strings.starts[index] and strings.data[stop - 1] == _SPACE:
            stop -= 1
        stops[index] = stop


@kernel
def _place_strings(strings: Strings, width: int, out: UInt8Buffer) -> None:
    for index in range(len(strings.starts) - 1):
        start = signed(strings.starts[index])
        copy_bytes(out, index * width, strings.data, start, strings.starts[index + 1] - start)


NO_STRINGS = strings_of([])
