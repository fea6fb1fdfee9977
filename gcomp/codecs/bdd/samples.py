"""A small diagram in each format, for `gcomp warm` and the conformance tests."""

import struct
from collections.abc import Iterator
from typing import Any

_DDDMP = b""".ver DDDMP-2.0
.mode A
.varinfo 3
.nnodes 6
.nvars 5
.nsuppvars 4
.suppvarnames wheels roof radio seats
.orderedvarnames roof wheels spare radio seats
.ids 0 1 3 4
.permids 1 0 3 4
.nroots 2
.rootids -6 4
.nodes
1 T 1 0 0
2 seats 3 1 -1
3 radio 2 2 -2
4 wheels 1 3 1
5 wheels 1  2 -3
6 roof 0 4 -5
.end
"""
_BINARY = (
    b".ver DDDMP-2.0\n.mode B\n.nnodes 3\n.nvars 2\n.nsuppvars 2\n"
    b".ids 0 1\n.permids 0 1\n.nroots 1\n.rootids 3\n.nodes\n\0\0\x64\x3c\0\0.end\n"
)
_BUDDY = b"5 3\n2 0 1 \n41 0 0 1\n17 0 1 0\n90 2 41 17\n12 2 17 41\n77 1 90 12\n"
_JSON = (
    b'{\n"level_of_var": {"b": 1, "a": 0},\n"roots": {"f": -9},\n"4": [1, "F", "T"],\n"9": [0, -4, 4]\n}\n'
)
_ZDD = b"8 3 B T\n4 3 T T\n14 2 4 8\n10 2 8 4\n6 1 10 14\n.\n"
_LIBBDD = b"|5,0,0|5,1,1|4,0,1|4,1,0|2,3,2|2,2,3|0,5,4|"
_LIBBDD_BINARY = b"".join(
    struct.pack("<HII", *entry) for entry in ((3, 0, 0), (3, 1, 1), (2, 0, 1), (1, 2, 1), (0, 2, 3))
)
_SAPPORO = b"_i 4\n_o 3\n_n 3\n12 1 F T\n40 2 12 13\n26 4 40 41\n27\nT\n40\n"


def sample_diagrams() -> Iterator[tuple[bytes, dict[str, Any]]]:
    for data in (_DDDMP, _BINARY, _BUDDY, _JSON, _ZDD):
        yield data, {}
    yield _DDDMP, {"method": "tree"}
    for data in (_LIBBDD, _LIBBDD_BINARY, _SAPPORO):
        yield data, {}
