"""A tree with every default, shorthand and parameter worked out: what each method starts from."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain

from symdft.errors import ModelError, Problem, located
from symdft.model.elements import Event, Gate
from symdft.model.gates import SPARES, WITHOUT_OUTPUT
from symdft.model.lifetimes import NEVER, Discrete, Empirical, Exponential, Lifetime, Probability, aged, scaled
from symdft.model.meaning.assumptions import assumptions
from symdft.model.meaning.slips import slips
from symdft.model.meaning.standby import spare_modules
from symdft.model.tree import FaultTree, bind
from symdft.model.validation import listed
from symdft.model.values import Value, is_known

_ROUNDED = Fraction(1, 100)  # what a discrete law lacks if its probabilities were typed to two decimals


@dataclass(frozen=True)
class Part:
    """How a basic event fails: by `lifetime` in service, and by `standby` until it is activated.

    `standby` is None where activation changes nothing. `ageing` says how old the part is once activated.
    """

    lifetime: Lifetime
    standby: Lifetime | None = None
    ageing: str = "hazard"
    repair: Value = Fraction(0)

    @property
    def laws(self) -> tuple[Lifetime, ...]:
        return (self.lifetime,) if self.standby is None else (self.lifetime, self.standby)

    @property
    def is_exponential(self) -> bool:
        return type(self.lifetime) is Exponential and (self.standby is None or type(self.standby) is Exponential)

    @property
    def has_atoms(self) -> bool:
        return any(law.has_atoms for law in self.laws)


@dataclass(frozen=True)
class System:
    """Parts and gates, both in the tree's order.

    Lifetimes are canonical. Inputs without an output are dropped, and each common cause is a part with an
    FDEP. `dormant` gives, for each element that starts on standby, the spare inputs whose activation ends that.
    """

    top: str
    parts: dict[str, Part]
    gates: dict[str, Gate]
    dormant: dict[str, frozenset[str]]
    warnings: tuple[str, ...]

    def inputs(self, name: str) -> Sequence[str]:
        return self.gates[name].inputs if name in self.gates else ()


def resolve(
    tree: FaultTree, params: Mapping[str, object] | None = None, *, keep_free: bool = False, lower: bool = True
) -> System:
    """The meaning of `tree` at these parameters; see `bind` for those arguments.

    A user's own gate is replaced by ordinary elements, or refused, unless `lower` is off.
    """
    tree = bind(tree, params, keep_free=keep_free)
    silent = {gate.name for gate in tree.gates if gate.kind in WITHOUT_OUTPUT}
    gates = {
        gate.name: gate
        if silent.isdisjoint(gate.inputs)
        else replace(gate, inputs=[name for name in gate.inputs if name not in silent])
        for gate in tree.gates
    }
    waiting = spare_modules(gates, [tree.top])
    dormant = waiting.dormant
    keywords = _Keywords(gates, dormant)
    notes: dict[str, list[str]] = defaultdict(list)  # each assumption once, with the elements that it concerns
    problems: list[Problem] = []
    lifetimes: dict[str, Lifetime] = {}
    parts: dict[str, Part] = {}
    common: dict[str, Part] = {}

    for event in tree.events:
        try:
            lifetimes[event.name] = _lifetime(event, event.lifetime)
        except ModelError as error:
            problems += located(error, event.name, event.line)
    shares: dict[str, Value] = {}
    for gate in [] if problems else [gate for gate in tree.gates if gate.kind == "ccf"]:
        try:
            common[gate.name] = _common_cause(gate, tree, lifetimes, shares)
            name = _unused(f"{gate.name} (dependency)", tree)
            gates[gate.name] = Gate(name, "fdep", [gate.name, *gate.inputs], line=gate.line)
        except ModelError as error:
            problems += located(error, gate.name, gate.line)
    gates = {gate.name: gate for gate in gates.values()}
    for event in [] if problems else tree.events:
        try:
            part = _part(event, lifetimes[event.name], keywords.over(event.name), notes)
            if event.name in shares:
                own = 1 - shares[event.name]
                standby = part.standby and scaled(part.standby, own)
                part = replace(part, lifetime=scaled(part.lifetime, own), standby=standby)
            parts[event.name] = part
        except ModelError as error:
            problems += located(error, event.name, event.line)
    if problems:
        raise ModelError(problems, tree.source)
    lives = {name: part.laws for name, part in (parts | common).items()}
    for note, name in chain(assumptions(tree, gates, waiting), slips(tree, gates, dormant, lives)):
        notes[note].append(name)
    warnings = (*tree.notes, *(f"{listed(names)}: {note}" for note, names in notes.items()))
    system = System(tree.top, parts | common, gates, dormant, warnings)
    for gate in gates.values() if lower else ():
        system = gate.lowered(system)
    return system


def cold_by_keyword(tree: FaultTree) -> set[str]:
    """The events that are cold unless `dorm` says otherwise, because they wait under `csp` alone."""
    gates = {gate.name: gate for gate in tree.gates}
    keywords = _Keywords(gates, spare_modules(gates, [tree.top]).dormant)
    return {event.name for event in tree.events if keywords.over(event.name) == {"csp"}}


def _unused(name: str, tree: FaultTree) -> str:
    while name in tree:
        name += "'"
    return name


def _lifetime(event: Event, law: Lifetime) -> Lifetime:
    law = law.canonical()
    if event.age not in (None, 0):
        law = aged(law, event.age)
    return law if event.res is None else scaled(law, 1 - event.res)


def _common_cause(gate: Gate, tree: FaultTree, lifetimes: dict[str, Lifetime], shares: dict[str, Value]) -> Part:
    first, *others = gate.inputs
    for name in others:
        if lifetimes[name] != lifetimes[first]:
            raise ModelError(f'a common cause needs equal lifetimes, and those of "{first}" and "{name}" differ')
    for name in gate.inputs:
        shares[name] = shares.get(name, 0) + gate.probability
        if is_known(shares[name]) and shares[name] > 1:
            raise ModelError(f'the common causes of "{name}" take more than all of its hazard', remedy="lower them")
    return Part(scaled(lifetimes[first], gate.probability))


class _Keywords:
    """The kinds of the spare gates that keep an element on standby."""

    def __init__(self, gates: Mapping[str, Gate], dormant: Mapping[str, frozenset[str]]) -> None:
        self.dormant = dormant
        self.users = defaultdict(list)
        for gate in gates.values():
            for name in gate.inputs if gate.kind in SPARES else ():
                self.users[name].append(gate)

    def over(self, name: str) -> set[str] | None:
        if name not in self.dormant:
            return None
        kinds, seen, heads = set(), set(self.dormant[name]), list(self.dormant[name])
        for head in heads:
            for gate in self.users[head]:
                if gate.inputs[0] != head:
                    kinds.add(gate.kind)
                    continue
                # A primary waits only because its own gate does.
                heads += self.dormant.get(gate.name, frozenset()) - seen
                seen.update(heads)
        return kinds


def _part(event: Event, lifetime: Lifetime, kinds: set[str] | None, notes: dict[str, list[str]]) -> Part:
    def note(text: str) -> None:
        notes[text].append(event.name)

    repair = Fraction(0) if event.repair is None else event.repair
    if isinstance(event.lifetime, Empirical) and lifetime.end is None:
        note("the longest observed life is censored, so the share that outlives the data never fails")
    if isinstance(event.lifetime, Discrete) and len(event.lifetime.atoms) > 1:
        rest = 1 - sum(mass for _, mass in event.lifetime.atoms)
        if is_known(rest) and 0 < rest <= _ROUNDED:
            note("the probabilities add up to just under 1, so it may never fail; if 0.33 means 1/3, write that")
    if kinds is None or (isinstance(event.lifetime, Probability) and event.lifetime.lifetime is None):
        return Part(lifetime, repair=repair)
    if event.standby is not None:
        standby, ageing = _lifetime(event, event.standby), event.ageing or "equivalent"
    else:
        dorm = _dormancy(event, kinds, notes)
        standby, ageing = scaled(lifetime, dorm), event.ageing or ("renewal" if dorm == 0 else "hazard")
    if isinstance(lifetime, Exponential):
        return Part(lifetime, None if standby == lifetime else standby, repair=repair)
    if standby == lifetime and ageing != "renewal":
        return Part(lifetime, repair=repair)
    if ageing == "equivalent" and standby == NEVER:
        ageing = "renewal"
    if ageing == "equivalent" and (lifetime.has_atoms or standby.has_atoms):
        raise ModelError("a discrete lifetime has no equivalent age", remedy="use ageing=hazard or ageing=renewal")
    harsher = event.standby or (event.dorm is not None and is_known(event.dorm) and event.dorm > 1)
    if ageing == "equivalent" and isinstance(lifetime, Probability) and harsher:
        raise ModelError(
            "a part that may never fail has no age equivalent to this standby", remedy="use another ageing="
        )
    ends = lifetime.end is not None or lifetime.may_end_unseen
    if ageing == "hazard" and ends and (event.standby is not None or standby == NEVER):
        raise ModelError("under ageing=hazard this spare could outlive its own lifetime", remedy="use ageing=renewal")
    if event.ageing is None:
        note(f"ageing={ageing} is assumed for a spare that is not exponential; tools differ here")
    return Part(lifetime, standby, ageing, repair)


def _dormancy(event: Event, kinds: set[str], notes: dict[str, list[str]]) -> Value:
    dorm = event.dorm
    if dorm is None:
        if "csp" in kinds and len(kinds) > 1:
            raise ModelError(f"it is a spare under {' and '.join(sorted(kinds))}", remedy="say which holds with dorm=")
        if kinds == {"csp"}:
            notes["no dorm is given, so the spare is cold under csp (Storm would make it hot)"].append(event.name)
        elif kinds != {"hsp"}:
            notes["no dorm is given, so the spare is taken as hot (dorm=1)"].append(event.name)
        return Fraction(kinds != {"csp"})
    if ("csp" in kinds and dorm != 0) or ("hsp" in kinds and dorm != 1):
        notes["dorm contradicts the gate's csp or hsp; dorm wins"].append(event.name)
    if is_known(dorm) and dorm > 1:
        notes["dorm is above 1, so the spare fails faster on standby than in service"].append(event.name)
    return dorm
