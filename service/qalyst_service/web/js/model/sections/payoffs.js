// @ts-check
// Costs, effects and other measures: the list of them, and their amounts by state and by move.

import { append, at, documentOf, keysAt, listAt, namesAt, remove } from "../../forms/document.js";
import { fields, named } from "../../forms/fields.js";
import { grid } from "../../forms/grid.js";
import { button, el } from "../../forms/render.js";
import { card, cycleChooser, descriptionField } from "./parts.js";
import { CHOICES } from "./setup.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/fields.js").Choices} Choices */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../../forms/grid.js").Grid} Grid */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

/** @type {Choices} */
const KINDS = [
  ["costs", "Cost"],
  ["effects", "Effect"],
  ["measures", "Measure"],
];
const WHOLE_COHORT = "Whole cohort";
/** @type {Record<string, [title: string, hint: string]>} */
const BASES = {
  per_year: [
    "Per year",
    "For a year spent in the state. It is scaled to the cycle’s length for you. A utility goes here.",
  ],
  per_cycle: ["Per cycle", "For each cycle spent in the state, whatever its length."],
  on_entry: ["On entry", "Once for each person who enters the state, or starts there."],
  on_transition: ["On a move", "Once for each person who makes the move."],
};

/** Every payoff, costs first. @param {Json} doc */
export function payoffsOf(doc) {
  return KINDS.flatMap(([kind]) =>
    namesAt(doc, [kind]).map((name, index) => ({ name, kind, path: [kind, index] })),
  );
}

/** @param {ModelForm} form */
export function payoffs(form) {
  const all = payoffsOf(form.doc);
  const hasStates = form.type.has_states && all.length > 0;
  /** @param {string} basis */
  const isShown = (basis) => {
    // A grid stays while its last amount is retyped.
    if (all.some(({ path }) => at(form.doc, [...path, basis]) !== undefined))
      form.state.set(basis, true);
    return basis === "per_year" || form.state.get(basis);
  };
  const hint = `Costs are summed, and so are effects. A measure, such as life years, is only reported.${hasStates ? "" : " Branches of the tree pay into these."}`;
  const hidden = Object.keys(BASES).filter((basis) => !isShown(basis));
  return [
    card(
      "Payoffs",
      { hint },
      grid(form, (doc) => listGrid(form, doc)),
      form.messages(KINDS.flatMap(([kind]) => form.problemsAt([kind]))),
    ),
    Object.entries(BASES).map(([basis, [title, hint]]) => {
      if (!hasStates || !isShown(basis)) return null;
      if (basis === "on_transition") return moveCard(form, title, hint);
      const places = all
        .map(({ path }) => [...path, basis])
        .filter((path) => at(form.doc, path) instanceof Map);
      const tools = basis === "per_year" && cycleChooser(form);
      return card(
        title,
        { hint, tools },
        grid(form, (doc) => stateGrid(doc, basis)),
        form.messages(places.flatMap((path) => form.problemsAt(path))),
      );
    }),
    hasStates &&
      el(
        "div",
        { class: "actions" },
        hidden.map((basis) =>
          button(`Add amounts ${BASES[basis][0].toLowerCase()}`, () => form.choose(basis, true)),
        ),
      ),
  ];
}

/** @param {ModelForm} form @param {Json} doc @returns {Grid} */
function listGrid(form, doc) {
  const all = payoffsOf(doc);
  return {
    label: "Payoffs",
    columns: ["Payoff", "Kind", "Once, at the start", "Description"],
    rows: all.map(({ name }) => name),
    row(index) {
      const { name, kind, path } = all[index];
      const payoff = { kind: "payoff", name, within: kind };
      /** @param {Json} doc @param {string} to */
      function setKind(doc, to) {
        if (to === kind) return;
        append(doc, [to], at(doc, path));
        remove(doc, path);
      }
      /** @type {Field[]} */
      const cells = [
        form.nameField(payoff, path, `Name of ${name}`),
        {
          path: [...path, "kind"],
          label: `Kind of ${name}`,
          value: kind,
          choices: KINDS,
          write: setKind,
        },
        { path: [...path, "one_off"], label: `${name}, once at the start` },
        descriptionField(path, name),
      ];
      const more = timing(form, path, kind);
      return {
        cells,
        paths: [...cells, ...more].map((field) => field.path),
        note: form.messages(form.problemsAt(path)),
        moves: path,
        details: () => [
          fields(form, more),
          form.messages(form.problemsIn(...cells.map((cell) => cell.path))),
        ],
        remove: () => form.removeNamed(payoff),
      };
    },
    add: {
      label: "Add a payoff",
      create(doc, name) {
        const isEffect = /qaly|daly|utilit/i.test(name);
        const isMeasure = /life.years|^LYs?$/i.test(name);
        append(
          doc,
          [isEffect ? "effects" : isMeasure ? "measures" : "costs"],
          documentOf({ name }),
        );
      },
    },
  };
}

/** @param {ModelForm} form @param {import("../../forms/document.js").Path} path @param {string} kind @returns {Field[]} */
function timing(form, path, kind) {
  /** @type {Field} */
  const source = { path: [...path, "source"], label: "Source", kind: "text" };
  if (!form.type.has_states) return [source];
  const rate = {
    path: [...path, "discount"],
    label: "Discount rate",
    placeholder: kind === "measures" ? "0" : "The model’s",
  };
  if (!form.type.has_cycles) return [rate, source];
  const weights = keysAt(form.doc, [...path, "counting"]).map((row) => ({
    path: [...path, "counting", row],
    label: `Weight on the ${row}`,
    required: true,
  }));
  return [
    rate,
    {
      path: [...path, "discount_at"],
      label: "Discount at",
      choices: [[undefined, "As the model does"], ...CHOICES.at],
    },
    {
      path: [...path, "counting"],
      label: "Count people at",
      choices: [[undefined, "As the model does"], ...CHOICES.counting],
    },
    ...weights,
    source,
  ];
}

/** @param {Json} doc @param {string} basis @returns {Grid} */
function stateGrid(doc, basis) {
  const all = payoffsOf(doc);
  const [title] = BASES[basis];
  const isStay = basis !== "on_entry";
  const places = [...namesAt(doc, ["states"]), ...(isStay ? keysAt(doc, ["state_groups"]) : [])];
  const rows = isStay ? [...places, WHOLE_COHORT] : places;
  return {
    label: title,
    class: "matrix",
    columns: ["State", ...all.map(({ name }) => name)],
    rows,
    row(index) {
      const [place, isWhole] = [rows[index], index === places.length];
      const cells = all.map(({ name, path }) => {
        const given = at(doc, [...path, basis]);
        const label = `${name} in ${place}, ${title.toLowerCase()}`;
        // Amounts by state and one for the whole cohort cannot stand in one payoff.
        const hasStates = given instanceof Map && given.size > 0;
        if (isWhole)
          return hasStates
            ? ""
            : { path: [...path, basis], label, value: given instanceof Map ? undefined : given };
        return given === undefined || given instanceof Map
          ? { path: [...path, basis, place], label }
          : "";
      });
      return {
        cells: [el("span", {}, place, isWhole && el("small", {}, "Alive or dead")), ...cells],
      };
    },
  };
}

/** @param {ModelForm} form @param {string} title @param {string} hint */
function moveCard(form, title, hint) {
  const all = payoffsOf(form.doc);
  /** @param {Json} doc */
  const movesIn = (doc) =>
    all.flatMap((payoff, place) =>
      listAt(doc, [...payoff.path, "on_transition"]).map((_, index) => ({
        place,
        path: [...payoff.path, "on_transition", index],
      })),
    );
  /** @param {Json} doc @param {import("../../forms/document.js").Path} path */
  function drop(doc, path) {
    remove(doc, path);
    if (!listAt(doc, path.slice(0, -1)).length) remove(doc, path.slice(0, -1));
  }
  const target = [...all[movesIn(form.doc).at(-1)?.place ?? 0].path, "on_transition"];
  /** @param {Json} doc */
  const grow = (doc) => append(doc, target, documentOf({ to: form.states.at(-1), value: 0 }));
  /** @type {Choices} */
  const states = [[undefined, "Any other state"], ...named(form.states)];
  /** @param {Json} doc @returns {Grid} */
  function describe(doc) {
    const moves = movesIn(doc);
    return {
      label: title,
      columns: ["From", "To", "Amount", "Payoff"],
      rows: moves.map((_, index) => `move ${index + 1}`),
      row(index) {
        const { place, path } = moves[index];
        /** @param {Json} doc @param {number} to */
        function reassign(doc, to) {
          if (to === place) return;
          append(doc, [...all[to].path, "on_transition"], at(doc, path));
          drop(doc, path);
        }
        /** @type {Field[]} */
        const cells = [
          { path: [...path, "from"], label: `From, move ${index + 1}`, choices: states },
          { path: [...path, "to"], label: `To, move ${index + 1}`, choices: states },
          { path: [...path, "value"], label: `Amount, move ${index + 1}`, required: true },
          {
            path: [...path, "payoff"],
            label: `Payoff, move ${index + 1}`,
            value: place,
            choices: all.map(({ name }, each) => [each, name]),
            write: reassign,
          },
        ];
        return { cells, paths: [path], remove: () => form.edit((doc) => drop(doc, path)) };
      },
    };
  }
  const tools = button("Add a move", () =>
    form.add(grow, [...target, listAt(form.doc, target).length]),
  );
  return card(title, { hint, tools }, movesIn(form.doc).length > 0 && grid(form, describe));
}
