"""Finds long repeats that lie too far back for a block's own coder, as those of a tar's like files do.

Only *anchors* are remembered and looked up. Whether a position is one depends on its bytes alone, so a repeat
has its anchors where its source has them.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.general.window import Window, pack_copies
from gcomp.coding.general import estimate
from gcomp.coding.general.repeats import common_length
from gcomp.native.arrays import Int32GridBuffer, UInt8Buffer, UInt32Buffer
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import copy_bytes, load_word, plus, times, trailing_zeros

_KEY_BYTES = 32  # that an anchor is looked up by
_POSITION_BITS = 27  # of an entry in the table; the rest check the key
_MULTIPLIER = 0x2545F4914F6CDD1D
_EVERY_BYTE = 0x0101010101010101
_TOP_BITS = -0x7F7F7F7F7F7F7F80
_ANCHOR_BYTE = 0x5D  # marks an anchor in any data, and the only ones in data that does not compress
_INCOMPRESSIBLE = 0.97
# A copy must replace bytes that would take this many under zstd -3. It costs about five, and breaks a context.
_WORTH_OF_A_COPY = 24
# Within a block, the block's coder sees the source too. Only a copy this much longer pays, and none from nearby.
_INNER_FACTOR = 32
_NEAREST_INNER = 1 << 18


class _Search(NamedTuple):
    start: int
    stop: int
    block_size: int
    shortest: int
    is_sparse: bool


class CopyFinder:
    """Is shown the blocks of an input in order."""

    def __init__(self, block_size: int, shortest: int) -> None:
        self.window = Window(block_size)
        self._shortest = shortest
        self._table = np.zeros(block_size // 4, np.uint32)

    def split(self, data: bytes) -> tuple[bytes, bytes]:
        """The next block's copies, and the literals between them."""
        window = self.window
        window.advance(len(data))
        window.replace_last(data)
        share = _compressed_share(data)
        shortest = max(int(_WORTH_OF_A_COPY / share), self._shortest)
        search = _Search(window.start, window.stop, window.block_size, shortest, share > _INCOMPRESSIBLE)
        copies = np.empty((len(data) // shortest + 1, 3), np.int32)
        copies = copies[: _find(window.ring, self._table, search, copies)]
        if not len(copies):
            return b"", data
        literals = np.empty(len(data) - int(copies[:, 1].sum()), np.uint8)
        _take_out(window.ring, self._table, search, copies, literals)
        return pack_copies(copies), literals.tobytes()

    def replay(self, copies: bytes, literals: bytes) -> bytes:
        """The last block, as a decoder would make it from what `split` gave."""
        self.window.ring[self.window.start : self.window.stop] = 0
        return self.window.rebuild_last(copies, literals)


def _compressed_share(data: bytes) -> float:
    part = len(data) // 8 + 1
    sample = b"".join(data[start : start + (64 << 10)][:part] for start in range(0, len(data), part))
    return estimate(sample, "fast") / len(sample)


@helper
def _next_anchor(ring: UInt8Buffer, position: int, last: int, is_sparse: bool) -> int:
    """The first anchor from `position` on, or a position past `last`. One in 16 is an anchor, or one in 256."""
    while position <= last:
        word = load_word(ring, position)
        if is_sparse:
            word ^= _ANCHOR_BYTE * _EVERY_BYTE
            zero_bytes = plus(word, -_EVERY_BYTE) & ~word & _TOP_BITS
            if zero_bytes:
                return position + signed(trailing_zeros(zero_bytes) >> 3)
            position += 8
        elif (times(word, _MULTIPLIER) >> 60 == 5) | (word & 0xFF == _ANCHOR_BYTE):
            break
        else:
            position += 1
    return position


@helper
def _swap_anchor(ring: UInt8Buffer, table: UInt32Buffer, position: int) -> int:
    """Remember an anchor. Gives where its key was last seen, or -1."""
    key = 0
    for offset in range(0, _KEY_BYTES, 8):
        key = times(plus(key ^ (key >> 32), load_word(ring, position + offset)), _MULTIPLIER)
    slot, check = np.uint64(key >> 36 & (len(table) - 1)), (key >> 58 & 15) + 16
    entry = signed(table[slot])
    table[slot] = check << _POSITION_BITS | position
    return entry & ((1 << _POSITION_BITS) - 1) if entry >> _POSITION_BITS == check else -1


@kernel
def _find(ring: UInt8Buffer, table: UInt32Buffer, search: _Search, copies: Int32GridBuffer) -> int:
    """Gives the number of copies. `copies` has room for a block that is all of the shortest."""
    start, stop, block_size = search.start, search.stop, search.block_size
    count, covered, last = 0, start, stop - _KEY_BYTES
    position = _next_anchor(ring, start, last, search.is_sparse)
    judged = start  # a repeat that was too short ended here
    while position <= last:
        source = _swap_anchor(ring, table, position)
        distance, source_start = (position - source) % len(ring), source & -block_size
        is_inner = source_start == start
        if source >= 0 and position >= judged and (not is_inner or source + _NEAREST_INNER <= position):
            ahead = common_length(
                ring, source, position, min(stop - position, source_start + block_size - source)
            )
            back, reach = 0, min(position - covered, source - source_start)
            while back < reach and ring[source - back - 1] == ring[position - back - 1]:
                back += 1
            judged = position + ahead
            if back + ahead >= search.shortest * (_INNER_FACTOR if is_inner else 1):
                copies[count, 0], copies[count, 1] = position - back - covered, back + ahead
                copies[count, 2] = distance
                count, covered = count + 1, judged
        position = _next_anchor(ring, max(position + 1, covered), last, search.is_sparse)
    return count


@kernel
def _take_out(
    ring: UInt8Buffer, table: UInt32Buffer, search: _Search, copies: Int32GridBuffer, literals: UInt8Buffer
) -> None:
    """Gather the literals. Also remember the copies' anchors, as their sources will leave the window first."""
    position, written = search.start, 0
    for index in range(len(copies)):
        gap = signed(copies[index, 0])
        copy_bytes(literals, written, ring, position, gap)
        written, position = written + gap, position + gap
        end = position + copies[index, 1]
        anchor = _next_anchor(ring, position, end - _KEY_BYTES, search.is_sparse)
        while anchor <= end - _KEY_BYTES:
            _swap_anchor(ring, table, anchor)
            anchor = _next_anchor(ring, anchor + 1, end - _KEY_BYTES, search.is_sparse)
        position = end
    copy_bytes(literals, written, ring, position, search.stop - position)
