"""Finds the length of binary records, and of the header before them."""

import re
import struct
from typing import NamedTuple

from gcomp.coding.chained import baseline_size

_LONGEST_PERIOD = 1 << 14
_WINDOW = 1 << 15
_LONGEST_LEAD = 1 << 18


class Declared(NamedTuple):
    length: int
    lead_bytes: int
    widths: tuple[int, ...]
    names: tuple[str, ...]
    are_numbers: tuple[bool, ...] = ()  # of SAS's fields


def declared_records(head: bytes) -> Declared | None:
    """From the header of a dBase or SAS transport file."""
    return _dbase(head) or _sas_transport(head)


def _dbase(head: bytes) -> Declared | None:
    if len(head) < 65:
        return None
    lead_bytes, length = struct.unpack_from("<HH", head, 8)
    widths, names = [1], ["deleted"]
    for start in range(32, min(lead_bytes, len(head) - 17), 32):
        if head[start] == 0x0D:
            is_sound = sum(widths) == length > 1 and all(widths)
            return Declared(length, lead_bytes, tuple(widths), tuple(names)) if is_sound else None
        widths.append(head[start + 16])
        names.append(head[start : start + 11].partition(b"\0")[0].decode("latin-1"))
    return None


def _sas_transport(head: bytes) -> Declared | None:
    if not head.startswith(b"HEADER RECORD*******LIB"):
        return None
    start = head[: 8 << 20]
    member = re.search(rb"HEADER RECORD\*{7}MEMB.{50}(\d{4})", start, re.DOTALL)
    names = re.search(rb"HEADER RECORD\*{7}NAMST|HEADER RECORD\*{7}NAMESTR", start)
    rows = re.search(rb"HEADER RECORD\*{7}OBS", start)
    if not (member and names and rows and int(member[1]) >= 136):
        return None
    first, size = names.start() + 80, int(member[1])
    descriptors = range(first, start.find(b"HEADER RECORD*******", first) - size + 1, size)
    widths = tuple(int.from_bytes(start[at + 4 : at + 6], "big") for at in descriptors)
    # Version 8 has room for a longer name.
    is_long = start.startswith(b"HEADER RECORD*******LIBV8")
    spans = [(at + 88, at + 120) if is_long else (at + 8, at + 16) for at in descriptors]
    labels = tuple(start[low:high].decode("latin-1").strip(" \0") for low, high in spans)
    are_numbers = tuple(start[at + 1] == 1 for at in descriptors)
    return (
        Declared(sum(widths), rows.start() + 80, widths, labels, are_numbers)
        if widths and all(widths)
        else None
    )


def find_period(head: bytes) -> int | None:
    """The distance at which bytes repeat far more often than at others."""
    longest = min(_LONGEST_PERIOD, len(head) // 8)
    size = min(_WINDOW, len(head) // 2)
    start = min(len(head) // 2, len(head) - size - longest)
    sample = head[start : start + size + longest]
    if longest < 8 or baseline_size(sample) > 0.995 * len(sample):
        return None
    import numpy as np

    data = np.frombuffer(sample, np.uint8)
    # Runs of one byte repeat at every distance, so count only where the byte changes.
    marked = np.where(data[1:size] != data[: size - 1], data[1:size].astype(np.int16), -1)
    changes = np.count_nonzero(marked >= 0)
    if changes < 32:
        return None
    wide = data.astype(np.int16)
    repeats = np.array([np.count_nonzero(marked == wide[1 + lag : size + lag]) for lag in range(longest + 1)])
    floor = np.percentile(repeats[2:], 25)
    gain = (repeats - floor) / changes
    # A record's multiples are peaks too; their mean tells a true period from one chance repeat.
    periods = np.arange(2, longest // 2 + 1)
    strength = np.array([gain[period::period][:4].min() for period in periods.tolist()])
    best = strength.max()
    if best < max(0.03, 3 / changes**0.5):
        return None
    peak = int(periods[strength.argmax()])
    return next(int(period) for period in periods[strength >= 0.85 * best] if peak % period == 0)


def find_lead(head: bytes, length: int, is_whole: bool) -> int:
    """Where the bytes begin to suit their columns better than they suit the file as a whole."""
    import numpy as np

    data = np.frombuffer(head, np.uint8)
    rows = min(len(head) // length // 2, (1 << 20) // length)
    if rows < 2 or length > _LONGEST_PERIOD:
        return 0
    first = min(len(head) // length - rows, _LONGEST_LEAD // length + 1) * length
    keys = np.arange(rows * length) % length * 256 + data[first : first + rows * length]
    counts = np.bincount(keys, minlength=length * 256).reshape(length, 256)
    overall = (counts.sum(axis=0) + 1) / (rows * length + 256)
    start = data[:first]
    in_column = (counts[np.arange(first) % length, start] + overall[start] * 16) / (rows + 16)
    fit = np.round(16 * np.log2(in_column / overall[start])).astype(np.int64)
    lead = int(np.argmin(np.concatenate([[0], np.cumsum(fit)])))
    if not is_whole:
        return lead
    # Records usually end with the file.
    later = (len(head) - lead) % length
    return lead + later - (length if later > length // 2 and lead + later >= length else 0)
