"""What makes a set of elements a fault tree."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import chain, islice

from symdft.errors import Problem
from symdft.model.elements import Event, Gate
from symdft.model.gates import WITHOUT_OUTPUT, type_of
from symdft.model.values import Value, is_known

MOST_PROBLEMS = 1000
_OVER_EVENTS = {"ccf": "a common cause joins", "rdep": "an rdep changes the hazard of", "crew": "a crew repairs"}
_MOST_HINTS = 20  # each searches every name


def closest(word: str, known: Iterable[str]) -> str:
    """The remedy for a word that may be a slip for a known one, or nothing."""
    folded = {name.casefold(): name for name in islice(known, 20_000) if len(name) < 200}
    close = get_close_matches(str(word)[:200].casefold(), folded, n=1)
    return f'did you mean "{folded[close[0]]}"?' if close else ""


def problems_of(top: str, elements: Sequence[Event | Gate], unreadable: Collection[str] = ()) -> list[Problem]:
    """Every structural fault. `unreadable` names elements whose own faults a reader has already reported."""
    if strangers := [element for element in elements if not isinstance(element, Event | Gate)]:
        return [Problem(f"expected an Event or a Gate, not {strangers[0]!r}")]
    problems: list[Problem] = []
    named: dict[str, Event | Gate] = {}
    for element in elements:
        first = named.get(element.name)
        named.setdefault(element.name, element)
        if first:
            where = f" (first on line {first.line})" if first.line else ""
            problems.append(Problem(f"defined twice{where}", element.name, element.line, "rename or remove one"))

    def undefined(name: str) -> str:
        """The remedy for a name that is not defined."""
        if "," in name and name.partition(",")[0] in named:
            return "put spaces between inputs, not commas"
        return (len(problems) < _MOST_HINTS and closest(name, chain(unreadable, named))) or "define it"

    silent = {name for name, e in named.items() if isinstance(e, Gate) and e.kind in WITHOUT_OUTPUT}
    if top not in named and top not in unreadable:
        problems.append(Problem(f'the top event "{top}" is not defined', remedy=undefined(top)))
    elif top in silent:
        problems.append(
            Problem("has no output, so it cannot be the top", top, named[top].line, "choose a gate or event")
        )
    copies = {name: e.repl for name, e in named.items() if isinstance(e, Event) and e.repl not in (None, 1)}
    if top in copies:
        problems.append(
            Problem("stands for several copies, so it cannot be the top", top, named[top].line, "put a gate over it")
        )
    gates = {name: element for name, element in named.items() if isinstance(element, Gate)}
    for gate in gates.values():
        for name in dict.fromkeys(gate.inputs):
            if name not in named and name not in unreadable and len(problems) <= MOST_PROBLEMS:
                problems.append(Problem(f'its input "{name}" is not defined', gate.name, gate.line, undefined(name)))
        faults = _input_faults(gate, gates, silent, copies, unreadable)
        problems += [Problem(cause, gate.name, gate.line, remedy) for cause, remedy in faults]
    return problems + list(_cycles({name: gate for name, gate in gates.items() if name not in silent}))


def _input_faults(
    gate: Gate, gates: Mapping[str, Gate], silent: set[str], copies: Mapping[str, Value], unreadable: Collection[str]
) -> Iterator[tuple[str, str]]:
    row, dropped = type_of(gate.kind), [name for name in gate.inputs if name in silent]
    count = sum(copies.get(name, 1) for name in gate.inputs) if copies else len(gate.inputs)
    if not is_known(count) or (unreadable and any(name in unreadable for name in gate.inputs)):
        count = None
    threshold = gate.k if gate.kind == "vot" and isinstance(gate.k, int) else 1
    if row.has_trigger and gate.inputs[0] in copies:
        yield f'its trigger "{gate.inputs[0]}" stands for several copies', "put a gate over them, and name that"
    elif count is not None and count < row.fewest_inputs:
        yield row.too_few, ""
    elif row.most_inputs and (count or 0) > row.most_inputs:
        yield f"{gate.kind} has {count} inputs and takes {row.most_inputs}", ""
    elif count is not None and count < threshold:
        yield f"the threshold must be from 1 to the number of inputs, {count}, not {threshold}", ""
    elif gate.kind in _OVER_EVENTS:
        strangers = [name for name in gate.inputs[row.has_trigger :] if name in gates]
        yield from ((f'{_OVER_EVENTS[gate.kind]} basic events, and "{name}" is a gate', "") for name in strangers)
        if row.has_trigger and gate.inputs[0] in silent:
            yield f'its trigger "{gate.inputs[0]}" has no output', "name a gate or an event instead"
    elif dropped and gate.kind in (*WITHOUT_OUTPUT, "seq") and gate.kind != "insp":
        yield f'its input "{dropped[0]}" has no output', "name a gate or an event instead"
    elif count is not None and dropped and count - len(dropped) < threshold:
        yield f'too few inputs can fail, since "{dropped[0]}" has no output', "add a gate or an event"


def _cycles(gates: Mapping[str, Gate]) -> Iterator[Problem]:
    done: set[str] = set()
    for start in gates:
        path = {} if start in done else {start: iter(gates[start].inputs)}
        while path:
            name = next(reversed(path))
            child = next(path[name], None)
            if child is None:
                done.add(path.popitem()[0])
            elif child in path:
                loop = [*list(path)[list(path).index(child) :], child]
                shown = " -> ".join(loop if len(loop) < 12 else [*loop[:5], "...", *loop[-5:]])
                yield Problem(f"is its own input, in the cycle {shown}", child, gates[child].line, "remove a link")
                done.update(path)
                break
            elif child in gates and child not in done:
                path[child] = iter(gates[child].inputs)


def listed(names: list[str], most: int = 5) -> str:
    """Names for a message."""
    shown = ", ".join(f'"{name}"' for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
