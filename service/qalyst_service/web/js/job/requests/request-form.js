// @ts-check
// The form that asks for a queued analysis. Its document is the request, or close to it, so the
// server's objections stand at the boxes that they are about.

import { get, post, send } from "../../common/api.js";
import { h } from "../../common/dom.js";
import { action } from "../../common/feedback.js";
import { documentOf, put } from "../../forms/document.js";
import { read, textOf } from "../../forms/document-text.js";
import { Form } from "../../forms/form.js";
import { button, el, render } from "../../forms/render.js";
import { parse } from "../../model/json-text.js";
import { loadVocabulary } from "../../model/vocabulary.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {{name: string, label: string | null, base: number, range: number[] | null}} Input */
/**
 * @typedef {object} Facts What a job has to offer its analyses.
 * @property {Json} model Null for an upload.
 * @property {Input[]} inputs
 * @property {string[]} sampled The parameters whose draws the job has.
 * @property {string[]} strategies
 */
/** @typedef {{wtp: number, comparator: string, subgroup: string | null}} Choices */
/**
 * @typedef {object} Request
 * @property {string} kind The route that takes it.
 * @property {string} name @property {string} title @property {string} purpose @property {string} verb
 * @property {(facts: Facts) => string | false} [obstacle] Why this job cannot have it.
 * @property {(facts: Facts) => object} start
 * @property {(form: Form, facts: Facts) => any[]} view
 * @property {(doc: Json, choices: Choices, facts: Facts) => void} finish Makes a copy of the form's
 *   document into the request.
 */

/** @param {any} job @param {any} summary @param {AbortSignal} signal @returns {Promise<Facts>} */
export async function factsOf(job, summary, signal) {
  const page = await get(`jobs/${job.id}/samples`, { query: { format: "json", limit: 1 }, signal });
  const strategies = summary.strategies.map((/** @type {any} */ { name }) => name);
  const facts = { model: null, inputs: [], sampled: Object.keys(page.parameters), strategies };
  if (!job.links.model) return facts;
  const body = await (
    await send("GET", `jobs/${job.id}/model`, /** @type {any} */ ({ signal }))
  ).text();
  const { inputs } = await post("models/validate", { body, signal });
  await loadVocabulary(signal);
  return { ...facts, model: read(parse(body)), inputs };
}

/**
 * One form, or several with a choice between them.
 * @param {Request[]} requests @param {Facts} facts @param {() => Choices} choices
 * @param {(kind: string, body: string) => Promise<void>} submit
 */
export function requestForms(requests, facts, choices, submit) {
  const element = h("div", { class: "stack" });
  const forms = requests.map((request) => requestForm(request, facts, choices, submit));

  /** @param {number} chosen */
  function show(chosen) {
    const choice = requests.map(({ name }, index) =>
      button(name, () => show(index), { class: null, "aria-pressed": String(index === chosen) }),
    );
    render(element, [
      requests.length > 1 &&
        el("div", { class: "segments", role: "group", "aria-label": "Analysis" }, choice),
      forms[chosen],
    ]);
  }

  show(0);
  return element;
}

/** @param {Request} request @param {Facts} facts @param {() => Choices} choices @param {(kind: string, body: string) => Promise<void>} submit */
function requestForm(request, facts, choices, submit) {
  const heading = h(
    "div",
    {},
    h("h2", {}, request.title),
    h("p", { class: "hint" }, request.purpose),
  );
  const obstacle = request.obstacle?.(facts);
  if (obstacle)
    return h("div", { class: "stack" }, heading, h("p", { class: "notice info" }, obstacle));

  let doc = documentOf(request.start(facts));
  /** @type {import("../../forms/form.js").Store} */
  const store = {
    read: () => doc,
    change(change) {
      const copy = structuredClone(doc);
      change(copy);
      doc = copy;
      form.problems = [];
    },
  };
  const form = new Form(store, (form) => [
    el("div", { class: "stack" }, request.view(form, facts)),
  ]);
  form.suggestions = () => [
    ...(facts.model?.get("states") ?? []).map((/** @type {string} */ state) => ({
      name: `occupancy('${state.replaceAll("'", "''")}')`,
      detail: "",
    })),
    ...facts.sampled.map((name) => ({ name, detail: "" })),
  ];
  form.draw();

  const outlet = h("div");
  const run = action(outlet, async () => {
    const refused = form.remarks.find(({ kind }) => kind === "error");
    if (refused) return form.goTo(refused.pointer);
    const [body, chosen] = [structuredClone(doc), choices()];
    request.finish(body, chosen, facts);
    put(body, ["subgroup"], chosen.subgroup ?? undefined);
    await submit(request.kind, textOf(body)).catch((error) => {
      form.problems = (error.problems ?? []).map((/** @type {object} */ problem) => ({
        ...problem,
        kind: "error",
      }));
      form.draw();
      const shown = form.element.querySelectorAll(".message.error").length;
      if (!shown || shown < form.problems.length) throw error;
      form.goTo(form.problems[0].pointer);
    });
  });
  const actions = h(
    "div",
    { class: "actions" },
    h("button", { type: "button", class: "button primary", onclick: run }, request.verb),
  );
  return h("div", { class: "stack" }, heading, form.element, outlet, actions);
}
