"""A tree with every default, shorthand and parameter worked out: what each method starts from."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain

from symdft.errors import ModelError, Problem, located
from symdft.model.elements import Event, Gate
from symdft.model.gates import SPARES, WITHOUT_OUTPUT
from symdft.model.lifetimes import NEVER, Discrete, Empirical, Exponential, Fixed, Lifetime, Probability, aged, scaled
from symdft.model.meaning.assumptions import assumptions
from symdft.model.meaning.copies import unused, with_copies
from symdft.model.meaning.features import features_of, refuse_unless
from symdft.model.meaning.maintenance import alarm_phase, crew_faults, inspected, upkeep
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
    `repair` is the rate of an exponential repair, and `repair_law` any other. `interval` is the phase after which an
    inspected part calls for attention. `copies` differs from 1 only if it is a symbol.
    """

    lifetime: Lifetime
    standby: Lifetime | None = None
    ageing: str = "hazard"
    repair: Value = Fraction(0)
    repair_law: Lifetime | None = None
    test: Value | None = None
    first_test: Value | None = None
    interval: int | None = None
    start_failure: Value = Fraction(0)
    copies: Value = Fraction(1)

    @property
    def is_maintained(self) -> bool:
        """Whether it comes back up by a repair or a test of its own. An inspection may renew any part."""
        return self.repair != 0 or self.repair_law is not None or self.test is not None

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

    @cached_property
    def features(self) -> dict[str, str]:
        """Those of `FEATURES` that it has, each with an element."""
        return features_of(self.parts, self.gates)

    @property
    def is_maintained(self) -> bool:
        return any(part.is_maintained for part in self.parts.values()) or "insp" in self.features


def resolve(
    tree: FaultTree,
    params: Mapping[str, object] | None = None,
    *,
    keep_free: bool = False,
    lower: bool = True,
    takes: Collection[str] = (),
    by: str = "this analysis",
) -> System:
    """The meaning of `tree` at these parameters; see `bind` for those arguments.

    A gate that has only a CPD is replaced by ordinary elements, or refused, unless `lower` is off. `by` names the
    caller, which `takes` some of `FEATURES`; a model with any other is refused.
    """
    tree = with_copies(bind(tree, params, keep_free=keep_free))
    silent = {gate.name for gate in tree.gates if gate.kind in WITHOUT_OUTPUT}
    gates = {
        gate.name: gate
        if silent.isdisjoint(gate.inputs)
        else replace(gate, inputs=[name for name in gate.inputs if name not in silent])
        for gate in tree.gates
    }
    waiting = spare_modules(gates, tree.tops)
    dormant = waiting.dormant
    keywords = _Keywords(gates, dormant)
    notes: dict[str, list[str]] = defaultdict(list)  # each assumption once, with the elements that it concerns
    problems: list[Problem] = [*crew_faults(gates)]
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
            name = unused(f"{gate.name} (dependency)", tree)
            gates[gate.name] = Gate(name, "fdep", [gate.name, *gate.inputs], line=gate.line)
        except ModelError as error:
            problems += located(error, gate.name, gate.line)
    gates = {gate.name: gate for gate in gates.values()}
    listed_for_inspection = inspected(tree)
    for event in [] if problems else tree.events:
        try:
            part = Part(
                *_lives(event, lifetimes[event.name], keywords.over(event.name), notes),
                **upkeep(event),
                interval=alarm_phase(event) if event.name in listed_for_inspection else None,
                start_failure=Fraction(0) if event.start_failure is None else event.start_failure,
                copies=Fraction(1) if event.repl is None else event.repl,
            )
            if part.start_failure != 0 and event.name in dormant and part.standby is None:
                part = replace(part, standby=part.lifetime)  # activation now changes something
            if event.name in shares:
                own = 1 - shares[event.name]
                standby = part.standby and scaled(part.standby, own)
                part = replace(part, lifetime=scaled(part.lifetime, own), standby=standby)
            parts[event.name] = part
        except ModelError as error:
            problems += located(error, event.name, event.line)
    if problems:
        raise ModelError(problems, tree.source)
    # A failure to start counts as a life that can end in service.
    lives = {n: p.laws if p.start_failure == 0 else (Fixed(0), *p.laws[1:]) for n, p in (parts | common).items()}
    for note, name in chain(assumptions(tree, gates, waiting), slips(tree, gates, dormant, lives)):
        notes[note].append(name)
    for gate in [gate for gate in gates.values() if gate.kind == "insp"]:
        events = [name for name in gate.inputs if name in parts]
        if any(parts[name].interval for name in events):
            gates[gate.name] = replace(gate, inputs=events)
        else:
            del gates[gate.name]
            notes["none of its events has interval=, so this inspection does nothing"].append(gate.name)
    warnings = (*tree.notes, *(f"{listed(names)}: {note}" for note, names in notes.items()))
    system = System(tree.top, parts | common, gates, dormant, warnings)
    refuse_unless(system.features, takes, by)
    for gate in gates.values() if lower else ():
        system = gate.lowered(system)
    return system


def cold_by_keyword(tree: FaultTree) -> set[str]:
    """The events that are cold unless `dorm` says otherwise, because they wait under `csp` alone."""
    gates = {gate.name: gate for gate in tree.gates}
    keywords = _Keywords(gates, spare_modules(gates, tree.tops).dormant)
    return {event.name for event in tree.events if keywords.over(event.name) == {"csp"}}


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
    ways = {name: upkeep(event) for name in gate.inputs if isinstance(event := tree[name], Event)}
    for name in others:
        if ways[name] != ways[first]:
            raise ModelError(f'a common cause needs equal repair and tests, and those of "{first}" and "{name}" differ')
    for name in gate.inputs:
        shares[name] = shares.get(name, 0) + gate.probability
        if is_known(shares[name]) and shares[name] > 1:
            raise ModelError(f'the common causes of "{name}" take more than all of its hazard', remedy="lower them")
    return Part(scaled(lifetimes[first], gate.probability), **ways[first])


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


def _lives(
    event: Event, lifetime: Lifetime, kinds: set[str] | None, notes: dict[str, list[str]]
) -> tuple[Lifetime, Lifetime | None, str]:
    """A part's lifetime, its standby and its ageing."""

    def note(text: str) -> None:
        notes[text].append(event.name)

    if isinstance(event.lifetime, Empirical) and lifetime.end is None:
        note("the longest observed life is censored, so the share that outlives the data never fails")
    if isinstance(event.lifetime, Discrete) and len(event.lifetime.atoms) > 1:
        rest = 1 - sum(mass for _, mass in event.lifetime.atoms)
        if is_known(rest) and 0 < rest <= _ROUNDED:
            note("the probabilities add up to just under 1, so it may never fail; if 0.33 means 1/3, write that")
    if kinds is None or (isinstance(event.lifetime, Probability) and event.lifetime.lifetime is None):
        return lifetime, None, "hazard"
    if event.standby is not None:
        standby, ageing = _lifetime(event, event.standby), event.ageing or "equivalent"
    else:
        dorm = _dormancy(event, kinds, notes)
        standby, ageing = scaled(lifetime, dorm), event.ageing or ("renewal" if dorm == 0 else "hazard")
    if isinstance(lifetime, Exponential):
        return lifetime, None if standby == lifetime else standby, "hazard"
    if standby == lifetime and ageing != "renewal":
        return lifetime, None, "hazard"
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
    return lifetime, standby, ageing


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
