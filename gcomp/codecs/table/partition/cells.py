"""Splits a block into rows and cells, and joins it again: allocates for the kernels and checks their results."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from gcomp.codecs.table.batch.strings import as_array
from gcomp.codecs.table.layouts.encodings import to_text
from gcomp.codecs.table.partition import aligned, delimited
from gcomp.codecs.table.partition.grid import MAX_PADDING, Grid
from gcomp.codecs.table.partition.line_kinds import (
    HAS_CELLS,
    MALFORMED,
    STARTS_ROW,
)
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32s, UInt8s

LONGEST_TEXT = 1 << 28  # of a block, with its padding


@dataclass(frozen=True)
class FieldCells:
    """The fields of regular delimited rows, as bounds into the text."""

    text: UInt8s
    bounds: Int32s
    columns: int

    @property
    def rows(self) -> int:
        return len(self.bounds) // (self.columns + 1)

    @property
    def size(self) -> int:
        step = self.columns + 1
        return int(
            self.bounds[self.columns :: step].sum(dtype=np.int64) - self.bounds[::step].sum(dtype=np.int64)
        )

    def project(self, chosen: Sequence[int]) -> memoryview:
        out = np.empty(len(self.text) + 1, np.uint8)
        size = delimited.project_fields(self.text, self.bounds, self.columns, np.array(chosen, np.int32), out)
        return out[:size].data

    def first(self, rows: int) -> "FieldCells":
        return FieldCells(self.text, self.bounds[: rows * (self.columns + 1)], self.columns)

    def values(self, column: int) -> list[bytes]:
        return bytes(self.project([column])).split(b"\0")[:-1]


@dataclass(frozen=True)
class ByteCells:
    """The bytes of regular fixed-length rows."""

    cells: UInt8s
    columns: int

    @property
    def rows(self) -> int:
        return len(self.cells) // self.columns

    @property
    def size(self) -> int:
        return len(self.cells)

    def project(self, chosen: Sequence[int]) -> memoryview:
        out = np.empty(self.rows * len(chosen), np.uint8)
        aligned.project_bytes(self.cells, self.columns, np.array(chosen, np.int32), out)
        return out.data

    def first(self, rows: int) -> "ByteCells":
        return ByteCells(self.cells[: rows * self.columns], self.columns)

    def values(self, column: int) -> bytes:
        return bytes(self.project([column]))


Cells: TypeAlias = FieldCells | ByteCells


class Split(NamedTuple):
    kinds: UInt8s  # of each line; none for binary records
    aside: UInt8s
    cells: Cells
    rows: int  # odd ones too
    text_size: int  # how much of the text was read


class Joined(NamedTuple):
    text: memoryview
    line_starts: Int32s  # and the end


def split_block(data: bytes, grid: Grid) -> Split:
    return split_text(to_text(data, grid.encoding), grid)


def split_text(data: bytes, grid: Grid, more_follows: bool = False) -> Split:
    text, columns, size = as_array(data), grid.columns, len(data)
    if grid.kind == "records":
        return Split(text[:0], text[:0], ByteCells(text, columns), size // columns, size)
    kinds, aside = np.empty(size + 1, np.uint8), np.empty(size + 1, np.uint8)
    cells: Cells
    if grid.kind == "delimited":
        bounds = np.empty((size // columns + 2) * (columns + 1), np.int32)
        size, lines, aside_size, rows = delimited.split_delimited(
            text, grid.delimiter, columns, more_follows, kinds, aside, bounds
        )
        cells = FieldCells(text, bounds[: rows * (columns + 1)], columns)
    else:
        if grid.kind == "fasta":
            matrix = np.empty(size, np.uint8)
            lines, aside_size, rows = aligned.split_fasta(text, columns, grid.wrap, kinds, aside, matrix)
        else:
            shortest = -(-columns // MAX_PADDING)
            matrix = np.empty((size // shortest + 1) * columns, np.uint8)
            labelled = grid.kind == "stockholm"
            lines, aside_size, rows = aligned.split_lines(
                text, columns, shortest, labelled, kinds, aside, matrix
            )
        cells = ByteCells(matrix[: rows * columns], columns)
    kinds = kinds[:lines]
    return Split(kinds, aside[:aside_size], cells, int(np.count_nonzero(kinds & STARTS_ROW)), size)


def lines_in(kinds: bytes, rows: int | None) -> int:
    """How many lines the first `rows` rows take."""
    starts = np.flatnonzero(as_array(kinds) & STARTS_ROW) if rows is not None else ()
    return int(starts[rows]) if rows is not None and rows < len(starts) else len(kinds)


def join_block(
    grid: Grid,
    kinds: bytes,
    aside: bytes,
    classes: Sequence[Sequence[int]],
    streams: Sequence[bytes],
    chosen: Sequence[int] | None = None,
) -> Joined:
    """The text whose `classes` of columns project to `streams`. Delimited rows can keep `chosen` columns only."""
    if grid.kind != "delimited":
        matrix = Matrix(grid, kinds, aside, len(streams[0]) // len(classes[0]))
        for members, stream in zip(classes, streams, strict=True):
            if len(stream) * grid.columns != len(matrix.cells) * len(members):
                raise corrupt("a stream has the wrong number of cells")
            aligned.place_bytes(as_array(stream), grid.columns, np.array(members, np.int32), matrix.cells)
        return matrix.join()
    line_starts = np.empty(len(kinds) + 1, np.int32)
    out = np.empty(len(aside) + sum(map(len, streams)) + 2 * len(kinds) + 2, np.uint8)
    # A class that ran past its stream would be copied twice, and overflow `out`.
    rows = np.count_nonzero(as_array(kinds) & HAS_CELLS)
    for members, stream in zip(classes, streams, strict=True):
        if len(stream) - np.count_nonzero(as_array(stream)) != rows * len(members):
            raise corrupt("a stream has the wrong number of cells")
    size = delimited.join_delimited(
        as_array(kinds),
        as_array(aside),
        as_array(b"".join([*streams, b"\0"])),
        np.cumsum([0, *map(len, streams)], dtype=np.int32),
        np.cumsum([0, *map(len, classes)], dtype=np.int32),
        np.fromiter(chain.from_iterable(classes), np.int32),
        np.arange(grid.columns, dtype=np.int32) if chosen is None else np.array(chosen, np.int32),
        grid.delimiter,
        np.empty(grid.columns, np.int32),
        out,
        line_starts,
    )
    return joined(out, size, line_starts)


class Matrix:
    """Room for the cells of fixed-length rows. They lie at the end of the buffer whose start their lines will take."""

    def __init__(self, grid: Grid, kinds: bytes, aside: bytes, rows: int) -> None:
        if rows * grid.columns > LONGEST_TEXT:
            raise corrupt("a block has more cells than fit in one")
        self._grid, self._kinds, self._aside = grid, as_array(kinds), as_array(aside)
        lead = len(aside) + 2 * len(kinds) + 2
        self._out = np.empty(lead + rows * grid.columns, np.uint8)
        self.cells = self._out[lead:]

    def join(self) -> Joined:
        grid, line_starts = self._grid, np.empty(len(self._kinds) + 1, np.int32)
        if grid.kind == "records":
            return Joined(self.cells.data, line_starts[:0])
        wrap = grid.wrap if grid.kind == "fasta" else grid.columns
        size = aligned.join_lines(
            self._kinds, self._aside, self.cells, grid.columns, wrap, self._out, line_starts
        )
        return joined(self._out, size, line_starts)


def joined(out: UInt8s, size: int, line_starts: Int32s) -> Joined:
    if size == MALFORMED:
        raise corrupt("a block's lines do not match its streams")
    return Joined(out[:size].data, line_starts)
