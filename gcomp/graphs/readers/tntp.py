"""The network files of TNTP, the format of the Transportation Networks for Research."""

import re

import numpy as np

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, check_size, make_graph, with_zones
from gcomp.graphs.names import Numbers
from gcomp.graphs.readers.places import file_beside, places_in_file, with_places
from gcomp.graphs.readers.reading import Reading
from gcomp.graphs.readers.rows import WHITE_SPACE, split
from gcomp.graphs.readers.spellings import plain
from gcomp.graphs.readers.tables import Table
from gcomp.graphs.readers.weighing import HOPS, read_weights, weight_column

_COLUMNS = [
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
]
_PREAMBLE = re.compile(rb"(?:[ \t]*(?:[<~][^\n]*)?\n)*+")
_EXPECTED = "a link: its two nodes, and then its numbers"


def is_tntp(head: bytes) -> bool:
    return bool(re.search(rb"(?im)^[ \t]*<(NUMBER OF (ZONES|NODES|LINKS)|FIRST THRU NODE)>", head))


def read_tntp(data: bytes, reading: Reading) -> Graph:
    data = data.replace(b";", b" ")
    preamble = _PREAMBLE.match(data)
    assert preamble
    facts = {
        key.upper(): int(value)
        for key, value in re.findall(r"<([\w ]+)>\s*([0-9]{1,18})", preamble[0].decode())
    }
    if "TOTAL OD FLOW" in facts or data[preamble.end() :].lstrip()[:6].lower() == b"origin":
        raise BadInputError("this TNTP file has trips, and no links; give the network's file, NAME_net.tntp")
    table = _table_of(data, preamble.end())
    weight = weight_column(table, (0, 1), reading)
    rows = split(data, WHITE_SPACE, (0, 1, weight or 0), table.start, has_quotes=False)
    rows = rows.only(~rows.start_with(b"~"))
    if len(rows) < (links := facts.get("NUMBER OF LINKS", 0)):
        raise BadInputError(f"the file promises {links} links, but {len(rows)} follow; is it whole?")
    ends = np.column_stack([rows.whole_numbers(0, _EXPECTED), rows.whole_numbers(1, _EXPECTED)])
    weights = np.ones(len(rows), np.int64) if weight is None else read_weights(rows, weight, reading)
    reading.facts["ends"] = " and ".join(table.names[:2])
    reading.facts["weight"] = HOPS if weight is None else table.names[weight]
    ids, count = np.unique(ends), facts.get("NUMBER OF NODES", 0)
    if not len(ids) or (ids[0] >= 1 and ids[-1] <= count):
        check_size(count, len(rows))
        ids = np.arange(1, count + 1)
    tails, heads = np.searchsorted(ids, ends).T
    graph = make_graph(Numbers(ids), tails, heads, weights, reading.is_directed)
    beside = file_beside(reading.path, r"_net(?=\.\w+$)", "_node", "_nodes", "_Node")
    graph = with_places(graph, places_in_file(graph.names, reading, beside), reading)
    first_through = facts.get("FIRST THRU NODE", 1)
    return with_zones(graph, int(np.searchsorted(ids, first_through)) if first_through > 1 else 0)


def _table_of(data: bytes, start: int) -> Table:
    """Headers are free text, so the standard's names stand in unless the file's own are one word each."""
    first = data[start : data.find(b"\n", start)].decode().split()
    headers = [
        line.strip()[1:].split() for line in data[:start].decode().split("\n") if line.strip().startswith("~")
    ]
    names = headers[-1] if headers else []
    if len(names) != len(first) or "length" not in map(plain, names):
        names = _COLUMNS[: max(len(first), 2)]
    return Table(data, WHITE_SPACE, start, names, True, [first + [""] * len(names)], [])
