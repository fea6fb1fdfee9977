"""The block-sorting coder: long repeats come out, the rest is sorted by its contexts, and the runs are coded."""

from collections.abc import Sequence

import numpy as np

from gcomp.coding.general.repeats import remove_repeats, restore_repeats
from gcomp.coding.general.runs import PADDING, decode_runs, encode_runs
from gcomp.coding.general.transform import LARGEST_TEXT, count_cursors, restore, transform
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.native.arrays import UInt8s

# A setting that changes the text's length by less than this share is not worth another sort.
_NOTABLE_CHANGE = 0.02


def encode_sorted(data: bytes | memoryview, shortest_repeats: Sequence[int]) -> bytes | None:
    """The best stream of 1 to LARGEST_TEXT bytes, or None if they do not shrink.

    Each of `shortest_repeats` is tried as the length from which repeats come out; 0 leaves them all in.
    """
    text = np.frombuffer(data, np.uint8)
    text.flags.writeable = False
    streams: dict[int, bytes | None] = {}  # by the length of what was sorted
    for shortest in shortest_repeats:
        escape, rest = (shortest and remove_repeats(text, shortest)) or (0, text)
        if all(abs(len(rest) - tried) > _NOTABLE_CHANGE * tried for tried in streams):
            head = pack_numbers(len(text) - len(rest)) + (b"" if rest is text else bytes([escape]))
            streams[len(rest)] = _encode_rest(head, rest)
    return min(filter(None, streams.values()), key=len, default=None)


def _encode_rest(head: bytes, rest: UInt8s) -> bytes | None:
    column, rows = transform(rest, PADDING)
    runs = encode_runs(column)
    return runs and head + pack_numbers(*rows) + runs


def decode_sorted(stream: bytes | memoryview, size: int) -> bytes:
    """Undo `encode_sorted`."""
    if not 0 < size <= LARGEST_TEXT:
        raise corrupt("a block-sorted stream has the wrong size")
    cursor = Cursor(stream)
    removed = cursor.number(size - 1)
    escape = cursor.byte() if removed else 0
    rows = [cursor.number(size - removed - 1) for _ in range(count_cursors(size - removed))]
    rest = restore(decode_runs(cursor.rest(), size - removed), rows)
    return (restore_repeats(rest, escape, size) if removed else rest).tobytes()
