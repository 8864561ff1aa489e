"""Seeded random fault trees, as Galileo text, and a way to shrink one that shows a fault.

The variable SYMDFT_TREES multiplies the number of trees that each property test draws.
"""

import os
import random
from contextlib import suppress
from dataclasses import replace

import symdft
from symdft.model.gates import PRIORITY, SPARES
from symdft.model.meaning.features import FEATURES
from symdft.model.system import resolve

EXPONENTIAL = ["lambda=0.3", "lambda=0.5", "lambda=1", "lambda=1", "lambda=2", "lambda=0"]
ERLANG = ["lambda=2 phases=2", "lambda=3 phases=3", "prob=0.3", "prob=0.6 lambda=1", "lambda=1 res=0.25"]
SMOOTH = [
    "dist=weibull(shape=2, scale=1.5)",
    "dist=weibull(shape=0.7, scale=2)",
    "dist=weibull(shape=3, scale=2) age=1",
    "dist=gamma(shape=2.5, rate=2)",
    "dist=lognormal(mu=0, sigma=0.6)",
    "dist=normal(mean=1, sd=0.7)",
    'cdf="t^2/(1+t^2) * (1 - exp(-t))"',
    'hazard="0.5 + t/2"',
]
BOUNDED = ["dist=uniform(low=0, high=2)", "dist=uniform(low=0.5, high=1.5)"]
# Few distinct times, so that they and their sums tie.
DISCRETE = [
    "dist=fixed(time=0.5)",
    "dist=fixed(time=1)",
    "dist=discrete(0: 0.3, 0.5: 0.4)",
    "dist=discrete(0.5: 0.5, 1: 0.25, 1.5: 0.25)",
    "dist=empirical(0.5, 1, 1+, 2)",
    "prob=0.5",
]
REPAIRED = ["lambda=1 repair=1", "lambda=0.5 repair=0.3", "lambda=2 repair=3"]
LIFETIMES = {
    "exponential": EXPONENTIAL,
    "closed": EXPONENTIAL + ERLANG,
    "smooth": EXPONENTIAL[:3] + SMOOTH,
    "discrete": EXPONENTIAL[1:3] + DISCRETE,
    "any": EXPONENTIAL + ERLANG + SMOOTH + BOUNDED * 2 + DISCRETE,
    "phases": EXPONENTIAL[1:3] + ERLANG[:3],
    "repair": REPAIRED * 3 + EXPONENTIAL[1:3],
}
GATES = ["and", "or", "or", "vot", "pand", "por", "wsp", "wsp", "wsp"]


def seeds(count):
    """The seeds of a property test: `count` of them, or more on demand."""
    return range(count * int(os.environ.get("SYMDFT_TREES", 1)))


def random_tree(seed, lifetimes="any", *, events=6, storm=False):
    """A model with about so many events. With `storm`, it keeps to what Storm reads as symdft does."""
    while True:
        text = _Grower(random.Random(f"{seed} {lifetimes}"), LIFETIMES[lifetimes], events, storm).text()
        tree = symdft.loads(text)
        with suppress(symdft.ModelError):  # such as a discrete spare with an equivalent age
            resolve(tree)
            if not (storm and _storm_differs(tree)):
                return text
        seed = f"{seed}'"


# For each family: the lifetimes, what an event may have besides, and the elements that may be added.
_STARTS = ["", "", "start_failure=0.3"]
_REPAIRS = ["repair=1", "repair=2", "repair=0.5", "repair=3", ""]
_TESTS = ["test=1", "test=1 first_test=0.25", "test=0.5 repair=2", "test=1.5 repair=1", "repair=2", ""]
_LAWS_OF_REPAIR = [
    "repair=2",
    "repair=gamma(2, 4)",
    "repair=lognormal(-1, 0.5)",
    "repair=fixed(0.4)",
    "repair=uniform(0, 1)",
]
EXTENDED = {
    "loaded": ("exponential", [_STARTS], ["rdep"]),
    "loaded ageing": ("any", [_STARTS], ["rdep"]),
    "repaired": ("exponential", [_REPAIRS], []),
    "crews": ("exponential", [_REPAIRS, [*_STARTS, "", ""]], ["rdep", "crew", "crew"]),
    "phases": ("phases", [[*_REPAIRS, "repair=gamma(2, 4)"], _STARTS], ["crew"]),
    "tested": ("exponential", [_TESTS, [*_STARTS, "", ""]], ["rdep", "crew"]),
    "inspected": ("exponential", [["", "", "", "repair=2"], ["interval=1", "interval=1", ""]], ["insp"]),
    "all inspected": ("phases", [["interval=1"]], ["insp all"]),
    "wear": ("phases", [["interval=1", "interval=2", ""]], ["insp"]),
    "negated": ("negated", [[*_REPAIRS, "", "", "test=1"]], []),
    "independent": ("static", [[*_LAWS_OF_REPAIR, ""], ["", "", "test=1", "test=0.75 first_test=0.5"], _STARTS], []),
}


def extended_tree(seed, family, *, events=4):
    """A random tree with failures to start, rate dependencies or maintenance."""
    lifetimes, attributes, kinds = EXTENDED[family]
    rng = random.Random(f"{seed} {family}")
    while True:
        lines = (
            random_tree(rng.random(), lifetimes, events=events)
            if lifetimes in LIFETIMES
            else _static(rng, events, lifetimes == "negated")
        )
        tree, lines = symdft.loads(lines), lines.splitlines()
        names, twins = [event.name for event in tree.events], " ".join(map(rng.choice, attributes))
        for place, line in enumerate(lines):
            if (name := line.split()[0]) in names:
                more = twins if name in ("C1", "C2") else " ".join(map(rng.choice, attributes))
                lines[place] = f"{line[:-1]} {more}".rstrip() + ";"
        for kind in rng.choices(kinds, k=1 if "insp all" in kinds else rng.randint(1, 2)) if kinds else ():
            some = names if kind == "insp all" else rng.sample(names, rng.randint(1, min(len(names), 4)))
            head = {
                "rdep": f"rdep={rng.choice([0, 0.5, 2, 3])} {rng.choice(tree.nodes)}",
                "crew": f"crew={rng.choice([1, 1, 2])}",
            }.get(kind) or rng.choice(["1insp2", "2insp3", "insp0.8"])
            lines.append(f"X{len(lines)} {head} {' '.join(some)};")
        with suppress(symdft.ModelError):  # such as a part in two crews
            resolve(symdft.loads(text := "\n".join([*lines, ""])), takes=FEATURES)
            return text


def _static(rng, events, negated):
    names = [f"E{index}" for index in range(events)]
    lines = [
        f"{name} {rng.choice(EXPONENTIAL if negated else LIFETIMES['closed'] + SMOOTH + BOUNDED)};" for name in names
    ]
    for index in range(3):
        kind = rng.choice(["and", "or", "2of3", *["not", "xor"] * negated])
        others = [] if kind == "not" else rng.sample(names[:-1], 2)
        lines.append(f"G{index} {kind} {' '.join([names[-1], *others])};")
        names.append(f"G{index}")
    return "\n".join(["toplevel G2;", *lines, ""])


def _storm_differs(tree):
    """Storm never activates a top that a spare gate holds, and may replace a held input that can no longer fail."""
    held = [name for gate in tree.gates if gate.kind in SPARES for name in gate.inputs]
    for name in held:
        held += [child for child in getattr(tree[name], "inputs", ()) if child not in held]
    return tree.top in held or any(gate.kind in PRIORITY and gate.name in held for gate in tree.gates)


class _Grower:
    def __init__(self, rng, laws, budget, storm):
        self.rng, self.laws, self.budget, self.storm = rng, laws, budget, storm
        self.repair = REPAIRED[0] in laws  # which goes only with static gates and unshared spares
        self.lines, self.events, self.nodes, self.spares = [], [], [], []

    def text(self):
        rng, main = self.rng, []
        top = self.gate(3, main)
        if not self.repair:
            top = self.entangle(top, main)
        rng.shuffle(self.lines)
        return "\n".join([f"toplevel {top};", *self.lines, ""])

    def entangle(self, top, main):
        """Add other roots, dependencies, restrictions and a common cause. Returns the top."""
        rng = self.rng
        if rng.random() < 0.25:
            self.budget = max(self.budget, 1)
            self.gate(1, main)  # outside the top's cone, where it may still compete for spares
        for _ in range(rng.choice([0, 0, 1, 1, 2, 3])):
            trigger = self.event([]) if rng.random() < 0.3 else rng.choice(self.nodes)
            dependents = self.some(self.events if self.storm or rng.random() < 0.6 else self.nodes, 1, 3)
            self.add(rng.choice(["fdep", "fdep", "pdep=0.4"]), [trigger, *dependents])
        for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
            if len(inputs := self.some(rng.choice([self.events, self.nodes]), 2, 3)) > 1:
                self.add(rng.choice(["seq", "mutex"]), inputs)
        if not self.storm and rng.random() < 0.1:
            law, twins = rng.choice(self.laws), ["C1", "C2"]
            self.lines += [f"{name} {law};" for name in twins]
            self.add("ccf=0.2", twins)
            top = self.add(
                rng.choice(["and", "or", "pand"]), [top, self.add(rng.choice(["and", "pand", "wsp"]), twins)]
            )
        return top

    def some(self, names, fewest, most):
        return self.rng.sample(names, min(len(names), self.rng.randint(fewest, most)))

    def add(self, kind, inputs):
        name = f"G{len(self.lines)}"
        self.lines.append(f"{name} {kind} {' '.join(inputs)};")
        return name

    def node(self, depth, module):
        """A new node, or one already in this spare module, or now and then one from anywhere."""
        chance = self.rng.random()
        if self.nodes and chance < (0.01 if self.storm else 0.06):
            return self.rng.choice(self.nodes)
        if module and (chance < 0.2 or self.budget <= 0):
            return self.rng.choice(module)
        return self.gate(depth, module) if depth and self.budget > 1 and self.rng.random() < 0.5 else self.event(module)

    def event(self, module):
        rng, name = self.rng, f"E{len(self.events)}"
        law = rng.choice(self.laws)
        standby = f"dorm={rng.choice([0, 0, 0.5, 1])}"
        if self.laws is not EXPONENTIAL and rng.random() < 0.4:
            if rng.random() < 0.3 and SMOOTH[0] in self.laws:
                standby = "standby=weibull(shape=1.5, scale=3)"
            standby += f" ageing={rng.choice(['hazard', 'renewal', 'equivalent'])}"
        self.lines.append(f"{name} {law} {standby};")
        self.budget -= 1
        for names in (self.events, self.nodes, module):
            names.append(name)
        return name

    def gate(self, depth, module):
        rng = self.rng
        kind, count = rng.choice(GATES if self.storm else [*GATES, "seq"]), rng.choice([2, 2, 2, 3])
        if self.repair and kind in (*PRIORITY, "seq"):
            kind = "and"
        if kind == "wsp":
            inputs = [self.node(depth - 1, [])]
            for _ in range(count - 1):
                shared = self.spares and not self.repair and (rng.random() < 0.6 or self.budget <= 0)
                inputs.append(rng.choice(self.spares) if shared else self.node(depth - 1, []))
            self.spares += inputs[1:]
            kind = rng.choice(["wsp", "csp", "hsp"])
        else:
            inputs = [self.node(depth - 1, module) for _ in range(count)]
        if kind in ("wsp", "csp", "hsp", "seq"):
            inputs = list(dict.fromkeys(inputs))
            kind = kind if len(inputs) > 1 else "or"
        if kind == "vot":
            kind = f"2of{count}"
        if kind in ("pand", "por") and not self.storm and rng.random() < 0.3:
            kind += "-excl"
        name = self.add(kind, inputs)
        self.nodes.append(name)
        module.append(name)
        return name


def shrink(tree, faulty):
    """A tree from which nothing more can be taken while `faulty(tree)` still holds."""
    while True:
        for top, elements in _simpler(tree):
            try:
                smaller = symdft.FaultTree(top, elements())
                if faulty(smaller):
                    tree = smaller
                    break
            except symdft.ModelError:
                continue
        else:
            return tree


def _simpler(tree):
    def swap(old, make):
        return lambda: [make() if element is old else element for element in tree.elements]

    for old in tree.elements:
        yield tree.top, lambda old=old: [element for element in tree.elements if element is not old]
    top = tree[tree.top]
    for name in getattr(top, "inputs", ()):
        yield name, lambda: tree.elements
    for old in tree.elements:
        plain = symdft.Event(old.name, symdft.Exponential(1), dorm=getattr(old, "dorm", None) or 0)
        if old != plain:
            yield tree.top, swap(old, lambda plain=plain: plain)
        if isinstance(old, symdft.Gate):
            for place in range(len(old.inputs)):
                fewer = old.inputs[:place] + old.inputs[place + 1 :]
                yield tree.top, swap(old, lambda old=old, fewer=fewer: replace(old, inputs=fewer))
                for name in getattr(tree[old.inputs[place]], "inputs", ()):
                    lower = (*fewer[:place], name, *fewer[place:])
                    yield tree.top, swap(old, lambda old=old, lower=lower: replace(old, inputs=lower))
