"""Size against speed, as SVG."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple

_WIDTH, _HEIGHT = 720, 440
_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 700, 56, 392
_OURS, _PEERS, _INK, _FAINT = "#1d5fb4", "#b4561d", "#222", "#e4e4e4"
_LETTER_WIDTH, _LINE_HEIGHT = 6.0, 12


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
        return [value for value in values if self._low <= math.log10(value) <= self._high]


def plot(points: Sequence[Point], title: str, speed_label: str) -> str:
    x, y = (
        _Scale([one.speed for one in points], _LEFT, _RIGHT),
        _Scale([one.size for one in points], _BOTTOM, _TOP),
    )
    front = pareto_front(points)
    steps = [f"V{y(later.size)}H{x(later.speed)}" for _, later in pairwise(front)]
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'font-family="sans-serif" font-size="11" fill="{_INK}"><title>{escape(title)}</title>',
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="#fff"/>',
        f'<text x="{_LEFT}" y="22" font-size="15" font-weight="bold">{escape(title)}</text>',
        f'<text x="{_LEFT}" y="42">Lower right is better. The line is the Pareto front. Hollow: not byte-exact.</text>',
        *_axes(x, y, speed_label),
        f'<path d="M{x(front[0].speed)} {y(front[0].size)}{"".join(steps)}" fill="none" stroke="#888"/>',
    ]
    taken = [(x(one.speed) - 5, y(one.size) - 5, x(one.speed) + 5, y(one.size) + 5) for one in points]
    for one in sorted(points, key=lambda one: one not in front):
        colour, across, down = _OURS if one.name.startswith("gcomp") else _PEERS, x(one.speed), y(one.size)
        parts.append(
            f'<circle cx="{across}" cy="{down}" r="4" stroke="{colour}" stroke-width="1.5" '
            f'fill="{colour if one.is_exact else "#fff"}"><title>{escape(one.name)}</title></circle>'
        )
        if place := _free_place(across, down, _LETTER_WIDTH * len(one.name), taken):
            parts.append(
                f'<text x="{place[0]:.0f}" y="{place[1]:.0f}" fill="{colour}">{escape(one.name)}</text>'
            )
    return "\n".join([*parts, "</svg>\n"])


def _axes(x: _Scale, y: _Scale, speed_label: str) -> Iterator[str]:
    for tick in x.ticks():
        yield f'<path d="M{x(tick)} {_TOP}V{_BOTTOM}" stroke="{_FAINT}"/>'
        yield f'<text x="{x(tick)}" y="{_BOTTOM + 16}" text-anchor="middle">{tick:,.10g}</text>'
    for tick in y.ticks():
        yield f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}" stroke="{_FAINT}"/>'
        yield f'<text x="{_LEFT - 6}" y="{y(tick) + 4:.1f}" text-anchor="end">{_bytes(tick)}</text>'
    yield f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 10}" text-anchor="middle">{escape(speed_label)}</text>'


def _bytes(size: float) -> str:
    power = min(max(int(math.log10(size) // 3), 0), 4)
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def _free_place(
    across: float, down: float, width: float, taken: list[tuple[float, float, float, float]]
) -> tuple[float, float] | None:
    """Where a label covers nothing. A point without one still has its tooltip."""
    beside = [(left, rise) for rise in (0, -8, 8, -14, 14) for left in (across + 7, across - 7 - width)]
    for left, rise in [*beside[:2], (across - width / 2, -12), (across - width / 2, 12), *beside[2:]]:
        box = (left, down + rise - _LINE_HEIGHT / 2, left + width, down + rise + _LINE_HEIGHT / 2)
        is_free = not any(box[0] < r and box[2] > k and box[1] < b and box[3] > t for k, t, r, b in taken)
        if is_free and box[0] >= _LEFT and box[2] <= _WIDTH:
            taken.append(box)
            return left, down + rise + 4
    return None
