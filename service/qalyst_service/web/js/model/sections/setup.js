// @ts-check
// The model's name, its horizon, discounting, and the settings of a run.

import { typeable } from "../../common/numbers.js";
import { at, keysAt, listAt, namesAt, put } from "../../forms/document.js";
import { fields, named } from "../../forms/fields.js";
import { el } from "../../forms/render.js";
import { draft } from "../draft.js";
import { card } from "./parts.js";

/** @typedef {import("../../forms/fields.js").Choices} Choices */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

/** The format's fixed choices, by key. The first of a list is its default, if the key has one. @type {Record<string, Choices>} */
export const CHOICES = {
  at: [
    ["counted", "The time counted"],
    ["start", "Start of the cycle"],
    ["middle", "Middle of the cycle"],
    ["end", "End of the cycle"],
  ],
  clock: [
    ["reset", "Time in the state"],
    ["forward", "Time since the start"],
  ],
  counting: [
    ["start", "Start of the cycle"],
    ["end", "End of the cycle"],
    ["half_cycle", "Half-cycle correction"],
    ["simpson", "Simpson’s rule"],
  ],
  effect_direction: [
    ["higher", "Higher is better, as with QALYs"],
    ["lower", "Lower is better, as with DALYs"],
  ],
  method: [
    ["step", "Step to the next key"],
    ["linear", "Interpolate"],
  ],
  on_invalid: [
    ["error", "Stop the run"],
    ["drop", "Drop them"],
    ["rescale", "Rescale them"],
  ],
  sampler: [
    ["random", "Random"],
    ["sobol", "Sobol"],
  ],
  whole_years: [
    [false, "Exact years"],
    [true, "Whole years"],
  ],
};

/** A menu that shows its default where the key is absent. @param {ModelForm} form @param {import("../../forms/document.js").Path} path @param {string} label @returns {Field} */
export function setting(form, path, label) {
  const choices = CHOICES[path[path.length - 1]];
  return { path, label, choices, value: at(form.doc, path) ?? choices[0][0] };
}

/** @param {ModelForm} form */
export function setup(form) {
  const hasTime = form.type.has_states;
  return [
    card(
      "Decision",
      {},
      fields(form, [
        { path: ["name"], label: "Name", kind: "text", placeholder: "Untitled" },
        { path: ["currency"], label: "Currency", kind: "text", placeholder: "Such as GBP" },
        {
          path: ["wtp"],
          label: "Threshold",
          kind: "number",
          placeholder: "20000",
          hint: "What a unit of effect is worth.",
        },
        {
          path: ["effect_unit"],
          label: "Unit of effect",
          kind: "text",
          placeholder: at(form.doc, ["effects", 0, "name"]),
        },
        {
          path: ["effect_direction"],
          label: "Direction of the effect",
          choices: [[undefined, "Not stated, so higher is better"], ...CHOICES.effect_direction],
        },
      ]),
    ),
    hasTime && time(form),
    severity(form),
    form.takes("background_mortality") && mortality(form),
    card(
      "Probabilistic analysis",
      {},
      fields(form, [
        {
          path: ["psa", "samples"],
          label: "Samples",
          kind: "number",
          placeholder: String(form.preview?.samples ?? ""),
        },
        form.type.has_patients && {
          path: ["patients"],
          label: "Patients a sample",
          kind: "number",
          placeholder: "1000",
        },
        {
          path: ["psa", "seed"],
          label: "Seed",
          kind: "number",
          placeholder: String(draft.seed ?? "Chosen at the first run"),
          hint: "Runs with one seed share their random numbers.",
        },
        setting(form, ["psa", "sampler"], "Sampler"),
        setting(form, ["psa", "on_invalid"], "On invalid samples"),
        {
          path: ["psa", "precision"],
          label: "Stop at a standard error of",
          kind: "number",
          placeholder: "Run every sample",
          hint: "Of incremental net benefit, in money.",
        },
      ]),
    ),
    card(
      "For the report",
      {},
      fields(form, [
        { path: ["description"], label: "Description", kind: "text", long: true },
        { path: ["target_population"], label: "Population", kind: "text" },
        { path: ["setting"], label: "Setting", kind: "text" },
        { path: ["perspective"], label: "Perspective", kind: "text" },
        { path: ["price_year"], label: "Price year", kind: "number" },
        { path: ["source"], label: "Source", kind: "text", long: true },
      ]),
    ),
  ];
}

/** @param {ModelForm} form */
function time(form) {
  const isCohort = form.type.has_cycles;
  const years = form.preview?.years;
  const hasWeights = at(form.doc, ["counting"]) instanceof Map;
  return card(
    "Time and discounting",
    {},
    fields(form, [
      {
        path: ["cycles"],
        label: "Cycles",
        kind: "number",
        required: true,
        result: years ? `${typeable(years)} years in all` : "",
      },
      {
        path: ["cycle_length"],
        label: "Cycle length",
        placeholder: "1 year",
        hint: "Such as 6 months or 1 week.",
      },
      isCohort
        ? { path: ["counting"], label: "Count people at", choices: CHOICES.counting }
        : { path: ["clock"], label: "Curves read", choices: CHOICES.clock },
      hasWeights && { path: ["counting", "start"], label: "Weight on the start", required: true },
      hasWeights && { path: ["counting", "end"], label: "Weight on the end", required: true },
      {
        path: ["discount", "costs"],
        label: "Discount rate for costs",
        placeholder: "0",
        hint: "A year: 0.035 or 3.5%.",
      },
      { path: ["discount", "effects"], label: "Discount rate for effects", placeholder: "0" },
      isCohort && setting(form, ["discount", "at"], "Discount at"),
      setting(form, ["discount", "whole_years"], "Discount in"),
    ]),
  );
}

/** @param {ModelForm} form */
function severity(form) {
  const isWanted = at(form.doc, ["severity"]) !== undefined;
  const [path, effects] = [["severity", "effects"], namesAt(form.doc, ["effects"])];
  const own = at(form.doc, path) === undefined ? effects : listAt(form.doc, path);
  const checks = effects.map((name) => {
    const checked = own.includes(name);
    const chosen = effects.filter((each) => own.includes(each) !== (each === name));
    const onchange = () => form.edit((doc) => put(doc, path, chosen));
    return el(
      "label",
      { class: "check" },
      el("input", { type: "checkbox", checked, onchange }),
      name,
    );
  });
  return card(
    "Severity",
    {},
    fields(form, [
      {
        path: ["severity", "expected_qalys"],
        label: "QALYs expected without the disease",
        placeholder: "None",
        hint: "For a severity weight: discounted, at the patients’ age.",
      },
      isWanted && {
        path: ["severity", "discount"],
        label: "Discount rate of those QALYs",
        placeholder: "As for effects",
        hint: "NICE’s bands are for 3.5%.",
      },
    ]),
    isWanted &&
      effects.length > 1 &&
      el("div", { class: "actions" }, "The patients’ own effects:", checks),
    isWanted && form.messages(form.problemsAt(path)),
  );
}

/** @param {ModelForm} form */
function mortality(form) {
  const key = "background_mortality";
  /** @param {string[]} names @returns {Choices} */
  const optional = (names) => [[undefined, "None"], ...named(names)];
  const tables = keysAt(form.doc, ["tables"]).flatMap((name) => {
    const columns = keysAt(form.doc, ["tables", name, "columns"]);
    return columns.length ? columns.map((column) => `${name}.${column}`) : [name];
  });
  return card(
    "Background mortality",
    { hint: "A move from every other state, at a life table’s yearly rates." },
    fields(form, [
      { path: [key, "table"], label: "Life table", choices: optional(tables) },
      { path: [key, "to"], label: "State of the dead", choices: optional(form.states) },
      { path: [key, "age"], label: "Age at the start" },
      { path: [key, "hazard_ratio"], label: "Hazard ratio", placeholder: "1" },
    ]),
  );
}
