"""What `verify --equals` costs beside one evaluation, in CPU time: python benchmarks/equivalence.py [CORPUS]

Each railway station is compared with a copy whose ANDs and ORs are regrouped, and with one in which an OR has become an
AND. Exits with 1 if a verdict is wrong, or costs more than 10 evaluations.
"""

import sys
from dataclasses import replace
from pathlib import Path

from analyses import medians

import symdft
from symdft import FaultTree, Gate

TARGET = 10
MISSION = 90


def regrouped(tree: FaultTree) -> FaultTree:
    """Each AND and OR takes its inputs in reverse, and the first two of three or more through a gate of their own."""
    elements = []
    for element in tree.elements:
        if isinstance(element, Gate) and element.kind in ("and", "or"):
            inputs = list(reversed(element.inputs))
            if len(inputs) > 2:
                elements.append(Gate(f"{element.name} pair", element.kind, inputs[:2]))
                inputs[:2] = [elements[-1].name]
            element = replace(element, inputs=inputs)
        elements.append(element)
    return FaultTree(tree.top, elements)


def changed(tree: FaultTree) -> FaultTree:
    """The first OR from the middle of the file on that changes the unreliability when it becomes an AND."""
    before, gates = symdft.solve(tree).cdf(MISSION), [gate for gate in tree.gates if gate.kind == "or"]
    for gate in gates[len(gates) // 2 :]:
        other = FaultTree(tree.top, [replace(e, kind="and") if e is gate else e for e in tree.elements])
        if abs(symdft.solve(other).cdf(MISSION) / before - 1) > 1e-9:
            return other
    raise ValueError("no gate matters")


def station(path: Path) -> bool:
    tree = symdft.load(path)
    others = {"proved": regrouped(tree), "refuted": changed(tree)}
    tasks = {verdict: lambda other=other: symdft.verify(tree, equals=other) for verdict, other in others.items()}
    seconds = medians({"eval": lambda: symdft.solve(tree).cdf(MISSION), **tasks}, rounds=3)
    ratios = [seconds[verdict] / seconds["eval"] for verdict in others]
    right = all(task()[0].verdict == verdict for verdict, task in tasks.items())
    print(f"{path.stem:40} {len(tree.events):6} {seconds['eval'] * 1000:7.0f} ms {ratios[0]:9.1f} {ratios[1]:9.1f}")
    return right and max(ratios) <= TARGET


if __name__ == "__main__":
    corpus = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "corpus"
    print(f"{'station':40} {'events':>6} {'eval':>10} {'regrouped':>9} {'changed':>9}")
    sys.exit(not min(map(station, sorted((corpus / "railway").iterdir()))))
