// The symbols that can be added: by a click, under the selected gate, or by dragging them onto the canvas.

import { start } from "./api.js";
import { add } from "./commands.js";
import { $, button, element, svgElement } from "./dom.js";
import { drag } from "./drag.js";
import { edit } from "./model.js";
import { nodeAt, snap } from "./pointer.js";
import { pointOf } from "./viewport.js";

function carry(press, kind, icon) {
  const ghost = element("div", { id: "ghost" }, icon.cloneNode(true));
  drag(press, {
    move({ clientX, clientY }) {
      ghost.style.translate = `${clientX}px ${clientY}px`;
      if (!ghost.isConnected) document.body.append(ghost);
    },
    drop(event) {
      if (!document.elementFromPoint(event.clientX, event.clientY)?.closest("#canvas")) return;
      const [gate, { x, y }] = [nodeAt(event), pointOf(event)];
      edit({ op: "add", kind, ...(gate?.inputs ? { parent: gate.name } : { at: [snap(x), snap(y - 54)] }) });
      $("canvas").focus();
    },
    end: () => ghost.remove(),
  });
}

for (const { kind, label, title, markup } of start.kinds) {
  const icon = svgElement("svg", { viewBox: "-32 35 64 42", class: "icon", "aria-hidden": true });
  icon.innerHTML = markup;
  const onclick = (event) => {
    add(kind);
    if (event.detail) $("canvas").focus();
  };
  const onpointerdown = (event) => event.button === 0 && carry(event, kind, icon);
  $("palette").append(button([icon, label], onclick, { id: `add-${kind}`, title, onpointerdown }));
}
