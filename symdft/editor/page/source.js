// The Galileo text and its problems. A backdrop under the text area shows line numbers, colours and errors.

import { $, attempt, button, element } from "./dom.js";
import { current, model, on, type, uncover } from "./model.js";
import { reveal } from "./viewport.js";

const LINE = 19; // pixels, as in the style sheet
const TOKENS = /(\/\/.*|\/\*.*?\*\/|"[^"]*"|\b[a-z_]+(?==)|^\s*(?:toplevel|param)\b)/;
const [area, backdrop] = [$("text"), $("backdrop")];

function coloured(line) {
  const kind = (token) => ({ "/": "comment", '"': "name" })[token[0]] ?? "key";
  return line.split(TOKENS).map((piece, i) => (i % 2 ? element("span", { className: kind(piece) }, piece) : piece));
}

/** Paint only the lines in sight, so that a long model types as quickly as a short one. */
function paint() {
  const first = Math.floor(area.scrollTop / LINE);
  const faults = Map.groupBy(model.view.problems, (problem) => problem.line);
  const chosen = new Set(model.selection.map((name) => model.nodes.get(name)?.line));
  const lines = area.value.split("\n", first + Math.ceil(area.clientHeight / LINE) + 1).slice(first);
  const rows = lines.map((line, i) => {
    const number = first + i + 1;
    const className = faults.has(number) ? "faulty" : chosen.has(number) ? "selected" : "";
    return element("div", { className }, element("i", {}, String(number)), element("code", {}, coloured(line)));
  });
  backdrop.replaceChildren(...rows);
  backdrop.style.setProperty("--left", `${-area.scrollLeft}px`);
  backdrop.style.top = `${first * LINE - area.scrollTop}px`;
}

function scrollToLine(line) {
  const top = (line - 1) * LINE;
  if (top < area.scrollTop || top > area.scrollTop + area.clientHeight - 2 * LINE) area.scrollTop = top - area.clientHeight / 3;
}

const visit = (name) => attempt(() => uncover(name).then(() => current()?.name === name && reveal(current())));

function goTo({ element, line }) {
  visit(element);
  const at = area.value.split("\n", (line ?? 1) - 1).reduce((sum, text) => sum + text.length + 1, 0);
  area.setSelectionRange(at, at);
  area.focus();
  scrollToLine(line ?? 1);
}

function listProblems() {
  const rows = model.view.problems.slice(0, 100).map((problem) => {
    const place = [problem.line && `Line ${problem.line}`, problem.element].filter(Boolean).join(", ");
    return element("li", {}, button([place && element("b", {}, `${place}: `), problem.message], () => goTo(problem)));
  });
  $("problems").replaceChildren(...rows);
}

/** Take on a text that changed elsewhere, with the caret at the end of the change. */
function follow() {
  const [before, after, { scrollTop, scrollLeft }] = [area.value, model.text, area];
  if (before !== after) {
    let same = 0;
    while (same < Math.min(before.length, after.length) && before.at(-1 - same) === after.at(-1 - same)) same++;
    area.value = after;
    area.setSelectionRange(after.length - same, after.length - same);
    area.scrollTo(scrollLeft, scrollTop);
  }
  paint();
}

function selectAtCaret() {
  const line = area.value.slice(0, area.selectionStart).split("\n").length;
  if (model.view.text === area.value) visit(model.view.index.find((entry) => entry[1] === line)?.[0]);
}

area.addEventListener("input", () => type(area.value));
area.addEventListener("scroll", paint);
area.addEventListener("click", selectAtCaret);
area.addEventListener("keyup", (event) => ["ArrowUp", "ArrowDown"].includes(event.key) && selectAtCaret());
new ResizeObserver(paint).observe(area);
on("text", follow);
on("view", listProblems);
on("load", () => area.scrollTo(0, 0));
on("view selection", () => {
  if (current() && document.activeElement !== area) scrollToLine(current().line);
  paint();
});
