// The page on which a model is edited, saved and run.

import { jobAddress } from "../common/address.js";
import { get, post } from "../common/api.js";
import { button, fill, h, pageHeader } from "../common/dom.js";
import { saveFile } from "../common/download.js";
import { action, emptyState, notice } from "../common/feedback.js";
import { counted } from "../common/numbers.js";
import { draft } from "./draft.js";
import { nodeAt } from "./json-text.js";
import { openFileButton } from "./opening.js";
import { Workbench } from "./workbench.js";

const NOT_KEPT =
  "This browser cannot keep these edits, so a reload would lose them. Save them to a file.";

export async function modelView({ signal }) {
  if (draft.text === null) {
    const start = h("a", { class: "button primary", href: "#/examples" }, "Choose a model");
    return emptyState("No model is open", "Start from an example, or open a file.", start);
  }
  const schema = await get("schema", { signal });
  const outlet = h("div");
  const plan = h("span");
  const workbench = new Workbench(
    schema,
    (validation) => fill(plan, validation && `${counted(validation.samples, "sample")}. `),
    signal,
  );

  function save() {
    if (workbench.pointOutTyping()) return;
    saveFile(draft.fileName, new Blob([draft.text], { type: "application/json" }));
    draft.markSaved();
  }

  const side = h(
    "div",
    { class: "side" },
    runCard(workbench, plan, signal),
    workbench.panel.element,
  );
  return h(
    "div",
    {},
    heading([openFileButton(outlet), button("Save file", save)], signal),
    outlet,
    h("div", { class: "model" }, workbench.element, side),
  );
}

function heading(actions, signal) {
  const [title, subtitle, description, risk] = [
    h("span"),
    h("span"),
    h("p", { class: "description" }),
    h("div"),
  ];

  function update() {
    const text = (key) => nodeAt(draft.root, [key])?.value ?? null;
    fill(title, text("name") ?? draft.fileName);
    fill(
      subtitle,
      draft.fileName,
      draft.unsaved && [" ", h("span", { class: "badge unsaved" }, "Unsaved edits")],
    );
    fill(
      description,
      text("description"),
      text("source") && [" ", h("small", {}, `Source: ${text("source")}`)],
    );
    fill(risk, draft.atRisk && notice("warning", NOT_KEPT));
  }

  for (const type of ["change", "saved"]) draft.addEventListener(type, update, { signal });
  update();
  return [pageHeader(title, subtitle, actions), description, risk];
}

function runCard(workbench, plan, signal) {
  const outlet = h("div");
  const run = action(outlet, async () => {
    if (workbench.pointOutTyping()) return;
    const body = draft.text;
    try {
      const { id } = await post("jobs", { body, signal });
      if (body === draft.text) draft.markRun(id);
      location.hash = jobAddress(id);
    } catch (error) {
      if (!error.blamesInput || body !== draft.text) throw error;
      workbench.refuse(error);
    }
  });
  const settings = button("Run settings", () => workbench.goToField("/psa/samples"), {
    class: "link",
  });
  return h(
    "section",
    { class: "card run", "aria-label": "Run" },
    h("div", {}, h("h2", {}, "Probabilistic analysis"), h("p", { class: "hint" }, plan, settings)),
    button("Run PSA", run, { class: "button primary" }),
    outlet,
  );
}
