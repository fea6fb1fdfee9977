"""A block of rows from the streams of its columns."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from gcomp.codecs.table.batch.column import Texts
from gcomp.codecs.table.batch.strings import SPARE, as_array
from gcomp.codecs.table.format1 import coding
from gcomp.codecs.table.format1.joining import join_cells, place_cells, total_length
from gcomp.codecs.table.format1.recipe import Part, Recipe, decoding_order
from gcomp.codecs.table.partition.cells import LONGEST_TEXT, Joined, Matrix, joined
from gcomp.codecs.table.partition.grid import Grid
from gcomp.codecs.table.partition.line_kinds import (
    HAS_CELLS,
)
from gcomp.errors import corrupt

_MOST_FIELDS = 1 << 25  # each takes a byte of the block


def decode_part(
    stream: Callable[[int], memoryview],
    recipes: Sequence[Recipe],
    wanted: Sequence[int],
    rows: int,
    count: int,
    kept: dict[int, coding.Decoded] | None = None,
) -> Iterator[Texts]:
    """The first `count` of `rows`, for each wanted column in turn. `kept` has those decoded so far."""
    decoded = {} if kept is None else kept
    known = {index: column.keys for index, column in decoded.items()}
    for index in decoding_order(recipes, wanted):
        if index not in decoded:
            decoded[index] = coding.decode_column(stream(index), recipes[index], index, known, rows, count)
            known[index] = decoded[index].keys
    known.clear()
    take = decoded.pop if kept is None else decoded.__getitem__
    return (coding.as_column(take(index), recipes[index]) for index in wanted)


def decode_delimited(
    grid: Grid,
    part: Part,
    stream: Callable[[int], memoryview],
    kinds: bytes,
    aside: bytes,
    chosen: Sequence[int] | None,
    lines: int,
) -> Joined:
    """The first `lines` of the block."""
    has_cells = as_array(kinds) & HAS_CELLS
    rows, count = int(np.count_nonzero(has_cells)), int(np.count_nonzero(has_cells[:lines]))
    wanted = range(grid.columns) if chosen is None else chosen
    if rows * grid.columns > _MOST_FIELDS:
        raise corrupt("a block has more cells than fit in one")
    codes, pieces, starts = np.empty((len(wanted), count), np.int32), [], []
    listed = size = room = 0
    for place, (strings, own) in enumerate(
        decode_part(stream, part.recipes, wanted, rows, count) if count else ()
    ):
        room += total_length(strings.starts, own) + count
        np.add(own, listed, out=codes[place])
        pieces.append(strings.data[: strings.starts[-1]])
        starts.append(strings.starts[:-1] + np.int32(size))
        listed, size = listed + strings.size, size + len(pieces[-1])
        if max(room, size) > LONGEST_TEXT:
            raise corrupt("a block is too long")
    data, edges = (
        np.concatenate([*pieces, np.zeros(SPARE, np.uint8)]),
        np.concatenate([*starts, np.array([size], np.int32)]),
    )
    out, line_starts = (
        np.empty(room + len(aside) + 2 * lines + SPARE, np.uint8),
        np.empty(len(kinds[:lines]) + 1, np.int32),
    )
    size = join_cells(
        as_array(kinds[:lines]), as_array(aside), data, edges, codes, grid.delimiter, out, line_starts
    )
    return joined(out, size, line_starts)


def decode_fixed(
    grid: Grid,
    parts: Sequence[Part],
    stream: Callable[[int], memoryview],
    kinds: bytes,
    aside: bytes,
    selector: bytes,
) -> Joined:
    chosen, width, first = as_array(selector), grid.columns, 0
    if chosen.max(initial=0) >= len(parts):
        raise corrupt("a row is of a kind that the plan lacks")
    matrix = Matrix(grid, kinds, aside, len(chosen))
    for index, part in enumerate(parts):
        if rows := int(np.count_nonzero(chosen == index)):
            out = matrix.cells if len(parts) == 1 else np.empty(rows * width, np.uint8)

            def own_stream(column: int, first: int = first) -> memoryview:
                return stream(first + column)

            columns = decode_part(own_stream, part.recipes, range(len(part.widths)), rows, rows)
            for offset, size, (strings, codes) in zip(
                accumulate(part.widths, initial=0), part.widths, columns, strict=False
            ):
                if not place_cells(strings.data, strings.starts, codes, offset, size, width, out):
                    raise corrupt("a field has the wrong width")
            if len(parts) > 1:
                matrix.cells.reshape(-1, width)[chosen == index] = out.reshape(rows, width)
        first += len(part.widths)
    return matrix.join()
