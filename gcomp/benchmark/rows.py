"""The query for 100 rows, and its right answers, which come from the input and not from an archive."""

import io
import json
from collections.abc import Callable, Iterator
from functools import reduce
from operator import getitem
from typing import Any

from gcomp import api
from gcomp.benchmark.trial import ROWS, ROWS_QUERY, Queries, first_rows
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.joining import join_rows
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.cutting import cut_blocks, sample_text, without_footer
from gcomp.codecs.table.layouts.detect import detect_layout
from gcomp.codecs.table.layouts.encodings import from_text
from gcomp.io.source import Source
from gcomp.registry import find_codec

_BLOCK_BYTES = 1 << 21  # small enough not to set the process's peak memory


def row_queries(data: bytes, method: str) -> Queries | None:
    """None if the input has no rows that could be checked."""
    options = find_codec("table").parse_options({"method": method})
    layout = detect_layout(Source(io.BytesIO(data)), options, is_table=True)
    if layout is None or not layout.has_rows:
        return None
    if not layout.is_nested:
        texts = _spelt_rows(data, layout)
        return Queries(ROWS_QUERY, list(texts), _rows_of, lambda first, rows: rows == texts[first])
    if not (records := _json_rows(data, layout.details()["records"])):
        return None
    return Queries(
        ROWS_QUERY, list(records), _rows_of, lambda first, rows: _json_values(rows) == records[first]
    )


def _rows_of(archive: bytes) -> Callable[[int], Any]:
    table = api.open(archive)
    return lambda first: table.read(slice(first, first + ROWS))


def _spelt_rows(data: bytes, layout: Layout) -> dict[int, bytes]:
    layout = layout.with_fields(sample_text(data, layout, _BLOCK_BYTES // 8))
    found, before = dict.fromkeys(first_rows(sum(batch.rows for batch in _batches(data, layout))), b""), 0
    for batch in _batches(data, layout):
        for first in found:
            low, high = max(first - before, 0), min(first + ROWS - before, batch.rows)
            if low < high:
                found[first] += from_text(join_rows(batch.part(low, high), None), layout.encoding)
        before += batch.rows
    return found


def _batches(data: bytes, layout: Layout) -> Iterator[Batch]:
    source = Source(io.BytesIO(data))
    source.read(layout.lead_bytes)
    for block in without_footer(cut_blocks(source, layout, _BLOCK_BYTES), layout, None, bytearray()):
        yield layout.split(layout.block_text(block))


def _json_rows(data: bytes, framing: str) -> dict[int, list[str] | None]:
    """Of JSON Lines, or of the array that `framing` names. Of other JSON, and of any that is not valid, none."""
    kind, _, place = framing.partition(" at ")
    try:
        if kind == "lines":
            lines = [line for line in data.splitlines() if line.strip()]
            for line in lines:
                json.loads(line)
            rows = {first: map(json.loads, lines[first : first + ROWS]) for first in first_rows(len(lines))}
        elif kind == "array":
            array = reduce(getitem, filter(None, place.split(".")), json.loads(data))
            rows = {first: array[first : first + ROWS] for first in first_rows(len(array))}
        else:
            return {}
    except (ValueError, LookupError, TypeError, RecursionError):
        return {}
    return {first: list(map(json.dumps, values)) for first, values in rows.items()}


def _json_values(text: bytes) -> list[str] | None:
    """Each value in one spelling, in which NaN equals itself. None if the text is not JSON."""
    decoder, values = json.JSONDecoder(), []
    try:
        rest = text.decode(json.detect_encoding(text)).strip()
        while rest:
            value, end = decoder.raw_decode(rest)
            values.append(json.dumps(value))
            rest = rest[end:].lstrip()
    except (ValueError, RecursionError):
        return None
    return values
