"""Codes one block of rows."""

from gcomp.codecs.table import format
from gcomp.codecs.table.columns.blocks import encode_columns
from gcomp.codecs.table.columns.coding import effort_at
from gcomp.codecs.table.columns.strings import Column
from gcomp.codecs.table.format import Parameters
from gcomp.codecs.table.layouts.rows import split_block
from gcomp.codecs.table.traits import traits_of
from gcomp.coding.backends import Backend
from gcomp.coding.text import TextModel
from gcomp.coding.varint import pack_numbers
from gcomp.io.source import Source

_SMALL_BYTES = 8 << 20


def is_small(source: Source) -> bool:
    """So that the context mixer, which does about a megabyte a second, cannot take long."""
    return len(source.head) <= _SMALL_BYTES


def encode_block(
    parameters: Parameters, backend: Backend, kind: int, level: str, is_small: bool, data: bytes
) -> tuple[bytes, int]:
    """The section, and its number of rows."""
    split = split_block(data, parameters.layout)
    if kind == format.MIXED:
        return pack_numbers(split.rows, len(data)) + TextModel(len(data), is_tabular=True).encode(
            data
        ), split.rows

    def packed(side: bytes | memoryview) -> tuple[int, bytes]:
        return len(side), backend.compress(side)

    streams = [packed(split.kinds.data), packed(split.aside.data)]
    if kind == format.ROWS:
        streams += [packed(split.cells.project(members)) for members in parameters.classes]
        return format.pack_block(split.rows, streams), split.rows
    traits = bytearray(parameters.layout.columns)

    def inspect(index: int, column: Column) -> None:
        traits[index] = traits_of(column.strings)

    selector, columns = encode_columns(split.cells, parameters.parts, effort_at(level, is_small), inspect)
    # Odd rows have cells that no column has seen.
    is_complete = parameters.layout.kind == "delimited" and split.rows == split.cells.rows
    streams += [
        packed(selector),
        packed(bytes(traits) if is_complete else b""),
        *((0, column) for column in columns),
    ]
    return format.pack_block(split.rows, streams), split.rows
