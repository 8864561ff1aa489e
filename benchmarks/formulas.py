"""Time and size of whole-model formulas, and symbolic MTTFs beside Storm's. Prints Markdown.

python benchmarks/formulas.py FOLDER
"""

import argparse
import gc
import warnings
from collections.abc import Callable
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import duration, measure, print_head, print_row

WARM_UP = "param k;\ntoplevel T;\nT or G C;\nG wsp A B;\nA lambda=k dorm=0;\nB lambda=2 dorm=0.5;\nC lambda=3 dorm=0;\n"
RATIO, FLOOR = 3, 0.1  # the target for an MTTF: this many times Storm's time, or this many seconds
ALWAYS_SHOWN = ("vgs_7", "cas_param")


def with_symdft(path: Path, what: str) -> tuple[int, int, bool]:
    """Reading, deriving, checking and printing: the bytes of text, the named parts, and whether it is closed."""
    import symdft

    formula = symdft.derive(symdft.load(path)).formula(what)
    return len(formula.format()), len(formula.definitions), formula.closed_form


def with_storm(path: Path) -> int:
    """The length of the rational function."""
    import stormpy
    import stormpy.dft as storm

    warnings.simplefilter("ignore")
    tree = storm.prepare_for_analysis(storm.load_dft_galileo_file[stormpy.RationalFunction](str(path)))
    return len(str(storm.analyze_dft(tree, stormpy.parse_properties('T=? [F "failed"]'))[0]))


def warmed(work: Callable[..., object], *arguments: object) -> None:
    """Imports leave a full garbage collection pending, which belongs to them and not to the model that comes next."""
    work(*arguments)
    gc.collect()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="models; those with parameters also get their MTTF")
    parser.add_argument("--skip", default="*ftpp*", help="a pattern of paths to leave out")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--all", action="store_true", help="list every model, not only the slowest and largest")
    options = parser.parse_args()
    paths = [p for p in sorted(options.folder.rglob("*")) if p.suffix in (".dft", ".json")]
    paths = [path for path in paths if not fnmatch(str(path), options.skip)]
    with TemporaryDirectory() as scratch:
        (warm := Path(scratch) / "warm.dft").write_text(WARM_UP)
        warm_up = partial(warmed, with_symdft, warm, "mttf")
        warm_up()  # so that the forked processes inherit the imports
        run = partial(measure, seconds=options.seconds, gigabytes=4)

        outcomes = {path: run(partial(with_symdft, path, "cdf"), warm_up, repeats=1) for path in paths}
        print_head("Distribution functions", ["Model", "Time", "Bytes", "Named parts"])
        for path, (seconds, value, fault) in outcomes.items():
            if options.all or fault or seconds > 0.5 or value[0] > 3000 or not value[2] or path.stem in ALWAYS_SHOWN:
                print_row([path.name, duration(seconds), *(value[:2] if value else [fault, ""])])
        times = sorted(outcome.seconds for outcome in outcomes.values())
        closed = sum(bool(outcome.value and outcome.value[2]) for outcome in outcomes.values())
        print(f"\n{closed} of {len(paths)} models have a closed form. Median time: {duration(times[len(times) // 2])}.")

        print_head("Symbolic MTTF", ["Model", "symdft", "Bytes", "Storm", "Bytes", "Target met"])
        for path in (path for path in paths if path.suffix == ".dft" and "param " in path.read_text(errors="replace")):
            ours = run(partial(with_symdft, path, "mttf"), warm_up)
            storm = run(partial(with_storm, path), partial(warmed, with_storm, warm))
            met = "yes" if not ours.fault and ours.seconds <= max(RATIO * storm.seconds, FLOOR) else "no"
            theirs = ["no answer", "", ""] if storm.fault else [duration(storm.seconds), storm.value, met]
            print_row([path.name, duration(ours.seconds), ours.fault or ours.value[0], *theirs])


if __name__ == "__main__":
    main()
