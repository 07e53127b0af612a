// @ts-check
// The decision tree, edited where it is drawn, with each branch's rolled-back cost and effect.

import {
  at,
  freeName,
  keysAt,
  listAt,
  mapAt,
  move,
  pointerOf,
  put,
  remove,
} from "../../forms/document.js";
import { box, fields } from "../../forms/fields.js";
import { button, el, iconButton } from "../../forms/render.js";
import { identifier } from "../names.js";
import { fixedField } from "./fixed.js";
import { card, entryOf, replacedBy, strategyChooser } from "./parts.js";
import { payoffsOf } from "./payoffs.js";
import { shareField } from "./states.js";

/** @typedef {import("../../forms/document.js").Json} Json */
/** @typedef {import("../../forms/document.js").Path} Path */
/** @typedef {import("../../forms/fields.js").Field} Field */
/** @typedef {import("../../forms/render.js").Content} Content */
/** @typedef {import("../model-form.js").ModelForm} ModelForm */

const FOLDED_FROM_DEPTH = 6;

/** Two branches, with nothing paid yet. */
export function newNode() {
  return new Map([
    ["Yes", new Map([["p", 0.5]])],
    ["No", new Map([["p", /** @type {Json} */ ("rest")]])],
  ]);
}

/** @param {ModelForm} form */
export function tree(form) {
  const entry = entryOf(form, form.doc, ["tree"]);
  const root = at(form.doc, entry.path);
  const isOnly = !form.type.has_states;
  const start = () =>
    form.edit((doc) => put(doc, entry.own(doc), at(doc, entry.own(doc)) ?? newNode()));
  const tools = [
    strategyChooser(form),
    root !== undefined && entry.isInherited && button("Give it its own tree", start),
    entry.isOwn && button("Use the shared tree", () => form.edit(entry.share)),
    root !== undefined &&
      !isOnly &&
      form.strategy < 0 &&
      button("Remove the tree", () =>
        form.edit((doc) => {
          doc.delete("tree");
          const hasTree = listAt(doc, ["strategies"]).some((each) => at(each, ["tree"]));
          if (!hasTree) doc.delete("tree_duration");
        }),
      ),
    root === undefined && button("Add a tree", start),
  ];
  const hint = isOnly
    ? "Each branch has a chance, and may pay into payoffs. Under it are the cost and effect expected by someone who takes it, leaving out what earlier branches paid."
    : "A tree runs first, as for a test or an operation. The people at each end then go on into the states.";
  const subtrees = keysAt(form.doc, ["subtrees"]);
  return [
    card(
      "Tree",
      { hint, tools },
      entry.isInherited &&
        root !== undefined &&
        el(
          "p",
          { class: "hint" },
          `All strategies share this tree. The values are those of ${form.strategies[form.strategy]}.`,
        ),
      root !== undefined && drawing(form, entry.path),
      replacedBy(form, ["tree"]),
      root === undefined && form.messages(form.problemsIn(["tree"])),
      root !== undefined &&
        !isOnly &&
        fields(form, [
          {
            path: ["tree_duration"],
            label: "Time that the tree takes",
            placeholder: "None",
            hint: "Such as 3 months. The states are discounted as that much later.",
          },
        ]),
    ),
    subtrees.map((name) => {
      const [path, named] = [["subtrees", name], { kind: "subtree", name }];
      const title = form.nameField(named, ["names", ...path], `Name of ${name}`, "title");
      const header = el(
        "header",
        {},
        el("div", {}, box(form, title), form.messages(form.problemsAt(title.path))),
        iconButton("remove", `Remove ${name}`, () => form.removeNamed(named)),
      );
      return el(
        "section",
        { class: "card part", "aria-label": `Subtree ${name}` },
        header,
        drawing(form, path),
      );
    }),
  ];
}

/** @param {ModelForm} form @param {Path} path */
function drawing(form, path) {
  return el("div", { class: "tree" }, el("div", { class: "branch" }, node(form, path, 0)));
}

/** A chance node and its branches, or the name of a subtree. @param {ModelForm} form @param {Path} path @param {number} depth @returns {Content[]} */
function node(form, path, depth) {
  const given = at(form.doc, path);
  const problems = form.messages(form.problemsAt(path));
  if (typeof given === "string") {
    const go = button(given, () => form.goTo(pointerOf(["names", "subtrees", given])), {
      class: "link",
    });
    const unlink =
      depth > 0 &&
      iconButton("remove", `Do not go on to ${given}`, () => form.edit((doc) => remove(doc, path)));
    return [el("div", { class: "onward" }, "Then ", go, unlink, problems)];
  }
  const names = keysAt(form.doc, path);
  const key = `folded ${pointerOf(path)}`;
  if (form.seeks(path)) form.state.set(key, false);
  const isFolded = form.state.get(key) ?? depth >= FOLDED_FROM_DEPTH;
  const after = depth ? ` after ${path.at(-2)}` : "";
  const fold = button(isFolded ? "+" : "", () => form.choose(key, !isFolded), {
    class: "chance",
    "aria-label": `Branches${after}`,
    title: isFolded ? "Unfold" : "Fold",
    "aria-expanded": String(!isFolded),
  });
  if (isFolded) return [fold];
  function add() {
    const place = [...path, freeName("Branch", names)];
    form.add((doc) => put(doc, [...place, "p"], 0), [...place, "name"]);
  }
  const foot = el(
    "div",
    { class: "foot" },
    button("+ Branch", add, { class: "button quiet", "aria-label": `Add a branch${after}` }),
    problems,
  );
  return [
    fold,
    el(
      "div",
      { class: "node" },
      el(
        "ul",
        {},
        names.map((name) => branch(form, [...path, name], names, depth)),
      ),
      foot,
    ),
  ];
}

/** @param {ModelForm} form @param {Path} path @param {string[]} siblings @param {number} depth */
function branch(form, path, siblings, depth) {
  const name = String(path.at(-1));
  const spec = mapAt(form.doc, path);
  const named = { kind: "branch", name, within: pointerOf(path.slice(0, -1)) };
  /** @param {"p" | "cost" | "effect"} key */
  const rolled = (key) =>
    form.byStrategy(
      (strategy) => form.preview?.branches[pointerOf(path)]?.[strategy]?.[key] ?? Number.NaN,
    );
  const chance = typeof spec.get("p") === "string" && rolled("p");

  /** @param {string} title @param {Field} field @param {Content} heading */
  const line = (title, field, heading = title) =>
    el("div", { class: "line" }, el("span", { title }, heading), box(form, field));
  const payments = keysAt(spec, ["pay"]).map((payoff) =>
    entryLine([...path, "pay", payoff], payoff, {
      path: [...path, "pay", payoff],
      label: `${payoff} on ${name}`,
      required: true,
    }),
  );
  const settings = keysAt(spec, ["set"]).map((parameter) => {
    const place = [...path, "set", parameter];
    const field = {
      ...fixedField(form.doc, place, "value", `${parameter} after ${name}`),
      required: true,
    };
    return entryLine(place, `Set ${parameter}`, field);
  });
  const starts = spec.has("start") && [
    el("p", { class: "hint" }, "Shares that start in each state:"),
    form.states.map((state) =>
      line(
        state,
        shareField(form.doc, [...path, "start"], state, `Share of ${name} that starts in ${state}`),
      ),
    ),
  ];

  /** @param {Path} place @param {string} title @param {Field} field */
  function entryLine(place, title, field) {
    const drop = iconButton(
      "remove",
      `Remove ${field.label}`,
      () => form.edit((doc) => put(doc, place, undefined, path.length)),
      { tabindex: -1 },
    );
    return el("div", { class: "line" }, el("span", { title }, title), box(form, field), drop);
  }

  const asking = form.state.get("setting") === pointerOf(path);
  /** @param {string} typed */
  function addSetting(typed) {
    const place = [...path, "set", identifier(typed)];
    form.state.delete("setting");
    const start =
      at(form.doc, ["parameters", place[place.length - 1]]) === undefined ? 0 : place.at(-1);
    form.add((doc) => put(doc, place, at(doc, place) ?? start), place);
  }
  const own = ["p", "pay", "set", "start", "name"].map((key) => [...path, key]);
  const index = siblings.indexOf(name);
  const body = el(
    "div",
    { class: "body", role: "group", "aria-label": `Branch ${name}` },
    el(
      "div",
      { class: "head" },
      box(form, form.nameField(named, path, `Name of ${name}`)),
      iconButton("up", `Move ${name} up`, () => form.edit((doc) => move(doc, path, -1)), {
        disabled: index === 0,
      }),
      iconButton("remove", `Remove ${name}`, () => form.removeNamed(named)),
    ),
    line("Chance", {
      path: [...path, "p"],
      label: `Chance of ${name}`,
      required: true,
      result: chance ? `= ${chance}` : undefined,
    }),
    el("div", {}, payments, settings, starts),
    asking &&
      line("Set", {
        path: [...path, "set", ""],
        label: `Parameter to set after ${name}`,
        placeholder: "its name",
        value: "",
        commit: addSetting,
      }),
    form.messages([...form.problemsAt(path), ...form.problemsIn(...own)]),
    el(
      "div",
      { class: "rolled" },
      el(
        "dl",
        {},
        rolled("cost") && [
          el("dt", {}, "Cost"),
          el("dd", {}, rolled("cost")),
          el("dt", {}, "Effect"),
          el("dd", {}, rolled("effect")),
        ],
      ),
      additions(form, path),
    ),
  );
  return el(
    "li",
    { class: "branch" },
    body,
    spec.has("then")
      ? node(form, [...path, "then"], depth + 1)
      : el("span", { class: "end", title: "End" }),
  );
}

/** The menu of what a branch can be given. @param {ModelForm} form @param {Path} path */
function additions(form, path) {
  const [name, spec] = [String(path.at(-1)), mapAt(form.doc, path)];
  const next = [...path, "then"];
  /** @param {Path} place @param {Json} value @param {Path} focus */
  const adding =
    (place, value, focus = place) =>
    () =>
      form.add((doc) => put(doc, place, value), focus);

  function askForName() {
    form.choose("setting", pointerOf(path));
    form.goTo(pointerOf([...path, "set", ""]));
  }

  /** @param {Json} doc */
  function makeSubtree(doc) {
    const subtree = freeName(`After ${name}`, keysAt(doc, ["subtrees"]));
    put(doc, ["subtrees", subtree], at(doc, next));
    put(doc, next, subtree);
  }

  const isEnd = !spec.has("then");
  const reusable = isEnd
    ? keysAt(form.doc, ["subtrees"]).filter(
        (subtree) => path[0] !== "subtrees" || path[1] !== subtree,
      )
    : [];
  /** @type {([string, () => void] | false)[]} */
  const offers = [
    ["Add…", () => {}],
    isEnd && ["Branches after it", adding(next, newNode(), [...next, "Yes", "name"])],
    ...payoffsOf(form.doc).map(
      (payoff) =>
        !mapAt(spec, ["pay"]).has(payoff.name) &&
        /** @type {[string, () => void]} */ ([
          `Pay ${payoff.name}`,
          adding([...path, "pay", payoff.name], 0),
        ]),
    ),
    ["Set a parameter from here on", askForName],
    form.states.length > 0 &&
      !spec.has("start") && ["A starting state", adding([...path, "start"], form.states[0])],
    ...reusable.map(
      (subtree) =>
        /** @type {[string, () => void]} */ ([
          `Go on to ${subtree}`,
          adding(next, subtree, [...path, "p"]),
        ]),
    ),
    spec.get("then") instanceof Map && [
      "Make what follows a reusable subtree",
      () => form.edit(makeSubtree),
    ],
  ];
  /** An arrow key would otherwise take the first offer, unseen. @param {any} event */
  function onkeydown(event) {
    if (!event.key.startsWith("Arrow")) return;
    event.preventDefault();
    event.target.showPicker?.();
  }
  const options = offers.filter((offer) => offer !== false);
  return el(
    "select",
    {
      class: "additions",
      "aria-label": `Add to ${name}`,
      value: 0,
      onkeydown,
      onchange: (/** @type {any} */ { target }) => options[target.selectedIndex][1](),
    },
    options.map(([label], index) => el("option", { value: index }, label)),
  );
}
