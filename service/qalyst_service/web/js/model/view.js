// @ts-check
// The page on which a model is edited, saved and run.

import { jobAddress } from "../common/address.js";
import { post, send } from "../common/api.js";
import { h } from "../common/dom.js";
import { saveFile } from "../common/download.js";
import { action, emptyState } from "../common/feedback.js";
import { at } from "../forms/document.js";
import { button, el, iconButton, render } from "../forms/render.js";
import { draft } from "./draft.js";
import { showHelp } from "./help.js";
import { openFileButton } from "./opening.js";
import { scenarioButtons, scenarioNotice } from "./scenario-editing.js";
import { loadVocabulary } from "./vocabulary.js";
import { Workbench } from "./workbench.js";

const SEEDS = 1e9;
const NOT_KEPT =
  "This browser cannot keep these edits, so a reload would lose them. Save them to a file.";

/** @param {{signal: AbortSignal}} visit */
export async function modelView({ signal }) {
  if (draft.text === null) {
    const start = h("a", { class: "button primary", href: "#/examples" }, "Start a model");
    return emptyState("No model is open", "Start a new one, or open an example or a file.", start);
  }
  await loadVocabulary(signal);
  const [header, outlet] = [h("div"), h("div")];
  const workbench = new Workbench(signal);
  const opening = openFileButton(outlet);

  async function save() {
    if (await workbench.pointOutTyping()) return;
    saveFile(draft.fileName, new Blob([draft.text], { type: "application/json" }));
    draft.markSaved();
  }

  /** A refusal of the model is shown in the editor. @param {(body: string) => Promise<void>} use */
  const sending = (use) =>
    action(outlet, async () => {
      if (await workbench.pointOutTyping()) return;
      const body = draft.text;
      await use(body).catch((error) => {
        const isOfModel = error.blamesInput && error.problems[0].pointer && body === draft.text;
        if (!isOfModel) throw error;
        workbench.refuse(error.problems);
      });
    });

  const run = sending(async (body) => {
    const hasSeed = at(workbench.form.doc, ["psa", "seed"]) !== undefined;
    const seed = hasSeed ? null : (draft.seed ?? Math.floor(Math.random() * SEEDS));
    const { id } = await post("jobs", { query: { seed }, body, signal });
    if (body === draft.text) draft.markRun(id, seed);
    location.hash = jobAddress(id);
  });
  const exportWorkbook = sending(async (body) => {
    const response = await send("POST", "models/workbook", /** @type {any} */ ({ body, signal }));
    saveFile(draft.fileName.replace(/(\.\w+)?$/, ".xlsx"), await response.blob());
  });

  function draw() {
    const [name, description] = ["name", "description"].map((key) => at(workbench.form.doc, [key]));
    const title = el(
      "div",
      {},
      el(
        "h1",
        {},
        draft.scenario
          ? `Scenario: ${draft.scenario.name}`
          : typeof name === "string"
            ? name
            : draft.fileName,
      ),
      el(
        "p",
        { class: "subtitle" },
        el("span", {}, draft.fileName),
        " ",
        draft.unsaved && el("span", { class: "badge unsaved" }, "Unsaved edits"),
        typeof description === "string" && el("span", { title: description }, ` · ${description}`),
      ),
    );
    const actions = el(
      "div",
      { class: "actions" },
      iconButton("undo", "Undo", () => draft.undo(), { disabled: !draft.canUndo }),
      iconButton("redo", "Redo", () => draft.redo(), { disabled: !draft.canRedo }),
      button("Help", showHelp),
      draft.scenario
        ? scenarioButtons(outlet, () => workbench.pointOutTyping())
        : [
            opening,
            button("Save file", save),
            button("Save as Excel", exportWorkbook, { title: "A workbook with live formulas" }),
            button("Run PSA", run, {
              class: "button primary",
              "aria-keyshortcuts": "Control+Enter",
            }),
          ],
    );
    render(header, [
      el("header", { class: "page-header" }, title, actions),
      draft.atRisk && el("p", { class: "notice warning" }, NOT_KEPT),
      draft.scenario && scenarioNotice(),
    ]);
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || document.querySelector("dialog[open]"))
      return;
    const key = event.key.toLowerCase();
    if (key === "enter") header.querySelector(".primary").click();
    else if (key === "y" || (key === "z" && event.shiftKey)) draft.redo();
    else if (key === "z") draft.undo();
    else return;
    event.preventDefault();
  }

  for (const type of ["change", "saved"]) draft.addEventListener(type, draw, { signal });
  addEventListener("keydown", onkeydown, { signal });
  draw();
  return h("div", { class: "model" }, header, outlet, workbench.element);
}
