"""Codes rows of genotypes by the positional Burrows-Wheeler transform (Durbin, 2014).

Before each row, the places are sorted by what they held in the rows above. Samples that share a stretch of a
chromosome then stand side by side, so the row falls into a few long runs.
"""

import numpy as np

from gcomp.codecs.table.batch.strings import SPARE, Strings, as_array, concatenated
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed


def encode_genotypes(out: Writer, strings: Strings) -> None:
    """Strings of another length than the usual one are stored as they are."""
    width = int(np.bincount(strings.lengths).argmax())
    is_usual = strings.lengths == width
    odd, usual = np.flatnonzero(~is_usual), strings.take(np.flatnonzero(is_usual))
    rows = usual.text.reshape(usual.size, width)
    places = np.flatnonzero(rows.min(axis=0) != rows.max(axis=0)).astype(np.int32)
    lengths, values = np.empty(len(usual.text), np.int64), np.empty(len(usual.text), np.uint8)
    count = _find_runs(usual.text, width, places.copy(), np.empty_like(places), lengths, values)
    lengths, values = lengths[:count], values[:count]
    out.numbers(width, len(odd), len(places), count)
    out.integers(odd)
    out.strings(strings.take(odd))
    out.integers(places.astype(np.int64))
    out.text(rows[0].tobytes() + values.tobytes())
    for own in _classes(values):
        out.integers(lengths[own])


def decode_genotypes(stream: Reader, count: int) -> Strings:
    width, rows = stream.number(stream.most_bytes), count - stream.number(count - 1)
    varying = stream.number(width)
    runs = stream.number(rows * varying)
    if rows * width > stream.most_bytes:
        raise corrupt("a column's genotypes are longer than their block")
    odd, others, places = (
        stream.integers(count - rows),
        stream.strings(count - rows),
        stream.integers(varying),
    )
    text = as_array(stream.text(width + runs))
    if len(text) != width + runs or not (_ascend(odd, count) and _ascend(places, width)):
        raise corrupt("a column's genotypes are impossible")
    values, lengths = text[width:], np.empty(runs, np.int64)
    for own in _classes(values):
        lengths[own] = stream.integers(len(own))
    data, order = np.zeros(rows * width + SPARE, np.uint8), places.astype(np.int32)
    data[:-SPARE].reshape(rows, width)[:] = text[:width]
    if not _fill_runs(data[:-SPARE], width, order, np.empty_like(order), lengths, values):
        raise corrupt("a column's genotypes are impossible")
    usual = Strings(data, np.arange(rows + 1, dtype=np.int32) * np.int32(width))
    if not len(odd):
        return usual
    return concatenated([usual, others]).take(np.argsort(np.append(np.delete(np.arange(count), odd), odd)))


def _classes(values: UInt8s) -> tuple[Int64s, Int64s]:
    """Runs of the reference allele, which are long, and the others."""
    return np.flatnonzero(values == ord("0")), np.flatnonzero(values != ord("0"))


def _ascend(numbers: Int64s, limit: int) -> bool:
    return bool(numbers.view(np.uint64).max(initial=0) < max(limit, 1) and (np.diff(numbers) > 0).all())


@helper
def _move(order: Int32Buffer, rest: Int32Buffer, start: int, stop: int, value: int, front: int) -> int:
    """Move a run of zeros up to the `front` others, and any other run aside. Gives how many zeros there are now."""
    if value != ord("0"):
        for place in range(np.uint64(stop - start)):
            rest[np.uint64(start - front) + place] = order[np.uint64(start) + place]
        return front
    for place in range(np.uint64(stop - start if front < start else 0)):
        order[np.uint64(front) + place] = order[np.uint64(start) + place]
    return front + stop - start


@helper
def _append(order: Int32Buffer, rest: Int32Buffer, front: int) -> None:
    for place in range(np.uint64(len(order) - front)):
        order[np.uint64(front) + place] = rest[place]


@kernel
def _find_runs(
    text: UInt8s, width: int, order: Int32Buffer, rest: Int32Buffer, lengths: Int64Buffer, values: UInt8Buffer
) -> int:
    """A row's last run has the length 0. Gives how many runs there are."""
    count = 0
    for row in range(0, len(text), max(width, 1)):
        start = front = 0
        while start < len(order):
            value, stop = signed(text[row + order[start]]), start + 1
            while stop < len(order) and text[np.uint64(row + order[np.uint64(stop)])] == value:
                stop += 1
            lengths[count], values[count] = (stop - start) * (stop < len(order)), value
            count, front, start = count + 1, _move(order, rest, start, stop, value, front), stop
        _append(order, rest, front)
    return count


@kernel
def _fill_runs(
    text: UInt8Buffer, width: int, order: Int32Buffer, rest: Int32Buffer, lengths: Int64s, values: UInt8s
) -> bool:
    """Gives whether the runs just fill the rows."""
    count = 0
    for row in range(0, len(text), max(width, 1)):
        start = front = 0
        while start < len(order):
            if count == len(values) or not 0 <= lengths[count] < len(order) - start:
                return False
            value, stop = signed(values[count]), start + lengths[count] if lengths[count] else len(order)
            for place in range(np.uint64(start), np.uint64(stop)):
                text[np.uint64(row + order[place])] = value
            count, front, start = count + 1, _move(order, rest, start, stop, value, front), stop
        _append(order, rest, front)
    return count == len(values)
