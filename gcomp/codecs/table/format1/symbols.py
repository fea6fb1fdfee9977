"""A column's codes as symbols, under either coder. All that occurs only once shares one symbol."""

from collections.abc import Sequence

import numpy as np

from gcomp.codecs.table.columns import mixed
from gcomp.codecs.table.format1 import counted
from gcomp.coding.varint import Cursor
from gcomp.errors import corrupt
from gcomp.native.arrays import Int64Buffer, Int64s
from gcomp.native.decorators import kernel


def decode_symbols(
    cursor: Cursor, keys: Sequence[Int64s | None], rows: int, count: int, mixes: bool
) -> tuple[Int64s, int]:
    """The codes of the first `count` of `rows`, and how many different ones there are.

    `keys` are the contexts' columns; None stands for the column's own symbol in the row before.
    """
    kinds, singles = cursor.number(rows), cursor.number(rows)
    single_symbol = cursor.number(kinds - 1) if singles else kinds
    if kinds > 1 and mixes:
        leaves = [cursor.number(kinds) for _ in range(cursor.number(mixed.LONGEST_CODE))]
        if sum(leaves) != kinds:
            raise corrupt("a column's code is impossible")
        codes = mixed.decode_mixed(cursor.take(cursor.number()), leaves, _stacked(keys, count), rows).astype(
            np.int64
        )
    elif kinds > 1:
        codes = counted.decode_counted(cursor, kinds, keys, rows, count)
    elif kinds:
        codes = np.zeros(count, np.int64)
    else:
        raise corrupt("a column has no symbols")
    # A lone single that has the last symbol is numbered already.
    is_numbered = not singles or (singles == 1 and single_symbol == kinds - 1)
    if not is_numbered and _number_singles(codes, single_symbol, kinds - 1) > singles:
        raise corrupt("a column has more single values than it lists")
    return codes, kinds + singles - bool(singles)


def _stacked(keys: Sequence[Int64s | None], rows: int) -> mixed.Keys:
    stacked = np.empty((len(keys), rows), np.int64)
    for index, column in enumerate(keys):
        stacked[index] = 0 if column is None else column
    return mixed.Keys(stacked, sum((column is None) << index for index, column in enumerate(keys)), 0)


@kernel
def _number_singles(codes: Int64Buffer, single_symbol: int, repeated: int) -> int:
    seen = 0
    for row in range(len(codes)):
        is_single = codes[row] == single_symbol
        codes[row] = repeated + seen if is_single else codes[row] - (codes[row] > single_symbol)
        seen += is_single
    return seen
