"""A block of rows to and from the streams of its columns."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from gcomp.codecs.table.columns import coding, fields
from gcomp.codecs.table.columns.coding import Effort
from gcomp.codecs.table.columns.planner import Planner
from gcomp.codecs.table.columns.recipe import Field, Part, Recipe, Spelling, decoding_order
from gcomp.codecs.table.columns.strings import (
    SPARE,
    Column,
    Wide,
    distinct_cells,
    join_cells,
    padded,
    place_cells,
    total_length,
)
from gcomp.codecs.table.layouts.layout import Layout
from gcomp.codecs.table.layouts.lines import HAS_CELLS, Bytes
from gcomp.codecs.table.layouts.rows import (
    LONGEST_TEXT,
    ByteCells,
    Cells,
    FieldCells,
    Joined,
    Matrix,
    as_array,
    joined,
)
from gcomp.errors import corrupt

_FEWEST_PLANNING_ROWS = 2048
_MOST_FIELDS = 1 << 25  # each takes a byte of the block


def _select(matrix: Bytes, keywords: Sequence[bytes]) -> Bytes:
    """Each row's part."""
    selector = np.full(len(matrix), len(keywords) - 1, np.uint8)
    for index in range(len(keywords) - 2, -1, -1):
        if len(keywords[index]) <= matrix.shape[1]:
            selector[(matrix[:, : len(keywords[index])] == as_array(keywords[index])).all(axis=1)] = index
    return selector


def delimited_columns(cells: FieldCells) -> Callable[[int], Column]:
    text, bounds = padded(cells.text), cells.bounds.reshape(-1, cells.columns + 1)
    return lambda column: distinct_cells(text, bounds[:, column].copy(), bounds[:, column + 1] - np.int32(1))


def fixed_columns(matrix: Bytes, widths: Sequence[int]) -> Callable[[int], Column]:
    text, rows = padded(matrix.ravel()), np.arange(0, matrix.size, matrix.shape[1], dtype=np.int32)
    edges = np.array(list(accumulate(widths, initial=0)), np.int32)
    return lambda column: distinct_cells(text, rows + edges[column], rows + edges[column + 1])


def plan_parts(
    cells: Cells, declared: Sequence[int] | None, level: str, work: int, known: Sequence[Field] = ()
) -> tuple[Part, ...]:
    """`declared` are the fields' widths, where a file's header gives them; `known` are an array's fields."""

    def recipes(
        column_of: Callable[[int], Column], spellings: Sequence[Spelling | None], work: int
    ) -> tuple[Recipe, ...]:
        columns = [column_of(index) for index in range(len(spellings))]
        if len(columns[0].codes) < 2:
            return (Recipe(),) * len(columns)
        return Planner(columns, spellings, isinstance(cells, ByteCells), level, work).plan()

    if isinstance(cells, FieldCells):
        return (Part(b"", (), recipes(delimited_columns(cells), [None] * cells.columns, work)),)
    matrix = cells.cells.reshape(-1, cells.columns)
    is_text = not known and (len(matrix) < 2 or fields.is_text(matrix))
    keywords = [*(fields.find_keywords(matrix) if is_text and not declared else []), b""]
    selector, parts = _select(matrix, keywords), []
    for index, keyword in enumerate(keywords):
        rows = matrix[selector == index] if len(keywords) > 1 else matrix
        spellings: Sequence[Spelling | None] | None = None
        found: Sequence[int] = ()
        if len(rows) < 2 or (len(keywords) > 1 and not keyword):
            widths: Sequence[int] = [cells.columns]
        elif is_text:
            found = declared or fields.text_widths(rows)
            widths = declared or fields.tie_neighbours(rows, found)
        else:
            widths, spellings = zip(*(known or fields.binary_fields(rows)), strict=True)
        planned = recipes(
            fixed_columns(_thinned(rows, work // 16 // len(widths)), widths),
            spellings or [None] * len(widths),
            work * len(rows) // max(len(matrix), 1),
        )
        parts.append(Part(keyword, tuple(widths), planned, tuple(found) if len(found) > len(widths) else ()))
    return tuple(parts)


def _thinned(rows: Bytes, wanted: int) -> Bytes:
    """Runs of rows from all over, since even a first look at each of many fields takes time."""
    step = round(len(rows) / max(wanted, _FEWEST_PLANNING_ROWS))
    return rows[np.arange(len(rows)) // 128 % step == 0] if step > 1 else rows


def encode_columns(
    cells: Cells, parts: Sequence[Part], effort: Effort, inspect: Callable[[int, Column], None]
) -> tuple[bytes, list[bytes]]:
    """Each row's part, and the streams of each part's columns. `inspect` is shown the first part's columns."""
    if isinstance(cells, FieldCells):
        return b"", _encode_part(delimited_columns(cells), cells.rows, parts[0].recipes, effort, inspect)
    matrix = cells.cells.reshape(-1, cells.columns)
    selector, streams = _select(matrix, [part.keyword for part in parts]), []
    for index, part in enumerate(parts):
        rows = matrix[selector == index] if len(parts) > 1 else matrix
        streams += _encode_part(fixed_columns(rows, part.widths), len(rows), part.recipes, effort, None)
    return selector.tobytes(), streams


def _encode_part(
    column_of: Callable[[int], Column],
    rows: int,
    recipes: Sequence[Recipe],
    effort: Effort,
    inspect: Callable[[int, Column], None] | None,
) -> list[bytes]:
    streams = [b""] * len(recipes)
    known: dict[int, Wide] = {}
    sources = {source for index, recipe in enumerate(recipes) for source in recipe.sources(index)}
    for index in decoding_order(recipes, range(len(recipes) if rows else 0)):
        column = column_of(index)
        if inspect:
            inspect(index, column)
        streams[index], keys = coding.encode_column(column, recipes[index], index, known, effort)
        if index in sources:
            known[index] = keys
    return streams


def _decode_part(
    stream: Callable[[int], memoryview],
    recipes: Sequence[Recipe],
    wanted: Sequence[int],
    rows: int,
    count: int,
) -> Iterator[Column]:
    """The first `count` of `rows`, for each wanted column in turn."""
    decoded: dict[int, coding.Decoded] = {}
    known: dict[int, Wide] = {}
    for index in decoding_order(recipes, wanted):
        decoded[index] = coding.decode_column(stream(index), recipes[index], index, known, rows, count)
        known[index] = decoded[index].keys
    known.clear()
    return (coding.as_column(decoded.pop(index), recipes[index]) for index in wanted)


def decode_delimited(
    layout: Layout,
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
    wanted = range(layout.columns) if chosen is None else chosen
    if rows * layout.columns > _MOST_FIELDS:
        raise corrupt("a block has more cells than fit in one")
    codes, pieces, starts = np.empty((len(wanted), count), np.int32), [], []
    listed = size = room = 0
    for place, (strings, own) in enumerate(
        _decode_part(stream, part.recipes, wanted, rows, count) if count else ()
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
        as_array(kinds[:lines]), as_array(aside), data, edges, codes, layout.delimiter, out, line_starts
    )
    return joined(out, size, line_starts)


def decode_fixed(
    layout: Layout,
    parts: Sequence[Part],
    stream: Callable[[int], memoryview],
    kinds: bytes,
    aside: bytes,
    selector: bytes,
) -> Joined:
    chosen, width, first = as_array(selector), layout.columns, 0
    if chosen.max(initial=0) >= len(parts):
        raise corrupt("a row is of a kind that the plan lacks")
    matrix = Matrix(layout, kinds, aside, len(chosen))
    for index, part in enumerate(parts):
        if rows := int(np.count_nonzero(chosen == index)):
            out = matrix.cells if len(parts) == 1 else np.empty(rows * width, np.uint8)

            def own_stream(column: int, first: int = first) -> memoryview:
                return stream(first + column)

            columns = _decode_part(own_stream, part.recipes, range(len(part.widths)), rows, rows)
            for offset, size, (strings, codes) in zip(
                accumulate(part.widths, initial=0), part.widths, columns, strict=False
            ):
                if not place_cells(strings.data, strings.starts, codes, offset, size, width, out):
                    raise corrupt("a field has the wrong width")
            if len(parts) > 1:
                matrix.cells.reshape(-1, width)[chosen == index] = out.reshape(rows, width)
        first += len(part.widths)
    return matrix.join()
