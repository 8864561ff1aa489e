"""What maintenance costs beside the same tree without it, in CPU time: python benchmarks/maintenance.py [INSPECTED]

Exits with 1 if a ratio is past its target.
"""

import random
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from analyses import medians
from measure import duration, print_head, print_row

import symdft

YEAR = 8760
MISSION = 20 * YEAR
INSPECTED, TESTED, LONGER = 5, 30, 3  # the targets
# How far apart the first tests may be, and the repair that follows a test.
PLANTS = {
    "Tested together": (None, ""),
    "Staggered by months": (730, ""),
    "Staggered by months, 8 h repairs": (730, "mttr=8"),
    "Staggered by days": (24, ""),
    "Staggered by days, 8 h repairs": (24, "mttr=8"),
}
MODELS = ("cabinets.2-1-true", "cabinets.4-3-true", "ftpp.2-2-true", "hecs.true-1-1", "hecs.true-4-3")


def plant(step: int | None, repair: str, *, tested: bool = True) -> symdft.FaultTree:
    """Forty votes over five parts in series. No two parts share a rate, and intervals run from a month to a year."""
    rng, lines = random.Random(1), ["toplevel T;", f"T or {' '.join(f'G{j}' for j in range(40))};"]
    for j in range(40):
        lines.append(f"G{j} {2 + j % 2}of5 {' '.join(f'E{5 * j + i}' for i in range(5))};")
    for i in range(200):
        interval = rng.choice([730, 2190, 4380, YEAR])
        first = step * rng.randint(1, interval // step) if step else interval
        lines.append(f"E{i} lambda={10 + 5 * i}e-8 {f'test={interval} first_test={first} {repair}' * tested};")
    return symdft.loads("\n".join(lines))


def asked(tree: symdft.FaultTree, measure: str, time: float) -> Callable[[], object]:
    return lambda: symdft.solve(tree).results(measure, time)


def tested() -> bool:
    columns = ["Tests", "Unreliability, untested", "PFDavg, 20 years", "Ratio", "200 years against 20"]
    print_head("200 tested parts", columns)
    met = True
    for name, options in PLANTS.items():
        mean = partial(asked, plant(*options), "mean_unavailability")
        plain = asked(plant(*options, tested=False), "unreliability", MISSION)
        base, short, long = medians({"plain": plain, "short": mean(MISSION), "long": mean(10 * MISSION)}, 3).values()
        print_row([name, duration(base), duration(short), f"{short / base:.1f}", f"{long / short:.2f}"])
        met &= short <= TESTED * base and long <= LONGER * short
    return met


def inspected(folder: Path) -> bool:
    print_head("Inspections", ["Model", "Unreliability without", "With", "Ratio"])
    met = True
    for name in MODELS:
        text = (folder / f"{name}.dft").read_text()
        trees = {"without": re.sub(r"(?m)^\S+ \d*insp.*$", "", text), "with": text}
        tasks = {key: asked(symdft.loads(own), "unreliability", 1) for key, own in trees.items()}
        base, own = medians(tasks, 3).values()
        print_row([name, duration(base), duration(own), f"{own / base:.1f}"])
        met &= own <= INSPECTED * base
    return met


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "inspected"
    sys.exit(not all([tested(), *([inspected(folder)] if folder.is_dir() else [])]))
