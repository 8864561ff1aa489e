"""Names and numbers as people are shown them, in a terminal or on a page."""

import math
from typing import Any


def visible(text: str) -> str:
    """Text with control characters spelled out, but for line ends. They could steer a terminal, and XML has none."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def one_line(text: str) -> str:
    return visible(text).replace("\n", "\\n")


def significant(value: Any, digits: int, error: Any = None, *, error_shown: bool = False) -> str:
    """A float or an mpmath number to at most `digits`, with none that `error` puts in doubt.

    Where the reader sees the error too, two more digits stay.
    """
    if error and 0 < abs(value) < math.inf:
        ratio: Any = max(abs(value) / error, 1)
        certain = ratio.context.log10(ratio) if hasattr(ratio, "_mpf_") else math.log10(ratio)
        digits = max(1, int(min(digits, certain + 2 * error_shown)))
    if hasattr(value, "_mpf_") and value and value.context.isfinite(value):  # perhaps beyond a float
        return value.context.nstr(value, digits)
    return f"{float(value):.{digits}g}"
