// @ts-check
// The editor's tabs, the JSON and the base case, kept in step with the draft.

import { post } from "../common/api.js";
import { failure } from "../common/feedback.js";
import { newestOnly, pause } from "../common/timing.js";
import { at } from "../forms/document.js";
import { button, el, render } from "../forms/render.js";
import { draft } from "./draft.js";
import { JsonEditor } from "./editor.js";
import { pathOf } from "./json-text.js";
import { ModelForm } from "./model-form.js";
import { panel } from "./panel.js";
import { locate, sectionsOf } from "./sections/index.js";

/** @typedef {import("../forms/form.js").Problem} Problem */

const TYPING_MILLISECONDS = 250;
const JSON_TAB = "JSON";
/** The tab that was last open, for a reader who comes back from the results. */
let lastTab = "";

export class Workbench {
  element = Object.assign(document.createElement("div"), { className: "workbench" });
  form = new ModelForm((form) => this.#section(form));
  #editor = new JsonEditor({ onEdit: () => this.#edited() });
  #tab = "";
  #isPending = true;
  /** The server's problems, each with links to its place. @type {import("./panel.js").Status["problems"]} */
  #listed = [];
  #hadRemarks = false;
  /** @type {Node | null} */
  #failure = null;
  /** The text and the query of the last check. */
  #asked = ["", ""];
  #nextSignal;

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.#nextSignal = newestOnly(signal);
    this.form.onEdit = () => this.#edited();
    this.form.onDraw = () => this.#check(0);
    this.form.onMissing = (pointer) => this.goTo({ pointer });
    const changed = (/** @type {any} */ { detail: author }) => author || this.#restart();
    draft.addEventListener("change", changed, { signal });
    draft.addEventListener(
      "opened",
      (/** @type {any} */ { detail: tab }) => {
        Object.assign(this.form, { lastValid: null, failure: null }).state.clear();
        this.#open(tab ?? "");
      },
      { signal },
    );
    this.#open(draft.unsaved || draft.job ? lastTab : "");
  }

  get #isReadable() {
    return this.form.doc instanceof Map;
  }

  /** Whether a box holds typing that the draft does not. If so, the focus goes there. */
  async pointOutTyping() {
    const focused = document.activeElement;
    if (focused instanceof HTMLInputElement) focused.dispatchEvent(new Event("blur"));
    await this.form.pending;
    await pause(0);
    const refused = this.form.remarks.find(({ kind }) => kind === "error");
    if (refused) this.form.goTo(refused.pointer);
    return Boolean(refused);
  }

  /** Shows why the server would not run the draft. @param {Problem[]} errors */
  refuse(errors) {
    this.form.problems = errors.map((error) => ({ ...error, kind: "error" }));
    this.#draw();
    this.goTo(errors[0]);
  }

  /** @param {{pointer: string}} problem */
  goTo(problem) {
    const place = this.#isReadable && locate(this.form, pathOf(problem.pointer));
    if (!place) return this.#showInJson(problem);
    if (this.#tab !== place.section.title) this.#open(place.section.title);
    this.form.state.set("strategy", place.strategy).set("starters", place.starters);
    this.#draw();
    if (!this.form.focus(problem.pointer)) this.#showInJson(problem);
  }

  /** @param {{pointer: string}} problem */
  #showInJson(problem) {
    this.#open(JSON_TAB);
    this.#editor.goTo(problem);
  }

  /** @param {string} title */
  #open(title) {
    const titles = this.#titles();
    this.#tab =
      [title, "Transitions", "Survival", "Tree"].find((each) => titles.includes(each)) ?? JSON_TAB;
    lastTab = this.#tab;
    this.form.state.delete("strategy");
    this.#restart();
  }

  #titles() {
    return [...(this.#isReadable ? sectionsOf(this.form).map(({ title }) => title) : []), JSON_TAB];
  }

  #restart() {
    if (!this.#titles().includes(this.#tab)) this.#tab = JSON_TAB;
    this.form.forgetTyping();
    this.#draw();
    this.#check(0);
  }

  #edited() {
    const isNews = !this.#isPending || this.#hadRemarks || this.form.remarks.length > 0;
    this.#hadRemarks = this.form.remarks.length > 0;
    this.#check(TYPING_MILLISECONDS);
    if (isNews) this.#drawFrame();
  }

  /** Asks the server about the draft, unless it has been asked just this. @param {number} delay */
  async #check(delay) {
    const { form } = this;
    const query = { ...form.wanted, cycle: form.state.get("cycle") };
    const [body, asked] = [draft.text, JSON.stringify(query)];
    if (body === this.#asked[0] && asked === this.#asked[1]) return;
    const isNew = body !== this.#asked[0];
    this.#asked = [body, asked];
    const signal = this.#nextSignal();
    this.#isPending = true;
    try {
      await pause(isNew ? Math.max(delay, form.isTyping ? TYPING_MILLISECONDS : 0) : 0, signal);
      this.#drawFrame();
      const preview = await post("models/preview", { query, body, signal });
      signal.throwIfAborted();
      this.#conclude(preview, null);
    } catch (error) {
      if (signal.aborted) return;
      const retry = () => {
        this.#asked = ["", ""];
        this.#check(0);
      };
      this.#conclude(null, failure(error, /** @type {any} */ (retry)));
    }
  }

  /** @param {import("./model-form.js").Preview | null} preview @param {Node | null} failure */
  #conclude(preview, failure) {
    this.#isPending = false;
    this.#failure = failure;
    this.form.preview = preview;
    this.form.problems = [
      ...(preview?.errors ?? []).map(
        (problem) => /** @type {Problem} */ ({ ...problem, kind: "error" }),
      ),
      ...(preview?.warnings ?? []).map(
        (problem) => /** @type {Problem} */ ({ ...problem, kind: "warning" }),
      ),
    ];
    this.#draw();
  }

  #draw() {
    this.#listed = this.form.problems.map((problem) => this.#withWays(problem, false));
    this.form.draw();
    if (this.#tab === JSON_TAB) {
      this.#editor.draw();
      this.#editor.show(this.form.problems);
    }
    this.#drawFrame();
  }

  /** @param {ModelForm} form */
  #section(form) {
    form.wanted = { distribution: null, curves: false };
    const section = this.#isReadable && sectionsOf(form).find(({ title }) => title === this.#tab);
    if (!section) return [];
    const failed = form.failure && el("p", { class: "notice error", role: "alert" }, form.failure);
    const whose = section.hasValues && form.legend && el("p", { class: "hint whose" }, form.legend);
    return [failed, whose, el("div", { key: section.title, class: "stack" }, section.view(form))];
  }

  /** @param {Problem} problem @param {boolean} isTyped Whether it is the form's own objection. */
  #withWays(problem, isTyped) {
    const { form } = this;
    const place = this.#isReadable ? locate(form, pathOf(problem.pointer)) : null;
    const go = () => (isTyped ? form.goTo(problem.pointer) : this.goTo(problem));
    const inForm = (place || isTyped) && { label: place?.label ?? "This box", go };
    // Some problems, such as a repeated key, can be mended only in the JSON, so it is offered too.
    const inJson = !isTyped && {
      label: this.#editor.labelOf(problem),
      go: () => this.#showInJson(problem),
    };
    return {
      ...problem,
      tab: place?.section.title,
      ways: [inForm, inJson].filter((way) => way !== false),
    };
  }

  #drawFrame() {
    const { form } = this;
    const problems = [
      ...form.remarks.map((remark) => this.#withWays(remark, true)),
      ...this.#listed,
    ];
    const status = { isPending: this.#isPending, failure: this.#failure, problems };
    const page = {
      role: "tabpanel",
      "aria-label": this.#tab,
      class: this.#isPending ? "outdated" : "",
    };
    const { baseCase, figures, glance } = panel(form, status, () => this.#drawFrame());
    // Where the states are edited, their diagram stands with them.
    const isBeneath = ["States", "Transitions"].includes(this.#tab) && form.type.has_cycles;
    render(this.element, [
      this.#tabs(problems),
      el(
        "div",
        page,
        this.#tab === JSON_TAB ? this.#editor.element : form.element,
        isBeneath && figures,
      ),
      el("div", { class: "side" }, baseCase, !isBeneath && figures, glance),
    ]);
  }

  /** One stop for Tab, and arrow keys between them. @param {(Problem & {tab?: string})[]} problems */
  #tabs(problems) {
    const titles = this.#titles();
    const sections = this.#isReadable ? sectionsOf(this.form) : [];
    /** @param {KeyboardEvent} event */
    const onkeydown = (event) => {
      const index = titles.indexOf(this.#tab);
      const to = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
      if (to === undefined || event.altKey) return;
      event.preventDefault();
      this.#open(titles[(to + titles.length) % titles.length]);
      /** @type {HTMLElement | null} */ (
        this.element.querySelector("[role=tab][aria-selected=true]")
      )?.focus();
    };
    const tabs = titles.map((title, index) => {
      const { counts, keys = [] } = sections[index] ?? {};
      const held = counts && at(this.form.doc, [keys[0]]);
      const kind = problems.find(({ tab }) => tab === title)?.kind;
      const attributes = {
        key: title,
        role: "tab",
        class: kind ?? "",
        "data-count": held?.size || held?.length || null,
        "aria-label": title,
        "aria-selected": String(title === this.#tab),
        tabindex: title === this.#tab ? 0 : -1,
      };
      return button(title, () => this.#open(title), attributes);
    });
    return el("div", { role: "tablist", "aria-label": "Parts of the model", onkeydown }, tabs);
  }
}
