// @ts-check
// The panel beside the editor: the base case, the diagram and the trace, or what is wrong.

import { headlines, tableFigure } from "../common/digest.js";
import { counted } from "../common/numbers.js";
import { chooser } from "../forms/fields.js";
import { button, el } from "../forms/render.js";
import { lineChart, stateDiagram } from "./chart.js";

/** @typedef {import("../forms/form.js").Problem} Problem */
/** @typedef {import("./model-form.js").ModelForm} ModelForm */
/**
 * @typedef {object} Status
 * @property {boolean} isPending
 * @property {Node | null} failure Why the server gave no answer.
 * @property {(Problem & {tab?: string, ways: {label: string, go: () => void}[]})[]} problems
 */

const MOST_ACROSS = 3;
const made = new WeakMap();

/** What is made from one of the server's answers is made once, since the panel is drawn on every keystroke.
 * @template T @param {object} answer @param {() => T} make @returns {T} */
function once(answer, make) {
  if (!made.has(answer)) made.set(answer, make());
  return made.get(answer);
}

/** @param {ModelForm} form @param {Status} status @param {() => void} redraw */
export function panel(form, { isPending, failure, problems }, redraw) {
  const errors = problems.filter(({ kind }) => kind === "error").length;
  const digest = !errors && !failure && form.preview?.digest;
  const [words, kind] = isPending
    ? ["Updating…", "running"]
    : failure
      ? ["No answer", "failed"]
      : errors
        ? [counted(errors, "problem"), "failed"]
        : ["Up to date", "succeeded"];
  const items = problems.map(({ ways, message, kind }) =>
    el(
      "li",
      { class: `notice ${kind}` },
      el(
        "div",
        { class: "actions" },
        ways.map(({ label, go }) => button(label, go, { class: "link" })),
      ),
      el("p", {}, message),
    ),
  );
  const { verdict, tables, details } = digest
    ? once(digest, () => layOut(digest))
    : { verdict: null, tables: [], details: [] };
  const busy = { class: "live stack", "aria-busy": isPending && "true" };
  const baseCase = el(
    "section",
    { class: "card base-case", "aria-label": "Base case", tabindex: -1 },
    el(
      "header",
      {},
      el("h2", {}, "Base case"),
      el("span", { class: `badge ${kind}`, role: "status" }, words),
    ),
    el(
      "div",
      busy,
      failure,
      errors > 0 && el("p", { class: "hint" }, "The base case returns once the model is mended."),
      verdict,
      el("div", {}, tables),
      el(
        "div",
        {},
        details.map(([title, table]) => el("details", {}, el("summary", {}, title), table)),
      ),
    ),
    el("ul", { class: "problems" }, items),
  );
  /** @param {Event} event */
  const reveal = ({ target }) => /** @type {Element} */ (target).closest(".side")?.scrollIntoView();
  const best = digest?.headlines?.[0]?.value;
  const glance = el(
    "div",
    { class: "glance" },
    el("span", { class: kind }, best && !isPending ? `Most cost-effective: ${best}` : words),
    button("Base case", reveal),
  );
  return { baseCase, figures: figures(form, isPending, redraw), glance };
}

/** @param {ModelForm} form @param {boolean} isPending @param {() => void} redraw */
function figures(form, isPending, redraw) {
  const { lastValid: preview, strategies } = form;
  if (!preview?.traces.length) return null;
  const chosen = Math.min(
    preview.traces.length - 1,
    form.strategy >= 0 ? form.strategy : (form.state.get("traced") ?? 0),
  );
  /** @param {number} index */
  function choose(index) {
    form.state.set("traced", index);
    if (form.strategy >= 0) form.choose("strategy", index);
    redraw();
  }
  const whose =
    strategies.length > 1 &&
    chooser("Strategy in the trace", [...strategies.entries()], chosen, choose);
  return el(
    "section",
    {
      class: "card live figures",
      "aria-label": "Diagram and trace",
      "aria-busy": (isPending || preview !== form.preview) && "true",
    },
    el(
      "div",
      {},
      el("header", {}, el("h2", {}, "Diagram")),
      once(preview.links, () =>
        stateDiagram(
          preview.traces[0].map(({ label }) => label),
          preview.links,
        ),
      ),
    ),
    el(
      "div",
      {},
      el("header", {}, el("h2", {}, "Trace"), whose),
      once(preview.traces[chosen], () =>
        lineChart("Trace", preview.traces[chosen], { axis: "Years" }),
      ),
    ),
  );
}

/** @param {any} digest */
function layOut(digest) {
  /** @type {any[]} */
  const [main, ...others] = digest.tables;
  const survival = others.filter(({ name }) => name === "survival").map(inBrief);
  return {
    verdict: headlines(digest),
    tables: [main, ...survival].map((table) => tableFigure({ ...narrowed(table), note: "" })),
    details: [{ ...main, title: "The full table, and how to read it" }, ...others].map(
      (table) => /** @type {[string, Node]} */ ([table.title, tableFigure(table)]),
    ),
  };
}

/** Of the shares alive, only the one at the end. @param {any} table */
function inBrief(table) {
  /** @param {any[]} cells */
  const kept = (cells) => [...cells.slice(0, 3), cells[cells.length - 1]];
  return { ...table, title: "", columns: kept(table.columns), rows: table.rows.map(kept) };
}

/** The panel has room for three columns of numbers: a few strategies, or else cost, effect and ICER. @param {any} table */
function narrowed(table) {
  /** @type {{columns: any[], rows: any[][]}} */
  const { columns, rows } = table;
  if (rows.length <= MOST_ACROSS) {
    return {
      ...table,
      columns: [
        { quantity: "", unit: "", numeric: false },
        ...rows.map(([name]) => ({ quantity: name.text, unit: "", numeric: true })),
      ],
      rows: columns
        .slice(1)
        .map(({ quantity, unit }, index) => [
          { text: `${quantity} ${unit}`.trim(), interval: "" },
          ...rows.map((row) => row[index + 1]),
        ]),
    };
  }
  const kept = [...columns.keys()].filter(
    (index) => columns.length <= 4 || index < 3 || columns[index].quantity.startsWith("ICER"),
  );
  const hasStatus = !columns[columns.length - 1].numeric;
  return {
    ...table,
    columns: kept.map((index) => columns[index]),
    rows: rows.map((row) =>
      kept.map((index) =>
        index === 0 && hasStatus ? { ...row[0], interval: row[row.length - 1].text } : row[index],
      ),
    ),
  };
}
