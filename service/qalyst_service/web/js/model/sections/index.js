// @ts-check
// The editor's tabs: which of the model's keys each shows. A type has the tab if it has the first key.

import { at, namesAt } from "../../forms/document.js";
import { draft } from "../draft.js";
import { curves, survival } from "./curves.js";
import { parameters } from "./parameters.js";
import { payoffs } from "./payoffs.js";
import { scenarios } from "./scenarios.js";
import { setup } from "./setup.js";
import { states } from "./states.js";
import { strategies, subgroups } from "./strategies.js";
import { tables } from "./tables.js";
import { transitions } from "./transitions.js";
import { tree } from "./tree.js";

/** @typedef {import("../model-form.js").ModelForm} ModelForm */
/** @typedef {{title: string, view: (form: ModelForm) => any[], keys: string[], withStates?: boolean, counts?: boolean, hasValues?: boolean}} Section */

const SETTINGS =
  "name currency wtp effect_unit effect_direction severity cycles cycle_length counting clock discount " +
  "background_mortality psa patients description target_population setting perspective price_year source";

/** @type {Section[]} */
const SECTIONS = [
  { title: "Setup", view: setup, keys: SETTINGS.split(" ") },
  { title: "Strategies", view: strategies, keys: ["strategies"] },
  {
    title: "States",
    view: states,
    keys: ["states", "initial", "state_time_limit", "state_groups", "dead"],
  },
  {
    title: "Parameters",
    view: parameters,
    hasValues: true,
    keys: ["parameters", "characteristics", "correlations"],
  },
  {
    title: "Tree",
    view: tree,
    hasValues: true,
    keys: ["tree", "subtrees", "tree_duration"],
    withStates: false,
  },
  {
    title: "Transitions",
    view: transitions,
    hasValues: true,
    keys: ["transitions"],
  },
  {
    title: "Survival",
    view: survival,
    hasValues: true,
    keys: ["survival"],
  },
  { title: "Payoffs", view: payoffs, hasValues: true, keys: ["costs", "effects", "measures"] },
  { title: "Tables", view: tables, keys: ["tables"], counts: true },
  { title: "Curves", view: curves, hasValues: true, keys: ["curves"], counts: true },
  {
    title: "Tree",
    view: tree,
    hasValues: true,
    keys: ["tree", "subtrees", "tree_duration"],
    withStates: true,
    counts: true,
  },
  { title: "Subgroups", view: subgroups, keys: ["subgroups"], counts: true },
  { title: "Scenarios", view: scenarios, keys: ["scenarios"], counts: true },
];

/** @param {ModelForm} form */
export function sectionsOf(form) {
  const ofType = SECTIONS.filter(
    ({ keys, withStates = form.type.has_states }) =>
      form.takes(keys[0]) && withStates === form.type.has_states,
  );
  return ofType.filter(({ view }) => !(draft.scenario && view === scenarios));
}

/**
 * Where a place in the model is shown, and its name in the editor's words. Null if only the JSON has it.
 * @param {ModelForm} form @param {string[]} path
 */
export function locate(form, path) {
  const [first, index, key] = path;
  const sections = sectionsOf(form);
  const owned = ["transitions", "survival", "curves", "tree", "initial"].includes(key);
  const isOwn = owned && (first === "strategies" || first === "subgroups");
  const section = sections.find(({ keys }) => keys.includes(isOwn ? key : first));
  if (!section) return null;
  const isListed = Array.isArray(at(form.doc, [first])) && first !== "correlations";
  const steps = path
    .slice(1)
    .map((step, place) =>
      place === 0 && isListed ? (namesAt(form.doc, [first])[Number(step)] ?? step) : step,
    );
  const words = (section.keys.indexOf(first) === 0 || isListed || isOwn ? steps : path).filter(
    (step) => !["then", "parameters"].includes(step),
  );
  return {
    section,
    label: [section.title, ...words].join(" › "),
    strategy: isOwn && first === "strategies" ? Number(index) : -1,
    starters: isOwn ? `${first} ${index}` : "",
  };
}
