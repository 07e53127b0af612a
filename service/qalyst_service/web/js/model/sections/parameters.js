// @ts-check
// The list of parameters, patients' characteristics, and correlations.

import { append, at, documentOf, keysAt, listAt, put, remove } from "../../forms/document.js";
import { named } from "../../forms/fields.js";
import { grid } from "../../forms/grid.js";
import { valueFor } from "../../forms/paste.js";
import { button } from "../../forms/render.js";
import { families, likelyFamily } from "../distributions.js";
import { identifier, objection } from "../names.js";
import { distributionDetails } from "./distribution.js";
import { fixedField, setKey } from "./fixed.js";
import { distributions, Parameter } from "./parameter.js";
import { card, cycleChooser } from "./parts.js";

/** @typedef {import("../../forms/cells.js").Cell} Cell */
/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/grid.js").Grid} Grid */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

const COLUMNS = ["Name", "Base value", "SE", "Distribution", "Description"];
const PASTED_COLUMNS = ["Low", "High", "Alpha", "Beta", "Source", "Label"];
/** @type {[RegExp, string][]} */
const SYNONYMS = [
  [/^(parameter|variable|input)( name)?s?$/, "Name"],
  [
    /^(value|mean|mean value|estimate|point estimate|base|base case|base case value|deterministic)$/,
    "Base value",
  ],
  [/^(s e|sd|standard error|std err(or)?)$/, "SE"],
  [/^(dist|distribution type|psa distribution)$/, "Distribution"],
  [/^(notes?|comments?)$/, "Description"],
  [/^(95 )?(ci )?(low|lower|lci|lcl)( 95)?( ci| limit| bound)?$/, "Low"],
  [/^(95 )?(ci )?(high|upper|uci|ucl)( 95)?( ci| limit| bound)?$/, "High"],
  [/^references?$/, "Source"],
];

/** @param {ModelForm} form */
export function parameters(form) {
  const hint =
    "A value is a number or a formula. Give it an SE to make it uncertain, or open its details for an interval or counts. Rows paste from a spreadsheet.";
  return [
    card(
      "Parameters",
      { hint, tools: cycleChooser(form) },
      grid(form, (doc) => parameterGrid(form, doc, "parameters")),
      form.messages(form.problemsAt(["parameters"])),
    ),
    form.type.has_patients &&
      card(
        "Patient characteristics",
        { hint: "Drawn once for each patient." },
        grid(form, (doc) => parameterGrid(form, doc, "characteristics")),
      ),
    correlations(form),
  ];
}

/** @param {ModelForm} form @param {Json} doc @param {string} section @returns {Grid} */
function parameterGrid(form, doc, section) {
  const names = keysAt(doc, [section]);
  const isShared = section === "parameters";
  return {
    label: isShared ? "Parameters" : "Patient characteristics",
    class: "parameters",
    mostRows: 50,
    columns: COLUMNS,
    pastedColumns: PASTED_COLUMNS,
    synonyms: (heading) => SYNONYMS.find(([pattern]) => pattern.test(heading))?.[1],
    rows: names,
    row(index) {
      const name = names[index];
      const parameter = new Parameter(form, doc, section, name);
      const { path } = parameter;
      const label = at(doc, [...path, "label"]);
      return {
        cells: [
          {
            ...form.nameField({ kind: "parameter", name }, path, `Name of ${name}`, "code"),
            result: typeof label === "string" ? label : "",
          },
          parameter.valueCell(),
          parameter.seCell(),
          parameter.distributionCell(),
          {
            ...fixedField(doc, path, "description", `Description of ${name}`),
            kind: "text",
            class: "words",
          },
        ],
        paths: [path],
        moves: path,
        note: parameter.note(),
        details: () => distributionDetails(parameter),
        remove: () => form.removeNamed({ kind: "parameter", name }),
      };
    },
    add: {
      label: isShared ? "Add a parameter" : "Add a characteristic",
      nameFor: identifier,
      objection: (name) => objection(doc, name),
      create(doc, name, typed) {
        put(doc, [section, name], isShared ? 0 : documentOf({ dist: "normal", mean: 0, sd: 1 }));
        if (typed !== name) setKey(doc, [section, name], "label", typed);
      },
    },
    take: (doc, row, cells) => takeRow(new Parameter(form, doc, section, names[row]), cells),
  };
}

/** Defines a parameter from a pasted row. @param {Parameter} parameter @param {Map<number, Cell>} cells */
function takeRow(parameter, cells) {
  const { doc, name, path } = parameter;
  const headings = [...COLUMNS, ...PASTED_COLUMNS];
  /** @param {string} heading @param {object} field */
  function given(heading, field = {}) {
    const cell = cells.get(headings.indexOf(heading));
    const isBlank = !cell || /^([-–]|n\/?a)?$/i.test(cell.text);
    return isBlank
      ? undefined
      : valueFor({ path, label: `the ${heading} column of ${name}`, ...field }, cell);
  }
  const family = cells.get(headings.indexOf("Distribution"));
  if (family)
    family.text = family.text.replace(/^log[- ]normal$/i, "lognormal").replace(/^none$/i, "Fixed");
  const chosen = given("Distribution", {
    choices: distributions().filter(([dist]) => !dist || families().has(dist)),
  });
  const saysFixed = !chosen && /^fixed$/i.test(family?.text ?? "");
  const [sd, low, high, alpha, beta] = ["SE", "Low", "High", "Alpha", "Beta"].map((heading) =>
    given(heading),
  );
  const typed = given("Base value");
  if (typed === undefined && cells.get(1) && alpha === undefined && cells.get(1)?.number !== 0) {
    throw new Error(`${name} has no value.`);
  }
  const value = typed ?? (cells.get(1)?.number === 0 ? 0 : undefined);
  const mean = value ?? parameter.base;
  const hasInterval = low !== undefined && high !== undefined;
  const range = hasInterval ? { range: [low, high] } : {};
  const dist =
    chosen ?? (sd && !saysFixed ? (parameter.dist ?? likelyFamily(name, mean)) : undefined);

  if ((low === undefined) !== (high === undefined))
    throw new Error(`${name} needs both Low and High.`);
  if ((alpha ?? beta) !== undefined && !dist && !saysFixed)
    throw new Error(`${name} has Alpha or Beta, so name its Distribution.`);
  if (alpha !== undefined && beta !== undefined && (dist === "beta" || dist === "gamma")) {
    const counts = dist === "beta" ? { alpha, beta } : { shape: alpha, scale: beta };
    parameter.define(doc, {
      dist,
      ...counts,
      ...(value === undefined ? {} : { base: value }),
      ...range,
    });
  } else if (dist === "uniform" || dist === "triangular") {
    if (!hasInterval)
      throw new Error(`${name} is ${dist}, so it needs columns headed Low and High.`);
    parameter.define(doc, {
      dist,
      min: low,
      ...(dist === "uniform" ? { base: mean } : { mode: mean }),
      max: high,
    });
  } else if (dist && sd) {
    parameter.define(doc, { dist, mean, sd, ...range });
  } else if (dist && hasInterval) {
    parameter.define(doc, {
      dist,
      [dist === "lognormal" ? "median" : "mean"]: mean,
      ci: [low, high],
    });
  } else if (dist) {
    throw new Error(`${name} has a distribution, but no SE, Low and High, or Alpha and Beta.`);
  } else if (parameter.dist && !saysFixed && value !== undefined) {
    if (!parameter.way || typeof value !== "number")
      throw new Error(`${name} has a distribution that ${value} cannot move.`);
    parameter.moveTo(doc, value);
    if (hasInterval) setKey(doc, path, "range", [low, high]);
  } else if (value !== undefined || saysFixed || (hasInterval && !parameter.dist)) {
    parameter.define(doc, { value: mean, ...range }, ["range"]);
  } else if (hasInterval) {
    setKey(doc, path, "range", [low, high]);
  }
  for (const heading of ["Description", "Source", "Label"]) {
    const text = given(heading, { kind: "text" });
    if (text) setKey(doc, path, heading.toLowerCase(), text);
  }
}

/** @param {ModelForm} form */
function correlations(form) {
  const scalars = ["parameters", "characteristics"].flatMap((section) =>
    keysAt(form.doc, [section]).filter((name) =>
      families().has(at(form.doc, [section, name, "dist"])),
    ),
  );
  const count = listAt(form.doc, ["correlations"]).length;
  if (scalars.length < 2 && !count) return null;
  /** @param {Json} doc */
  const grow = (doc) =>
    append(doc, ["correlations"], documentOf({ between: scalars.slice(0, 2), rho: 0 }));
  /** @param {Json} doc @returns {Grid} */
  const describe = (doc) => ({
    label: "Correlations",
    class: "narrow",
    columns: ["Between", "And", "Rank correlation"],
    rows: listAt(doc, ["correlations"]).map((_, index) => `correlation ${index + 1}`),
    grow,
    row(index) {
      const path = ["correlations", index];
      const sides = ["First", "Second"].map((word, side) => ({
        path: [...path, "between", side],
        label: `${word} of correlation ${index + 1}`,
        choices: named(scalars),
      }));
      return {
        cells: [
          ...sides,
          {
            path: [...path, "rho"],
            label: `Correlation ${index + 1}`,
            kind: "number",
            required: true,
          },
        ],
        paths: [path],
        remove: () => form.edit((doc) => remove(doc, path)),
      };
    },
  });
  const tools = button("Add a correlation", () => form.add(grow, ["correlations", count]));
  return card(
    "Correlations",
    { hint: "Pairs that are left out are drawn independently.", tools },
    count > 0 && grid(form, describe),
    form.messages(form.problemsAt(["correlations"])),
  );
}
