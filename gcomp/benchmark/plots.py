"""Size against speed, as SVG."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import pairwise, product
from typing import NamedTuple, TypeAlias

from gcomp.benchmark.report import size_text

# Narrow enough for its text to be read on a phone.
_WIDTH, _HEIGHT = 400, 450
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 396, 66, 406
_OURS, _PEERS, _INK, _FAINT = "#1d5fb4", "#b4561d", "#222", "#e4e4e4"
_FONT_SIZE, _LETTER_WIDTH, _LINE_HEIGHT = 12, 6.6, 15
_DOT = 5  # from a point's centre to the edge of its room
# How far from its point a name may stand, and a number. Beyond the first, a line leads to it.
_NAME_REACHES, _NUMBER_REACHES = (8, 20, 32), range(8, 400, 8)
_ANGLES = (0, 180, 270, 90, 315, 45, 225, 135, 340, 20, 200, 160)
_MOST_TICKS = 7

_Box: TypeAlias = tuple[float, float, float, float]  # left, top, right, bottom


class Point(NamedTuple):
    name: str
    speed: float
    size: float
    is_exact: bool = True


def pareto_front(points: Sequence[Point]) -> list[Point]:
    """Those that no other is both faster and smaller than, slowest first."""
    front: list[Point] = []
    for point in sorted(points, key=lambda point: (-point.speed, point.size)):
        if not front or point.size < front[-1].size:
            front.append(point)
    return front[::-1]


class _Scale:
    """Logarithmic."""

    def __init__(self, values: Sequence[float], start: float, stop: float) -> None:
        low, high = math.log10(min(values)), math.log10(max(values))
        margin = max(0.08 * (high - low), 0.1)
        self._low, self._high, self._start, self._stop = low - margin, high + margin, start, stop

    def __call__(self, value: float) -> float:
        share = (math.log10(value) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._stop - self._start), 1)

    def ticks(self) -> list[float]:
        span = self._high - self._low
        steps = (1,) if span > 3 else (1, 2, 5) if span > 0.9 else (1, 1.5, 2, 3, 4, 5, 7)
        powers = range(math.floor(self._low), math.ceil(self._high))
        values = [step * 10.0**power for power in powers for step in steps]
        shown = [value for value in values if self._low <= math.log10(value) <= self._high]
        return shown[:: len(shown) // (_MOST_TICKS + 1) + 1]


def plot(points: Sequence[Point], title: str, speed_label: str) -> str:
    x = _Scale([one.speed for one in points], _LEFT, _RIGHT)
    y = _Scale([one.size for one in points], _BOTTOM, _TOP)
    front = pareto_front(points)
    steps = [f"V{y(later.size)}H{x(later.speed)}" for _, later in pairwise(front)]
    labels, key = _labels(sorted(points, key=lambda one: one not in front), x, y)
    height = _HEIGHT + _LINE_HEIGHT * len(key) + _DOT
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" viewBox="0 0 {_WIDTH} {height}" role="img" '
        f'font-family="sans-serif" font-size="{_FONT_SIZE}" fill="{_INK}"><title>{escape(title)}</title>',
        f'<rect width="{_WIDTH}" height="{height}" fill="#fff"/>',
        f'<text x="2" y="18" font-size="16" font-weight="bold">{escape(title)}</text>',
        '<text x="2" y="37">Lower right is better. Nothing beats those on the line.</text>',
        '<text x="2" y="53">A hollow point gives back the values, not the bytes.</text>',
        *_axes(x, y, speed_label),
        f'<path d="M{x(front[0].speed)} {y(front[0].size)}{"".join(steps)}" fill="none" stroke="#aaa"/>',
        *labels,
        *(
            f'<circle cx="{x(one.speed)}" cy="{y(one.size)}" r="3.5" stroke="{_colour(one)}" stroke-width="1.5" '
            f'fill="{_colour(one) if one.is_exact else "#fff"}"><title>{escape(one.name)}</title></circle>'
            for one in points
        ),
        *key,
    ]
    return "\n".join([*parts, "</svg>\n"])


def _width_of(text: str) -> float:
    """About as in Helvetica."""
    shares = (
        0.5 if letter in " -,fijlrt" else 1.3 if letter in "mw" or letter.isupper() else 1 for letter in text
    )
    return _LETTER_WIDTH * sum(shares)


def _colour(point: Point) -> str:
    return _OURS if point.name.startswith("gcomp") else _PEERS


def _axes(x: _Scale, y: _Scale, speed_label: str) -> Iterator[str]:
    for tick in x.ticks():
        yield f'<path d="M{x(tick)} {_TOP}V{_BOTTOM}" stroke="{_FAINT}"/>'
        text = f"{tick:,.10g}" if tick < 10_000 else f"{tick / 1000:,.0f}k"
        across = min(x(tick), _WIDTH - _width_of(text) / 2)
        yield f'<text x="{across}" y="{_BOTTOM + 16}" text-anchor="middle">{text}</text>'
    for tick in y.ticks():
        yield f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}" stroke="{_FAINT}"/>'
        text = size_text(tick).replace("bytes", "B")
        yield f'<text x="{_LEFT - 4}" y="{y(tick) + 4:.1f}" text-anchor="end">{text}</text>'
    yield (
        f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 10}" text-anchor="middle">'
        f"{escape(speed_label)} (logarithmic scale)</text>"
    )
    yield (
        f'<text transform="translate(12 {(_TOP + _BOTTOM) / 2}) rotate(-90)" text-anchor="middle">'
        "Compressed size (logarithmic scale)</text>"
    )


def _labels(points: Sequence[Point], x: _Scale, y: _Scale) -> tuple[list[str], list[str]]:
    """Each point's name, or a number where that has no room; and the lines of a key to the numbers."""
    centres = [(x(one.speed), y(one.size)) for one in points]
    taken = [(across - _DOT, down - _DOT, across + _DOT, down + _DOT) for across, down in centres]
    labels, key = list[str](), list[str]()
    for one, (across, down) in zip(points, centres, strict=True):
        text, colour = one.name.replace("gcomp table columns", "gcomp"), _colour(one)
        box = _free_box(across, down, _width_of(text), _NAME_REACHES, taken)
        if box is None:
            number, line = str(len(key) + 1), _HEIGHT + _LINE_HEIGHT * (len(key) + 1) - 4
            key.append(f'<text x="{_LEFT}" y="{line}" fill="{colour}">{number}: {escape(text)}</text>')
            text, box = number, _free_box(across, down, _width_of(number), _NUMBER_REACHES, taken)
        if box is None:
            continue
        taken.append(box)
        left, top, right, bottom = box
        nearest = min(max(across, left), right), min(max(down, top), bottom)
        if math.dist(nearest, (across, down)) > _NAME_REACHES[0] + 1:
            labels.append(
                f'<path d="M{across} {down}L{nearest[0]:.0f} {nearest[1]:.0f}" stroke="{colour}" opacity=".5"/>'
            )
        # Its length is set, since fonts differ. Its white edge keeps lines from striking it through.
        labels.append(
            f'<text x="{left:.1f}" y="{bottom - 3:.1f}" fill="{colour}" textLength="{right - left:.1f}" '
            f'lengthAdjust="spacingAndGlyphs" stroke="#fff" stroke-width="3" paint-order="stroke">{escape(text)}</text>'
        )
    return labels, key


def _free_box(
    across: float, down: float, width: float, reaches: Iterable[int], taken: list[_Box]
) -> _Box | None:
    """The nearest room for a label that covers no point and no other label."""
    for reach, angle in product(reaches, map(math.radians, _ANGLES)):
        sideways, downwards = round(math.cos(angle), 3), round(math.sin(angle), 3)
        left = across + reach * sideways - width * (0 if sideways > 0 else 1 if sideways else 0.5)
        top = down + reach * downwards - _LINE_HEIGHT * (1 - downwards) / 2
        right, bottom = left + width, top + _LINE_HEIGHT
        is_inside = left >= _LEFT and right <= _WIDTH and top >= _TOP - _DOT and bottom <= _BOTTOM
        if is_inside and not any(
            left - 2 < r and right + 2 > k and top < b and bottom > t for k, t, r, b in taken
        ):
            return left, top, right, bottom
    return None
