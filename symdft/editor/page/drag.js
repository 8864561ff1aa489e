// Follows the pointer from a press to its release.

const SLACK = 4; // pixels that a click may wander

/** Calls `move` during a drag and `drop` after it, or `click` if there was none; then `end` in any case. */
export function drag(press, { move, drop, click, end }) {
  const listening = new AbortController();
  const listen = (name, listener) => addEventListener(name, listener, { signal: listening.signal });
  let moved = false;
  const finish = (action) => {
    listening.abort();
    action?.();
    end?.();
  };
  listen("pointermove", (event) => {
    moved ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > SLACK;
    if (moved) move(event);
  });
  listen("pointerup", (event) => finish(() => (moved ? drop : click)?.(event)));
  listen("pointercancel", () => finish(() => moved && move(press)));
}
