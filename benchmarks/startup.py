"""What a command costs from a cold start, against importing the libraries that carry symdft. Prints Markdown.

python benchmarks/startup.py
"""

import subprocess
import sys
import time
from statistics import median

from measure import duration, print_head, print_row

ROUNDS = 9
BASELINE = ["-c", "import sympy, numpy, networkx, typer"]
TARGETS = {"eval x2000_mixed -t 0:100:101": 2.0, "--help": 0.5}


def seconds(words: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    commands = [BASELINE, *(["-m", "symdft", *command.split()] for command in TARGETS)]
    rounds = [[seconds(command) for command in commands] for _ in range(ROUNDS)]  # in turn, so that drift hits all
    baseline, *times = map(median, zip(*rounds, strict=True))
    print_head("Start-up", ["Command", "Time", "Ratio to the imports", "Target"])
    print_row([f"`{BASELINE[1]}`", duration(baseline), 1, ""])
    for (command, target), taken in zip(TARGETS.items(), times, strict=True):
        print_row([f"`symdft {command}`", duration(taken), f"{taken / baseline:.2f}", target])
    sys.exit(any(taken > target * baseline for taken, target in zip(times, TARGETS.values(), strict=True)))


if __name__ == "__main__":
    main()
