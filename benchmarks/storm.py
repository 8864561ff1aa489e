"""Time stormpy beside symdft, on a folder of models and on generated families. Prints Markdown.

python benchmarks/storm.py FOLDER
"""

import argparse
import csv
import gc
import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from families import FAMILIES, WARM_UP, pool, supply
from measure import OUT_OF_MEMORY, TIME_OUT, Outcome, duration, measure, print_head, print_row

SLOW = 0.1  # seconds of Storm's time that divide the two groups


class Model(NamedTuple):
    name: str
    path: Path
    time: float


def with_symdft(path: Path, time: float | None, method: str = "auto") -> float:
    """The unreliability at `time`, or else the MTTF."""
    import symdft

    life = symdft.solve(symdft.load(path), method=method)
    return float(life.mean() if time is None else life.cdf(time))


def with_storm(path: Path, time: float | None, modularise: bool = False) -> float:
    import stormpy
    import stormpy.dft as storm

    load = storm.load_dft_json_file if path.suffix == ".json" else storm.load_dft_galileo_file
    tree = storm.prepare_for_analysis(load(str(path)))
    question = stormpy.parse_properties('Tmin=? [F "failed"]' if time is None else f'Pmin=? [F<={time} "failed"]')
    settings = storm.DftEnvironment()
    settings.model_builder_environment.allow_dc_for_relevant_events = True
    settings.analysis_environment.use_modularisation = modularise
    return storm.analyze_dft(tree, question, environment=settings)[0]


def warm_symdft(path: Path) -> None:
    for method in ("auto", "piecewise"):
        for time in (1.0, None):
            with_symdft(path, time, method)
    gc.collect()  # the first collection in a fork copies the pages of every module


def load_the_rest(scratch: Path) -> None:
    """What only larger models load: SciPy, NetworkX and the compiled loops. None of these models is measured."""
    import networkx  # noqa: F401
    import scipy.special  # noqa: F401

    import symdft.inference.diagram.kernels  # noqa: F401

    for text in (pool(30), "\n".join(line for line in supply(300).splitlines() if "fdep" not in line)):
        (path := scratch / "large.dft").write_text(text)
        with_symdft(path, 1.0)


def models(options: argparse.Namespace, scratch: Path) -> Iterator[Model]:
    if folder := options.folder:
        times = {}
        with suppress(FileNotFoundError), open(folder / "expected.tsv") as table:
            rows = [row for row in csv.DictReader(table, delimiter="\t") if row["measure"] == "unreliability"]
            times = {row["file"]: float(row["at"]) for row in rows if math.isfinite(float(row["at"]))}
        for path in sorted(path for path in folder.rglob("*") if path.suffix in (".dft", ".json")):
            name = path.relative_to(folder).as_posix()
            yield Model(name, path, options.time or times.get(name, 1.0))
    for family, sizes in FAMILIES.items():
        for size in sizes:
            path = scratch / f"{family.__name__}_{size}.dft"
            path.write_text(family(size))
            yield Model(f"generated/{path.stem}", path, options.time or 1.0)


def time_storm(path: Path, time: float | None, warm_up: Path, limits: dict) -> Outcome:
    """Modularisation is tried first, and costs nothing if it fails."""
    warm_storm = partial(with_storm, warm_up, time)
    storm = measure(partial(with_storm, path, time, time is not None), warm_storm, **limits)
    if time is not None and refused(storm):
        storm = measure(partial(with_storm, path, time), warm_storm, **limits)
    return storm


def time_symdft(path: Path, time: float | None, warm_up: Path, limits: dict) -> Outcome:
    ours = measure(partial(with_symdft, path, time), partial(warm_symdft, warm_up), **limits)
    return ours._replace(seconds=limits["seconds"]) if ours.fault else ours


def refused(outcome: Outcome) -> bool:
    return outcome.fault not in ("", TIME_OUT, OUT_OF_MEMORY)


def remark(storm: Outcome, ours: Outcome) -> str:
    if faults := [
        f"{tool}: {outcome.fault}" for tool, outcome in (("Storm", storm), ("symdft", ours)) if outcome.fault
    ]:
        return "; ".join(faults)
    agree = math.isclose(storm.value, ours.value, rel_tol=1e-4, abs_tol=1e-12)
    return "" if agree else f"Storm gives {storm.value:.6g}, symdft {ours.value:.6g}"


def summarise(results: dict[str, dict[str, list[Outcome]]]) -> None:
    """Each model has the outcomes of Storm, of symdft, and of symdft with all its libraries loaded."""
    columns = ["Measure", "Storm needs", "Models", "Storm", "symdft", "Speed-up", "Slower on", "Loaded", "Slower on"]
    print_head("Geometric means", [*columns, "No answer"])
    answered = {title: {n: row for n, row in rows.items() if not refused(row[0])} for title, rows in results.items()}
    for title, rows in answered.items():
        for slow, label in ((True, f"{SLOW} s or more"), (False, f"under {SLOW} s")):
            if group := [row for row in rows.values() if (row[0].seconds >= SLOW) == slow]:
                storm, *ours = (geometric_mean(row[side].seconds for row in group) for side in range(3))
                cells = [title, label, len(group), duration(storm), duration(ours[0])]
                for side in (1, 2):
                    cells += [f"{storm / ours[side - 1]:.3g}", sum(row[0].seconds < row[side].seconds for row in group)]
                faults = (sum(bool(row[side].fault) for row in group) for side in (0, 1))
                print_row([*cells, "Storm {}, symdft {}".format(*faults)])
    print_head("By family", ["Family", "Models", *(word for title in answered for word in (title, "Worst"))])
    for family in dict.fromkeys(family_of(name) for rows in answered.values() for name in rows):
        ratios = [
            [a.seconds / b.seconds for n, (a, b, _) in own.items() if family_of(n) == family]
            for own in answered.values()
        ]
        print_row(
            [family, len(ratios[0]), *(f"{f(own):.2g}" if own else "" for own in ratios for f in (geometric_mean, min))]
        )


def family_of(name: str) -> str:
    return name.rpartition("_")[0] if name.startswith("generated/") else name.partition("/")[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", help="searched for .dft and .json files")
    parser.add_argument("--only", action="append", help="a glob of model names, such as 'generated/*'; repeatable")
    parser.add_argument("--measure", choices=["unreliability", "mttf"], action="append", help="default: both")
    parser.add_argument("--time", type=float, help="mission time; default: that in FOLDER/expected.tsv, or 1")
    parser.add_argument("--seconds", type=float, default=20, help="CPU time for one answer (default: 20)")
    parser.add_argument("--gigabytes", type=float, default=2, help="memory for one answer (default: 2)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of an answer that takes under 1 s (default: 3)")
    options = parser.parse_args()
    if options.folder and not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    warnings.filterwarnings("ignore", module="stormpy")
    limits = {name: getattr(options, name) for name in ("seconds", "gigabytes", "repeats")}
    results: dict[str, dict[str, list[Outcome]]] = {}
    with TemporaryDirectory() as scratch:
        warm_up = Path(scratch, "warm_up.dft")
        warm_up.write_text(WARM_UP)
        try:
            with_storm(warm_up, 1.0)  # import once, and not in every process
        except ModuleNotFoundError:
            parser.error("stormpy is missing; install it with: pip install '.[oracles]'")
        warm_symdft(warm_up)
        chosen = [m for m in models(options, Path(scratch)) if any(fnmatch(m.name, g) for g in options.only or ["*"])]
        if not chosen:
            parser.error("no model matches --only")
        titles = options.measure or ["unreliability", "mttf"]
        jobs = {
            (title, m.name): (m.path, None if title == "mttf" else m.time, warm_up, limits)
            for title in titles
            for m in chosen
        }
        for (title, name), job in jobs.items():
            if title not in results:
                print_head(title, ["Model", "Storm", "symdft", "Speed-up", "Remark"])
            storm, ours = results.setdefault(title, {})[name] = [time_storm(*job), time_symdft(*job)]
            ratio = "left out" if refused(storm) else f"{storm.seconds / ours.seconds:.3g}"
            print_row([name, duration(storm.seconds), duration(ours.seconds), ratio, remark(storm, ours)])
        load_the_rest(Path(scratch))
        print_head("With all libraries loaded", ["Measure", "Model", "symdft", "Remark"])
        for (title, name), job in jobs.items():
            results[title][name].append(ours := time_symdft(*job))
            print_row([title, name, duration(ours.seconds), remark(results[title][name][0], ours)])
    summarise(results)


if __name__ == "__main__":
    main()
