// Tabs that follow the ARIA pattern: one stop for Tab, and arrow keys between them.

import { h, newId } from "./dom.js";

/** Each of `pages` is `{name, title, element}`. The caller opens the first with `open(name)`. */
export function tabs(label, pages, onOpen) {
  const buttons = pages.map(({ name, title }) =>
    h("button", { type: "button", role: "tab", id: newId(), onclick: () => open(name) }, title),
  );
  const panels = pages.map(({ element }, index) => {
    const id = newId();
    buttons[index].setAttribute("aria-controls", id);
    return h("div", { role: "tabpanel", id, "aria-labelledby": buttons[index].id }, element);
  });

  function open(name) {
    const chosen = pages.find((page) => page.name === name) ?? pages[0];
    pages.forEach((page, index) => {
      buttons[index].ariaSelected = String(page === chosen);
      buttons[index].tabIndex = page === chosen ? 0 : -1;
      panels[index].hidden = page !== chosen;
    });
    onOpen(chosen);
  }

  function onkeydown(event) {
    const at = buttons.indexOf(event.target);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey) return;
    event.preventDefault();
    buttons.at(to % buttons.length).focus();
    open(pages.at(to % pages.length).name);
  }

  return {
    list: h("div", { role: "tablist", "aria-label": label, onkeydown }, buttons),
    panels,
    open,
  };
}
