"""How an array is cut up, which is all that an archive's header says.

A *tile* is a box of values that is coded alone. A *slab* is a run of the array's bytes that is one tile thick. A
*band* is a run of slabs, and is stored either as its tiles or whole under the general coder.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from typing import Literal, TypeAlias

from gcomp.codecs.array import npy
from gcomp.codecs.array.npy import Form
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

TILE, BAND, TAIL = 1, 2, 3  # kinds of section
BAND_BYTES = 16 << 20
USUAL_TILE_VALUES, MOST_TILE_VALUES = 1 << 18, 1 << 19
FEWEST_TILE_VALUES = 1 << 10
_MOST_TILES_IN_BAND = 1 << 18
_PLANE_PREFERENCE = (
    6  # rows and columns stay this many times longer than other axes, since most neighbours are there
)
_SHORT_AXIS = 8  # an axis this short is cut last
_NO_LEAD, _USUAL_LEAD, _OTHER_LEAD = range(3)

Box: TypeAlias = tuple[slice, ...]


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


class Layout:
    """Shapes and boxes are in the array's own axes, whichever way its bytes are ordered. Rank zero counts as one."""

    def __init__(self, form: Form, tile: tuple[int, ...], lead: bytes) -> None:
        self.form, self.tile, self.lead = form, tile, lead  # the lead is a .npy file's header
        self.shape = form.shape or (1,)
        self.order: Literal["C", "F"] = "F" if form.is_fortran else "C"
        self.band = self._band_shape()

    def _band_shape(self) -> tuple[int, ...]:
        """All along the fast axes, a number of tiles along the next, and one value along the slower ones."""
        band, size = [1] * len(self.shape), self.form.itemsize
        for axis in fastest_first(self.form):
            extent = max(self.shape[axis], 1)
            if size * extent > BAND_BYTES:
                band[axis] = BAND_BYTES // size // self.tile[axis] * self.tile[axis]
                break
            band[axis], size = extent, size * extent
        return tuple(band)

    @cached_property
    def band_counts(self) -> tuple[int, ...]:
        """Along each axis."""
        return tuple(-(-extent // step) for extent, step in zip(self.shape, self.band, strict=True))

    def bands(self) -> Iterator[Box]:
        """In the order of the array's bytes."""
        for number in range(math.prod(self.band_counts)):
            box = [slice(0)] * len(self.shape)
            for axis in fastest_first(self.form):
                number, place = divmod(number, self.band_counts[axis])
                box[axis] = slice(
                    place * self.band[axis], min((place + 1) * self.band[axis], self.shape[axis])
                )
            yield tuple(box)

    def tiles(self, band: Box) -> list[Box]:
        """The boxes of a band's tiles, within that band."""
        cuts = (
            [slice(start, min(start + step, extent)) for start in range(0, extent, step)]
            for extent, step in zip(shape_of(band), self.tile, strict=True)
        )
        return list(product(*cuts))

    def bytes_in(self, box: Box) -> int:
        return math.prod(shape_of(box)) * self.form.itemsize

    @cached_property
    def packed(self) -> bytes:
        form, is_usual = self.form, self.lead and self.lead == npy.usual_header(self.form, len(self.lead))
        lead = _USUAL_LEAD if is_usual else _OTHER_LEAD if self.lead else _NO_LEAD
        is_cut = self.tile != tuple(max(extent, 1) for extent in self.shape)
        packed = pack_string(form.type.encode())
        packed += pack_numbers(len(form.shape) << 4 | lead << 2 | is_cut << 1 | form.is_fortran, *form.shape)
        packed += pack_numbers(*self.tile) if is_cut else b""
        return packed + (pack_numbers(len(self.lead)) if is_usual else self.lead)


def fastest_first(form: Form) -> range:
    rank = max(len(form.shape), 1)
    return range(rank) if form.is_fortran else range(rank - 1, -1, -1)


def words_in(form: Form) -> int:
    """How many numbers of up to 8 bytes a value is coded as: two for a complex one, and more for a long double."""
    return form.itemsize // word_bytes(form)


def word_bytes(form: Form) -> int:
    size = form.itemsize // 2 if "c" in form.type else form.itemsize
    return size if size <= 8 else math.gcd(size, 8)


@lru_cache(64)
def plan_layout(form: Form, lead: bytes = b"", tile_values: int = USUAL_TILE_VALUES) -> Layout:
    """Halve the tile's longest axis until it is small enough. A slab must also fit in a band."""
    shape = [max(extent, 1) for extent in form.shape or (1,)]
    tile, size = list(shape), form.itemsize
    for axis in fastest_first(form):
        tile[axis], size = max(min(shape[axis], BAND_BYTES // size), 1), size * shape[axis]
    long_axes = [axis for axis, extent in enumerate(shape) if extent > _SHORT_AXIS]

    def length(axis: int) -> int:
        return tile[axis] * (_PLANE_PREFERENCE if axis in long_axes[:-2] else 1) if tile[axis] > 1 else 0

    while math.prod(tile) * words_in(form) > tile_values and max(tile) > 1:
        axis = max(range(len(tile)), key=length)
        tile[axis] = (tile[axis] + 1) // 2
    return Layout(form, tuple(tile), lead)


@lru_cache(64)
def unpack_layout(parameters: bytes) -> Layout:
    cursor = Cursor(parameters)
    spelled, flags = cursor.string().decode("latin-1"), cursor.number((npy.MOST_AXES + 1 << 4) - 1)
    form = Form(spelled, tuple(cursor.number() for _ in range(flags >> 4)), bool(flags & 1))
    if not form.is_supported:
        raise corrupt("an array's type or shape is impossible")
    tile = tuple(cursor.number(max(n, 1)) if flags & 2 else max(n, 1) for n in form.shape or (1,))
    if not 0 < math.prod(tile) * words_in(form) <= MOST_TILE_VALUES:
        raise corrupt("an array's tiles are empty or too large")
    is_usual = flags >> 2 & 3 == _USUAL_LEAD
    lead = npy.usual_header(form, cursor.number(npy.LONGEST_HEADER)) if is_usual else bytes(cursor.rest())
    cursor.expect_end()
    layout = Layout(form, tile, lead)
    if (
        npy.parse_header(lead) != (form, len(lead)) if lead else flags >> 2 & 3
    ) or flags >> 2 & 3 > _OTHER_LEAD:
        raise corrupt("an array's header does not match its type and shape")
    if any(step > extent for step, extent in zip(tile, layout.band, strict=True)):
        raise corrupt("an array's tiles do not fit in its bands")
    if (
        math.prod(-(-extent // step) for extent, step in zip(layout.band, tile, strict=True))
        > _MOST_TILES_IN_BAND
    ):
        raise corrupt("an array has too many tiles in a band")
    return layout
