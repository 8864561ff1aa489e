// Opening and saving. Unsaved work survives a reload, and nothing is discarded or overwritten without a question.

import { call, start } from "./api.js";
import { chooseFile } from "./chooser.js";
import { $, notify } from "./dom.js";
import { inTurn, load, model, on } from "./model.js";
import { ask } from "./popups.js";

const BLANK = { name: "untitled.dft", text: "", path: null, version: null, folder: null };

// The document as it was last read or written. `version` lets the server see whether the file has changed since.
export let file = BLANK;
const unsaved = () => model.text !== file.text;

function describe() {
  $("file").textContent = file.name + (unsaved() ? " • unsaved" : "");
  $("file").title = file.path ?? "";
  document.title = `${unsaved() ? "• " : ""}${file.name} – symdft`;
  try {
    sessionStorage.setItem(start.run, JSON.stringify({ file, text: model.text }));
  } catch {
    sessionStorage.clear(); // too large to keep; an older text must not come back instead
  }
}

async function show(opened, text = opened.text) {
  await load(text, opened.folder, opened.time);
  file = opened;
  describe();
}

async function mayDiscard() {
  if (!(await inTurn(unsaved))) return true;
  const choice = await ask("Save your changes?", `${file.name} has changes that are not saved.`, ["Discard", "Save"]);
  return choice === "Discard" || (choice === "Save" && (await save()));
}

export async function create() {
  if (await mayDiscard()) await show(BLANK);
}

export async function open() {
  const path = (await mayDiscard()) && (await chooseFile("Open", file.folder));
  if (path) await show(await call("open", { path }));
}

export async function openExample(example) {
  if (await mayDiscard()) await show(await call("open", { example }));
}

async function write(path, version) {
  const saved = await inTurn(() => call("save", { path, text: model.text, version }));
  if (saved.conflict) {
    const question = path === file.path ? ["The file has changed on disk", "Another program has changed"] : ["The file exists", "There is already a"];
    const choice = await ask(question[0], `${question[1]} ${saved.name}. Overwrite it?`, ["Overwrite", "Save as…"]);
    return choice === "Overwrite" ? write(path, saved.conflict) : Boolean(choice) && saveAs();
  }
  file = saved;
  model.folder = saved.folder;
  describe();
  notify(`Saved ${file.path}${model.view.problems.length ? ", with its problems" : ""}`);
  return true;
}

export const save = () => (file.path ? write(file.path, file.version) : saveAs());

export async function saveAs() {
  const path = await chooseFile("Save", file.folder, file.name);
  return Boolean(path) && write(path, path === file.path ? file.version : null);
}

/** Show what this tab held before a reload, or else the first document. Without changes, the disk is read again. */
export async function resume() {
  const kept = JSON.parse(sessionStorage.getItem(start.run)) ?? { file: start.document, text: start.document.text };
  if (kept.text !== kept.file.text || !kept.file.path) await show(kept.file, kept.text);
  else await show(await call("open", { path: kept.file.path }).catch(() => kept.file));
  on("text", describe);
}

addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());
