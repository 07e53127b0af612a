// The request for EVPPI: each parameter alone, or a chosen group together.

import { get } from "../common/api.js";
import { h } from "../common/dom.js";

export const EVPPI = {
  kinds: ["evppi", "evsi"],
  title: "Which parameters are worth learning?",
  purpose:
    "EVPPI is what it would be worth to know a parameter exactly, at the threshold set above. Every parameter is ranked, unless you choose a group.",
  verb: "Estimate EVPPI",

  async options({ job, signal }) {
    const page = await get(`jobs/${job.id}/samples`, {
      query: { format: "json", limit: 1 },
      signal,
    });
    const boxes = Object.keys(page.parameters).map((value) =>
      h("input", { type: "checkbox", value }),
    );
    if (!boxes.length) {
      return {
        obstacle:
          "EVPPI needs sampled parameters, and this job has none. Give a parameter a distribution, or upload its draws with the samples.",
      };
    }
    const checks = boxes.map((box) => h("label", { class: "check" }, box, box.value));
    return {
      element: h(
        "details",
        {},
        h("summary", {}, "Learn a group together"),
        h("div", { class: "checks" }, checks),
      ),
      request({ wtp }) {
        const group = boxes.filter((box) => box.checked).map((box) => box.value);
        return { wtp: [wtp], groups: group.length ? [group] : null };
      },
    };
  },
};
