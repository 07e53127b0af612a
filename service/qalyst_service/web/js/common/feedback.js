// Loading, empty and error states.

import { button, fill, h } from "./dom.js";
import { newestOnly } from "./timing.js";

export function isAbort(error) {
  return error.name === "AbortError";
}

export function loading(label) {
  return h("p", { class: "loading", role: "status" }, `${label}…`);
}

/** `kind` is `info`, `warning` or `error`. */
export function notice(kind, ...content) {
  return h("div", { class: `notice ${kind}`, role: kind === "error" ? "alert" : null }, content);
}

export function failure(error, retry = null) {
  const messages = (error.problems ?? [error]).map(({ message }) => h("p", {}, message));
  return notice("error", messages, retry && button("Try again", retry));
}

export function emptyState(title, text, ...actions) {
  return h(
    "div",
    { class: "empty" },
    h("h1", {}, title),
    h("p", {}, text),
    h("div", { class: "actions" }, actions),
  );
}

/**
 * A listener for a control whose `work` takes time. Presses meanwhile are ignored, and a failure
 * is shown in `outlet`. The control is not disabled, since that would lose the keyboard's place.
 */
export function action(outlet, work) {
  return async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    if (control.ariaBusy) return;
    control.ariaBusy = "true";
    fill(outlet);
    try {
      await work(control);
    } catch (error) {
      if (!isAbort(error)) fill(outlet, failure(error)).scrollIntoView({ block: "nearest" });
    } finally {
      control.ariaBusy = null;
    }
  };
}

/**
 * Content that `render(signal)` fetches. While it is being replaced it is dimmed and marked busy,
 * and an answer that has been overtaken is dropped, so an old result never passes for the current.
 */
export function liveRegion(label, parentSignal) {
  const element = h("div", { class: "live" }, loading(label));
  const nextSignal = newestOnly(parentSignal);

  function outdate() {
    element.ariaBusy = "true";
    return nextSignal();
  }

  async function update(render) {
    const signal = outdate();
    const content = await render(signal).catch((error) => failure(error, () => update(render)));
    if (signal.aborted) return;
    fill(element, content).ariaBusy = null;
  }

  return { element, outdate, update };
}
