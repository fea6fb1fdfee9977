"""A column's codes as symbols, under either coder. All that occurs only once shares one symbol."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.columns import counted, mixed
from gcomp.codecs.table.columns.strings import Wide, count_codes
from gcomp.codecs.table.layouts.lines import Indices
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt
from gcomp.native.arrays import Int64Buffer
from gcomp.native.decorators import kernel


class Contexts(NamedTuple):
    keys: Sequence[Wide | None]  # None stands for the column's own symbol in the row before
    may_guess: bool


def encode_symbols(
    codes: Indices, distinct: int, values: Wide | None, contexts: Contexts, mixes: bool
) -> tuple[bytes, Wide]:
    """The coded symbols, and the order in which to list what they stand for: singles last, as their rows go."""
    counts = count_codes(codes, distinct)
    singles, repeated = np.flatnonzero(counts == 1), np.flatnonzero(counts != 1)
    repeated = repeated if values is None else repeated[np.argsort(values[repeated])]
    kinds, single_symbol, leaves = len(repeated) + bool(len(singles)), len(repeated), [1]
    if mixes and kinds > 1:
        lengths = mixed.code_lengths(np.append(counts[repeated], len(singles))[:kinds])
        by_length, leaves = np.argsort(lengths, kind="stable"), np.bincount(lengths).tolist()
        single_symbol = int(np.argmax(by_length == len(repeated))) if len(singles) else kinds
        repeated = repeated[by_length[by_length < len(repeated)]]
    symbol_of = np.full(distinct, single_symbol, np.int32)
    symbol_of[repeated] = np.delete(np.arange(len(repeated) + 1), single_symbol)
    coded = pack_numbers(kinds, len(singles), *([single_symbol] if len(singles) else []))
    if kinds > 1 and mixes:
        stream = mixed.encode_mixed(symbol_of.take(codes), leaves, contexts.keys)
        coded += pack_numbers(len(leaves), *leaves) + pack_string(stream)
    elif kinds > 1:
        coded += counted.encode_counted(symbol_of.take(codes), kinds, *contexts)
    return coded, np.concatenate([repeated, singles])


def decode_symbols(
    cursor: Cursor, contexts: Contexts, rows: int, count: int, mixes: bool
) -> tuple[Wide, int]:
    """The codes of the first `count` of `rows`, and how many different ones there are."""
    kinds, singles = cursor.number(rows), cursor.number(rows)
    single_symbol = cursor.number(kinds - 1) if singles else kinds
    if kinds > 1 and mixes:
        leaves = [cursor.number(kinds) for _ in range(cursor.number(mixed.LONGEST_CODE))]
        if sum(leaves) != kinds:
            raise corrupt("a column's code is impossible")
        codes = mixed.decode_mixed(cursor.take(cursor.number()), leaves, contexts.keys, rows, count)
    elif kinds > 1:
        codes = counted.decode_counted(cursor, kinds, contexts.keys, rows, count)
    elif kinds:
        codes = np.zeros(count, np.int64)
    else:
        raise corrupt("a column has no symbols")
    # A lone single that has the last symbol is numbered already.
    is_numbered = not singles or (singles == 1 and single_symbol == kinds - 1)
    if not is_numbered and _number_singles(codes, single_symbol, kinds - 1) > singles:
        raise corrupt("a column has more single values than it lists")
    return codes, kinds + singles - bool(singles)


@kernel
def _number_singles(codes: Int64Buffer, single_symbol: int, repeated: int) -> int:
    seen = 0
    for row in range(len(codes)):
        is_single = codes[row] == single_symbol
        codes[row] = repeated + seen if is_single else codes[row] - (codes[row] > single_symbol)
        seen += is_single
    return seen
