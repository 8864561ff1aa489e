// Pan and zoom.

import { $ } from "./dom.js";
import { model, on } from "./model.js";

export const NODE_HEIGHT = 102;
const MARGIN = 36;
const DISTANT = 0.3; // the scale below which text is left out
const canvas = $("canvas");
const camera = { x: 0, y: 0, scale: 1 };

function aim(x, y, scale = camera.scale) {
  Object.assign(camera, { x, y, scale });
  $("world").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  canvas.classList.toggle("distant", scale < DISTANT);
}

export const pan = (dx, dy) => aim(camera.x + dx, camera.y + dy);

/** The point of the drawing under a pointer event. */
export function pointOf({ clientX, clientY }) {
  const { left, top } = canvas.getBoundingClientRect();
  return { x: (clientX - left - camera.x) / camera.scale, y: (clientY - top - camera.y) / camera.scale };
}

export function screenPoint({ x, y }) {
  const { left, top } = canvas.getBoundingClientRect();
  return { clientX: left + camera.x + x * camera.scale, clientY: top + camera.y + y * camera.scale };
}

export function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const scale = Math.min(3, Math.max(0.02, camera.scale * factor));
  const ratio = scale / camera.scale;
  aim(x - (x - camera.x) * ratio, y - (y - camera.y) * ratio, scale);
}

export function fit() {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!model.nodes.size) return aim(width / 2, 2 * MARGIN, 1);
  const box = $("nodes").getBBox();
  const scale = Math.max(0.02, Math.min(1.15, (width - 2 * MARGIN) / box.width, (height - 1.5 * MARGIN) / box.height));
  const spare = Math.min(2 * MARGIN, (height - box.height * scale) * 0.6);
  aim(width / 2 - (box.x + box.width / 2) * scale, spare - box.y * scale, scale);
}

export function centre(node) {
  const scale = camera.scale < DISTANT ? 0.8 : camera.scale;
  aim(canvas.clientWidth / 2 - node.x * scale, canvas.clientHeight / 2 - (node.y + NODE_HEIGHT / 2) * scale, scale);
}

/** Pan just enough to bring a node into sight, and come closer if it could not be read. */
export function reveal(node) {
  if (camera.scale < DISTANT) return centre(node);
  const shift = (start, size, room) => Math.max(0, MARGIN - start) + Math.min(0, room - MARGIN / 2 - start - size);
  const { x, y, scale } = camera;
  pan(
    shift(x + (node.x - node.width / 2) * scale, node.width * scale, canvas.clientWidth),
    shift(y + node.y * scale, NODE_HEIGHT * scale, canvas.clientHeight),
  );
}

// An automatic layout shifts as the tree grows; keep the top where it was on the screen, or a gate that was folded.
let before = new Map();
on("view", () => {
  const name = (model.view.refolded && model.selection.findLast((name) => before.has(name))) || model.view.top;
  const [old, now] = [before.get(name), model.nodes.get(name)];
  if (old && now && !now.pinned && !old.pinned) pan((old.x - now.x) * camera.scale, (old.y - now.y) * camera.scale);
  before = model.nodes;
});

canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const { left, top } = canvas.getBoundingClientRect();
    const unit = event.deltaMode ? 30 : 1;
    if (!event.ctrlKey && (event.shiftKey || event.deltaX)) return pan(-event.deltaX * unit, -event.deltaY * unit);
    const amount = Math.max(-120, Math.min(120, event.deltaY * unit * (event.ctrlKey ? 5 : 1)));
    zoom(Math.exp(-amount / 600), event.clientX - left, event.clientY - top);
  },
  { passive: false },
);
