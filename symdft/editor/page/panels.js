// The splitters that resize the results and the side panel.

import { drag } from "./drag.js";

for (const splitter of document.querySelectorAll(".splitter")) {
  const upright = splitter.ariaOrientation === "vertical";
  const resize = ({ clientX, clientY }) => {
    const [room, at] = upright ? [innerWidth, clientX] : [innerHeight, clientY];
    document.body.style.setProperty(`--${splitter.dataset.size}`, `${Math.max(48, Math.min(room - at, room * 0.8))}px`);
  };
  splitter.onpointerdown = (event) => {
    event.preventDefault();
    drag(event, { move: resize });
  };
  splitter.onkeydown = ({ key }) => {
    const step = { ArrowLeft: -30, ArrowUp: -30, ArrowRight: 30, ArrowDown: 30 }[key];
    const { right, bottom } = splitter.getBoundingClientRect();
    if (step) resize({ clientX: right + step, clientY: bottom + step });
  };
}
