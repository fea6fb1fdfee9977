"""Guesses how a column writes its numbers, dates or times."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from gcomp.codecs.table.batch.numerals import EXCEPTION, parse
from gcomp.codecs.table.batch.spelling import CLOCK, DECIMAL, HEX, TIME, TIME_LETTERS, Spelling
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.plan.thresholds import MOST_MISFITS, SPELLING_EXAMPLES

_NUMBER = re.compile(rb"( *)([^-\d.,]{0,20}?)-?(\d*)(?:([.,])(\d+))?([^\d]{0,40})", re.DOTALL)
_CLOCK = rb"(?P<h>\d\d)[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d)(?:[.,:](?P<f>\d{1,9}))?)?"
_NAME = rb"(?P<b>Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MONTH, _DAY = rb"(?P<M>0\d|1[012])", rb"(?P<D>[0-3]\d)"
_DATES = (
    rb"(?P<Y>\d{4})[-/.]%s[-/.]%s" % (_MONTH, _DAY),
    rb"%s[-/.]%s[-/.](?P<Y>\d{4}|\d\d)" % (_DAY, _MONTH),
    rb"%s[-/.]%s[-/.](?P<Y>\d{4}|\d\d)" % (_MONTH, _DAY),
    rb"(?P<Y>\d\d)[-/.]%s[-/.]%s" % (_MONTH, _DAY),
    rb"%s[-/ ]%s[-/ ](?P<Y>\d{4}|\d\d)" % (_DAY, _NAME),
    rb"%s (?:%s|(?P<e>[ 1-3]\d))(?:,? (?P<Y>\d{4}))?" % (_NAME, _DAY),
)
_AROUND = rb"[^\d%s]{0,3}%%s[^%s]{0,12}" % (TIME_LETTERS, TIME_LETTERS)
_TIMES = [
    *(re.compile(_AROUND % (date + rb"(?:[-T _:]%s)?" % _CLOCK)) for date in _DATES),
    re.compile(
        _AROUND % (rb"(?P<Y>\d{4}|\d\d)%s%s[T ](?P<h>\d\d):?(?P<m>\d\d):?(?P<s>\d\d)" % (_MONTH, _DAY))
    ),
    re.compile(_AROUND % _CLOCK.replace(b"[:.]", b":")),
]
_SHORTEST_TIME = len("12:30")
_MOST_HEX_DIGITS = 15
_FEWEST_CLOCK_VALUES = 100  # fewer numbers might all have under 60 "minutes" by chance
_USUAL_DECIMALS = 12  # more are floating point's long tails, unless most cells have them


def guess_spelling(strings: Strings, is_padded: bool) -> Spelling | None:
    """The spelling that fits most of a column's distinct strings."""
    examples = strings.take(np.arange(0, strings.size, strings.size // SPELLING_EXAMPLES + 1)).listed()
    best = None
    for spelling in dict.fromkeys([*_decimal(examples, is_padded), *_times(examples), *_hex(examples)]):
        if spelling.is_possible:
            values = parse(strings, spelling)
            misfits = np.count_nonzero(values >= EXCEPTION)
            if misfits <= MOST_MISFITS * strings.size and (best is None or misfits < best[0]):
                best = misfits, spelling, values
    if best is None:
        return None
    _, spelling, values = best
    numbers = values[values < EXCEPTION]
    is_whole = spelling.style == DECIMAL and not spelling.decimals and len(numbers) > _FEWEST_CLOCK_VALUES
    if is_whole and numbers.min() >= 0 and 1000 < numbers.max() <= 2400 and (numbers % 100 < 60).all():
        return spelling._replace(style=CLOCK)
    return spelling


def _decimal(examples: list[bytes], is_fixed: bool) -> Iterator[Spelling]:
    found = [parts for parts in map(_NUMBER.fullmatch, examples) if parts and (parts[3] or parts[5])]
    if 2 * len(found) < len(examples) or not found:
        return
    prefix, suffix = Counter((parts[2], parts[6]) for parts in found).most_common(1)[0][0]
    lengths, indents = {len(parts[0]) for parts in found}, {parts[1] for parts in found}
    is_padded = (is_fixed or len(indents) > 1) and len(lengths) == 1
    decimals = sorted(len(parts[5] or b"") for parts in found)
    most = max(count for count in decimals if count <= max(decimals[len(decimals) * 3 // 4], _USUAL_DECIMALS))
    keeps_zeros = [len(parts[5]) for parts in found if parts[5] and parts[5].endswith(b"0")]
    wholes = [len(parts[3]) for parts in found if not parts[3] or parts[3].startswith(b"0")]
    yield Spelling(
        DECIMAL,
        lengths.pop() if is_padded else 0,
        Counter(wholes).most_common(1)[0][0] if wholes else 1,
        most,
        min(max(keeps_zeros, default=min(decimals[0], 1)), most) if decimals[0] < most else most,
        ord(next((parts[4] for parts in found if parts[4]), b".")),
        prefix if is_padded else found[0][1] + prefix,
        suffix,
    )


def _times(examples: list[bytes]) -> Iterator[Spelling]:
    for example in examples[:: len(examples) // 2 + 1] + examples[-1:]:
        for pattern in _TIMES if len(example) >= _SHORTEST_TIME else ():
            if found := pattern.fullmatch(example):
                template = bytearray(example)
                for letter, digits in found.groupdict().items():
                    if digits:
                        template[found.start(letter) : found.end(letter)] = letter.encode() * len(digits)
                yield Spelling(TIME, prefix=bytes(template))
                if b"bbb DD" in template:
                    yield Spelling(TIME, prefix=bytes(template.replace(b"DD", b"ee")))


def _hex(examples: list[bytes]) -> Iterator[Spelling]:
    prefix = b"0x" if all(example.startswith(b"0x") for example in examples) else b""
    digits = [example.removeprefix(prefix) for example in examples]
    joined = b"".join(digits)
    if max(map(len, digits), default=0) <= _MOST_HEX_DIGITS and not joined.isdigit():
        for letters in (b"ABCDEF", b"abcdef"):
            if joined and not joined.translate(None, b"0123456789" + letters):
                yield Spelling(HEX, digits=max(min(map(len, digits)), 1), point=letters[0], prefix=prefix)
