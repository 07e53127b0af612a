// One box or menu in the form, and what typing in it means for the document.

import { h, select } from "../common/dom.js";
import { readNumber } from "../common/numbers.js";

const NARROWEST = 9;
const DOUBTFUL_FORMULAS = [
  [/\d,\d/, "In a formula, a comma separates two arguments. It is no part of a number."],
  [/(?<![\w.])[1-9]\d{0,2}\.\d\d0\b/, "In a formula, a point is always a decimal point."],
];

/**
 * `onEdit` is given `{literal, note}`, or `{literal, error}` when what is typed cannot be used.
 * The literal is then the one from before the edit, so that "1,500" does not leave a 1 behind.
 */
export function control(field, onEdit) {
  return field.choices ? menu(field, onEdit) : box(field, onEdit);
}

function menu({ node, choices, fallback }, onEdit) {
  const current = JSON.stringify(node ? node.value : fallback) ?? "";
  const options = choices.map(([value, label]) => [JSON.stringify(value), label]);
  if (!options.some(([literal]) => literal === current)) {
    options.unshift([current, node ? String(node.value) : "Choose…"]);
  }
  return select(options, current, {
    onchange: ({ target }) => onEdit({ literal: target.value || undefined }),
  });
}

function box(field, onEdit) {
  const { node, isText, fallback, nullable } = field;
  const input = h("input", {
    type: "text",
    class: isText ? null : "formula",
    value: node?.value === null ? "" : typeof node?.value === "string" ? node.value : node?.literal,
    placeholder: nullable ? "None" : fallback,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
  const fit = () => (input.size = Math.max(NARROWEST, input.value.length + 1));
  let settled = node?.literal;

  input.addEventListener("input", () => {
    fit();
    onEdit({ literal: settled, ...reading(field, input.value) });
  });
  input.addEventListener("change", () => {
    const { literal, error } = reading(field, input.value);
    if (!error) settled = literal;
  });
  fit();
  return input;
}

function reading({ isText, fallback, nullable }, typed) {
  if (typed.trim() === "") {
    if (nullable) return { literal: "null" };
    return fallback === undefined ? { error: "This cannot be empty." } : { literal: undefined };
  }
  if (isText) return { literal: JSON.stringify(typed) };
  const [, note] = DOUBTFUL_FORMULAS.find(([sign]) => sign.test(typed)) ?? [];
  return readNumber(typed) ?? { literal: JSON.stringify(typed), note };
}
