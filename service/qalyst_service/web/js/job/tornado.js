// The request for a one-way sensitivity analysis, with a range that can be set for each input.

import { post, send } from "../common/api.js";
import { h } from "../common/dom.js";
import { numberField, typeable } from "../common/numbers.js";

export const TORNADO = {
  kinds: ["sensitivity"],
  title: "Which inputs move the decision?",
  purpose:
    "A tornado diagram moves each input over its range, one at a time, at the threshold and comparator set above.",
  verb: "Draw tornado",

  async options({ job, summary, signal }) {
    if (summary.strategies.length < 2)
      return { obstacle: "A tornado compares strategies, and this model has only one." };
    const body = await (await send("GET", `jobs/${job.id}/model`, { signal })).blob();
    const { inputs } = await post("models/validate", { body, signal });
    if (!inputs.length)
      return { obstacle: "A tornado varies parameters, and this model has none." };
    const rows = inputs.map(rangeRow);
    const element = h(
      "details",
      { open: !inputs.some(({ range }) => range) },
      h("summary", {}, "Set ranges"),
      h(
        "p",
        { class: "hint" },
        "An empty box keeps the model’s own range. An input with no range stays at its base value.",
      ),
      h(
        "div",
        { class: "ranges" },
        rows.map((row) => row.element),
      ),
    );

    function request(choices) {
      const ranges = rows.map((row) => [row.name, row.read()]).filter(([, ends]) => ends);
      const invalid = element.querySelector("[aria-invalid]");
      if (invalid) {
        element.open = true;
        invalid.focus();
        throw new Error("Mend the marked ranges first.");
      }
      if (!ranges.length && !inputs.some(({ range }) => range))
        throw new Error("Give at least one input a low and a high value.");
      return { ...choices, ranges: Object.fromEntries(ranges) };
    }

    return { element, request };
  },
};

function rangeRow({ name, base, range }) {
  const fields = ["Low", "High"].map((label, end) =>
    numberField(label, { placeholder: range && typeable(range[end]) }),
  );

  /** Null if neither end is typed. What is wrong is marked at its box. */
  function read() {
    const typed = fields.map((field) => field.read());
    if (typed.every((end) => end === null)) return null;
    const ends = typed.map((value, end) => value ?? range?.[end] ?? null);
    if (ends.includes(null)) fields[ends.indexOf(null)].refuse("Give both ends.");
    else if (ends[0] >= ends[1]) fields[1].refuse("This must be above the low value.");
    return ends;
  }

  const title = h(
    "div",
    { class: "row-name" },
    h("h3", {}, name),
    h("p", { class: "hint" }, `Base ${typeable(base)}`),
  );
  const element = h(
    "div",
    { role: "group", "aria-label": name },
    title,
    fields.map((field) => field.element),
  );
  return { name, element, read };
}
