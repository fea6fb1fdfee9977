"""Finds which array or object each cell of a block lies in. That is the last one of its parent's path before it."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gcomp.caching import lazy_property
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, blanks, stacked
from gcomp.codecs.table.query.json.fields import Node
from gcomp.errors import corrupt

Item = TypeVar("Item")
Places = NDArray[np.int64]
ABSENT = -1


class Cells:
    """Those of some paths, in the order of the text. Only `column` decodes any."""

    def __init__(self, batch: Batch, nodes: Sequence[Node]) -> None:
        found = [(node, index) for node in nodes if (index := batch.index_of(node.key)) is not None]
        self.batch, self.nodes = batch, [node for node, _ in found]
        self._indexes = [index for _, index in found]
        self.counts = [batch.outline.cell_counts[index] for index in self._indexes]
        self.size = sum(self.counts)

    @lazy_property
    def column(self) -> Column:
        columns = list(map(self.batch.column, self._indexes)) or [blanks(0)]
        return columns[0] if len(columns) == 1 else stacked(columns).take(self._order)

    def merged(self, items: list[Item]) -> list[Item]:
        """In the order of the text, from an item for each cell of one path after another."""
        return items if len(self.nodes) < 2 else [items[place] for place in self._order.tolist()]

    def owners(self, parents: "Cells") -> Places:
        """The number among `parents` of each cell's array or object."""
        if self.is_paired_with(parents):
            return np.arange(self.size)
        owners = np.searchsorted(parents.places, self.places) - 1
        if self.size and owners[0] < 0:
            raise corrupt("a value lies outside its array or object")
        return owners

    def last_in_each(self, parents: "Cells") -> Places:
        """For each of `parents`, the number of its last cell, or ABSENT. So the last of duplicate keys counts."""
        owners, picks = self.owners(parents), np.full(parents.size, ABSENT)
        lasts = np.flatnonzero(np.diff(owners, append=parents.size))
        picks[owners[lasts]] = lasts
        return picks

    def is_paired_with(self, parents: "Cells") -> bool:
        """Whether the shapes alone show that each of `parents` has exactly one of these cells."""
        if len(self.nodes) != 1 or len(parents.nodes) != 1:
            return False
        own, theirs, shapes = self.slots[0], parents.slots[0], self.batch.outline.table.shape_of_slot
        return bool(
            np.array_equal(shapes[own], shapes[theirs])
            and (theirs < own).all()
            and (own[:-1] < theirs[1:]).all()
        )

    @lazy_property
    def slots(self) -> list[Places]:
        """Of each path, in the shapes."""
        return [np.flatnonzero(self.batch.outline.shapes.columns == index) for index in self._indexes]

    @lazy_property
    def places(self) -> Places:
        """A number for each cell, which grows along the text."""
        return self._unsorted_places if len(self.nodes) < 2 else self._unsorted_places[self._order]

    @lazy_property
    def _order(self) -> Places:
        return np.argsort(self._unsorted_places, kind="stable")

    @lazy_property
    def _unsorted_places(self) -> Places:
        outline, places = self.batch.outline, [np.zeros(0, np.int64)]
        for index, slots in zip(self._indexes, self.slots, strict=True):
            pieces = outline.pieces_of_cells(index).astype(np.int64)
            firsts = np.searchsorted(outline.table.shape_of_slot[slots], np.arange(outline.table.count))
            within = np.arange(len(pieces)) - outline.cell_edges(index)[pieces]
            places.append(pieces << 32 | slots[firsts[outline.ids[pieces]] + within])
        return np.concatenate(places)


def json_texts(cells: Cells) -> list[bytes]:
    """Each value with all that lies in it. Tokens are as the input spells them, with no space between."""
    return cells.merged([text for node in cells.nodes for text in _texts_of(cells.batch, node)])


def member_keys(members: Cells) -> list[bytes]:
    """As the input spells them."""
    keys: list[bytes] = []
    for node, count in zip(members.nodes, members.counts, strict=True):
        keys += _tokens(Cells(members.batch, [node.map_keys])) if node.map_keys else [node.name] * count
    if len(keys) != members.size:
        raise corrupt("a map's keys do not match its values")
    return members.merged(keys)


def _tokens(cells: Cells) -> list[bytes]:
    strings, codes = cells.column.as_texts()
    return list(map(strings.listed().__getitem__, codes.tolist()))


def _texts_of(batch: Batch, node: Node) -> list[bytes]:
    own = Cells(batch, [node])
    texts = _tokens(own)
    for children, opener, closer in ((node.members, b"{", b"}"), (node.elements, b"[", b"]")):
        if opener in texts:
            inner = Cells(batch, children)
            parts = json_texts(inner)
            if opener == b"{":
                parts = [key + b":" + part for key, part in zip(member_keys(inner), parts, strict=True)]
            edges = np.searchsorted(inner.owners(own), np.arange(own.size + 1)).tolist()
            texts = [
                text + b",".join(parts[edges[place] : edges[place + 1]]) + closer if text == opener else text
                for place, text in enumerate(texts)
            ]
    return texts
