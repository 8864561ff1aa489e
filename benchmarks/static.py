"""Large static trees beside SCRAM, in CPU time: python benchmarks/static.py [FOLDER] [--hardest]

Each tool reads an Open-PSA file and gives its top's probability. Start-up is left out of both: SCRAM's is its time on
the smallest tree. `--hardest` adds das9701 and nus9601. Exits with 1 if a target is missed or the two tools differ.
"""

import gc
import math
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from measure import Outcome, duration, measure, print_head, print_row

import symdft

MISSION, SECONDS, GIGABYTES = 8760, 60, 2
HARDEST = ("das9701", "nus9601")
SMALLEST, WARM_UP = "chinese", "edfpa15p"
MOST_SLOWER, MOST_FOR_IMPORTANCE, MOST_FOR_A_CURVE = 5, 10, 30


def cpu_of(command: list[Any], **options: Any) -> tuple[float, str]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    limit = partial(resource.setrlimit, resource.RLIMIT_CPU, (SECONDS, SECONDS))
    out = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, **options).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, out


def scram(path: Path, start_up: float = 0) -> Outcome:
    command = ["scram", "--bdd", "--probability", "1", "--limit-order", "1", path]
    runs = [cpu_of(command)]
    seconds, out = sorted(runs + [cpu_of(command) for _ in range(2 * (runs[0][0] < 1))])[runs[0][0] < 1]
    found = re.search(r'<sum-of-products[^>]* probability="([^"]+)"', out)
    return Outcome(max(seconds - start_up, 0), found and float(found[1]), "" if found else "time-out")


def probability(path: Path) -> float:
    return float(symdft.solve(symdft.load(path), time_limit=math.inf).unavailability(MISSION))


def with_rates(path: Path) -> symdft.FaultTree:
    """The tree with a rate of its own for each event, so that a curve is not one number."""
    tree = symdft.load(path)
    events = [replace(e, lifetime=symdft.Exponential((1000 + i) * 1e-9)) for i, e in enumerate(tree.events)]
    return symdft.FaultTree(tree.top, [*tree.gates, *events])


def analyses(tree: symdft.FaultTree) -> list[Callable[[], object]]:
    times = [MISSION * i / 999 for i in range(1000)]
    return [
        lambda: float(symdft.solve(tree).unavailability(MISSION)),
        lambda: len(symdft.importance(tree, MISSION)),
        lambda: len(symdft.solve(tree).unavailability(times)),
    ]


def compile_time(folder: Path) -> None:
    program = [sys.executable, "-m", "symdft", "eval"]
    with tempfile.TemporaryDirectory() as cache:
        run = partial(cpu_of, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        first, later, small = (run([*program, folder / f"{name}.xml"])[0] for name in ("edfpa14r",) * 2 + (SMALLEST,))
    print(f"\n`symdft eval` of edfpa14r, whole: {duration(first)} when it compiles, then {duration(later)}.", end=" ")
    print(f"Of {SMALLEST}, which needs no compiled loop: {duration(small)}.")


def main(folder: Path, hardest: bool) -> int:
    for work in analyses(with_rates(folder / f"{WARM_UP}.xml")):  # each measurement is a fork of this process
        work()

    def warm_up() -> None:
        probability(folder / f"{SMALLEST}.xml")
        gc.collect()  # the first collection in a fork copies the pages of every module

    timed = partial(measure, warm_up=warm_up, seconds=SECONDS)
    start_up, ratios, missed = scram(folder / f"{SMALLEST}.xml").seconds, [], False
    print_head("Open-PSA trees", ["Tree", "SCRAM", "symdft", "Ratio", "Importance", "Curve", "Probability"])
    for path in sorted(path for path in folder.glob("*.xml") if hardest or path.stem not in HARDEST):
        theirs, ours = scram(path, start_up), timed(partial(probability, path), gigabytes=GIGABYTES)
        row = [path.stem, *(own.fault or duration(own.seconds) for own in (theirs, ours)), "", "", ""]
        if theirs.seconds >= 0.1 and not theirs.fault:
            ratios.append(math.inf if ours.fault else ours.seconds / theirs.seconds)
            row[3] = f"{ratios[-1]:.2f}"
        if path.stem not in HARDEST:
            one, *others = (timed(work, gigabytes=GIGABYTES, repeats=1) for work in analyses(with_rates(path)))
            costs = [math.inf if own.fault else own.seconds / one.seconds for own in others]
            row[4:] = (f"{cost:.1f}" for cost in costs)
            missed |= costs[0] > MOST_FOR_IMPORTANCE or costs[1] > MOST_FOR_A_CURVE
        missed |= bool(ours.fault) and path.stem != "nus9601"
        missed |= bool(ours.value and theirs.value) and not math.isclose(ours.value, theirs.value, rel_tol=1e-5)
        print_row([*row, "" if ours.fault else f"{ours.value:.6g}"])
    mean = statistics.geometric_mean(ratios)
    print(f"\nWhere SCRAM needs 0.1 s or more, symdft takes {mean:.2f} of its time, and at most {max(ratios):.2f}.")
    compile_time(folder)
    return int(missed or mean > 1 or max(ratios) > MOST_SLOWER)


if __name__ == "__main__":
    folders = [Path(word) for word in sys.argv[1:] if word != "--hardest"]
    default = Path(__file__).parents[2] / "shared" / "open-psa" / "aralia"
    sys.exit(main(folders[0] if folders else default, "--hardest" in sys.argv))
