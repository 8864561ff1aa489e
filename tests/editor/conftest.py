import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest


@contextmanager
def running(folder, *arguments):
    """`symdft ui` as a user starts it. `next_address()` reads the one-time address that it printed last."""
    pytest.importorskip("uvicorn", reason="the ui extra is not installed")
    command = [sys.executable, "-m", "symdft", "ui", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        server.next_address = lambda: server.stdout.readline().split()[-1]
        try:
            yield server
        finally:
            server.send_signal(signal.SIGINT)
            _, errors = server.communicate(timeout=20)
        assert "Traceback" not in errors, errors


@pytest.fixture(scope="session")
def start_editor():
    return running


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        pytest.skip("there is no chromium on PATH")
    api.expect.set_options(timeout=30_000)
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        yield browser
        browser.close()
