// Lays out a job's model, which comes on one line, without changing a number or the order of keys.

import { parse } from "../model/json-text.js";

const WIDEST = 80;

export function indented(text) {
  function write(node, margin) {
    const whole = text.slice(node.from, node.end);
    if (!node.children?.size || whole.length <= WIDEST) return whole;
    const children = [...node.children.values()];
    if (node.isList && children.every((child) => !child.children)) return whole;
    const lines = children.map((child) => `${margin}  ${write(child, `${margin}  `)}`);
    return `${text.slice(node.from, node.start + 1)}\n${lines.join(",\n")}\n${margin}${whole.at(-1)}`;
  }
  return `${write(parse(text), "")}\n`;
}
