// The model being edited. Its text is the only truth: the form and the JSON editor both change it.
// The browser keeps it, and every tab shows the same one, so no tab can overwrite another's edits.

import { stored } from "../common/storage.js";
import { parse, withLiteral } from "./json-text.js";

const store = stored("localStorage", "draft");

/** Sends `change` when the text changes, with whoever changed it as `detail`, and `saved`. */
class Draft extends EventTarget {
  #state = store.read() ?? { text: null, fileName: null, unsaved: false };
  #root;
  /** False when the browser would not keep it, so that a reload would lose it. */
  kept = true;

  constructor() {
    super();
    addEventListener("storage", ({ key, newValue }) => {
      const state = key === store.key && newValue && store.read();
      if (state && !this.atRisk) this.#take(state, null);
    });
    addEventListener("beforeunload", (event) => {
      if (this.atRisk) event.preventDefault();
    });
  }

  get text() {
    return this.#state.text;
  }

  get fileName() {
    return this.#state.fileName;
  }

  get unsaved() {
    return this.#state.unsaved;
  }

  /** The id of the job that ran this very text, if one did. */
  get job() {
    return this.#state.job;
  }

  get atRisk() {
    return this.unsaved && !this.kept;
  }

  /** Null while the text is not JSON. */
  get root() {
    if (this.#root === undefined) this.#root = parse(this.text);
    return this.#root;
  }

  open(text, fileName) {
    this.#keep({ text, fileName, unsaved: false }, null);
  }

  write(text, author) {
    if (text !== this.text) this.#keep({ text, fileName: this.fileName, unsaved: true }, author);
  }

  set(path, literal, author) {
    this.write(withLiteral(this.text, this.root, path, literal), author);
  }

  markSaved() {
    this.#state.unsaved = false;
    store.write(this.#state);
    this.dispatchEvent(new Event("saved"));
  }

  markRun(job) {
    this.#state.job = job;
    store.write(this.#state);
  }

  #keep(state, author) {
    this.kept = store.write(state);
    this.#take(state, author);
  }

  #take(state, author) {
    this.#state = state;
    this.#root = undefined;
    this.dispatchEvent(new CustomEvent("change", { detail: author }));
  }
}

export const draft = new Draft();
