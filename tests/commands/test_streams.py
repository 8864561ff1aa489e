import os
import subprocess
import sys

import pytest


def run(*words, **environment):
    command = [sys.executable, "-m", "symdft", *words]
    model = 'toplevel "Kühler Ω"; "Kühler Ω" lambda=1;'.encode()
    return subprocess.run(command, input=model, capture_output=True, env=os.environ | environment)


@pytest.mark.parametrize("locale", [{"PYTHONIOENCODING": "cp1252"}, {"LC_ALL": "C", "PYTHONUTF8": "0"}])
def test_redirected_output_is_utf_8_in_any_locale(locale):
    assert "Kühler Ω," in run("eval", "-", "-t", "1", "--format", "csv", **locale).stdout.decode("utf-8")


def test_a_missing_argument_is_named():
    done = run("eval")
    assert done.returncode == 2
    assert b"MODEL" in done.stderr
    assert b"Traceback" not in done.stderr


def test_help_loads_no_mathematics():
    modules = {
        line.split("|")[-1].strip() for line in run("--help", PYTHONPROFILEIMPORTTIME="1").stderr.decode().splitlines()
    }
    assert "typer" in modules
    assert modules.isdisjoint({"numpy", "sympy", "scipy", "numba"})
