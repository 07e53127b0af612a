// Modal questions.

import { button, h, newId } from "./dom.js";

/** Resolves to whether the reader chose `accept`. */
export function ask({ title, body, accept, decline = "Cancel", destructive = false }) {
  const heading = h("h2", { id: newId() }, title);
  const kind = destructive ? "danger" : "primary";
  const dialog = h(
    "dialog",
    { "aria-labelledby": heading.id },
    h(
      "form",
      { method: "dialog" },
      heading,
      body,
      h(
        "div",
        { class: "actions" },
        decline && button(decline, () => dialog.close()),
        h("button", { class: `button ${kind}`, value: "accept" }, accept),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "accept");
    });
  });
}
