// The tree on the canvas. The server draws each node and line, with names escaped; only changed ones are replaced.

import { $, svgElement } from "./dom.js";
import { current, model, on } from "./model.js";
import { fit, reveal } from "./viewport.js";

const figures = new Map();
const lines = new Map();

/** Make `parent` hold one group for each item, keeping those whose key is unchanged. */
function reconcile(parent, groups, items, keyOf, make) {
  const keys = new Set();
  for (const item of items) {
    const key = keyOf(item);
    keys.add(key);
    if (!groups.has(key)) groups.set(key, parent.appendChild(make(item)));
    item.group = groups.get(key);
  }
  for (const [key, group] of groups) {
    if (keys.has(key)) continue;
    group.remove();
    groups.delete(key);
  }
}

function makeNode(node) {
  const group = svgElement("g", { class: "node", "data-name": node.name });
  group.innerHTML = node.markup;
  const width = node.width + 10;
  group.prepend(svgElement("rect", { class: "halo", x: -width / 2, y: -5, width, height: node.height + 10, rx: 8 }));
  if (node.inputs && !node.folded) group.append(svgElement("circle", { class: "handle", cy: 83, r: 6 }));
  if (node.inputs?.length) {
    const sign = svgElement("path", { d: node.folded ? "M-4 0H4M0-4V4" : "M-4 0H4" });
    const parts = [svgElement("title", {}, node.folded ? "Unfold" : "Fold"), svgElement("circle", { r: 7 }), sign];
    group.append(svgElement("g", { class: "fold", transform: "translate(38 62)" }, ...parts));
  }
  group.classList.toggle("folded", node.folded);
  return group;
}

function makeLink(link) {
  const group = svgElement("g", { class: "link", "data-gate": link.gate, "data-index": link.index });
  const line = { class: "line", d: link.path, stroke: link.colour, "stroke-dasharray": link.dashes ?? "none" };
  group.innerHTML = link.marks;
  group.prepend(svgElement("path", { class: "reach", d: link.path }), svgElement("path", line));
  return group;
}

function draw() {
  const { nodes, links, problems } = model.view;
  reconcile($("nodes"), figures, nodes, (node) => node.name + node.markup + Boolean(node.inputs?.length), makeNode);
  reconcile($("links"), lines, links, (link) => JSON.stringify({ ...link, group: null }), makeLink);
  for (const node of nodes) {
    put(node, node.x, node.y);
    node.group.classList.remove("faulty");
  }
  for (const link of links) link.group.classList.remove("moving");
  for (const badge of $("nodes").querySelectorAll(".badge")) badge.remove();
  for (const [name, found] of Map.groupBy(problems, (problem) => problem.element)) {
    if (model.nodes.has(name)) flag(model.nodes.get(name), found.map((problem) => problem.message).join("\n"));
  }
  sketch("");
  $("empty").hidden = nodes.length > 0;
  highlight();
}

function flag(node, message) {
  const parts = [svgElement("title", {}, message), svgElement("circle", { r: 8 }), svgElement("text", { y: 4 }, "!")];
  node.group.append(svgElement("g", { class: "badge", transform: `translate(${node.box / 2} 0)` }, ...parts));
  node.group.classList.add("faulty");
}

function highlight() {
  const chosen = new Set(model.selection);
  for (const node of model.view.nodes) node.group.classList.toggle("selected", chosen.has(node.name));
  for (const { gate, index, group } of model.view.links) {
    group.classList.toggle("selected", gate === model.link?.gate && index === model.link.index);
  }
}

export function put(node, x, y) {
  const transform = `translate(${x} ${y})`;
  if (node.group.getAttribute("transform") !== transform) node.group.setAttribute("transform", transform);
}

/** Show temporary lines, as path data. */
export const sketch = (path) => $("sketch").setAttribute("d", path);

/** Colour nodes and write their values beside them: `shades` maps names to {colour, text}. */
export function shade(shades) {
  for (const value of $("nodes").querySelectorAll(".value")) value.remove();
  for (const { name, group } of model.view.nodes) {
    const { colour, text } = shades.get(name) ?? {};
    for (const part of group.querySelectorAll(".box, .symbol")) part.style.fill = colour ?? "";
    if (text) group.append(svgElement("text", { class: "value", x: 5, y: -5 }, text));
  }
}

on("view", () => {
  draw();
  if (model.view.select && current()) reveal(current());
});
on("selection", highlight);
on("load", fit);
