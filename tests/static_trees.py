"""Small random static trees, with their meaning by enumeration."""

import math
import random
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from symdft.inference.diagram import mdd
from symdft.inference.planning import static_logic


class StaticTree:
    def __init__(self, seed, negations=False, events=8, gates=11):
        rng = random.Random(seed)
        self.chances = {f"E{i}": Fraction(rng.randint(1, 99), 100) for i in range(events)}
        self.gates = {}
        for i in range(gates):
            kind = rng.choice(["and", "or"] * 3 + ["vot2"] + ["not", "not", "xor"] * negations)
            size = {"not": 1, "vot2": 3}.get(kind) or rng.randint(2, 3)
            self.gates[f"G{i}"] = kind, rng.sample([*self.chances, *self.gates], size)
        read = {name for _, inputs in self.gates.values() for name in inputs}
        unread = [name for name in self.gates if name not in read]
        self.gates["T"] = rng.choice(["and", "or"] + ["vot2"] * (len(unread) > 2)), unread
        lines = [f"{name} {kind} {' '.join(inputs)};" for name, (kind, inputs) in self.gates.items()]
        self.text = "toplevel T;" + "".join(lines + [f"{name} prob={p};" for name, p in self.chances.items()])

    @cached_property
    def states(self):
        """Each set of failed events, the smallest first."""
        return [frozenset(own) for size in range(len(self.chances) + 1) for own in combinations(self.chances, size)]

    def fails(self, events):
        down = set(events)
        for name, (kind, inputs) in self.gates.items():
            n = len(down.intersection(inputs))
            if {"and": n == len(inputs), "or": n > 0, "vot2": n > 1, "not": n == 0, "xor": n % 2}[kind]:
                down.add(name)
        return "T" in down

    @cached_property
    def cuts(self):
        found = []
        for events in filter(self.fails, self.states):
            if not any(known <= events for known in found):
                found.append(events)
        return found

    def probability(self, test, number=float):
        chances = {name: (number(1 - p), number(p)) for name, p in self.chances.items()}
        return sum(math.prod(p[name in own] for name, p in chances.items()) for own in filter(test, self.states))


def as_if_large(monkeypatch):
    """Send any tree the way of a large one: rewritten, built by the compiled loops and kept in arrays."""
    monkeypatch.setattr(static_logic, "decided_at_once", lambda *_: None)
    for name, value in {"_PAUSE": 1, "_WORTH_LOADING": 0, "FEW": 0}.items():
        monkeypatch.setattr(mdd, name, value)
