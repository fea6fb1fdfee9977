"""What readers need from a table archive, whichever format it is in."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gcomp.codec import Description
from gcomp.codecs.table.batch.column import Column
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.query.statistics import Summary
from gcomp.codecs.table.reading_options import CellFormat


class StoredBlock(Protocol):
    """It decodes lazily, and keeps what it has decoded for as long as it lives."""

    def cells(self, field: int, low: int, high: int) -> Column:
        """A cell for each of the rows `low:high`."""

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: NDArray[np.bool_] | None
    ) -> bytes:
        """Those rows in the input's own spelling and encoding. `keep` has a flag for each."""


class StoredTable(Protocol):
    """Fields are numbered from 0. Safe to share between threads."""

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def rows_in_blocks(self) -> Sequence[int]: ...

    @property
    def cell_format(self) -> CellFormat: ...

    @property
    def needs_decoding(self) -> bool:
        """Whether it is text that has no rows until it is decoded."""

    def describe(self) -> Description: ...

    def header(self, chosen: Sequence[int] | None) -> bytes:
        """The line that names these fields; empty if the input has none."""

    def reading(self, field: int) -> Reading: ...

    def traits(self, field: int) -> int | None:
        """Those of the whole table; None if only its cells can tell."""

    def summary(self, block: int, field: int) -> Summary | None: ...

    def arrow_schema(self) -> bytes | memoryview | None:
        """That of an Arrow table or a data frame."""

    def kept_columns(self, block: int) -> bytes | memoryview:
        """Those of a block that stay in Arrow's own form."""

    def open_block(self, block: int) -> StoredBlock: ...
