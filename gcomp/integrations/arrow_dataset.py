"""Table archives as a pyarrow dataset, with a fragment for each block.

DuckDB, Polars and DataFusion call a dataset's Python methods, so overriding those gives them pushdown.
"""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset

from gcomp.codecs.table.query.expressions import as_filter, require_expression
from gcomp.codecs.table.query.members import Span
from gcomp.codecs.table.query.scan import Scan
from gcomp.errors import BadInputError
from gcomp.integrations.archive_set import ArchiveSet
from gcomp.integrations.arrow_files import native_dataset
from gcomp.integrations.arrow_scanner import ArchiveScanner, Scannable


class ArchiveDataset(Scannable, pyarrow.dataset.UnionDataset):  # type: ignore[misc]
    """What `gcomp.dataset` returns."""

    def __init__(self, archives: ArchiveSet, schema: Any = None, filter: Any = None) -> None:
        self._archives, self._filter, self.spans = archives, filter, archives.spans
        self._schema = archives.schema if schema is None else schema
        scan = Scan(self._schema, None, None if filter is None else as_filter(filter))
        # Arrow's C++ code bypasses the methods below, and must find the same rows.
        pyarrow.dataset.UnionDataset.__init__(self, self._schema, [native_dataset(scan, self.spans)])

    @property
    def schema(self) -> Any:
        """The names and types of the columns."""
        return self._schema

    def scanner(self, *arguments: Any, **options: Any) -> ArchiveScanner:
        """A scan with these `columns` and this `filter`, as in `pyarrow.dataset.Dataset.scanner`."""
        return ArchiveScanner(self, self._schema, *arguments, **options)

    def filter(self, expression: Any) -> "ArchiveDataset":
        """The dataset of the rows for which the expression is true."""
        require_expression(expression)
        return ArchiveDataset(self._archives, self._schema, self.narrowed(expression))

    def replace_schema(self, schema: Any) -> "ArchiveDataset":
        """The same rows with these columns, converted to these types. A column that no archive has is null."""
        if not isinstance(schema, pa.Schema):
            raise BadInputError(f"expected a pyarrow schema, not {type(schema).__name__}")
        return ArchiveDataset(self._archives, schema, self._filter)

    def get_fragments(self, filter: Any = None) -> Iterator["BlockFragment"]:
        """A fragment for each block, less those whose statistics show that the filter matches no row."""
        narrowed = self.narrowed(filter)
        scan = Scan(self._schema, [], None if narrowed is None else as_filter(narrowed))
        return (self.fragment_of(span) for span in self.spans if scan.may_match(span))

    def fragment_of(self, span: Span) -> "BlockFragment":
        return BlockFragment(self._archives, span, self._schema, self._filter)

    def narrowed(self, filter: Any) -> Any:
        return _both(self._filter, filter)

    def __reduce__(self) -> tuple[Any, ...]:
        return ArchiveDataset, (self._archives, self._schema, self._filter)

    def __repr__(self) -> str:
        members = self._archives.members
        more = f" and {len(members) - 1:,} more" if len(members) > 1 else ""
        return f"<gcomp dataset of {members[0].label}{more}>"


class BlockFragment(Scannable):
    """One block. It has the methods of `pyarrow.dataset.Fragment`, which Python cannot subclass."""

    def __init__(self, archives: ArchiveSet, span: Span, schema: Any, filter: Any) -> None:
        self._archives, self._filter, self.spans = archives, filter, [span]
        self.physical_schema, self.path = schema, span.member.label

    @property
    def partition_expression(self) -> Any:
        """An expression that is true for all the fragment's rows."""
        return pc.scalar(True)

    def scanner(self, schema: Any = None, *arguments: Any, **options: Any) -> ArchiveScanner:
        """A scan of this block, as in `pyarrow.dataset.Fragment.scanner`."""
        return ArchiveScanner(self, self.physical_schema if schema is None else schema, *arguments, **options)

    def head(self, num_rows: int, *arguments: Any, **options: Any) -> Any:
        return self.scanner(None, *arguments, **options).head(num_rows)

    def take(self, indices: Any, *arguments: Any, **options: Any) -> Any:
        return self.scanner(None, *arguments, **options).take(indices)

    def count_rows(self, *arguments: Any, **options: Any) -> int:
        return self.scanner(None, [], *arguments, **options).count_rows()

    def fragment_of(self, span: Span) -> "BlockFragment":
        return self

    def narrowed(self, filter: Any) -> Any:
        return _both(self._filter, filter)

    def __reduce__(self) -> tuple[Any, ...]:
        """With its own archive only, so that a worker does not open all the others."""
        member, block, _, _ = self.spans[0]
        return _reopen_fragment, (
            self._archives.reference_to(member),
            block,
            self.physical_schema,
            self._filter,
        )


def _reopen_fragment(reference: Any, block: int, schema: Any, filter: Any) -> BlockFragment:
    archives = ArchiveSet(reference)
    return BlockFragment(
        archives, next(span for span in archives.spans if span.block == block), schema, filter
    )


def _both(standing: Any, added: Any) -> Any:
    if added is None:
        return standing
    require_expression(added)
    return added if standing is None else standing & added
