"""Cuts a stream of record batches into blocks, and makes a Batch of each."""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, blanks
from gcomp.codecs.table.batch.joining import join, side_by_side
from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.frames.columns import column_of, spelt_as
from gcomp.errors import BadInputError, LimitExceededError

_LONGEST_NUMBER = 48  # bytes of text, with its comma
_LONGEST_ROW = 4 << 20  # of strings; a column with longer ones is kept in Arrow's form
_LOOKAHEAD_ROWS = 1 << 16  # are measured at a time
_MOST_KEPT_BYTES = 64 << 20  # in a block, on average


class Spelt(NamedTuple):
    batch: Batch
    text: bytes
    kept: dict[int, Any]  # whole columns that the text leaves empty, and the values of dictionary columns


class Rows:
    """What is left of an Arrow stream. It holds no more than the stream's own batches and one block."""

    def __init__(self, given: Any) -> None:
        self._name = type(given).__name__
        try:
            self._reader = pa.RecordBatchReader.from_stream(given)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise self._refusal(error) from None
        self.schema = self._reader.schema
        if len(self.schema) * _LONGEST_NUMBER > MAX_BLOCK_BYTES // 4:
            raise LimitExceededError(
                f"an Arrow table has at most {MAX_BLOCK_BYTES // 4 // _LONGEST_NUMBER:,} columns"
            )
        if not len(self.schema):
            raise BadInputError("a table has at least one column, and this has none")
        self._ahead: deque[Any] = deque()

    @property
    def is_finished(self) -> bool:
        try:
            while not self._ahead:
                batch = self._reader.read_next_batch()
                self._ahead.extend(
                    batch.slice(first, _LOOKAHEAD_ROWS) for first in range(0, len(batch), _LOOKAHEAD_ROWS)
                )
        except StopIteration:
            return True
        except (pa.ArrowException, OSError) as error:
            raise self._refusal(error) from error
        return False

    def take(self, rows: int, most_bytes: int = MAX_BLOCK_BYTES) -> Any:
        """Up to so many rows as a table, and at least one if any is left. Its text has at most `most_bytes`."""
        taken, room = list[Any](), float(most_bytes)
        while rows and not self.is_finished:
            batch = self._ahead.popleft()
            sizes = np.cumsum(_longest_lines(batch.slice(0, rows)))
            count = max(int(np.searchsorted(sizes, room, "right")), not taken)
            if count < len(batch):
                self._ahead.appendleft(batch.slice(count))
            if not count:
                break
            taken.append(batch.slice(0, count))
            rows, room = rows - count, room - sizes[count - 1]
        return pa.Table.from_batches(taken, self.schema)

    def put_back(self, table: Any) -> None:
        self._ahead.extendleft(reversed([batch for batch in table.to_batches() if len(batch)]))

    def blocks(self, rows: int) -> Iterator[Any]:
        while not self.is_finished:
            yield self.take(rows)

    def _refusal(self, error: Exception) -> BadInputError:
        return BadInputError(f"Arrow cannot read this {self._name}: {' '.join(str(error).split())[:300]}")


def header_of(schema: Any) -> bytes:
    return (",".join('"{}"'.format(name.replace('"', '""')) for name in schema.names) + "\n").encode()


def spell(table: Any) -> Spelt:
    columns, kept = list[Column](), dict[int, Any]()
    for number, chunks in enumerate(table.columns):
        array, kind = chunks.combine_chunks(), spelt_as(chunks.type)
        plain = None if kind is None else _plain(array, kind)
        is_long = (
            kind == pa.large_string() and _lengths(plain).max(initial=0) > _LONGEST_ROW // table.num_columns
        )
        if pa.types.is_dictionary(array.type) and plain is not None and not is_long:
            is_long = array.dictionary.null_count or len(array.dictionary.cast(kind).unique()) < len(
                array.dictionary
            )
            kept[number] = array.dictionary
        if plain is None or is_long:
            kept[number] = array
        columns.append(blanks(len(array)) if plain is None or is_long else column_of(plain))
    spelt = side_by_side(columns, b",", [b"\n"], np.zeros(table.num_rows, np.int32))
    text = bytes(join(spelt))
    return Spelt(Batch(spelt.outline, spelt.keys, columns.__getitem__, len(text)), text, kept)


def _plain(array: Any, kind: Any) -> Any:
    return (
        array.dictionary.cast(kind).take(array.indices)
        if pa.types.is_dictionary(array.type)
        else array.cast(kind)
    )


def _lengths(strings: Any) -> NDArray[np.int64]:
    lengths: NDArray[np.int64] = pc.fill_null(pc.binary_length(strings), 0).to_numpy()
    return lengths


def _longest_lines(batch: Any) -> NDArray[np.float64]:
    """A bound on each row's text. Columns kept in Arrow's form count for a share of their size."""
    sizes = np.zeros(len(batch))
    for array in batch.columns:
        kind = spelt_as(array.type)
        if kind == pa.large_string():
            plain = _plain(array, kind)
            quotes = pc.fill_null(pc.count_substring(plain, '"'), 0).to_numpy()
            sizes += np.minimum(_lengths(plain), _LONGEST_ROW) + np.minimum(quotes, _LONGEST_ROW) + len('"",')
        elif kind is None:
            sizes += 1 + array.nbytes / len(batch) * MAX_BLOCK_BYTES / _MOST_KEPT_BYTES
        elif pa.types.is_integer(kind):
            extremes = pc.min_max(array.cast(kind)).as_py().values()
            sizes += 1 + max(len(str(extreme or 0)) for extreme in extremes)
        else:
            sizes += _LONGEST_NUMBER if pa.types.is_decimal(kind) else 3 + 3 * kind.bit_width // 8 + 3
    return sizes
