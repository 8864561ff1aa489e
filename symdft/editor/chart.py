"""A curve as SVG. Pointing at it shows its values, with style rules alone."""

import math
from collections.abc import Sequence
from itertools import pairwise

from symdft.drawing.shading import brief
from symdft.formats.markup import Markup, tag

WIDTH, HEIGHT = 440, 232
_LEFT, _RIGHT, _TOP, _BOTTOM = 54, WIDTH - 18, 24, HEIGHT - 34


def _round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    exponent = math.floor(math.log10(value))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{exponent}")) >= value * (1 - 1e-9))


def chart(title: str, times: Sequence[float], values: Sequence[float], marked: float) -> Markup:
    """`values` over `times`, which start at 0, with a dot at the time `marked`. Infinite values are left out."""
    points = [(t, value) for t, value in zip(times, values, strict=True) if math.isfinite(value)]
    highest = max([value for _, value in points if value > 1e-300], default=1)
    rise, run = _round_up(highest / 5), _round_up(times[-1] / 6)
    levels = math.ceil(highest / rise - 1e-9)

    def x(t: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * t / times[-1]

    def y(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * value / (levels * rise)

    line = "L".join(f"{x(t):.1f} {y(value):.1f}" for t, value in points)
    edges = [_LEFT, *((x(a) + x(b)) / 2 for (a, _), (b, _) in pairwise(points)), _RIGHT]
    return tag(
        "svg",
        tag("text", title, x=_LEFT, y=13, class_="heading"),
        (
            [
                tag("path", d=f"M{_LEFT} {y(i * rise):.1f}H{_RIGHT}", class_="grid" if i else "axis"),
                tag("text", brief(i * rise), x=_LEFT - 7, y=y(i * rise) + 4, text_anchor="end"),
            ]
            for i in range(levels + 1)
        ),
        (
            [
                tag("path", d=f"M{x(i * run):.1f} {_BOTTOM}v4", class_="axis"),
                tag("text", brief(i * run, 5), x=x(i * run), y=_BOTTOM + 16, text_anchor="middle"),
            ]
            for i in range(math.floor(times[-1] / run + 1e-9) + 1)
        ),
        tag("text", "time", x=(_LEFT + _RIGHT) / 2, y=HEIGHT - 3, text_anchor="middle"),
        line and tag("path", d=f"M{x(points[0][0]):.1f} {_BOTTOM}L{line}V{_BOTTOM}Z", class_="area"),
        line and tag("path", d=f"M{line}", class_="curve"),
        marked <= times[-1] and tag("path", d=f"M{x(marked):.1f} {_TOP}V{_BOTTOM}", class_="marker"),
        (tag("circle", cx=x(t), cy=y(value), r=3.5, class_="dot") for t, value in points if t == marked),
        (
            tag(
                "g",
                tag("rect", x=left, y=_TOP, width=right - left, height=_BOTTOM - _TOP),
                tag("circle", cx=x(t), cy=y(value), r=3),
                tag("text", f"{brief(value, 5)} at {brief(t, 6)}", x=_RIGHT, y=13, text_anchor="end"),
                class_="probe",
                aria_hidden="true",
            )
            for (t, value), left, right in zip(points, edges, edges[1:], strict=False)
        ),
        viewBox=f"0 0 {WIDTH} {HEIGHT}",
        class_="chart",
        role="img",
        aria_label=f"{title} over time",
    )
