"""How smooth the editor is with 120 and with 1,500 events, beside 3: python benchmarks/editor.py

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

PASTE = "(area, text) => { area.value = text; area.dispatchEvent(new Event('input')); }"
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
    """Each unit has three events: a warm spare pair and its controller. Units come in groups of up to 20."""
    groups = {f"G{start}": range(start, min(start + 20, units)) for start in range(0, units, 20)}
    lines = [f"toplevel T{units};", f"T{units} or {' '.join(groups)};"]
    lines += [f"{name} or {' '.join(f'U{i}' for i in group)};" for name, group in groups.items()]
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
    page.get_by_label("Galileo text").evaluate(PASTE, model(units))
    start = time.perf_counter()
    page.wait_for_selector(f'.node[data-name="T{units}"]')
    found = {"pasted, until drawn": 1000 * (time.perf_counter() - start)}
    page.get_by_role("button", name="Fit").click()
    page.get_by_label("Find").fill(f"U{units // 2}")
    start = time.perf_counter()
    page.keyboard.press("Enter")
    page.wait_for_selector(f'.node.selected[data-name="U{units // 2}"]')
    found["find, until drawn"] = 1000 * (time.perf_counter() - start)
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

    found |= {"drag a node, frame": dragging(x, y), "pan, frame": dragging(x, 540)}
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
            columns = {f"{3 * units} events": measure(page, units) for units in (1, 40, 500)}
        finally:
            server.send_signal(signal.SIGINT)
    print(f"{'ms':20}" + "".join(f"{name:>13}" for name in columns) + f"{'ratio':>7}")
    small, *_, large = columns.values()
    for name in small:
        cells = "".join(f"{column[name]:13.0f}" for column in columns.values())
        print(f"{name:20}{cells}{large[name] / small[name]:7.1f}")


if __name__ == "__main__":
    main()
