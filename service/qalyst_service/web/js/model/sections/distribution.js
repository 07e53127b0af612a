// @ts-check
// What unfolds beneath a parameter: its distribution's arguments, drawn as they are typed.

import { typeable } from "../../common/numbers.js";
import { append, at, keysAt, listAt, pointerOf, put } from "../../forms/document.js";
import { fields } from "../../forms/fields.js";
import { grid } from "../../forms/grid.js";
import { el } from "../../forms/render.js";
import { lineChart } from "../chart.js";
import { families } from "../distributions.js";
import { fixedField, pairFields, rangeFields } from "./fixed.js";
import { series } from "./series.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../../forms/grid.js").Grid} Grid */
/** @typedef {import("./parameter.js").Parameter} Parameter */

/** @type {Record<string, string>} */
const LABELS = {
  sd: "SE",
  median: "Estimate",
  meanlog: "Mean of the log",
  sdlog: "SD of the log",
  min: "Minimum",
  max: "Maximum",
};

/** @param {Parameter} parameter */
export function distributionDetails(parameter) {
  const { form, doc, path, dist, name } = parameter;
  /** @type {Field[]} */
  const notes = [
    { ...fixedField(doc, path, "label", "Label in results"), kind: "text" },
    { ...fixedField(doc, path, "source", "Source"), kind: "text" },
  ];
  const prior = { path: [...path, "prior"], label: "Prior, added to each count", placeholder: "0" };
  const [given, limits] = scalarFields(parameter);
  const ranges = parameter.hasMembers ? [] : rangeFields(doc, path);
  const groups = [dist === "dirichlet" ? [prior] : given, [...limits, ...ranges, ...notes]];
  const shown = groups.flat();
  const listed = new Set(form.problemsIn(...shown.map((field) => field.path)));
  const isDrawn = Boolean(dist) && !parameter.hasMembers;
  if (isDrawn) form.wanted.distribution = pointerOf(path);
  const density = form.preview?.density?.label === pointerOf(path) ? form.preview.density : null;
  const { base, range } = form.inputs.get(name) ?? { base: parameter.base, range: null };
  const caption = `Dashed: the base value.${range ? ` Range: ${range.map(typeable).join(" to ")}.` : ""}`;
  return el(
    "div",
    { class: "details", role: "group", "aria-label": `Details of ${name}` },
    el(
      "div",
      { class: "stack" },
      dist === "dirichlet" && grid(form, (doc) => dirichletGrid(parameter, doc)),
      dist === "mvnormal" && grid(form, (doc) => mvnormalGrid(parameter, doc)),
      dist === "draws" &&
        series(form, {
          label: `Draws of ${name}`,
          path,
          key: null,
          values: "values",
          kind: "number",
          columnsOf: name,
        }),
      groups.filter((group) => group.length).map((group) => fields(form, group)),
      form.messages(form.problemsIn(path).filter((problem) => !listed.has(problem))),
      parameter.note(true),
    ),
    isDrawn &&
      lineChart(`Distribution of ${name}`, density ? [density] : [], {
        mark: base,
        isDensity: true,
        caption,
      }),
  );
}

/** @param {Parameter} parameter @returns {Field[][]} Its arguments, and its limits. */
function scalarFields(parameter) {
  const { path, dist, way } = parameter;
  const ways = families().get(dist ?? "")?.ways;
  if (!ways) return [[], []];
  /** @param {string} key @returns {Field[]} */
  function fieldsFor(key) {
    if (key !== "ci")
      return [
        {
          path: [...path, key],
          label: LABELS[key] ?? key[0].toUpperCase() + key.slice(1),
          required: true,
        },
      ];
    const ends = pairFields(path, "ci", ["Lower limit", "Upper limit"]).map((end) => ({
      ...end,
      required: true,
    }));
    return [
      ...ends,
      {
        path: [...path, "level"],
        label: "Level of the interval",
        kind: "number",
        placeholder: "0.95",
      },
    ];
  }
  /** @type {Field[]} */
  const given = [
    {
      path: [...path, "way"],
      wide: true,
      label: "Given by",
      value: way,
      choices: ways.map((each) => [each, each.label]),
      write: (doc, chosen) => parameter.restate(doc, chosen),
    },
    ...(way?.keys ?? []).flatMap(fieldsFor),
  ];
  return [given, pairFields(path, "truncate", ["Never below", "Never above"])];
}

/** @param {Parameter} parameter @param {Json} doc @returns {Grid} */
function dirichletGrid({ form, name, path }, doc) {
  const members = keysAt(doc, [...path, "alpha"]);
  return {
    label: `Members of ${name}`,
    class: "narrow",
    columns: ["Member", "Count"],
    rows: members,
    row(index) {
      const member = { kind: "member", name: members[index], within: name };
      const place = [...path, "alpha", member.name];
      const share = form.inputs.get(`${name}.${member.name}`)?.base;
      const result = share === undefined ? "" : `a share of ${typeable(share)}`;
      return {
        cells: [
          form.nameField(member, place, `Name of ${member.name}`),
          { path: place, label: `Count of ${member.name}`, required: true, result },
        ],
        paths: [[...place, "name"]],
        remove: () => form.removeNamed(member),
      };
    },
    add: {
      label: "Add a member",
      create: (doc, member) => put(doc, [...path, "alpha", member], 0),
    },
  };
}

/** @param {Parameter} parameter @param {Json} doc @returns {Grid} */
function mvnormalGrid({ form, name, path }, doc) {
  const members = listAt(doc, [...path, "names"]).map(String);
  /** @param {number} index @param {Json} doc */
  function drop(index, doc) {
    const rows = listAt(doc, [...path, "cov"]);
    for (const list of [at(doc, [...path, "names"]), at(doc, [...path, "mean"]), ...rows, rows])
      list?.splice?.(index, 1);
  }
  return {
    label: `Members of ${name}`,
    columns: ["Member", "Mean", ...members],
    headings: ["Member", "Mean", ...members.map((member) => `Covariance with ${member}`)],
    rows: members,
    row(index) {
      const member = members[index];
      const covariances = members.map((other, column) => ({
        path: [...path, "cov", index, column],
        label: `Covariance of ${member} and ${other}`,
        required: true,
      }));
      const title = form.nameField(
        { kind: "member", name: member, within: name },
        [...path, "names", index],
        `Name of ${member}`,
        "code",
      );
      return {
        cells: [
          title,
          { path: [...path, "mean", index], label: `Mean of ${member}`, required: true },
          ...covariances,
        ],
        paths: [title.path],
        remove: () => form.edit((doc) => drop(index, doc)),
      };
    },
    add: {
      label: "Add a member",
      create(doc, member) {
        const rows = listAt(doc, [...path, "cov"]);
        for (const row of rows) row?.push?.(0);
        append(doc, [...path, "cov"], [...rows.map(() => 0), 1]);
        append(doc, [...path, "names"], member);
        append(doc, [...path, "mean"], 0);
      },
    },
  };
}
