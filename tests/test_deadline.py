"""Time limits on code that has no checkpoints."""

import importlib
import sys
from pathlib import Path

import pytest

from symdft.deadline import by_alarm, within
from symdft.errors import Stopped

SLOW = (
    "open('begun', 'w').close()\n"
    "import time\nend = time.process_time() + 0.7\nwhile time.process_time() < end: pass\nwhole = True\n"
)


@pytest.fixture
def load(tmp_path, monkeypatch):
    def imported(source):
        (tmp_path / "newcomer.py").write_text(source)
        importlib.invalidate_caches()
        return importlib.import_module("newcomer")

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield imported
    sys.modules.pop("newcomer", None)


@pytest.mark.parametrize("limit", [within, by_alarm])
def test_an_import_is_never_cut_short(limit, load):
    def endless():
        loaded.append(load(SLOW))
        while True:
            pass

    loaded = []
    with pytest.raises(Stopped):
        limit(0.2, endless)
    # On a busy machine the limit may pass before the import starts, but never during it.
    assert [module.whole for module in loaded] == [True] * Path("begun").exists()


@pytest.mark.parametrize("limit", [within, by_alarm])
def test_the_limit_holds_after_an_import(limit, load):
    def endless():
        load("")
        while True:
            pass

    with pytest.raises(Stopped):
        limit(0.05, endless)


@pytest.mark.parametrize("limit", ["within", "by_alarm"])
def test_the_limit_holds_in_a_module_that_is_being_imported(limit, load):
    with pytest.raises(Stopped):
        load(f"from symdft.deadline import {limit}\ndef endless():\n  while True: pass\n{limit}(0.05, endless)")


@pytest.mark.parametrize("limit", [within, by_alarm])
def test_a_hosts_own_timeout_passes_through(limit):
    def host():
        raise TimeoutError("the host's")

    with pytest.raises(TimeoutError, match="the host's"):
        limit(60, host)


@pytest.mark.parametrize("command", ["eval", "derive"])
def test_the_limit_may_be_infinite(command, cli):
    run = cli(command, "marquez_4_warm", "--time-limit", "inf", *["-t", 1, "--digits", 20] * (command == "eval"))
    assert (run.status, run.err) == (0, "")
