"""The report's section on a maintained system: what IEC 61508 asks for."""

import math

from symdft import LimitError, UsageError
from symdft.editor.question import Question
from symdft.editor.sections import figure, figures
from symdft.formats.markup import Markup, join, tag
from symdft.formats.text import significant

# The upper end of the band of SIL 1. Each further level is a decade lower.
_SIL_1 = {"mean_unavailability": ("Low demand, by PFDavg", -1), "mean_frequency": ("High demand, by PFH", -5)}
_CAVEAT = (
    "A band is no certification. IEC 61508 also asks for hardware fault tolerance and systematic capability, and its "
    "bands hold for a whole safety function and its dangerous failures. The PFH's band takes the times to be in hours."
)


def band(value: float, exponent: int) -> str:
    """The safety integrity level whose band holds `value`, where that of SIL 1 ends at 10 ** `exponent`."""
    level = sum(value < float(f"1e{exponent - k}") for k in range(5))
    return "No SIL" if level == 0 else "Below SIL 4's band" if level == 5 else f"SIL {level}"


def safety(question: Question) -> Markup:
    life = question.life
    means, entries = figures(question, _SIL_1), [_down_time(question)]
    for measure, (name, exponent) in _SIL_1.items():
        try:
            (result,) = life.results(measure, question.time)
        except (LimitError, UsageError):
            continue  # the reason stands in place of the figure
        value, error = float(result.value), float(result.error or 0)
        if not math.isnan(value):
            bands = dict.fromkeys(band(end, exponent) for end in (value + error, value - error))
            entries.append(figure(name, " or ".join(bands), "the band that it falls in", f"{measure}-band"))
    return join([means, tag("dl", entries, class_="figures"), tag("p", _CAVEAT, class_="quiet")])


def _down_time(question: Question) -> Markup:
    """In the long run, the share of time that is spent down over the number of failures in a unit of time."""
    name = "Mean down time"
    try:
        down, often = (question.life.results(measure, math.inf)[0] for measure in ("unavailability", "frequency"))
    except (LimitError, UsageError) as refusal:
        return figure(name, "", refusal, "down-time")
    if not often.value > 0:
        return figure(name, "", "In the long run it no longer goes down and up.", "down-time")
    time = down.value / often.value
    error = ((down.error or 0) + time * (often.error or 0)) / often.value
    return figure(name, significant(time, 6, error), "of one failure, in the long run", "down-time")
