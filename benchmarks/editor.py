"""How smooth the editor is with 200 nodes, beside the same gestures with 6: python benchmarks/editor.py

Needs the test extra and chromium on PATH. Frame times are the gaps between animation frames during a gesture.
"""

import shutil
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from itertools import pairwise

from playwright.sync_api import Page, sync_playwright

RECORD = """() => {
  const times = (window.times = []);
  const tick = (now) => window.times === times && times.push(now) && requestAnimationFrame(tick);
  requestAnimationFrame(tick);
}"""
# From a key press to the frame after the drawing has changed.
NUDGE = """() => new Promise((resolve) => {
  const start = performance.now();
  const watcher = new MutationObserver(() => {
    watcher.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
  });
  watcher.observe(document.querySelector(".node.selected"), { attributeFilter: ["transform"] });
  const press = new KeyboardEvent("keydown", { key: "ArrowDown", shiftKey: true, bubbles: true });
  document.getElementById("canvas").dispatchEvent(press);
})"""


def model(units: int) -> str:
    """1 + 5 × units nodes: each unit is a warm spare pair or its controller."""
    lines = ["toplevel T;", f"T or {' '.join(f'U{i}' for i in range(units))};"]
    for i in range(units):
        lines += [f"U{i} or W{i} C{i};", f"W{i} wsp A{i} B{i};", f"C{i} lambda={i + 1}e-6;"]
        lines += [f"A{i} lambda={i + 1}e-4;", f"B{i} lambda={i + 1}e-4 dorm=0.5;"]
    return "\n".join(lines)


def frames(page: Page, step: Callable[[int], None]) -> float:
    """The 95th percentile of the frame time, in milliseconds, over 120 steps of a gesture."""
    page.evaluate(RECORD)
    for i in range(120):
        step(i)
    times = page.evaluate("window.times.slice()")
    return statistics.quantiles([b - a for a, b in pairwise(times)], n=20)[-1]


def measure(page: Page, units: int) -> dict[str, float]:
    page.get_by_label("Galileo text").fill(model(units))
    page.wait_for_function("count => document.querySelectorAll('.node').length === count", arg=1 + 5 * units)
    page.get_by_role("button", name="Fit").click()
    page.locator(f'.node[data-name="U{units // 2}"]').click()
    page.wait_for_selector("#results[aria-busy=false]", timeout=300_000)
    time.sleep(1)
    box = page.locator(".node.selected").bounding_box()
    assert box
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 3

    def dragging(x: float, y: float) -> float:
        page.mouse.move(x, y)
        page.mouse.down()
        try:
            return frames(page, lambda i: page.mouse.move(x + abs(i - 60) - 60, y))
        finally:
            page.mouse.up()

    found = {"drag a node, frame": dragging(x, y), "pan, frame": dragging(x, 540)}
    page.mouse.move(x, y)
    found["zoom, frame"] = frames(page, lambda i: page.mouse.wheel(0, -25 if i < 60 else 10))
    found["edit, until drawn"] = statistics.median(page.evaluate(NUDGE) for _ in range(21))
    return found


def main() -> None:
    command = [sys.executable, "-m", "symdft", "ui", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        assert server.stdout
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(server.stdout.readline().split()[-1])
            page.wait_for_selector("#empty")
            small, large = measure(page, 1), measure(page, 40)
        finally:
            server.send_signal(signal.SIGINT)
    print(f"{'ms':20}{'6 nodes':>9}{'201 nodes':>11}{'ratio':>7}")
    for name in small:
        print(f"{name:20}{small[name]:9.1f}{large[name]:11.1f}{large[name] / small[name]:7.1f}")


if __name__ == "__main__":
    main()
