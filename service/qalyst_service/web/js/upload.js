// PSA samples from another tool. Files go to the server untouched, and it works out their format.

import { jobAddress } from "./common/address.js";
import { post } from "./common/api.js";
import { h, labelled, pageHeader, select } from "./common/dom.js";
import { action } from "./common/feedback.js";
import { numberField } from "./common/numbers.js";

const LAYOUTS = [
  {
    title: "One table",
    text: "Columns such as cost:A, effect:A and param:p; or sample, strategy, cost and effect.",
    parts: [{ name: "file", label: "Samples", required: true }],
  },
  {
    title: "Separate tables",
    text: "A row for each sample and a column for each strategy, as BCEA and SAVI take them.",
    parts: [
      { name: "costs", label: "Costs", required: true },
      { name: "effects", label: "Effects", required: true },
      { name: "parameters", label: "Parameters (optional, for EVPPI)", required: false },
    ],
  },
];
const DECIMAL_MARKS = [
  ["", "Work it out"],
  ["point", "Point: 1,234.5"],
  ["comma", "Comma: 1.234,5"],
];

export async function uploadView({ signal }) {
  const text = (placeholder) => h("input", { type: "text", placeholder, autocomplete: "off" });
  const options = {
    name: text("The file’s name"),
    currency: text("Such as GBP"),
    effect_unit: text("Such as QALYs"),
    decimal: select(DECIMAL_MARKS, ""),
    encoding: text("Such as cp1251"),
    sheet: text("In a workbook"),
  };
  const threshold = numberField("Threshold", { placeholder: "20000" });
  const files = fileChoice();
  const outlet = h("div");

  const onsubmit = action(outlet, async () => {
    const wtp = threshold.read();
    if (Number.isNaN(wtp)) return threshold.input.focus();
    const body = files.chosen();
    const query = { wtp };
    for (const [name, control] of Object.entries(options))
      query[name] = control.value.trim() || null;
    query.name ??= body.values().next().value.name.slice(0, 200);
    location.hash = jobAddress((await post("uploads", { query, body, signal })).id);
  });

  return h(
    "div",
    { class: "narrow" },
    pageHeader(
      "Upload PSA samples",
      "Analyse samples made in Excel, R, TreeAge or any other tool. CSV, TSV, xlsx and JSON are read.",
    ),
    h(
      "form",
      { class: "card stack", onsubmit },
      files.element,
      h(
        "div",
        { class: "field-grid" },
        labelled("Name", options.name),
        threshold.element,
        labelled("Currency", options.currency),
        labelled("Unit of effect", options.effect_unit),
      ),
      h(
        "details",
        {},
        h("summary", {}, "How to read the files"),
        h(
          "div",
          { class: "field-grid" },
          labelled("Decimal mark", options.decimal),
          labelled("Encoding", options.encoding),
          labelled("Sheet", options.sheet),
        ),
      ),
      outlet,
      h(
        "div",
        { class: "actions" },
        h("button", { class: "button primary" }, "Upload and analyse"),
      ),
    ),
  );
}

function fileChoice() {
  const groups = LAYOUTS.map(({ parts }) => {
    const picker = ({ name, label, required }) =>
      labelled(label, h("input", { type: "file", name, required }));
    return h("fieldset", { class: "stack" }, parts.map(picker));
  });

  function choose(chosen) {
    groups.forEach((group, index) => (group.hidden = group.disabled = index !== chosen));
  }

  const choices = LAYOUTS.map(({ title, text }, index) =>
    h(
      "label",
      { class: "choice" },
      h("input", {
        type: "radio",
        name: "layout",
        checked: index === 0,
        onchange: () => choose(index),
      }),
      h("span", {}, h("strong", {}, title), " ", h("small", {}, text)),
    ),
  );

  function chosen() {
    const body = new FormData();
    for (const input of groups.find((group) => !group.disabled).elements) {
      if (input.files.length) body.append(input.name, input.files[0]);
    }
    return body;
  }

  choose(0);
  const layout = h(
    "fieldset",
    {},
    h("legend", {}, "Layout"),
    h("div", { class: "field-grid" }, choices),
  );
  return { element: [layout, groups], chosen };
}
