"""What the analyses cost beside one evaluation, in CPU time: python benchmarks/analyses.py [CORPUS]

Exits with 1 if the importance of all events of vgs_7 costs more than 10 evaluations.
"""

import re
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import symdft

TARGET = 10
MISSION = 10_000


def medians(tasks: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The tasks take turns, after a round that loads the modules, so that a busy spell tells on them all."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds + 1):
        for name, task in tasks.items():
            start = time.process_time()
            task()
            times[name].append(time.process_time() - start)
    return {name: statistics.median(own[1:]) for name, own in times.items()}


def main(corpus: Path) -> int:
    text = (corpus / "vehicle" / "vgs_7.dft").read_text()
    tree = symdft.loads(text)
    scaled = symdft.loads("param x = 1;" + re.sub(r"lambda=([^\s;]+)", r"lambda=\1*x", text))
    grid = [1 + i / 50 for i in range(50)]
    seconds = medians(
        {
            "one evaluation": lambda: symdft.solve(tree).cdf(MISSION),
            "importance": lambda: symdft.importance(tree, MISSION),
            "importance, given the top": lambda: symdft.importance(tree, MISSION, given=f"{tree.top}<={MISSION}"),
            "cuts": lambda: symdft.cuts(tree, MISSION),
            "sweep of 50 points": lambda: symdft.sweep(scaled, {"x": grid}, MISSION),
            "50 separate solves": lambda: [symdft.solve(scaled, params={"x": x}).cdf(MISSION) for x in grid],
        },
        rounds=5,
    )
    for name, own in seconds.items():
        print(f"{name:26} {own * 1000:8.0f} ms {own / seconds['one evaluation']:7.1f} evaluations")
    return int(seconds["importance"] > TARGET * seconds["one evaluation"])


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "corpus"))
