// @ts-check
// A form over one document: a model, or the request for an analysis. Its view is a function of the
// document, and is drawn again after every change.

import { isWithin, pointerOf } from "./document.js";
import { el, render } from "./render.js";

/** @typedef {import("./document.js").Json} Json */
/** @typedef {import("./document.js").Path} Path */
/** @typedef {import("./render.js").Content} Content */
/** @typedef {{pointer: string, message: string, code?: string, subject?: string, kind: "error" | "warning"}} Problem */
/** @typedef {{name: string, detail: string, insert?: string}} Suggestion */
/**
 * @typedef {object} Store
 * @property {() => Json} read The document, which must not be changed.
 * @property {(change: (doc: Json) => void, typing: object | null) => void} change Changes a copy,
 *   and keeps it unless `change` throws. Changes with the same `typing` are undone together.
 */

const [SLOW_MILLISECONDS, PAUSE_MILLISECONDS] = [16, 200];

export class Form {
  element = document.createElement("div");
  /** What was found wrong with the document. @type {Problem[]} */
  problems = [];
  /** What the reader has opened and chosen, by any key. @type {Map<string, any>} */
  state = new Map();
  /** The pointer of the place that is being gone to, which views must show. @type {string | null} */
  sought = null;
  /** What a formula comes to, in words. @type {(path: Path) => string} */
  valueText = () => "";
  /** The names that a formula can use. @type {() => Suggestion[]} */
  suggestions = () => [];
  /** A button that mends a problem, if there is one. @type {(problem: Problem) => Content} */
  remedy = () => null;
  /** Called after each change to the document, or to what is typed. */
  onEdit = () => {};
  onDraw = () => {};
  /** Called with a place that is to be gone to, but is not on show. @type {(pointer: string) => void} */
  onMissing = () => {};
  /** Objections to what is typed in a box. @type {Map<HTMLElement, Omit<Problem, "pointer">>} */
  #remarks = new Map();
  /** @type {Problem[]} */
  #shown = [];
  #drawing = false;
  #isSlow = false;
  /** The timer of a drawing that was put off, or 0. */
  #due = 0;
  #store;
  #view;

  /** @param {Store} store @param {(form: Form) => Content[]} view */
  constructor(store, view) {
    this.#store = store;
    this.#view = view;
    // A spreadsheet ends a copied cell with a line break. It replaces the box's text, as there.
    this.element.addEventListener("paste", ({ target, clipboardData }) => {
      const isCell = clipboardData?.getData("text/plain").endsWith("\n");
      const isBox = target instanceof HTMLInputElement && !target.hasAttribute("data-typing");
      if (isCell && isBox) target.select();
    });
  }

  get doc() {
    return this.#store.read();
  }

  /** @returns {Problem[]} */
  get remarks() {
    return [...this.#remarks]
      .filter(([box]) => box.isConnected)
      .map(([box, remark]) => ({ ...remark, pointer: box.dataset.pointer ?? "" }));
  }

  draw() {
    // Removing a box that has the focus sends it events, whose listeners would draw again.
    if (this.#drawing) return;
    this.#drawing = true;
    clearTimeout(this.#due);
    this.#due = 0;
    const started = performance.now();
    try {
      this.#shown = [...this.remarks, ...this.problems];
      render(this.element, this.#view(this));
    } finally {
      this.#drawing = false;
    }
    this.#isSlow = performance.now() - started > SLOW_MILLISECONDS;
    this.onDraw();
  }

  get isTyping() {
    return this.element.querySelector("[data-typing]") !== null;
  }

  get isDrawing() {
    return this.#drawing;
  }

  /** @param {(doc: Json) => void} change @param {object | null} typing */
  edit(change, typing = null) {
    this.#store.change(change, typing);
    if (!typing) this.forgetTyping();
    this.draw();
    this.onEdit();
  }

  /** As `edit`, but a large form is drawn only once the typing pauses. @param {(doc: Json) => void} change @param {object} typing */
  keystroke(change, typing) {
    if (!this.#isSlow) return this.edit(change, typing);
    this.#store.change(change, typing);
    clearTimeout(this.#due);
    this.#due = setTimeout(() => this.draw(), PAUSE_MILLISECONDS);
    this.onEdit();
  }

  /** Does any drawing that was put off, so that no other box acts on an older document. */
  catchUp() {
    if (this.#due) this.draw();
  }

  /** Lets every box show the document's value again. */
  forgetTyping() {
    this.#remarks.clear();
    for (const box of this.element.querySelectorAll("[data-typing]")) {
      box.removeAttribute("data-typing");
    }
  }

  /** @param {HTMLElement} box @param {{error?: string, note?: string}} reading */
  remark(box, { error, note }) {
    const message = error ?? note;
    if (message) this.#remarks.set(box, { message, kind: error ? "error" : "warning" });
    else this.#remarks.delete(box);
  }

  /** @param {HTMLElement} box */
  refuses(box) {
    return this.#remarks.get(box)?.kind === "error";
  }

  /** @param {string} key @param {any} value */
  choose(key, value) {
    this.state.set(key, value);
    this.forgetTyping();
    this.draw();
  }

  /** The problems at these places, or inside them. @param {...Path} paths */
  problemsIn(...paths) {
    if (!this.#shown.length) return [];
    const pointers = paths.map(pointerOf);
    return this.#shown.filter(({ pointer }) => pointers.some((outer) => isWithin(pointer, outer)));
  }

  /** @param {Path} path */
  problemsAt(path) {
    const place = pointerOf(path);
    return this.#shown.filter(({ pointer }) => pointer === place);
  }

  /** @param {Problem[]} problems */
  messages(problems) {
    /** @param {Problem} problem */
    const line = (problem) =>
      el("p", { class: `message ${problem.kind}` }, problem.message, " ", this.remedy(problem));
    return problems.length > 0 && el("div", { class: "messages" }, problems.map(line));
  }

  /** Whether the place that is being gone to lies in this one. @param {Path} path */
  seeks(path) {
    return this.sought !== null && isWithin(this.sought, pointerOf(path));
  }

  /** Puts the focus on the box for a place, or on the nearest. False if none is near. @param {string} pointer */
  focus(pointer) {
    const exact = () => this.#boxes().find((box) => box.dataset.pointer === pointer);
    if (!exact()) {
      this.sought = pointer;
      this.draw();
      this.sought = null;
    }
    let box = exact();
    for (let place = pointer; !box && place; place = place.slice(0, place.lastIndexOf("/"))) {
      box = this.#boxes().find((each) => isWithin(each.dataset.pointer ?? "", place));
    }
    box?.focus({ preventScroll: true });
    box?.scrollIntoView({ block: "nearest", inline: "nearest" });
    if (box instanceof HTMLInputElement) box.select();
    return Boolean(box);
  }

  /** @param {string} pointer */
  goTo(pointer) {
    if (!this.focus(pointer)) this.onMissing(pointer);
  }

  /** Makes a change, and puts the focus on what it made. @param {(doc: Json) => void} change @param {Path} path */
  add(change, path) {
    this.edit(change);
    this.goTo(pointerOf(path));
  }

  #boxes() {
    const boxes = this.element.querySelectorAll("[data-pointer]");
    return /** @type {HTMLElement[]} */ ([...boxes]);
  }
}
