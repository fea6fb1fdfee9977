"""An edge list's ends: which columns hold them, and what the nodes are called."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError, BadOptionError
from gcomp.graphs.names import Names, Numbers
from gcomp.graphs.readers import scanning
from gcomp.graphs.readers.reading import Reading, listed
from gcomp.graphs.readers.rows import Column, as_number
from gcomp.graphs.readers.spellings import (
    end_pairs,
    is_coordinate,
    is_edge_id,
    is_never_weight,
    plain,
    weight_rank,
)
from gcomp.graphs.readers.tables import Table
from gcomp.native.arrays import UInt32s

# As an integer is written, or a float that holds one: 2, 2.0, 2.000e+00 or 1e+05. But 007 and 2e5 are codes.
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]{1,30})?([eE]\+[0-9]{1,2})?")
_LARGEST_ID = 10**18
_ROUNDED_BY_SPREADSHEET = re.compile(r"\d\.\d{1,5}E\+\d\d")
_SPARSEST = 8  # ids that span at most so many times their count are ranked with a table, and not by sorting


class Ends(NamedTuple):
    names: Names
    tails: UInt32s
    heads: UInt32s


def named_ends(table: Table, reading: Reading) -> tuple[int, int] | None:
    """The columns that the options or the header name. Without a header, the first two."""
    if reading.option("source") is not None:
        tail, head = table.named(reading.option("source")), table.named(reading.option("target"))
        if tail == head:
            raise BadOptionError("source and target name the same column; give the two columns of ends")
        return tail, head
    if not table.has_header:
        return 0, 1
    pairs = end_pairs(table.names)
    # OpenStreetMap has tags called source, from and to, which few roads have.
    pairs = [pair for pair in pairs if all(row[end] for row in table.sample for end in pair)] or pairs
    if others := [pair for pair in pairs if not set(pair) & set(pairs[0])]:
        taken, passed = (listed(table.names[end] for end in pair) for pair in (pairs[0], others[0]))
        reading.warn(
            f"the ends are taken from {taken}, and not from {passed}; set source and target to choose"
        )
    return pairs[0] if pairs else None


def guessed_ends(table: Table, reading: Reading) -> tuple[int, int]:
    """The first two columns, if nothing speaks against them."""
    # pandas and R write their row numbers first, under no name.
    tail = int(not table.names[0] or plain(table.names[0]) == "unnamed0")
    if len(table.names) < tail + 2 or not _are_plausible(table, tail, tail + 1):
        raise BadInputError(
            f"it is unclear which columns are an edge's ends; set source and target to two of {listed(table.names)}"
        )
    reading.warn(
        f"no columns are named as ends, so {listed(table.names[tail : tail + 2])} are taken; "
        "set source and target to choose"
    )
    return tail, tail + 1


def _are_plausible(table: Table, tail: int, head: int) -> bool:
    if not (_may_hold_nodes(table, tail) and _may_hold_nodes(table, head)):
        return False
    if sum(map(is_coordinate, table.names)) > 2 and is_coordinate(table.names[head]):
        return False
    ids = table.cells(tail)
    is_edges_id = is_edge_id(table.names[tail]) and len(set(ids)) == len(ids)
    if is_edges_id and plain(table.names[tail]) not in ("id", "index", "key"):
        return False
    if not is_edges_id and (table.is_numeric(tail) == table.is_numeric(head) or len(table.names) <= head + 2):
        return True
    # A plain id is a node's where each row names its parent, and an edge's where the next two could be the ends.
    return bool(re.search("parent|next|neighbo", plain(table.names[head]))) or not any(
        _may_hold_nodes(table, other)
        and table.is_numeric(other) == table.is_numeric(other + 1)
        and _may_hold_nodes(table, other + 1)
        and is_never_weight(table.names[other]) == is_never_weight(table.names[other + 1])
        for other in range(head, len(table.names) - 1)
    )


def _may_hold_nodes(table: Table, column: int) -> bool:
    has_fractions = table.is_numeric(column) and any(
        as_number(cell.replace(",", ".")) % 1 > 0 for cell in table.cells(column)
    )
    return weight_rank(table.names[column]) is None and not has_fractions


def read_ends(tails: Column, heads: Column, are_text: bool = False) -> Ends:
    """Numbered nodes are in ascending order, and others in the order that they come."""
    if not are_text and (ids := _whole_numbers(tails, heads)) is not None:
        return numbered(ids)
    texts, codes = tails.interleaved(heads).entries()
    if not are_text and (numbers := whole_ids(texts)) is not None:
        if rounded := next(filter(_ROUNDED_BY_SPREADSHEET.fullmatch, texts), None):
            raise BadInputError(
                f"the node {rounded!r} has lost digits, as in a spreadsheet; save the ids in full, or as text"
            )
        ascending, rank = np.unique(numbers, return_inverse=True)
        return _paired(Numbers(ascending), rank.astype(np.uint32)[codes])
    if len(set(texts)) == len(texts):
        return _paired(Names(texts), codes)
    # Cells that differ only in their quotes or blanks are one node.
    positions: dict[str, int] = {}
    merged = np.array([positions.setdefault(text, len(positions)) for text in texts], np.uint32)
    return _paired(Names(list(positions)), merged[codes])


def _whole_numbers(tails: Column, heads: Column) -> NDArray[np.int64] | None:
    ids = np.empty(2 * len(tails), np.int64)
    for end, column in enumerate((tails, heads)):
        kinds, whole = column.values()[:2]
        if not (kinds == scanning.WHOLE).all():
            return None
        ids[end::2] = whole
    return ids


def whole_ids(texts: list[str]) -> NDArray[np.int64] | None:
    """None unless every one is a whole number."""
    ids = []
    for text in texts:
        if not _WHOLE.fullmatch(text) or text == "-0":
            return None
        number = Decimal(text)
        if abs(number) >= _LARGEST_ID or number != int(number):
            return None
        ids.append(int(number))
    return np.array(ids, np.int64)


def numbered(ids: NDArray[np.int64]) -> Ends:
    """`ids` has each edge's tail and then its head."""
    low, high = (int(ids.min()), int(ids.max())) if len(ids) else (0, 0)
    if high - low > _SPARSEST * len(ids):
        return _paired(*_ranked_by_sorting(ids, low, high))
    offsets, is_used = ids - low, np.zeros(high - low + 1, bool)
    is_used[offsets] = True
    rank = np.cumsum(is_used, dtype=np.uint32) - np.uint32(1)
    return _paired(Numbers(np.flatnonzero(is_used) + low), rank[offsets])


def _ranked_by_sorting(ids: NDArray[np.int64], low: int, high: int) -> tuple[Numbers, UInt32s]:
    index_bits = len(ids).bit_length()
    if (high - low).bit_length() + index_bits > 63:
        ascending, rank = np.unique(ids, return_inverse=True)
        return Numbers(ascending), rank.astype(np.uint32)
    # Sorting each id with its index in one word is several times as fast as argsort.
    words = ids - low
    words <<= index_bits
    words |= np.arange(len(ids), dtype=np.uint32)
    words.sort()
    order = words.astype(np.uint32) & np.uint32((1 << index_bits) - 1)
    words >>= index_bits
    is_new, positions = np.append(True, words[1:] != words[:-1]), np.empty(len(ids), np.uint32)
    positions[order] = np.cumsum(is_new, dtype=np.uint32) - np.uint32(1)
    return Numbers(words[is_new] + low), positions


def named_by_pairs(pairs: NDArray[Any]) -> Ends:
    """Nodes are tuples, such as their coordinates. `pairs` has a row for each edge's tail and then its head."""
    distinct, positions = np.unique(pairs + 0, axis=0, return_inverse=True)  # -0.0 becomes 0.0
    return _paired(Names(list(map(tuple, distinct.tolist()))), positions.ravel().astype(np.uint32))


def _paired(names: Names, positions: UInt32s) -> Ends:
    return Ends(names, positions[::2], positions[1::2])
