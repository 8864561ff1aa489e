// From key presses to commands.

import { commands } from "./commands.js";
import { $, attempt } from "./dom.js";

const byKey = new Map(Object.values(commands).flatMap((command) => (command.keys ?? []).map((key) => [key, command])));

function nameOf({ key, ctrlKey, metaKey, shiftKey }) {
  const shifted = shiftKey && /^[a-z]/i.test(key); // a sign such as ? already says that Shift is down
  return (ctrlKey || metaKey ? "Ctrl+" : "") + (shifted ? "Shift+" : "") + (key.length === 1 ? key.toUpperCase() : key);
}

addEventListener("keydown", (event) => {
  const name = event.key && !event.altKey && !document.querySelector("dialog[open]") && nameOf(event);
  const command = byKey.get(name);
  if (!command) return;
  const anywhere = name === "Escape" || (name.startsWith("Ctrl+") && !command.local);
  if (!anywhere && event.target !== $("canvas")) return;
  if (event.target.matches("input") && anywhere) {
    if (command === commands.undo || command === commands.redo) return; // the field's own
    if (name !== "Escape") event.target.blur(); // commits what was typed before it is saved
  }
  event.preventDefault();
  attempt(command.run);
});
