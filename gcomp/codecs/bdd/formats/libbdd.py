"""lib-bdd's files. Each is a list of (variable, low, high): false, true, and then the nodes, with the root last.

A node's id is its place in the list. The terminals' variable is the number of variables.
"""

import re

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.formats.kinds import LIBBDD_BINARY, Format
from gcomp.errors import BadInputError
from gcomp.native.arrays import Int32Grid

RECORD = np.dtype([("variable", "<u2"), ("low", "<u4"), ("high", "<u4")])
MAX_VARIABLES = (1 << 16) - 1


def header_of(format: Format, variables: int, has_true: bool) -> bytes:
    """The terminals' entries. The function that is never true has only the first."""
    entries = [(variables & MAX_VARIABLES, node, node) for node in range(1 + has_true)]
    if format == LIBBDD_BINARY:
        return np.array(entries, RECORD).tobytes()
    return b"|" + b"".join(b"%d,%d,%d|" % entry for entry in entries)


def count_variables(format: Format, header: bytes) -> int:
    if format == LIBBDD_BINARY:
        return int.from_bytes(header[:2], "little")
    found = re.search(rb"\d{1,9}", header)
    if not found or int(found[0]) > MAX_VARIABLES:
        raise BadInputError(f"the first entry should give the number of variables, at most {MAX_VARIABLES:,}")
    return int(found[0])


def has_true(format: Format, header: bytes) -> bool:
    return len(header) > RECORD.itemsize if format == LIBBDD_BINARY else header.count(b"|") > 2


def write_records(variables: NDArray[np.int64], edges: Int32Grid, ids: NDArray[np.int64]) -> bytes:
    """The binary entries of nodes that have these variables and edges."""
    children = np.where(edges >> 1 < 2, edges >> 1, ids[edges >> 1])
    records = np.empty(len(edges), RECORD)
    records["variable"], records["low"], records["high"] = variables, children[:, 0], children[:, 1]
    return records.tobytes()
