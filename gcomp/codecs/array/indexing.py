"""Splits a numpy index into the positions to read along each axis, and an index into what was read."""

import operator
from bisect import bisect_left
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadOptionError

Positions: TypeAlias = range | NDArray[np.intp]  # rising


class BadIndexError(BadOptionError, IndexError):
    """Also an IndexError, as numpy's is."""


def split_index(key: Any, shape: tuple[int, ...]) -> tuple[list[Positions], tuple[Any, ...]]:
    """`array[key]` is the same as `array[np.ix_(*positions)][rest]`."""
    items = [_parsed(item) for item in (key if isinstance(key, tuple) else (key,))]
    spare = len(shape) - sum(map(_axes_taken, items))
    if spare < 0 or sum(item is Ellipsis for item in items) > 1:
        raise BadIndexError(f"the index has too many parts for an array of shape {shape}")
    positions: list[Positions] = []
    rest: list[Any] = []
    for item in items:
        extents = shape[len(positions) :][: spare if item is Ellipsis else _axes_taken(item)]
        if item is Ellipsis or not extents:
            positions += map(range, extents)
            rest.append(item)
        elif isinstance(item, slice):
            span = _span(item, extents[0])
            positions.append(span if span.step > 0 else span[::-1])
            rest.append(slice(None, None, 1 if span.step > 0 else -1))
        else:
            if item.dtype == bool and item.shape != extents:
                raise BadIndexError(f"a mask of shape {item.shape} cannot index axes of shape {extents}")
            for numbers, extent in zip(
                item.nonzero() if item.dtype == bool else [item], extents, strict=True
            ):
                if numbers.size and not -extent <= int(numbers.min()) <= int(numbers.max()) < extent:
                    raise BadIndexError(
                        f"an index is out of range for axis {len(positions)}, of size {extent}"
                    )
                distinct, places = np.unique(numbers.astype(np.intp) % max(extent, 1), return_inverse=True)
                positions.append(distinct)
                rest.append(places.reshape(numbers.shape) if numbers.ndim else 0)
    return [*positions, *map(range, shape[len(positions) :])], tuple(rest)


def overlap(positions: Positions, start: int, stop: int) -> tuple[slice, Any]:
    """Which of the positions lie from `start` up to `stop`, and an index of them that counts from `start`."""
    found = slice(bisect_left(positions, start), bisect_left(positions, stop))
    inside = positions[found]
    if isinstance(inside, range):
        return found, slice(inside.start - start, inside.stop - start, inside.step)
    return found, inside - start


def _parsed(item: Any) -> Any:
    if item is None or item is Ellipsis or isinstance(item, slice):
        return item
    numbers = np.asarray(
        operator.index(item) if hasattr(item, "__index__") and not hasattr(item, "real") else item
    )
    if numbers.dtype.kind not in "biu" and numbers.size:
        raise BadIndexError(
            f"an array is indexed by whole numbers, slices and masks, and not by {item!r:.40}"
        )
    return numbers


def _axes_taken(item: Any) -> int:
    if item is None or item is Ellipsis:
        return 0
    return 1 if isinstance(item, slice) or item.dtype != bool else int(item.ndim)


def _span(item: slice, extent: int) -> range:
    try:
        return range(extent)[item]
    except (TypeError, ValueError) as error:
        raise BadIndexError(f"{item} is not a slice of whole numbers with a step other than zero") from error
