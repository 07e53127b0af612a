// Builds elements. Text only ever becomes a text node, so a name can never act as markup.

/** `on…` attributes are listeners. Attributes and children that are null or false are left out. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (present(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  const fragment = new DocumentFragment();
  for (const child of children.flat(Infinity)) if (present(child)) fragment.append(child);
  element.replaceChildren(fragment);
  return element;
}

function present(value) {
  return value !== null && value !== undefined && value !== false;
}

let lastId = 0;

export function newId() {
  return `e${++lastId}`;
}

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", class: "button", onclick, ...attributes }, label);
}

/** `choices` are [value, label] pairs. */
export function select(choices, chosen, attributes = {}) {
  const option = ([value, label]) => h("option", { value, selected: value === chosen }, label);
  return h("select", attributes, choices.map(option));
}

/** A control under its label, with a hint that screen readers also read out. */
export function labelled(label, control, hint = null) {
  control.id ||= newId();
  const help = hint && h("p", { class: "hint", id: newId() }, hint);
  if (help) describe(control, help);
  return h("div", { class: "field" }, h("label", { for: control.id }, label), control, help);
}

export function describe(control, description) {
  description.id ||= newId();
  const ids = [control.getAttribute("aria-describedby"), description.id];
  control.setAttribute("aria-describedby", ids.filter(Boolean).join(" "));
}

export function pageHeader(title, subtitle, ...actions) {
  return h(
    "header",
    { class: "page-header" },
    h("div", {}, h("h1", {}, title), h("p", { class: "subtitle" }, subtitle)),
    h("div", { class: "actions" }, actions),
  );
}
