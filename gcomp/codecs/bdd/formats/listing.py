"""A diagram's file as a structure and what the structure does not tell; and the file again from those."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.formats import binary, libbdd, lines, sapporo
from gcomp.codecs.bdd.formats.kinds import DDDMP, DDDMP_BINARY, JSON, LIBBDD, LIBBDD_BINARY, SAPPORO, Format
from gcomp.codecs.bdd.structure import SLOTS, Structure
from gcomp.errors import LimitExceededError
from gcomp.native.arrays import Int32s

CHUNK_NODES = 1 << 15
MAX_CHUNK_BYTES = 1 << 28

# The header's list of roots, which is kept empty since the structure has them.
ROOT_IDS = re.compile(rb"([\r\n]\.rootids)((?:[ \t]+-?\d+)*)")
JSON_ROOTS = re.compile(rb'([\r\n]\s*"roots":\s*)([\[{][^\r\n]*[\]}])')
JSON_ROOT_ID = re.compile(rb'("(?:[^"\\]|\\.)*+")|-?\d+')


@dataclass
class Listing:
    format: Format
    structure: Structure
    hidden_roots: int  # the first roots only hold nodes that the file's own do not reach
    # Each level's number in the file. It is BuDDy's level, not its variable, and SAPPOROBDD's from the top down.
    variables: NDArray[np.int64]
    labels: list[bytes]  # what a line has between id and children: for each level, then each listed terminal
    order: Int32s  # the nodes that have lines
    ids: NDArray[np.int64]
    header: bytes
    footer: bytes
    ending: bytes = b"\n"
    dialect: int = 0
    # For chunks that the file spells otherwise than `chunks` does: a chained block with that as its history.
    patches: dict[int, bytes] = field(default_factory=dict)

    @property
    def terminals(self) -> NDArray[np.int64]:
        """Those that have lines."""
        is_terminal = self.structure.level[self.order] == self.structure.levels
        return np.asarray(np.sort(self.order[is_terminal]), np.int64)

    def chunks(self) -> Iterator[bytes]:
        """The header, the nodes some at a time, and the footer; without the patches."""
        yield self._header_with_roots()
        structure, terminals = self.structure, self.terminals
        *frame, close = self.format.frame
        close += b"" if self.format == LIBBDD else self.ending
        strings = [*frame, close, *(self.format.terminals or (b"", b"")), *self.labels]
        starts = np.cumsum([0, *map(len, strings)])
        text = np.frombuffer(b"".join(strings), np.uint8)
        style = lines.Style(
            text,
            starts,
            self.format.first_side,
            lists_terminals=not self.format.terminals,
            spells_ids=self.format != LIBBDD,
            has_odd_complements=self.format == SAPPORO,
        )
        lengths = np.diff(starts[lines.FIRST_LABEL :])
        for first in range(0, len(self.order), CHUNK_NODES):
            nodes = self.order[first : first + CHUNK_NODES]
            if self.format == DDDMP_BINARY:
                out = np.empty(len(nodes) * binary.LONGEST_NODE, np.uint8)
                size = binary.write_nodes(
                    self.dialect, nodes, structure.level, self.variables, structure.edges, self.ids, out
                )
                yield out[:size].tobytes()
                continue
            labels = structure.level[nodes]
            if self.format == LIBBDD_BINARY:
                yield libbdd.write_records(self.variables[labels], structure.edges[nodes], self.ids)
                continue
            is_terminal = labels == structure.levels
            labels[is_terminal] += np.searchsorted(terminals, nodes[is_terminal]).astype(np.int32)
            room = len(nodes) * (int(starts[lines.FIRST_LABEL]) + 3 * lines.LONGEST_NUMBER + 8) + int(
                lengths[labels].sum()
            )
            if room > MAX_CHUNK_BYTES:
                raise LimitExceededError("the nodes' lines are over 8,000 bytes long; use the zstd codec")
            out = np.empty(room, np.uint8)
            chunk = out[
                : lines.write_lines(style, nodes, labels, is_terminal, structure.edges, self.ids, out)
            ].tobytes()
            if self.format == JSON and first + CHUNK_NODES >= len(self.order):
                chunk = chunk[: -len(self.ending) - 1] + self.ending  # no comma after the last
            yield chunk
        if self.format == SAPPORO:
            yield sapporo.write_roots(structure.roots[self.hidden_roots :], self.ids, self.ending)
        else:
            yield self.footer

    def _header_with_roots(self) -> bytes:
        roots = self.structure.roots[self.hidden_roots :]
        ids = np.where(roots & 1, -1, 1) * self.ids[roots >> 1]
        if self.format in (DDDMP, DDDMP_BINARY):
            return ROOT_IDS.sub(
                lambda found: found[1] + b"".join(b" %d" % one for one in ids.tolist()), self.header, 1
            )
        if self.format != JSON:
            return self.header
        spelt = iter(np.where(roots >> 1 < SLOTS, 2 * (roots >> 1 ^ roots & 1) - 1, ids).tolist())
        return replace_json_roots(self.header, spelt)


def replace_json_roots(header: bytes, ids: Iterator[int]) -> bytes:
    def fill(found: re.Match[bytes]) -> bytes:
        return found[1] + JSON_ROOT_ID.sub(lambda one: one[1] or json.dumps(next(ids, 0)).encode(), found[2])

    return JSON_ROOTS.sub(fill, header, 1)
