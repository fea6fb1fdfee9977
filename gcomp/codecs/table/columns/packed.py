"""Symbols in the same number of bits each, which is larger than rANS and four times as fast to read."""

import numpy as np

from gcomp.codecs.table.batch.distinct import count_codes, highest
from gcomp.codecs.table.batch.strings import SPARE, padded
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s, UInt8Buffer, UInt8s
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import append_bits, load_bits

_FEWEST_ROWS = 40_000  # a shorter block is quick to read anyway
_MOST_OVER_ENTROPY = 1.3  # more packs more columns, which makes the archive larger and quicker to read


def suits_packing(symbols: Int32s, kinds: int) -> bool:
    if len(symbols) < _FEWEST_ROWS:
        return False
    counts = count_codes(symbols, kinds)
    shares = counts[counts > 0] / len(symbols)
    return bool(_width(kinds) <= _MOST_OVER_ENTROPY * -np.dot(shares, np.log2(shares)))


def pack_symbols(symbols: Int32s, kinds: int) -> bytes:
    out = np.zeros(_size(len(symbols), kinds) + SPARE, np.uint8)
    _pack(symbols, _width(kinds), out)
    return out[:-SPARE].tobytes()


def unpack_symbols(data: memoryview, kinds: int, rows: int, count: int) -> Int32Buffer:
    """The first `count` of `rows`."""
    if len(data) != _size(rows, kinds):
        raise corrupt("a column's symbols have the wrong size")
    symbols = np.empty(count, np.int32)
    _unpack(padded(data), _width(kinds), symbols)
    if highest(symbols) >= kinds:
        raise corrupt("a column refers to a value that it lacks")
    return symbols


def _width(kinds: int) -> int:
    return (kinds - 1).bit_length()


def _size(rows: int, kinds: int) -> int:
    return (rows * _width(kinds) + 7) // 8


@kernel
def _pack(symbols: Int32s, width: int, out: UInt8Buffer) -> None:
    for row in range(len(symbols)):
        append_bits(out, row * width, width, signed(symbols[row]))


@kernel
def _unpack(data: UInt8s, width: int, symbols: Int32Buffer) -> None:
    """Two at a time, since a block has under 2**28 rows."""
    for pair in range(len(symbols) >> 1):
        both = load_bits(data, 2 * pair * width, 2 * width)
        symbols[np.uint64(2 * pair)], symbols[np.uint64(2 * pair + 1)] = (
            both & (1 << width) - 1,
            both >> width,
        )
    if len(symbols) & 1:
        symbols[len(symbols) - 1] = load_bits(data, (len(symbols) - 1) * width, width)
