"""Codes the bases or quality scores of sequencing reads byte by byte, under stored histograms.

It is about as small as block sorting, and several times as quick. The text is cut into *stretches*. In one that has a
distance, a byte is predicted by the one so far back, since reads overlap but have errors. In any other it is predicted
by the byte before and by the mean of those before that, since scores drift.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.distinct import count_codes
from gcomp.codecs.table.batch.strings import SPARE, Strings, edges_of, padded
from gcomp.codecs.table.columns import rans
from gcomp.codecs.table.columns.histograms import Histograms, pack_histograms, take_token, unpack_histograms
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, choose, load_word, times

_BANDS = 16  # of the mean. More fit scores closer, and each stores a histogram for every symbol
_OPENING_BAND, _FIRST_MATCHED_BAND, _ALL_BANDS = _BANDS, _BANDS + 1, _BANDS + 10
_MEANS_FOR_EACH_SYMBOL = 4
_SEED = 12  # bytes that start an overlap
_SEED_STEP = 3  # between the places where one is sought; more is quicker, and misses short overlaps
_TABLE_BITS = 20
# An overlap scores 1 for each equal byte and loses so much for each other. It ends once it has lost the second, and
# pays for its length and distance from the third on.
_MISMATCH, _MOST_LOSS, _LEAST_SCORE = 3, 12, 22
_LONGEST_LULL = 64  # bytes with no better score, after which it ends too; this keeps the search linear


class _Model(NamedTuple):
    lengths: Int64s  # of the stretches
    distances: Int64s
    bands: Int32s  # of each mean
    kinds: int  # of symbol


def encode_reads(out: Writer, strings: Strings, may_overlap: bool) -> None:
    """`strings` have at least one byte."""
    text, lengths, counts = strings.text, strings.lengths.astype(np.int64), np.zeros(256, np.int64)
    _count_bytes(text, counts)
    alphabet, distances = np.flatnonzero(counts), np.zeros(strings.size, np.int64)
    out.integers(lengths)
    if may_overlap:
        lengths, distances = (np.empty(2 * len(text) // _LEAST_SCORE + 2, np.int64) for _ in range(2))
        count = _find_overlaps(
            strings.data, len(text), np.zeros(1 << _TABLE_BITS, np.int32), lengths, distances
        )
        lengths, distances = lengths[:count], distances[:count]
    out.numbers(len(lengths) // 2 * may_overlap, len(alphabet))
    if may_overlap:
        for listed in (lengths[::2], lengths[1::2], distances[1::2]):
            out.integers(np.ascontiguousarray(listed))
    # Bands are as wide as makes them about equally common.
    kinds, below = (
        len(alphabet),
        (np.cumsum(counts[alphabet]) - counts[alphabet]).repeat(_MEANS_FOR_EACH_SYMBOL),
    )
    within = np.outer(counts[alphabet], np.arange(_MEANS_FOR_EACH_SYMBOL)).ravel() // _MEANS_FOR_EACH_SYMBOL
    bands = np.roll((below + within) * _BANDS // len(text), -_MEANS_FOR_EACH_SYMBOL // 2).astype(np.int32)
    out.planes(alphabet)
    out.planes(bands)

    labels, symbol_of = np.empty(len(text), np.int32), np.cumsum(counts > 0, dtype=np.int32) - np.int32(1)
    _label(text, symbol_of, _Model(lengths, distances, bands, kinds), labels)
    uses = count_codes(labels, _ALL_BANDS * kinds * kinds)
    present = np.flatnonzero(uses)
    packed = pack_histograms(present, uses[present], _ALL_BANDS * kinds, kinds).data
    entries, words = np.empty(len(uses), np.int64), np.empty(len(text) + 1, np.uint32)
    entries[present] = unpack_histograms(packed, len(present), _ALL_BANDS * kinds, kinds, len(text)).entries[
        1:
    ]
    states = np.full(2, rans.LOWEST_STATE, np.int64)
    first = rans.encode(labels, entries, states, words)
    out.numbers(len(present))
    out.bulk(packed)
    out.bulk(states.tobytes() + words[first:].tobytes())


def decode_reads(stream: Reader, count: int) -> Strings:
    lengths = _checked(stream.integers(count), stream.most_bytes)
    edges, distances = edges_of(lengths), np.zeros(count, np.int64)
    size = int(edges[-1])
    overlaps, kinds = stream.number(size // _LEAST_SCORE + 1), stream.number(256)
    if overlaps:
        lengths, distances = np.zeros((2, 2 * overlaps), np.int64)
        lengths[::2], lengths[1::2], distances[1::2] = (stream.integers(overlaps) for _ in range(3))
    alphabet, bands = stream.planes(kinds), stream.planes(_MEANS_FOR_EACH_SYMBOL * kinds)
    entries = stream.number(size)
    stored, data = unpack_histograms(stream.bulk(), entries, _ALL_BANDS * kinds, kinds, size), stream.bulk()
    starts = np.cumsum(_checked(lengths, size)) - lengths
    is_sound = lengths.sum() == size and ((distances >= 0) & (distances <= starts)).all()
    if not is_sound or bands.max() >= _BANDS or len(data) < 16:
        raise corrupt("a column's reads are impossible")
    states, text = np.frombuffer(data[:16], np.int64).copy(), np.zeros(size + SPARE, np.uint8)
    model = _Model(lengths, distances, bands, kinds)
    _decode(padded(data[16:]), len(data) - 16, states, stored, model, alphabet, text)
    return Strings(text, edges)


def _checked(lengths: Int64s, most: int) -> Int64s:
    if lengths.view(np.uint64).max(initial=0) > most or lengths.sum() > most:
        raise corrupt("a column's reads are longer than their block")
    return lengths


@helper
def _drifted(mean: int, symbol: int) -> int:
    """The mean is in 16ths of a symbol."""
    return mean + (16 * symbol - mean >> 2)


@helper
def _after(misses: int, is_miss: bool) -> int:
    """A measure below 256 of the recent mismatches in an overlap."""
    return (7 * misses >> 3) + 31 * is_miss


@kernel
def _count_bytes(text: UInt8s, counts: Int64Buffer) -> None:
    for byte in text:
        counts[byte] += 1


@kernel
def _label(text: UInt8s, symbol_of: Int32s, model: _Model, labels: Int32Buffer) -> None:
    """Each byte's histogram and symbol in one number."""
    start = left = mean = 0
    for stretch in range(len(model.lengths)):
        stop, distance, band, misses = (
            start + model.lengths[stretch],
            model.distances[stretch],
            _OPENING_BAND,
            0,
        )
        for place in range(start, stop):
            symbol = signed(symbol_of[text[np.uint64(place)]])
            if distance:
                guess = signed(symbol_of[text[np.uint64(place - distance)]])
                context = (_FIRST_MATCHED_BAND + bit_length(misses)) * model.kinds + guess
                misses = _after(misses, symbol != guess)
            else:
                context, mean = band * model.kinds + left, _drifted(mean, left)
                band, left = signed(model.bands[np.uint64(mean >> 2)]), symbol
            labels[np.uint64(place)] = context * model.kinds + symbol
        start = stop


@kernel
def _decode(
    words: UInt8s,
    end: int,
    states: Int64Buffer,
    stored: Histograms,
    model: _Model,
    alphabet: Int32s,
    text: UInt8Buffer,
) -> None:
    start = left = mean = position = 0
    state, other = states[0], states[1]
    for stretch in range(len(model.lengths)):
        stop, distance, band, misses = (
            start + model.lengths[stretch],
            model.distances[stretch],
            _OPENING_BAND,
            0,
        )
        for place in range(start, stop):
            if distance:
                symbol = signed(text[np.uint64(place - distance)])
                context = (_FIRST_MATCHED_BAND + bit_length(misses)) * model.kinds + symbol
                found, state = take_token(stored, context, state)
                # A branch lets the processor go on to the next byte on the bet that this one was the same.
                if found == symbol:
                    text[np.uint64(place)], misses = symbol, _after(misses, False)
                else:
                    text[np.uint64(place)], misses = found, _after(misses, True)
            else:
                context, mean = band * model.kinds + left, _drifted(mean, left)
                left, state = take_token(stored, context, state)
                text[np.uint64(place)], band = left, signed(model.bands[np.uint64(mean >> 2)])
            state, position = rans.refilled(state, words, position, end)
            state, other = other, state
        start = stop
    for place in range(start):
        text[np.uint64(place)] = alphabet[text[np.uint64(place)]]


@helper
def _slot(text: UInt8s, place: int) -> int:
    seed = times(load_word(text, place), 0x2545F4914F6CDD1D) ^ load_word(text, place + _SEED - 8)
    return signed(times(seed, 0x61C8864680B583EB) >> 64 - _TABLE_BITS & (1 << _TABLE_BITS) - 1)


@helper
def _extend(text: UInt8s, place: int, limit: int, step: int, distance: int) -> tuple[int, int]:
    """How many bytes from `place` towards `limit` have the best score, and that score."""
    score = best = reach = taken = 0
    while place != limit and score > best - _MOST_LOSS and taken < reach + _LONGEST_LULL:
        score += choose(text[np.uint64(place)] == text[np.uint64(place - distance)], 1, -_MISMATCH)
        place, taken = place + step, taken + 1
        best, reach = max(best, score), choose(score > best, taken, reach)
    return reach, best


@kernel
def _find_overlaps(
    text: UInt8s, size: int, table: Int32Buffer, lengths: Int64Buffer, distances: Int64Buffer
) -> int:
    """Stretches without and with a distance by turns, of which the last is empty. Gives how many there are."""
    count = covered = place = entered = 0
    while place + _SEED <= size:
        while entered < place:
            table[np.uint64(_slot(text, entered))], entered = entered, entered + 1
        distance, step = place - table[np.uint64(_slot(text, place))], _SEED_STEP
        if distance and load_word(text, place) == load_word(text, place - distance):
            ahead, score = _extend(text, place, size, 1, distance)
            behind, more = _extend(text, place - 1, max(covered, distance) - 1, -1, distance)
            if score + more >= _LEAST_SCORE:
                lengths[count], lengths[count + 1] = place - behind - covered, behind + ahead
                distances[count], distances[count + 1] = 0, distance
                count, covered, step = count + 2, place + ahead, ahead
        place += step
    lengths[count], lengths[count + 1], distances[count], distances[count + 1] = size - covered, 0, 0, 0
    return count + 2
