"""Reads any part of an array, decoding only the tiles that it touches."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codec import Reader
from gcomp.codecs.array import sections
from gcomp.codecs.array.as_table import TABLE_METHODS, TABLE_PROPERTIES, open_as_table
from gcomp.codecs.array.decoder import Placer
from gcomp.codecs.array.indexing import Positions, overlap, split_index
from gcomp.codecs.array.layout import BAND_BYTES, Box, Layout, shape_of, unpack_layout
from gcomp.container.archive import Archive, Entry
from gcomp.errors import BadInputError, UnsupportedVersionError
from gcomp.pipeline.job import Job, count_threads

_TILES_KEPT, _BANDS_KEPT = 32, 2  # once decoded, since the next slice often lies in them too
_TASK_MEMORY = 8 * BAND_BYTES

_Corner = tuple[int, ...]


class ArrayReader(Reader):
    """Indexes as a numpy array does, and gives numpy arrays.

    Example:
        >>> with gcomp.open("temperature.npy.gcomp") as grid:
        ...     grid[3, 40:60, ::2]
    """

    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self._layout = layout = unpack_layout(archive.header.parameters)
        self._tile = lru_cache(_TILES_KEPT)(partial(_read_tile, archive, layout))
        self._band = lru_cache(_BANDS_KEPT)(partial(_read_band, archive, layout))

    @property
    def shape(self) -> tuple[int, ...]:
        """The array's extent along each axis."""
        return self._layout.form.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The values' type, with the byte order that they had."""
        try:
            return np.dtype(self._layout.form.type)
        except TypeError:
            raise UnsupportedVersionError(
                f"numpy has no type {self._layout.form.type} on this machine; the archive can still be decompressed"
            ) from None

    @property
    def chunks(self) -> tuple[int, ...]:
        """The shape of a tile, which is the least that a slice decodes.

        Example:
            >>> dask.array.from_array(grid, chunks=grid.chunks).mean().compute()
        """
        return self._layout.tile[: self.ndim]

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("an array of rank zero has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, key: Any) -> Any:
        """What numpy gives for the same index: numbers, slices, `...`, `None`, lists and masks."""
        self._require_open()
        positions, rest = split_index(key, self.shape)
        return self._read(positions or [range(1)]).reshape([len(axis) for axis in positions])[rest]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("an archive cannot be read as an array without a copy")
        return np.asarray(self.to_numpy(), dtype)

    def to_numpy(self) -> NDArray[Any]:
        """The whole array, with its type and shape.

        Example:
            >>> gcomp.open(gcomp.compress(np.eye(3))).to_numpy().shape
            (3, 3)
        """
        whole: NDArray[Any] = self[...]
        return whole

    def as_table(self) -> Any:
        """The reader of the original's bytes as a table, which the first call decodes and codes again.

        A table's queries on this reader, such as `to_arrow`, go to that one.

        Example:
            >>> grid.as_table().num_rows
        """
        self._require_open()
        return self._table

    def __getattr__(self, name: str) -> Any:
        if name in TABLE_PROPERTIES:
            return getattr(self.as_table(), name)
        if name in TABLE_METHODS:  # so that `hasattr` decodes nothing
            return lambda *arguments, **named: getattr(self.as_table(), name)(*arguments, **named)
        return super().__getattr__(name)

    @cached_property
    def _table(self) -> Any:
        return open_as_table(self._archive)

    @cached_property
    def _sections(self) -> dict[_Corner, dict[_Corner, Entry] | Entry]:
        """For each band: the section that holds it whole, or else those of its tiles."""
        placer, bands = Placer(self._layout), dict[_Corner, Any]()
        for entry in self._archive.entries:
            band, tile, _ = placer.place(entry.kind)
            if band and tile:
                bands.setdefault(_corner(band), {})[_corner(tile)] = entry
            elif band:
                bands[_corner(band)] = entry
        placer.expect_end()
        if len(bands) < math.prod(self._layout.band_counts):
            raise BadInputError("the .npy file in this archive was cut short, so it can only be decompressed")
        return bands

    def _read(self, positions: list[Positions]) -> NDArray[Any]:
        """The values at every combination of the positions."""
        layout, dtype, pieces = self._layout, self.dtype, list(self._pieces(positions))
        shape = tuple(map(len, positions))
        values = np.empty(shape, dtype, layout.order)
        if not values.size:
            return values
        words = sections.as_words(values.reshape(-1, order=layout.order).view(np.uint8), layout, shape)
        job = Job(threads=min(count_threads(None), len(pieces)))
        for target, part in job.map(partial(_pick, positions), pieces, _TASK_MEMORY):
            words[target] = part
        return values

    def _pieces(self, positions: list[Positions]) -> Iterator[tuple[Box, Any]]:
        """The box of each section that holds some of the positions, and what decodes it."""
        bands, layout = self._sections, self._layout
        for band in _touched(positions, tuple(slice(0, extent) for extent in layout.shape), layout.band):
            held = bands[_corner(band)]
            if isinstance(held, Entry):
                yield band, partial(self._band, held, shape_of(band))
                continue
            for tile in _touched(positions, band, layout.tile):
                inside = tuple(part.start - whole.start for part, whole in zip(tile, band, strict=True))
                yield tile, partial(self._tile, held[inside], shape_of(tile))


def _corner(box: Box) -> _Corner:
    return tuple(part.start for part in box)


def _touched(positions: list[Positions], within: Box, steps: tuple[int, ...]) -> Iterator[Box]:
    """Of the boxes of a shape that fill another, those that hold some of the positions."""
    axes = []
    for wanted, whole, step in zip(positions, within, steps, strict=True):
        parts, rest = [], wanted[overlap(wanted, whole.start, whole.stop)[0]]
        while len(rest):
            start = whole.start + (int(rest[0]) - whole.start) // step * step
            parts.append(slice(start, min(start + step, whole.stop)))
            rest = rest[overlap(rest, start, start + step)[0].stop :]
        if not parts:
            return iter(())
        axes.append(parts)
    return product(*axes)


def _pick(positions: list[Positions], piece: tuple[Box, Any]) -> tuple[Box, sections.Words]:
    box, decode = piece
    words, target = decode(), []
    for axis, (wanted, part) in enumerate(zip(positions, box, strict=True)):
        found, inside = overlap(wanted, part.start, part.stop)
        words = words[(*[slice(None)] * axis, inside)]
        target.append(found)
    return tuple(target), words


def _read_tile(archive: Archive, layout: Layout, entry: Entry, shape: tuple[int, ...]) -> sections.Words:
    return sections.restore_tile(layout, shape, archive.read(entry))


def _read_band(archive: Archive, layout: Layout, entry: Entry, shape: tuple[int, ...]) -> sections.Words:
    return sections.as_words(sections.restore_band(layout, shape, archive.read(entry)), layout, shape)
