// Asking for a queued analysis, and showing those that a job already has.

import { get, post } from "../common/api.js";
import { paragraphs, tableFigure } from "../common/digest.js";
import { fill, h, labelled, select } from "../common/dom.js";
import { action, liveRegion, notice } from "../common/feedback.js";
import { kindOf, moment } from "../common/jobs.js";
import { plot } from "./plot.js";
import { follow, setback } from "./progress.js";

const PLOTS_OF_ANALYSES = ["evppi", "evsi", "tornado", "two_way"];
const OTHER_CHOICES =
  "This was run at another threshold or comparator than those set above. Run it again to use them.";

/**
 * Two parts of a page: the request, and the answers. `type` gives the `kinds` to list, the first
 * being the one asked for; its words; and `options(context)`, which resolves to `{element,
 * request(choices)}`, or to `{obstacle}` if the job cannot have this analysis.
 */
export function analyses(type, context) {
  const { job, signal } = context;
  const asking = liveRegion("Loading", signal);
  const list = h("div", { class: "stack" });
  const answers = [];
  let choices = null;

  function add(analysis, open) {
    const added = answer(analysis, context);
    if (open) for (const { element } of answers) element.open = false;
    added.element.open = open;
    added.update(choices);
    answers.push(added);
    list.prepend(added.element);
  }

  async function load() {
    const [options, { jobs }] = await Promise.all([
      type.options(context),
      get(`jobs/${job.id}/analyses`, { signal }),
    ]);
    const earlier = jobs.filter(({ kind }) => type.kinds.includes(kind));
    const shown = earlier.find(({ id }) => id === context.linked) ?? earlier[0];
    for (const analysis of earlier.reverse()) add(analysis, analysis === shown);
    if (options.obstacle) return notice("info", options.obstacle);

    const outlet = h("div");
    const onsubmit = action(outlet, async () => {
      const body = JSON.stringify(options.request(context.choices()));
      add(await post(`jobs/${job.id}/${type.kinds[0]}`, { body, signal }), true);
      list.scrollIntoView({ block: "nearest" });
    });
    const run = h("div", { class: "actions" }, h("button", { class: "button primary" }, type.verb));
    return h("form", { class: "stack", onsubmit }, options.element, outlet, run);
  }

  function update(chosen) {
    if (choices === null) asking.update(load);
    choices = chosen;
    for (const each of answers) each.update(choices);
  }

  const request = h(
    "section",
    { class: "card request" },
    h("h2", {}, type.title),
    h("p", { class: "hint" }, type.purpose),
    asking.element,
  );
  return [{ element: request, update }, { element: list }];
}

/** One analysis, which is fetched when it is first unfolded. */
function answer(analysis, { summary, signal }) {
  const body = liveRegion("Loading", signal);
  const progress = h("div");
  const caveat = h("div");
  let [choices, ranAt] = [null, null];

  function update(chosen) {
    choices = chosen;
    const differs =
      ranAt &&
      (!ranAt.wtp.includes(choices.wtp) ||
        (ranAt.comparator ?? choices.comparator) !== choices.comparator);
    fill(caveat, differs && notice("warning", OTHER_CHOICES));
  }

  async function load() {
    body.element.hidden = true;
    const ended = await follow(analysis, progress, signal).finally(
      () => (body.element.hidden = false),
    );
    if (ended.status !== "succeeded") return setback(ended);
    const [result, digest, { plots }] = await Promise.all(
      ["result", "digest", "plots"].map((name) => get(`jobs/${analysis.id}/${name}`, { signal })),
    );
    ranAt = {
      wtp: (result.results ?? [result]).map(({ wtp }) => wtp),
      comparator: result.comparator,
    };
    update(choices);
    const rivals = summary.strategies
      .map(({ name }) => name)
      .filter((name) => name !== result.comparator);
    const pictures = plots
      .filter(({ name }) => PLOTS_OF_ANALYSES.includes(name))
      .map((each) => picture(analysis, each, rivals, signal));
    return h(
      "div",
      { class: "stack" },
      paragraphs(digest),
      pictures,
      digest.tables.map(tableFigure),
    );
  }

  const title = h("summary", {}, h("h2", {}, kindOf(analysis)), " ", moment(analysis.created_at));
  const element = h("details", { class: "card analysis" }, title, caveat, progress, body.element);
  element.addEventListener("toggle", () => body.update(load), { once: true });
  return { element, update };
}

/** A tornado shows one strategy against the comparator, so with several rivals there is a choice. */
function picture(analysis, offered, rivals, signal) {
  const figure = plot(analysis.id, offered, signal);
  figure.update({});
  if (offered.name !== "tornado" || rivals.length < 2) return figure.element;
  const options = [["", "The comparator’s best rival"], ...rivals.map((name) => [name, name])];
  const whose = select(options, "", {
    onchange: () => figure.update({ strategy: whose.value || null }),
  });
  return [labelled("Strategy in the diagram", whose), figure.element];
}
