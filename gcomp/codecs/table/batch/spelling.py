"""How a column writes its numbers, dates or times. This needs no numpy, so that layouts and plans can name it."""

from typing import NamedTuple

# Archives name these by position.
STYLES = ("decimal", "hex", "clock", "time", "little-endian", "big-endian", "float")
DECIMAL, HEX, CLOCK, TIME, LITTLE_ENDIAN, BIG_ENDIAN, FLOAT = range(len(STYLES))

# In a time's pattern: year, month, day, hour, minute, second, fraction, month's name, day padded with a space.
TIME_LETTERS = b"YMDhmsfbe"
LONGEST_SPELLING = 100
MOST_DIGITS = 19
MOST_FRACTION_DIGITS = 9
_LONGEST_FLOAT = 26


class Spelling(NamedTuple):
    """A cell that is written in any other way is an exception, and is kept as text."""

    style: int = DECIMAL
    width: int = (
        0  # padded with spaces on the left to this many bytes; of a binary number or a float, its size
    )
    digits: int = 1  # padded with zeros to this many before the point
    decimals: int = 0  # the value is the number times 10 to this power
    least_decimals: int = 0  # zeros at the end are dropped down to this many
    point: int = ord(".")  # in hex, the digit for ten
    prefix: bytes = b""  # of a time, the whole pattern
    suffix: bytes = b""

    @property
    def is_binary(self) -> bool:
        return self.style in (LITTLE_ENDIAN, BIG_ENDIAN)

    @property
    def longest(self) -> int:
        """The most bytes that any value takes."""
        if self.style == FLOAT:
            return _LONGEST_FLOAT
        return max(self.width, len(self.prefix) + len(self.suffix) + self.decimals + MOST_DIGITS + 3)

    @property
    def ticks_a_second(self) -> int:
        """Of a time's value. A date with no time of day counts days, and has 0."""
        has_clock = any(letter in self.prefix for letter in b"hms")
        return 10 ** self.prefix.count(b"f") if has_clock else 0

    @property
    def is_possible(self) -> bool:
        return (
            0 <= self.style < len(STYLES)
            and 0 <= self.width <= (8 if self.is_binary else LONGEST_SPELLING)
            and (self.style != FLOAT or self.width in (4, 8))
            and 0 <= self.digits <= MOST_DIGITS
            and 0 <= self.least_decimals <= self.decimals <= MOST_DIGITS
            and 0 <= self.point < 250
            and len(self.prefix) + len(self.suffix) <= LONGEST_SPELLING
            and (self.style != TIME or self.prefix.count(b"f") <= MOST_FRACTION_DIGITS)
        )

    def describe(self) -> str:
        if self.style == TIME:
            return f"date or time ({self.prefix.decode('latin-1').strip()})"
        if self.style == DECIMAL:
            return "decimal" if self.decimals else "integer"
        return {HEX: "hexadecimal", CLOCK: "time of day", FLOAT: "float"}.get(self.style, "binary integer")
