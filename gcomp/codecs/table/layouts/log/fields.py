"""The fields that a reader sees in a log. They are the same however its templates were chosen."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gcomp.codecs.table.batch import joining
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, Numbers, Texts, as_numbers, texts_at
from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.shapes import NO_COLUMN, STARTS_ROW, Outline, ShapeTable, shapes_of
from gcomp.codecs.table.batch.spelling import TIME, Spelling
from gcomp.codecs.table.batch.strings import Strings, edges_of, gather, padded, strings_of
from gcomp.codecs.table.layouts.log import scanning
from gcomp.native.arrays import Int32s

_MOST_DECIMALS = 6  # Arrow's timestamps are read to the microsecond
_FIRST_DAY, _LAST_DAY = -719162, 2932896  # of the years 1 to 9999


def times_of(cells: Column, pattern: bytes) -> Column:
    """As ISO 8601. A cell that is no real time is empty."""
    spelling = Spelling(TIME, prefix=pattern)
    numbers, decimals = as_numbers(cells, spelling), pattern.count(b"f")
    kept = min(decimals, _MOST_DECIMALS)
    days = numbers.values // (86400 * max(spelling.ticks_a_second, 1))
    is_time = (numbers.values < EXCEPTION) & (days >= _FIRST_DAY) & (days <= _LAST_DAY)
    values = np.where(is_time, numbers.values // 10 ** (decimals - kept), EXCEPTION)
    iso = Spelling(TIME, prefix=b"YYYY-MM-DD hh:mm:ss" + b"." * bool(kept) + b"f" * kept)
    return Numbers(values, numbers.codes, iso, strings_of([b""]))


def text_fields(batch: Batch, is_access: bool, keys: Sequence[bytes]) -> Batch:
    """The rows' own text, and then the fields of an access log or those with these keys."""
    rows, count = _rows_of(batch), scanning.ACCESS_FIELDS if is_access else len(keys)

    @cache
    def spans() -> tuple[Int32s, Int32s]:
        starts, stops = (np.zeros(count * rows.size, np.int32) for _ in range(2))
        if is_access:
            scanning.access_fields(rows, np.empty(2 * count, np.int32), starts, stops)
        else:
            digests = np.empty(count, np.int64)
            scanning.digest_names(strings_of(keys), digests)
            scanning.pair_fields(rows, digests, starts, stops)
        return starts.reshape(count, -1), stops.reshape(count, -1)

    def load(index: int) -> Column:
        if index:
            return texts_at(rows.data, spans()[0][index - 1], spans()[1][index - 1])
        stops = np.empty(rows.size, np.int32)
        scanning.trim_rows(rows, stops)
        return Texts(gather(rows.data, rows.starts[:-1], stops), np.arange(rows.size, dtype=np.int32))

    shapes = shapes_of([(STARTS_ROW, [b""] * (count + 2), range(count + 1))])
    outline = Outline(ShapeTable(shapes, count + 1), np.zeros(rows.size, np.int32))
    return Batch(outline, [b"%d" % index for index in range(count + 1)], load, batch.most_bytes)


def _rows_of(batch: Batch) -> Strings:
    outline, shapes, text = batch.outline, batch.outline.shapes, joining.join(batch)
    fixed = np.bincount(outline.table.shape_of_slot, shapes.literals.lengths, outline.table.count)
    sizes = fixed.astype(np.int64).take(outline.ids)
    order = np.argsort(outline.ids, kind="stable")
    edges = edges_of(np.bincount(outline.ids, minlength=outline.table.count))
    for index in np.unique(shapes.columns[shapes.columns != NO_COLUMN]).tolist():
        # Only the pieces that have the column are visited, since most columns are in few.
        owners = [
            order[edges[shape] : edges[shape + 1]] for shape in outline.table.shapes_with(index).tolist()
        ]
        strings, codes = batch.column(index).as_texts()
        np.add.at(
            sizes, np.sort(np.concatenate(owners), kind="stable"), strings.lengths.astype(np.int64)[codes]
        )
    starts = edges_of(sizes).take(outline.row_edges)
    return Strings(padded(text[starts[0] :]), starts - starts[0])
