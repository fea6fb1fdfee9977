"""Graph LZW: LZW whose dictionary is a stack, with a frame for each dominator of the current node."""

from typing import NamedTuple

import numpy as np

from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import append_bits, bit_length, load_bits

_NARROWEST = 9


class _Table(NamedTuple):
    parent: Int32Buffer
    suffix: UInt8Buffer
    length: Int32Buffer
    # For encoding: codes by the hash of (parent, suffix), and each code's slot there.
    codes: Int32Buffer
    slot: Int32Buffer


class Dictionary:
    """A node at depth d, counted from 1, starts with the phrases up to end_of_adapt[d - 1]."""

    def __init__(self, bits: int, alphabet: int = 256) -> None:
        size = 1 << bits
        numbers = (np.zeros(count, np.int32) for count in (4 * size, size))
        self.table = _Table(
            np.full(size, -1, np.int32), np.arange(size).astype(np.uint8), np.ones(size, np.int32), *numbers
        )
        self.end_of_adapt = [alphabet]

    def encode(self, data: bytes, depth: int) -> bytes:
        # Last in, first out, which is the one order in which open addressing can forget.
        self.table.codes[self.table.slot[self.end_of_adapt[depth - 1] : self.end_of_adapt[-1]]] = 0
        del self.end_of_adapt[depth:]
        out = np.zeros(2 * len(data) + 8, np.uint8)
        bits, size = _encode(self.table, self.end_of_adapt[-1], np.frombuffer(data, np.uint8), out)
        self.end_of_adapt.append(size)
        return out[: (bits + 7) // 8].tobytes()

    def decode(self, codes: bytes | memoryview, length: int, depth: int) -> bytes:
        if not 0 < depth <= len(self.end_of_adapt):
            raise corrupt("a page's depth does not follow from the pages before it")
        del self.end_of_adapt[depth:]
        out = np.empty(length, np.uint8)
        size = _decode(
            self.table, self.end_of_adapt[-1], np.frombuffer(bytes(codes) + bytes(8), np.uint8), out
        )
        if size < 0:
            raise corrupt("a page's codes do not decode")
        self.end_of_adapt.append(size)
        return out.tobytes()


@helper
def _width(size: int) -> int:
    return max(bit_length(size - 1), _NARROWEST)


@kernel
def _encode(table: _Table, size: int, data: UInt8s, out: UInt8Buffer) -> tuple[int, int]:
    """Gives the bits written, and the dictionary's new size."""
    position = bits = 0
    while position < len(data):
        code, slot = signed(data[position]), 0
        position += 1
        while position < len(data):
            slot = ((code << 8 | signed(data[position])) * 0x9E3779B1 >> 13) & (len(table.codes) - 1)
            found = table.codes[slot]
            while found and (table.parent[found] != code or table.suffix[found] != data[position]):
                slot = (slot + 1) & (len(table.codes) - 1)
                found = table.codes[slot]
            if not found:
                break
            code = signed(found)
            position += 1
        bits = append_bits(out, bits, _width(size), code)
        if position < len(data) and size < len(table.parent):
            table.parent[size], table.suffix[size], table.slot[size], table.codes[slot] = (
                code,
                data[position],
                slot,
                size,
            )
            size += 1
    return bits, size


@kernel
def _decode(table: _Table, size: int, codes: UInt8s, out: UInt8Buffer) -> int:
    """`codes` end with 8 spare bytes. Gives the dictionary's new size, or -1."""
    position = bits = 0
    is_pending = False  # the last phrase lacks its suffix, which is the next one's first symbol
    while position < len(out):
        if bits + _width(size) > 8 * (len(codes) - 8):
            return -1
        code = load_bits(codes, bits, _width(size))
        bits += _width(size)
        if code >= size or position + table.length[code] > len(out):
            return -1
        link = code
        for place in range(position + table.length[code] - 1, position - 1, -1):
            out[place] = table.suffix[link]
            link = signed(table.parent[link])
        if is_pending:
            table.suffix[size - 1] = out[position]
            if code == size - 1:
                out[position + table.length[code] - 1] = out[position]
        position += table.length[code]
        is_pending = position < len(out) and size < len(table.parent)
        if is_pending:
            table.parent[size], table.length[size] = code, table.length[code] + 1
            size += 1
    return size
