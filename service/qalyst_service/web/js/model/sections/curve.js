// @ts-check
// The fields of one survival curve, which may hold other curves.

import { at, documentOf, keysAt, listAt, mapAt, put } from "../../forms/document.js";
import { fields, named } from "../../forms/fields.js";
import { el } from "../../forms/render.js";
import { vocabulary } from "../vocabulary.js";
import { series } from "./series.js";
import { CHOICES } from "./setup.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/document.js").Path} Path */
/** @typedef {import("../../forms/fields.js").Choices} Choices */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

export const EXPONENTIAL = { dist: "exponential", rate: 0.2 };
/** Each family's name, its survival in words, and the arguments that it starts with. @type {Record<string, [string, string, Record<string, any>]>} */
const WORDING = {
  exponential: ["Exponential", "exp(−rate·t)", { rate: 0.2 }],
  weibull: ["Weibull", "exp(−(t/scale)^shape)", { shape: 1.2, scale: 5 }],
  weibull_ph: ["Weibull, proportional hazards", "exp(−scale·t^shape)", { shape: 1.2, scale: 0.15 }],
  gompertz: ["Gompertz", "A hazard of rate·exp(shape·t)", { shape: 0.1, rate: 0.1 }],
  lognormal: ["Lognormal", "1 − Φ((ln t − meanlog)/sdlog)", { meanlog: 1, sdlog: 1 }],
  loglogistic: ["Log-logistic", "1/(1 + (t/scale)^shape)", { shape: 1.5, scale: 3 }],
  gamma: ["Gamma", "As in R’s flexsurv", { shape: 1.5, rate: 0.3 }],
  gengamma: [
    "Generalised gamma",
    "Prentice’s form, as in R’s flexsurv",
    { mu: 1, sigma: 1, Q: 0.5 },
  ],
  spline: [
    "Royston–Parmar spline",
    "Knots are log times, boundaries included",
    { scale: "hazard", knots: [-2, 2], gamma: [-1.5, 1.2] },
  ],
  piecewise_exponential: [
    "Piecewise exponential",
    "Each rate holds from its time",
    { times: [0, 2], rates: [0.3, 0.15] },
  ],
  kaplan_meier: [
    "Kaplan–Meier",
    "Paste times and survival into the first cell",
    { times: [1, 2], survival: [0.8, 0.6] },
  ],
  life_table: ["Life table", "From a table of yearly rates by age", { table: "", age: 60 }],
  join: [
    "One curve, then another",
    "The second’s hazard takes over",
    { first: EXPONENTIAL, at: 2, then: EXPONENTIAL },
  ],
  formula: ["Formula of t", "It must start at 1, and never rise", { survival: "exp(-0.2 * t)" }],
  fixed: ["Fixed time", "Everyone has the event at this time", { time: 1 }],
};
/** @type {Record<string, [key: string, values: string, headings: string[]]>} */
const LISTS = {
  spline: ["knots", "gamma", ["Knot", "Gamma"]],
  piecewise_exponential: ["times", "rates", ["From time", "Rate"]],
  kaplan_meier: ["times", "survival", ["Time", "Survival"]],
};
const KEPT = [
  "time_unit",
  "cured",
  "hazard_ratio",
  "add_hazard",
  "min_hazard",
  "clock",
  "label",
  "description",
  "source",
];

/** A family's entry in `WORDING`; or for one that only the server lists, empty arguments. @param {string} dist @returns {[string, string, Record<string, any>]} */
function described(dist) {
  if (!Object.hasOwn(vocabulary.curves, dist)) return ["", "", {}];
  return (
    WORDING[dist] ?? [dist, "", Object.fromEntries(vocabulary.curves[dist].map((key) => [key, ""]))]
  );
}

/** A curve in a few words. @param {Json} curve */
export function curveSummary(curve) {
  const name = typeof curve === "string" ? curve : at(curve, ["curve"]);
  return name ? `Curve ${name}` : described(at(curve, ["dist"]))[0];
}

/** @param {ModelForm} form @param {Path} path @param {string} label @returns {import("../../forms/render.js").Content} */
export function curveFields(form, path, label, isInner = false) {
  const { doc } = form;
  const given = at(doc, path);
  const spec = typeof given === "string" ? new Map([["curve", given]]) : mapAt(doc, path);
  const isNamed = path.at(-2) === "curves";
  const own = path.includes("curves") ? path[path.indexOf("curves") + 1] : null;
  const others = keysAt(doc, ["curves"]).filter((name) => name !== own);
  const dist = spec.get("dist");
  const [, formula, start] = described(dist);

  /** A curve that only names another is written as that name. @param {Json} doc @param {Map<string, Json>} next */
  const store = (doc, next) =>
    put(doc, path, !isNamed && next.size === 1 && next.has("curve") ? next.get("curve") : next);
  /** @param {Json} doc */
  const specIn = (doc) =>
    typeof at(doc, path) === "string" ? new Map([["curve", at(doc, path)]]) : mapAt(doc, path);

  /** @param {string} key @param {string} label @param {Partial<Field>} more @returns {Field} */
  const field = (key, label, more = {}) => ({
    path: [...path, key],
    label,
    ...more,
    write(doc, value) {
      const next = specIn(doc);
      put(next, [key], value);
      store(doc, next);
    },
  });

  /** @type {Field} */
  const family = {
    path: [...path, "dist"],
    label: "Family",
    hint: formula,
    value: spec.has("curve") ? `curve ${spec.get("curve")}` : dist,
    choices: [
      ...Object.keys(vocabulary.curves).map(
        (key) => /** @type {[string, string]} */ ([key, described(key)[0]]),
      ),
      ...others.map((name) => /** @type {[string, string]} */ ([`curve ${name}`, `Curve ${name}`])),
    ],
    write(doc, chosen) {
      const next = documentOf(
        chosen in vocabulary.curves
          ? { dist: chosen, ...described(chosen)[2] }
          : { curve: chosen.slice("curve ".length) },
      );
      const old = [...specIn(doc)];
      if (chosen === "join") next.set("first", structuredClone(at(doc, path)));
      else for (const [key, value] of old) if (KEPT.includes(key)) next.set(key, value);
      store(doc, next);
    },
  };

  const tables = keysAt(doc, ["tables"]).flatMap((name) => {
    const columns = keysAt(doc, ["tables", name, "columns"]);
    return columns.length ? columns.map((column) => `${name}.${column}`) : [name];
  });
  /** @type {Record<string, Field>} */
  const special = {
    table: field("table", "Table", { choices: named(tables) }),
    at: field("at", "Change at time", { required: true }),
    ...(dist === "spline" && {
      scale: field("scale", "Scale", { choices: named(["hazard", "odds", "normal"]) }),
    }),
  };
  const simple = Object.keys(start).filter((key) => typeof start[key] !== "object");
  /** @type {Choices} */
  const curves = [[undefined, "None"], ...named(others)];
  const showsAll = !isInner || KEPT.slice(1, 5).some((key) => spec.has(key));
  const shown = [
    family,
    ...simple.map(
      (key) => special[key] ?? field(key, key[0].toUpperCase() + key.slice(1), { required: true }),
    ),
    dist === "join" &&
      field("restart", "The second’s clock", {
        choices: [
          [undefined, "Runs from time 0"],
          [true, "Starts at the change"],
        ],
      }),
    !spec.has("curve") &&
      dist !== "life_table" &&
      field("time_unit", "Unit of time", { placeholder: "1 year" }),
    field("hazard_ratio", "Hazard ratio", { placeholder: "1" }),
    showsAll && field("cured", "Share cured", { placeholder: "0" }),
    showsAll &&
      (others.length > 0 || spec.has("add_hazard")) &&
      field("add_hazard", "Add the hazard of", { choices: curves }),
    showsAll &&
      (others.length > 0 || spec.has("min_hazard")) &&
      field("min_hazard", "Hazard never below", { choices: curves }),
    form.takes("clock") &&
      !isInner &&
      field("clock", "Clock", { choices: [[undefined, "The model’s"], ...CHOICES.clock] }),
  ];
  const inner = Object.entries({
    first: "First",
    then: "Then",
    add_hazard: "Added hazard",
    min_hazard: "Lowest hazard",
  })
    .filter(([key]) => (key in start ? true : spec.get(key) instanceof Map))
    .map(([key, title]) =>
      el(
        "fieldset",
        { class: "inner" },
        el("legend", {}, title),
        curveFields(form, [...path, key], `${label}, ${title}`, true),
      ),
    );
  const [key, values, headings] = (Object.hasOwn(LISTS, dist) && LISTS[dist]) || [];
  const whole = [
    path,
    ...[key, values]
      .filter((list) => list && listAt(doc, [...path, list]))
      .map((list) => [...path, `${list}`]),
  ];
  return el(
    "div",
    { class: "stack" },
    fields(form, shown),
    key && values && series(form, { label: `Points of ${label}`, path, key, values, headings }),
    inner,
    form.messages(whole.flatMap((place) => form.problemsAt(place))),
  );
}
