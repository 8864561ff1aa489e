"""The package as a user gets it: built into a wheel, and run far from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for name in ("symdft", "proofs"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    zipfile.ZipFile(next(source.glob("dist/*.whl"))).extractall(site)
    return site


def test_the_wheel_holds_every_file(installed):
    def files(folder):
        found = (path for path in folder.rglob("*") if path.is_file() and path.parent.name != "__pycache__")
        return {path.relative_to(folder) for path in found}

    expected = files(ROOT / "symdft") | {"proofs" / path for path in files(ROOT / "proofs")}
    assert Path("py.typed") in expected
    assert files(installed / "symdft") == expected


def test_commands_run_from_the_wheel(installed, tmp_path):
    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(installed)}
        return subprocess.run([sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert run("-c", "import symdft.proofs as p; print(p.__file__)").stdout.startswith(str(installed))
    assert "0.7519862987" in run("-m", "symdft", "eval", "x2000_mixed", "-t", "100").stdout
    assert "(1 - exp(-t))^12/3" in run("-m", "symdft", "derive", "hcps").stdout
