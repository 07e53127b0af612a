// The starting page: the shipped models.

import { openFileButton, openModel } from "./model/opening.js";
import { get, send } from "./common/api.js";
import { button, h, pageHeader } from "./common/dom.js";
import { action } from "./common/feedback.js";

const TYPES = {
  markov: "Cohort Markov",
  partitioned_survival: "Partitioned survival",
  individual: "Individual-level",
};
const SUGGESTED = "smoking";

export async function examplesView({ signal }) {
  const { examples } = await get("examples", { signal });
  const outlet = h("div");

  function card({ name, title, type, description }) {
    const open = action(outlet, async () => {
      const response = await send("GET", `examples/${name}`, { signal });
      await openModel(await response.text(), `${name}.json`);
    });
    return h(
      "li",
      { class: "card example" },
      h("h2", {}, button(title, open, { class: null })),
      h("p", {}, description),
      h(
        "div",
        { class: "actions" },
        h("span", { class: "badge" }, TYPES[type] ?? type),
        name === SUGGESTED && h("span", { class: "badge accent" }, "Start here"),
      ),
    );
  }

  const suggestedFirst = (a, b) => (b.name === SUGGESTED) - (a.name === SUGGESTED);
  return h(
    "div",
    {},
    pageHeader(
      "Start from an example",
      "Change its inputs, watch the base case follow, then run a probabilistic sensitivity analysis.",
      openFileButton(outlet),
      h("a", { class: "button", href: "#/upload" }, "Upload PSA samples"),
    ),
    outlet,
    h("ul", { class: "gallery" }, examples.sort(suggestedFirst).map(card)),
  );
}
