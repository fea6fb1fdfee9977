"""Which way an edge list's rows may be travelled: by a column, row by row, or by a comment on the whole file."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.readers.ends import Ends
from gcomp.graphs.readers.reading import Reading, listed
from gcomp.graphs.readers.rows import Rows
from gcomp.graphs.readers.spellings import plain
from gcomp.graphs.readers.tables import MISSING, Table

CLOSED, FORWARD, BACKWARD, BOTH = 0, 1, 2, 3  # bits


def _words(forward: str, backward: str, both: str, closed: str = "") -> dict[str, int]:
    groups = ((FORWARD, forward), (BACKWARD, backward), (BOTH, both), (CLOSED, closed))
    return {word: way for way, words in groups for word in words.split()}


_YES, _NO = "1 true t yes y wahr vrai verdadero", "0 false f no n falsch faux falso"
# osm2pgrouting has 2 for no, and 3 for reversible.
_ONEWAY = _words(
    f"{_YES} ft forward", "-1 reverse reversed tf backward", f"{_NO} 2 3 both unknown alternating reversible"
)
_GEOFABRIK = _words("f", "t", "b")
_ARCGIS = _words("ft", "tf", "b both", "n")
_DIRECTED = _words(f"{_YES} directed", "", f"{_NO} undirected mutual")
_SIGNED = _words("1 ab ft forward oneway", "-1 ba tf backward reverse", "0 b both twoway bidirectional")
_TYPE = _words("directed", "", "undirected mutual")
# By plain name: the vocabularies of which the first that fits is used, and what an empty cell means.
_MEANINGS: dict[str, tuple[tuple[Mapping[str, int], ...], int]] = {
    "directed": ((_DIRECTED,), FORWARD),
    "oneway": ((_ONEWAY, _GEOFABRIK), BOTH),
    "isoneway": ((_ONEWAY,), BOTH),
    "direction": ((_SIGNED,), FORWARD),
    "dirflag": ((_SIGNED,), FORWARD),
    "dir": ((_SIGNED,), FORWARD),
    "type": ((_TYPE,), FORWARD),
}
_HAVE_OTHER_USES = ("direction", "dir", "type")  # such as a compass point, or a class of road
_UNDIRECTED = re.compile(
    r"[#%]\s*(sym\b|bip\b|undirected\b|.*\bundirected (graph|network|edge))", re.IGNORECASE
)


class Ways(NamedTuple):
    bits: NDArray[np.uint8]
    column: str
    is_spelt_out: bool = False  # a two-way street has a row for each way


def direction_columns(table: Table, reading: Reading) -> list[int]:
    """Those that may say which way a row goes, the most telling first."""
    name = reading.option("direction")
    if name is not None:
        return [] if name.lower() == "none" else [table.named(name)]
    found = {name: column for name in _MEANINGS if (column := table.find(name)) is not None}
    if "type" in found and not any(cell.lower() in _TYPE for cell in table.cells(found["type"])):
        del found["type"]
    return list(found.values())


def undirected_comment(table: Table, reading: Reading) -> str | None:
    """The comment by which SNAP or KONECT says that each edge goes both ways."""
    if reading.option("direction") is not None:
        return None
    return next(
        (line for line in table.comments if _UNDIRECTED.match(line) and "not " not in line.lower()), None
    )


def read_ways(table: Table, rows: Rows, columns: list[int], ends: Ends, reading: Reading) -> Ways | None:
    """Each row's bits, from the first of `columns` that has a value in that row."""
    bits, is_open, used = np.full(len(rows), FORWARD, np.uint8), np.ones(len(rows), bool), []
    for column in columns:
        name = plain(table.names[column])
        texts, codes = rows[column].entries()
        words = [re.sub(r"\.0+$", "", text.lower()) for text in texts]
        vocabulary = _vocabulary_for(table, rows, column, words, codes, reading)
        if vocabulary is None:
            continue
        is_missing = np.array([word in MISSING for word in words], bool)[codes]
        default = _MEANINGS.get(name, ((), BOTH))[1]
        ways = np.array([vocabulary.get(word, default) for word in words], np.uint8)[codes]
        if name == "dirflag" and table.find("directed", "geometryid", "geometry") is not None:
            # In GMNS proper, -1 says that the geometry is drawn backwards. The link still runs from its from_node.
            ways[ways == BACKWARD] = FORWARD
        if "oneway" in name:
            ways[is_missing & _is_roundabout(table, rows)] = FORWARD
            if len(columns) == 1 and _is_listed_both_ways(ends, ways == BOTH):
                return Ways(np.where(ways == BOTH, FORWARD, ways).astype(np.uint8), table.names[column], True)
        bits[is_open] = ways[is_open]
        if (is_open & ~is_missing).any() or default == BOTH:
            used.append(table.names[column])
        # An empty oneway is an answer too.
        is_open &= is_missing & (default != BOTH)
        if not is_open.any():
            break
    return Ways(bits, " and ".join(used)) if used else None


def _vocabulary_for(
    table: Table, rows: Rows, column: int, words: list[str], codes: NDArray[np.uint32], reading: Reading
) -> Mapping[str, int] | None:
    name, present = plain(table.names[column]), set(words).difference(MISSING)
    vocabularies = _MEANINGS.get(name, ((_ONEWAY, _GEOFABRIK, _DIRECTED, _SIGNED), BOTH))[0]
    if "oneway" in name and present & {"ft", "tf"}:
        vocabularies = (_ARCGIS, *vocabularies)
    for vocabulary in vocabularies:
        if present <= vocabulary.keys():
            return vocabulary
    known = {*vocabularies[0], *MISSING}
    row = int(np.array([word not in known for word in words])[codes].argmax())
    found = f"line {rows.line_number(row)} has {rows[column].text(row)[:60]!r} under {listed([table.names[column]])}"
    if name in _HAVE_OTHER_USES and reading.option("direction") is None and not present & known:
        reading.warn(f"{found}, which is no direction of travel, so that column is ignored")
        return None
    raise BadInputError(f"{found}, which is no direction of travel; correct it, or set direction=none")


def _is_roundabout(table: Table, rows: Rows) -> NDArray[np.bool_]:
    """OpenStreetMap's roundabouts are one-way without saying so."""
    if (column := table.find("junction")) is None:
        return np.zeros(len(rows), bool)
    texts, codes = rows[column].entries()
    return np.array([text in ("roundabout", "circular") for text in texts], bool)[codes]


def _is_listed_both_ways(ends: Ends, is_two_way: NDArray[np.bool_]) -> bool:
    """OSMnx gives a two-way street a row for each way, and their weights may differ."""
    tails, heads = ends.tails[is_two_way].astype(np.int64), ends.heads[is_two_way].astype(np.int64)
    return bool((tails != heads).any()) and np.array_equal(
        np.sort(tails << 32 | heads), np.sort(heads << 32 | tails)
    )
