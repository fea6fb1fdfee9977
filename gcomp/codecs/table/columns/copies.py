"""Text cells that are often the same as another column's, and are then stored as a mark that says so."""

import numpy as np

from gcomp.codecs.table.batch.column import Texts, look_up_codes, stacked, texts_of
from gcomp.codecs.table.batch.strings import concatenated, strings_of

_MARK = strings_of([b""])


def without_copies(column: Texts, source: Texts) -> tuple[Texts, int]:
    """The column with one code of its own for every cell that equals the source's, and that code.

    It is the size of the dictionary if no cell does.
    """
    codes = _by_string(stacked([column, source])).codes
    is_copy = codes[: column.size] == codes[column.size :]
    marked = Texts(
        concatenated([column.strings, _MARK]), np.where(is_copy, np.int32(column.strings.size), column.codes)
    )
    marked = marked.compacted()
    return marked, int(marked.codes[is_copy.argmax()]) if is_copy.any() else marked.strings.size


def with_copies(marked: Texts, mark: int, source: Texts) -> Texts:
    """Its strings are numbered in the order in which they first appear."""
    codes = np.where(marked.codes == mark, source.codes + np.int32(marked.strings.size), marked.codes)
    return _by_string(Texts(concatenated([marked.strings, source.strings]), codes)).compacted()


def _by_string(column: Texts) -> Texts:
    """With each string only once in its dictionary."""
    strings, codes = texts_of(column.strings)
    return Texts(strings, look_up_codes(codes, column.codes))
