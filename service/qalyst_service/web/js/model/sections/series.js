// @ts-check
// Lists that run side by side, such as a life table's ages and rates, or a curve's times and survival.

import { at, freeName, keysAt, listAt, put } from "../../forms/document.js";
import { box } from "../../forms/fields.js";
import { grid } from "../../forms/grid.js";
import { valueFor } from "../../forms/paste.js";
import { button, el, iconButton } from "../../forms/render.js";
import { tidy } from "../distributions.js";
import { identifier } from "../names.js";

/** @typedef {import("../../forms/cells.js").Cell} Cell */
/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/document.js").Path} Path */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */
/**
 * @typedef {object} Series
 * @property {string} label @property {Path} path
 * @property {string | null} key The key of the list that the others follow. Null numbers the rows.
 * @property {string} values The key of the list of values.
 * @property {string[]} [headings]
 * @property {"number" | "formula"} [kind] What the values are.
 * @property {string} [columnsOf] The name of what it belongs to, if that may have named columns.
 */

/** An age band, such as 35-44, 85+ or 85-, which stands for its first year. */
const BAND = /^(\d+)\s*(?:(?:[-–]|to)\s*\d+|[-–+]|and over)$/;

/** @param {Json} doc @param {Series} spec @returns {{heading: string, path: Path, isNamed?: boolean}[]} */
function listsOf(doc, { path, key, values, headings = ["Key", "Value"] }) {
  const named = keysAt(doc, [...path, "columns"]).map((name) => ({
    heading: name,
    path: [...path, "columns", name],
    isNamed: true,
  }));
  const keys = key ? [{ heading: headings[0], path: [...path, key] }] : [];
  return [...keys, ...(named.length ? named : [{ heading: headings[1], path: [...path, values] }])];
}

/** @param {ModelForm} form @param {Series} spec */
export function series(form, spec) {
  const { label, key, columnsOf } = spec;
  /** @param {Json} doc */
  const lengthIn = (doc) =>
    Math.max(1, ...listsOf(doc, spec).map(({ path }) => listAt(doc, path).length));

  /** @param {Json} doc */
  function grow(doc) {
    const length = lengthIn(doc);
    listsOf(doc, spec).forEach(({ path }, column) => {
      const [before, last = 0] = [at(doc, [...path, length - 2]), at(doc, [...path, length - 1])];
      const step = typeof before === "number" ? last - before : 1;
      put(
        doc,
        [...path, length],
        key && column === 0 && typeof last === "number" ? tidy(last + step) : last,
      );
    });
  }

  /** @param {Json} doc @returns {import("../../forms/grid.js").Grid} */
  function describe(doc) {
    const lists = listsOf(doc, spec);
    const headings = lists.map(({ heading, path, isNamed }) => {
      if (!isNamed) return heading;
      const member = { kind: "member", name: heading, within: columnsOf };
      const title = box(form, form.nameField(member, path, `Name of column ${heading}`, "code"));
      return el(
        "span",
        { class: "titled" },
        title,
        iconButton("remove", `Remove column ${heading}`, () => form.removeNamed(member)),
      );
    });
    const numbered = key ? [] : ["Row"];
    return {
      label,
      class: "narrow series",
      columns: [...numbered, ...lists.map(({ heading }) => heading)],
      headings: [...numbered, ...headings],
      rows: Array.from({ length: lengthIn(doc) }, (_, row) => `row ${row + 1}`),
      grow,
      row: (row) => ({
        cells: [
          ...numbered.map(() => String(row + 1)),
          ...lists.map(({ heading, path }, column) => ({
            path: [...path, row],
            label: `${heading}, row ${row + 1}`,
            kind: key === "keys" && column === 0 ? "number" : spec.kind,
            required: true,
          })),
        ],
        remove: () =>
          form.edit((doc) => {
            for (const { path } of lists) listAt(doc, path).splice(row, 1);
          }),
      }),
      paste: (doc, block, top, left) => paste(doc, spec, block, top, left - numbered.length),
    };
  }

  const first = listsOf(form.doc, spec)[0].path;
  const names = keysAt(form.doc, [...spec.path, "columns"]);
  const addColumn = () =>
    form.edit((doc) =>
      nameColumns(doc, spec, [
        ...(names.length ? names : ["first"]),
        freeName("column", names, "_"),
      ]),
    );
  const tools = el(
    "div",
    { class: "actions" },
    button("Add a row", () => form.add(grow, [...first, lengthIn(form.doc)]), {
      class: "button small",
    }),
    columnsOf && button("Add a column", addColumn, { class: "button small" }),
  );
  return el("div", { class: "stack close" }, grid(form, describe), tools);
}

/** Gives the values these columns, or with one name, no columns. @param {Json} doc @param {Series} spec @param {string[]} names */
function nameColumns(doc, spec, names) {
  const old = listsOf(doc, spec)
    .slice(spec.key ? 1 : 0)
    .map(({ path }) => listAt(doc, path));
  const columns = new Map(names.map((name, column) => [name, old[column] ?? [...old[0]]]));
  put(
    doc,
    [...spec.path, names.length > 1 ? "columns" : spec.values],
    names.length > 1 ? columns : old[0],
  );
  put(doc, [...spec.path, names.length > 1 ? spec.values : "columns"], undefined);
}

/** A block that starts in the first cell and fills every column replaces all that was there.
 * @param {Json} doc @param {Series} spec @param {Cell[][]} block @param {number} top @param {number} left */
function paste(doc, spec, block, top, left) {
  const keys = spec.key ? 1 : 0;
  /** @param {Cell[]} line */
  const isWords = (line) => line.every(({ text, number }) => number === null && !BAND.test(text));
  let lines = block.filter((line) => line.length === 1 || line.some(({ text }) => text));
  // A title and headings stand above the first row that has a number.
  const start =
    top === 0
      ? Math.max(
          0,
          lines.findIndex((line) => !isWords(line)),
        )
      : 0;
  const headings = lines[start - 1]?.map(({ text }) => text) ?? [];
  lines = lines.slice(start);
  const width = lines.reduce(
    (widest, line) => Math.max(widest, line.findLastIndex(({ text }) => text) + 1),
    0,
  );
  const replaces = top === 0 && left === 0 && width >= listsOf(doc, spec).length;
  if (replaces && spec.columnsOf && width > keys + 1) {
    const names = keysAt(doc, [...spec.path, "columns"]);
    const pasted = lines[0]
      .slice(keys, width)
      .map((_, column) =>
        identifier(headings[keys + column] || (names[column] ?? `column_${column + 1}`)),
      );
    if (new Set(pasted).size < pasted.length) throw new Error("Two columns have one heading.");
    nameColumns(doc, spec, pasted);
  }
  const lists = listsOf(doc, spec).slice(left);
  if (width > lists.length)
    throw new Error(
      `The block has ${width} columns, and from this cell there is room for ${lists.length}.`,
    );
  lists.slice(0, width).forEach(({ heading, path }, column) => {
    const isKey = column + left < keys;
    if (replaces) put(doc, path, []);
    lines.forEach((line, row) => {
      const band = isKey && BAND.exec(line[column].text);
      const field = {
        path,
        label: `${heading}, row ${top + row + 1}`,
        kind: isKey ? "number" : spec.kind,
        required: true,
      };
      put(
        doc,
        [...path, top + row],
        band ? Number(band[1]) : valueFor(/** @type {any} */ (field), line[column]),
      );
    });
  });
  return `Pasted ${lines.length} ${lines.length === 1 ? "row" : "rows"}${start ? ", and took what stood above them as headings" : ""}.`;
}
