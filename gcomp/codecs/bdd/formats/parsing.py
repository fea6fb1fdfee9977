"""Reads a diagram's file into a `Listing` that gives the same bytes back."""

import re
from itertools import pairwise, repeat

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.formats import binary, headers, kinds, libbdd, listing, sapporo
from gcomp.codecs.bdd.formats.headers import line_of
from gcomp.codecs.bdd.formats.kinds import (
    BUDDY,
    DDDMP,
    DDDMP_BINARY,
    JSON,
    LIBBDD_FORMATS,
    SAPPORO,
    ZDD,
    Format,
    recognise,
)
from gcomp.codecs.bdd.formats.lines import FIRST, ID, NOT_A_NUMBER, VARIABLE
from gcomp.codecs.bdd.formats.listing import CHUNK_NODES, Listing
from gcomp.codecs.bdd.formats.node_table import NodeTable, read_table
from gcomp.codecs.bdd.structure import MAX_LEVELS, SLOTS, Structure, canonical
from gcomp.coding.chained import compress_after
from gcomp.errors import BadInputError, LimitExceededError
from gcomp.native.arrays import Int32Grid, Int32s

_HEADER_ENDS = {
    DDDMP: rb"[\r\n]\.nodes[ \t]*(?:\r\n?|\n)",
    DDDMP_BINARY: rb"\n\.nodes[ \t]*\r?\n",
    BUDDY: rb"\A\D*0[ \t]+0[ \t]+[01]\s*\Z|\A\D*[^\r\n]*[\r\n]+[^\r\n]*(?:\r\n?|\n|\Z)",
    JSON: rb'"roots":[^\r\n]*(?:\r\n?|\n)',
    ZDD: rb"\A(?:\xef\xbb\xbf)?(?:\s*[BT]\s+(?=\.))?",
    kinds.LIBBDD: kinds.LIBBDD_HEADER,
    kinds.LIBBDD_BINARY: kinds.LIBBDD_BINARY_HEADER,
    SAPPORO: kinds.SAPPORO_HEADER,
}
_WORD = re.compile(rb"\S+")


def parse(data: bytes) -> Listing:
    format = recognise(data, is_lenient=True)
    header_end = re.search(_HEADER_ENDS[format], data) if format else None
    if format is None or header_end is None:
        raise BadInputError(
            "this is no whole DDDMP, BuDDy, dd JSON, Graphillion, lib-bdd or SAPPOROBDD file; use --codec auto"
        )
    header = data[: header_end.end()]
    table, end = read_table(data, format, header)
    starts = [
        0,
        len(header),
        *table.starts[CHUNK_NODES::CHUNK_NODES].tolist(),
        *([end] if len(table.starts) else []),
        len(data),
    ]
    footer = data[starts[-2] :]
    found = _link(table, header, footer)
    found.footer = b"" if format == SAPPORO else footer  # SAPPOROBDD's is only the roots
    del table
    spans = list(pairwise(starts))
    for found.dialect in range(binary.DIALECTS if format == DDDMP_BINARY else 1):
        if format != DDDMP_BINARY or b"".join(found.chunks()) == data:
            break
    for index, (chunk, (start, stop)) in enumerate(zip(found.chunks(), spans, strict=True)):
        if stop - start > listing.MAX_CHUNK_BYTES:
            raise LimitExceededError("a header, footer or run of lines passes 256 MiB; use the zstd codec")
        if chunk != data[start:stop]:
            found.patches[index] = compress_after(chunk, data[start:stop], 12)
    return found


class _Ids:
    """Finds the line that has an id."""

    def __init__(self, table: NodeTable) -> None:
        ids = table.fields[ID]
        self._lines = np.argsort(ids, kind="stable").astype(np.int32)
        self._ids = ids[self._lines]
        if len(twice := np.flatnonzero(self._ids[1:] == self._ids[:-1])):
            raise table.fault(int(self._lines[twice[0] + 1]), f"the id {self._ids[twice[0]]} is used twice")
        self._dense = None
        if len(ids) and self._ids[-1] - self._ids[0] < 8 * len(ids) + (1 << 22):
            self._dense = np.full(self._ids[-1] - self._ids[0] + 2, -1, np.int32)
            self._dense[ids - self._ids[0]] = np.arange(len(ids), dtype=np.int32)

    def find(self, ids: NDArray[np.int64]) -> NDArray[np.int32]:
        """-1 where there is none."""
        if not len(self._ids):
            return np.full(len(ids), -1, np.int32)
        if self._dense is not None:
            found: NDArray[np.int32] = self._dense[np.clip(ids - self._ids[0], -1, len(self._dense) - 1)]
            return found
        places = np.minimum(np.searchsorted(self._ids, ids), len(self._ids) - 1)
        return np.where(self._ids[places] == ids, self._lines[places], np.int32(-1))


def _edges(format: Format, ids: _Ids, given: NDArray[np.int64]) -> NDArray[np.int32]:
    """Line i is node i + SLOTS. Negative where `given` names nothing."""
    if format == SAPPORO:
        is_complement = given & 1 == 1
        found = ids.find(given - is_complement)
    else:
        is_complement = given < 0
        found = ids.find(np.abs(given) if format in (DDDMP, DDDMP_BINARY, JSON) else given)
    edges: NDArray[np.int32] = np.where(found < 0, np.int32(-1), 2 * (found + SLOTS) + is_complement)
    if format in (BUDDY, *LIBBDD_FORMATS):
        spellings = {0: 0, 1: 2}
    elif format == JSON:
        # dd has one terminal. False is its complement.
        spellings = {NOT_A_NUMBER + ord("F"): 3, NOT_A_NUMBER + ord("T"): 2, -1: 3, 1: 2}
    else:
        spellings = {NOT_A_NUMBER + ord(word): 2 * node for node, word in enumerate(format.terminals or ())}
    for spelling, edge in spellings.items():
        edges[given == spelling] = edge
    return edges


def _link(table: NodeTable, header: bytes, footer: bytes) -> Listing:
    format, fields, count = table.format, table.fields, len(table.starts)
    ids = _Ids(table)
    if format == SAPPORO and (is_odd := fields[ID] & 1).any():
        raise table.fault(int(is_odd.argmax()), "a node's id is odd, which stands for a complement")
    is_terminal = (fields[FIRST] == 0) & (fields[FIRST + 1] == 0) & (not format.terminals)
    variables, level = _levels(table, header, is_terminal)
    edges = np.zeros((SLOTS + count, 2), np.int32)
    for side in range(2):
        given = fields[FIRST + (side ^ format.first_side)]
        edges[SLOTS:, side] = np.where(is_terminal, np.int32(0), _edges(format, ids, given))
    _check_children(table, edges[SLOTS:] >> 1, level, is_terminal)
    header, roots = _take_roots(table, header, footer, ids)
    del ids

    # The two most used terminals move to the slots.
    uses = np.bincount(np.concatenate([edges.ravel(), roots]) >> 1, minlength=SLOTS + count)
    terminals = SLOTS + np.flatnonzero(is_terminal)
    slotted = terminals[np.argsort(-uses[terminals], kind="stable")[:SLOTS]]
    node_of = np.arange(SLOTS + count, dtype=np.int32)
    node_of[slotted] = range(len(slotted))
    hidden = node_of[SLOTS:][uses[SLOTS:] == 0]
    hidden = 2 * hidden[hidden >= SLOTS]
    if len(slotted):
        edges, roots = node_of[edges >> 1] << 1 | edges & 1, node_of[roots >> 1] << 1 | roots & 1
    structure, old = canonical(Structure(level, edges, np.concatenate([hidden, roots]), len(variables)))
    del edges, uses
    number = np.empty(SLOTS + count, np.int32)
    number[old] = np.arange(len(old))
    order = number[node_of[SLOTS:]]
    node_ids = np.zeros(len(old), np.int64)
    node_ids[order] = fields[ID]

    labels, ending = [], b"\n"
    if format in LIBBDD_FORMATS:
        labels = [b"%d" % variable for variable in variables.tolist()]
    elif format != DDDMP_BINARY and count:
        example = np.zeros(len(variables) + 1, np.int64)
        example[level[SLOTS:]] = np.arange(count)
        by_node = terminals[np.argsort(order[terminals - SLOTS])] - SLOTS
        labels = [_label(table, index) for index in [*example[:-1].tolist(), *by_node.tolist()]]
        line, start = table.line(0), int(table.starts[0])
        line_end = re.match(rb"\r\n?|\n|", table.data[start + len(line) : start + len(line) + 2])
        ending = (line[len(line.rstrip()) :][:8] + (line_end[0] if line_end else b"")) or b"\n"
    return Listing(format, structure, len(hidden), variables, labels, order, node_ids, header, b"", ending)


def _check_children(
    table: NodeTable, children: Int32Grid, level: Int32s, is_terminal: NDArray[np.bool_]
) -> None:
    nodes = np.arange(SLOTS, len(level), dtype=np.int32)[:, None]
    for is_wrong, cause in (
        (children < 0, "is not in the file"),
        (children >= nodes, "is not listed before it, as in a cycle"),
        (
            (level[children] <= level[SLOTS:, None]) & ~is_terminal[:, None],
            "is not below it in the variables' order",
        ),
    ):
        if is_wrong.any():
            index, side = divmod(int(is_wrong.argmax()), 2)
            given = table.fields[FIRST + (side ^ table.format.first_side), index]
            child = abs(given) if given > NOT_A_NUMBER + 255 else "that is no number"
            raise table.fault(index, f"the child {child} of node {table.fields[ID, index]} {cause}")


def _levels(
    table: NodeTable, header: bytes, is_terminal: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], Int32s]:
    """The file's numbers for the levels in use, and each node's level among those."""
    given = np.where(is_terminal, 0, table.fields[VARIABLE])
    by_variable = np.array(headers.buddy_levels(header), np.int64) if table.format == BUDDY else None
    limit = MAX_LEVELS if by_variable is None else len(by_variable)
    if table.format in LIBBDD_FORMATS:
        limit = libbdd.count_variables(table.format, header)
    elif table.format == SAPPORO:
        limit = sapporo.counts_in(header).variables
        given = limit - given
    if len(wrong := np.flatnonzero((given < 0) | (given >= limit))):
        first = int(table.format == SAPPORO)
        raise table.fault(int(wrong[0]), f"the variable is not a number from {first} to {first + limit - 1}")
    given = given if by_variable is None else by_variable[given]
    is_used = np.bincount(given[~is_terminal], minlength=1) > 0
    rank = (np.cumsum(is_used) - 1).astype(np.int32)
    level = np.full(SLOTS + len(given), np.count_nonzero(is_used), np.int32)
    level[SLOTS:][~is_terminal] = rank[given[~is_terminal]]
    return np.flatnonzero(is_used), level


def _take_roots(table: NodeTable, header: bytes, footer: bytes, ids: _Ids) -> tuple[bytes, Int32s]:
    """The header without the roots' ids, and the roots."""
    if table.format == SAPPORO:
        return header, _sapporo_roots(table, sapporo.counts_in(header).roots, footer, ids)
    if table.format in (BUDDY, ZDD, *LIBBDD_FORMATS):
        if table.format in LIBBDD_FORMATS:
            constant = 2 * libbdd.has_true(table.format, header)
        else:
            constant = 2 * (header.split()[-1:] in ([b"1"], [b"T"]))
        return header, np.array(
            [2 * (SLOTS + len(table.starts) - 1) if len(table.starts) else constant], np.int32
        )
    if table.format == JSON:
        given, key = headers.json_roots(headers.json_fields(header)["roots"]), b'"roots"'
        emptied = listing.replace_json_roots(header, repeat(0))
    else:
        key = b".rootids"
        given = headers.dddmp_numbers(header, headers.dddmp_fields(header), key)
        emptied = listing.ROOT_IDS.sub(rb"\1", header, 1)
    roots = _edges(table.format, ids, np.array(given, np.int64))
    if (roots < 0).any():
        line = line_of(header, header.rfind(key))
        raise BadInputError(
            f"line {line}: the root {given[roots.argmin()]} is not in the file; correct it, or use --codec zstd"
        )
    return emptied, roots


def _sapporo_roots(table: NodeTable, count: int, footer: bytes, ids: _Ids) -> Int32s:
    roots = _edges(SAPPORO, ids, sapporo.read_roots(footer))
    line = line_of(table.data, len(table.data) - len(footer))
    if len(roots) != count:
        raise BadInputError(
            f"line {line}: _o gives {count} roots, but {len(roots)} follow; is the file whole?"
        )
    if (roots < 0).any():
        raise BadInputError(f"line {line + roots.argmin()}: the root is not in the file; is the file whole?")
    return roots


def _label(table: NodeTable, index: int) -> bytes:
    if table.format != DDDMP:
        return b"%d" % table.fields[VARIABLE, index]
    line = table.line(index)
    words = list(_WORD.finditer(line))
    return line[words[1].start() : words[-3].end()] if len(words) > 3 else b""
