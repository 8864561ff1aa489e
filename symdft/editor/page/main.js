// Puts the page together.

import "./drawing.js";
import "./pointer.js";
import "./palette.js";
import "./inspector.js";
import "./source.js";
import "./find.js";
import "./keyboard.js";
import "./panels.js";
import { start } from "./api.js";
import { commands, menuItems } from "./commands.js";
import { $, attempt } from "./dom.js";
import { openExample, resume } from "./files.js";
import { current, model, on } from "./model.js";
import { attachMenu } from "./popups.js";
import { observations } from "./question.js";

const buttons = {};
for (const button of document.querySelectorAll("[data-command]")) {
  const command = commands[button.dataset.command];
  buttons[button.dataset.command] = button;
  button.onclick = () => attempt(command.run);
  if (command.keys) button.title = command.hint ?? command.keys[0];
}

attachMenu($("examples"), () => start.examples.map((title) => ({ title, run: () => attempt(() => openExample(title)) })));
attachMenu($("export"), () => menuItems("report", "picture", ...start.formats.map(([name]) => name)));
attachMenu($("observe"), observations);

on("text view selection", () => {
  buttons.undo.disabled = !model.past.length;
  buttons.redo.disabled = !model.future.length;
  $("export").disabled = !model.view.meaning;
  $("observe").disabled = !model.view.meaning || current()?.fails === false;
  $("selected").textContent = current() ? `${current().name}, ${current().kind}` : "";
});

await attempt(resume);
$("canvas").focus();
