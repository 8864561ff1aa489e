"""How symdft's cost grows with the points of a curve, the size of a model and the kind of lifetime. Prints Markdown.

python benchmarks/scaling.py [MODEL]...
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import families
from measure import Outcome, duration, measure, peak_bytes, print_head, print_row

# isort: split
import numpy as np

import symdft


def unreliability(text: str, times: object) -> None:
    symdft.solve(symdft.loads(text)).cdf(times)


def mttf(text: str) -> None:
    symdft.solve(symdft.loads(text)).mean()


def as_weibull(text: str) -> str:
    """The model with a Weibull law of shape 1.5 and the same scale in place of each exponential one."""

    def changed(element: symdft.Event | symdft.Gate) -> symdft.Event | symdft.Gate:
        law = getattr(element, "lifetime", None)
        if isinstance(law, symdft.Exponential) and law.rate:
            return replace(element, lifetime=symdft.Weibull(1.5, 1 / law.rate))
        return element

    tree = symdft.loads(text)
    return symdft.dumps(symdft.FaultTree(tree.top, map(changed, tree.elements), tree.parameters))


def warm_up() -> None:
    for text in (families.WARM_UP, as_weibull(families.WARM_UP)):
        unreliability(text, [0.5, 1])
        mttf(text)


def compare(name: str, first: Outcome, second: Outcome, *, memory: bool = False) -> None:
    if first.fault or second.fault:
        print_row([name, first.fault or "answered", second.fault or "answered", ""])
    elif memory:
        print_row([name, *(f"{o.value / 2**20:.3g} MB" for o in (first, second)), f"{second.value / first.value:.3g}"])
    else:
        print_row([name, duration(first.seconds), duration(second.seconds), f"{second.seconds / first.seconds:.3g}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path, nargs="*", help="files to measure beside the generated models")
    parser.add_argument("--time", type=float, default=1, help="the mission time (default: 1)")
    parser.add_argument("--modules", type=int, default=30, help="compared with ten times as many (default: 30)")
    parser.add_argument("--seconds", type=float, default=60, help="CPU time for one answer (default: 60)")
    options = parser.parse_args()
    time = options.time

    def run(work: Callable, *arguments: object) -> Outcome:
        return measure(partial(work, *arguments), warm_up, seconds=options.seconds, gigabytes=2)

    try:
        models = {path.name: symdft.dumps(symdft.load(path)) for path in options.models}
    except symdft.SymdftError as error:
        parser.error(str(error))
    models |= {f"{family.__name__}_{sizes[1]}": family(sizes[1]) for family, sizes in families.FAMILIES.items()}
    weibull = {name: as_weibull(text) for name, text in models.items()}
    warm_up()  # import once, and not in every process

    print_head("A curve against one point", ["Model", "1 point", "1,000 points", "Ratio"])
    for name, text in (models | {f"{name}, Weibull": text for name, text in weibull.items()}).items():
        compare(name, run(unreliability, text, time), run(unreliability, text, np.linspace(0, time, 1000)))

    print_head("Weibull against exponential lifetimes", ["Model", "Exponential", "Weibull", "Ratio"])
    for name, text in models.items():
        compare(name, run(unreliability, text, time), run(unreliability, weibull[name], time))

    sizes = (options.modules, 10 * options.modules)
    print_head("Ten times the modules", ["Cost", *(f"{size} modules" for size in sizes), "Ratio"])
    for law, change in (("exponential", str), ("Weibull", as_weibull)):
        texts = [change(families.modules(size)) for size in sizes]
        for title, work in (("unreliability", partial(unreliability, times=time)), ("MTTF", mttf)):
            compare(f"Time, {title}, {law}", *(run(work, text) for text in texts))
            compare(f"Memory, {title}, {law}", *(run(peak_bytes, partial(work, text)) for text in texts), memory=True)


if __name__ == "__main__":
    main()
