// @ts-check
// One parameter: its cells in the list, and what changing them does to its distribution.

import { typeable } from "../../common/numbers.js";
import { at, documentOf, mapAt, put } from "../../forms/document.js";
import { button, el } from "../../forms/render.js";
import { centreOf, families, likelyFamily, movedTo, tidy, wayOf } from "../distributions.js";
import { fixedField, setKey } from "./fixed.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../distributions.js").Arguments} Arguments */
/** @typedef {import("../distributions.js").Way} Way */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

/** @returns {import("../../forms/fields.js").Choices} */
export const distributions = () => [
  [undefined, "Fixed"],
  ...[...families()].map(([dist, { label }]) => /** @type {[string, string]} */ ([dist, label])),
  ["dirichlet", "Dirichlet"],
  ["mvnormal", "Multivariate normal"],
  ["draws", "Supplied draws"],
];
const NOTES = ["label", "description", "source"];
const FIRST_SE = 0.1;

export class Parameter {
  /** @param {ModelForm} form @param {Json} doc @param {string} section @param {string} name */
  constructor(form, doc, section, name) {
    this.form = form;
    this.doc = doc;
    this.name = name;
    this.path = [section, name];
    this.spec = mapAt(doc, this.path);
    /** @type {string | undefined} */
    this.dist = this.spec.get("dist");
    this.way = wayOf(this.spec);
  }

  /** @param {...(string | number)} steps */
  #number(...steps) {
    const given = at(this.doc, [...this.path, ...steps]);
    return typeof given === "number" ? given : this.form.numberAt([...this.path, ...steps]);
  }

  /** The distribution's arguments, as numbers. @returns {Arguments} */
  get arguments() {
    /** @param {string} key */
    const read = (key) =>
      key === "ci" ? [0, 1].map((end) => this.#number(key, end)) : this.#number(key);
    return Object.fromEntries((this.way?.keys ?? []).map((key) => [key, read(key)]));
  }

  get centre() {
    return this.way ? tidy(centreOf(this.way, this.arguments)) : Number.NaN;
  }

  /** The base value, or NaN. @returns {number} */
  get base() {
    if (!this.dist) return this.spec.size ? this.#number("value") : this.#number();
    if (this.spec.has("base")) return this.#number("base");
    const isOwn = this.way && !this.spec.has("truncate");
    return isOwn ? this.centre : (this.form.inputs.get(this.name)?.base ?? Number.NaN);
  }

  get se() {
    return this.way?.moments(this.arguments).sd ?? Number.NaN;
  }

  get hasMembers() {
    return this.dist === "dirichlet" || this.dist === "mvnormal" || this.spec.has("columns");
  }

  /** Replaces its definition, keeping what is said about it. @param {Json} doc @param {Arguments} definition @param {string[]} kept */
  define(doc, definition, kept = []) {
    const spec = documentOf(definition);
    for (const [key, value] of spec) spec.set(key, tidy(value));
    for (const [key, value] of mapAt(doc, this.path)) {
      if (!spec.has(key) && (NOTES.includes(key) || kept.includes(key))) spec.set(key, value);
    }
    put(doc, this.path, spec.size === 1 && spec.has("value") ? spec.get("value") : spec);
  }

  /** Gives the same distribution in another way, with the same base value. @param {Json} doc @param {Way} way */
  restate(doc, way) {
    const { base } = this;
    const { mean, sd } = this.way?.moments(this.arguments) ?? { mean: base, sd: Number.NaN };
    const given = way.matching({ mean: finite(mean, 0.5), sd: finite(sd, 0.05) });
    this.define(doc, { dist: this.dist, ...given }, ["range", "truncate", "base"]);
    const keeps = this.spec.has("base") || this.spec.has("truncate") || !Number.isFinite(base);
    if (!keeps && !isSame(centreOf(way, given), base)) setKey(doc, this.path, "base", tidy(base));
  }

  /** @param {Json} doc @param {string | undefined} dist */
  setFamily(doc, dist) {
    const mean = finite(this.base, 0.5);
    const sd = finite(
      this.se,
      FIRST_SE * (dist === "beta" ? Math.min(mean, 1 - mean) : Math.abs(mean)) || FIRST_SE,
    );
    const way = families().get(dist ?? "")?.ways[0];
    if (way && !this.dist) this.form.state.set("note", `se ${this.name}`);
    const others = {
      dirichlet: {
        alpha: new Map(
          (this.form.states.length ? this.form.states : ["a", "b"]).map((state) => [state, 1]),
        ),
      },
      mvnormal: {
        names: ["a", "b"],
        mean: [0, 0],
        cov: [
          [1, 0],
          [0, 1],
        ],
      },
      draws: { values: [mean] },
    };
    if (!dist) this.define(doc, { value: mean }, ["range"]);
    else if (way) this.define(doc, { dist, ...way.matching({ mean, sd }) }, ["range"]);
    else this.define(doc, { dist, ...Reflect.get(others, dist) });
  }

  /** @param {Json} doc @param {Json} sd */
  setSe(doc, sd) {
    if (this.spec.has("sd") && sd !== undefined) return put(doc, [...this.path, "sd"], sd);
    if (sd === undefined) return this.spec.has("sd") && put(doc, [...this.path, "sd"], "");
    const mean = this.way
      ? this.way.moments(this.arguments).mean
      : (this.spec.get("value") ?? at(doc, this.path));
    const dist = this.dist ?? likelyFamily(this.name, this.base);
    const base = this.spec.has("median") ? { base: this.spec.get("base") ?? this.centre } : {};
    this.define(doc, { dist, mean, sd, ...base }, ["range", "truncate", "base"]);
  }

  /** @param {Json} doc @param {number} centre */
  moveTo(doc, centre) {
    if (!this.way || !this.dist) return;
    const given = movedTo(this.dist, this.way, this.arguments, centre);
    this.define(doc, { dist: this.dist, ...given }, ["range", "truncate", "level"]);
  }

  /** @returns {Field | string} */
  valueCell() {
    const label = `Value of ${this.name}`;
    if (this.hasMembers) return "";
    if (!this.dist) return { ...fixedField(this.doc, this.path, "value", label), required: true };
    const stated = this.spec.has("truncate")
      ? undefined
      : (this.spec.get("mean") ?? this.spec.get("median"));
    const worked = Number.isFinite(this.base) ? Number(this.base.toPrecision(6)) : undefined;
    return {
      path: [...this.path, "base"],
      label,
      value: this.spec.get("base") ?? stated ?? worked,
      write: (doc, value) => {
        const isOwn = value === this.centre && !this.spec.has("truncate");
        setKey(doc, this.path, "base", isOwn ? undefined : value);
        this.form.state.set("note", `base ${this.name}`);
      },
    };
  }

  /** @returns {Field | string} */
  seCell() {
    const takesSe =
      !this.dist ||
      families()
        .get(this.dist)
        ?.ways.some(({ keys }) => keys.includes("sd"));
    const range = this.form.inputs.get(this.name)?.range;
    const result = range ? range.map(typeable).join(" to ") : "";
    if (!takesSe) return result;
    const placeholder =
      Number.isFinite(this.se) && !this.spec.has("level") ? typeable(this.se) : "";
    return {
      path: [...this.path, "sd"],
      label: `SE of ${this.name}`,
      placeholder,
      result,
      write: (doc, sd) => this.setSe(doc, sd),
    };
  }

  /** @returns {Field} */
  distributionCell() {
    const keys = this.way?.keys.filter((key) => key !== "mean" && key !== "sd") ?? [];
    return {
      path: [...this.path, "dist"],
      label: `Distribution of ${this.name}`,
      choices: distributions(),
      result: keys.map((key) => `${key} ${[this.spec.get(key)].flat().join(" to ")}`).join(", "),
      write: (doc, dist) => this.setFamily(doc, dist),
    };
  }

  /** What the reader should know of the last change, or of a base value off its distribution's centre. @param {boolean} always */
  note(always = false) {
    const { form, base, centre, name } = this;
    const last = form.state.get("note");
    if (
      last === `se ${name}` &&
      isSame(this.se, FIRST_SE * (this.dist === "beta" ? Math.min(base, 1 - base) : Math.abs(base)))
    ) {
      return (
        !always &&
        el(
          "p",
          { class: "message warning" },
          "This SE is only a start. Replace it with your source’s.",
        )
      );
    }
    const isOff = this.spec.has("base") && Number.isFinite(base + centre) && !isSame(base, centre);
    if (!isOff || (last === `base ${name}`) === always) return null;
    const move = () => form.edit((doc) => this.moveTo(doc, base));
    return el(
      "p",
      { class: "offer" },
      `The base case uses ${typeable(base)}, but the PSA draws around ${typeable(centre)}.`,
      button(`Move the distribution to ${typeable(base)}`, move),
    );
  }
}

/** @param {number} value @param {number} otherwise */
function finite(value, otherwise) {
  return Number.isFinite(value) ? value : otherwise;
}

/** @param {number} a @param {number} b */
function isSame(a, b) {
  return Math.abs(a - b) <= 1e-9 * Math.abs(a);
}
