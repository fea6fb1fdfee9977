"""Tells logs from tables and other text, and finds how they write their times."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

MOST_REACH = 160  # bytes before a line's time
MOST_KEYS = 64

_NAME = rb"(?P<b>Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MONTH, _DAY, _PADDED_DAY = rb"(?P<M>0\d|1[012])", rb"(?P<D>[0-3]\d)", rb"(?P<e>[ 0-3]\d)"
_FRACTION = rb"(?:[.,:](?P<f>\d{3,9})(?!\d))?"
_CLOCK = rb"(?P<h>[0-2]\d)[:.](?P<m>[0-5]\d)[:.](?P<s>[0-6]\d)" + _FRACTION
# Where two fit equally often, the earlier wins.
_TIMES = [
    re.compile(rb"(?<!\d)" + pattern)
    for pattern in (
        rb"(?P<Y>\d{4})[-/.]%s[-/.]%s(?:[-T ]|  |, )%s" % (_MONTH, _DAY, _CLOCK),
        rb"%s[-/ ]%s[-/ ](?P<Y>\d{4})[: ]%s" % (_DAY, _NAME, _CLOCK),
        rb"%s[-/]%s[-/](?P<Y>\d{4}),? %s" % (_MONTH, _DAY, _CLOCK),
        rb"%s[-/.]%s[-/.](?P<Y>\d{4}),? %s" % (_DAY, _MONTH, _CLOCK),
        rb"(?P<Y>\d\d)[-/]%s[-/]%s %s" % (_MONTH, _DAY, _CLOCK),
        rb"(?P<Y>\d{4}|\d\d)%s%s[-T ](?P<h>[0-2]\d):?(?P<m>[0-5]\d):?(?P<s>[0-6]\d)%s"
        % (_MONTH, _DAY, _FRACTION),
        rb"%s %s,? (?P<Y>\d{4}) %s" % (_NAME, _PADDED_DAY, _CLOCK),
        rb"%s %s %s(?: (?P<Y>(?:19|20)\d\d)(?!\d))?" % (_NAME, _PADDED_DAY, _CLOCK),
        rb"%s[-.]?%s %s" % (_MONTH, _DAY, _CLOCK),
        _CLOCK.replace(b"[:.]", b":"),
    )
]
_ANY_CLOCK = re.compile(rb"[:.][0-5]\d[:.][0-6]\d|[-T ][0-2]\d[0-5]\d[0-6]\d")
_ACCESS = re.compile(rb'\S+ \S+ \S+ \[[^]"]+\] "[^"]*" \d{3} (?:\d+|-)')
_PAIR = re.compile(rb'(?<![\w./-])([A-Za-z_][\w.-]{0,63})=(?:"(?:[^"\\]|\\.)*|[^ \t]*)')
_CELL_END = re.compile(rb'(?:\.\d+)?(?: ?(?:[-+][\d:]+|[A-Z]{1,4}))?"?[,;]')
_LOG_SIGNS = re.compile(rb"[][=]|\w: |\b(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR|FATAL)\b", re.IGNORECASE)
_WORD = re.compile(rb"[A-Za-z]{3}")

_LINES_TRIED = 200  # for each pattern; more tells rare ones apart, and slows every compression
_FEWEST_TIMED_LINES = 8
_TIMED_SHARE = 0.5  # of the lines; with fewer, the times must open their lines
_REGULAR_SHARE = 0.9  # of the lines, which in a table have the same number of fields
_KEY_SHARE = 0.05  # of the lines, which must have a key for it to be a column
_OPENING_BYTES = 1  # such as a bracket


class Timing(NamedTuple):
    pattern: bytes = b""
    reach: int = 0
    found: Sequence[re.Match[bytes]] = ()


def find_timing(lines: Sequence[bytes]) -> Timing:
    """The commonest pattern of a time near the start of these lines."""
    timed = [line for line in lines if _ANY_CLOCK.search(line, 0, MOST_REACH)]
    tried = timed[:: len(timed) // _LINES_TRIED + 1]
    counts = [sum(bool(time.search(line, 0, MOST_REACH)) for line in tried) for time in _TIMES]
    if not any(counts):
        return Timing()
    # The shorter patterns also fit inside the longer ones, so they must be clearly commoner.
    time = next(time for time, count in zip(_TIMES, counts, strict=True) if count > 0.8 * max(counts))
    found = [match for line in timed if (match := time.search(line, 0, MOST_REACH))]
    patterns = list(map(_pattern_of, found[:: len(found) // _LINES_TRIED + 1]))
    pattern = Counter(patterns).most_common(1)[0][0]
    if any(match.groupdict().get("e", b"").startswith(b"0") for match in found):
        pattern = pattern.replace(b"ee", b"DD")
    # Where the fractions differ in length, they are left to be a variable.
    if len({own.count(b"f") for own in patterns}) > 1:
        pattern = re.sub(rb".f+$", b"", pattern)
    place, count = Counter(match.start() for match in found).most_common(1)[0]
    is_fixed = place <= _OPENING_BYTES and count >= _TIMED_SHARE * len(found)
    return Timing(pattern, _OPENING_BYTES if is_fixed else MOST_REACH, found)


def is_log(lines: Sequence[bytes], timing: Timing) -> bool:
    found = [match for match in timing.found if match.start() <= timing.reach]
    is_sure = timing.reach <= _OPENING_BYTES and b"D" in timing.pattern.replace(b"e", b"D")
    if len(found) < max(_FEWEST_TIMED_LINES, 0 if is_sure else _TIMED_SHARE * len(lines)):
        return False
    found = found[:: len(found) // _LINES_TRIED + 1]
    rests = [match.string[: match.start()] + match.string[match.end() :] for match in found]
    in_cells = sum(
        bool(_CELL_END.match(match.string, match.end()))
        or match.string[: match.start()].rstrip(b'" ').endswith((b",", b";"))
        for match in found
    )
    if 2 * in_cells > len(found) or 2 * sum(bool(_WORD.search(rest)) for rest in rests) < len(rests):
        return False
    if len(timing.found) < _TIMED_SHARE * len(lines):
        return True
    if any(_is_regular([rest.count(mark) for rest in rests], 1) for mark in (b"\t", b"|")):
        return False
    if 2 * sum(bool(_LOG_SIGNS.search(rest)) for rest in rests) > len(rests):
        return True
    if _is_regular(list(map(len, rests)), 1) or _is_regular([rest.count(b",") for rest in rests], 2):
        return False
    # Logs too may have one number of words in most lines, but a table has it in all.
    return len({len(match.string.split()) for match in timing.found}) > 1 and not _has_columns(rests)


def is_access_log(lines: Sequence[bytes]) -> bool:
    return 2 * sum(bool(_ACCESS.match(line)) for line in lines) > len(lines)


def find_keys(lines: Sequence[bytes]) -> tuple[bytes, ...]:
    """The commonest keys of key=value pairs, in the order in which they first appear."""
    counts = Counter(key for line in lines for key in dict.fromkeys(_PAIR.findall(line)))
    common = {key for key, count in counts.most_common(MOST_KEYS) if count >= _KEY_SHARE * len(lines)}
    return tuple(key for key in counts if key in common)


def _pattern_of(match: re.Match[bytes]) -> bytes:
    pattern = bytearray(match[0])
    for letter, digits in match.groupdict().items():
        if digits:
            start = match.start(letter) - match.start()
            pattern[start : start + len(digits)] = letter.encode() * len(digits)
    return bytes(pattern)


def _is_regular(counts: Sequence[int], fewest: int) -> bool:
    usual, times = Counter(counts).most_common(1)[0]
    return usual >= fewest and times >= _REGULAR_SHARE * len(counts)


def _has_columns(lines: Sequence[bytes]) -> bool:
    """Whether most lines are padded with spaces, as those of a table of fixed widths are."""
    return sum(b"   " in line for line in lines) >= _REGULAR_SHARE * len(lines)
