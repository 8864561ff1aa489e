"""Each public name is documented, and the examples in its docstrings run."""

import doctest
import inspect

import pytest

import symdft


@pytest.mark.parametrize("name", symdft.__all__)
def test_docstring(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = getattr(symdft, name)
    assert ">>>" in thing.__doc__
    if inspect.isfunction(thing):
        assert [word for word in inspect.signature(thing).parameters if word not in thing.__doc__] == []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(thing, name, extraglobs={"symdft": symdft}):
        assert runner.run(example).failed == 0
