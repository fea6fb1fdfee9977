"""Arrow tables and data frames, which are stored as CSV beside their schema.

A null is an empty cell, and text is always quoted, so the two never meet.
"""

from typing import Any, NamedTuple

from gcomp.codecs.table.layouts import MAX_COLUMNS
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.delimited import Delimited
from gcomp.errors import BadInputError, LimitExceededError, corrupt, require

_LONGEST_ROW = 1 << 20


class Stored(NamedTuple):
    """What the encoder finds in `source.parsed`."""

    layout: Layout
    schema: bytes = b""


class Frame(NamedTuple):
    schema: Any
    # Columns whose type has no exact spelling, such as lists and bytes, stay as Arrow has them.
    kept: Any

    def array(self, number: int, cells: Any, codes: Any, first_row: int) -> Any:
        import pyarrow as pa
        import pyarrow.compute as pc

        kind = self.schema.field(number).type
        if str(number) in self.kept.column_names:
            return self.kept[str(number)].slice(first_row, len(codes)).combine_chunks()
        text = cells.cast(pa.string())
        text = pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)
        if _is_text(kind):
            text = pc.replace_substring(pc.utf8_slice_codeunits(text, 1, -1), '""', '"')
        return text.cast(_spelt_as(kind)).take(codes).cast(kind)


def frame_as_text(given: Any) -> tuple[Stored, bytes]:
    require("pyarrow", "arrow")
    import pyarrow as pa
    import pyarrow.compute as pc

    try:
        table = pa.table(given)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise BadInputError(
            f"Arrow cannot take this {type(given).__name__}: {' '.join(str(error).split())}"
        ) from None
    if not 0 < table.num_columns <= MAX_COLUMNS:
        raise BadInputError(f"a table has from 1 to {MAX_COLUMNS:,} columns, not {table.num_columns}")
    large = pa.large_string()
    cells, kept = [], {}
    for number, column in enumerate(table.columns):
        spelt = _spell(column)
        if spelt is None:
            kept[str(number)], spelt = column, pa.nulls(len(column), large)
        cells.append(pc.fill_null(spelt, ""))
    lines = pc.binary_join_element_wise(*cells, pa.scalar(",", large))
    if (pc.max(pc.binary_length(lines)).as_py() or 0) > _LONGEST_ROW:
        raise LimitExceededError("a row takes over 1 MiB as text; store its long values elsewhere")
    header = (",".join('"{}"'.format(name.replace('"', '""')) for name in table.column_names) + "\n").encode()
    ended = pc.binary_join_element_wise(lines, pa.scalar("", large), pa.scalar("\n", large))
    ended = ended.combine_chunks() if isinstance(ended, pa.ChunkedArray) else ended
    body = ended.buffers()[2].to_pybytes()[: pc.sum(pc.binary_length(ended)).as_py()] if len(ended) else b""

    section = pa.BufferOutputStream()
    for part in (table.schema.empty_table(), pa.table(kept)):
        with pa.ipc.new_stream(
            section, part.schema, options=pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        ) as writer:
            writer.write_table(part if part.num_rows else part.schema.empty_table())
    layout = Delimited(lead_bytes=len(header), columns=table.num_columns, has_header=True)
    return Stored(layout, section.getvalue().to_pybytes()), header + body


def unpack_frame(section: memoryview, columns: int) -> Frame:
    import pyarrow as pa

    try:
        stream = pa.BufferReader(bytes(section))
        frame = Frame(pa.ipc.open_stream(stream).read_all().schema, pa.ipc.open_stream(stream).read_all())
        frame.kept.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise corrupt("the table's schema does not decode") from error
    if len(frame.schema) != columns:
        raise corrupt("the table's schema does not match its columns")
    return frame


def _is_text(kind: Any) -> bool:
    import pyarrow as pa

    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _spelt_as(kind: Any) -> Any:
    """Times go as the whole numbers that they are."""
    import pyarrow as pa

    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return pa.int32() if kind.bit_width == 32 else pa.int64()
    return pa.string() if _is_text(kind) else kind


def _spell(column: Any) -> Any:
    """None if its text would not give it back."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kind, large = _spelt_as(column.type), pa.large_string()
    if _is_text(kind):
        text, quote = column.cast(large), pa.scalar('"', large)
        if (
            pc.any(pc.match_substring(text, "\0")).as_py()
            or (pc.max(pc.binary_length(text)).as_py() or 0) > _LONGEST_ROW // 64
        ):
            return None
        return pc.binary_join_element_wise(
            quote, pc.replace_substring(text, '"', '""'), quote, pa.scalar("", large)
        )
    is_plain = pa.types.is_integer(kind) or pa.types.is_boolean(kind) or pa.types.is_decimal128(kind)
    return column.cast(kind).cast(large) if is_plain or kind in (pa.float32(), pa.float64()) else None
