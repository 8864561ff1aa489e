"""Small jobs with hard laws, and pools, from a cold start and against the example. Prints Markdown.

python benchmarks/lifetimes.py [MODEL...]

Each named model is evaluated at t = 1, and may cost 20 times the example.
"""

import math
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import cold_eval, duration, print_head, print_row

ROUNDS = 3
PHI = "0.5*(1+erf({}/sqrt(2)))".format
INVERSE_GAUSSIAN = f"{PHI('sqrt(2000/t)*(t/1000-1)')}+exp(4)*{PHI('-sqrt(2000/t)*(t/1000+1)')}"


def pool(gate: str, positions: int, size: int, law: str) -> str:
    spares = [f"S{i}" for i in range(size)]
    text = f"toplevel T; T {gate} {' '.join(f'G{i}' for i in range(positions))};"
    text += "".join(f"G{i} csp P{i} {' '.join(spares)}; P{i} dist={law};" for i in range(positions))
    return text + "".join(f"{name} dist={law} dorm=0 ageing=renewal;" for name in spares)


def pumps(gate: str, size: int) -> str:
    """Three unlike pumps that share unlike cold spares."""
    primaries = ["weibull(1.5, 1000)", "lognormal(6.7, 0.6)", "gamma(2.5, 0.003)"]
    spares = {"S0": "weibull(2.2, 800)", "S1": "gamma(1.7, 0.002)", "S2": "lognormal(6.5, 0.8)"}
    names = list(spares)[:size]
    text = f"toplevel T; T {gate} G0 G1 G2;"
    text += "".join(f"G{i} csp P{i} {' '.join(names)}; P{i} dist={law};" for i, law in enumerate(primaries))
    return text + "".join(f"{name} dist={spares[name]} dorm=0 ageing=renewal;" for name in names)


# For each job: its model, its options, and the most that it should cost.
JOBS = {
    "MTTF of an inverse Gaussian `cdf=`": (f'toplevel A; A cdf="{INVERSE_GAUSSIAN}";', "--mttf", 3),
    "MTTF of a Weibull cold pair, given two observations": (
        "toplevel T; T csp A S; A dist=weibull(1.5, 1000); S dist=weibull(1.5, 1000) dorm=0;",
        "--mttf --given A=600 --given S>900",
        3,
    ),
    "Pool: 2 units, 3 spares": (pool("or", 2, 3, "weibull(1.5, 1000)"), "--mttf -t 0:4000:100", 5),
    "Pool: 2 of 3 units, 2 spares": (pool("2of3", 3, 2, "weibull(1.5, 1000)"), "--mttf -t 0:3000:100", 5),
    "Pool: 4 units, 2 spares": (pool("or", 4, 2, "weibull(3, 60000)"), "--mttf -t 0:100000:100", 5),
    "Pool: 10 units, 6 spares": (pool("or", 10, 6, "weibull(2, 1000)"), "--mttf -t 0:1500:100", 5),
    "Unlike: 2 of 3 pumps, 2 spares, MTTF and default curve": (pumps("2of3", 2), "", 20),
    "Unlike: 2 of 3 pumps, 3 spares, one time, 6 digits": (pumps("2of3", 3), "-t 1000 --digits 6", 5),
    "The same at 10 digits": (pumps("2of3", 3), "-t 1000", 5),
    "The same, MTTF, 6 digits": (pumps("2of3", 3), "--mttf --digits 6", 20),
}


def seconds(*words: str) -> float:
    outcome = cold_eval(*words)
    return math.inf if outcome.fault else outcome.seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        commands, targets = [["x2000_mixed"]], {job: most for job, (*_, most) in JOBS.items()}
        for i, (text, options, _) in enumerate(JOBS.values()):
            (path := Path(folder, f"{i}.dft")).write_text(text)
            commands.append([str(path), *options.split()])
        for model in sys.argv[1:]:
            commands.append([model, "-t", "1"])
            targets[Path(model).stem] = 20
        rounds = [[seconds(*words) for words in commands] for _ in range(ROUNDS)]  # in turn, so that drift hits all
    example, *times = map(median, zip(*rounds, strict=True))
    print_head("Laws and pools", ["Job", "CPU time", "Ratio to the example"])
    print_row(["`symdft eval x2000_mixed`", duration(example), 1])
    for job, taken in zip(targets, times, strict=True):
        print_row([job, duration(taken), f"{taken / example:.1f}"])
    sys.exit(any(taken > most * example for taken, most in zip(times, targets.values(), strict=True)))


if __name__ == "__main__":
    main()
