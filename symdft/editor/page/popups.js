// Menus and dialogs.

import { button, element } from "./dom.js";

/** A modal dialog. Resolves to the value that it is closed with, which is "" after Escape. */
export function dialog(title, build, className = "") {
  const box = element("dialog", { className, ariaLabel: title }, element("h2", {}, title));
  box.append(...build((value) => box.close(value)));
  document.body.append(box);
  box.showModal();
  return new Promise((resolve) =>
    box.addEventListener("close", () => {
      box.remove();
      resolve(box.returnValue);
    }),
  );
}

/** A question with a button for each choice. Cancel has the focus, so a stray Enter loses nothing. */
export const ask = (title, text, choices) =>
  dialog(title, (close) => [
    element("p", {}, text),
    element(
      "footer",
      {},
      button("Cancel", () => close(""), { autofocus: true }),
      choices.map((choice, i) => button(choice, () => close(choice), { className: i ? "primary" : "" })),
    ),
  ]);

/** Up and down arrows move the focus among the buttons of a list. */
export function stepThrough(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const buttons = [...event.currentTarget.querySelectorAll("button")];
  buttons.at((buttons.indexOf(document.activeElement) + step) % buttons.length)?.focus();
}

/** A menu of {title, hint, run} at a point of the window. */
export function menu(items, { clientX, clientY }) {
  const opener = document.activeElement;
  const box = element("dialog", { className: "menu", role: "menu", onkeydown: stepThrough });
  const close = () => {
    box.remove();
    opener.focus();
  };
  for (const { title, hint, run } of items) {
    const choose = () => {
      close();
      run();
    };
    box.append(button([title, hint && element("kbd", {}, hint)], choose, { role: "menuitem" }));
  }
  Object.assign(box, { onclose: close, onpointerdown: (event) => event.target === box && box.close() });
  document.body.append(box);
  box.showModal();
  box.style.left = `${Math.min(clientX, innerWidth - box.offsetWidth - 8)}px`;
  box.style.top = `${Math.min(clientY, innerHeight - box.offsetHeight - 8)}px`;
}

export function attachMenu(opener, items) {
  opener.onclick = () => {
    const { left, bottom } = opener.getBoundingClientRect();
    menu(items(), { clientX: left, clientY: bottom + 4 });
  };
}
