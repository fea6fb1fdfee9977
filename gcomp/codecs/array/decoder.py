"""Restores an array's bytes in one pass over its sections."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gcomp.codecs.array import sections as parts
from gcomp.codecs.array.layout import BAND, BAND_BYTES, TAIL, TILE, Box, Layout, shape_of
from gcomp.container.format import Section
from gcomp.errors import corrupt
from gcomp.pipeline.job import Job

_TASK_MEMORY = 8 * BAND_BYTES


class Place(NamedTuple):
    """Where a section belongs."""

    band: Box | None  # none for a piece of the tail
    tile: Box | None = None  # within the band; none if the section holds all of it
    is_last: bool = True  # of its band


class Placer:
    """Follows the kinds of an archive's sections, and refuses them out of order."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._bands = layout, layout.bands()
        self._band: Box | None = None
        self._tiles: list[Box] = []  # still to come, the next one last
        self._has_tail = False

    def place(self, kind: int) -> Place:
        if kind == TAIL and not self._tiles:
            self._has_tail = True
            return Place(None)
        if not self._tiles and not self._has_tail and kind in (TILE, BAND):
            self._band = next(self._bands, None)
            if self._band and kind == BAND:
                return Place(self._band)
            self._tiles = self._layout.tiles(self._band)[::-1] if self._band else []
        if kind != TILE or not self._tiles:
            raise corrupt("a section of an array is out of place")
        return Place(self._band, self._tiles.pop(), not self._tiles)

    def expect_end(self) -> None:
        if self._tiles:
            raise corrupt("an array lacks some of its tiles")


def decode_array(layout: Layout, sections: Iterator[Section], job: Job) -> Iterator[bytes | memoryview]:
    if layout.lead:
        yield layout.lead
    placer, data = Placer(layout), None
    placed = ((placer.place(kind), section) for kind, section in sections)
    for (band, tile, is_last), restored in job.map(partial(_restore, layout), placed, _TASK_MEMORY):
        if band is None or tile is None:
            yield restored
            continue
        shape = shape_of(band)
        if not layout.form.is_fortran:  # a slab's tiles come in a row, so each slab can go once it is whole
            shape, tile = (tile[0].stop - tile[0].start, *shape[1:]), (slice(None), *tile[1:])
            is_last = all(part.stop == extent for part, extent in zip(tile[1:], shape[1:], strict=True))
            if restored.shape[:-1] == shape:
                yield restored.reshape(-1).view(np.uint8).data
                continue
        if data is None:
            data = np.empty(math.prod(shape) * layout.form.itemsize, np.uint8)
        parts.as_words(data, layout, shape)[tile] = restored
        if is_last:
            yield data.data
            data = None
    placer.expect_end()


def _restore(layout: Layout, task: tuple[Place, bytes]) -> tuple[Place, Any]:
    place, section = task
    if place.band is None:
        return place, parts.restore_tail(section)
    if place.tile is None:
        return place, parts.restore_band(layout, shape_of(place.band), section)
    return place, parts.restore_tile(layout, shape_of(place.tile), section)
