import csv
import json
import math
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
PAIR = "toplevel T; param x = 1; T and A B; A lambda=x; B lambda=1;"


def rows(run):
    assert run.status == 0, run.err
    return json.loads(run.out)["results"]


def test_json_rows(cli):
    found = rows(
        cli("eval", "-", "-t", "0:2:3", "-t", "inf", "--mttf", "--quantile", 0.25, "--format", "json", stdin=PAIR)
    )
    assert list(found[0]) == ["node", "measure", "at", "value", "error", "method"]
    assert [row["at"] for row in found] == [0, 1, 2, "inf", None, 0.25]
    exact = [0, math.expm1(-1) ** 2, math.expm1(-2) ** 2, 1, 1.5, math.log(2)]
    assert [row["value"] for row in found] == pytest.approx(exact, rel=1e-12, abs=0)


def test_nodes_measures_and_parameters(cli):
    words = ["--all-nodes", "--measure", "reliability", "--measure", "hazard", "--set", "x=1/2", "--format", "json"]
    found = {(r["node"], r["measure"]): r["value"] for r in rows(cli("eval", "-", "-t", 2, *words, stdin=PAIR))}
    assert len(found) == 6
    assert (found["A", "reliability"], found["A", "hazard"]) == pytest.approx((math.exp(-1), 0.5), rel=1e-12)


def test_more_digits_than_a_double_are_a_string(cli):
    (row,) = rows(cli("eval", "-", "-t", 1, "--node", "B", "--digits", 30, "--format", "json", stdin=PAIR))
    assert row["value"] == "0.632120558828557678404476229839"


def test_without_a_question_it_gives_a_curve_and_the_mean(cli):
    *curve, mean = rows(cli("eval", "-", "--format", "json", stdin=PAIR))
    assert mean["measure"] == "mttf"
    assert len(curve) == 11
    assert 0.99 <= curve[-1]["value"] < 0.9999


def test_names_stay_text(cli):
    model = 'toplevel "=1+1"; "=1+1" lambda=1;'
    assert (
        list(csv.reader(cli("eval", "-", "--mttf", "--format", "csv", stdin=model).out.splitlines()))[1][0] == "'=1+1"
    )
    escape = 'toplevel "\\u{1b}[2J"; "\\u{1b}[2J" lambda=1;'
    assert "\\x1b[2J" in cli("eval", "-", "--mttf", stdin=escape).out


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots(cli, tmp_path, suffix, start):
    chart = tmp_path / f"chart.{suffix}"
    assert cli("eval", "-", "--plot", chart, stdin='toplevel "$\\bad{$"; "$\\bad{$" lambda=1;').status == 0
    assert chart.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["-t", "1,5"], 2, "decimal point"),
        (["-t", "-1"], 2, "times start at 0"),
        (["-t", "1e999999999"], 2, "1e300"),
        (["-t", "0:1:1e12"], 3, "lower the count"),
        (["--quantile", "2"], 2, "probability"),
        (["--node", "AA"], 2, 'did you mean "A"'),
        (["--set", "x=9^9^9^9"], 2, "out of range"),
        (["--set", "x=__import__('os')"], 2, "--set x"),
        (["--digits", "0"], 2, "digits"),
        (["--samples", "9", "-t", "1"], 2, "does not take samples"),
        (["--method", "magic"], 2, "unknown method"),
        (["--plot", "chart.doc"], 2, ".png"),
    ],
)
def test_bad_usage(cli, words, status, message):
    run = cli("eval", "-", *words, stdin=PAIR)
    assert (run.status, run.out) == (status, "")
    assert message in run.err


def test_the_launchers_are_one_program():
    outputs = {
        subprocess.run(
            [sys.executable, *way, "eval", "hcps", "-t", "1"], cwd=ROOT, capture_output=True, text=True
        ).stdout
        for way in (["-m", "symdft"], ["cli.py"])
    }
    assert len(outputs) == 1
    assert "0.001356680959" in outputs.pop()


def test_help_imports_nothing_heavy():
    code = "import sys, symdft.commands.app; print({'numpy', 'sympy', 'networkx', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def start(*words, **options):
    command = [sys.executable, "-m", "symdft", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


def test_a_closed_pipe_ends_quietly():
    with start("eval", "hcps", "-t", "0:1:5000") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_ctrl_c_ends_quietly():
    def listen():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with start("eval", "hcps", "-t", "0:1:5000", preexec_fn=listen) as process:
        process.stdout.readline()  # it is now blocked on a full pipe
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].strip() == b""
        assert process.returncode == 130
