// @ts-check
// The column picker: how the server would read an upload, with controls that correct it.
// It keeps only the user's corrections, and the server proposes the rest again after each one.

import { button, fill, h, labelled, select } from "./common/dom.js";
import { saveFile } from "./common/download.js";
import { notice } from "./common/feedback.js";
import { counted, typeable } from "./common/numbers.js";

/**
 * @typedef {{column: string, heading: string, role: string, strategy?: string | null,
 *   name?: string | null, reason?: string | null}} Column
 * @typedef {{part: string, sheet: string | null, transposed?: boolean | null,
 *   header_rows?: number[] | null, rows?: string | null, columns: Column[]}} Table
 * @typedef {{tables: Table[], comparator?: string | null}} Mapping
 * @typedef {{row: number, cells: string[], left_out: string | null}} Row
 * @typedef {{message: string, code?: string}} Problem
 * @typedef {{complete: boolean, problems: Problem[], warnings: Problem[], mapping: Mapping,
 *   tables: {first_rows: Row[]}[], sheets: {part: string, sheet: string}[],
 *   samples: number | null, strategies: string[], parameters: string[],
 *   effect_direction: string}} Preview
 */

const ROLES = [
  ["cost", "Cost"],
  ["effect", "Effect"],
  ["net_benefit", "Net benefit"],
  ["incremental_cost", "Incremental cost"],
  ["incremental_effect", "Incremental effect"],
  ["incremental_net_benefit", "Incremental net benefit"],
  ["parameter", "Parameter"],
  ["sample", "Sample number"],
  ["strategy", "Strategy’s name"],
  ["scramble", "Sobol scramble"],
  ["left_out", "Left out"],
];
const RESULT = /cost|effect|net_benefit/;
const COLUMNS_AT_FIRST = 200;
const VALUES_SHOWN = 3;

/** @param {() => void} onchange Called after each correction, to ask for a new preview. */
export function columnPicker(onchange) {
  const status = h("div", { "aria-live": "polite" });
  const controls = h("div", { class: "stack" });
  const element = h("div", { class: "picker stack" }, status, controls);
  /** @type {Mapping} */
  let corrections = { tables: [] };
  let showsAll = false;

  /** @param {Preview} preview */
  function show(preview) {
    fill(status, verdict(preview, accept));
    keepingFocus(controls, () =>
      fill(
        controls,
        sheetChoice(preview),
        preview.mapping.tables.map((_, index) => tableSection(preview, index)),
        comparatorField(preview),
        preview.mapping.tables.length > 0 && actions(preview),
      ),
    );

    function accept() {
      corrections = structuredClone(preview.mapping);
      onchange();
    }
  }

  /**
   * The corrections to one of the preview's tables, to be changed.
   * @param {Preview} preview
   * @param {number} index
   */
  function corrected(preview, index) {
    corrections.tables = preview.mapping.tables.map(({ part, sheet }) => own(part, sheet));
    return corrections.tables[index];
  }

  /**
   * @param {string} part
   * @param {string | null} sheet
   * @returns {Table}
   */
  function own(part, sheet) {
    const known = corrections.tables.find((each) => each.part === part && each.sheet === sheet);
    return known ?? { part, sheet, columns: [] };
  }

  /**
   * @param {Preview} preview
   * @param {number} index
   * @param {Column} column
   */
  function correct(preview, index, column) {
    const table = corrected(preview, index);
    table.columns = [...table.columns.filter((each) => each.column !== column.column), column];
  }

  /**
   * A new name goes to the strategy's other column too. One in use moves only this column.
   * @param {Preview} preview
   * @param {Column} column
   * @param {string} strategy
   */
  function rename(preview, column, strategy) {
    const isNew = !preview.strategies.includes(strategy);
    preview.mapping.tables.forEach((table, index) => {
      for (const each of table.columns) {
        const partner = isNew && each.role !== column.role && each.strategy === column.strategy;
        if (each === column || (partner && each.strategy)) {
          correct(preview, index, { ...each, strategy });
        }
      }
    });
  }

  /** @param {Preview} preview */
  function sheetChoice(preview) {
    const { sheets, mapping } = preview;
    if (new Set(sheets.map(({ part }) => part)).size === sheets.length) return null;
    const boxes = sheets.map(({ part, sheet }, index) => {
      const others = mapping.tables.filter((each) => each.part !== part || each.sheet !== sheet);
      const checked = others.length < mapping.tables.length;
      const box = h("input", { type: "checkbox", id: `sheet-${index}`, checked });
      box.addEventListener("change", () => {
        const chosen = checked ? others : [...others, { part, sheet }];
        corrections.tables = chosen.map((each) => own(each.part, each.sheet));
        onchange();
      });
      return h("label", { class: "check" }, box, part === "file" ? sheet : `${sheet} (${part})`);
    });
    const list = h("div", { class: "picker-sheets" }, boxes);
    return h("fieldset", {}, h("legend", {}, "Sheets to read"), list);
  }

  /**
   * @param {Preview} preview
   * @param {number} index
   */
  function tableSection(preview, index) {
    const table = preview.mapping.tables[index];
    const title = table.sheet === null ? `The ${table.part}` : `Sheet “${table.sheet}”`;
    const rows = preview.tables[index].first_rows;
    const samples = rows.filter((row) => row.left_out === null).slice(0, VALUES_SHOWN);
    const long = table.columns.some(({ role }) => role === "strategy");
    // The results come first, since they can stand behind hundreds of parameters.
    const shown = table.columns
      .map((column, position) => ({ column, values: samples.map((row) => row.cells[position]) }))
      .sort((a, b) => Number(RESULT.test(b.column.role)) - Number(RESULT.test(a.column.role)))
      .slice(0, showsAll ? undefined : COLUMNS_AT_FIRST);
    const showAll = () => {
      showsAll = true;
      show(preview);
    };
    const headings = ["Column", "Role", "Strategy or name", "First samples"];
    return h(
      "section",
      { class: "stack", "aria-label": title },
      h("h3", {}, title),
      layoutFields(preview, index),
      h(
        "div",
        { class: "picker-columns" },
        h(
          "table",
          { "aria-label": `Columns of ${title.replace(/^./, (first) => first.toLowerCase())}` },
          h(
            "thead",
            {},
            h(
              "tr",
              {},
              headings.map((text) => h("th", { scope: "col" }, text)),
            ),
          ),
          h(
            "tbody",
            {},
            shown.map((each) => columnRow(preview, index, each, long)),
          ),
        ),
      ),
      shown.length < table.columns.length &&
        button(`Show all ${counted(table.columns.length, "column")}`, showAll),
      leftOutRows(rows),
    );
  }

  /**
   * @param {Preview} preview
   * @param {number} index
   */
  function layoutFields(preview, index) {
    const table = preview.mapping.tables[index];
    // Columns and rows are others once the header moves, so their corrections go.
    /** @param {Partial<Table>} change */
    const restart = (change) =>
      Object.assign(corrected(preview, index), { rows: null, columns: [] }, change);
    const header = textBox(`header-${index}`, (table.header_rows ?? []).join(", "), (text) =>
      restart({ header_rows: (text.match(/\d+/g) ?? []).map(Number) }),
    );
    const rows = textBox(`rows-${index}`, table.rows ?? "", (text) => {
      corrected(preview, index).rows = text || null;
    });
    const box = h("input", { type: "checkbox", id: `across-${index}`, checked: table.transposed });
    box.addEventListener("change", () => {
      restart({ transposed: !table.transposed, header_rows: null });
      onchange();
    });
    return h(
      "div",
      { class: "picker-layout" },
      labelled("Header rows", header),
      labelled("Rows of samples", rows),
      h("label", { class: "check" }, box, "Each sample is a column"),
    );
  }

  /**
   * @param {Preview} preview
   * @param {number} index
   * @param {{column: Column, values: string[]}} shown
   * @param {boolean} long Whether a column names each row's strategy.
   */
  function columnRow(preview, index, { column, values }, long) {
    const { column: letter, heading, role } = column;
    const id = `${index}-${letter}`;
    const roles = select(ROLES, role, { id: `role-${id}`, "aria-label": `Role of ${letter}` });
    roles.addEventListener("change", () => {
      correct(preview, index, { ...column, role: roles.value });
      onchange();
    });
    let name = null;
    if (role === "parameter") {
      name = textBox(`name-${id}`, column.name ?? "", (text) =>
        correct(preview, index, { ...column, name: text }),
      );
      name.ariaLabel = `Name of ${letter}`;
    } else if (RESULT.test(role) && !long) {
      name = textBox(`name-${id}`, column.strategy ?? "", (text) => rename(preview, column, text));
      name.ariaLabel = `Strategy of ${letter}`;
    }
    return h(
      "tr",
      { class: role === "left_out" ? "left-out" : null },
      h("th", { scope: "row" }, h("span", { class: "letter" }, letter), " ", heading),
      h("td", {}, roles),
      h("td", {}, name),
      h("td", { class: "values" }, values.map(shortened).join(" · ")),
    );
  }

  /** @param {Preview} preview */
  function comparatorField({ mapping, strategies, samples }) {
    const columns = mapping.tables.flatMap((table) => table.columns);
    if (!columns.some(({ role }) => role.startsWith("incremental"))) return null;
    const name = mapping.comparator ?? (samples === null ? "" : strategies[0]);
    const box = textBox("comparator", name, (text) => {
      corrections.comparator = text || null;
    });
    return labelled("The increments are over", box);
  }

  /** @param {Preview} preview */
  function actions({ mapping }) {
    const save = () =>
      saveFile("mapping.json", new Blob([JSON.stringify(mapping, null, 2)], { type: "text/json" }));
    const undo = () => {
      reset();
      onchange();
    };
    return h(
      "div",
      { class: "actions" },
      button("Save the mapping", save),
      corrections.tables.length > 0 && button("Undo my changes", undo),
    );
  }

  /**
   * @param {string} id
   * @param {string} value
   * @param {(text: string) => unknown} commit
   * @returns {HTMLInputElement}
   */
  function textBox(id, value, commit) {
    const box = h("input", { type: "text", id, value, autocomplete: "off" });
    let committed = value;
    const leave = () => {
      if (box.value === committed || controls.dataset.redrawing) return;
      committed = box.value;
      commit(box.value.trim());
      onchange();
    };
    box.addEventListener("blur", leave);
    box.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
      if (event.key !== "Enter") return;
      event.preventDefault(); // It would send the form.
      leave();
    });
    return box;
  }

  function reset() {
    corrections = { tables: [] };
    showsAll = false;
  }

  return {
    element,
    show,
    corrections: () => corrections,
    /** Forget the files. */
    clear() {
      reset();
      fill(status);
      fill(controls);
    },
    /** @param {Problem[]} problems Why there is no new preview. The controls stay, to mend it. */
    refuse(problems) {
      fill(status, notice("warning", paragraphs(problems)));
    },
  };
}

/**
 * @param {Preview} preview
 * @param {() => void} accept
 */
function verdict(preview, accept) {
  const { complete, problems, warnings, samples, strategies, parameters } = preview;
  const contents = [
    `${counted(samples ?? 0, "sample")} of ${strategies.join(", ")}`,
    `with ${parameters.length ? counted(parameters.length, "parameter") : "no parameters"}.`,
  ].join(", ");
  const lower = preview.effect_direction === "lower" && " A lower effect is better.";
  const isChoice = problems.some(({ code }) => code === "needs_mapping");
  return [
    complete
      ? notice("info", h("p", {}, h("strong", {}, contents), lower))
      : notice(
          "warning",
          h("p", {}, h("strong", {}, "These files need your help. Check the columns below.")),
          paragraphs(problems),
          isChoice && samples !== null && button("Read it as shown below", accept),
        ),
    warnings.length > 0 &&
      h(
        "ul",
        { class: "picker-notes" },
        warnings.map(({ message }) => h("li", {}, message)),
      ),
  ];
}

/** @param {Problem[]} problems */
function paragraphs(problems) {
  return problems.map(({ message }) => h("p", {}, message));
}

/** @param {Row[]} rows */
function leftOutRows(rows) {
  const items = rows
    .filter((row) => row.left_out !== null)
    .map(({ row, cells, left_out }) => {
      const start = cells.filter(Boolean).slice(0, 2 * VALUES_SHOWN);
      return h("li", {}, `Row ${row}, ${left_out}: ${start.map(shortened).join(" · ")}`);
    });
  const list = h("ul", { class: "picker-notes" }, items);
  return items.length > 0 && h("details", {}, h("summary", {}, "Rows that are left out"), list);
}

/** @param {string} cell */
function shortened(cell) {
  const isLongNumber = cell.length > 8 && Number.isFinite(Number(cell));
  return (isLongNumber ? typeable(Number(cell)) : cell).slice(0, 24);
}

/**
 * Redraw controls under the user's hands: the focus, half-typed text and scrolling stay.
 * @param {HTMLElement} container
 * @param {() => void} redraw
 */
function keepingFocus(container, redraw) {
  const scrollers = () => [...container.querySelectorAll(".picker-columns")];
  const offsets = scrollers().map((each) => each.scrollTop);
  const before = container.contains(document.activeElement) ? document.activeElement : null;
  container.dataset.redrawing = "true";
  redraw();
  delete container.dataset.redrawing;
  for (const [index, each] of scrollers().entries()) each.scrollTop = offsets[index] ?? 0;
  const after = before?.id ? document.getElementById(before.id) : null;
  after?.focus();
  if (before instanceof HTMLInputElement && after instanceof HTMLInputElement) {
    if (before.type !== "text" || before.value === before.defaultValue) return;
    after.value = before.value;
    after.setSelectionRange(before.selectionStart, before.selectionEnd);
  }
}
