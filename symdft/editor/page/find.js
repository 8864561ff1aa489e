// Finding an element by a part of its name or label, in sight or folded away.

import { $, attempt, element, notify } from "./dom.js";
import { current, model, uncover } from "./model.js";
import { centre } from "./viewport.js";

const MOST_OFFERED = 30;
const field = $("find");

/** The elements that match, one with exactly this name first. */
function matches() {
  const wanted = field.value.trim().toLowerCase();
  const found = model.view.index.filter(([name, , label]) => wanted && `${name}\n${label ?? ""}`.toLowerCase().includes(wanted));
  const exact = ([name]) => (name === field.value.trim()) + (name.toLowerCase() === wanted);
  return found.sort((a, b) => exact(b) - exact(a));
}

/** Go to the first match, or on from the selected one. */
async function next(step) {
  const names = matches().map(([name]) => name);
  if (!names.length) return notify(`No name or label holds "${field.value.trim()}"`);
  const at = names.indexOf(current()?.name);
  const index = at < 0 || !field.searched ? 0 : (at + step + names.length) % names.length;
  field.searched = true;
  await uncover(names[index]);
  if (current()) centre(current());
  notify(`${names[index]}: ${index + 1} of ${names.length}`);
}

field.addEventListener("input", (event) => {
  field.searched = false;
  const offered = matches().slice(0, MOST_OFFERED);
  $("found").replaceChildren(...offered.map(([value, , label]) => element("option", { value }, label)));
  // A choice from the list, unlike typing, comes without a kind of input or as a replacement.
  if (field.value && (event.inputType ?? "insertReplacementText") === "insertReplacementText") attempt(() => next(0));
});
field.addEventListener("keydown", (event) => event.key === "Enter" && attempt(() => next(event.shiftKey ? -1 : 1)));
