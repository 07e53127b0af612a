// @ts-check
// The model's own scenarios: other values, horizons, discount rates and curves.

import { typeable } from "../../common/numbers.js";
import {
  append,
  at,
  documentOf,
  keysAt,
  listAt,
  namesAt,
  put,
  remove,
} from "../../forms/document.js";

import { grid } from "../../forms/grid.js";
import { button, el } from "../../forms/render.js";
import { editScenario } from "../scenario-editing.js";
import { typeOf } from "../vocabulary.js";
import { card } from "./parts.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../../forms/form.js").Form} Form */
/** @typedef {import("../../forms/grid.js").Grid} Grid */
/** @typedef {{name: string, base: number}} Input */

/** @param {import("../model-form.js").ModelForm} form */
export function scenarios(form) {
  const hint =
    "Each is the model with a few things changed. An empty cell keeps the base case’s. After a PSA, run them from its Scenarios tab.";
  const inputs = [...form.inputs.values()];
  return [
    card(
      "Scenarios",
      { hint },
      scenarioList(form, form.doc, (index) => editScenario(form, index)),
    ),
    listAt(form.doc, ["scenarios"]).length > 0 &&
      card(
        "Values by scenario",
        { hint: "Type a number for each input that a scenario changes." },
        scenarioValues(form, inputs),
      ),
  ];
}

/** @param {Form} form Its document has `scenarios`. @param {Json} model
 * @param {(index: number) => void} [edit] Opens a scenario in the editor. */
export function scenarioList(form, model, edit) {
  /** @type {[string[], string, Partial<Field>][]} */
  const changes = [
    [["cycles"], "Cycles", { kind: "number" }],
    [["discount", "costs"], "Discount on costs", {}],
    [["discount", "effects"], "Discount on effects", {}],
  ];
  const shown = typeOf(model).has_states ? changes : [];
  return grid(form, (doc) => {
    const names = namesAt(doc, ["scenarios"]);
    return {
      label: "Scenarios",
      columns: ["Scenario", ...shown.map(([, heading]) => heading), "Other changes"],
      rows: names,
      row(index) {
        const [name, path] = [names[index], ["scenarios", index]];
        const cells = shown.map(([place, heading, more]) => ({
          path: [...path, "patch", ...place],
          label: `${heading} in ${name}`,
          placeholder: String(at(model, place) ?? 0),
          ...more,
        }));
        const others = keysAt(doc, [...path, "patch"]).filter(
          (key) => !shown.some(([[first]]) => first === key),
        );
        return {
          cells: [
            {
              path: [...path, "name"],
              label: `Name of ${name}`,
              kind: "text",
              required: true,
              class: "name",
            },
            ...cells,
            el(
              "span",
              { class: "actions" },
              others.join(", "),
              edit &&
                button("Change anything", () => edit(index), {
                  class: "link",
                  "aria-label": `Change anything in ${name}`,
                }),
            ),
          ],
          paths: [
            [...path, "name"],
            [...path, "patch"],
          ],
          note: form.messages(form.problemsAt(path)),
          moves: path,
          remove: () =>
            form.edit((doc) =>
              names.length > 1 ? remove(doc, path) : put(doc, ["scenarios"], undefined),
            ),
        };
      },
      add: {
        label: "Add a scenario",
        create: (doc, name) => append(doc, ["scenarios"], documentOf({ name })),
      },
    };
  });
}

/** @param {Form} form @param {Input[]} inputs */
export function scenarioValues(form, inputs) {
  const bases = new Map(inputs.map(({ name, base }) => [name, typeable(base)]));
  return grid(form, (doc) => {
    const names = namesAt(doc, ["scenarios"]);
    const set = listAt(doc, ["scenarios"]).flatMap((scenario) => keysAt(scenario, ["values"]));
    const rows = [...new Set([...bases.keys(), ...set])];
    return {
      label: "Values by scenario",
      columns: ["Input", ...names],
      rows,
      row: (index) => ({
        cells: [
          el("code", {}, rows[index]),
          ...names.map(
            (name, scenario) =>
              /** @type {Field} */ ({
                path: ["scenarios", scenario, "values", rows[index]],
                label: `${rows[index]} in ${name}`,
                kind: "number",
                placeholder: bases.get(rows[index]),
              }),
          ),
        ],
      }),
    };
  });
}
