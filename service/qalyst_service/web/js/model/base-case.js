// The panel beside the model: its base case, or what is wrong with it.

import { headlines, tableFigure, tablesNamed } from "../common/digest.js";
import { button, fill, h } from "../common/dom.js";
import { failure, loading } from "../common/feedback.js";
import { counted } from "../common/numbers.js";

export class BaseCasePanel {
  #status = h("span", { class: "badge", role: "status" });
  #problems = h("ul", { class: "problems" });
  #results = h("div", { class: "live stack" }, loading("Working out the base case"));
  #breakdownOpen = false;
  #glanceText = h("span");
  element = h(
    "section",
    { class: "card base-case", "aria-label": "Base case", tabindex: -1 },
    h("header", {}, h("h2", {}, "Base case"), this.#status),
    this.#problems,
    this.#results,
  );
  /** Keeps the answer in sight in a narrow window, where the panel comes after the form. */
  glance = h(
    "div",
    { class: "glance" },
    this.#glanceText,
    button("Base case", () => this.#reveal()),
  );

  showPending() {
    this.#results.ariaBusy = "true";
    this.#say("Updating…", "running");
  }

  showResults(digest) {
    const ontoggle = ({ target }) => (this.#breakdownOpen = target.open);
    const breakdown = tablesNamed(digest, "breakdown").map((table) =>
      h(
        "details",
        { open: this.#breakdownOpen, ontoggle },
        h("summary", {}, table.title),
        tableFigure(table),
      ),
    );
    this.#settle(
      headlines(digest),
      tablesNamed(digest, "incremental").map(compact).map(tableFigure),
      breakdown,
    );
    const best = digest.headlines[0]?.value;
    this.#say("Up to date", "succeeded", best && `Most cost-effective: ${best}`);
  }

  showInvalid(count) {
    this.#settle(h("p", { class: "hint" }, "The base case returns once the model is mended."));
    this.#say(counted(count, "problem"), "failed");
  }

  showFailure(error, retry) {
    this.#settle(failure(error, retry));
    this.#say("No answer", "failed");
  }

  /** Each problem has `ways` to its place, as `{label, go}`. */
  listProblems(problems) {
    const link = ({ label, go }) => button(label, go, { class: "link" });
    const item = ({ ways, message, kind }) =>
      h(
        "li",
        { class: `notice ${kind}` },
        h("div", { class: "actions" }, ways.map(link)),
        h("p", {}, message),
      );
    fill(this.#problems, problems.map(item));
  }

  #reveal() {
    this.element.focus({ preventScroll: true });
    this.element.parentElement.scrollIntoView();
  }

  #settle(...content) {
    fill(this.#results, content).ariaBusy = null;
  }

  #say(status, kind, glance) {
    fill(this.#status, status).className = `badge ${kind}`;
    fill(this.#glanceText, glance ?? status).className = kind;
  }
}

/** The panel is narrow, so a last column of words, the status, moves under the strategy's name. */
function compact(table) {
  if (table.columns.at(-1).numeric) return table;
  const rows = table.rows.map(([name, ...cells]) => [
    { ...name, interval: cells.at(-1).text },
    ...cells.slice(0, -1),
  ]);
  return { ...table, columns: table.columns.slice(0, -1), rows };
}
