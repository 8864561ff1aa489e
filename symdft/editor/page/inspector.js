// The form for the selected element. A field takes effect when it is left, or on Enter.

import { start } from "./api.js";
import { $, button, element, select } from "./dom.js";
import { current, edit, model, on } from "./model.js";

const panel = $("inspector");
let shown = { name: null };

const row = (label, control) => element("label", {}, element("span", {}, label), control);

/** An edit of the element that the form was built for, under the name that it has when the edit's turn comes. */
function editor(subject) {
  return (op, details) => edit(() => ({ op, name: subject.name, ...details }));
}

function textField({ key, label, value, hint = "" }, commit) {
  const onchange = (event) => commit(event.target.value.trim());
  const properties = { id: `field-${key}`, defaultValue: value, placeholder: hint, spellcheck: false, autocomplete: "off" };
  return row(label, element("input", { ...properties, onchange }));
}

function field(description, change) {
  const { key, label, value, choices } = description;
  const commit = (value) => change("set", { key, value });
  if (!choices) return textField(description, commit);
  return row(label, select(choices, value, { id: `field-${key}`, onchange: (event) => commit(event.target.value) }));
}

function inputsOf(gate, change) {
  const items = gate.inputs.map((name, index) => {
    const tool = (sign, action, op, to) =>
      button(sign, () => change(op, { index, ...(to === undefined ? {} : { to }) }), {
        id: `${action}-${name}`,
        title: `${action} ${name}`,
        ariaLabel: `${action} ${name}`,
        disabled: to < 0 || to >= gate.inputs.length,
      });
    return element(
      "li",
      {},
      element("span", {}, name),
      element("small", {}, gate.roles[Math.min(index, 1)]),
      tool("↑", "Move up", "reorder", index - 1),
      tool("↓", "Move down", "reorder", index + 1),
      tool("✕", "Disconnect", "disconnect"),
    );
  });
  const others = [...model.lines.keys()].filter((name) => name !== gate.name && !gate.inputs.includes(name));
  const onchange = ({ target }) => {
    if (target.value) change("connect", { input: target.value });
    target.value = "";
  };
  const adder = element("input", { id: "field-input", placeholder: "an element's name", autocomplete: "off", onchange });
  adder.setAttribute("list", "names");
  const names = element("datalist", { id: "names" }, others.map((value) => element("option", { value })));
  return [element("ol", { ariaLabel: "Inputs" }, items), row("Add input", adder), names];
}

function form(node) {
  const subject = (shown = shown.name === node.name ? shown : { name: node.name });
  const change = editor(subject);
  const isTop = node.name === model.view.top;
  const more = node.fields.filter((description) => description.rare);
  const open = panel.querySelector("details")?.open;
  return [
    element(
      "div",
      { className: "bar" },
      element("h2", {}, start.kinds.find(({ kind }) => kind === node.kind)?.name ?? "Gate"),
      button(isTop ? "Top event" : "Make top", () => change("top"), { id: "make-top", disabled: isTop }),
      button("Delete", () => edit({ op: "delete", names: [node.name] }).then(() => $("canvas").focus())),
    ),
    ...model.view.problems
      .filter((problem) => problem.element === node.name)
      .map((problem) => element("p", { className: "error" }, problem.message)),
    textField({ key: "name", label: "Name", value: node.name }, (to) => change("rename", { to })),
    ...node.fields.filter((description) => !description.rare).map((description) => field(description, change)),
    ...(node.inputs ? inputsOf(node, change) : []),
    more.length > 0 &&
      element("details", { open }, element("summary", { id: "more" }, "More"), more.map((description) => field(description, change))),
  ].filter(Boolean);
}

function advice() {
  if (model.link) return "Press Delete to remove this connection.";
  return "Select an element to edit it. To connect, drag the dot under a gate onto its input.";
}

function render() {
  // The answer to one field's edit arrives while the user is already in the next, so carry that one over.
  const active = panel.contains(document.activeElement) ? document.activeElement : null;
  const typed = active?.matches("input") && active.value !== (active.sent ?? active.defaultValue);
  const [value, from, to] = [active?.value, active?.selectionStart, active?.selectionEnd];
  if (active) active.onchange = null;
  panel.replaceChildren(...(current() ? form(current()) : [element("p", { className: "quiet" }, advice())]));
  const heir = active && $(active.id);
  if (active) (heir && !heir.disabled ? heir : $("canvas")).focus();
  if (!heir?.matches("input")) return;
  if (typed) {
    heir.value = value;
    // Browsers fire no change for a value that a script has set.
    const commit = () => heir.value === value && heir.dispatchEvent(new Event("change", { bubbles: true }));
    heir.addEventListener("blur", commit);
    heir.addEventListener("keydown", (event) => event.key === "Enter" && commit());
  }
  heir.setSelectionRange(from, to);
}

panel.addEventListener("change", ({ target }) => (target.sent = target.value));
on("view", () => shown.name === model.view.renamed?.[0] && (shown.name = model.view.renamed[1]));
on("view selection", render);
