import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e-?\d+)?)")


@pytest.mark.slow
def test_the_page_of_published_figures_is_current_and_every_method_meets_them(tmp_path):
    page = tmp_path / "publications.md"
    run = subprocess.run([sys.executable, ROOT / "benchmarks" / "publications.py", "--out", page], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    fresh, kept = (NUMBER.split(path.read_text("utf-8")) for path in (page, ROOT / "docs" / "publications.md"))
    assert fresh[::2] == kept[::2]
    for new, old in zip(map(Decimal, fresh[1::2]), map(Decimal, kept[1::2]), strict=True):
        # A value at the edge of rounding may print one unit apart on another processor.
        assert abs(new - old) <= Decimal(10) ** old.as_tuple().exponent * (len(old.as_tuple().digits) > 1)
