// Everything that a button, a menu or a key can do.

import { start } from "./api.js";
import { $, attempt, button, element, notify } from "./dom.js";
import * as files from "./files.js";
import { current, edit, inTurn, model, redo, refold, select, toggleFold, undo } from "./model.js";
import { dialog, menu } from "./popups.js";
import { observations, question } from "./question.js";
import { cancel, run, showTab } from "./results.js";
import { fit, reveal, screenPoint, zoom } from "./viewport.js";

const STEP = 10;
const readerOf = (node) => model.view.nodes.find((gate) => gate.fails && gate.inputs?.includes(node.name));

/** Add an element under the selected gate, or beside the selected event. */
export function add(kind) {
  return edit(() => {
    const node = current();
    return { op: "add", kind, parent: node && (node.inputs ? node : readerOf(node))?.name };
  });
}

function remove() {
  return edit(() => {
    if (model.link) return { op: "disconnect", name: model.link.gate, index: model.link.index };
    return current() && { op: "delete", names: model.selection };
  });
}

function reorder(step) {
  return edit(() => {
    const gate = current() && readerOf(current());
    const index = gate?.inputs.indexOf(current().name);
    return gate?.inputs[index + step] && { op: "reorder", name: gate.name, index, to: index + step };
  });
}

const nudge = (dx, dy) => edit(() => current() && { op: "move", names: model.selection, dx: dx * STEP, dy: dy * STEP });

/** Select the reader, the first input, or the nearest node in a direction. */
function walk(dx, dy) {
  const from = current();
  const ahead = (node) => (node.x - from.x) * dx + (node.y - from.y) * dy;
  const aside = (node) => Math.abs((node.x - from.x) * dy + (node.y - from.y) * dx);
  const cost = (node) => ahead(node) + aside(node) * (dx ? 1000 : 1);
  const nearest = () => model.view.nodes.filter((node) => ahead(node) > 0).sort((a, b) => cost(a) - cost(b))[0];
  const linked = () => (dy < 0 ? readerOf(from) : dy > 0 ? model.nodes.get(from.inputs?.[0]) : undefined);
  const to = from ? (linked() ?? nearest()) : (model.nodes.get(model.view.top) ?? model.view.nodes[0]);
  if (!to) return;
  select([to.name]);
  reveal(to);
}

async function download(what, suffix, type) {
  const answer = await run(what, { ...question(), what, node: null, measure: $("shade").value, name: files.file.name });
  if (!answer) return;
  const href = URL.createObjectURL(new Blob([answer.file], { type }));
  element("a", { href, download: files.file.name.replace(/(\.\w+)?$/, suffix) }).click();
  URL.revokeObjectURL(href);
  if (answer.warnings?.length) notify(answer.warnings.join("\n"), "error");
}

function help() {
  const rows = Object.values(commands).filter(({ title, keys }) => title && keys);
  const row = ({ title, keys, hint }) => element("div", {}, element("dt", {}, title), element("dd", {}, element("kbd", {}, hint ?? keys[0])));
  const note = "Keys without Ctrl work while the drawing has the focus. Tab reaches every button and field.";
  return dialog("Keys", (close) => [element("p", {}, note), element("dl", {}, rows.map(row)), element("footer", {}, button("Close", () => close("")))], "keys");
}

const focus = (id) => inTurn(() => $(id)?.select());
const leave = () => (document.activeElement === $("canvas") && $("busy").hidden ? select([]) : cancel());
const foldAll = () => [...model.lines.keys()].filter((name) => name !== model.view.top);
const adding = (kind, title, key) => ({ title: `Add ${title}`, keys: [key], run: () => add(kind) });

export const commands = {
  new: { run: files.create },
  open: { title: "Open", keys: ["Ctrl+O"], run: files.open },
  save: { title: "Save", keys: ["Ctrl+S"], run: files.save },
  saveAs: { title: "Save as", keys: ["Ctrl+Shift+S"], run: files.saveAs },
  undo: { title: "Undo", keys: ["Ctrl+Z"], run: undo },
  redo: { title: "Redo", keys: ["Ctrl+Y", "Ctrl+Shift+Z"], run: redo },
  event: adding("event", "a basic event", "E"),
  and: adding("and", "an AND gate", "A"),
  or: adding("or", "an OR gate", "O"),
  vot: adding("vot", "a voting gate", "V"),
  pand: adding("pand", "a priority AND", "P"),
  wsp: adding("wsp", "a warm spare gate", "W"),
  up: { title: "Select a neighbour", keys: ["ArrowUp"], hint: "Arrows", run: () => inTurn(() => walk(0, -1)) },
  down: { keys: ["ArrowDown"], run: () => inTurn(() => walk(0, 1)) },
  left: { keys: ["ArrowLeft"], run: () => inTurn(() => walk(-1, 0)) },
  right: { keys: ["ArrowRight"], run: () => inTurn(() => walk(1, 0)) },
  all: { title: "Select all", keys: ["Ctrl+A"], local: true, run: () => select([...model.nodes.keys()].reverse()) },
  moveUp: { title: "Move", keys: ["Shift+ArrowUp"], hint: "Shift+Arrows", run: () => nudge(0, -1) },
  moveDown: { keys: ["Shift+ArrowDown"], run: () => nudge(0, 1) },
  moveLeft: { keys: ["Shift+ArrowLeft"], run: () => nudge(-1, 0) },
  moveRight: { keys: ["Shift+ArrowRight"], run: () => nudge(1, 0) },
  earlier: { title: "Earlier among its gate's inputs", keys: ["["], run: () => reorder(-1) },
  later: { title: "Later among its gate's inputs", keys: ["]"], run: () => reorder(1) },
  rename: { title: "Edit", keys: ["Enter", "F2"], run: () => focus("field-name") },
  connect: { title: "Connect an input by name", keys: ["C"], run: () => focus("field-input") },
  top: { title: "Make it the top event", keys: ["T"], run: () => edit(() => current() && { op: "top", name: current().name }) },
  remove: { title: "Delete", keys: ["Delete", "Backspace"], run: remove },
  menu: { title: "Menu, with evidence", keys: ["M"], run: () => contextMenu(screenPoint(current() ?? { x: 0, y: 0 })) },
  importance: { title: "Importance", keys: ["I"], run: () => showTab("importance") },
  cuts: { title: "Cuts", keys: ["U"], run: () => showTab("cuts") },
  law: { title: "Formula and curve", keys: ["R"], run: () => showTab("law") },
  find: { title: "Find", keys: ["Ctrl+F", "/"], run: () => focus("find") },
  fold: { title: "Fold or unfold", keys: [" "], hint: "Space", run: () => current()?.inputs && toggleFold(current().name) },
  foldAll: { title: "Fold all but the top", keys: ["<"], run: () => refold(foldAll).then(fit) },
  unfoldAll: { title: "Unfold all", keys: [">"], run: () => refold(() => []).then(fit) },
  arrange: { title: "Arrange automatically", keys: ["L"], run: () => edit({ op: "arrange" }).then(fit) },
  fit: { title: "Fit to the window", keys: ["F"], run: fit },
  zoomIn: { title: "Zoom", keys: ["+", "="], hint: "+ −", run: () => zoom(1.25) },
  zoomOut: { keys: ["-"], run: () => zoom(0.8) },
  escape: { title: "Cancel; back to the drawing", keys: ["Escape"], run: () => [leave(), $("canvas").focus()] },
  cancel: { run: cancel },
  help: { title: "This list", keys: ["?"], run: help },
  report: { title: "Report (HTML)", run: () => download("report", ".html", "text/html") },
  picture: { title: "Drawing (SVG)", run: () => download("picture", ".svg", "image/svg+xml") },
};

for (const [name, title, suffix] of start.formats) commands[name] = { title, run: () => download(name, suffix, "text/plain") };

export const menuItems = (...names) =>
  names.map((name) => ({ title: commands[name].title, hint: commands[name].hint ?? commands[name].keys?.[0], run: () => attempt(commands[name].run) }));

export function contextMenu(point) {
  const node = current();
  if (model.link) return menu(menuItems("remove"), point);
  if (!node) return menu(menuItems("event", "and", "or", "arrange", "foldAll", "unfoldAll", "fit"), point);
  const edits = menuItems("rename", ...(node.inputs ? ["event", "connect", "fold"] : []), "earlier", "later", "top", "remove");
  menu([...edits, ...(node.fails ? [...menuItems("importance", "cuts"), ...observations()] : [])], point);
}
