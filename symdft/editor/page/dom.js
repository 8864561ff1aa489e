// Small helpers for building the page. Strings always become text, never markup.

export const $ = (id) => document.getElementById(id);

export function element(name, properties = {}, ...children) {
  const made = document.createElement(name);
  made.append(...children.flat().filter(Boolean));
  return Object.assign(made, properties);
}

export function svgElement(name, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

export const button = (text, onclick, properties = {}) => element("button", { type: "button", onclick, ...properties }, text);

export function select(options, value, properties) {
  const choices = options.map(([value, text]) => element("option", { value }, text));
  return element("select", { ...properties, value }, choices);
}

let timer;

/** Show a message over the drawing for a while. Screen readers say it. */
export function notify(message, kind = "") {
  clearTimeout(timer);
  Object.assign($("notice"), { textContent: message, className: kind });
  if (kind !== "lasting") timer = setTimeout(() => ($("notice").textContent = ""), kind === "error" ? 9000 : 3000);
}

/** Run an action, and show why if it fails. */
export async function attempt(action) {
  try {
    return await action();
  } catch (error) {
    notify(error.message, "error");
  }
}
