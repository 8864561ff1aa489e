// What the mouse does on the canvas: select, move, connect and pan.

import { contextMenu } from "./commands.js";
import { $, attempt } from "./dom.js";
import { drag } from "./drag.js";
import { put, sketch } from "./drawing.js";
import { edit, model, select, toggleFold } from "./model.js";
import { NODE_HEIGHT, pan, pointOf } from "./viewport.js";

const GRID = 5;
export const snap = (value) => Math.round(value / GRID) * GRID;
export const nodeAt = ({ clientX, clientY }) =>
  model.nodes.get(document.elementFromPoint(clientX, clientY)?.closest(".node")?.dataset.name);

function connect(event, gate) {
  let target;
  const aimAt = (node) => {
    target?.group.classList.remove("target");
    target = node === gate ? undefined : node;
    target?.group.classList.add("target");
  };
  drag(event, {
    move(now) {
      const { x, y } = pointOf(now);
      sketch(`M${gate.x} ${gate.y + 83}L${x} ${y}`);
      aimAt(nodeAt(now));
    },
    drop: () => target && edit({ op: "connect", name: gate.name, input: target.name }),
    end() {
      sketch("");
      aimAt();
    },
  });
}

function move(event, node) {
  if (event.shiftKey) {
    const others = model.selection.filter((name) => name !== node.name);
    return select(others.length < model.selection.length ? others : [...others, node.name]);
  }
  if (!model.selection.includes(node.name)) select([node.name]);
  const moving = new Set(model.selection);
  const links = model.view.links.filter((link) => moving.has(link.gate) || moving.has(link.input));
  const origin = pointOf(event);
  let [dx, dy] = [0, 0];
  const place = (name) => {
    const { x, y } = model.nodes.get(name);
    return moving.has(name) ? [x + dx, y + dy] : [x, y];
  };
  const elbow = (link) => {
    const [[x0, y0], [x1, y1]] = [place(link.gate), place(link.input)];
    return `M${x0} ${y0 + 74}V${Math.max(y0 + 80, y1 - 18)}H${x1}V${y1}`;
  };
  drag(event, {
    move(now) {
      const { x, y } = pointOf(now);
      [dx, dy] = [snap(x - origin.x), snap(y - origin.y)];
      for (const name of moving) put(model.nodes.get(name), ...place(name));
      for (const link of links) link.group.classList.add("moving");
      sketch(links.map(elbow).join(""));
    },
    drop: () => edit({ op: "move", names: [...moving], dx, dy }),
    click: () => select([node.name]),
  });
}

function lasso(event) {
  const [a, before] = [pointOf(event), model.selection];
  const between = (value, one, other) => (value - one) * (value - other) <= 0;
  drag(event, {
    move(now) {
      const b = pointOf(now);
      sketch(`M${a.x} ${a.y}H${b.x}V${b.y}H${a.x}Z`);
      const inside = model.view.nodes.filter(({ x, y }) => between(x, a.x, b.x) && between(y + NODE_HEIGHT / 3, a.y, b.y));
      select([...new Set([...before, ...inside.map((node) => node.name)])]);
    },
    end: () => sketch(""),
  });
}

function slide(event, click) {
  let last = event;
  drag(event, {
    move(now) {
      pan(now.clientX - last.clientX, now.clientY - last.clientY);
      last = now;
    },
    click,
  });
}

function selectLink(event) {
  const link = event.target.closest(".link")?.dataset;
  select([], link ? { gate: link.gate, index: Number(link.index) } : null);
}

$("canvas").addEventListener("pointerdown", (event) => {
  $("canvas").focus(); // first, so that a field being edited is committed to the element that it belongs to
  const node = nodeAt(event);
  if (event.button === 1) slide(event);
  else if (event.button !== 0) return;
  else if (node && event.target.closest(".fold")) [select([node.name]), attempt(() => toggleFold(node.name))];
  else if (node && event.target.matches(".handle")) connect(event, node);
  else if (node) move(event, node);
  else if (event.shiftKey) lasso(event);
  else slide(event, () => selectLink(event));
});

$("canvas").addEventListener("dblclick", (event) => nodeAt(event) && !event.target.closest(".fold") && $("field-name").select());

$("canvas").addEventListener("contextmenu", (event) => {
  event.preventDefault();
  const node = nodeAt(event);
  if (!node) selectLink(event);
  else if (!model.selection.includes(node.name)) select([node.name]);
  contextMenu(event);
});
