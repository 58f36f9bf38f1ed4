"""The geometry of the report's charts. The page's template draws it as SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coop.protocol.wording import rounded

WIDTH, HEIGHT = 460, 250
LEFT, RIGHT, TOP, BOTTOM = 62, WIDTH - 18, 10, HEIGHT - 42
# At most about so many, once the step is made round: enough to read, and few enough to fit.
_TICK_STEPS, _BARS = 5, 20
_FLAT = 1e-9  # Values within this share of each other differ by rounding, and are drawn as one.

Point = tuple[float, float]


class Axis:
    """Takes values to pixels, over a range that ends in round numbers."""

    def __init__(self, values: Sequence[float], start: int, end: int, whole: bool = False) -> None:
        low, high = min(values), max(values)
        if high - low <= _FLAT * max(abs(low), abs(high), 1e-290):
            low, high = low - (abs(low) / 20 or 0), high + (abs(high) / 20 or 1)
        self.step = round_step((high - low) / _TICK_STEPS, whole)
        first, last = math.floor(low / self.step), math.ceil(high / self.step)
        self._low = first * self.step
        self._high = last * self.step
        self._start = start
        self._end = end
        marks = [k * self.step for k in range(first, last + 1)]
        self.ticks = [(self(mark), self._label(mark)) for mark in marks]

    def __call__(self, value: float) -> float:
        share = (value - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)

    def _label(self, value: float) -> str:
        size = max(abs(self._low), abs(self._high))
        unit, suffix = next(
            (u, s) for u, s in _UNITS if u == 1 or (self.step * 10 >= u and size >= 10 * u)
        )
        if size / unit >= 1e8 or self.step < 1e-6:
            return f"{value:.4g}"
        decimals = max(-math.floor(math.log10(self.step / unit) + 1e-9), 0)
        return f"{value / unit:,.{decimals}f}{suffix}" if value else "0"


_UNITS = ((1e9, "bn"), (1e6, "M"), (1e3, "k"), (1, ""))


@dataclass
class Chart:
    name: str
    title: str
    x_title: str
    x: Axis
    y: Axis
    bars: list[dict[str, Any]] = field(default_factory=list)
    lines: dict[str, list[Point]] = field(default_factory=dict)  # by legend entry
    dots: list[tuple[float, float, str]] = field(default_factory=list)


def round_step(least: float, whole: bool = False) -> float:
    """The smallest step from `least` up that is 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    return max(step, 1.0) if whole else step


def histogram(title: str, measure: str, values: Sequence[float], weights: Sequence[float]) -> Chart:
    low, high = min(0, *values), max(values)
    width = round_step((high - low) / _BARS or 1, whole=all(float(v).is_integer() for v in values))
    first = math.floor(low / width)
    heights = np.bincount((np.floor(np.array(values) / width) - first).astype(int), weights)
    edges = [(first + k) * width for k in range(len(heights) + 1)]
    x, y = Axis(edges, LEFT, RIGHT), Axis([0, heights.max()], BOTTOM, TOP, whole=heights.max() > 1)
    bars = [
        {
            "x": x(left),
            "y": y(height),
            "width": round(max(x(right) - x(left) - 1, 1), 1),
            "height": round(BOTTOM - y(height), 1),
            "tip": f"{rounded(left)} to {rounded(right)}: {rounded(height)}",
        }
        for left, right, height in zip(edges, edges[1:], heights.tolist(), strict=False)
    ]
    return Chart("distribution", title, measure, x, y, bars=bars)


def outline(shares: Mapping[int, float], steps: int) -> str:
    """The path of a trace, in a box that is `steps` wide and 100 high."""
    corners = (f"H{step}V{100 - round(100 * share)}" for step, share in shares.items())
    return f"M0 100{''.join(corners)}H{steps}V100z"


def trade_off(measure: str, points: Sequence[Point]) -> Chart:
    x = Axis([p for p, _ in points], LEFT, RIGHT, whole=True)
    y = Axis([value for _, value in points], BOTTOM, TOP)
    dots = [(x(p), y(value), f"p = {p}: {rounded(value)}") for p, value in points]
    line = {"": [dot[:2] for dot in dots]}
    return Chart("sweep", measure.capitalize(), "sites open", x, y, lines=line, dots=dots)


def convergence(history: Sequence[Sequence[float | None]], seconds: float) -> Chart | None:
    series = {
        name: [(row[0] or 0, value) for row in history if (value := row[place]) is not None]
        for place, name in ((1, "best found"), (2, "proved bound"))
    }
    if not (values := [value for points in series.values() for _, value in points]):
        return None
    unit, factor = ("seconds", 1) if seconds >= 1 else ("milliseconds", 1000)
    x, y = Axis([0, seconds * factor], LEFT, RIGHT), Axis(values, BOTTOM, TOP)
    chart = Chart("convergence", "How the search closed in", unit, x, y)
    for name, points in series.items():
        ends = [time for time, _ in points[1:]] + [seconds]
        chart.lines[name] = [
            (x(time * factor), y(value))
            for (start, value), end in zip(points, ends, strict=False)
            for time in (start, end)
        ]
    return chart
