// The model being edited. Its Galileo text is the only truth: the server applies each edit to the text and
// returns the drawing, so undo is a stack of texts.

import { call } from "./api.js";
import { notify } from "./dom.js";

const MOST_UNDOS = 500;
const PAUSE = 1200; // milliseconds without typing that end one step of undo

export const model = {
  text: "",
  folder: null, // where the data files that the text names are
  time: null, // the mission time that the file came with
  view: { nodes: [], links: [], problems: [], parameters: [], index: [], folded: [], top: null },
  nodes: new Map(), // those in sight
  lines: new Map(), // of every element, by name
  selection: [], // names; the last is the one that the panels show
  link: null, // or the selected line: {gate, index}
  past: [],
  future: [],
};

const events = new EventTarget();
let queue = Promise.resolve();
let typedAt = 0;

/** Events: "text", "view", "selection", and "load" for another document. */
export function on(names, listener) {
  for (const name of names.split(" ")) events.addEventListener(name, () => listener());
}

const emit = (name) => events.dispatchEvent(new Event(name));

export const current = () => model.nodes.get(model.selection.at(-1));

export function select(names, link = null) {
  if (JSON.stringify([names, link]) === JSON.stringify([model.selection, model.link])) return;
  Object.assign(model, { selection: names, link });
  emit("selection");
}

/** Run a step after those before it, so that each sees the text that the last one left. */
export function inTurn(step) {
  const done = queue.then(step);
  queue = done.catch(() => {});
  return done;
}

function show(view) {
  Object.assign(model, { view, nodes: new Map(view.nodes.map((node) => [node.name, node])), link: null });
  model.lines = new Map(view.index);
  const [before, now] = view.renamed ?? [];
  const names = view.select ? [view.select] : model.selection.map((name) => (name === before ? now : name));
  model.selection = names.filter((name) => model.nodes.has(name));
  emit("view");
}

function setText(text) {
  model.text = text;
  emit("text");
}

function remember() {
  model.past = [...model.past.slice(-MOST_UNDOS), { text: model.text, selection: model.selection }];
  model.future = [];
}

// A text that replaces a far smaller one, as when it is pasted in, is folded afresh.
const foldsFor = (text) => (text.length > 4 * (model.view.text?.length ?? 0) ? null : model.view.folded);

/** With `judged`, the change leaves the meaning of the model as it is, so the last verdict on it stands. */
async function viewOf(text, { judged, ...more } = {}) {
  const { problems, meaning, measure } = model.view;
  const view = await call("edit", { text, folder: model.folder, folded: foldsFor(text), judged, ...more });
  return judged ? { ...view, problems, meaning, measure } : view;
}

/** Show the same text with other folds. `change` maps the folded gates to the new ones; `uncover` is then selected. */
export function refold(change, uncover = null) {
  return inTurn(async () => {
    const view = await viewOf(model.view.text, { folded: change(model.view.folded), uncover, judged: true });
    show({ ...view, select: uncover, refolded: true });
  });
}

/** Select an element, and unfold what hides it. */
export async function uncover(name) {
  if (model.nodes.has(name)) select([name]);
  else if (model.lines.has(name)) await refold((folded) => folded, name);
}

export const toggleFold = (name) => refold((all) => (all.includes(name) ? all.filter((other) => other !== name) : [...all, name]));

async function refresh() {
  if (model.view.text === model.text) return;
  const view = await viewOf(model.text);
  if (view.text === model.text) show(view);
}

/** Apply an edit, or a function that gives one when its turn comes. A refusal is shown and changes nothing. */
export function edit(change) {
  return inTurn(async () => {
    const text = model.text;
    const edit = typeof change === "function" ? change() : change;
    if (!edit) return;
    const judged = ["move", "arrange"].includes(edit.op) && model.view.text === text && Boolean(model.view.meaning);
    const view = await viewOf(text, { edit, judged });
    if (model.text !== text) return; // typing got in between, and wins
    if (view.text !== text) {
      remember();
      typedAt = 0;
      setText(view.text);
    }
    show(view);
  }).catch((error) => {
    notify(error.message, "error");
    show({ ...model.view, select: null, renamed: null }); // puts back what the page had anticipated
  });
}

const refreshInTurn = () => inTurn(refresh).catch((error) => notify(error.message, "error"));
let typing;

export function type(text) {
  if (Date.now() - typedAt > PAUSE) remember();
  typedAt = Date.now();
  setText(text);
  clearTimeout(typing);
  typing = setTimeout(refreshInTurn, 150);
}

function travel(from, to) {
  return inTurn(async () => {
    const step = model[from].pop();
    if (!step) return;
    model[to].push({ text: model.text, selection: model.selection });
    model.selection = step.selection;
    typedAt = 0;
    setText(step.text);
    await refresh();
  });
}

export const undo = () => travel("past", "future");
export const redo = () => travel("future", "past");

export function load(text, folder, time) {
  return inTurn(async () => {
    const view = await call("edit", { text, folder });
    Object.assign(model, { folder, time, past: [], future: [], selection: [] });
    typedAt = 0;
    setText(text);
    show(view);
    emit("load");
  });
}
