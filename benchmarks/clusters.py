"""One cluster near the limit on states, and past it, from a cold start and against the example. Prints Markdown.

python benchmarks/clusters.py
"""

import tempfile
from pathlib import Path

from bounds import pumps
from measure import cold_eval, duration, example_seconds, print_head, print_row

POOLS = ((6, 14), (8, 18), (10, 21), (11, 22), (12, 24), (15, 30))  # the positions that must fail, and all of them


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pool.dft")
        path.write_text(pumps(*POOLS[0], spares=2))
        cold_eval(str(path), "-t", "1000")  # the loops are compiled once
        example = example_seconds()
        print_head("Large clusters", ["Pool", "Outcome", "CPU time", "Ratio to the example", "Memory"])
        for k, size in POOLS:
            path.write_text(pumps(k, size, spares=2))
            seconds, gigabytes, fault = cold_eval(str(path), "-t", "1000", "--time-limit", "inf")
            cells = [duration(seconds), f"{seconds / example:.1f}", f"{gigabytes:.2f} GB"]
            print_row([f"{k} of {size}", fault or "answered", *cells])


if __name__ == "__main__":
    main()
