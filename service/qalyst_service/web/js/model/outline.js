// What the form shows for a document: sections of groups, with a field for each value.
// It follows the document's own shape, so it serves every type of model, valid or not.
//
// A field is {path, label, node}, and perhaps `choices`, `isText` or `fallback`.
// A group is {path, label, items}, and perhaps `dist`, `hint`, `folded` or `omitted`.

import { nodeAt } from "./json-text.js";
import * as words from "./vocabulary.js";

const LONGEST_LIST = 130; // A life table fits; supplied draws do not.
const DEEPEST = 8;

export function outline(root, schema) {
  const sections = [...words.SECTIONS]
    .filter(([key]) => root.children.get(key)?.children?.size)
    .map(([key, { title, hint }]) => {
      const { items } = formatItem(root, [key]);
      return { path: [key], label: title, hint, items: items.map((item) => asGroup(item, key)) };
    })
    .filter(({ items }) => items.some((group) => group.items.length || group.omitted));
  return [...sections, { path: [], label: "Settings", items: settings(root, schema) }];
}

/** A bare value gets a row to itself. A strategy that is only a name has nothing to change. */
function asGroup(item, section) {
  if (item.items) return item;
  if (section === "strategies")
    return { path: item.path, label: String(item.node.value), items: [] };
  return { path: item.path, label: item.label, items: [{ ...item, label: "Value", bare: true }] };
}

function settings(root, schema) {
  const keys = keysOfType(schema, root.children.get("type")?.value);
  const applies = ({ path: [key] }) => keys.includes(key) || root.children.has(key);
  const groups = words.SETTINGS.map(({ title, hint, settings }) => ({
    path: null,
    label: title,
    hint,
    items: settings
      .filter(applies)
      .map((setting) => ({ ...formatItem(root, setting.path), ...setting })),
  }));
  const others = words.OTHER_SETTINGS.filter((key) => root.children.get(key)?.children);
  return [...groups, ...others.map((key) => formatItem(root, [key]))];
}

function keysOfType(schema, type) {
  const kinds = schema.anyOf.map(({ $ref }) => schema.$defs[$ref.split("/").at(-1)].properties);
  return Object.keys(
    kinds.find((kind) => kind.type.const === (type ?? kind.type.default)) ?? kinds[0],
  );
}

/** The item for one of the format's own keys. */
function formatItem(root, path) {
  const key = path.at(-1);
  const label =
    words.LABELS.get(key) ?? key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ");
  const item = anyItem(root, path, label, words.NAMED_LEVELS.get(key) ?? 0);
  if (item.items) return { ...item, folded: key === "cov" };
  const states = texts(root.children.get("states")).map((state) => [state, state]);
  const choices = key === "initial" ? states : words.CHOICES.get(key);
  return { ...item, choices, isText: words.TEXT_KEYS.has(key) };
}

function anyItem(root, path, label, namedLevels, memberNames = null) {
  const node = nodeAt(root, path);
  if (!node?.children) return { path, label, node };
  const group = { path, label, items: [] };
  const keys = [...node.children.keys()];
  if (path.length > DEEPEST || (node.isList && path.length > 1 && keys.length > LONGEST_LIST)) {
    return { ...group, omitted: keys.length };
  }
  if (node.isList) {
    const names = memberNames ?? siblingNames(root, path);
    const member = (key) =>
      anyItem(root, [...path, key], names[key] ?? `${Number(key) + 1}`, 0, names);
    return { ...group, items: keys.map(member) };
  }
  if (namedLevels) {
    return {
      ...group,
      items: keys.map((key) => anyItem(root, [...path, key], key, namedLevels - 1)),
    };
  }
  return { ...group, ...specification(root, path, node) };
}

/** An object with the format's keys: a distribution, a curve, a payoff, a strategy and so on. */
function specification(root, path, node) {
  const text = (key) => node.children.get(key)?.value ?? null;
  const isMove = path.at(-2) === "on_transition";
  const isLabel = (key) => words.LABEL_KEYS.has(key) || (isMove && key !== "value");
  const items = [...node.children.keys()]
    .filter((key) => !isLabel(key))
    .flatMap((key) => flattened(formatItem(root, [...path, key])));
  const label =
    text("name") ??
    (isMove ? `${text("from") ?? "Any state"} → ${text("to") ?? "any state"}` : null) ??
    (node.children.has("between") ? texts(node.children.get("between")).join(" and ") : null);
  return {
    items,
    dist: words.DISTRIBUTIONS.get(text("dist")) ?? text("dist"),
    hint: [text("description"), text("source") && `Source: ${text("source")}`]
      .filter(Boolean)
      .join("\n"),
    ...(label !== null && { label: String(label) }),
  };
}

/** A low and a high, a strategy's parameters and a payoff's moves need no heading of their own. */
function flattened(item) {
  const key = item.path.at(-1);
  if (!item.items) return [item];
  if (words.PAIR_KEYS.has(key) && item.items.length === 2) {
    const end = (index) => `${item.label}, ${index ? "high" : "low"}`;
    return item.items.map((field, index) => ({
      ...field,
      label: end(index),
      nullable: key === "truncate",
    }));
  }
  return key === "parameters" || key === "on_transition" ? item.items : [item];
}

/** The labels for a list's members: a multivariate parameter's names, or a table's keys. */
function siblingNames(root, path) {
  const { children } = nodeAt(root, path.slice(0, -1));
  return texts(children.get("names") ?? children.get("keys"));
}

function texts(list) {
  return [...(list?.children?.values() ?? [])].map((node) => String(node.value));
}
