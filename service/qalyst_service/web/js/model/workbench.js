// The form, the JSON editor and the base case, kept in step with the draft.

import { post } from "../common/api.js";
import { h } from "../common/dom.js";
import { tabs } from "../common/tabs.js";
import { newestOnly, pause } from "../common/timing.js";
import { BaseCasePanel } from "./base-case.js";
import { draft } from "./draft.js";
import { JsonEditor } from "./editor.js";
import { ModelForm } from "./form.js";

const TYPING_MILLISECONDS = 300;

export class Workbench {
  panel = new BaseCasePanel();
  element;
  #form;
  #editor;
  #tabs;
  #active = null;
  #nextSignal;
  #onChecked;
  /** The server's last word on the text: `{problems, validation}`. */
  #verdict = { problems: [], validation: null };

  /** `onChecked` is given the validation of each new text, or null if it has none. */
  constructor(schema, onChecked, signal) {
    const onEdit = () => this.#check(TYPING_MILLISECONDS);
    const showInJson = (pointer) =>
      this.#showInJson(pointer ? { pointer } : (this.#verdict.problems[0] ?? {}));
    this.#form = new ModelForm(schema, { onEdit, showInJson });
    this.#editor = new JsonEditor({ onEdit });
    this.#nextSignal = newestOnly(signal);
    this.#onChecked = onChecked;
    const pages = [
      { name: "form", title: "Form", element: this.#form.element, view: this.#form },
      { name: "json", title: "JSON", element: this.#editor.element, view: this.#editor },
    ];
    this.#tabs = tabs("Edit as", pages, ({ view }) => this.#activate(view));
    this.element = h("div", {}, this.#tabs.list, this.#tabs.panels, this.panel.glance);
    draft.addEventListener("change", ({ detail: author }) => author || this.#start(), { signal });
    this.#start();
  }

  /** Whether the form holds typing that the draft does not. If so, the focus goes there. */
  pointOutTyping() {
    const refused = this.#form.remarks.find(isError);
    if (refused) this.goTo(refused);
    return Boolean(refused);
  }

  /** Shows why the server would not run the draft. */
  refuse(error) {
    this.#nextSignal();
    this.#reject(error.problems);
    this.goTo(error.problems[0]);
  }

  goTo(problem) {
    if (this.#active !== this.#form || !this.#form.goTo(problem.pointer)) this.#showInJson(problem);
  }

  goToField(pointer) {
    this.#tabs.open("form");
    this.#form.goTo(pointer);
  }

  #showInJson(problem) {
    this.#tabs.open("json");
    this.#editor.goTo(problem);
  }

  #start() {
    const name = draft.root && this.#active !== this.#editor ? "form" : "json";
    this.#active = null;
    this.#verdict = { problems: [], validation: null };
    this.#tabs.open(name);
    this.#check(0);
  }

  #activate(view) {
    if (view === this.#active) return;
    const hadRefusedTyping = this.#form.remarks.some(isError);
    this.#form.clear();
    this.#active = view;
    view.draw();
    this.#showVerdict();
    if (hadRefusedTyping) this.#check(0);
  }

  async #check(delay) {
    const signal = this.#nextSignal();
    this.panel.showPending();
    this.#form.outdateBaseValues();
    try {
      await pause(delay, signal);
      if (this.#form.remarks.some(isError)) return this.#reject([]);
      const options = { body: draft.text, signal };
      const [validation, digest] = await Promise.all([
        post("models/validate", options),
        post("models/digest", options),
      ]);
      signal.throwIfAborted();
      this.#conclude(ofKind("warning", validation.warnings), validation);
      this.panel.showResults(digest);
    } catch (error) {
      if (signal.aborted) return;
      if (error.blamesInput) return this.#reject(error.problems);
      this.#conclude([], null);
      this.panel.showFailure(error, () => this.#check(0));
    }
  }

  #reject(errors) {
    this.#conclude(ofKind("error", errors), null);
    this.panel.showInvalid(errors.length + this.#form.remarks.filter(isError).length);
  }

  #conclude(problems, validation) {
    this.#verdict = { problems, validation };
    this.#showVerdict();
    this.#onChecked(validation);
  }

  #showVerdict() {
    const problems = [...this.#form.remarks, ...this.#verdict.problems];
    this.#active.show(problems);
    this.#form.showBaseValues(this.#verdict.validation?.inputs ?? []);
    this.panel.listProblems(
      problems.map((problem) => ({ ...problem, ways: this.#waysTo(problem) })),
    );
  }

  /** Some problems, such as a repeated key, can be mended only in the JSON, so it is offered too. */
  #waysTo(problem) {
    const field = this.#form.labelOf(problem.pointer);
    return [
      field && { label: field, go: () => this.goTo(problem) },
      !this.#form.remarks.includes(problem) && {
        label: this.#editor.labelOf(problem),
        go: () => this.#showInJson(problem),
      },
    ].filter(Boolean);
  }
}

function isError({ kind }) {
  return kind === "error";
}

function ofKind(kind, problems) {
  return problems.map((problem) => ({ ...problem, kind }));
}
