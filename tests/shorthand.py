"""What most tests start and end with."""

import pytest

import symdft


def solve(text, **options):
    """The top is T."""
    return symdft.solve(symdft.loads(f"toplevel T; {text}"), **options)


def close(value, rel=1e-10):
    """With no absolute tolerance, which would let a small probability match 0."""
    return pytest.approx(value, rel=rel, abs=0)
