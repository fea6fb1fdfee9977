"""A column's codes as symbols, under whichever coder suits them. What occurs only once may share one symbol."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.column import look_up_codes
from gcomp.codecs.table.batch.distinct import count_codes
from gcomp.codecs.table.columns import counted, mixed, packed
from gcomp.codecs.table.columns.predictors import Context
from gcomp.codecs.table.columns.recipe import ABOVE, LEFT
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s, Int64s
from gcomp.native.decorators import kernel
from gcomp.native.intrinsics import choose

_LISTED, _RUNS, _COUNTED, _MIXED, _PACKED = range(5)  # coders
# With fewer singles, their shared symbol saves less than its pass over the rows costs.
_ROWS_FOR_EACH_SINGLE = 1000
_SHORTEST_MEAN_RUN = 8  # below which runs are not tried
_LONG_MEAN_RUN = 500  # from which nothing else is
_RUNS_BONUS_BITS = 0.01  # a row: runs decode ten times as fast, so they may be this much larger
_STRETCH = 64  # rows that are searched for singles at once; most have none


class Modelling(NamedTuple):
    contexts: Sequence[Context]
    may_guess: bool
    may_mix: bool
    may_pack: bool = False


def encode_symbols(
    out: Writer, codes: Int32s, distinct: int, values: Int64s | None, modelling: Modelling
) -> Int64s:
    """Gives the order in which to list what the codes stand for. `values`, if given, are worth sorting by.

    Singles come last, in the order of their rows, which is that of their codes.
    """
    counts = count_codes(codes, distinct)
    is_single = counts == 1
    if _ROWS_FOR_EACH_SINGLE * np.count_nonzero(is_single) < len(codes):
        is_single[:] = False
    singles, repeated = np.flatnonzero(is_single), np.flatnonzero(~is_single)
    repeated = repeated if values is None else repeated[np.argsort(values[repeated], kind="stable")]
    kinds = len(repeated) + bool(len(singles))
    out.numbers(kinds, len(singles))
    if kinds == 1:
        return np.concatenate([repeated, singles])

    def symbols_in(order: Int64s, single_symbol: int) -> Int32s:
        symbol_of = np.full(distinct, single_symbol, np.int32)
        symbol_of[order] = np.delete(np.arange(len(order) + 1), single_symbol)
        return look_up_codes(symbol_of, codes)

    best = _encode_quickly(out, symbols_in(repeated, len(repeated)), kinds, modelling)
    if modelling.may_mix:
        # The mixer's tree has the symbols by the length of their paths.
        lengths = mixed.code_lengths(np.append(counts[repeated], len(singles))[:kinds])
        by_length, leaves = np.argsort(lengths, kind="stable"), np.bincount(lengths).tolist()
        single_symbol = int(np.argmax(by_length == len(repeated))) if len(singles) else kinds
        order, other = repeated[by_length[by_length < len(repeated)]], out.branch()
        other.numbers(_MIXED, single_symbol, len(leaves), *leaves)
        other.bulk(
            mixed.encode_mixed(
                symbols_in(order, single_symbol), leaves, _stacked(modelling.contexts, len(codes))
            )
        )
        # Sorted values are cheaper to list, by some bits each.
        if other.size + (0 if values is None else len(order) // 2) < best.size:
            best, repeated = other, order
    out.extend(best)
    return np.concatenate([repeated, singles])


def decode_symbols(stream: Reader, contexts: Sequence[Context], rows: int, count: int) -> tuple[Int32s, int]:
    """The codes of the first `count` of `rows`, and how many different ones there are."""
    kinds, singles = stream.number(rows), stream.number(rows)
    coder, single_symbol = stream.number(_PACKED) if kinds > 1 else None, kinds - 1
    if not kinds:
        raise corrupt("a column has no symbols")
    if coder is None:
        codes = np.zeros(count, np.int32)
    elif coder == _COUNTED:
        codes = counted.decode_counted(stream, kinds, contexts, rows, count)
    elif coder == _PACKED:
        codes = packed.unpack_symbols(stream.bulk(), kinds, rows, count)
    elif coder == _MIXED:
        single_symbol = stream.number(kinds - bool(singles))
        leaves = [stream.number(kinds) for _ in range(stream.number(mixed.LONGEST_CODE))]
        if sum(leaves) != kinds:
            raise corrupt("a column's code is impossible")
        codes = mixed.decode_mixed(stream.bulk(), leaves, _stacked(contexts, count), rows)
    else:
        codes = (
            _decode_runs(stream, kinds, rows, count)
            if coder == _RUNS
            else _checked(stream.integers(rows, count), kinds)
        )
    if singles and number_singles(codes, single_symbol, kinds - 1) > singles:
        raise corrupt("a column has more single values than it lists")
    return codes, kinds + singles - bool(singles)


def _encode_quickly(out: Writer, symbols: Int32s, kinds: int, modelling: Modelling) -> Writer:
    changes = symbols[1:] != symbols[:-1]
    count, runs, other = int(np.count_nonzero(changes)) + 1, out.branch(), out.branch()
    if count * _SHORTEST_MEAN_RUN <= len(symbols):
        firsts = np.append(0, np.flatnonzero(changes) + 1)
        runs.numbers(_RUNS, count)
        runs.integers(np.diff(firsts))
        runs.integers(symbols[firsts].astype(np.int64))
        if count * _LONG_MEAN_RUN <= len(symbols):
            return runs
    if modelling.may_pack and packed.suits_packing(symbols, kinds):
        other.numbers(_PACKED)
        other.bulk(packed.pack_symbols(symbols, kinds))
    elif kinds > counted.MOST_KINDS:
        other.numbers(_LISTED)
        other.integers(symbols.astype(np.int64))
    else:
        other.numbers(_COUNTED)
        counted.encode_counted(
            other, symbols, kinds, modelling.contexts, modelling.may_guess, not modelling.may_mix
        )
    return runs if runs.size and runs.size <= other.size + _RUNS_BONUS_BITS * len(symbols) / 8 else other


def _decode_runs(stream: Reader, kinds: int, rows: int, count: int) -> Int32Buffer:
    if not (runs := stream.number(rows)):
        raise corrupt("a column has no runs")
    lengths, codes = stream.integers(runs - 1), np.empty(count, np.int32)
    _fill_runs(lengths, _checked(stream.integers(runs), kinds), codes)
    return codes


def _checked(symbols: Int64s, kinds: int) -> Int32Buffer:
    if symbols.view(np.uint64).max(initial=0) >= kinds:
        raise corrupt("a column refers to a value that it lacks")
    return symbols.astype(np.int32)


def _stacked(contexts: Sequence[Context], rows: int) -> mixed.Keys:
    values = np.zeros((len(contexts), rows), np.int64)
    for index, context in enumerate(contexts):
        values[index, : len(context.values)] = context.values
    left, above = (
        sum((one.key == key) << index for index, one in enumerate(contexts)) for key in (LEFT, ABOVE)
    )
    return mixed.Keys(values, left, above)


@kernel
def _fill_runs(lengths: Int64s, symbols: Int32s, codes: Int32Buffer) -> None:
    """The last run has no length, and takes all that is left."""
    start = 0
    for run in range(len(symbols)):
        length = max(min(lengths[run], len(codes) - start), 0) if run < len(lengths) else len(codes) - start
        symbol = symbols[run]
        for row in range(np.uint64(start), np.uint64(start + length)):
            codes[row] = symbol
        start += length


@kernel
def number_singles(codes: Int32Buffer, single_symbol: int, repeated: int) -> int:
    """Turn symbols into codes, in place. Gives how many singles there were."""
    seen = 0
    for start in range(0, len(codes), _STRETCH):
        stretch, top = codes[start : start + _STRETCH], np.int32(0)
        for row in range(len(stretch)):
            top = max(top, stretch[row])
        for row in range(len(stretch) if top >= single_symbol else 0):
            is_single = stretch[row] == single_symbol
            stretch[row] = choose(is_single, repeated + seen, stretch[row] - (stretch[row] > single_symbol))
            seen += is_single
    return seen
