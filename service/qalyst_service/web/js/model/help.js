// @ts-check
// The editor's help. It is part of the page, since a server may have no way out to the internet.

import { ask } from "../common/dialog.js";
import { h } from "../common/dom.js";
import { vocabulary } from "./vocabulary.js";

const TOPICS = {
  "Building a model": {
    Strategies:
      "They share one set of formulas. List the values that differ, such as a price or a relative risk, under Strategies.",
    Parameters:
      "Name each input once, and use the name in formulas. Renaming it changes every formula that uses it.",
    Uncertainty:
      "Give a parameter an SE, or open its details for an interval or counts. Each run of the PSA draws it afresh.",
    "Grey values":
      "Under each formula is what it comes to in the base case. Where strategies differ, their values stand in order: 0.1 | 0.07.",
  },
  Formulas: {
    "p_ill * (1 - effect)": "+ - * / and ^ work as in a spreadsheet. A leading = is not needed.",
    rest: "In a row of transitions or a tree: 1 minus the others.",
    "ifelse(time < 2, hr, 1)": "A test. Compare with < <= > >= == != and join with and, or, not.",
    "rate_to_prob(0.05)": "A yearly rate as a probability for one cycle.",
    "apply_hr(p, hr)": "A probability under a hazard ratio. For an odds ratio, use apply_or.",
    "mortality(55 + time)": "Looks up a table. With columns, write life.male(age).",
    "overall(time)": "A named curve’s survival to that many years.",
    "occupancy('Well')": "In a payoff: the share of the cohort in a state.",
  },
  Pasting: {
    "Any grid":
      "Copy a block in a spreadsheet, click the cell where it starts, and paste. If you copy headings and row names too, each value finds its own cell.",
    Parameters:
      "Paste into the last row. Columns are Name, Value, SE, Distribution and Description. With headings, they can be in any order, and include Low, High, Alpha, Beta and Source.",
    "Life tables":
      "Paste ages and rates into a table’s first cell. Bands such as 55-64 are read from their first year.",
  },
  Keys: {
    "Enter, arrows": "Move between cells.",
    Tab: "Takes a suggested name, or moves on.",
    Escape: "Gives up what you typed in a box.",
    "Alt + ↑ or ↓": "Moves a row.",
    "Ctrl + Z, Ctrl + Y": "Undo and redo. On a Mac, use ⌘.",
    "Ctrl + Enter": "Runs the PSA.",
  },
};

export function showHelp() {
  const { functions, clocks } = vocabulary;
  const calls = Object.entries(functions).map(([name, takes]) => `${name}(${takes.join(", ")})`);
  const topics = Object.entries(TOPICS).map(([title, entries]) => {
    const isFormulas = title === "Formulas";
    const terms = Object.entries({ ...entries, ...(isFormulas && clocks) }).map(([term, text]) => [
      h("dt", {}, isFormulas ? h("code", {}, term) : term),
      h("dd", {}, text),
    ]);
    const all = isFormulas && [
      h("dt", {}, "All functions"),
      h("dd", {}, h("code", {}, calls.join("   "))),
    ];
    return h("section", {}, h("h3", {}, title), h("dl", { class: "facts" }, terms, all));
  });
  const body = h("div", { class: "help stack", tabindex: 0, autofocus: true }, topics);
  return ask({ title: "Help", body, accept: "Close", decline: "" });
}
