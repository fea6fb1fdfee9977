"""The block at hand and the four before it, from which copies take their bytes.

A copy is three numbers: how many literals come before it, its length, and how far back its source lies.
"""

import numpy as np

from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Grid, UInt8Buffer, UInt8s
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import copy_bytes

_BLOCKS = 5  # with blocks of 16 MiB, a copy reaches at least as far as xz -9 does


def pack_copies(copies: Int32Grid) -> bytes:
    """Each number's bytes in planes. A distance is stored as its difference in bits from the one before."""
    numbers = copies.astype("<u4")
    numbers[1:, 2] ^= numbers[:-1, 2].copy()
    return numbers.view(np.uint8).T.tobytes()


def _unpack_copies(packed: bytes) -> Int32Grid:
    numbers = np.frombuffer(packed, np.uint8).reshape(12, -1).T.copy().view("<i4").astype(np.int32)
    np.bitwise_xor.accumulate(numbers[:, 2], out=numbers[:, 2])
    return numbers


class Window:
    """Blocks take turns in the slots of a ring. The system backs only the slots that get used."""

    def __init__(self, block_size: int) -> None:
        self.block_size = block_size
        self.ring = np.empty(_BLOCKS * block_size, np.uint8)
        self.start = self.stop = 0  # of the last block, in the ring
        self._earlier = 0  # how many bytes before it the ring still holds

    def advance(self, size: int) -> None:
        """Make room for a block of `size` bytes."""
        if self.stop % self.block_size or not size:
            raise corrupt("a block is too short")
        self._earlier = min(self._earlier + self.stop - self.start, len(self.ring) - self.block_size)
        self.start = self.stop % len(self.ring)
        self.stop = self.start + size

    def replace_last(self, data: bytes) -> None:
        """Put `data` in the room that was made last."""
        self.ring[self.start : self.stop] = np.frombuffer(data, np.uint8)

    def rebuild_last(self, copies: bytes, literals: bytes) -> bytes:
        """Fill the room that was made last from what `CopyFinder.split` gave, and give those bytes."""
        place = (self.start, self.stop, self._earlier, self.block_size)
        if not _rebuild(self.ring, *place, _unpack_copies(copies), np.frombuffer(literals, np.uint8)):
            raise corrupt("a copy lies outside the window")
        return self.ring[self.start : self.stop].tobytes()

    def join(self, copies: bytes, literals: bytes, size: int) -> bytes:
        """The next block, of `size` bytes."""
        self.advance(size)
        if copies or len(literals) != size:
            return self.rebuild_last(copies, literals)
        self.replace_last(literals)
        return literals


@kernel
def _rebuild(
    ring: UInt8Buffer,
    start: int,
    stop: int,
    earlier: int,
    block_size: int,
    copies: Int32Grid,
    literals: UInt8s,
) -> bool:
    """False unless the copies and the literals fill the ring from `start` to `stop` exactly."""
    position, read = start, 0
    for index in range(len(copies)):
        gap, length, distance = signed(copies[index, 0]), signed(copies[index, 1]), signed(copies[index, 2])
        if not (0 <= gap <= len(literals) - read and 0 < length <= stop - position - gap):
            return False
        copy_bytes(ring, position, literals, read, gap)
        position, read = position + gap, read + gap
        source, end = (position - distance) % len(ring), position + length
        if not 0 < distance <= earlier + position - start or source % block_size + length > block_size:
            return False
        while position < end:  # a copy may overlap itself
            piece = min(end - position, distance)
            copy_bytes(ring, position, ring, source, piece)
            position, distance = position + piece, distance + piece
    if len(literals) - read != stop - position:
        return False
    copy_bytes(ring, position, literals, read, stop - position)
    return True
