// The answers, kept in step with the model. An answer to an older question is never left on show.

import { call, start } from "./api.js";
import { $, button, element, notify } from "./dom.js";
import { shade } from "./drawing.js";
import { model, on } from "./model.js";
import { question, subject } from "./question.js";

const DELAY = 120; // milliseconds, so that a run of key presses asks once
const jobs = new Map(); // by the id of the place where the answer goes: {key, controller, running, answer}
let tab = "law";
let chosen = false;

function say(id, text, className = "quiet") {
  $(id).replaceChildren(element("p", { className }, text));
}

function showBusy() {
  const running = [...jobs.values()].some((job) => job.running);
  $("busy").hidden = !running;
  $("results").ariaBusy = running;
}

function drop(id) {
  jobs.get(id)?.controller.abort();
  jobs.delete(id);
  showBusy();
}

/** Ask the server, as a job that `cancel` can stop. Resolves to nothing if it was stopped or replaced. */
export async function run(id, body, key) {
  drop(id);
  const job = { key, controller: new AbortController(), running: true };
  jobs.set(id, job);
  showBusy();
  try {
    await new Promise((resolve) => setTimeout(resolve, DELAY));
    return (job.answer = await call("analyse", body, job.controller.signal));
  } catch (error) {
    if (!job.controller.signal.aborted) throw error;
  } finally {
    job.running = false;
    showBusy();
  }
}

async function keep(id, body, show) {
  // Moving a node or writing a comment changes the text but not what it means.
  const key = JSON.stringify({ ...body, text: model.view.meaning });
  if (jobs.get(id)?.key === key) return;
  say(id, "Working…");
  try {
    const answer = await run(id, body, key);
    if (!answer) return;
    $(id).innerHTML = answer.markup; // built and escaped by the server
    show?.(answer);
  } catch (error) {
    say(id, error.message, "error");
  }
}

function offerCopies({ copies }) {
  const copy = (name, text) => navigator.clipboard.writeText(text).then(() => notify(`Copied the formula as ${name}`));
  const buttons = Object.entries(copies ?? {}).map(([name, text]) => button(`Copy ${name}`, () => copy(name, text)));
  $("formula").append(element("footer", {}, buttons));
}

function paint() {
  shade(new Map(jobs.get("legend")?.answer?.shades));
}

function obstacle() {
  if (!model.nodes.size) return "Results appear here once there is a model.";
  if (model.view.problems.length) return "Results appear once the problems listed under the text are solved.";
  if (!model.nodes.get(subject())?.fails) return `${subject()} has no failure time of its own. Select one of its inputs.`;
}

function update() {
  // The measure follows the model, to its state once it has repair or NOT, until the user chooses one.
  if (!chosen && model.view.measure) $("measure").value = model.view.measure;
  const [asked, measure, reason] = [question(), $("measure").value, obstacle()];
  const among = $("shade").value === "probability" && model.view.folded.length ? [...model.nodes.keys()] : null;
  const wanted = {
    numbers: !reason && tab === "law" && { what: "numbers", measure },
    formula: !reason && tab === "law" && { what: "formula", measure, time: "" },
    importance: !reason && tab === "importance" && { what: "importance" },
    cuts: !reason && tab === "cuts" && { what: "cuts" },
    legend: model.view.meaning && $("shade").value && { what: "shades", measure: $("shade").value, node: null, among },
  };
  $("subject").textContent = subject() ?? "Results";
  $("again").hidden = true;
  $("numbers").hidden = $("formula").hidden = $("measure").hidden = tab !== "law";
  for (const id of ["importance", "cuts"]) $(id).hidden = tab !== id;
  // Until the user gives a time, the first answer's choice fills the field.
  const adopt = ({ time }) => {
    if (time && !$("time").value && document.activeElement !== $("time")) $("time").value = time;
  };
  for (const [id, details] of Object.entries(wanted)) {
    if (details) keep(id, { ...asked, ...details }, { formula: offerCopies, legend: paint }[id] ?? adopt);
    else {
      drop(id);
      $(id).replaceChildren();
    }
  }
  if (reason) say(tab === "law" ? "numbers" : tab, reason);
  paint();
}

export function cancel() {
  for (const [id, job] of jobs) {
    if (!job.running) continue;
    drop(id);
    if ($(id)) say(id, "Cancelled.");
    $("again").hidden = false;
  }
}

export function showTab(name) {
  tab = name;
  for (const other of $("tabs").children) other.ariaPressed = other.dataset.tab === name;
  update();
}

$("measure").append(...start.measures.map(([value, title]) => element("option", { value }, title)));
$("tabs").onclick = ({ target }) => target.dataset.tab && showTab(target.dataset.tab);
$("again").onclick = $("results").onchange = $("shade").onchange = update;
$("measure").onchange = () => (chosen = true);
on("load", () => (chosen = false));
on("view selection load", update);
on("text view", () => $("answers").classList.toggle("stale", model.text !== model.view.text));
