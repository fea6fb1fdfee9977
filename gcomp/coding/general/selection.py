"""Chooses a coder for some bytes: by trying where that is cheap, and otherwise from a sample."""

import math
import re
from typing import NamedTuple

from gcomp.coding.general.streams import (
    LARGEST_PIECE,
    LONGEST_PRIMED,
    Bytes,
    Kind,
    LzmaModel,
    joined_stream,
    lzma_stream,
    mixed_stream,
    primed_stream,
    sorted_stream,
    zstd_stream,
)


class _Effort(NamedTuple):
    strong_zstd_up_to: int  # bytes; on more, it seldom beats LZMA
    sample_share: int  # the sample is this many times shorter than the input, within the bounds below
    shortest_repeats: tuple[int, ...]  # the settings that the block-sorting coder tries
    doubt: float  # a coder still runs if the sample says that it loses by up to this factor
    lzma_depth: int


class _Trial(NamedTuple):
    """A sample, and its size under each coder."""

    sample: Bytes
    is_x86: bool
    quick_size: int
    lzma_size: int
    sorted_size: int


# A depth of 16 costs under 1% against xz, and saves about as much time as the sample takes.
_USUAL = _Effort(4 << 10, 16, (64,), 1.06, 16)
_THOROUGH = _Effort(256 << 10, 1, (64, 0, 256), 1.25, 48)
_UTMOST = _Effort(LARGEST_PIECE, 1, (0, 32, 128, 512), 2.0, 200)

# The longest files for which each takes under two seconds to code and verify, and under one to decode.
_LONGEST_MIXED_FILE = 512 << 10
_LONGEST_THOROUGH_FILE = 2 << 20

_LONGEST_MIXED_TWICE = 2 << 20  # at max; a longer input gets only the model of text that wins its sample

_QUICK_STRENGTH, _STRONG_STRENGTH = 3, 19  # of zstd
_SHORTEST_SORTED = 192  # under this many bytes, the tree of symbols costs more than sorting saves
_SMALLEST_SAMPLE = 4 << 10
_SAMPLE_PIECE = 96 << 10  # long enough for repeats to show
_BYTES_PER_SAMPLE_PIECE = 3 << 20
_PROBE_BYTES = 32 << 10  # for data that zstd cannot shrink; it takes about as long as zstd does on 16 MiB
_INCOMPRESSIBLE = 0.99
# Sorting is not tried if LZMA's share of its size on the sample, times the doubt, is below this. A longer input
# favours sorting, unless it is mostly noise, or is machine code, where it favours LZMA's filter for calls.
_LZMA_ALONE, _NOISY_ALONE, _X86_ALONE = 0.95, 1.06, 1.11
_NOISY = 0.85  # the share of a sample that is left after sorting
_TELLING_SAMPLE = 8 << 10  # bytes, once compressed; a sample with less in it rules nothing out
_CLEAR_WIN = 0.985  # a smaller lead on a sample is often chance
_NEAR_BEST = 1.1  # zstd -19 is tried on a sample where zstd -3 is within this factor of the best
# What a stream counts as when coders are compared: one that is slower to decode must be smaller by this much.
_HANDICAPS = {Kind.LZMA: 1.003, Kind.LZMA_X86: 1.003, Kind.SORTED: 1.008, Kind.MIXED: 1.02, Kind.PRIMED: 1.02}
_OTHER_LZMA_MODELS = (LzmaModel(4, 0, 0), LzmaModel(0, 2, 2))  # for text, and for 32-bit numbers
# An x86 call to a place nearby. Machine code has more than one in _BYTES_PER_CALL, and other data hardly any.
_NEAR_CALL = re.compile(rb"\xe8..[^\x00][\x00\xff]", re.DOTALL)
_BYTES_PER_CALL = 1000
_USUAL_GAIN = 0.75  # of `pack` over zstd -3


def pack(data: Bytes, level: str, may_mix: bool = False) -> bytes:
    """The stream of `data`. Up to 16 MiB, it is at most one byte longer than they are.

    Parameters:
        data: any bytes.
        level: "fast" is zstd -3. "default" also has LZMA and block sorting. "max" tries every coder, the
            mixer too, and is never larger than "default".
        may_mix: lets "default" try the mixer, which codes and decodes a little under a megabyte a second.

    Example:
        >>> len(pack(b"to be or not " * 1000, "default")) < 40
        True
    """
    return _pack(data, level, may_mix, _USUAL)


def pack_file(data: Bytes, level: str) -> bytes:
    """As `pack`, for bytes that are a whole file. A small one may take two seconds, so more is tried on it.

    Example:
        >>> len(pack_file(b"to be or not " * 1000, "default")) < 40
        True
    """
    effort = _THOROUGH if len(data) <= _LONGEST_THOROUGH_FILE else _USUAL
    return _pack(data, level, len(data) <= _LONGEST_MIXED_FILE, effort)


def _pack(data: Bytes, level: str, may_mix: bool, effort: _Effort) -> bytes:
    if len(data) > LARGEST_PIECE:
        pieces = (memoryview(data)[at : at + LARGEST_PIECE] for at in range(0, len(data), LARGEST_PIECE))
        return joined_stream([pack(piece, level, may_mix) for piece in pieces])
    quick = zstd_stream(data, _QUICK_STRENGTH)
    if level == "fast" or not data or _is_incompressible(data, quick):
        return quick
    streams = [quick, *_candidates(data, len(quick), effort)]
    if (may_mix or level == "max") and len(data) <= LONGEST_PRIMED:
        streams.append(primed_stream(data))
    if level == "max":
        streams += _candidates(data, len(quick), _UTMOST)
        return min(*streams, *_mixed_streams(data, may_mix), key=len)
    if may_mix:
        streams.append(mixed_stream(data))
    return min(streams, key=lambda stream: len(stream) * _HANDICAPS.get(Kind(stream[0]), 1))


def _mixed_streams(data: Bytes, needs_tabular: bool) -> list[bytes]:
    """The tabular model wins by up to a tenth on lines that are alike, and loses by up to 2% on prose."""
    models = {True, False}
    if len(data) > _LONGEST_MIXED_TWICE and not needs_tabular:
        sample = _sample(data, _LONGEST_MIXED_TWICE // 4)
        models = {len(mixed_stream(sample, True)) < len(mixed_stream(sample, False))}
    return [mixed_stream(data, is_tabular) for is_tabular in sorted(models)]


def estimate(data: Bytes, level: str) -> int:
    """A guess at `len(pack(data, level))`, in about the time that zstd -3 takes.

    Example:
        >>> estimate(bytes(range(100)), "default")
        101
    """
    quick = len(zstd_stream(data, _QUICK_STRENGTH))
    if level == "fast" or quick > _INCOMPRESSIBLE * len(data) or len(data) < _SHORTEST_SORTED:
        return quick
    return int(quick * _USUAL_GAIN)


def forecast(data: Bytes) -> int:
    """A closer guess than `estimate` at `len(pack(data, "default"))`, from a sample, in a tenth of xz's time.

    Example:
        >>> forecast(b"to be or not " * 1000) < 40
        True
    """
    if len(data) <= _SMALLEST_SAMPLE:
        return len(pack(data, "default"))
    trial = _try_sample(data, _USUAL)
    best = min(trial.quick_size, trial.lzma_size, trial.sorted_size)
    return len(zstd_stream(data, _QUICK_STRENGTH)) * best // trial.quick_size


def _sample(data: Bytes, size: int, fewest: int = 1) -> Bytes:
    """Pieces from the middles of equal parts. They start at multiples of 16, so that binary fields stay in step."""
    if size >= len(data):
        return data
    count = max(size // _SAMPLE_PIECE, fewest)
    piece, part = size // count & -16, len(data) // count
    starts = ((index * part + (part - piece) // 2) & -16 for index in range(count))
    return b"".join(data[start : start + piece] for start in starts)


def _is_incompressible(data: Bytes, quick: bytes) -> bool:
    """zstd sees repeats and common bytes. Sorting a sample also finds bytes that follow from the ones before."""
    if len(data) <= _PROBE_BYTES or len(quick) < _INCOMPRESSIBLE * len(data):
        return False
    sample = _sample(data, _PROBE_BYTES, 4)
    return len(sorted_stream(sample, (0,))) > _INCOMPRESSIBLE * len(sample)


def _candidates(data: Bytes, quick_size: int, effort: _Effort) -> list[bytes]:
    """The streams of the coders that may win."""
    streams = [zstd_stream(data, _STRONG_STRENGTH)] if len(data) <= effort.strong_zstd_up_to else []
    if len(data) < _SHORTEST_SORTED:
        return streams
    if len(data) <= _SMALLEST_SAMPLE and effort is _USUAL:
        return [*streams, sorted_stream(data, effort.shortest_repeats)]
    trial = _try_sample(data, effort)
    if not streams and _suits_strong_zstd(trial):
        streams.append(zstd_stream(data, _STRONG_STRENGTH))
    if _may_sorting_win(trial, effort):
        streams.append(sorted_stream(data, effort.shortest_repeats))
        if not _may_lzma_win(trial, quick_size / min(map(len, streams)), effort):
            return streams
    return [*streams, lzma_stream(data, _lzma_model(trial), effort.lzma_depth)]


def _try_sample(data: Bytes, effort: _Effort) -> _Trial:
    largest = (1 + len(data) // _BYTES_PER_SAMPLE_PIECE) * _SAMPLE_PIECE
    sample = _sample(data, max(min(len(data) // effort.sample_share, largest), _SMALLEST_SAMPLE))
    is_x86 = len(_NEAR_CALL.findall(sample)) * _BYTES_PER_CALL > len(sample)
    return _Trial(
        sample,
        is_x86,
        len(zstd_stream(sample, _QUICK_STRENGTH)),
        len(lzma_stream(sample, LzmaModel(is_x86=is_x86), _USUAL.lzma_depth)),
        len(sorted_stream(sample, _USUAL.shortest_repeats)),
    )


def _suits_strong_zstd(trial: _Trial) -> bool:
    """It wins where the bytes between repeats are noise, and then zstd -3 is not far behind either."""
    best = min(trial.quick_size, trial.lzma_size, trial.sorted_size)
    if trial.quick_size > _NEAR_BEST * best:
        return False
    return len(zstd_stream(trial.sample, _STRONG_STRENGTH)) < _CLEAR_WIN * best


def _may_sorting_win(trial: _Trial, effort: _Effort) -> bool:
    if trial.lzma_size < _TELLING_SAMPLE:
        return True
    is_noisy = trial.sorted_size > _NOISY * len(trial.sample)
    bar = _X86_ALONE if trial.is_x86 else _NOISY_ALONE if is_noisy else _LZMA_ALONE
    return trial.lzma_size / trial.sorted_size * effort.doubt >= bar


def _may_lzma_win(trial: _Trial, quick_to_best: float, effort: _Effort) -> bool:
    """zstd -3 has seen all the input, so its size there tells of distant repeats that the sample lacks."""
    from_zstd = quick_to_best * trial.lzma_size / trial.quick_size
    from_sample = trial.lzma_size / trial.sorted_size
    return min(from_zstd, math.sqrt(from_zstd * from_sample)) <= effort.doubt


def _lzma_model(trial: _Trial) -> LzmaModel:
    if not trial.is_x86 and len(trial.sample) >= _SAMPLE_PIECE // 2:
        size, model = min(
            (len(lzma_stream(trial.sample, one, _USUAL.lzma_depth)), one) for one in _OTHER_LZMA_MODELS
        )
        if size < _CLEAR_WIN * trial.lzma_size:
            return model
    return LzmaModel(is_x86=trial.is_x86)
