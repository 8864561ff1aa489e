import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_page_of_published_figures_is_current_and_every_method_meets_them(tmp_path):
    page = tmp_path / "publications.md"
    run = subprocess.run([sys.executable, ROOT / "benchmarks" / "publications.py", "--out", page], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    assert page.read_text(encoding="utf-8") == (ROOT / "docs" / "publications.md").read_text(encoding="utf-8")
