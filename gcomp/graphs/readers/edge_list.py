"""Edge lists: an arc a line, as CSV or with white space, with or without a header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, make_graph
from gcomp.graphs.names import Numbers, names_of_text
from gcomp.graphs.readers.text import bad_line, parse_weight
from gcomp.options import suggest

_TAILS = (
    "source",
    "from",
    "tail",
    "u",
    "src",
    "start",
    "origin",
    "init_node",
    "from_node",
    "node1",
    "fromnodeid",
)
_HEADS = (
    "target",
    "to",
    "head",
    "v",
    "dst",
    "end",
    "destination",
    "term_node",
    "to_node",
    "node2",
    "tonodeid",
)
_WEIGHTS = ("weight", "cost", "length", "distance", "dist", "travel_time", "time", "w")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_ATTRIBUTES = re.compile(r"\s*\{(?:.*?'weight': ([^,}]*))?.*\}\s*$")  # as networkx writes them


def read_edge_list(lines: list[str], directed: bool, weight_name: str | None) -> Graph:
    delimiter = _sniff_delimiter(lines)
    rows = _rows(lines, delimiter)
    start = list(islice(rows, 50))
    # A title has one field, or is padded out with empty ones.
    while len(start) > 1 and _is_title(start[0][1], start[1:]):
        del start[0]
    if not start:
        raise BadInputError("there is no edge in this file; check that it is the right one")
    has_header = _is_header(start[0][1], [fields for _, fields in start[1:]])
    if has_header:
        header = start.pop(0)[1]
        width = len(header)
        tail_at, head_at, weight_at = _find_columns(header, weight_name)
    elif weight_name:
        raise BadInputError(
            f"the file has no header in which to find {weight_name!r}; add one, or leave weight out"
        )
    else:
        tail_at, head_at, width = 0, 1, 3
        weight_at = 2 if any(len(fields) > 2 for _, fields in chain(start, _rows(lines, delimiter))) else None
    positions: dict[str, int] = {}
    tails, heads, weights = [], [], []
    for number, fields in chain(start, rows):
        if (
            len(fields) <= max(tail_at, head_at)
            or not (fields[tail_at] and fields[head_at])
            or any(fields[width:])
        ):
            raise bad_line(number, lines[number - 1], f"two nodes and a weight, in at most {width} fields")
        tails.append(positions.setdefault(fields[tail_at], len(positions)))
        heads.append(positions.setdefault(fields[head_at], len(positions)))
        text = "1" if weight_at is None else fields[weight_at] if weight_at < len(fields) else ""
        weights.append(
            parse_weight(_without_decimal_comma(text, number, delimiter) if "," in text else text, number)
        )
    names = names_of_text(list(positions))
    if not isinstance(names, Numbers):
        return make_graph(names, tails, heads, weights, directed)
    ids, rank = np.unique(names.ids, return_inverse=True)
    return make_graph(Numbers(ids), rank[tails], rank[heads], weights, directed)


def write_edge_list(graph: Graph) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["source", "target", "weight"])
    arcs, names = graph.arcs, graph.names
    writer.writerows(zip(names.at(arcs.tail), names.at(arcs.head), arcs.weight.tolist(), strict=True))
    return text.getvalue().encode(errors="backslashreplace")


def _is_data(line: str) -> bool:
    return bool(line.strip(' \t,;|"')) and not line.lstrip().startswith(("#", "%", "sep="))


def _sniff_delimiter(lines: list[str]) -> str | None:
    sample = [re.sub(r'"[^"]*"|\{.*\}', "", line) for line in islice(filter(_is_data, lines), 50)]
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line.strip() for line in sample) > len(sample):
            return delimiter
    return None


def _rows(lines: list[str], delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines, 1):
        if not _is_data(line):
            continue
        if delimiter is None and "{" in line:
            line = _ATTRIBUTES.sub(r" \1", line)
        if '"' in line:
            try:
                fields = next(
                    csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True)
                )
            except csv.Error:
                raise bad_line(number, line, "two nodes and a weight") from None
        else:
            fields = line.split(delimiter)
        yield number, [field.strip() for field in fields]


def _is_title(fields: list[str], below: list[tuple[int, list[str]]]) -> bool:
    if any(_NUMBER.fullmatch(field) for field in fields[:2]):
        return False
    usual = Counter(len(row) for _, row in below).most_common(1)[0][0]
    is_above_header = _names_ends(below[0][1])
    return (
        not any(fields[1:]) or is_above_header or (len(fields) > usual and not _NUMBER.fullmatch(fields[-1]))
    )


def _names_ends(fields: list[str]) -> bool:
    names = {field.lower() for field in fields}
    return bool(names & set(_TAILS) and names & set(_HEADS)) and not any(map(_NUMBER.fullmatch, fields))


def _is_header(first: list[str], below: list[list[str]]) -> bool:
    if any(map(_NUMBER.fullmatch, first)):
        return False
    if _names_ends(first):
        return True
    # Ids that come again below belong to an edge, whose weight is at fault.
    if any(field in row for row in below for field in first[:2] if field):
        return False
    return any(_NUMBER.fullmatch(field) for row in below[:1] for field in row[: len(first)])


def _find_columns(header: list[str], weight_name: str | None) -> tuple[int, int, int | None]:
    names = [name.lower() for name in header]

    def find(known: tuple[str, ...]) -> int | None:
        return next((names.index(name) for name in known if name in names), None)

    tail_at, head_at = find(_TAILS), find(_HEADS)
    if tail_at is None or head_at is None:
        # pandas and R write their row numbers first, under no name.
        tail_at, head_at = (1, 2) if not names[0] else (0, 1)
    others = [index for index, name in enumerate(names) if name and index not in (tail_at, head_at)]
    if weight_name:
        if (weight_at := find((weight_name.lower(),))) is None:
            raise BadInputError(f"there is no column {weight_name!r}; {suggest(weight_name, header)}")
    elif (weight_at := find(_WEIGHTS)) is None and others:
        if len(others) > 1:
            choices = ", ".join(header[index] for index in others)
            raise BadInputError(f"it is unclear which column is the weight; set weight to one of {choices}")
        weight_at = others[0]
    return tail_at, head_at, weight_at


def _without_decimal_comma(text: str, number: int, delimiter: str | None) -> str:
    if "." in text or (delimiter != ";" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)):
        raise BadInputError(
            f"line {number} has the weight {text!r}, which is ambiguous; drop thousands separators"
        )
    return text.replace(",", ".")
