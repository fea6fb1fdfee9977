"""Writes a diagram in any format that can hold it."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.diagram import Diagram
from gcomp.codecs.bdd.formats import headers, libbdd, sapporo
from gcomp.codecs.bdd.formats.kinds import (
    BUDDY,
    DDDMP,
    DDDMP_BINARY,
    FORMATS,
    JSON,
    LIBBDD_FORMATS,
    SAPPORO,
    ZDD,
    Format,
)
from gcomp.codecs.bdd.formats.listing import Listing
from gcomp.codecs.bdd.formats.names import buddy_variables, dddmp_names
from gcomp.codecs.bdd.structure import SLOTS, Structure, depth_first
from gcomp.coding.mixing import combine, scramble
from gcomp.errors import BadInputError
from gcomp.native.arrays import Int32Buffer, Int32GridBuffer, Int32s
from gcomp.native.decorators import kernel, signed
from gcomp.options import unknown

_CAN_HOLD = {
    "bdd": (DDDMP, DDDMP_BINARY, BUDDY, JSON, *LIBBDD_FORMATS),
    "add": (DDDMP,),
    "zdd": (ZDD, SAPPORO, DDDMP),
}
# How a diagram is reduced. With complements, no high edge is complemented.
_PLAIN, _COMPLEMENTS, _ZDD = range(3)


class _Nodes(NamedTuple):
    level: Int32s
    low: Int32s
    high: Int32s
    terminals: int


class _Merged(NamedTuple):
    level: Int32Buffer
    edges: Int32GridBuffer
    edge_of: Int32Buffer  # what each given node has become
    table: Int32Buffer  # the merged nodes, by the hash of their level and edges


def renumber(listing: Listing) -> None:
    """Give the nodes the order and the ids that cost nothing, and that the format's own reader takes."""
    structure, has_line = listing.structure, np.zeros(len(listing.ids), np.bool_)
    has_line[listing.order] = True
    # lib-bdd compares diagrams node by node, and its own operations finish the high child first.
    order = depth_first(structure, 1 if listing.format in LIBBDD_FORMATS else listing.format.first_side)
    order = np.concatenate([np.setdiff1d(listing.terminals, order).astype(np.int32), order[has_line[order]]])
    if listing.format == ZDD:
        # The root is the last line, even if it does not reach a node above it.
        order = order[np.lexsort((-structure.level[order], order == structure.roots[-1] >> 1))]
    elif listing.format == SAPPORO:
        order = order[np.argsort(-structure.level[order], kind="stable")]
    listing.order, listing.patches = order, {}
    listing.ids = np.zeros(len(has_line), np.int64)
    counted = np.arange(1, len(order) + 1)
    listing.ids[order] = (
        2 * counted if listing.format in (ZDD, SAPPORO) else counted + bool(listing.format.terminals)
    )


def write_diagram(diagram: Diagram, name: str) -> Iterator[bytes]:
    by_name = {format.name: format for format in FORMATS}
    if name not in list(by_name):
        raise unknown("format", name, by_name)
    format = by_name[name]
    if format not in _CAN_HOLD[diagram.kind]:
        choices = ", ".join(other.name for other in _CAN_HOLD[diagram.kind])
        raise BadInputError(f"{name} cannot hold a diagram of the kind {diagram.kind}; choose from {choices}")
    if format in (BUDDY, ZDD, *LIBBDD_FORMATS) and len(diagram.roots) != 1:
        raise BadInputError(f"{name} holds one root, and this diagram has {len(diagram.roots)}; choose dddmp")
    if format in LIBBDD_FORMATS and len(diagram.names) >= libbdd.MAX_VARIABLES:
        raise BadInputError(f"{name} holds fewer than {libbdd.MAX_VARIABLES:,} variables; choose dddmp")
    structure, variables = _reduced(diagram, diagram.kind == "bdd" and format in (DDDMP, DDDMP_BINARY, JSON))
    order = depth_first(structure, 0)
    order = order[order >= SLOTS] if format.terminals else order
    ids = np.zeros(len(structure.level), np.int64)
    listing = Listing(
        format, structure, 0, variables, [b"%d" % level for level in variables.tolist()], order, ids, b"", b""
    )
    renumber(listing)
    constant = None if len(order) else structure.roots[0] >> 1 if len(structure.roots) else 0
    if format == BUDDY:
        numbers = buddy_variables(diagram.names)
        listing.labels = [b"%d" % numbers[level] for level in variables.tolist()]
        listing.header = (
            headers.buddy_header(len(order), np.argsort(numbers).tolist())
            if len(order)
            else b"0 0 %d\n" % (constant or 0)
        )
    elif format == ZDD:
        listing.labels = [b"%d" % (level + 1) for level in variables.tolist()]
        listing.header, listing.footer = b"" if len(order) else b"T\n" if constant else b"B\n", b".\n"
    elif format in LIBBDD_FORMATS:
        listing.header = libbdd.header_of(format, len(diagram.names), has_true=bool(constant != 0))
    elif format == SAPPORO:
        listing.labels = [b"%d" % (len(diagram.names) - level) for level in variables.tolist()]
        listing.header = sapporo.header_of(sapporo.Counts(len(diagram.names), len(diagram.roots), len(order)))
    elif format == JSON:
        roots = (
            dict.fromkeys(diagram.root_names or (), 0)
            if _are_distinct(diagram.root_names)
            else [0] * len(diagram.roots)
        )
        if not _are_distinct(diagram.names) and diagram.names:
            raise BadInputError("two variables share a name, which json does not allow; choose dddmp")
        levels = json.dumps({name: level for level, name in enumerate(diagram.names)})
        listing.header = (
            f'{{\n"level_of_var": {levels},\n"roots": {json.dumps(roots)}{"," * bool(len(order))}\n'.encode()
        )
        listing.footer = b"}\n"
    else:
        _add_dddmp_header(listing, diagram, format)
    return listing.chunks()


def _are_distinct(names: list[str] | None) -> bool:
    return bool(names) and len(set(names or ())) == len(names or ())


def _add_dddmp_header(listing: Listing, diagram: Diagram, format: Format) -> None:
    names = dddmp_names(diagram.names)
    support = listing.variables.tolist()
    fields: dict[str, object] = {
        "ver": "DDDMP-2.0",
        "add": "" if diagram.kind == "add" else None,
        "mode": "A" if format == DDDMP else "B",
        "varinfo": None if format != DDDMP else 4 if diagram.kind == "zdd" else 0,
        "nnodes": len(listing.order),
        "nvars": len(names),
        "nsuppvars": len(support),
        "suppvarnames": " ".join(names[level] for level in support) or None,
        "orderedvarnames": " ".join(names) or None,
        "ids": " ".join(map(str, support)),
        "permids": " ".join(map(str, support)),
        "nroots": len(diagram.roots),
        "rootnames": " ".join(dddmp_names(diagram.root_names or [])) or None,
        "rootids": "",
        "nodes": "",
    }
    lines = (f".{key} {value}".rstrip() + "\n" for key, value in fields.items() if value is not None)
    listing.header, listing.footer = "".join(lines).encode(), b".end\n"
    listing.variables = np.arange(len(support))
    terminals = listing.terminals.tolist()
    if diagram.kind == "zdd":
        listing.labels = [b"%d" % index for index in range(len(support))] + [
            b"B" if node else b"E" for node in terminals
        ]
    else:
        listing.labels = [b"%d %d" % (level, index) for index, level in enumerate(support)]
        listing.labels += [
            f"T {float(diagram.values[node])!r}".removesuffix(".0").encode() for node in terminals
        ]


def _reduced(diagram: Diagram, with_complements: bool) -> tuple[Structure, NDArray[np.int64]]:
    """With no node twice and none that tests nothing, as the tools' readers assume; and the levels in use."""
    nodes = max(len(diagram.level), SLOTS)
    terminals = (
        max(len(diagram.values), SLOTS) if len(diagram.level) == len(diagram.values) else len(diagram.values)
    )
    edge_of = 2 * np.arange(nodes, dtype=np.int32)
    if with_complements:
        edge_of[0] = 3
    level, edges = (
        np.full(nodes + SLOTS, len(diagram.names), np.int32),
        np.zeros((nodes + SLOTS, 2), np.int32),
    )
    table = np.zeros(1 << (2 * nodes).bit_length(), np.int32)
    rule = _COMPLEMENTS if with_complements else _ZDD if diagram.kind == "zdd" else _PLAIN
    given = _Nodes(diagram.level, diagram.low, diagram.high, terminals)
    count = _merge(given, rule, _Merged(level, edges, edge_of, table))
    used, ranks = np.unique(level[:count], return_inverse=True)
    return Structure(ranks.astype(np.int32), edges[:count], edge_of[diagram.roots], len(used) - 1), used[
        :-1
    ].astype(np.int64)


@kernel
def _merge(nodes: _Nodes, rule: int, merged: _Merged) -> int:
    """Gives the number of merged nodes."""
    given, low, high, terminals = nodes
    level, edges, edge_of, table = merged
    count = max(terminals, SLOTS)
    for node in range(terminals, len(given)):
        one, other = signed(edge_of[low[node]]), signed(edge_of[high[node]])
        if other == (0 if rule == _ZDD else one):
            edge_of[node] = one
            continue
        flip = other & 1
        one, other = one ^ flip, other ^ flip
        slot = scramble(combine(combine(signed(given[node]), one), other)) & (len(table) - 1)
        while table[slot] and (level[table[slot]], edges[table[slot], 0], edges[table[slot], 1]) != (
            given[node],
            one,
            other,
        ):
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot]:
            table[slot], level[count], edges[count, 0], edges[count, 1] = count, given[node], one, other
            count += 1
        edge_of[node] = 2 * table[slot] + flip
    return count
