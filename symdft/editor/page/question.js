// What is asked of the model: the node, the time, the evidence and the values of parameters.

import { $, button, element } from "./dom.js";
import { current, model, on } from "./model.js";

const RELATIONS = { "<=": "failed by", ">": "still working at", "=": "failed exactly at" };
let evidence = []; // of {node, relation, time}
let values = new Map();
let listed;

const changed = () => $("results").dispatchEvent(new Event("change"));

export const subject = () => current()?.name ?? model.view.top;

export const question = () => ({
  text: model.view.text,
  folder: model.folder,
  node: subject(),
  time: $("time").value.trim(),
  given: activeEvidence().map(({ node, relation, time }) => `"${node}"${relation}${time}`),
  params: Object.fromEntries(model.view.parameters.map(({ name }) => [name, values.get(name)]).filter(([, value]) => value)),
});

// Evidence on a node that is gone is kept out of sight, since an undo may bring the node back.
const activeEvidence = () => evidence.filter(({ node }) => model.lines.has(node));

function setEvidence(list) {
  evidence = list;
  showEvidence();
  changed();
}

/** Menu items that state an observation of the selected node. */
export function observations() {
  const [node, time] = [subject(), $("time").value.trim() || "1"];
  const item = ([relation, words]) => ({
    title: `${node} ${words} ${time}`,
    run: () => setEvidence([...evidence.filter((seen) => seen.node !== node || seen.relation !== relation), { node, relation, time }]),
  });
  return node ? Object.entries(RELATIONS).map(item) : [];
}

function showEvidence() {
  const chips = activeEvidence().map((seen) => {
    const onchange = (event) => (seen.time = event.target.value.trim());
    const remove = () => {
      setEvidence(evidence.filter((other) => other !== seen));
      $("observe").focus();
    };
    const label = element("label", {}, element("b", {}, seen.node), ` ${RELATIONS[seen.relation]} `, element("input", { value: seen.time, onchange }));
    return element("span", { className: "chip" }, label, button("✕", remove, { ariaLabel: `Remove the evidence on ${seen.node}` }));
  });
  $("evidence").replaceChildren(...(chips.length ? ["Given", ...chips] : []));
  const observed = new Set(evidence.map(({ node }) => node));
  for (const { name, group } of model.view.nodes) group.classList.toggle("observed", observed.has(name));
}

function showParameters() {
  if (listed === (listed = JSON.stringify(model.view.parameters))) return; // a plant's model may have thousands
  const fields = model.view.parameters.map(({ name, value }) => {
    const onchange = (event) => values.set(name, event.target.value.trim());
    return element("label", {}, `${name} = `, element("input", { value: values.get(name) ?? "", placeholder: value, onchange }));
  });
  $("parameters").replaceChildren(...fields);
}

on("view", () => {
  const { renamed } = model.view;
  for (const seen of evidence) if (seen.node === renamed?.[0]) seen.node = renamed[1];
  showEvidence();
  showParameters();
});

on("load", () => {
  [evidence, values, listed] = [[], new Map(), null];
  $("time").value = model.time ?? "";
  showEvidence();
  showParameters();
});
