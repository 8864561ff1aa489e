"""Regenerate docs/publications.md: each published figure that can be reproduced, beside symdft's value.

    python benchmarks/publications.py [--mdcs FILE] [--out FILE]

Exits 1 if a method falls short of its publication.
"""

import argparse
import math
import re
import sys
import time
from pathlib import Path

import numpy as np

import symdft
from symdft.analysis.comparison import compare

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "publications.md"
ERROR_COLUMNS = ["Method", "Largest, published", "Largest, symdft", "Mean, published", "Mean, symdft", "Within"]
misses = []


def solve(name, **options):
    return symdft.solve(symdft.example(name), **options)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def small(error):
    return "below 1e-12" if abs(error) < 1e-12 else re.sub(r"e([-+])0", r"e\1", f"{error:.1e}").replace("e+", "e")


def verdict(holds, what):
    if not holds:
        misses.append(what)
    return "yes" if holds else "**no**"


def errors(name, times, method, **options):
    """A method's largest and mean error."""
    (trial,) = compare(symdft.example(name), times, methods=[method], options=options, time_limit=600).trials
    return trial.errors.max(), trial.errors.mean()


def wei_and_fang():
    times, rows = np.linspace(0, 100, 1001), []
    for label, method, options, printed in [
        ("Fixed fit, 3 pieces of degree 5", "fixed", {"pieces": 3, "degree": 5}, ("2.1e-3", "2.27e-4")),
        ("`dtbn`, 20 steps", "dtbn", {"steps": 20}, ("1.54e-2", "3.2e-3")),
    ]:
        ours = errors("x2000_exponential", times, method, **options)
        within = all(error <= float(bound) for error, bound in zip(ours, printed, strict=True))
        rows.append([label, printed[0], small(ours[0]), printed[1], small(ours[1]), verdict(within, f"X2000 {method}")])
    hours = [25, 50, 75, 100]
    curves = [
        [label, *(f"{value:.7f}" for value in solve(name, **options).cdf(hours))]
        for name in ("x2000_exponential", "x2000_mixed")
        for label, options in ((f"`{name}`, exact", {}), (f"`{name}`, fixed fit", {"pieces": 3, "degree": 5}))
    ]
    return f"""## Wei and Fang (2022)

*Safety Analysis Method of Mixed Failure Model using Temporal Bayesian Network.* Section 5.3 gives absolute errors
on the exponential X2000 model over 100 h. Ours are taken at 1,001 equally spaced times.

{table(ERROR_COLUMNS, rows)}

The paper does not say how its discrete network answers between steps. Here `dtbn` is exact at the ends of its steps,
and its whole error is that of linear interpolation. Figure 5 is printed as curves only; these are their values:

{table(["Unreliability", *(f"{hour} h" for hour in hours)], curves)}

| Where | As printed | What holds |
|---|---|---|
| Eq. 12 | The mass at infinity integrates f_Y (1 − F_Y) | f_Y (1 − F_X), as in the paper's own proof |
| Eq. 14 | 1 − (1 − F_Y(z)^α) | 1 − (1 − F_Y(z))^α |
| Before Eq. 8 | A cold spare is Eq. 4 at α = 1 | α = 0, and that limit is Eq. 8 only for an exponential spare |
| Definition 2 | u(0) = 1 | Eqs. 1 to 3 then have mass 2 at a tie, so one step of each pair must be strict |
| Section 2.2 | n Chebyshev points for degree n | Degree n needs n + 1 points |"""


FANG_ERRORS = {  # largest and mean, per mille: the fit, then dynamic discretisation
    "hybrid_and": (3.2, 0.9, 7.1, 4.2),
    "hybrid_or": (3.6, 0.97, 7.7, 2.75),
    "hybrid_pand": (2.1, 0.5, 5.9, 2.4),
    "hybrid_wsp_renewal": (3.3, 1.1, 7.6, 2.1),
}
FANG_TABLE_1 = {  # the analytical rows, and how many of their cells hold
    "hybrid_discrete_and": ("0.0001 0.0019 0.0144 0.0591 0.1697 0.3704 0.6321 0.8577 0.9702 0.9974", 0),
    "hybrid_discrete_or": ("0.3000 0.3013 0.3100 0.3414 0.4188 0.8111 0.8896 0.9573 0.9942 0.9959", 8),
    "hybrid_discrete_pand": ("0.0000 0.0006 0.0043 0.0177 0.0509 0.3679 0.6343 0.8559 0.9728 0.9942", 5),
}


def fang():
    times, rows = np.linspace(0, 10, 101), []
    for name, printed in FANG_ERRORS.items():
        for method, options, bounds in [
            ("fixed", {"pieces": 6, "degree": 3}, printed[:2]),
            ("dynamic", {"iterations": 40}, printed[2:]),
        ]:
            ours = errors(name, times, method, **options)
            within = all(error <= bound / 1000 for error, bound in zip(ours, bounds, strict=True))
            cells = [f"{bounds[0]}e-3", small(ours[0]), f"{bounds[1]}e-3", small(ours[1])]
            rows.append([f"`{name}`", method, *cells, verdict(within, f"{name} {method}")])
    hours, cells, worst = np.arange(100, 1001, 100), [], 0
    for name, (printed, sound) in FANG_TABLE_1.items():
        exact, fitted = solve(name).cdf(hours), solve(name, pieces=8, degree=3).cdf(hours)
        worst = max(worst, abs(exact - fitted).max())
        gate, printed = name.rsplit("_", 1)[1].upper(), printed.split()
        verdict([f"{value:.4f}" for value in exact[:sound]] == printed[:sound], f"Table 1, {gate}")
        cells.append([f"{gate}, published", *printed[:sound], *(f"*{cell}*" for cell in printed[sound:])])
        cells.append([f"{gate}, exact", *(f"{value:.4f}" for value in exact)])
        cells.append([f"{gate}, fixed fit", *(f"{value:.4f}" for value in fitted)])
    alone = [f"{value:.4f}" for value in solve("hybrid_discrete_and", node="Y").cdf(hours)]
    verdict(alone == FANG_TABLE_1["hybrid_discrete_and"][0].split(), "Table 1, Y alone")
    verdict(worst <= 3.6e-3, "Table 1, the fit")
    return f"""## Fang, Huang, Wang and Li (2017)

*A Novel Safety Analysis Method of Hybrid System on Hybrid Bayesian Network.* Section 4.1 joins an exponential and a
Weibull part by each gate, over 10 h. The fixed fit has 6 pieces of degree 3, and `dynamic` has 40 iterations. Our
absolute errors are taken at 101 equally spaced times. We read the published ones as per mille, not per cent, since
section 4.2 uses the same sign for the 0.0036 of its own table.

{table(["Example", *ERROR_COLUMNS], rows)}

Section 4.2 and Table 1 join a discrete and a Weibull part. The published rows below are the paper's analytical ones.
With 8 pieces of degree 3 the paper's fit is off by up to 3.6e-3, and ours by up to {small(worst)}.

{table(["Unreliability", *(f"{hour} h" for hour in hours)], [*cells, ["Y alone, exact", *alone]])}

The cells in italics are misprints. The AND row is the law of Y alone. The PAND cells from 600 h repeat the fitted AND
row. The last two OR cells disagree with the paper's own law of Y. The other cells hold if X has failed with
probability 0.3 up to 500 h and 0.7 by 600 h; the examples put that second step at 550 h."""


MARQUEZ_TABLE_1 = [  # example, model, measure, where, their approximation, their reference
    ("1, OR", "marquez_1_or", "reliability", 7000, "0.44149", "0.4415"),
    ("1, OR", "marquez_1_or", "mttf", None, "5980.8", "5978.9"),
    ("1, OR", "marquez_1_or", "quantile", 0.1, "1054.9", "1053.6"),
    ("1, AND", "marquez_1_and", "reliability", 7000, "0.94312", "0.9441"),
    ("1, AND", "marquez_1_and", "mttf", None, "13319", "13298.2"),
    ("1, AND", "marquez_1_and", "quantile", 0.1, "7677.7", "7687"),
    ("2, new", "new", "reliability", 3000, "0.9991", "0.9993"),
    ("2, aged", "marquez_2_aged", "reliability", 3000, "0.7910", "0.7815"),
    ("3", "marquez_3_cold", "reliability", 1000, "0.8355", "0.8212"),
    ("3", "marquez_3_cold", "mttf", None, "1808.1", "1805.2"),
    ("3", "marquez_3_cold", "quantile", 0.1, "782.6", "784.2"),
    ("4", "marquez_4_warm", "reliability", 800, "0.7434", "0.7456"),
    ("4", "marquez_4_warm", "mttf", None, "1681.2", "1666.1"),
    ("4", "marquez_4_warm", "quantile", 0.1, "441.2", "435.8"),
    ("5", "marquez_5_warm_weibull", "reliability", 1000, "0.6807", "0.7057"),
    ("5", "marquez_5_warm_weibull", "mttf", None, "1378.1", "1436.4"),
    ("5", "marquez_5_warm_weibull", "quantile", 0.1, "543.2", "621.5"),
    ("6", "marquez_6_pand", "reliability", 800, "0.7599", "0.7524"),
    ("7", "marquez_7_hcas_cpu", "reliability", 100000, "0.805", "0.797"),
    ("7", "marquez_7_hcas_cpu", "mttf", None, "351470", "350000"),
]


def marquez():
    rows, lives = [], {}
    for example, name, measure, at, theirs, reference in MARQUEZ_TABLE_1:
        if name not in lives:
            model, node = ("marquez_1_or", "B") if name == "new" else (name, None)
            lives[name] = solve(model, node=node), solve(model, node=node, method="dynamic", iterations=40)
        exact, ours = (life.results(measure, at)[0].value for life in lives[name])
        label = {"reliability": f"R({at})", "mttf": "MTTF", "quantile": "90% warranty"}[measure]
        closer = verdict(abs(ours - exact) <= abs(float(theirs) - exact), f"example {example}, {label}")
        rows.append([example, label, reference, f"{exact:.6g}", theirs, f"{ours:.6g}", closer])
    header = ["Example", "Measure", "Their reference", "symdft, exact", "Their approximation", "symdft, `dynamic`"]
    as_printed = symdft.loads(
        "toplevel Z; Z wsp A B; A dist=weibull(shape=1.5, scale=1500);"
        "B dist=weibull(shape=1.5, scale=1500) standby=weibull(shape=1.5, scale=2000);"
    )
    return f"""## Marquez, Neil and Fenton

*Improved Reliability Modelling using Bayesian Networks and Dynamic Discretisation.* Table 1 gives their approximation
after 40 iterations, and in brackets a reference. `dynamic` also runs 40 iterations. It
[cuts its intervals at the times asked for](methods.md#dynamic), which makes a static gate exact there.

{table([*header, "As close or closer"], rows)}

| Where | As printed | What holds |
|---|---|---|
| Example 5 | The main and active scales are 1500 | They give R(1000) = {symdft.solve(as_printed).sf(1000):.4f}. \
The references belong to scale 1000, which the bundled example uses |
| Example 6 | 1000 h in the text, 800 h in the table | The reference is R(800); \
R(1000) is {solve("marquez_6_pand").sf(1000):.4f} |
| Table 1, references | Some come from numerical integration or are cut short | Several differ from the exact value \
in their last digits |"""


def mutual_information(event, hour):
    """In bits, between the states of an event and of the aviation system, by evidence in the discrete network."""

    def entropy(*given):
        down = solve("aes", method="dtbn", given=given).cdf(hour)
        return -sum(p * math.log2(p) for p in (down, 1 - down) if p > 0)

    failed = solve("aes", method="dtbn", node=event).cdf(hour)
    return entropy() - failed * entropy(f"{event}<={hour}") - (1 - failed) * entropy(f"{event}>{hour}")


def li():
    plain, repaired, hours = solve("aes", method="dbn"), solve("aes_repair", method="dbn"), np.arange(1001)
    exact = solve("aes"), solve("aes_repair")
    gnc = solve("aes", node="e", method="dbn").sf(1000), solve("aes", node="e").sf(1000)
    lowest = [1 - life.unavailability(hours).max() for life in (repaired, exact[1])]
    rows = [
        ["R(1000) without repair", "almost 0", f"{plain.sf(1000):.6f}", f"{exact[0].sf(1000):.6f}"],
        ["R(1000) of the part e", "about 37%", *(f"{value:.6f}" for value in gnc)],
        ["Lowest availability up to 1000 h, with repair", "above 0.994", *(f"{value:.6f}" for value in lowest)],
    ]
    verdict(min(lowest) > 0.994, "the availability of the aviation system")
    lives = [*(solve("aes_repair", method="dbn", steps=steps) for steps in (1000, 4000, 16000)), exact[1]]
    convergence = [
        [label, f"{life.unavailability(1000):.7f}", f"{life.cdf(1000):.6f}"]
        for label, life in zip(["1,000", "4,000", "16,000", "Exact"], lives, strict=True)
    ]
    ranking = []
    for hour in (100, 300, 1000):
        bits = {event: mutual_information(event, hour) for event in "abcde"}
        leading = verdict(set(sorted(bits, key=bits.get)[-2:]) == {"d", "e"}, f"mutual information at {hour} h")
        ranking.append([f"{hour} h", *(f"{value:.4f}" for value in bits.values()), leading])
    return f"""## Li, Gu, Xu, Fu, An and Dong

*Reliability Analysis of Complex System Based on Dynamic Fault Tree and Dynamic Bayesian Network.* Section IV describes
the curves of an aviation system in words. `dbn` has 1,000 slices of one hour.

{table(["Figure", "Published", "symdft, `dbn`", "symdft, exact"], rows)}

The paper finds that d and e have the most mutual information with the system, and names no time. In bits, by `dtbn`:

{table(["Time", *"abcde", "d and e lead"], ranking)}

With repair, `dbn` converges on the exact values:

{table(["Slices", "Unavailability at 1000 h", "Unreliability at 1000 h"], convergence)}

| Where | As printed | What holds |
|---|---|---|
| Section IV | The gate of the two buses is only in a figure | AND fits the text, and the bundled examples use it |
| Section IV | The "reliability" with repair stays above 0.994 | That is the availability. The chance of no failure \
at all in 1000 h is {exact[1].sf(1000):.4f} |
| Eq. 6, x < y | The factor e^(−(λa − λb)(y − x)Δ) | e^(−λb (y − x)Δ), as integrating the two densities gives |"""


STEPS = (4, 10, 15, 30, 80, 85, 87)
TABLE_4_1 = "0.00242830 0.00176829 0.00162748 0.001490108 0.001406222 0.00140329 0.00140221"
TABLE_4_3 = (2.0002545175756836, 2.0002547396202885, 2.000254628597986, 2.0002547396202885, *[2.000254850642591] * 3)


def zandbergen():
    rows = []
    for steps, printed in zip(STEPS, TABLE_4_1.split(), strict=True):
        ours = f"{solve('hcps', method='dtbn', steps=steps).cdf(1):.12f}"
        rows.append([steps, printed, ours, verdict(ours.startswith(printed), f"Table 4.1, {steps} steps")])
    start = time.process_time()
    rows.append(["2,000", "out of memory past 87", f"{solve('hcps', method='dtbn', steps=2000).cdf(1):.12f}", ""])
    print(f"dtbn on hcps in 2,000 steps: {time.process_time() - start:.2f} s of CPU")
    exact = f"{solve('hcps').cdf(1):.12f}"
    rows.append(["Exact", "0.00135668 (Galileo, Coral)", exact, verdict(exact.startswith("0.00135668"), "HCPS")])
    return f"""## Zandbergen (2008)

*A Bayesian Network Reliability Software Tool.* Table 4.1 has the cascaded PAND system, the example `hcps`, at t = 1.
The thesis cuts its digits off and does not round them.

{table(["Steps", "Published", "symdft", "Same digits"], rows)}"""


MDCS = "### The distributed computing system"


def mdcs(path):
    if not path.is_file():
        print(f"{path} is absent, so Table 4.3 of the thesis is kept as it was", file=sys.stderr)
        return MDCS + PAGE.read_text(encoding="utf-8").split(MDCS)[1].rstrip("\n")
    tree, rows = symdft.load(path), []
    for steps, printed in zip(STEPS, TABLE_4_3, strict=True):
        ours = symdft.solve(tree, method="dtbn", steps=steps).cdf(1e-4) * 1e9  # as if every rate were times 1e-4
        close = verdict(math.isclose(ours, printed, abs_tol=5e-7), f"Table 4.3, {steps} steps")
        rows.append([steps, f"{printed:.9f}e-9", f"{ours:.9f}e-9", close])
    rows.append(["Exact", "2.00025e-9 (Galileo, Coral)", f"{symdft.solve(tree).cdf(1e-4) * 1e9:.9f}e-9", ""])
    return f"""{MDCS}

Table 4.3 has this system, whose parameters are only in a figure. It is `mdcs.dft` of the collection
moves-rwth/dft-examples, with every rate times 1e-4, at t = 1. That file is not bundled: name it with `--mdcs FILE`, or
this section stays as it is. The published values move in units of 1.1e-16, the rounding error of a probability
that is taken from 1.

{table(["Steps", "Published", "symdft", "Within 5e-16"], rows)}"""


INTRODUCTION = """# The publications' figures

This page sets each figure of the five publications that can be reproduced beside symdft's value, and lists their
misprints. [Methods](methods.md) describes the methods, and `symdft examples` lists the models. Published running times
are left out, since they belong to other machines.

`python benchmarks/publications.py` writes this page, and exits 1 if a method falls short of its publication."""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mdcs", type=Path, default=ROOT.parent / "shared" / "corpus" / "classic" / "mdcs.dft")
    parser.add_argument("--out", type=Path, default=PAGE)
    arguments = parser.parse_args()
    sections = [INTRODUCTION, wei_and_fang(), fang(), marquez(), li(), zandbergen(), mdcs(arguments.mdcs)]
    arguments.out.write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    for miss in misses:
        print(f"short of the publication: {miss}", file=sys.stderr)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
