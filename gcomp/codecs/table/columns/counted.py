"""Codes a column's symbols under a stored histogram for each context.

A row takes one step, where an adaptive coder takes one for each bit of its symbol, and the histograms cost about
what that coder pays to learn them.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.distinct import count_codes, distinct_numbers, distinct_pairs, highest
from gcomp.codecs.table.batch.strings import padded
from gcomp.codecs.table.columns import misses, rans
from gcomp.codecs.table.columns.histograms import MOST_TOKENS, Packed, pack_histograms, unpack_histograms
from gcomp.codecs.table.columns.predictors import Context
from gcomp.codecs.table.columns.rans import GUESSES, GUESSES_ONLY, LANES, MISSES, PLAIN, Model
from gcomp.codecs.table.columns.recipe import ABOVE, LEFT, NEIGHBOURS
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s, Int64s

MOST_KINDS = MOST_TOKENS - 1
MOST_CONTEXTS = 2
_FEWEST_ROWS_FOR_LANES = 16_000  # each further state costs five bytes
_FEW_BITS = 256  # for a whole column: no other mode could save enough to be worth trying
_WORTH_FEWER_CONTEXTS = 0.9  # fewer are tried while the histograms are over a tenth of the size
# What a mode must save if it makes each row wait for the one before: bits a row, and a share of the size.
_SLOW_MODE_BITS, _SLOW_MODE_SHARE = 0.004, 0.03
# Misses are coded alone only if there are so many rows for each step, and may then take so much more, as bits a
# row and as a share of the size. They decode three times as fast as the other modes.
_ROWS_FOR_A_MISS_STEP, _MISSES_BONUS_BITS, _MISSES_BONUS_SHARE = 3, 0.02, 0.1
_CERTAINTY_BITS = 0.15  # a row: histograms that settle every symbol are kept unless they take more
_DIRECT_PLACES, _HASH_PLACES_BITS, _MOST_PLACES_BITS = 1 << 17, 3, 22
_NOTHING = np.zeros(0, np.int32)


class _Choice(NamedTuple):
    """What a decoder needs to know besides the contexts' values."""

    used: int  # how many of the recipe's contexts count
    mode: int
    is_renumbered: bool  # whether the contexts from other columns are numbered as they are met
    is_hashed: bool = False
    place_bits: int = 0


class _Trial(NamedTuple):
    choice: _Choice
    contexts: int
    histograms: Packed
    labels: NDArray[Any]  # of the entries, in their stored order
    rows: Int32s  # each step's label
    bits: float


def encode_counted(
    out: Writer, symbols: Int32s, kinds: int, contexts: Sequence[Context], may_guess: bool, is_hurried: bool
) -> None:
    """If `is_hurried`, a long column may take some more bytes to be quicker to decode."""
    trials = _trials(symbols, kinds, contexts[:MOST_CONTEXTS], may_guess, is_hurried)
    best = min(trials, key=lambda trial: trial.bits)
    choice, rows = best.choice, len(symbols)
    stored = unpack_histograms(
        best.histograms.data, len(best.labels), *_extent(choice.mode, best.contexts, kinds), rows
    )
    entries, words = np.empty(best.labels.max() + 1, np.int64), np.empty(len(best.rows) + 1, np.uint32)
    entries[best.labels] = stored.entries[1:]
    is_laned = rows >= _FEWEST_ROWS_FOR_LANES and best.histograms.coded_bits > 0 and choice.mode != MISSES
    states = np.full(LANES, rans.LOWEST_STATE, np.int64) if is_laned else np.zeros(1, np.int64)
    first = rans.encode(best.rows, entries, states, words)
    flags = choice.used | choice.mode << 2 | choice.is_renumbered << 4 | choice.is_hashed << 5 | is_laned << 6
    out.numbers(flags, choice.place_bits, best.contexts, len(best.labels), len(best.histograms.data))
    opening = b"".join(state.to_bytes(8, "little") for state in states.tolist())
    # A lone state comes last, so that its unused bytes can be left off.
    coded = opening + words[first:].tobytes() if is_laned else words[first:].tobytes() + opening.rstrip(b"\0")
    out.numbers(len(words) - first)
    out.bulk(best.histograms.data + coded)


def decode_counted(
    stream: Reader, kinds: int, contexts: Sequence[Context], rows: int, count: int
) -> Int32Buffer:
    """The first `count` of `rows`."""
    flags = stream.number(127)
    choice = _Choice(
        flags & 3, flags >> 2 & 3, bool(flags & 16), bool(flags & 32), stream.number(_MOST_PLACES_BITS)
    )
    different, entries, size, words = (
        stream.number(1 << 26),
        stream.number(rows),
        stream.number(),
        stream.number(),
    )
    data, lanes = stream.bulk(), LANES if flags & 64 else 1
    opening = data[size : size + 8 * lanes] if lanes > 1 else data[size + 4 * words :]
    coded = data[size + 8 * lanes :] if lanes > 1 else data[size : size + 4 * words]
    has_neighbours = _has_neighbours(choice, contexts)
    suits_mode = choice.mode != MISSES or not (has_neighbours or lanes > 1)
    is_sound = choice.used <= min(len(contexts), MOST_CONTEXTS) and different and suits_mode
    if not is_sound or len(coded) != 4 * words or len(opening) > 8 * lanes:
        raise corrupt("a column's coder is impossible")
    states = np.frombuffer(bytearray(opening).ljust(8 * lanes, b"\0"), np.int64)
    stored = unpack_histograms(data[:size], entries, *_extent(choice.mode, different, kinds), rows)
    most = rows if has_neighbours else different
    outer, symbols = _outer(contexts[: choice.used], choice.is_renumbered, most), np.empty(count, np.int32)
    if not has_neighbours and highest(outer) >= different:
        raise corrupt("a column has a context that its coder lacks")
    if choice.mode == MISSES:
        memory = np.full(2 * different, -1, np.int32)
        misses.decode(padded(coded), len(coded), int(states[0]), stored, outer, kinds, memory, symbols)
    elif has_neighbours or choice.mode != PLAIN:
        model = _model(choice, kinds, contexts, outer, different)
        (rans.decode if has_neighbours else rans.decode_guesses)(
            padded(coded), len(coded), states, stored, model, symbols
        )
    elif len(outer) and len(data) == size:
        rans.decode_certain(stored, outer, symbols)
    else:
        rans.decode_plain(padded(coded, 4 * LANES + 4), len(coded), states, stored, outer, symbols)
    return symbols


def _has_neighbours(choice: _Choice, contexts: Sequence[Context]) -> bool:
    return any(context.key in NEIGHBOURS for context in contexts[: choice.used])


def _extent(mode: int, contexts: int, kinds: int) -> tuple[int, int]:
    """How many histograms there are, and how many tokens."""
    if mode == PLAIN:
        return contexts, kinds
    if mode == MISSES:
        return misses.HISTOGRAMS, max(kinds, misses.LONGEST_GAP) + 1
    return 2 * contexts + 1 if mode == GUESSES else rans.OUTCOME_STATES, kinds + 1


def _outer(contexts: Sequence[Context], is_renumbered: bool, most: int) -> Int32s:
    """Each row's context from other columns, of which there are at most `most`."""
    columns = [context.values for context in contexts if context.key not in NEIGHBOURS]
    if not columns or not (is_renumbered or len(columns) > 1):
        return columns[0] if columns else _NOTHING
    return distinct_pairs(columns[0], columns[-1], most)


def _model(choice: _Choice, kinds: int, contexts: Sequence[Context], outer: Int32s, different: int) -> Model:
    used = {context.key: context.values for context in contexts[: choice.used]}
    numbers = np.zeros(1 << choice.place_bits if LEFT in used or ABOVE in used else 0, np.int32)
    above = used.get(ABOVE, _NOTHING)
    return Model(
        choice.mode,
        kinds,
        outer,
        LEFT in used,
        above,
        choice.is_hashed,
        numbers,
        np.zeros(different, np.int32),
    )


def _trials(
    symbols: Int32s, kinds: int, contexts: Sequence[Context], may_guess: bool, is_hurried: bool
) -> Iterator[_Trial]:
    """From most contexts to none, for as long as smaller histograms could pay for what they lose."""
    prepared: dict[int, tuple[_Choice, Int32s]] = {}
    least = np.inf
    for mode in (PLAIN, GUESSES_ONLY, GUESSES) if may_guess else (PLAIN,):
        for used in range(len(contexts), -1, -1):
            if used not in prepared:
                prepared[used] = _prepare(len(symbols), kinds, contexts[:used])
            choice, outer = prepared[used]
            trial = _try(symbols, kinds, choice._replace(mode=mode), contexts, outer)
            yield trial
            least = min(least, trial.bits)
            may_skip_hits = is_hurried and mode == PLAIN and len(symbols) >= _FEWEST_ROWS_FOR_LANES
            if may_skip_hits and (quick := _try_misses(symbols, kinds, choice, contexts, outer)):
                yield quick
                least = min(least, quick.bits)
            # Symbols that their contexts settle decode six times as fast as guesses.
            is_certain = (
                mode == PLAIN and not trial.histograms.coded_bits and len(symbols) >= _FEWEST_ROWS_FOR_LANES
            )
            if least < _FEW_BITS or (is_certain and least < _CERTAINTY_BITS * len(symbols)):
                return
            if trial.histograms.coded_bits > _WORTH_FEWER_CONTEXTS * least or mode == GUESSES_ONLY:
                break


def _prepare(rows: int, kinds: int, contexts: Sequence[Context]) -> tuple[_Choice, Int32s]:
    outer = _outer(contexts, False, rows)
    count = highest(outer) + 1
    # Each context that no row has would cost an empty histogram.
    is_sparse = len(outer) > 0 and count > 2 * int(np.count_nonzero(count_codes(outer, count)))
    if is_sparse:
        outer = _outer(contexts, True, rows)
        count = highest(outer) + 1
    neighbours = sum(context.key in NEIGHBOURS for context in contexts)
    possible = count * kinds**neighbours if neighbours else 1
    is_hashed = possible > max(_DIRECT_PLACES, rows << _HASH_PLACES_BITS) or possible > 1 << _MOST_PLACES_BITS
    bits = (
        min(rows.bit_length() + _HASH_PLACES_BITS, _MOST_PLACES_BITS)
        if is_hashed
        else (possible - 1).bit_length()
    )
    return _Choice(len(contexts), PLAIN, is_sparse, is_hashed, bits), outer


def _try(symbols: Int32s, kinds: int, choice: _Choice, contexts: Sequence[Context], outer: Int32s) -> _Trial:
    model = _model(choice, kinds, contexts, outer, max(len(symbols), highest(outer) + 1))
    pairs = np.empty(len(symbols), np.int64)
    trial = _counted(pairs, kinds, choice, rans.list_tokens(symbols, model, pairs))
    if choice.mode == PLAIN and not len(model.numbers):
        return trial
    share = _SLOW_MODE_SHARE * (len(symbols) >= _FEWEST_ROWS_FOR_LANES)
    return trial._replace(bits=trial.bits * (1 + share) + _SLOW_MODE_BITS * len(symbols))


def _try_misses(
    symbols: Int32s, kinds: int, choice: _Choice, contexts: Sequence[Context], outer: Int32s
) -> _Trial | None:
    if _has_neighbours(choice, contexts):
        return None
    different, pairs = highest(outer) + 1, np.empty(len(symbols) // _ROWS_FOR_A_MISS_STEP + 1, np.int64)
    memory, tokens = np.full(2 * different, -1, np.int32), _extent(MISSES, different, kinds)[1]
    if not (steps := misses.list_tokens(symbols, outer, tokens, memory, pairs)):
        return None
    trial = _counted(pairs[:steps], kinds, choice._replace(mode=MISSES), different)
    return trial._replace(bits=trial.bits / (1 + _MISSES_BONUS_SHARE) - _MISSES_BONUS_BITS * len(symbols))


def _counted(pairs: Int64s, kinds: int, choice: _Choice, different: int) -> _Trial:
    """From each step's histogram and token."""
    histograms, tokens = _extent(choice.mode, different, kinds)
    if histograms * tokens <= 4 * len(pairs):
        rows = pairs.astype(np.int32)
        counts = count_codes(rows, histograms * tokens)
        present = labels = np.flatnonzero(counts)
    else:
        values, rows = distinct_numbers(pairs)
        labels, counts = np.argsort(values), count_codes(rows, len(values))
        present = values[labels]
    packed = pack_histograms(present, counts[labels], histograms, tokens)
    return _Trial(choice, different, packed, labels, rows, 8 * len(packed.data) + packed.coded_bits)
