"""Colours for values, from pale yellow to red. Dark text stays legible on all of them."""

import math
from collections.abc import Iterable

from symdft.drawing.gate_shapes import FAINT, label
from symdft.formats.markup import Markup, join, tag

_STOPS = ((255, 250, 222), (254, 222, 140), (252, 170, 96), (240, 116, 96))
LEGEND_WIDTH = 200


class Scale:
    """Spans the given values, by their logarithms if they cover more than two decades."""

    def __init__(self, values: Iterable[float]) -> None:
        finite = [value for value in values if math.isfinite(value)]
        least = min((value for value in finite if value > 0), default=0)
        self.high = max(finite, default=0)
        self.logarithmic = self.high > 100 * least and min(finite) >= 0
        self.low = least if self.logarithmic else min([0, *finite])

    def colour(self, value: float) -> str:
        if not value > self.low:
            return _mix(0)
        if value >= self.high:
            return _mix(1)
        low, value, high = map(math.log if self.logarithmic else float, (self.low, value, self.high))
        return _mix((value - low) / (high - low))

    def legend(self, title: str) -> Markup:
        steps = 25
        step = LEGEND_WIDTH // steps
        bar = (
            tag("rect", x=i * step, y=18, width=step + 1, height=9, fill=_mix(i / (steps - 1))) for i in range(steps)
        )
        return join(
            [
                label(title + ", log scale" * self.logarithmic, 0, 11, 11.5, text_anchor="start"),
                tag("g", bar, stroke="none"),
                label(brief(self.low), 0, 40, 10.5, FAINT, text_anchor="start"),
                label(brief(self.high), LEGEND_WIDTH, 40, 10.5, FAINT, text_anchor="end"),
            ]
        )


def brief(value: float, digits: int = 3) -> str:
    """A short number. A probability just under 1 is never rounded to certainty."""
    text = f"{value:.{digits}g}"
    if text == "1" and value < 1:
        return f">0.{'9' * digits}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("inf", "∞")


def _mix(share: float) -> str:
    at = min(int(share * (len(_STOPS) - 1)), len(_STOPS) - 2)
    part = share * (len(_STOPS) - 1) - at
    return "#" + "".join(f"{round(a + (b - a) * part):02x}" for a, b in zip(_STOPS[at], _STOPS[at + 1], strict=True))
