// @ts-check
// Rows and columns of boxes that work as a spreadsheet's do: arrow keys and Enter move, a block of
// cells pastes, and the last row adds another. A long grid is shown a page at a time.

import { cellsOf, withNumbers } from "./cells.js";
import { isWithin, move, pointerOf } from "./document.js";
import { box } from "./fields.js";
import { pasteBlock } from "./paste.js";
import { button, el, iconButton } from "./render.js";

/** @typedef {import("./cells.js").Cell} Cell */
/** @typedef {import("./document.js").Json} Json */
/** @typedef {import("./document.js").Path} Path */
/** @typedef {import("./fields.js").Field} Field */
/** @typedef {import("./form.js").Form} Form */
/** @typedef {import("./render.js").Content} Content */
/**
 * @typedef {object} Row
 * @property {(Field | Content)[]} cells The first names the row.
 * @property {Path[]} [paths] The places whose problems it lists. The default is those of its fields.
 * @property {Path} [moves] The item or key to move, if rows can be put in order.
 * @property {() => unknown} [remove]
 * @property {() => Content | Content[]} [details] What unfolds beneath it.
 * @property {Content} [note] What always stands beneath it.
 * @property {string} [class]
 */
/**
 * @typedef {object} Adder A last row, in which a typed name makes a new one.
 * @property {string} label
 * @property {(doc: Json, name: string, typed: string) => void} create
 * @property {(typed: string) => string} [nameFor]
 * @property {(name: string) => string | undefined} [objection]
 */
/**
 * @typedef {object} Grid
 * @property {string} label It also tells this grid from the form's others.
 * @property {string[]} columns
 * @property {Content[]} [headings] What stands over each column, if not its name.
 * @property {string[]} rows Their names.
 * @property {(index: number) => Row} row
 * @property {number} [mostRows] On a page.
 * @property {Adder} [add]
 * @property {(doc: Json) => void} [grow] Adds a row, in a grid whose rows have no names.
 * @property {string[]} [pastedColumns] More columns that a pasted block may have.
 * @property {(heading: string) => string | undefined} [synonyms] The column that a heading means.
 * @property {(doc: Json, row: number, cells: Map<number, Cell>) => void} [take] Pastes one row.
 * @property {(doc: Json, block: Cell[][], top: number, left: number) => string} [paste]
 * @property {string} [class]
 */

const [CELLS_A_PAGE, FEWEST_ROWS, MOST_ROWS] = [900, 10, 120];
const SEARCH_FROM = 25;

/** @param {unknown} cell @returns {cell is Field} */
function isField(cell) {
  return cell !== null && typeof cell === "object" && "path" in cell;
}

/** @param {Row} row */
function pathsOf(row) {
  return row.paths ?? row.cells.filter(isField).map(({ path }) => path);
}

/** @param {Form} form @param {(doc: Json) => Grid} describe */
export function grid(form, describe) {
  const spec = describe(form.doc);
  const key = `grid:${spec.label}`;
  if (!form.state.has(key)) form.state.set(key, { page: 0, search: "", open: -1, said: null });
  const view = form.state.get(key);
  const size = Math.min(
    spec.mostRows ?? MOST_ROWS,
    Math.max(FEWEST_ROWS, Math.floor(CELLS_A_PAGE / spec.columns.length)),
  );
  if (form.sought) reveal(form.sought, spec, view, size);
  const wanted = view.search.toLowerCase();
  const matches = [...spec.rows.keys()].filter((index) =>
    spec.rows[index].toLowerCase().includes(wanted),
  );
  const lastPage = Math.max(0, Math.ceil(matches.length / size) - 1);
  view.page = Math.min(view.page, lastPage);
  const shown = matches.slice(view.page * size, (view.page + 1) * size);
  const bodies = shown.map((index) => rowOf(form, spec, index, view));
  if (spec.add) bodies.push(lastRow(form, spec, spec.add, view));

  /** @param {ClipboardEvent} event */
  async function onpaste(event) {
    const place = placeOf(event);
    const block = cellsOf(event.clipboardData?.getData("text/plain") ?? "");
    if (!place || block.flat().length < 2) return;
    event.preventDefault();
    try {
      if (wanted && place.column > 0)
        throw new Error("Clear the search first, since it hides rows.");
      const cells = await withNumbers(block);
      if (!cells) return;
      form.edit((doc) => {
        view.said = {
          kind: "info",
          text: pasteBlock(doc, describe, cells, place.row, place.column),
        };
      });
    } catch (error) {
      view.said = {
        kind: "error",
        text: `Nothing was pasted. ${/** @type {Error} */ (error).message}`,
      };
      form.draw();
    }
  }

  const headings = spec.columns.map((name, column) =>
    el("th", { scope: "col" }, spec.headings?.[column] ?? name),
  );
  const table = el(
    "table",
    {
      key: `${view.page} ${view.search}`,
      "aria-label": spec.label,
      onpaste,
      onkeydown: (/** @type {KeyboardEvent} */ event) => navigate(event),
      oninput: () => Object.assign(view, { said: null }),
    },
    el("thead", {}, el("tr", {}, headings, el("td"))),
    bodies,
  );
  return el(
    "div",
    { class: `grid ${spec.class ?? ""}` },
    (spec.rows.length > Math.min(size, spec.grow ? size : SEARCH_FROM) || view.search) &&
      pager(form, spec, view, {
        lastPage,
        first: view.page * size,
        shown: shown.length,
        total: matches.length,
      }),
    view.said &&
      el(
        "p",
        {
          class: `notice ${view.said.kind}`,
          role: view.said.kind === "error" ? "alert" : "status",
        },
        view.said.text,
      ),
    el("div", { class: "cells" }, table),
  );
}

/** Turns to the row that holds a place. @param {string} pointer @param {Grid} spec @param {any} view @param {number} size */
function reveal(pointer, spec, view, size) {
  /** @param {Path} path */
  const holds = (path) => isWithin(pointer, pointerOf(path));
  const index = spec.rows.findIndex((_, row) => pathsOf(spec.row(row)).some(holds));
  if (index < 0) return;
  const inCell = spec
    .row(index)
    .cells.some((cell) => isField(cell) && pointerOf(cell.path) === pointer);
  Object.assign(
    view,
    { search: "", page: Math.floor(index / size) },
    inCell ? {} : { open: index },
  );
}

/** @param {Form} form @param {Grid} spec @param {any} view @param {Record<string, number>} counts */
function pager(form, spec, view, { lastPage, first, shown, total }) {
  /** @param {object} change */
  const turn = (change) => form.choose(`grid:${spec.label}`, Object.assign(view, change));
  return el(
    "div",
    { class: "pager" },
    el("input", {
      type: "search",
      placeholder: "Find a row",
      "aria-label": `Find in ${spec.label}`,
      value: view.search,
      oninput: (/** @type {any} */ event) => turn({ search: event.target.value, page: 0 }),
    }),
    el(
      "span",
      { class: "hint" },
      total ? `${first + 1} to ${first + shown} of ${total}` : "No row matches",
    ),
    lastPage > 0 && [
      button("Previous", () => turn({ page: view.page - 1 }), { disabled: view.page === 0 }),
      button("Next", () => turn({ page: view.page + 1 }), { disabled: view.page === lastPage }),
    ],
  );
}

/** @param {Form} form @param {Grid} spec @param {number} index @param {any} view */
function rowOf(form, spec, index, view) {
  const row = spec.row(index);
  const name = spec.rows[index];
  const isOpen = Boolean(row.details) && view.open === index;
  const cells = row.cells.map((cell, column) =>
    el(
      column ? "td" : "th",
      { scope: !column && "row", "data-column": column, class: isField(cell) ? null : "plain" },
      isField(cell) ? box(form, cell) : cell,
    ),
  );

  /** @param {number} by */
  function shift(by) {
    if (isOpen) view.open += by;
    form.edit((doc) => move(doc, row.moves ?? [], by));
  }

  function remove() {
    view.open = -1;
    row.remove?.();
  }

  const unfold = () =>
    form.choose(`grid:${spec.label}`, Object.assign(view, { open: isOpen ? -1 : index }));
  const tools = el(
    "td",
    { class: "tools" },
    row.details &&
      iconButton("more", `Details of ${name}`, unfold, { "aria-expanded": String(isOpen) }),
    row.moves &&
      iconButton("up", `Move ${name} up`, () => shift(-1), { tabindex: -1, disabled: index === 0 }),
    row.moves &&
      iconButton("down", `Move ${name} down`, () => shift(1), {
        tabindex: -1,
        disabled: index === spec.rows.length - 1,
      }),
    row.remove && iconButton("remove", `Remove ${name}`, remove),
  );
  const messages = !isOpen && form.messages(form.problemsIn(...pathsOf(row)));
  const beneath = [row.note, messages, isOpen && row.details?.()];
  return el(
    "tbody",
    { class: `${row.class ?? ""} ${isOpen ? "open" : ""}` },
    el("tr", { "data-row": index }, cells, tools),
    beneath.some(Boolean) && under(spec, beneath),
  );
}

/** @param {Grid} spec @param {(Content | Content[])[]} content */
function under(spec, content) {
  const cell = el("td", { colspan: spec.columns.length + 1 }, el("div", {}, content));
  return el("tr", { class: "beneath" }, cell);
}

/** @param {Form} form @param {Grid} spec @param {Adder} add @param {any} view */
function lastRow(form, spec, add, view) {
  /** @param {string} typed */
  function commit(typed) {
    const name = add.nameFor?.(typed) ?? typed;
    const objection = spec.rows.includes(name)
      ? `“${name}” is already here.`
      : add.objection?.(name);
    if (objection) return objection;
    Object.assign(view, { search: "", page: Number.POSITIVE_INFINITY });
    form.edit((doc) => add.create(doc, name, typed));
  }
  const path = ["new", spec.label];
  const field = { path, label: add.label, placeholder: `+ ${add.label}`, value: "", commit };
  const messages = form.messages(form.problemsAt(path));
  return el(
    "tbody",
    { class: "adding" },
    el(
      "tr",
      { "data-row": spec.rows.length },
      el("th", { scope: "row", "data-column": 0 }, box(form, field)),
      el("td", { colspan: spec.columns.length, class: "plain" }),
    ),
    messages && under(spec, [messages]),
  );
}

/** The cell of this very grid in which something happened. @param {Event} event */
function placeOf({ target, currentTarget }) {
  const cell = /** @type {HTMLElement} */ (target).closest("th, td");
  if (!(cell instanceof HTMLElement) || cell.closest("table") !== currentTarget) return null;
  const [row, column] = [cell.parentElement?.dataset.row, cell.dataset.column];
  return row && column ? { row: Number(row), column: Number(column) } : null;
}

/** An arrow key also passes over a menu, where it would otherwise change the choice. @param {KeyboardEvent} event */
function navigate(event) {
  const place = placeOf(event);
  const { key, altKey, shiftKey } = event;
  const target = /** @type {HTMLInputElement} */ (event.target);
  const isText = target.type === "text";
  const isMenu = target.localName === "select" && !altKey && key !== "Enter";
  if (!place || !(isText || isMenu) || event.ctrlKey || event.metaKey) return;
  const { selectionStart, selectionEnd, value } = target;
  const isWhole = isMenu || (selectionStart === 0 && selectionEnd === value.length);
  const down = { ArrowDown: 1, ArrowUp: -1, Enter: shiftKey ? -1 : 1 }[key] ?? 0;
  const left = key === "ArrowLeft" && (isWhole || selectionEnd === 0);
  const right = key === "ArrowRight" && (isWhole || selectionStart === value.length);
  const across = shiftKey || altKey ? 0 : Number(right) - Number(left);
  if (!down && !across) return;
  event.preventDefault();
  const row = /** @type {Element} */ (target.closest("tr"));
  if (altKey) {
    const mover = row.querySelector(down > 0 ? ".icon.down" : ".icon.up");
    if (!(mover instanceof HTMLElement)) return;
    mover.click();
  }
  const column = `:scope > tbody > tr > [data-column="${place.column}"]`;
  const line = down ? /** @type {Element} */ (event.currentTarget) : row;
  const boxes = [...line.querySelectorAll(`${down ? column : "[data-column]"} :is(input, select)`)];
  const next = boxes[boxes.indexOf(target) + down + across];
  if (next instanceof HTMLElement) next.focus();
  if (next instanceof HTMLInputElement) next.select();
}
