// The model as a form. It is drawn again only when something else changes the text.

import { button, describe, fill, h, labelled, newId } from "../common/dom.js";
import { notice } from "../common/feedback.js";
import { counted, typeable } from "../common/numbers.js";
import { control } from "./control.js";
import { draft } from "./draft.js";
import { pathOf, pointerOf } from "./json-text.js";
import { outline } from "./outline.js";

export class ModelForm {
  element = h("div", { class: "model-form" });
  #schema;
  #onEdit;
  #showInJson;
  /** By pointer: `{label, messages, target}`, for each field, group and section. */
  #places = new Map();
  /** By pointer: the form's own objections to what is typed, as `{pointer, message, kind}`. */
  #remarks = new Map();
  #baseValues = new Map();

  constructor(schema, { onEdit, showInJson }) {
    this.#schema = schema;
    this.#onEdit = onEdit;
    this.#showInJson = showInJson;
  }

  get remarks() {
    return [...this.#remarks.values()];
  }

  clear() {
    for (const map of [this.#places, this.#remarks, this.#baseValues]) map.clear();
    fill(this.element);
  }

  draw() {
    this.clear();
    if (!draft.root?.children || draft.root.isList) {
      const mend = button("Show the JSON", () => this.#showInJson(""));
      fill(
        this.element,
        notice("warning", h("p", {}, "The form returns once the JSON is mended."), mend),
      );
      return;
    }
    const sections = outline(draft.root, this.#schema);
    const cards = sections.map((section) => this.#section(section));
    const jump = ({ label }, index) =>
      button(label, () => reveal(cards[index], "start"), { class: "chip" });
    fill(
      this.element,
      h("nav", { class: "chips", "aria-label": "Sections" }, sections.map(jump)),
      cards,
    );
  }

  /** Puts each problem by its field, or else by the closest group that holds its place. */
  show(problems) {
    for (const { messages, target } of this.#places.values()) {
      if (messages.hasChildNodes()) fill(messages);
      target.ariaInvalid = null;
    }
    for (const { pointer, message, kind } of problems) {
      const place = this.#placeOf(pointer);
      if (!place) continue;
      place.messages.append(h("p", { class: `message ${kind}` }, message));
      if (kind === "error" && place.target.matches("input, select"))
        place.target.ariaInvalid = "true";
    }
  }

  outdateBaseValues() {
    this.element.classList.add("outdated");
  }

  showBaseValues(inputs) {
    this.element.classList.remove("outdated");
    for (const list of this.#baseValues.values()) fill(list);
    for (const { name, base, range } of inputs.filter((input) => input.sampled)) {
      const [parameter, ...member] = name.split(".");
      const spread =
        range && !member.length && h("small", {}, `${typeable(range[0])} to ${typeable(range[1])}`);
      const label = member.length ? `${member.join(".")} ` : "Base ";
      this.#baseValues
        .get(parameter)
        ?.append(h("li", {}, label, h("b", {}, typeable(base)), " ", spread));
    }
  }

  labelOf(pointer) {
    return this.#placeOf(pointer)?.label;
  }

  /** Says whether the form has a box for exactly this place, or for a part of it. */
  goTo(pointer) {
    const inside = (place) => place === pointer || place.startsWith(`${pointer}/`);
    const found = [...this.#places].find(
      ([place, { target }]) => inside(place) && target.matches("input, select"),
    );
    if (found && pointer) reveal(found[1].target, "center");
    return Boolean(found && pointer);
  }

  #placeOf(pointer) {
    for (let path = pathOf(pointer); path.length; path = path.slice(0, -1)) {
      const place = this.#places.get(pointerOf(path));
      if (place) return place;
    }
    return null;
  }

  #register(path, labels, messages, target) {
    if (path?.length)
      this.#places.set(pointerOf(path), { label: labels.join(" › "), messages, target });
  }

  #section({ path, label, hint, items }) {
    const messages = h("div");
    const heading = h("h2", { id: newId() }, label);
    const card = h("section", { class: "card", tabindex: -1, "aria-labelledby": heading.id });
    this.#register(path, [label], messages, card);
    const header = h("header", {}, heading, hint && h("p", { class: "hint" }, hint));
    return fill(
      card,
      header,
      messages,
      items.map((group) => this.#row(group, label)),
    );
  }

  #row(group, section) {
    const { path, label, dist, hint } = group;
    const messages = h("div", { class: "messages" });
    const row = h("div", { class: "row", role: "group", "aria-label": label });
    const baseValues = h("ul", { class: "base-values" });
    if (path?.[0] === "parameters") this.#baseValues.set(label, baseValues);
    this.#register(path, [section, label], messages, row);
    const name = h(
      "div",
      { class: "row-name" },
      h("h3", {}, label),
      dist && h("span", { class: "badge" }, dist),
      hint && h("p", { class: "hint" }, hint),
    );
    return fill(row, name, this.#contents(group, [section, label], messages), baseValues, messages);
  }

  #contents({ path, items, omitted }, labels, messages) {
    const edit = () => this.#showInJson(pointerOf(path));
    return h(
      "div",
      { class: "boxes" },
      omitted &&
        h(
          "p",
          { class: "hint" },
          `${counted(omitted, "value")}. `,
          button("Edit as JSON", edit, { class: "link" }),
        ),
      items.map((item) =>
        item.items ? this.#subgroup(item, labels, messages) : this.#field(item, labels, messages),
      ),
    );
  }

  #subgroup(group, outerLabels, messages) {
    const { path, label, dist, hint, folded } = group;
    const labels = [...outerLabels, label];
    const element = h(folded ? "details" : "fieldset", { class: "subgroup" });
    this.#register(path, labels, messages, element);
    return fill(
      element,
      h(
        folded ? "summary" : "legend",
        {},
        label,
        dist && [" ", h("span", { class: "badge" }, dist)],
      ),
      hint && h("p", { class: "hint" }, hint),
      this.#contents(group, labels, messages),
    );
  }

  #field(field, labels, messages) {
    const pointer = pointerOf(field.path);
    const input = control(field, ({ literal, error, note }) => {
      this.#remarks.delete(pointer);
      const message = error || note;
      if (message)
        this.#remarks.set(pointer, { pointer, message, kind: error ? "error" : "warning" });
      draft.set(field.path, literal, this);
      this.#onEdit();
    });
    describe(input, messages);
    this.#register(field.path, field.bare ? labels : [...labels, field.label], messages, input);
    const element = labelled(field.label, input);
    element.firstChild.classList.toggle("visually-hidden", Boolean(field.bare));
    return element;
  }
}

function reveal(element, block) {
  element.closest("details")?.setAttribute("open", "");
  element.focus({ preventScroll: true });
  element.scrollIntoView({ block });
}
