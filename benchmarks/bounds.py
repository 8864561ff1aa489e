"""How close `--method bounds` comes in a given CPU time. Prints Markdown.

python benchmarks/bounds.py [FOLDER]

FOLDER has the Aralia trees.
"""

import random
import sys
import time
from functools import partial
from pathlib import Path

from families import pool
from measure import measure, print_head, print_row

import symdft
from symdft.model.results import outward

LIMITS = (5, 30)  # seconds


def _vote(k: int, prefix: str, size: int) -> str:
    return f"toplevel T; T {k}of{size} {' '.join(f'{prefix}{i}' for i in range(size))};"


def pumps(k: int, size: int, spares: int, law: str = "lambda={rate}") -> str:
    """Unlike pumps that share unlike warm spares."""
    shared, rates = " ".join(f"S{j}" for j in range(spares)), [1e-4 * (1 + i * 7919 % 97 / 50) for i in range(size)]
    lines = [f"G{i} wsp A{i} {shared}; A{i} {law.format(rate=rate, scale=1 / rate)};" for i, rate in enumerate(rates)]
    return _vote(k, "G", size) + "".join(lines + [f"S{j} lambda={3 + j}e-4 dorm=0.3;" for j in range(spares)])


def tangle(size: int) -> str:
    """A ring of PANDs, in which neighbours share spares and events, with rates over two decades."""
    rng, half, lines = random.Random(1), size // 2, []
    for i in range(size):
        lines += [
            f"P{i} pand G{i} H{i}; G{i} wsp A{i} S{i // 2} S{(i // 2 + 1) % half}; H{i} or B{i} B{(i + 1) % size};"
        ]
        lines += [f"{name}{i} lambda={10 ** rng.uniform(-5, -3):.3g};" for name in "AB"]
    return _vote(2, "P", size) + "".join(lines + [f"S{j} lambda={j + 2}e-4 dorm=0.3;" for j in range(half)])


def crew(size: int) -> str:
    """Unlike parts that wait for two repairers."""
    parts = [f"A{i} lambda={9 + i}e-6 repair=0.1;" for i in range(size)]
    return _vote(4, "A", size) + f"C crew=2 {' '.join(f'A{i}' for i in range(size))};" + "".join(parts)


def grid(size: int) -> str:
    """Spare pairs on a square grid, which fails when two neighbours have."""
    cells = [(i, j) for i in range(size) for j in range(size)]
    pairs = [(i, j, k, m) for i, j in cells for k, m in ((i + 1, j), (i, j + 1)) if max(k, m) < size]
    lines = [f"N{n} and G{i}_{j} G{k}_{m};" for n, (i, j, k, m) in enumerate(pairs)]
    lines += [f"G{i}_{j} wsp A{i}_{j} S{i}_{j}; A{i}_{j} lambda=1e-4; S{i}_{j} lambda=1e-4 dorm=0.5;" for i, j in cells]
    return _vote(1, "N", len(pairs)) + "".join(lines)


MODELS = {
    "30 × 30 grid of spare pairs": (grid(30), 100),
    "`pool(500)`": (pool(500), 0.001),
    "6 of 60 unlike pumps, 4 spares": (pumps(6, 60, 4), 100),
    "20 of 40 unlike pumps, 3 spares": (pumps(20, 40, 3), 2000),
    "Ring of 10 PANDs and spares": (tangle(10), 100),
    "2 of 30 Weibull pumps, 2 spares": (pumps(2, 30, 2, "dist=weibull(shape=2, scale={scale})"), 300),
    "4 of 40 parts, 2 repairers": (crew(40), 1000),
}


def bounds(tree: symdft.FaultTree, t: float, seconds: float) -> str:
    time.monotonic = time.process_time  # the time limit is then of CPU; this is a process of its own
    life = symdft.solve(tree, method="bounds", time_limit=seconds)
    (result,) = life.results("unavailability" if tree.mission_time else "unreliability", t)
    return " to ".join(f"{outward(end, getattr(result, end), 4):.4g}" for end in ("low", "high"))


def main(folder: Path) -> None:
    paths = [path for name in ("nus9601", "das9701") if (path := folder / f"{name}.xml").exists()]
    cases = {path.stem: (symdft.load(path), 8760) for path in paths}
    cases |= {name: (symdft.loads(text), t) for name, (text, t) in MODELS.items()}
    for text in (grid(14), tangle(6)):  # so that the compiled loops are loaded
        symdft.solve(symdft.loads(text), method="bounds", digits=4, time_limit=600).cdf(100)
    print_head("Bounds", ["Model", "t", *(f"In {limit} s" for limit in LIMITS)])
    for name, (tree, t) in cases.items():
        found = [
            measure(partial(bounds, tree, t, s), lambda: None, seconds=2 * s, gigabytes=2, repeats=1) for s in LIMITS
        ]
        print_row([name, t, *(own.fault or own.value for own in found)])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "open-psa" / "aralia")
