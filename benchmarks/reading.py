"""Reading grows linearly: time and memory at ten times the size, and time beside Storm's reader if it is installed.

Run `python benchmarks/reading.py`. It exits 1 if ten times the size costs more than 15 times as much.
"""

import gc
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import symdft

SMALL, LARGE, ALLOWED = 10_000, 100_000, 15


def plant(size: int) -> str:
    """Spare pairs under one gate. No two events have the same rate, so the reader's caches do not help."""
    pairs = range(size // 3)
    lines = ['toplevel "T";', '"T" or ' + " ".join(f'"G{i}"' for i in pairs) + ";"]
    for i in pairs:
        lines += [f'"G{i}" wsp "A{i}" "B{i}";', f'"A{i}" lambda={i + 1}e-7;', f'"B{i}" lambda={i + 1}e-8 dorm=0.5;']
    return "\n".join(lines)


def chain(size: int) -> str:
    return f"toplevel G0;\nG{size} lambda=1;\n" + "".join(f"G{i} or G{i + 1};\n" for i in range(size))


def write_models(folder: Path, size: int) -> dict[str, Path]:
    folder.mkdir()
    (folder / "lives.csv").write_text("hours\n" + "".join(f"{i * 7919 % size}.5\n" for i in range(size)))
    texts = {
        "Galileo, wide": plant(size),
        "Galileo, deep": chain(size),
        "Galileo, one line": plant(size).replace("\n", " "),
        "JSON": symdft.dumps(symdft.loads(plant(size)), format="json"),
        "Open-PSA": symdft.dumps(symdft.loads(plant(size).replace(" wsp ", " and ")), format="open-psa"),
        "CSV lives": 'toplevel A; A dist=empirical("lives.csv");',
    }
    paths = {name: folder / f"{index}.dft" for index, name in enumerate(texts)}
    for name, path in paths.items():
        path.write_text(texts[name])
    return paths


def seconds(run: Callable[[], object], repeats: int) -> float:
    """The mean CPU time of a run."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return sum(times) / repeats


def peak_bytes(run: Callable[[], object]) -> int:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(folder: Path) -> bool:
    small, large = (write_models(folder / str(size), size) for size in (SMALL, LARGE))
    print(f"{'':<20}{f'{LARGE:,}':>10}{'':>10}{'time ratio':>12}{'memory ratio':>14}")
    worst = 0.0
    for name in small:
        runs = [partial(symdft.load, paths[name]) for paths in (small, large)]
        # Ten small reads alternate with a large one: spans of equal length meet the same load on the machine.
        rounds = [(seconds(runs[0], LARGE // SMALL), seconds(runs[1], 1)) for _ in range(3)]
        quick, slow = map(median, zip(*rounds, strict=True))
        light, heavy = map(peak_bytes, runs)
        print(f"{name:<20}{slow:>8.2f} s{heavy / 1e6:>7.0f} MB{slow / quick:>12.1f}{heavy / light:>14.1f}")
        worst = max(worst, slow / quick, heavy / light)
    return worst <= ALLOWED


def beside_storm(folder: Path) -> None:
    from stormpy import dft

    print("\nsymdft's time over Storm's")
    for suffix, load in ((".dft", dft.load_dft_galileo_file), (".json", dft.load_dft_json_file)):
        for size in (10, 1000):
            symdft.save(symdft.loads(plant(size)), path := folder / f"{size}{suffix}")
            ratio = seconds(partial(symdft.load, path), 9) / seconds(partial(load, str(path)), 5)
            print(f"{size:>5} elements, {suffix:<6}{ratio:>6.2f}")


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        linear = growth(Path(folder))
        if find_spec("stormpy"):
            beside_storm(Path(folder))
    return 0 if linear else 1


if __name__ == "__main__":
    sys.exit(main())
