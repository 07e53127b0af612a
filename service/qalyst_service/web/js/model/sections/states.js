// @ts-check
// The health states, where people start, and named groups of states.

import { append, at, keysAt, listAt, mapAt, namesAt, put } from "../../forms/document.js";
import { chooser } from "../../forms/fields.js";
import { grid } from "../../forms/grid.js";
import { el } from "../../forms/render.js";
import { typeOf } from "../vocabulary.js";
import { card, inline } from "./parts.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/document.js").Path} Path */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

/** @param {ModelForm} form */
export function states(form) {
  const isPartitioned = form.takes("survival");
  /** @type {[string, string][]} */
  const owners = [["", "Everyone"]];
  for (const list of ["strategies", "subgroups"]) {
    for (const [index, name] of namesAt(form.doc, [list]).entries())
      owners.push([`${list} ${index}`, name]);
  }
  const [chosen] = owners.find(([key]) => key === form.state.get("starters")) ?? owners[0];
  const [list, index] = chosen.split(" ");
  const initial = chosen ? [list, Number(index), "initial"] : ["initial"];
  const hint = isPartitioned
    ? "In order of progression. Everyone starts in the first, and the last is death."
    : "Starting shares sum to 1, and one may be “rest”. Whole head counts work too.";
  const tools =
    !isPartitioned &&
    inline(
      "Starting shares for",
      chooser("Starting shares for", owners, chosen, (key) => form.choose("starters", key)),
    );
  return [
    card(
      "States",
      { hint, tools },
      grid(form, (doc) => stateGrid(form, doc, initial)),
      form.messages([...form.problemsAt(initial), ...form.problemsAt(["states"])]),
    ),
    death(form),
    card(
      "Groups of states",
      { hint: "A group, such as Alive, can be given a payoff as if it were one state." },
      grid(form, (doc) => groupGrid(form, doc)),
    ),
  ];
}

/** @param {ModelForm} form */
function death(form) {
  const isListed = at(form.doc, ["dead"]) !== undefined;
  const dead = form.lastValid?.dead ?? [];
  const hint = `Survival and life years rest on these. ${isListed ? "" : "They are inferred until you tick or clear one."}`;
  return card(
    "States in which people are dead",
    { hint },
    stateChecks(form, ["dead"], isListed ? listAt(form.doc, ["dead"]) : dead, " is dead"),
    form.messages(form.problemsAt(["dead"])),
  );
}

/** A tick for each state. @param {ModelForm} form @param {Path} path @param {string[]} members @param {string} meaning Ends each tick’s label. */
function stateChecks(form, path, members, meaning = "") {
  const checks = form.states.map((state) => {
    const checked = members.includes(state);
    const others = members.filter((each) => each !== state);
    const onchange = () =>
      form.edit((doc) => put(doc, path, checked ? others : [...others, state]));
    const box = el("input", { type: "checkbox", checked, onchange, "aria-label": state + meaning });
    return el("label", { class: "check" }, box, state);
  });
  return el("div", { class: "actions" }, checks);
}

/** @param {ModelForm} form @param {Json} doc @param {Path} initial @returns {import("../../forms/grid.js").Grid} */
function stateGrid(form, doc, initial) {
  const names = namesAt(doc, ["states"]);
  const width = ["states", "initial", "state_time_limit"].filter((key) => form.takes(key)).length;
  return {
    label: "States",
    class: "narrow",
    columns: ["State", "Starting share", "Tunnel limit"].slice(0, width),
    rows: names,
    row(index) {
      const name = names[index];
      /** @type {Field[]} */
      const cells = [
        form.nameField({ kind: "state", name }, ["states", index], `Name of ${name}`),
        shareField(doc, initial, name, `Starting share of ${name}`),
        { path: ["state_time_limit", name], label: `Tunnel limit of ${name}`, kind: "number" },
      ];
      return {
        cells: cells.slice(0, width),
        paths: [["states", index], cells[1].path, cells[2].path],
        moves: ["states", index],
        remove: () => form.removeNamed({ kind: "state", name }),
      };
    },
    add: { label: "Add a state", create: addState },
  };
}

/** A cell of shares that may also be given as just a state's name. @param {Json} doc @param {Path} path @param {string} state @param {string} label @returns {Field} */
export function shareField(doc, path, state, label) {
  /** @param {Json} doc */
  const sharesIn = (doc) =>
    typeof at(doc, path) === "string" ? new Map([[at(doc, path), 1]]) : mapAt(doc, path);
  return {
    path: [...path, state],
    label,
    value: sharesIn(doc).get(state),
    write(doc, value) {
      const shares = sharesIn(doc);
      if (value === undefined) shares.delete(state);
      else shares.set(state, value);
      const [[only, share] = []] = shares;
      put(doc, path, shares.size === 1 && share === 1 ? only : shares.size ? shares : undefined);
    },
  };
}

/** A new state leaves the model able to run. @param {Json} doc @param {string} name */
function addState(doc, name) {
  const [type, states] = [typeOf(doc), listAt(doc, ["states"])];
  if (type.keys.includes("survival") && states.length > 1) {
    const before = at(doc, ["survival", states[states.length - 2]]);
    states.splice(-1, 0, name);
    put(doc, ["survival", name], structuredClone(before));
    return;
  }
  append(doc, ["states"], name);
  if (type.has_cycles && type.keys.includes("transitions"))
    put(doc, ["transitions", name, name], "rest");
}

/** @param {ModelForm} form @param {Json} doc @returns {import("../../forms/grid.js").Grid} */
function groupGrid(form, doc) {
  const names = keysAt(doc, ["state_groups"]);
  return {
    label: "Groups of states",
    columns: ["Group", "Its states"],
    rows: names,
    row(index) {
      const name = names[index];
      const path = ["state_groups", name];
      return {
        cells: [
          form.nameField({ kind: "state", name }, path, `Name of ${name}`),
          stateChecks(form, path, listAt(doc, path)),
        ],
        paths: [path],
        moves: path,
        remove: () => form.removeNamed({ kind: "state", name }),
      };
    },
    add: {
      label: "Add a group",
      create: (doc, name) => put(doc, ["state_groups", name], form.states.slice(0, -1)),
    },
  };
}
