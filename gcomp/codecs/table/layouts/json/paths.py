"""The tree of key paths that a block's values have. Each path is a column, and its spelling is that column's key."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.distinct import is_same
from gcomp.codecs.table.layouts.json.tokens import byte_at
from gcomp.native.arrays import Int32Buffer, Int32s, Int64s, UInt8s
from gcomp.native.decorators import helper, signed

# A record and its key; a value outside the records and its key; text that is no JSON; and an empty
# cell that stands before a record which is too long for a block.
ROOT_KEYS = (b"$", b"key", b"~", b"~key", b"?", b"!")
RECORD, RECORD_KEY, OUTSIDE, OUTSIDE_KEY, FAULTY, OVERSIZE = range(len(ROOT_KEYS))
# The steps from a path to those beneath it. One from 0 up is a position in a short array.
MEMBER, ELEMENT, MAP_KEY, MAP_VALUE = range(-4, 0)
STEP_KEYS = {ELEMENT: b"[]", MAP_KEY: b".key", MAP_VALUE: b".*"}
STEP = re.compile(rb'\."(?:[^"\\]|\\.)*"|\[\d*\]|\.key|\.\*', re.DOTALL)

MOST_DEPTH = 30  # anything deeper is one cell; Arrow's interface takes little more
MOST_POSITIONS = 32
MOST_KEYS = 1000  # of one path; its further keys are cells, as a map's are
LONGEST_KEY = 200
MOST_NAMED_PATHS = 2000  # past this, every new key is a cell, unless it is a record's own
MOST_PATHS = 3000  # and past this, every array and object within a record is one cell
_ROOM = MOST_PATHS + MOST_KEYS + MOST_DEPTH * (MOST_POSITIONS + 3) + 1  # since those that are open still grow
_SLOTS = 1 << 14
_FNV_PRIME, _DIGEST_MASK = 16777619, (1 << 31) - 1

# An object is a map if it has so many different keys, and either each is in under this share of the objects or
# each is used under so many times. Lower limits save columns, and turn more structs into maps for a reader.
_FEWEST_MAP_KEYS, _MAP_DENSITY, _MAP_USES = 32, 0.1, 2.5
_FEWEST_RECORD_MAP_KEYS = 256  # the records' own keys are the table's columns, and are given up less readily


class Paths(NamedTuple):
    size: Int32Buffer  # one number, which is how many there are
    parents: Int32Buffer
    steps: Int32Buffer
    # Where the text first has a member's key, with its quotes.
    key_starts: Int32Buffer
    key_sizes: Int32Buffer
    digests: Int32Buffer
    keys_left: Int32Buffer  # how many more members may get a path of their own
    guesses: (
        Int32Buffer  # at 2p, the member that last followed p; at 2p + 1, the one that last came first in p
    )
    table: Int32Buffer  # paths by their digests; 0 is a free slot
    maps: Int32s  # the digests of those that are maps


def new_paths(maps: Sequence[int]) -> Paths:
    sizes = (1, *[_ROOM] * 6, 2 * _ROOM, _SLOTS)
    count, parents, steps, starts, lengths, digests, left, guesses, table = (
        np.zeros(size, np.int32) for size in sizes
    )
    count[0] = len(ROOT_KEYS)
    for root in range(len(ROOT_KEYS)):
        digests[root], left[root] = root + 1, 0 if root + 1 in maps else MOST_KEYS
    listed = np.array(maps, np.int32)
    return Paths(count, parents, steps, starts, lengths, digests, left, guesses, table, listed)


@helper
def path_below(paths: Paths, parent: int, step: int, text: UInt8s, start: int, size: int) -> int:
    """Finds or adds it. A MEMBER's key is that range of `text`; it gets 0 if it may have no path."""
    digest = (signed(paths.digests[parent]) ^ step & 0xFF) * _FNV_PRIME & _DIGEST_MASK
    for position in range(start, start + size):
        digest = (digest ^ byte_at(text, position)) * _FNV_PRIME & _DIGEST_MASK
    slot = (digest ^ digest >> 15) & _SLOTS - 1
    while paths.table[slot]:
        path = signed(paths.table[slot])
        is_alike = (
            paths.parents[path] == parent and paths.steps[path] == step and paths.key_sizes[path] == size
        )
        if is_alike and (not size or is_same(text, signed(paths.key_starts[path]), start, size)):
            return path
        slot = slot + 1 & _SLOTS - 1
    path = signed(paths.size[0])
    if step == MEMBER:
        if (
            not paths.keys_left[parent]
            or (path >= MOST_NAMED_PATHS and parent != RECORD)
            or size > LONGEST_KEY
        ):
            return 0
        paths.keys_left[parent] -= 1
    paths.table[slot], paths.size[0], paths.digests[path] = path, path + 1, digest
    paths.parents[path], paths.steps[path] = parent, step
    paths.key_starts[path], paths.key_sizes[path], paths.keys_left[path] = start, size, MOST_KEYS
    for listed in paths.maps:
        if listed == digest:
            paths.keys_left[path] = 0
    return path


def keys_of(paths: Paths, text: bytes) -> list[bytes]:
    keys, own = list(ROOT_KEYS), slice(len(ROOT_KEYS), paths.size[0])
    listed = (
        column[own].tolist() for column in (paths.parents, paths.steps, paths.key_starts, paths.key_sizes)
    )
    for parent, step, start, size in zip(*listed, strict=True):
        last = b"." + text[start : start + size] if step == MEMBER else STEP_KEYS.get(step) or b"[%d]" % step
        keys.append(keys[parent] + last)
    return keys


def find_maps(paths: Paths, cells: Int64s) -> list[int]:
    """The digests of the outermost paths whose keys look like data. `cells` counts each path's values."""
    count = len(cells)
    members = np.flatnonzero((paths.steps[:count] == MEMBER) & (cells > 0))
    keys = np.bincount(paths.parents[members], minlength=count)
    uses = np.bincount(paths.parents[members], cells[members], count)
    is_sparse = uses < _MAP_DENSITY * keys * cells
    is_map = (keys >= _FEWEST_MAP_KEYS) & (is_sparse | (uses < _MAP_USES * keys))
    is_map[RECORD] = keys[RECORD] >= _FEWEST_RECORD_MAP_KEYS and (is_sparse[RECORD] or cells[RECORD] == 1)
    is_within = [False] * count
    for path, parent in enumerate(paths.parents[len(ROOT_KEYS) : count].tolist(), len(ROOT_KEYS)):
        is_within[path] = is_within[parent] or bool(is_map[parent])
    return [int(digest) for digest in paths.digests[:count][is_map & ~np.array(is_within)]]
