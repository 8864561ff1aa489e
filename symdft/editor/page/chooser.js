// The dialog for choosing a file to open or to save.

import { call } from "./api.js";
import { button, element } from "./dom.js";
import { dialog, stepThrough } from "./popups.js";

let folder = ".";

/** Resolves to a path, or to "" if the user gives up. `verb` is "Open" or "Save". */
export function chooseFile(verb, near, name = "") {
  const place = element("p", { className: "place" });
  const entries = element("div", { className: "entries", onkeydown: stepThrough });
  const input = element("input", { value: name, autofocus: true, spellcheck: false });
  const complaint = element("p", { className: "error", role: "alert" });

  function build(close) {
    async function visit(path, base = folder) {
      try {
        const listing = await call("folder", { path, base });
        if (listing.file) return close(listing.file);
        folder = place.textContent = listing.folder;
        complaint.textContent = "";
        entries.replaceChildren(
          ...listing.folders.map((name) => button(`${name}/`, () => visit(name), { className: "folder" })),
          ...listing.files.map((name) => button(name, () => visit(name))),
        );
        if (input.value === path) input.value = name;
        input.focus();
      } catch (error) {
        complaint.textContent = error.message;
      }
    }

    const opened = visit(".", near ?? folder);
    const onsubmit = (event) => {
      event.preventDefault();
      opened.then(() => input.value.trim() && visit(input.value.trim()));
    };
    const buttons = [button("Cancel", () => close("")), element("button", { className: "primary" }, verb)];
    const field = element("label", {}, "File name or path", input);
    queueMicrotask(() => input.select());
    return [place, entries, element("form", { onsubmit }, field, complaint, element("footer", {}, buttons))];
  }

  return dialog(`${verb} a model`, build, "chooser");
}
