"""The time of everyday questions about seeded random models of up to ten parts, with mixed laws. Prints Markdown.

python benchmarks/small_models.py [COUNT] [--seconds 20] [--each]
"""

import argparse
import math
import random
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from measure import Outcome, duration, measure, print_head, print_row

import symdft
from symdft.analysis.defaults import failure_times

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from random_trees import random_tree

MOST_PARTS = 10
BANDS = (0.3, 1, 3, 10)  # seconds


def curve(life: symdft.Distribution) -> Any:
    return life.results("unreliability", failure_times(life, 11))


# Each takes a tree and one of its parts.
QUESTIONS: dict[str, Callable[[symdft.FaultTree, str], Any]] = {
    "One time": lambda tree, _: symdft.solve(tree).results("unreliability", [1.2]),
    "Default curve": lambda tree, _: curve(symdft.solve(tree)),
    "MTTF": lambda tree, _: symdft.solve(tree).results("mttf"),
    "Quantile": lambda tree, _: symdft.solve(tree).results("quantile", [0.1]),
    "Evidence": lambda tree, part: symdft.solve(tree, given=[f"{part}>0.3"]).results("unreliability", [1.2]),
}


def job(seed: int) -> tuple[str, str, str]:
    """A question, a model, and a part of it."""
    rng = random.Random(seed)
    while True:
        text = random_tree(rng.random(), rng.choice(["smooth", "any"]), events=rng.randint(4, MOST_PARTS))
        if len(parts := symdft.loads(text).events) <= MOST_PARTS:
            return list(QUESTIONS)[seed % len(QUESTIONS)], text, rng.choice(parts).name


def answer(question: str, text: str, part: str) -> list[tuple[float, float]]:
    return [(row.value, row.error) for row in QUESTIONS[question](symdft.loads(text), part)]


def summary(outcomes: list[Outcome]) -> list[object]:
    times = sorted(outcome.seconds for outcome in outcomes)
    over = [sum(time > band for time in times) for band in BANDS]
    refused = sum(outcome.fault.startswith(("LimitError", "UsageError")) for outcome in outcomes)
    return [len(times), *(duration(times[math.ceil(q * len(times)) - 1]) for q in (0.5, 0.9)), *over, refused]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200)
    parser.add_argument("--seconds", type=float, default=20, help="of CPU, after which a job is stopped")
    parser.add_argument("--each", action="store_true", help="also list every job, on standard error")
    options, outcomes = parser.parse_args(), defaultdict(list)
    for question in QUESTIONS:  # pays for the imports, once for all the processes
        answer(question, 'toplevel T; T csp A B; A cdf="1-exp(-t^3)"; B dist=gamma(2.5, 1);', "A")
    for seed in range(options.count):
        question, *model = job(seed)
        outcome = measure(partial(answer, question, *model), tuple, seconds=options.seconds, gigabytes=2, repeats=1)
        outcomes[question].append(outcome)
        if options.each:
            print(seed, question, f"{outcome.seconds:.2f}", outcome.fault, outcome.value, sep="\t", file=sys.stderr)
    print_head("Small models", ["Question", "Models", "Median", "90%", *(f"Over {b} s" for b in BANDS), "Refused"])
    outcomes["All"] = [outcome for own in outcomes.values() for outcome in own]
    for question, own in outcomes.items():
        print_row([question, *summary(own)])


if __name__ == "__main__":
    main()
