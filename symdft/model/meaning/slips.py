"""What is allowed, but probably not what was meant. Each warning comes with an element that it concerns."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from statistics import median

from symdft.errors import SymdftError
from symdft.model.elements import Gate
from symdft.model.gates import DEPENDENCIES, SPARES, type_of
from symdft.model.lifetimes import NEVER, Exponential, Lifetime, Lognormal, Probability, Weibull
from symdft.model.meaning.influence import bearing_on
from symdft.model.traversal import walk
from symdft.model.tree import FaultTree, bind
from symdft.model.validation import listed

Dormant = Mapping[str, frozenset[str]]
Lives = Mapping[str, Sequence[Lifetime]]  # of each part: in service, then on standby if that differs


def slips(tree: FaultTree, gates: Mapping[str, Gate], dormant: Dormant, lives: Lives) -> Iterator[tuple[str, str]]:
    for event in tree.events:
        law = _inner(event.lifetime)
        if isinstance(law, Lognormal) and type(law.mu) is type(law.sigma) is Fraction and _is_in_hours(law):
            variance = math.log1p(min(float(law.sigma / law.mu), 1e100) ** 2)
            yield (
                (
                    f"a lognormal's mean and stddev are those of ln(life), so its median life is e^{float(law.mu):g}; "
                    f"if they are those of the life itself, write mean={math.log(law.mu) - variance / 2:.6g} "
                    f"stddev={math.sqrt(variance):.6g}"
                ),
                event.name,
            )
        if event.name in dormant and law is not event.lifetime:
            yield (
                (
                    "prob= beside a lifetime is the chance that the spare can fail at all, and otherwise it lasts for "
                    "ever; if it is the chance of failing to start, write start_failure= in its place"
                ),
                event.name,
            )
    for name in _unconnected(tree, gates, dormant):
        yield "nothing connects it to the top, so it affects nothing; is it missing from a gate's inputs?", name
    rated = [e.name for e in tree.events if _inner(e.lifetime).canonical() != NEVER and not _is_switch(e.lifetime)]
    for name in _never_failing(rated, gates, dormant, lives):
        why = "res=1 or prob=0 cancels it" if lives[name][0] == NEVER else "it waits for a failure that cannot happen"
        yield f"it has a lifetime but can never fail, since {why}", name


def with_doubtful_scales(tree: FaultTree, names: Collection[str]) -> FaultTree:
    """The tree, warning of those among the named events whose Weibull `rate=` seems to be meant as a rate."""
    try:
        laws = {event.name: _inner(event.lifetime) for event in bind(tree, keep_free=True).events} if names else {}
    except SymdftError:
        return tree  # its defaults are at fault, and may yet be overridden
    scales = {n: law.scale for n in names if isinstance(law := laws.get(n), Weibull) and type(law.scale) is Fraction}
    if not (small := {name: scale for name, scale in scales.items() if scale < 1}):
        return tree
    rates = [law.rate for law in laws.values() if isinstance(law, Exponential) and type(law.rate) is Fraction]
    others: list[Fraction] = [1 / rate for rate in rates if rate] + [scale for scale in scales.values() if scale >= 1]
    usual: Fraction = median(others or [Fraction(10)])  # a life, which shows the unit of time
    if not (doubtful := [name for name, scale in small.items() if usual >= 100 or (usual > 1 and 10 * scale < 1)]):
        return tree
    scale = float(small[doubtful[0]])
    note = (
        f"{listed(doubtful)}: a Weibull's rate= is its scale, so rate={scale:g} is a life of about {scale:g}; if it "
        f"is a rate, write rate={1 / scale:g}, and if not, dist=weibull(shape=..., scale={scale:g}) says so"
    )
    return replace(tree, notes=(*tree.notes, note))


def _inner(law: Lifetime) -> Lifetime:
    return law.lifetime if isinstance(law, Probability) and law.lifetime else law


def _is_switch(law: Lifetime) -> bool:
    return isinstance(law, Probability) and law.lifetime is None


def _is_in_hours(law: Lognormal) -> bool:
    """e^30 is beyond any life in seconds or cycles, and few lives spread over a factor of e^±3."""
    return law.mu > 30 or (law.mu >= 10 and law.sigma >= 3)


def _unconnected(tree: FaultTree, gates: Mapping[str, Gate], dormant: Dormant) -> list[str]:
    """The uppermost of the elements that bear on the top in no way."""
    read = {name for gate in gates.values() if type_of(gate.kind).has_output for name in gate.inputs}
    if read.union(tree.tops).issuperset(tree.nodes):
        return []  # as in most trees, which are spared the search
    connected = bearing_on(tree.tops, gates, dormant)
    if not (loose := [name for name in tree.nodes if name not in connected]):
        return []
    # A gate over connected inputs is a question for --node, or joins spare modules; only lost events are a slip.
    readers = defaultdict(list)
    for name in loose:
        for child in gates[name].inputs if name in gates else ():
            readers[child].append(name)
    above = set(walk([name for name in loose if name not in gates], lambda name: readers.get(name, ())))
    return [name for name in loose if name in above and name not in readers]


def _never_failing(names: Sequence[str], gates: Mapping[str, Gate], dormant: Dormant, lives: Lives) -> list[str]:
    """Those of the named events that nothing can fail: the least fixed point of what may happen, taken generously."""
    if all(laws[0] != NEVER for laws in lives.values()) and not any(gate.kind == "seq" for gate in gates.values()):
        return []
    rules: list[tuple[Hashable, int, Sequence[Hashable]]] = []  # a fact, and how many of which others it needs
    held_back, holders = defaultdict(list), defaultdict[str, int](int)
    for gate in gates.values():
        for name in gate.inputs if gate.kind in SPARES else ():
            holders[name] += 1
    for name, gate in gates.items():
        if gate.kind in DEPENDENCIES:
            rules += [(dependent, 1, gate.inputs[:1]) for dependent in gate.inputs[1:]]
        elif gate.kind in SPARES:
            left: list[Hashable] = []
            for i, head in enumerate(gate.inputs):
                rules.append((("left of", name, i), len(left), left))
                rules.append((("active", head), 1, [("left of", name, i) if i else ("serving", name)]))
                left = [("left of", name, i), *[head] * (not i or holders[head] == 1)]
            rules.append((name, len(left), left))
        else:
            count = len(gate.inputs)  # any other gate may fail, for all that is known here
            needed = {"and": count, "pand": count, "seq": count, "or": 1, "por": 1, "vot": gate.k}.get(gate.kind)
            rules.append((name, needed if isinstance(needed, int) else 0, gate.inputs))
        for before, after in zip(gate.inputs, gate.inputs[1:], strict=False) if gate.kind == "seq" else ():
            held_back[after].append(before)
    for name in (*gates, *lives):
        rules.append((("serving", name), name in dormant, [("active", head) for head in dormant.get(name, ())]))
    for name, laws in lives.items():
        for place, law in enumerate(laws):
            needs: list[Hashable] = [*held_back[name], *[("serving", name)] * (place + 1 < len(laws))]
            rules += [(name, len(needs), needs)] * (law != NEVER)
    possible = _consequences(rules)
    return [name for name in names if name not in possible]


def _consequences(rules: Sequence[tuple[Hashable, int, Sequence[Hashable]]]) -> set[Hashable]:
    missing, users = [count for _, count, _ in rules], defaultdict(list)
    for place, (_, _, premises) in enumerate(rules):
        for premise in premises:
            users[premise].append(place)

    def following(fact: Hashable) -> Iterator[Hashable]:
        for place in users[fact]:
            missing[place] -= 1
            if missing[place] == 0:
                yield rules[place][0]

    return set(walk([fact for fact, count, _ in rules if not count], following))
