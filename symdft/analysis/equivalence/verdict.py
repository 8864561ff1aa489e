"""The verdict on two nodes, in words."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

from symdft.analysis.equivalence.comparison import Comparison, Difference
from symdft.analysis.equivalence.histories import Disagreement, History, Order
from symdft.analysis.equivalence.process import AGEING, UNBORN, Mode
from symdft.analysis.equivalence.stand_ins import Chance, graph_of, with_sorted_chains, without_laws
from symdft.errors import LimitError, UsageError
from symdft.inference.structure.graph import Node
from symdft.limits import Budget
from symdft.model.elements import Gate
from symdft.model.gates import WITHOUT_OUTPUT, is_general
from symdft.model.lifetimes import NEVER
from symdft.model.meaning.features import FEATURES
from symdft.model.system import System, resolve
from symdft.model.tree import FaultTree
from symdft.model.validation import listed
from symdft.network.checks.claims import Check
from symdft.network.checks.zero_test import PROVED, REFUTED, UNDECIDED

_MODELS = ("the first model", "the second model")
_upkeep = attrgetter("repair", "repair_law", "test", "first_test", "interval")


def equals(first: FaultTree, node: str, second: FaultTree, other_node: str) -> Check:
    """Whether two nodes have the same failure time for all continuous lifetimes. Events are matched by name."""
    question = _Question((first, _named_alike(first, second)), (node, other_node))
    try:
        verdict, detail = question.decide()
    except LimitError as error:
        verdict, detail = UNDECIDED, f"The comparison stopped, since {error.cause}."
    warnings = tuple(dict.fromkeys([*question.systems[0].warnings, *question.systems[1].warnings, *question.warnings]))
    return Check(f'"{node}" equals "{other_node}"', verdict, PROVED, detail, warnings, order=question.order)


def _named_alike(first: FaultTree, second: FaultTree) -> FaultTree:
    """A chance or a common cause is matched by name like an event, unless it has only been renamed."""

    def unmatched(tree: FaultTree, other: FaultTree) -> dict[object, str]:
        gates = (gate for gate in tree.gates if gate.kind in WITHOUT_OUTPUT and gate.probability is not None)
        return {(g.kind, g.probability, frozenset(g.inputs)): g.name for g in gates if g.name not in other}

    known = unmatched(first, second)
    if not (names := {name: known[key] for key, name in unmatched(second, first).items() if key in known}):
        return second
    elements = [
        replace(e, name=names.get(e.name, e.name), inputs=[names.get(name, name) for name in e.inputs])
        if isinstance(e, Gate)
        else e
        for e in second.elements
    ]
    return FaultTree(second.top, elements, other_tops=second.other_tops, source=second.source, notes=second.notes)


def _resolved(tree: FaultTree) -> System:
    takes = FEATURES.keys() - {"copies"}
    system = resolve(tree, keep_free=True, takes=takes, by="a comparison")
    general = [gate.name for gate in tree.gates if is_general(gate.kind)]
    if general and system.parts.keys() != resolve(tree, keep_free=True, lower=False, takes=takes).parts.keys():
        raise UsageError(f"{listed(general)}: a gate with delays or chances of its own cannot be compared")
    return system


class _Question:
    def __init__(self, trees: tuple[FaultTree, FaultTree], nodes: tuple[str, str]) -> None:
        self.nodes, self.systems, self.budget = nodes, [*map(_resolved, trees)], Budget()
        self.chances: list[Chance] = []
        self.stand_ins = [without_laws(*pair, self.chances) for pair in zip(trees, self.systems, strict=True)]
        self.comparison = Comparison(self.budget)
        self.warnings = list(self._unlike_laws())
        self.order: tuple[str, ...] = ()

    def _unlike_laws(self) -> Iterator[str]:
        (first, second), (one, other) = ([s.parts for s in systems] for systems in (self.systems, self.stand_ins))
        # A standby law that follows from a dormancy differs if that does, which is the verdict's business.
        same = {name: second[name] if one[name] == other[name] else None for name in first if name in second}
        unlike = [
            n for n, part in same.items() if first[n].lifetime != second[n].lifetime or part not in (None, first[n])
        ]
        if unlike:
            yield f"{listed(unlike)}: the two models give different laws; the verdict takes each event to have one law"

    def _graphs(self, **options: bool) -> list[Node]:
        return [graph_of(system, node, **options) for system, node in zip(self.stand_ins, self.nodes, strict=True)]

    def _difference(self, ties: bool) -> Difference | None:
        self.comparison = Comparison(self.budget, ties=ties)
        return self.comparison.difference(*self._graphs(ties=ties))

    def decide(self) -> tuple[str, str]:
        found = self._difference(ties=False)
        if found and (found.history.certain or not found.history.disagreement or self._differ_when_sorted()):
            return self._refutation(found)
        first, second = (system.parts for system in self.systems)
        if unlike := [name for name in first if name in second and _upkeep(first[name]) != _upkeep(second[name])]:
            return UNDECIDED, f"They are equal until the first repair, but maintain {listed(unlike)} differently."
        maintained = any(system.is_maintained for system in self.systems)
        if maintained and not Comparison(self.budget).is_regrouped(*self._graphs(repair=True)):
            return UNDECIDED, "They are equal until the first repair. Past it, only static logic can be compared."
        same = "They have the same failure time for all continuous lifetimes."
        # Without these, the structure alone was compared, whatever ties.
        stepwise = any(gate.kind in WITHOUT_OUTPUT for system in self.systems for gate in system.gates.values())
        return PROVED, same + (self._ties() if stepwise or self.comparison.explored else "")

    def _differ_when_sorted(self) -> bool:
        return Comparison(self.budget).difference(*map(with_sorted_chains, self._graphs())) is not None

    def _ties(self) -> str:
        try:
            found = self._difference(ties=True)
        except LimitError as error:
            self.warnings.append(f"ties of independent events were not compared, since {error.cause}")
            return ""
        if found and not found.history.certain:
            self.warnings.append("ties of independent events were not compared, since their orders do not settle it")
        if not found or not found.history.certain:
            return ""
        atoms = dict.fromkeys(name for system in self.systems for name, part in system.parts.items() if part.has_atoms)
        if atoms:
            self.warnings.append(
                f"{listed([*atoms])} can fail at a set instant, so the ties may matter in these models"
            )
        return f" They differ only where independent events tie: {self._story(found)}"

    def _refutation(self, found: Difference) -> tuple[str, str]:
        history = found.history
        if not history.certain and history.disagreement:
            return UNDECIDED, (
                f"{self._disagreement(history.disagreement, history.orders[0])} No lives were found with which that "
                "shows, and the order of failures alone cannot rule them out."
            )
        if not history.certain:
            return UNDECIDED, "The dynamic gates in which they differ have too many states. Compare smaller nodes."
        tossed = [self.chances[int(coin)] for coin, _ in sorted(self._expanded(history).coins)]
        own = [[c for c in tossed if c[0] not in s.gates and c[0] not in s.parts] for s in self.systems]
        if own[0] and own[1]:
            names = listed([own[1][0][0], own[0][0][0]])
            return (
                UNDECIDED,
                f"Each model has a chance that the other lacks: {names}. Give them one name if they match.",
            )
        self.order = tuple(name for step in self._expanded(history).orders[found.failed] for name in step)
        laws = [[s.parts[name].lifetime for s in self.systems if name in s.parts] for name in self.order]
        if never := [name for name, own in zip(self.order, laws, strict=True) if set(own) == {NEVER}]:
            self.warnings.append(f"{listed(never)} can never fail as written, but the verdict is for any lifetimes")
        story = self._story(found)
        return REFUTED, story[0].upper() + story[1:]

    def _story(self, found: Difference) -> str:
        history = self._expanded(found.history)
        first, second = history.orders
        (failed, down), (working, up) = ((self.nodes[i], _MODELS[i]) for i in (found.failed, 1 - found.failed))
        outcome = f'"{failed}" has failed in {down}, while "{working}" works in {up}'
        chances = [
            self._chance(coin, heads) for coin, heads in sorted(history.coins) if heads or len(history.coins) < 4
        ]
        given = f"if {' and '.join(chances)}, then " if chances else ""
        if not history.disagreement:
            return f"{given}{f'once {_in_words(first)}' if first else 'at the start'}, {outcome}."
        return (
            f"{given}with the same lives, {_in_words(first)} in {_MODELS[0]}, and by then {_in_words(second)} in "
            f"{_MODELS[1]}. So {outcome}. {self._disagreement(history.disagreement)}"
        )

    def _chance(self, coin: str, heads: bool) -> str:
        name, probability = self.chances[int(coin)]
        starts = any(name in system.parts for system in self.systems)
        words = ("starts", "fails to start") if starts else ("does not pass its trigger on", "passes its trigger on")
        twice = sum(other == name for other, _ in self.chances) > 1
        return f'"{name}"{f" with probability {probability}" * twice} {words[heads]}'

    def _disagreement(self, found: Disagreement, order: Order = ()) -> str:
        when = f"Once {_in_words(self._expanded(History(0, (order, order))).orders[0])}," if order else "At one point"
        first, second = map(_mode_in_words, found.modes)
        return f'{when} "{found.event}" {first} in {_MODELS[0]}, and {second} in {_MODELS[1]}.'

    def _expanded(self, history: History) -> History:
        """With each module that counted as one event replaced by the events that fail it."""
        failures, coins = self.comparison.failures, set(history.coins)

        def steps(order: Order) -> Order:
            done, todo = [], list(reversed(order))
            while todo:
                step = todo.pop()
                if module := next((name for name in step if name in failures), None):
                    *before, last = failures[module].orders[0]
                    coins.update(failures[module].coins)
                    todo += [(*(name for name in step if name != module), *last), *reversed(before)]
                else:
                    done.append(step)
            return tuple(done)

        return history._replace(orders=(steps(history.orders[0]), steps(history.orders[1])), coins=frozenset(coins))


def _in_words(order: Order) -> str:
    steps = [" and ".join(f'"{name}"' for name in step) + " together" * (len(step) > 1) for step in order]
    if len(steps) > 1:
        return f"{', then '.join(steps)} have failed"
    return f"{steps[0]} {'have' if len(order[0]) > 1 else 'has'} failed" if steps else "nothing has failed"


def _mode_in_words(mode: Mode) -> str:
    if mode.age == UNBORN:
        return "has not started its life"
    hazard = {"0": "cannot fail", "1": "has its full hazard", "standby": "follows its standby law"}
    ageing = "" if mode.age == AGEING else f" under ageing={mode.age}"
    return hazard.get(str(mode.factor), f"has {mode.factor} times its hazard") + ageing
