"""Where a plan's law can jump, bend or be steep, from its leaves alone."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from symdft import limits
from symdft.algebra.laws.law import Law
from symdft.algebra.piecewise.breakpoints import Outline
from symdft.inference.plan import Clock, Cluster, Leaf, Plan, bottom_up
from symdft.model.lifetimes import Exponential


def outline_of(
    plan: Plan,
    law: Callable[[Plan], Law],
    outline: Callable[[Plan], Outline],
    digits: int,
    without: Collection[Clock] = (),
) -> Outline:
    """`outline` gives that of a part of the plan. `without` leaves restarted clocks of a cluster out."""

    def restarts(part: Plan) -> bool:
        return isinstance(part, Cluster) and any(clock.kind == "restarted" for clock in part.clocks)

    def is_whole(part: Plan) -> bool:
        return part is not plan and (restarts(part) or hasattr(part, "has_own_outline"))

    def inputs(part: Plan) -> tuple[Plan, ...]:
        if is_whole(part):
            return ()
        if isinstance(part, Cluster) and restarts(part):
            return tuple(clock.law for clock in part.clocks if clock.kind != "restarted")
        return part.inputs

    outlines, rates, stages = [], [], 1
    for part in bottom_up(plan, inputs):
        if isinstance(part, Leaf) and isinstance(part.lifetime, Exponential):
            rates += [float(part.lifetime.rate)] * bool(part.lifetime.rate)
        elif isinstance(part, Leaf):
            outlines.append(law(part).outline)
        elif part.pace:
            rates += part.pace
        elif is_whole(part):
            outlines.append(outline(part))
        elif isinstance(part, Cluster):
            exits = part.rates.exits
            rates += [exits[exits > 0].min(), exits.max()] if exits.any() else []
            stages += min(part.size, 3000) // 8 + 1
            if part.instants:
                outlines.append(Outline(part.instants, np.array([]), 1.0, 2 * float(part.instants[-1])))
    if rates:
        outlines.append(Outline.of_rates(min(rates), max(rates), digits))
    whole = outlines[0] if len(outlines) == 1 else Outline.union(outlines)
    clocks = plan.clocks if isinstance(plan, Cluster) else ()
    later = [outline(clock.law) for clock in clocks if clock.kind == "restarted" and clock not in without]
    for own in later:
        if len(whole.corners) * len(own.corners) > 100 * limits.CORNERS:
            whole = replace(whole, corners=whole.corners * len(own.corners))
            break
        whole = whole.followed_by(own, outlines[:6])
    if later and not whole.corners:
        # Shifted landmarks crowd together, though a sum of n lives is at most √n times as narrow as the narrowest.
        finest = min(1.0, *(own.finest for own in outlines + later))
        whole = whole.no_finer_than(finest / math.sqrt(len(later) + 1))
    if isinstance(plan, Cluster) and len(whole.corners) > limits.CORNERS:
        raise limits.too_large(plan.name, f"its law jumps or bends at more than {limits.CORNERS:,} times")
    # Lives may follow one another, and the last of many takes longer than any one.
    return replace(whole, far=min(max(whole.far, 1e-290) * min(stages + 1, 100), 1e300))
