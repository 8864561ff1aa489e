"""What `--method simulate --rare` costs on ten unlike models, and how often its interval holds. Prints Markdown.

python benchmarks/rare.py [SEEDS [SAMPLES]]
"""

import math
import sys
import time
from statistics import median

from measure import example_seconds, print_head, print_row

import symdft


def alike(names: str, attributes: str) -> str:
    return " ".join(f"{name} {attributes};" for name in names)


MODELS = {
    "Static, mixed laws": (
        "T or G H; G and A B C; H 3of4 A D E F; A shape=2 rate=40; B lambda=1e-3; C dist=lognormal(3, 1);"
        + alike("DEF", "lambda=4e-4"),
        "unreliability",
        1,
    ),
    "Three Weibull lives in turn": ("T csp A B C;" + alike("ABC", "shape=3 rate=5 dorm=0"), "unreliability", 1),
    "PAND of four": ("T pand A B C D;" + alike("ABCD", "lambda=1e-2"), "unreliability", 1),
    "Common cause": ("T and A B C; X ccf=1e-6 A B C;" + alike("ABC", "lambda=1e-3"), "unreliability", 1),
    "Shared spare and FDEP": (
        "T and G H; G wsp A S; H wsp B S; F fdep X A B; X lambda=1e-6;" + alike("ABS", "lambda=1e-3 dorm=0.2"),
        "unreliability",
        1,
    ),
    "Failures on demand": (
        "T or G H; G and P Q R; H csp A B C; A lambda=1e-3;"
        + alike("PQR", "prob=1e-3")
        + alike("BC", "lambda=1e-3 start_failure=1e-3"),
        "unreliability",
        1,
    ),
    "One repairer": (
        "T 3of4 A B C D; R crew=1 A B C D;" + alike("ABCD", "lambda=1e-5 repair=0.1"),
        "unreliability",
        1000,
    ),
    "Proof tests": ("T and A B C;" + alike("ABC", "lambda=2e-7 test=8760 repair=0.1"), "mean_unavailability", 87600),
    "Inspections": (
        "T and A B; I 2insp4 A B;" + alike("AB", "lambda=0.01 phases=2 interval=1"),
        "unreliability",
        1,
    ),
    "Repair, long run": ("T and A B C;" + alike("ABC", "lambda=1e-4 repair=0.1"), "unavailability", math.inf),
}


def main(seeds: int = 1, samples: int | None = None) -> None:
    unit = example_seconds()
    print_head("Rare events", ["Model", "Measure", "Exact", "Error", "Ratio to the example", "Intervals that hold"])
    for title, (text, measure, at) in MODELS.items():
        tree = symdft.loads(f"toplevel T; {text}")
        exact = float(symdft.solve(tree, digits=5).results(measure, at)[0].value)
        start = time.process_time()
        lives = (symdft.solve(tree, method="simulate", rare=True, seed=seed, samples=samples) for seed in range(seeds))
        results = [life.results(measure, at)[0] for life in lives]
        ratio = (time.process_time() - start) / seeds / unit
        error = median(result.error for result in results) / exact
        held = sum(abs(result.value - exact) <= result.error for result in results)
        print_row([title, measure, f"{exact:.1e}", f"{error:.1%}", f"{ratio:.1f}", f"{held} of {seeds}"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
