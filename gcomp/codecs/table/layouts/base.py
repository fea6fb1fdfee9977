"""The interface of a layout. Nothing outside this folder asks which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch import joining
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, look_up_codes
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.layouts.encodings import ENCODINGS, to_text
from gcomp.codecs.table.layouts.header import Dialect
from gcomp.codecs.table.layouts.lines import last_line_end
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.codecs.table.partition.grid import Grid
from gcomp.codecs.table.reading_options import CellFormat
from gcomp.io.source import Source

_ENDINGS = (b"\r\n", b"\n", b"\r", b"")


class Reading(NamedTuple):
    """How a field's cells become values."""

    is_binary: bool = False  # its cells are bytes, or the binary integers that `spelling` describes
    spelling: Spelling | None = None
    is_quoted: bool = False  # a cell may stand in double quotes
    has_decimal_comma: bool = False  # 1,234 is more likely a decimal than a thousand
    dialect: Dialect | None = None  # if it quotes or escapes in an unusual way
    is_text: bool = False  # whatever its cells look like
    is_ibm_float: bool = False
    is_day_first: bool = False  # in dates whose year is last
    cells: CellFormat = CellFormat()


@dataclass(frozen=True)
class Layout(ABC):
    """A layout's fields are stored in the archive by their position, so new ones go last and have defaults.

    A *field* is what a user calls a column. It is usually one column of a batch, but a layout may store several
    fields in one column or one field in several. Both have keys. Methods take and give text, in which UTF-16 has
    become UTF-8.
    """

    name: ClassVar[str]
    is_padded: ClassVar[bool] = False  # whether spaces before a number are there to align it
    is_aligned: ClassVar[bool] = False  # whether it suits the mixer's model of text that lines up
    is_nested: ClassVar[bool] = False  # whether its fields are JSON's key paths, which query/json reads
    has_lines: ClassVar[bool] = True
    # Where columns are known to beat whole rows narrowly, a factor below 1 on their estimate spares the trial.
    columns_factor: ClassVar[float] = 1

    encoding: str = "bytes"
    lead_bytes: int = 0  # what precedes the first row; the archive keeps it as a section
    cells: CellFormat = CellFormat()  # noqa: RUF009

    @classmethod
    @abstractmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        """None if the input is not of this layout. If it `is_asked` for, it should make the best of any input."""

    @classmethod
    def is_implied(cls, options: Mapping[str, Any]) -> bool:
        """Whether these options ask for this layout without naming it."""
        return False

    def is_worthwhile(self, sample: Sample) -> bool:
        """Whether an input that is surely of this layout should be a table, if the user has not said so."""
        return True

    def blocks_of(self, source: Source, size: int) -> Iterator[bytes] | None:
        """Its own blocks, if `cut` is not enough to find them."""
        return None

    def sample_of(self, head: bytes, size: int) -> bytes | None:
        """Its own sample of rows, if `resume` is not enough to find them."""
        return None

    def block_text(self, data: bytes) -> bytes:
        """What `split` takes for one of the input's blocks."""
        return to_text(data, self.encoding)

    def cut(self, text: bytes) -> int:
        """Where the last row that surely ends in `text` does; 0 if none."""
        return last_line_end(text)

    def resume(self, text: bytes) -> int:
        """Where the first row starts in `text`, which comes from the middle of the input."""
        return text.find(b"\n") + 1

    def footer_size(self, text: bytes, given: int | None) -> int:
        """Of what follows the last row in `text`, which ends the input. `given` is the option skip_footer."""
        return len(b"".join(text.splitlines(keepends=True)[-given:])) if given else 0

    @abstractmethod
    def split(self, text: bytes) -> Batch:
        """Any text at all has a batch that gives it back."""

    def join(self, batch: Batch) -> memoryview:
        return joining.join(batch)

    @property
    def may_be_no_table(self) -> bool:
        """Whether programs, fonts and the like are often taken for this layout, so that nobody will query it."""
        return False

    @property
    def has_rows(self) -> bool:
        """False if the input is stored as plain bytes."""
        return True

    @property
    def unit(self) -> int:
        """A block's size is a multiple of this."""
        return 1 if self.encoding == "bytes" else 2

    @property
    def is_possible(self) -> bool:
        """Whether a reader can follow it. An archive or a plan may hold any values of the right types."""
        return self.encoding in ENCODINGS and self.cells.is_possible

    # For the planner.

    def with_fields(self, text: bytes) -> Self:
        """With what takes a closer look at a sample of rows to find."""
        return self

    def alternatives(self, text: bytes) -> Iterator[Self]:
        """Other ways to store the same rows, which may be smaller."""
        return iter(())

    def known_spellings(self) -> Mapping[bytes, Spelling | None]:
        """Of those columns for which there is nothing to guess. None is for one that holds no numbers."""
        return {}

    def known_holdings(self) -> Mapping[bytes, int]:
        """Of those columns whose text has a coder of its own."""
        return {}

    @property
    def grid(self) -> Grid | None:
        """The table as the paper's method sees it; None if that method cannot take it."""
        return None

    @property
    def has_byte_columns(self) -> bool:
        """Whether the grid's columns are single bytes, so that the partition needs no fields to be found."""
        return self.grid is not None and not self.grid.delimiter

    @property
    def summary(self) -> str:
        """What two inputs must have in common to share a plan."""
        return f"{self.details().get('columns', 'any')} columns ({self.name})"

    def as_options(self) -> dict[str, Any]:
        """Those under which another input is read in this layout."""
        return {"layout": self.name}

    def following(self, planned: Self) -> Self:
        """This input's own lead, encoding and the like, with the columns of a plan."""
        return self

    def suits(self, batch: Batch, detected: "Layout | None") -> bool:
        """Whether most of these rows are what the layout expects, though they were `detected` as another."""
        return True

    # For readers.

    @abstractmethod
    def field_keys(self, batch: Batch | None) -> list[bytes]:
        """The fields that this batch has; with none, those that every batch has."""

    def lists_all_fields(self, batch: Batch) -> bool:
        """Whether a field that `field_keys` leaves out is surely empty in this batch."""
        return True

    def full_text_fields(self, text: bytes) -> Container[bytes]:
        """Fields that are surely text with no empty cell in these rows, and so need no closer look."""
        return ()

    def is_text(self, key: bytes) -> bool:
        """Whether the format says that the field is text, whatever its cells look like."""
        return False

    def field(self, batch: Batch, key: bytes) -> Column:
        """A cell for each row."""
        return batch.by_row(key)

    def reading(self, key: bytes) -> Reading:
        return Reading(is_text=self.is_text(key), cells=self.cells)

    def doubts(self) -> list[str]:
        """What was assumed and could well be wrong, each with the option that settles it."""
        if not self.cells.is_charset_a_guess:
            return []
        return [
            f"the text is not UTF-8, and was taken to be {self.cells.charset or 'cp1252'}; set encoding if it is not"
        ]

    def remarks(self) -> list[str]:
        """What else was assumed."""
        return []

    def names(self, lead: bytes, keys: Sequence[bytes]) -> list[str]:
        return [key.decode("utf-8", "replace") for key in keys]

    def header(self, lead: bytes, keys: Sequence[bytes] | None) -> bytes:
        """The line that names these fields, or all; empty if the input has none."""
        return b""

    @abstractmethod
    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        """The rows with only these fields."""

    def details(self) -> dict[str, Any]:
        """For `info`."""
        return {
            "layout": self.name,
            "encoding": self.cells.charset or (None if self.encoding == "bytes" else self.encoding),
        }


def with_own_endings(
    batch: Batch, columns: Sequence[Column], separator: bytes, missing: bytes = b""
) -> Batch:
    """These columns side by side, each row ending as its first line in `batch` does, or else in `missing`."""
    shapes, outline = batch.outline.shapes, batch.outline
    closing = shapes.literals.take(shapes.first_slots[1:] - 1).listed()
    kinds = [next(index for index, end in enumerate(_ENDINGS) if text.endswith(end)) for text in closing]
    ids: NDArray[np.int32] = outline.ids.take(outline.row_edges[:-1])
    endings = [ending or missing for ending in _ENDINGS]
    return joining.side_by_side(columns, separator, endings, look_up_codes(np.array(kinds, np.int32), ids))


def numbered(count: int) -> list[bytes]:
    return [b"%d" % number for number in range(count)]


def number_in(key: bytes) -> int:
    """That of a numbered field. A forged archive may have any key, and gets one that no row has."""
    return int(key) if key.isdigit() and len(key) < 9 else 10**9
