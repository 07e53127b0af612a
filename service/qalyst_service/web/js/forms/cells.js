// @ts-check
// Reads a block of cells from the clipboard. A spreadsheet copies numbers as it shows them, so
// the server reads them as it does an upload's, and a mark that could be either is asked about.

import { postAndWait } from "../common/api.js";
import { ask } from "../common/dialog.js";
import { h } from "../common/dom.js";

const CELL = /(?:"((?:[^"]|"")*)"(?=[\t\n]|$)|([^\t\n]*))([\t\n]|$)/g;

/** The rows of cells in a text, all of one length. @param {string} text */
export function cellsOf(text) {
  /** @type {string[][]} */
  const rows = [[]];
  const lines = text.replace(/\r\n?/g, "\n").replace(/^\ufeff|\n+$/g, "");
  for (const [, quoted, plain, end] of lines.matchAll(CELL)) {
    rows[rows.length - 1].push(
      (quoted?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim(),
    );
    if (!end) break;
    if (end === "\n") rows.push([]);
  }
  const width = rows.reduce((widest, row) => Math.max(widest, row.length), 0);
  return rows.map((row) => [...row, ...Array(width - row.length).fill("")]);
}

/** @typedef {{text: string, number: number | null}} Cell */

/** The cells, each with its number if it is one. Null if the reader gives up.
 * @param {string[][]} rows @returns {Promise<Cell[][] | null>} */
export async function withNumbers(rows) {
  // The paste must land before the next key: Undo, or a choice of strategy, would change its target.
  const found = postAndWait("numbers", JSON.stringify({ cells: rows.flat() }));
  const read = rows.map((row, line) =>
    row.map((text, column) => {
      const index = line * row.length + column;
      return { text, values: [found.point[index], found.comma[index]] };
    }),
  );
  const cells = read.flat();
  const [point, comma] = [0, 1].map((mark) =>
    cells.find(({ values }) => values[mark] !== null && values[1 - mark] === null),
  );
  if (point && comma) {
    throw new Error(`“${point.text}” has a decimal point, but “${comma.text}” a decimal comma.`);
  }
  const open = cells.find(({ values }) => values[0] !== values[1]);
  const mark = comma ? 1 : point || !open ? 0 : await askWhich(open.text, open.values);
  if (mark === null) return null;
  return read.map((row) => row.map(({ text, values }) => ({ text, number: values[mark] })));
}

/** @param {string} text @param {(number | null)[]} values */
async function askWhich(text, values) {
  const options = values.map(() => h("input", { type: "radio", name: "mark", required: true }));
  const choices = values.map((value, mark) => {
    const reason = ` The decimal mark is a ${mark ? "comma" : "point"}.`;
    const words = h("span", {}, h("strong", {}, String(value)), h("small", {}, reason));
    return h("label", { class: "choice" }, options[mark], words);
  });
  const body = [h("p", {}, "Every number in the block will be read in the same way."), choices];
  const accepted = await ask({ title: `Which number is ${text}?`, body, accept: "Paste" });
  return accepted ? options.findIndex((option) => option.checked) : null;
}
