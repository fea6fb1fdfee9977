"""Writes an array: each band as tiles or whole, and then whatever follows the array in its file."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from gcomp.codecs.array import sections
from gcomp.codecs.array.layout import BAND, BAND_BYTES, TAIL, TILE, Box, Layout, shape_of, word_bytes
from gcomp.codecs.array.levels import Level
from gcomp.codecs.array.tiles import has_repeats, pack_bytes, pack_tile
from gcomp.codecs.array.whole_bands import may_general_win
from gcomp.coding import general
from gcomp.coding.verification import decodes_to, warn_of_fallback
from gcomp.container.format import Section
from gcomp.pipeline.job import Job

_TILE_MEMORY = 64 << 20
_BAND_MEMORY = 14 * BAND_BYTES  # with the general coder's
_SAFE_STRENGTH = 3  # of zstd, for what fails verification
_SECTION_BYTES = 10  # about what the container adds to each


class _Coder(NamedTuple):
    layout: Layout
    level: Level
    verify: bool


class _Coded(NamedTuple):
    sections: list[Section]
    size: int  # of the input that they stand for
    failures: int  # of verification


def encode_array(read: Callable[[int], bytes], layout: Layout, job: Job, level: Level) -> Iterator[Section]:
    """The sections for all that `read` gives, which starts after the lead."""
    coder, failures, left_over = _Coder(layout, level, job.verify), 0, list[bytes]()
    bands = _tiled_bands(coder, _read_bands(read, layout, left_over), job)
    judged = (
        job.spread(_judge_band, coder, bands, _BAND_MEMORY)
        if level.general_doubt
        else (band[2] for band in bands)
    )
    for coded in chain(judged, job.spread(_code_tail, coder, _read_tail(read, left_over), _BAND_MEMORY)):
        yield from coded.sections
        job.progress.advance(coded.size)
        failures += coded.failures
    warn_of_fallback("array", failures, "tile")


def encode_lone_tile(data: bytes, layout: Layout, job: Job, level: Level) -> Section:
    """As `encode_array` with no general coder, in less time, for an array of one tile."""
    section, has_failed = _code_tile(
        _Coder(layout, level, job.verify), sections.as_words(data, layout, layout.shape)
    )
    warn_of_fallback("array", has_failed, "tile")
    return section


def _read_bands(
    read: Callable[[int], bytes], layout: Layout, left_over: list[bytes]
) -> Iterator[tuple[Box, bytes]]:
    """A band that the input cuts short goes to `left_over`."""
    for box in layout.bands():
        data = read(layout.bytes_in(box))
        if len(data) < layout.bytes_in(box):
            left_over.append(data)
            return
        yield box, data


def _read_tail(read: Callable[[int], bytes], left_over: list[bytes]) -> Iterator[bytes]:
    yield from filter(None, left_over)
    while data := read(BAND_BYTES):
        yield data


def _tiled_bands(
    coder: _Coder, bands: Iterator[tuple[Box, bytes]], job: Job
) -> Iterator[tuple[Box, bytes, _Coded]]:
    """Tiles go to the job one by one, so that even a single band keeps every thread busy."""
    begun: deque[tuple[Box, bytes, int]] = deque()

    def tiles() -> Iterator[sections.Words]:
        for band, data in bands:
            words, boxes = sections.as_words(data, coder.layout, shape_of(band)), coder.layout.tiles(band)
            begun.append((band, data, len(boxes)))
            yield from (words[box] for box in boxes)

    done, failures = [], 0
    for section, has_failed in job.spread(_code_tile, coder, tiles(), _TILE_MEMORY):
        done.append(section)
        failures += has_failed
        if len(done) == begun[0][2]:
            band, data, _ = begun.popleft()
            yield band, data, _Coded(done, len(data), failures)
            done, failures = [], 0


def _code_tile(coder: _Coder, words: sections.Words) -> tuple[Section, bool]:
    """Also gives whether the tile failed its verification."""
    native = sections.in_native_order(words)
    packed = pack_tile(native, coder.level)
    if not coder.verify or decodes_to(
        words.tobytes(), lambda: sections.restore_tile(coder.layout, words.shape[:-1], packed).tobytes()
    ):
        return Section(TILE, packed), False
    return Section(TILE, pack_bytes(native, _SAFE_STRENGTH)), True


def _judge_band(coder: _Coder, task: tuple[Box, bytes, _Coded]) -> _Coded:
    """The band under the general coder, if that is smaller than its tiles."""
    box, data, tiled = task
    size = sum(len(section.data) + _SECTION_BYTES for section in tiled.sections) - _SECTION_BYTES
    stored = sections.swapped(data, coder.layout)
    tiles = zip(tiled.sections, coder.layout.tiles(box), strict=True)
    repeating = sum(
        len(packed) for (_, packed), tile in tiles if has_repeats(packed, coder.layout.bytes_in(tile))
    )
    if not may_general_win(stored, word_bytes(coder.layout.form), size, repeating, coder.level):
        return tiled
    whole = general.pack(stored, coder.level.name)
    if (
        len(whole) < size and max(coder.layout.band_counts) == 1
    ):  # as the general codec would, on a whole file
        whole = min(whole, general.pack_file(stored, coder.level.name), key=len)
    if len(whole) >= size:
        return tiled
    if coder.verify and not decodes_to(
        data, partial(sections.restore_band, coder.layout, shape_of(box), whole)
    ):
        return tiled._replace(failures=tiled.failures + 1)
    return tiled._replace(sections=[Section(BAND, whole)])


def _code_tail(coder: _Coder, data: bytes) -> _Coded:
    packed = sections.pack_tail(data, coder.level.name)
    has_failed = coder.verify and not decodes_to(data, partial(sections.restore_tail, packed))
    return _Coded(
        [Section(TAIL, sections.pack_tail(data, "fast") if has_failed else packed)], len(data), has_failed
    )
