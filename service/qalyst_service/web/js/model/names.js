// @ts-check
// The names that formulas use: which are taken, which may be chosen, and which to suggest.

import { typeable } from "../common/numbers.js";
import { at, keysAt, listAt, mapAt } from "../forms/document.js";
import { vocabulary } from "./vocabulary.js";

/** @typedef {import("../forms/document.js").Json} Json */
/** @typedef {import("../forms/form.js").Suggestion} Suggestion */

const NAME = /^[\p{L}_][\p{L}\p{N}_]*$/u;
const SECTIONS = {
  parameters: "parameter",
  characteristics: "characteristic",
  tables: "table",
  curves: "curve",
};

/** A name that a formula can use: `Cost of drug` becomes `cost_of_drug`. @param {string} typed */
export function identifier(typed) {
  if (NAME.test(typed)) return typed;
  const words = typed.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];
  return words.join("_").replace(/^(?=\p{N}|$)/u, "x_");
}

/** Why something new cannot have this name. @param {Json} doc @param {string} name */
export function objection(doc, name, sections = Object.keys(SECTIONS)) {
  if (vocabulary.reserved.includes(name))
    return `“${name}” is a reserved word. Choose another name.`;
  const holder = Object.entries(SECTIONS).find(
    ([key]) => sections.includes(key) && mapAt(doc, [key]).has(name),
  );
  return holder && `There is already a ${holder[1]} called “${name}”.`;
}

/** @param {Json} doc */
export function definedNames(doc) {
  return Object.keys(SECTIONS).flatMap((section) => keysAt(doc, [section]));
}

/** The parameters that any strategy, or any subgroup, sets. @param {Json} doc @param {string} list */
export function namesSetBy(doc, list) {
  return [...new Set(listAt(doc, [list]).flatMap((owner) => keysAt(owner, ["parameters"])))];
}

/** @param {Json} node A node of a tree. @returns {string[]} */
function namesSetIn(node) {
  return [...mapAt(node, []).values()].flatMap((branch) => [
    ...keysAt(branch, ["set"]),
    ...namesSetIn(at(branch, ["then"])),
  ]);
}

/** @param {import("./model-form.js").ModelForm} form @returns {Suggestion[]} */
export function suggestionsFor(form) {
  const { doc } = form;
  /** @param {string} name @param {string} detail */
  const called = (name, detail) => ({ name, detail, insert: `${name}(` });
  /** @param {string} name @param {string} member */
  const memberOf = (name, member) =>
    NAME.test(member) ? `${name}.${member}` : `${name}['${member.replaceAll("'", "''")}']`;
  const values = ["parameters", "characteristics"].flatMap((section) =>
    [...mapAt(doc, [section])].flatMap(([name, spec]) => {
      const members = [
        ...keysAt(spec, ["alpha"]),
        ...listAt(spec, ["names"]),
        ...keysAt(spec, ["columns"]),
      ];
      if (members.length)
        return members.map((member) => ({ name: memberOf(name, `${member}`), detail: "" }));
      const base = form.inputs.get(name)?.base;
      const words = at(spec, ["label"]) ?? at(spec, ["description"]) ?? "";
      const value = base === undefined ? form.valueText([section, name]) : `= ${typeable(base)}`;
      return [{ name, detail: `${value} ${words}` }];
    }),
  );
  const tables = [...mapAt(doc, ["tables"])].flatMap(([name, table]) => {
    const columns = keysAt(table, ["columns"]).map((column) => memberOf(name, column));
    return (columns.length ? columns : [name]).map((each) => called(each, "Table"));
  });
  const owners = [doc, ...listAt(doc, ["strategies"])];
  const trees = [
    ...owners.map((owner) => at(owner, ["tree"])),
    ...mapAt(doc, ["subtrees"]).values(),
  ];
  const all = [
    ...values,
    ...namesSetBy(doc, "strategies").map((name) => ({ name, detail: "Set by strategies" })),
    ...namesSetBy(doc, "subgroups").map((name) => ({ name, detail: "Set by subgroups" })),
    ...trees.flatMap(namesSetIn).map((name) => ({ name, detail: "Set in the tree" })),
    ...tables,
    ...owners
      .flatMap((owner) => keysAt(owner, ["curves"]))
      .map((name) => called(name, "Survival to a time")),
    ...Object.entries(form.type.has_states ? vocabulary.clocks : {}).map(([name, detail]) => ({
      name,
      detail,
    })),
    ...Object.entries(vocabulary.functions).map(([name, takes]) =>
      called(name, `(${takes.join(", ")})`),
    ),
  ];
  const seen = new Set();
  return all.filter(({ name }) => !seen.has(name) && seen.add(name));
}
