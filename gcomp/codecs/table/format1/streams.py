"""The two kinds of list that a column's stream holds: whole numbers, and strings."""

import numpy as np
from pcodec import standalone

from gcomp.codecs.table.batch.strings import SPARE, Strings, padded
from gcomp.coding.backends import expand
from gcomp.coding.text import TextModel
from gcomp.coding.varint import Cursor
from gcomp.errors import corrupt
from gcomp.native.arrays import Int64s

_FEW_NUMBERS = 40  # up to which pcodec's head outweighs its gain
_MOST_TEXT_BYTES = 1 << 26
_LF = ord("\n")
_CLOSED, _COUNTED, _MIXED = 0, 1, 2  # flags of a list of strings


def unpack_integers(cursor: Cursor, count: int) -> Int64s:
    if count <= _FEW_NUMBERS:
        steps = [(number >> 1) ^ -(number & 1) for number in (cursor.number() for _ in range(count))]
        return np.array(steps, np.int64).cumsum()
    values = np.empty(count, np.int64)
    try:
        progress = standalone.simple_decompress_into(cursor.string(), values)
    except (RuntimeError, TypeError, ValueError) as error:
        raise corrupt("a list of numbers does not decode") from error
    if progress.n_processed != count:
        raise corrupt("a list of numbers is cut short")
    return values


def unpack_strings(cursor: Cursor, count: int) -> Strings:
    if not count:
        return Strings(np.zeros(SPARE, np.uint8), np.zeros(1, np.int32))
    size, flags = divmod(cursor.number(4 * _MOST_TEXT_BYTES), 4)
    number = cursor.number(size + 1)
    listed = (
        None
        if flags & _COUNTED and number
        else unpack_integers(cursor, count if flags & _COUNTED else number)
    )
    packed = cursor.take(cursor.number())
    data = TextModel(size).decode(packed, size) if flags & _MIXED else expand("zstd", packed, size)
    if listed is None:
        if count * (number - 1) != size:
            raise corrupt("a list of strings has the wrong size")
        return Strings(padded(data), np.arange(count + 1, dtype=np.int32) * np.int32(number - 1))
    if listed.min(initial=0) < 0 or listed.max(initial=0) > size - (not flags & _COUNTED) * bool(len(listed)):
        raise corrupt("a list of strings has impossible lengths")
    if flags & _COUNTED:
        text, ends = np.frombuffer(data, np.uint8), listed.cumsum()
    else:
        closes = np.frombuffer(data, np.uint8) == _LF
        closes[listed] = False
        text, ends = np.frombuffer(data, np.uint8)[~closes], np.flatnonzero(closes)
        ends -= np.arange(len(ends))
    if len(ends) != count or ends[-1] != len(text):
        raise corrupt("a list of strings has the wrong size")
    return Strings(padded(text), np.concatenate([[0], ends]).astype(np.int32))
