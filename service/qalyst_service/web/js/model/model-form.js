// @ts-check
// The form over the draft: what the server last made of it, and the edits that need the server.

import { post } from "../common/api.js";
import { typeable } from "../common/numbers.js";
import { at, keysAt, namesAt, pointerOf, put, remove, renameKey } from "../forms/document.js";
import { read, rewrite } from "../forms/document-text.js";
import { Form } from "../forms/form.js";
import { button } from "../forms/render.js";
import { draft } from "./draft.js";
import { suggestionsFor } from "./names.js";
import { typeOf } from "./vocabulary.js";

/** @typedef {import("../forms/document.js").Json} Json */
/** @typedef {import("../forms/document.js").Path} Path */
/** @typedef {import("../forms/fields.js").Field} Field */
/** @typedef {import("../forms/form.js").Problem} Problem */
/** @typedef {import("../forms/render.js").Content} Content */
/** @typedef {{label: string, x: number[], y: number[]}} Line */
/**
 * @typedef {object} Preview The answer of `POST /v1/models/preview`.
 * @property {Problem[]} errors @property {Problem[]} warnings
 * @property {number | null} samples @property {number | null} years
 * @property {Record<string, (number | null)[]>} values @property {string[]} changing
 * @property {{name: string, base: number, range: number[] | null, sampled: boolean}[]} inputs
 * @property {any} digest @property {[string, string][]} links
 * @property {Line[][]} traces @property {Record<string, Line[]>} curves
 * @property {Record<string, (Record<string, number> | null)[]>} branches
 * @property {Line | null} density @property {string[]} dead
 */
/** @typedef {{kind: string, name: string, within?: string}} Named Something that others refer to. */

const MOST_LISTED = 3;

/** @type {{root: unknown, doc: Json}} */
let latest = { root: null, doc: new Map() };
/** @type {import("../forms/form.js").Store} */
const store = {
  read() {
    if (latest.root !== draft.root) latest = { root: draft.root, doc: readable(draft.root) };
    return latest.doc;
  },
  change(change, typing) {
    const doc = read(draft.root);
    change(doc);
    draft.write(rewrite(draft.text, doc), store, typing);
  },
};

/** Null for text that is no JSON, or nests too deeply to read. @param {any} root */
function readable(root) {
  try {
    return root && read(root);
  } catch (error) {
    if (error instanceof RangeError) return null;
    throw error;
  }
}

export class ModelForm extends Form {
  /** @type {Preview | null} */
  #preview = null;
  #changing = new Set();
  /** The last preview with no errors, whose drawings stay while the model is mended. @type {Preview | null} */
  lastValid = null;
  /** @type {Map<string, Preview["inputs"][number]>} */
  inputs = new Map();
  /** The renames and removals that are under way, which go one at a time. @type {Promise<unknown>} */
  pending = Promise.resolve();
  /** Why the last removal failed. @type {string | null} */
  failure = null;
  /** The places of the distribution and the curves on show, which the server is to draw. */
  wanted = { distribution: /** @type {string | null} */ (null), curves: false };

  /** @param {(form: ModelForm) => Content[]} view */
  constructor(view) {
    super(store, () => view(this));
    this.suggestions = () => suggestionsFor(this);
    this.valueText = (/** @type {Path} */ path) => this.#valueText(path);
    this.remedy = (/** @type {Problem} */ problem) => this.#remedy(problem);
  }

  get preview() {
    return this.#preview;
  }

  set preview(preview) {
    this.#preview = preview;
    this.#changing = new Set(preview?.changing);
    if (preview?.digest) this.lastValid = preview;
    this.inputs = new Map(preview?.inputs.map((input) => [input.name, input]));
  }

  get type() {
    return typeOf(this.doc);
  }

  /** Whether this type of model has a key. @param {string} key */
  takes(key) {
    return this.type.keys.includes(key);
  }

  get states() {
    return namesAt(this.doc, ["states"]);
  }

  get strategies() {
    return namesAt(this.doc, ["strategies"]);
  }

  /** The index of the strategy on show, or -1 for what all share. @returns {number} */
  get strategy() {
    const chosen = this.state.get("strategy") ?? -1;
    return chosen < this.strategies.length ? chosen : -1;
  }

  /** The value of a number or a formula, or NaN. @param {Path} path */
  numberAt(path, strategy = Math.max(0, this.strategy)) {
    const given = at(this.doc, path);
    if (typeof given === "number") return given;
    const values = this.preview?.values[pointerOf(path)] ?? [];
    return (values.length === 1 ? values[0] : values[strategy]) ?? Number.NaN;
  }

  /** A number for the strategy on show, or for each if they differ. @param {(strategy: number) => number} of */
  byStrategy(of) {
    const shown = this.strategy < 0 ? [...this.strategies.keys()] : [this.strategy];
    const each = shown.map(of);
    const values = each.filter(Number.isFinite);
    const texts = each.map((value) =>
      Number.isFinite(value) ? typeable(Math.abs(value) < 1e-12 ? 0 : value) : "–",
    );
    const distinct = [...new Set(texts)].filter((text) => text !== "–");
    if (distinct.length < 2) return distinct[0] ?? "";
    if (texts.length <= MOST_LISTED) return texts.join(" | ");
    return `${typeable(Math.min(...values))} to ${typeable(Math.max(...values))}`;
  }

  /** How to read the values under formulas, if that needs saying. */
  get legend() {
    const { doc, strategies } = this;
    const splits = [
      at(doc, ["subgroups", 0]) && "subgroup",
      this.type.has_states && at(doc, ["tree"]) && "path of the tree",
    ].filter(Boolean);
    const order = strategies.length > MOST_LISTED ? "lowest to highest" : strategies.join(" | ");
    return [
      this.strategy < 0 &&
        strategies.length > 1 &&
        `Where strategies differ, grey values read ${order}.`,
      splits.length > 0 && `Formulas are worked out for the first ${splits.join(" and ")}.`,
    ]
      .filter(Boolean)
      .join(" ");
  }

  /** @param {Path} path */
  #valueText(path) {
    const text = this.byStrategy((strategy) => this.numberAt(path, strategy));
    return text && `= ${text}${this.cycleOf([path])}`;
  }

  /** Says which cycle a value is for, if any of these formulas changes with time. @param {Path[]} paths */
  cycleOf(paths) {
    const changes = paths.some((path) => this.#changing.has(pointerOf(path)));
    return changes ? ` in cycle ${this.state.get("cycle") ?? 1}` : "";
  }

  /** @param {Problem} problem */
  #remedy({ code, subject: name }) {
    if (code !== "undefined_name" || !name || keysAt(this.doc, ["parameters"]).includes(name))
      return null;
    const path = ["parameters", name];
    // Left empty, so that the model does not run on a number that nobody chose.
    const add = () => this.add((doc) => put(doc, path, ""), path);
    return button(`Add ${name} as a parameter`, add, { class: "link" });
  }

  /** The box for a name that others refer to. @param {Named} named @param {Path} path @param {string} label @returns {Field} */
  nameField(named, path, label, style = "") {
    /** @param {string} to */
    const commit = (to) => this.#follow("rename", { ...named, to });
    return { path: [...path, "name"], label, value: named.name, commit, class: `name ${style}` };
  }

  /** Removes something, with the rows, columns and values that are only about it. @param {Named} named */
  async removeNamed(named) {
    this.forgetTyping();
    this.failure = (await this.#follow("remove", named)) ?? null;
    this.draw();
  }

  /** @param {string} route @param {object} query @returns {Promise<string | undefined>} The reason, if it is refused. */
  #follow(route, query) {
    const done = this.pending.then(async () => {
      try {
        // The model can be typed in while the server answers, and the answer is then out of date.
        for (;;) {
          const body = draft.text;
          const { edits } = await post(`models/${route}`, { query, body });
          if (body === draft.text) return void this.edit((doc) => apply(doc, edits), query);
        }
      } catch (error) {
        return /** @type {any} */ (error).problems?.[0].message ?? String(error);
      }
    });
    this.pending = done;
    return done;
  }
}

/** @param {Json} doc @param {{action: string, path: Path, text: string}[]} edits */
function apply(doc, edits) {
  for (const { action, path, text } of edits) {
    if (action === "set") put(doc, path, text);
    else if (action === "rename") renameKey(doc, path, text);
    else remove(doc, path);
  }
}
