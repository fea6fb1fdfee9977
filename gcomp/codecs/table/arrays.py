"""A numpy array as fixed-length records whose fields are known."""

import io
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.spelling import BIG_ENDIAN, LITTLE_ENDIAN, Spelling
from gcomp.codecs.table.layouts.records import Records
from gcomp.codecs.table.levels import LEVELS
from gcomp.codecs.table.plan.files import Plan
from gcomp.codecs.table.plan.inputs import plan_input
from gcomp.coding.backends import Backend
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

_MOST_VALUES = 2000  # in a row; a wider array is taken value by value
_LONGEST_RECORD = 1 << 16
_SAMPLE_ROWS = 4096

Field: TypeAlias = tuple[int, Spelling | None]  # its width, and its spelling if it is an integer


class ArrayRows(NamedTuple):
    data: bytes
    fields: tuple[Field, ...]

    @classmethod
    def of(cls, array: NDArray[Any]) -> "ArrayRows | None":
        """None for plain bytes, whose layout is still to be found. `array` is contiguous."""
        shape = [size for size in array.shape if size != 1]
        across = shape[-1] if len(shape) > 1 and shape[-1] <= min(_MOST_VALUES, math.prod(shape[:-1])) else 1
        length = across * array.itemsize
        if not array.size or not 1 < length <= _LONGEST_RECORD:
            return None
        data = array.tobytes()
        matrix = np.frombuffer(data, np.uint8).reshape(-1, length)
        sample, fields, end = matrix[:: len(matrix) // _SAMPLE_ROWS + 1], list[Field](), 0
        for start, dtype in sorted(
            _values(np.dtype((array.dtype, (across,))), 0), key=lambda value: value[0]
        ):
            if start >= end and dtype.itemsize:
                fields += [(start - end, None)] * (start > end)
                end = start + dtype.itemsize
                fields += _fields(dtype, sample[:, start:end])
        return cls(data, (*fields, *[(length - end, None)] * (length > end)))

    def train(self, job: Job) -> str:
        """The text of a plan for rows like these."""
        planned = plan_input(Source(io.BytesIO(self.data), parsed=Records.of_fields(self.fields)), job)
        assert planned.layout
        return Plan(planned.method, planned.layout, planned.backend, (), planned.recipes).to_json(None)


@lru_cache(16)
def plan_of_fields(fields: tuple[Field, ...]) -> str:
    """The text of a plan that follows from the fields alone, so that no chunk depends on one written before."""
    backend = Backend("zstd", LEVELS["default"].strengths["zstd"])
    return Plan("columns", Records.of_fields(fields), backend, (), {}).to_json(None)


def _values(dtype: np.dtype[Any], offset: int) -> Iterator[tuple[int, np.dtype[Any]]]:
    if dtype.subdtype:
        base, shape = dtype.subdtype
        for index in range(math.prod(shape)):
            yield from _values(base, offset + index * base.itemsize)
    elif dtype.fields:
        for inner, start, *_ in dtype.fields.values():
            yield from _values(inner, offset + start)
    else:
        yield offset, dtype


def _fields(dtype: np.dtype[Any], sample: NDArray[np.uint8]) -> list[Field]:
    """Numbers go in pieces of up to four bytes. Floats that repeat are better off as a category."""
    size = dtype.itemsize
    if dtype.kind not in "iufcmM" or (
        dtype.kind in "fc" and 3 * len(np.unique(sample.copy().view(f"V{size}"))) < len(sample)
    ):
        return [(size, None)]
    piece = math.gcd(size, 4)
    return [(piece, Spelling(BIG_ENDIAN if dtype.str[0] == ">" else LITTLE_ENDIAN, piece))] * (size // piece)
