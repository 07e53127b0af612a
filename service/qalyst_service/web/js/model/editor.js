// The model as JSON, with line numbers and each problem marked at its line.

import { describe, fill, h } from "../common/dom.js";
import { draft } from "./draft.js";
import { nearestNode, pathOf } from "./json-text.js";

const PAUSE_MILLISECONDS = 1000;

export class JsonEditor {
  #text = h("textarea", {
    "aria-label": "Model as JSON",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
  });
  #numbers = h("pre", { class: "line-numbers" });
  #marks = h("div");
  #backdrop = h("div", { class: "backdrop", "aria-hidden": "true" }, this.#marks, this.#numbers);
  #footer = h("div", { class: "editor-footer" });
  #problems = [];
  #typing = null;
  element = h(
    "div",
    { class: "card editor" },
    h("div", { class: "code" }, this.#backdrop, this.#text),
    this.#footer,
  );

  constructor({ onEdit }) {
    describe(this.#text, this.#footer);
    this.#text.addEventListener("input", ({ timeStamp }) => {
      if (!(timeStamp - this.#typing?.at < PAUSE_MILLISECONDS)) this.#typing = {};
      this.#typing.at = timeStamp;
      draft.write(this.#text.value, this, this.#typing);
      this.#numberLines();
      onEdit();
    });
    this.#text.addEventListener("scroll", () => {
      this.#backdrop.style.translate = `0 ${-this.#text.scrollTop}px`;
    });
    for (const type of ["keyup", "click"]) this.#text.addEventListener(type, () => this.#explain());
  }

  draw() {
    if (this.#text.value !== draft.text) this.#text.value = draft.text;
    this.#numberLines();
  }

  show(problems) {
    this.#problems = problems.map((problem) => ({ ...problem, line: lineAt(positionOf(problem)) }));
    const marks = this.#problems.map(({ line, kind }) => {
      const mark = h("div", { class: `line-mark ${kind}` });
      mark.style.setProperty("--line", line);
      return mark;
    });
    fill(this.#marks, marks);
    this.#explain();
  }

  labelOf(problem) {
    return `Line ${lineAt(positionOf(problem))}`;
  }

  goTo(problem) {
    const position = positionOf(problem);
    const lineHeight = Number.parseFloat(getComputedStyle(this.#text).lineHeight);
    this.#text.setSelectionRange(position, position);
    this.#text.focus();
    this.#text.scrollTop = lineAt(position) * lineHeight - this.#text.clientHeight / 2;
    this.#explain();
  }

  #numberLines() {
    const length = lineAt(draft.text.length);
    this.#numbers.textContent = Array.from({ length }, (_, index) => index + 1).join("\n");
  }

  /** Spells out the problems on the caret's line, or else the first. */
  #explain() {
    const caret = lineAt(this.#text.selectionStart);
    const here = this.#problems.filter(({ line }) => line === caret);
    const message = ({ line, message, kind }) =>
      h("p", { class: `message ${kind}` }, `Line ${line}: ${message}`);
    fill(this.#footer, (here.length ? here : this.#problems.slice(0, 1)).map(message));
  }
}

function positionOf({ pointer, code, subject }) {
  if (pointer && draft.root) return nearestNode(draft.root, pathOf(pointer)).node.from;
  const [line, column] = code === "not_json" ? subject.split(":") : [1, 1];
  const before = draft.text.split("\n", line - 1);
  return before.reduce((length, text) => length + text.length + 1, column - 1);
}

function lineAt(position) {
  return draft.text.slice(0, position).split("\n").length;
}
