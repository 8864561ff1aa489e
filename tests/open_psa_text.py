"""Open-PSA XML in few words, and SCRAM as the oracle for it."""

import shutil
import subprocess
import xml.etree.ElementTree as ET

import pytest

T = "<system-mission-time/>"


def x(kind, *children, **attributes):
    """A tag. A number among its children is a float."""
    inside = "".join(c if isinstance(c, str) else f'<float value="{c!r}"/>' for c in children)
    return f"<{kind}" + "".join(f' {key}="{value}"' for key, value in attributes.items()) + f">{inside}</{kind}>"


def ref(names):
    return "".join(x("event", name=name) for name in names)


def gate(name, *body, **attributes):
    return x("define-gate", *body, name=name, **attributes)


def event(name, *body, **attributes):
    return x("define-basic-event", *body, name=name, **attributes)


def define(name, *body, **attributes):
    return x("define-parameter", *body, name=name, **attributes)


def use(name):
    return x("parameter", name=name)


def group(kind, members, distribution, factors, first=1, name="Group"):
    levels = (x("factor", factor, level=level) for level, factor in enumerate(factors, first))
    listed = x("members", *(x("basic-event", name=member) for member in members))
    return x("define-CCF-group", listed, x("distribution", distribution), x("factors", *levels), name=name, model=kind)


def model(*definitions):
    """Each definition is on a line of its own, from line 2."""
    return '<opsa-mef><define-fault-tree name="FT">\n' + "\n".join(definitions) + "\n</define-fault-tree></opsa-mef>"


def single(expression, *definitions):
    return model(gate("Top", ref("A")), event("A", expression), *definitions)


def scram(text, folder, time=8760):
    """SCRAM's probability of each top, to the six digits that it prints."""
    if not shutil.which("scram"):
        pytest.skip("scram is not installed")
    (path := folder / "model.xml").write_text(text, encoding="utf-8")
    options = ["--bdd", "--probability", "1", "--ccf", "1", "--limit-order", "1", "--mission-time", str(time)]
    run = subprocess.run(["scram", *options, path], capture_output=True, timeout=60)
    assert run.returncode == 0, run.stderr.decode()
    return {top.get("name"): float(top.get("probability")) for top in ET.fromstring(run.stdout).iter("sum-of-products")}
