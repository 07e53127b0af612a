// What each tab of the results holds. A part is `{element}`, and has `update(choices)` and
// `outdate()` if it follows the threshold and the comparator.

import { headlines, paragraphs, tableFigure, tablesNamed } from "../common/digest.js";
import { h } from "../common/dom.js";
import { liveRegion } from "../common/feedback.js";
import { analyses } from "./analyses.js";
import { EVPPI } from "./evppi.js";
import { plot } from "./plot.js";
import { TORNADO } from "./tornado.js";

export function resultPages(context) {
  const { job, summary, signal } = context;
  const compares = summary.strategies.length > 1;
  const uncertain = compares && summary.samples > 1;

  function fromDigest(layOut) {
    const region = liveRegion("Loading", signal);
    const update = (choices) => region.update(async () => layOut(await context.digest(choices)));
    return { ...region, update };
  }

  function tables(...names) {
    const card = (table) => h("div", { class: "card" }, tableFigure(table));
    return fromDigest((digest) => tablesNamed(digest, ...names).map(card));
  }

  function plots(...names) {
    const offered = names.flatMap((name) => context.plots.filter((each) => each.name === name));
    return offered.map((each) => plot(job.id, each, signal));
  }

  const verdict = fromDigest((digest) =>
    h("div", { class: "card decision" }, paragraphs(digest), headlines(digest)),
  );
  const pages = [
    {
      name: "decision",
      title: "Decision",
      parts: [verdict, ...plots("plane", "ceac"), tables("incremental", "outcomes", "comparisons")],
    },
    {
      name: "uncertainty",
      title: "Uncertainty",
      parts: compares
        ? [...plots("inb", "expected_loss", "frontier", "convergence"), tables("precision")]
        : [],
    },
    {
      name: "information",
      title: "Value of information",
      parts: uncertain ? [...plots("evpi"), ...analyses(EVPPI, context)] : [],
    },
    {
      name: "sensitivity",
      title: "Sensitivity",
      parts: job.links.sensitivity ? analyses(TORNADO, context) : [],
    },
    {
      name: "model",
      title: "Model",
      parts: job.links.model
        ? [...plots("states", "trace", "survival"), tables("breakdown"), conventions(summary)]
        : [],
    },
  ];
  return pages
    .filter(({ parts }) => parts.length)
    .map((page) => ({
      ...page,
      element: h(
        "div",
        { class: "parts" },
        page.parts.map((part) => part.element),
      ),
    }));
}

function conventions(summary) {
  const facts = Object.entries({ ...summary.conventions, seed: String(summary.seed) });
  const fact = ([name, text]) => [h("dt", {}, name.replaceAll("_", " ")), h("dd", {}, text)];
  return {
    element: h(
      "section",
      { class: "card" },
      h("h2", {}, "Conventions"),
      h("dl", { class: "facts" }, facts.map(fact)),
    ),
  };
}
