"""The diagram that a file describes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.diagram import Diagram
from gcomp.codecs.bdd.formats import headers, libbdd, sapporo
from gcomp.codecs.bdd.formats.kinds import BUDDY, DDDMP_BINARY, JSON, LIBBDD_FORMATS, SAPPORO, ZDD
from gcomp.codecs.bdd.formats.listing import Listing
from gcomp.codecs.bdd.structure import MAX_LEVELS, Structure
from gcomp.errors import BadInputError
from gcomp.native.arrays import BoolBuffer, Int32s
from gcomp.native.decorators import kernel

_TRUTH = {b"T": 1.0, b"F": 0.0, b"B": 1.0, b"E": 0.0}  # OxiDD's; B and E are a ZDD's


def diagram_of(listing: Listing) -> Diagram:
    names, levels, root_names = _variables(listing)
    if len(levels) and (levels.min() < 0 or levels.max() >= len(names) or (np.diff(levels) < 1).any()):
        raise BadInputError("the nodes use variables that the header does not give; correct the file")
    kind, value_of = _terminals(listing)
    structure = listing.structure._replace(roots=listing.structure.roots[listing.hidden_roots :])

    # Each node that is reached with or without a complement becomes a node of its own.
    top_down = np.argsort(structure.level, kind="stable").astype(np.int32)
    is_reached = np.zeros(2 * len(structure.level), np.bool_)
    # In a ZDD of SAPPOROBDD a complement toggles only the empty set, which lies along the low edges.
    flips_high = int(listing.format != SAPPORO)
    _mark_reached(structure, top_down, flips_high, is_reached)
    states: Any = (2 * top_down[::-1, None] + np.arange(2, dtype=np.int32)).ravel()
    states = states[is_reached[states]]
    is_terminal = structure.level[states >> 1] == structure.levels
    ends = [value_of.get(state >> 1, 0.0) for state in states[is_terminal].tolist()]
    ends = [
        float(not value) if state & 1 else value
        for state, value in zip(states[is_terminal].tolist(), ends, strict=True)
    ]
    values = sorted(set(ends)) if kind == "add" else [False, True]
    place = {value: index for index, value in enumerate(values)}
    inner = states[~is_terminal]
    number = np.zeros(len(is_reached), np.int32)
    number[states[is_terminal]] = [place[value] for value in ends]
    number[inner] = len(values) + np.arange(len(inner))
    low, high = (
        np.concatenate(
            [
                np.arange(len(values), dtype=np.int32),
                number[structure.edges[inner >> 1, side] ^ inner & flips],
            ]
        )
        for side, flips in enumerate((1, flips_high))
    )
    level = np.concatenate([np.full(len(values), len(names)), levels[structure.level[inner >> 1]]]).astype(
        np.int32
    )
    root_names = root_names if root_names and len(root_names) == len(structure.roots) else None
    return Diagram(kind, level, low, high, number[structure.roots], names, values, root_names)


@kernel
def _mark_reached(structure: Structure, top_down: Int32s, flips_high: int, is_reached: BoolBuffer) -> None:
    for root in structure.roots:
        is_reached[root] = True
    for node in top_down:
        for flip in range(2 if structure.level[node] < structure.levels else 0):
            if is_reached[2 * node + flip]:
                is_reached[structure.edges[node, 0] ^ flip] = True
                is_reached[structure.edges[node, 1] ^ flip & flips_high] = True


def _terminals(listing: Listing) -> tuple[str, dict[int, float]]:
    if listing.format.terminals:
        return "zdd" if listing.format in (ZDD, SAPPORO) else "bdd", {0: 0.0, 1: 1.0}
    if listing.format == DDDMP_BINARY:
        return "bdd", dict.fromkeys(listing.terminals.tolist(), 1.0)
    words = [b"".join(label.split()[-1:]) for label in listing.labels[listing.structure.levels :]]
    try:
        values = [_TRUTH[word] if word in _TRUTH else float(word) for word in words]
    except ValueError:
        raise BadInputError(
            "a terminal's value is not a number; only decompress can give this file back"
        ) from None
    kind = "zdd" if {b"B", b"E"} & set(words) else "bdd" if set(values) <= {0, 1} else "add"
    return kind, dict(zip(listing.terminals.tolist(), values, strict=True))


def _variables(listing: Listing) -> tuple[list[str], NDArray[np.int64], list[str] | None]:
    """Every level's name, the level of each that is in use, and the roots' names."""
    used = listing.variables
    if listing.format == BUDDY:
        return [f"x{variable}" for variable in np.argsort(headers.buddy_levels(listing.header))], used, None
    if listing.format == ZDD:
        # Graphillion counts its elements from 1.
        first = min(int(used.min(initial=1)), 1)
        return [f"x{element}" for element in range(first, int(used.max(initial=0)) + 1)], used - first, None
    if listing.format in LIBBDD_FORMATS:
        count = libbdd.count_variables(listing.format, listing.header)
        return [f"x{variable}" for variable in range(count)], used, None
    if listing.format == SAPPORO:
        return (
            [f"x{level}" for level in range(sapporo.counts_in(listing.header).variables, 0, -1)],
            used,
            None,
        )
    if listing.format == JSON:
        fields = headers.json_fields(listing.header)
        level_of = fields["level_of_var"]
        if sorted(level_of.values()) != list(range(len(level_of))):
            raise BadInputError(
                "level_of_var does not give each variable a level of its own; correct the file"
            )
        return (
            sorted(level_of, key=level_of.get),
            used,
            list(fields["roots"]) if isinstance(fields["roots"], dict) else None,
        )
    return _dddmp_variables(listing)


def _dddmp_variables(listing: Listing) -> tuple[list[str], NDArray[np.int64], list[str] | None]:
    fields = headers.dddmp_fields(listing.header)
    ids, levels, counts = (
        headers.dddmp_numbers(listing.header, fields, key) for key in (b".ids", b".permids", b".nvars")
    )
    levels = levels or ids
    count = max([*counts[:1], max(levels, default=-1) + 1])
    if (
        len(ids) != len(levels)
        or min(levels, default=0) < 0
        or count > MAX_LEVELS
        or listing.variables.max(initial=-1) >= len(ids)
    ):
        raise BadInputError(
            "the header's .ids and .permids do not cover the nodes' variables; correct the file"
        )
    names: dict[int, bytes] = {}
    # In version 1.0, .varnames is the support's. A list whose names hold spaces has the wrong length.
    for key, places in (
        (b".varnames", levels),
        (b".suppvarnames", levels),
        (b".orderedvarnames", range(count)),
    ):
        if len(fields.get(key, ())) == len(places):
            names |= zip(places, fields.get(key, ()), strict=True)
    used = np.sort(np.array(levels, np.int64))[listing.variables]
    if fields.get(b".varinfo") == [b"3"] and not names:
        spelt = (label.rpartition(b" ")[0] for label in listing.labels)
        names = {level: name for level, name in zip(used.tolist(), spelt, strict=False) if name}
    unused = iter(sorted(set(range(2 * count)) - set(ids)))
    id_at = dict(zip(levels, ids, strict=True))
    spelling = [
        names.get(level) or b"x%d" % (id_at[level] if level in id_at else next(unused))
        for level in range(count)
    ]
    return _decoded(spelling), used, _decoded(fields.get(b".rootnames", []))


def _decoded(words: list[bytes]) -> list[str]:
    try:
        return [word.decode() for word in words]
    except UnicodeError:
        return [word.decode("latin-1") for word in words]
