"""The distributions of uncertain parameters, as text."""

import math
import re
from typing import Any

from symdft.errors import ModelError, UsageError
from symdft.formats.expressions import parse_value
from symdft.formats.galileo.laws import bind_arguments, split_arguments
from symdft.model.validation import closest

_Z95 = 1.6448536269514722  # an error factor is the 95th percentile over the median

# Each law's fields, what they must satisfy, and its name and arguments in scipy.stats.
_LAWS: dict[str, tuple[str, str, Any]] = {
    "uniform": ("low high", "low < high", lambda a, b: a < b and ("uniform", a, b - a)),
    "loguniform": ("low high", "0 < low < high", lambda a, b: 0 < a < b and ("loguniform", a, b)),
    "triangular": (
        "low mode high",
        "low <= mode <= high, and low < high",
        lambda a, m, b: a <= m <= b and a < b and ("triang", (m - a) / (b - a), a, b - a),
    ),
    "normal": ("mean sd", "sd > 0", lambda m, s: s > 0 and ("truncnorm", -m / s, math.inf, m, s)),
    "lognormal": (
        "mu sigma",
        "sigma > 0 and |mu| < 700",
        lambda m, s: s > 0 and abs(m) < 700 and ("lognorm", s, 0, math.exp(m)),
    ),
    "gamma": ("shape rate", "shape > 0 and rate > 0", lambda k, r: min(k, r) > 0 and ("gamma", k, 0, 1 / r)),
    "beta": ("a b", "a > 0 and b > 0", lambda a, b: min(a, b) > 0 and ("beta", a, b)),
    "weibull": ("shape scale", "shape > 0 and scale > 0", lambda k, s: min(k, s) > 0 and ("weibull_min", k, 0, s)),
    "exponential": ("rate", "rate > 0", lambda r: r > 0 and ("expon", 0, 1 / r)),
}
_BY_ERROR_FACTOR = (
    "median error_factor",
    "median > 0 and error_factor > 1",
    lambda m, f: m > 0 and f > 1 and ("lognorm", math.log(f) / _Z95, 0, m),
)


def prior(name: str, text: str) -> Any:
    """The frozen scipy.stats distribution that `text` describes."""
    from scipy import stats

    match = re.fullmatch(r"(\w+)\s*\((.*)\)", text.strip(), re.DOTALL)
    if not match or (law := match[1].lower()) not in _LAWS:
        hint = (match and closest(match[1], _LAWS)) or f"choose from {', '.join(_LAWS)}, as in uniform(1, 2)"
        raise UsageError(f'the parameter "{name}" needs a distribution, and {text[:80]!r} is none', hint)
    by_factor = law == "lognormal" and re.search(r"(median|error_factor)\s*=", match[2])
    names, rule, make = _BY_ERROR_FACTOR if by_factor else _LAWS[law]
    fields = names.split()
    try:
        bound = bind_arguments(law, split_arguments(match[2]), fields)
        if len(bound) < len(fields):
            raise ModelError(f"{law} takes {', '.join(fields)}")
        if not (made := make(*(float(parse_value(bound[field], ())) for field in fields))):
            raise ModelError(f"{law} needs {rule}")
    except ModelError as error:
        raise UsageError(f'the parameter "{name}": {error.cause}', *error.remedies) from None
    return getattr(stats, made[0])(*made[1:])
