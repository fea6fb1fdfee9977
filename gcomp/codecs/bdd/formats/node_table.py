"""Reads the nodes as a file lists them, before they are linked."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.formats import binary, headers, libbdd, lines, sapporo
from gcomp.codecs.bdd.formats.headers import line_of
from gcomp.codecs.bdd.formats.kinds import (
    BUDDY,
    DDDMP,
    DDDMP_BINARY,
    JSON,
    LIBBDD,
    LIBBDD_FORMATS,
    SAPPORO,
    ZDD,
    Format,
)
from gcomp.codecs.bdd.structure import MAX_NODES, SLOTS
from gcomp.errors import BadInputError, LimitExceededError

_FOOTERS = {DDDMP: b".end", DDDMP_BINARY: b".end", BUDDY: b"", JSON: b"}", ZDD: b"."}
_LINE = re.compile(rb"[^\r\n]*")


class NodeTable(NamedTuple):
    """The nodes as the file lists them."""

    data: bytes
    format: Format
    fields: NDArray[np.int64]
    starts: NDArray[np.uint32]

    def line(self, index: int) -> bytes:
        found = _LINE.match(self.data, int(self.starts[index]))
        return found[0] if found else b""

    def fault(self, index: int, cause: str) -> BadInputError:
        if self.format in (DDDMP_BINARY, *LIBBDD_FORMATS):
            where = f"node {index + (1 if self.format == DDDMP_BINARY else SLOTS)}"
        else:
            where = f"line {line_of(self.data, int(self.starts[index]))}"
        return BadInputError(f"{where}: {cause}; correct the file, or use --codec zstd")


def read_table(data: bytes, format: Format, header: bytes) -> tuple[NodeTable, int]:
    """The nodes that follow `header`, and where they end."""
    if format in LIBBDD_FORMATS:
        return _read_libbdd(data, format, len(header)), len(data)
    declared = None
    if format in (DDDMP, DDDMP_BINARY):
        values = headers.dddmp_fields(header)
        declared, declared_at = headers.dddmp_numbers(header, values, b".nnodes")[0], header.find(b".nnodes")
    elif format == BUDDY:
        count = re.findall(rb"\d{1,18}", header)[0]
        declared, declared_at = int(count), header.find(count)
    elif format == SAPPORO:
        declared, declared_at = sapporo.counts_in(header).nodes, header.find(b"_n")
    text = np.frombuffer(data, np.uint8)
    room = max(data.count(b"\n"), data.count(b"\r"), len(data) // 64) + data.count(b"\r") + 1
    room = min(max(declared or 0, 0), len(data)) if format == DDDMP_BINARY else min(room, len(data) // 7 + 1)
    room = min(room, MAX_NODES)
    fields, starts = np.empty((4, room), np.int64), np.empty(room, np.uint32)
    if format == DDDMP_BINARY:
        variables = headers.dddmp_numbers(header, values, b".nsuppvars")[0]
        count, end = binary.read_nodes(text, len(header), variables, fields, starts)
    else:
        is_gap = _gaps(b'"[]:,' if format == JSON else b"")
        count, end = lines.read_lines(text, len(header), is_gap, 4, fields, starts)
    _check_count(count)
    rest = data[end : end + 200].strip()
    if (
        format not in (DDDMP_BINARY, SAPPORO)
        and rest
        and (format == BUDDY or not rest.startswith(_FOOTERS[format]))
    ):
        raise BadInputError(
            f"line {line_of(data, end)} is no node: expected an id, a variable and two children"
        )
    if declared is not None and (
        declared != count or (format == DDDMP_BINARY and not rest.startswith(b".end"))
    ):
        following = "another number" if declared == count else count
        raise BadInputError(
            f"line {line_of(data, declared_at)} gives {declared} nodes, but {following} follow; is the file whole?"
        )
    if format in (JSON, ZDD) and not rest:
        raise BadInputError(
            f"line {line_of(data, end)} should be {_FOOTERS[format].decode()!r}; is the file whole?"
        )
    return NodeTable(data, format, fields[:, :count], starts[:count]), end


def _check_count(count: int) -> None:
    if count >= MAX_NODES - SLOTS:
        raise LimitExceededError(f"a diagram has fewer than {MAX_NODES - SLOTS:,} nodes; use the zstd codec")


def _gaps(letters: bytes) -> NDArray[np.bool_]:
    return np.isin(np.arange(256), list(b" \t\r\n" + letters))


def _read_libbdd(data: bytes, format: Format, start: int) -> NodeTable:
    if format == LIBBDD:
        room = data.count(b"|", start) + 1
        _check_count(room - 1)
        fields, starts = np.empty((4, room), np.int64), np.empty(room, np.uint32)
        text = np.frombuffer(data.replace(b"|", b"\n"), np.uint8)
        count, end = lines.read_lines(text, start, _gaps(b","), 3, fields, starts)
        fields, starts = fields[:, :count], starts[:count]
        # An entry of four numbers has a first word that is not its variable, or a comma too many.
        is_whole = data.count(b",", start) == 2 * count and not data[end:].strip()
        is_whole &= np.array_equal(fields[lines.ID], fields[lines.VARIABLE]) and count == room - 1
        if not is_whole:
            sound = re.compile(rb"(?:\s*+\d++\s*+,\s*+\d++\s*+,\s*+\d++\s*+\|)*+").match(data, start)
            node = SLOTS + data.count(b"|", start, sound.end() if sound else start)
            raise BadInputError(f"node {node} is not `variable,low,high|`; is the file whole?")
    else:
        count, spare = divmod(len(data) - start, libbdd.RECORD.itemsize)
        _check_count(count)
        if spare:
            raise BadInputError(f"node {SLOTS + count} has only {spare} of its 10 bytes; is the file whole?")
        records, fields = np.frombuffer(data, libbdd.RECORD, count, start), np.empty((4, count), np.int64)
        fields[lines.VARIABLE :] = records["variable"], records["low"], records["high"]
        starts = np.arange(start, len(data), libbdd.RECORD.itemsize, dtype=np.uint32)
    fields[lines.ID] = SLOTS + np.arange(count)
    return NodeTable(data, format, fields, starts)
