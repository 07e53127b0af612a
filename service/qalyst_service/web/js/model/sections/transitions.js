// @ts-check
// How people move: a Markov model's from-to grid, or an individual-level model's list of moves.

import { at, documentOf, keysAt, mapAt, namesAt, put, renameKey } from "../../forms/document.js";
import { fields, named } from "../../forms/fields.js";
import { grid } from "../../forms/grid.js";
import { button, el } from "../../forms/render.js";
import { curveFields, curveSummary, EXPONENTIAL } from "./curve.js";
import { curveChart } from "./curves.js";
import { card, cycleChooser, entryOf, replacedBy, strategyChooser } from "./parts.js";
import { CHOICES } from "./setup.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/document.js").Path} Path */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../../forms/grid.js").Grid} Grid */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

const TOLERANCE = 1e-9;

/** @param {ModelForm} form */
export function transitions(form) {
  if (!form.type.has_cycles) return moves(form);
  const hint =
    form.strategy < 0
      ? "The chance of moving in one cycle, from each row’s state to each column’s. “rest” is 1 minus the others in its row."
      : "Grey rows are shared. Type in one to give this strategy a row of its own.";
  const tools = [cycleChooser(form), strategyChooser(form)];
  return [
    card(
      "Transitions",
      { hint, tools },
      grid(form, (doc) => matrix(form, doc)),
      form.messages(form.problemsAt(["transitions"])),
    ),
  ];
}

/** @param {ModelForm} form @param {Json} doc @returns {Grid} */
function matrix(form, doc) {
  const states = namesAt(doc, ["states"]);
  return {
    label: "Transitions",
    class: "matrix summed",
    columns: ["From", ...states, "Sum"],
    headings: ["From\u00a0↓ to\u00a0→", ...states, "Sum"],
    rows: states,
    row(index) {
      const from = states[index];
      const entry = entryOf(form, doc, ["transitions", from]);
      const row = at(doc, entry.path);
      const isRates = at(row, ["rates"]) instanceof Map;
      const cells = isRates
        ? rateCells(doc, entry, states, from)
        : typeof row === "string"
          ? countCells(form, row, states, from)
          : probabilityCells(form, doc, entry, states, from);
      const kind = isRates ? "Yearly rates" : typeof row === "string" && `Counts in ${row}`;
      return {
        class: entry.isInherited ? "inherited" : "",
        cells: [
          el(
            "span",
            {},
            from,
            kind && el("small", {}, kind),
            entry.isOwn && el("small", { class: "own" }, "Its own row"),
          ),
          ...cells,
        ],
        paths: [entry.path],
        note: replacedBy(form, ["transitions", from]),
        details: () => rowDetails(form, entry, from),
      };
    },
  };
}

/** @typedef {ReturnType<typeof entryOf>} Entry */

/** @param {ModelForm} form @param {Json} doc @param {Entry} entry @param {string[]} states @param {string} from */
function probabilityCells(form, doc, entry, states, from) {
  const row = mapAt(doc, entry.path);
  const given = [...row.keys()].filter((to) => row.get(to) !== "rest");
  /** @param {number} strategy */
  const others = (strategy) =>
    given.reduce((sum, to) => sum + form.numberAt([...entry.path, to], strategy), 0);
  /** @param {number} strategy */
  const total = (strategy) =>
    given.length < row.size ? Math.max(1, others(strategy)) : others(strategy);
  /** @param {number} strategy */
  const sharesIt = (strategy) =>
    at(doc, ["strategies", strategy, "transitions", from]) === undefined;
  const shown = form.strategy < 0 ? [...form.strategies.keys()].filter(sharesIt) : [form.strategy];
  const isWrong = shown.some((strategy) => Math.abs(total(strategy) - 1) > TOLERANCE);
  const rest = form.byStrategy((strategy) => 1 - others(strategy));
  /** @type {Field[]} */
  const cells = states.map((to) => ({
    path: [...entry.path, to],
    label: `${from} to ${to}`,
    class: to === from ? "diagonal" : "",
    result:
      row.get(to) === "rest" && rest
        ? `= ${rest}${form.cycleOf(given.map((each) => [...entry.path, each]))}`
        : undefined,
    write(doc, value) {
      const path = entry.own(doc);
      put(doc, [...path, to], value, path.length);
    },
  }));
  // A sum that only rounds to 1 is shown to every digit.
  const sum =
    isWrong && form.byStrategy(total) === "1" ? String(total(shown[0])) : form.byStrategy(total);
  return [
    ...cells,
    el(
      "output",
      { class: isWrong ? "sum wrong" : "sum", "aria-label": `Sum of ${from}`, "aria-live": "off" },
      shown.length > 0 && sum,
    ),
  ];
}

/** @param {Json} doc @param {Entry} entry @param {string[]} states @param {string} from */
function rateCells(doc, entry, states, from) {
  const cells = states.map((to) => {
    const path = [...entry.path, "rates", to];
    const rate = at(doc, path);
    if (to === from && rate === undefined) return "the rest stay";
    if (rate instanceof Map) return curveSummary(rate.get("curve"));
    /** @param {Json} doc @param {Json} value */
    const write = (doc, value) => put(doc, [...entry.own(doc), "rates", to], value, path.length);
    return { path, label: `${from} to ${to}`, write };
  });
  return [...cells, ""];
}

/** @param {ModelForm} form @param {string} name @param {string[]} states @param {string} from */
function countCells(form, name, states, from) {
  const cells = states.map((to) => {
    const share = form.inputs.get(`${name}.${to}`)?.base;
    return {
      path: ["parameters", name, "alpha", to],
      label: `${from} to ${to}`,
      result: share === undefined ? "" : `= ${form.byStrategy(() => share)}`,
    };
  });
  return [...cells, el("span", { class: "sum" }, "1")];
}

/** @param {ModelForm} form @param {Entry} entry @param {string} from */
function rowDetails(form, entry, from) {
  const row = at(form.doc, entry.path);
  const isRates = at(row, ["rates"]) instanceof Map;
  const counts = keysAt(form.doc, ["parameters"]).filter(
    (name) => at(form.doc, ["parameters", name, "dist"]) === "dirichlet",
  );
  /** @type {Field} */
  const kind = {
    path: [...entry.path, "kind"],
    label: "This row holds",
    hint: "Changing this empties the row. For uncertain counts, first add a Dirichlet parameter.",
    value: typeof row === "string" ? row : isRates,
    choices: [
      [false, "Probabilities for a cycle"],
      [true, "Competing yearly rates"],
      ...counts.map((name) => /** @type {[string, string]} */ ([name, `The counts in ${name}`])),
    ],
    write: (doc, chosen) =>
      put(
        doc,
        entry.own(doc),
        chosen === true ? new Map([["rates", new Map()]]) : chosen || new Map([[from, "rest"]]),
      ),
  };
  const curves = keysAt(form.doc, ["curves"]);
  const byCurve = (isRates ? form.states : []).flatMap((to) => {
    const path = [...entry.path, "rates", to];
    const has = at(form.doc, path) instanceof Map;
    if (to === from || !(has || curves.length)) return [];
    /** @param {Json} doc @param {string} key @param {Json} value */
    const set = (doc, key, value) =>
      put(doc, [...entry.own(doc), "rates", to, ...(value ? [key] : [])], value, path.length);
    /** @type {(Field | false)[]} */
    const pair = [
      {
        path: [...path, "curve"],
        label: `Curve for ${to}`,
        choices: [[undefined, "None: a rate"], ...named(curves)],
        write: (doc, name) => set(doc, "curve", name),
      },
      has && {
        path: [...path, "clock"],
        label: `Clock for ${to}`,
        choices: CHOICES.clock,
        write: (doc, clock) => set(doc, "clock", clock),
      },
    ];
    return pair;
  });
  return [
    fields(form, [kind, ...byCurve]),
    entry.isOwn && button("Use the shared row", () => form.edit(entry.share)),
    form.messages(form.problemsIn(entry.path)),
  ];
}

/** @param {ModelForm} form */
function moves(form) {
  const { states } = form;
  const hint = "Each move has a curve for the time until it happens. The first to happen is taken.";
  return [
    card(
      "Transitions",
      { hint, tools: strategyChooser(form) },
      form.messages(form.problemsAt(["transitions"])),
    ),
    states.map((from) => {
      const entry = entryOf(form, form.doc, ["transitions", from]);
      const targets = keysAt(form.doc, entry.path);
      const free = states.filter((to) => to !== from && !targets.includes(to));
      const add = () =>
        form.edit((doc) => put(doc, [...entry.own(doc), free[0]], documentOf(EXPONENTIAL)));
      const tools = entry.isInherited
        ? button("Give it its own moves", () =>
            form.edit((doc) => put(doc, entry.own(doc), mapAt(doc, entry.own(doc)))),
          )
        : [
            entry.isOwn && button("Use the shared moves", () => form.edit(entry.share)),
            free.length > 0 && button("Add a move", add),
          ];
      /** @param {string} to */
      function moveTo(to) {
        const path = [...entry.path, to];
        /** @type {Field} */
        const target = {
          path: [...path, "to"],
          label: "To",
          value: to,
          choices: named([to, ...free]),
          write: (doc, name) => renameKey(doc, path, name),
        };
        const remove = button(
          "Remove this move",
          () => form.edit((doc) => put(doc, path, undefined, entry.path.length)),
          { class: "link" },
        );
        const left = entry.isInherited
          ? el("p", {}, `To ${to}: ${curveSummary(at(form.doc, path))}`)
          : [fields(form, [target]), curveFields(form, path, `${from} to ${to}`), remove];
        return el(
          "div",
          { class: "details", role: "group", "aria-label": `${from} to ${to}` },
          el("div", { class: "stack" }, left),
          curveChart(form, `transitions/${from} → ${to}`, `${from} to ${to}`),
        );
      }
      return card(
        `From ${from}`,
        { hint: targets.length ? "" : "Nobody leaves.", tools },
        targets.map(moveTo),
        replacedBy(form, ["transitions", from]),
      );
    }),
  ];
}
