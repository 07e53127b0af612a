// The jobs that the server holds for this API key, newest first.

import { jobAddress } from "./common/address.js";
import { get, send } from "./common/api.js";
import { ask } from "./common/dialog.js";
import { button, fill, h, pageHeader } from "./common/dom.js";
import { action, emptyState } from "./common/feedback.js";
import { hasEnded, kindOf, moment, nameOf, statusBadge } from "./common/jobs.js";
import { counted } from "./common/numbers.js";
import { pause } from "./common/timing.js";

const PAGE_SIZE = 25;
const REFRESH_MILLISECONDS = 2000;

export async function historyView({ query, signal }) {
  const offset = Math.max(0, Number.parseInt(query.get("offset"), 10) || 0);
  const view = h("div");
  const outlet = h("div");
  let jobs = [];

  async function refresh() {
    const page = await get("jobs", { query: { offset, limit: PAGE_SIZE }, signal });
    const statuses = (list) => list.map((job) => job.id + job.status).join();
    // Drawing it again moves the keyboard's focus, so that is done only for news.
    if (view.hasChildNodes() && statuses(page.jobs) === statuses(jobs)) return;
    jobs = page.jobs;
    fill(view, page.total ? listing(page) : nothingYet());
  }

  function listing({ total }) {
    const headings = ["Name", "Kind", "Status", "Submitted"].map((text) =>
      h("th", { scope: "col" }, text),
    );
    const pageLink = (text, to) =>
      h("a", { class: "button", href: `#/history?offset=${to}` }, text);
    return [
      pageHeader("History", `${counted(total, "job")} on this server, newest first.`),
      outlet,
      h(
        "div",
        { class: "card" },
        h(
          "table",
          { class: "history" },
          h("thead", {}, h("tr", {}, headings, h("td"))),
          h("tbody", {}, jobs.map(row)),
        ),
      ),
      h(
        "div",
        { class: "actions pager" },
        offset > 0 && pageLink("Newer", Math.max(0, offset - PAGE_SIZE)),
        offset + PAGE_SIZE < total && pageLink("Older", offset + PAGE_SIZE),
      ),
    ];
  }

  function row(job) {
    const remove = action(outlet, async () => {
      if (!(await confirmDeletion(job))) return;
      await send("DELETE", `jobs/${job.id}`);
      await refresh();
      view.closest("main")?.focus({ preventScroll: true });
    });
    return h(
      "tr",
      {},
      h("th", { scope: "row" }, h("a", { href: jobAddress(job.id) }, nameOf(job))),
      h(
        "td",
        {},
        kindOf(job),
        !job.parent && h("small", {}, counted(job.progress.total, "sample")),
      ),
      h("td", {}, statusBadge(job)),
      h("td", {}, moment(job.created_at)),
      h(
        "td",
        {},
        button("Delete", remove, { class: "button quiet", "aria-label": `Delete ${nameOf(job)}` }),
      ),
    );
  }

  async function followUnfinished() {
    while (!signal.aborted && !jobs.every(hasEnded)) {
      // A refresh that fails leaves the list as it was, and the next one tries again.
      await pause(REFRESH_MILLISECONDS, signal)
        .then(refresh)
        .catch(() => {});
    }
  }

  await refresh();
  followUnfinished();
  return view;
}

function confirmDeletion(job) {
  const text = `“${nameOf(job)}” (${kindOf(job)}) will be removed with its results and analyses, and links to it will stop working.`;
  return ask({
    title: "Delete this job?",
    body: h("p", {}, text),
    accept: "Delete",
    destructive: true,
  });
}

function nothingYet() {
  const start = h("a", { class: "button primary", href: "#/examples" }, "Start from an example");
  return emptyState("No jobs yet", "Each PSA that you run and each upload is listed here.", start);
}
