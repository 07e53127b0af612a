// The API key: kept for this tab, or on this device if the reader asks. It never enters a link.

import { ask } from "./dialog.js";
import { h, labelled } from "./dom.js";
import { notice } from "./feedback.js";
import { stored } from "./storage.js";

const forTab = stored("sessionStorage", "key");
const forDevice = stored("localStorage", "key");
let key = forTab.read() ?? forDevice.read();
let question = null;

export function apiKey() {
  return key;
}

/** Resolves to whether a key was given or cleared. Requests refused together share one question. */
export function askForKey(reason = null) {
  question ??= keyDialog(reason).finally(() => (question = null));
  return question;
}

async function keyDialog(reason) {
  const input = h("input", {
    type: "password",
    value: key,
    autocomplete: "off",
    pattern: "\\s*[ -~]*\\s*",
    title: "A key has only plain letters, digits and punctuation.",
  });
  const remember = h("input", { type: "checkbox", checked: forDevice.read() !== null });
  const hint = "Whoever runs this server hands out keys. Each key sees only its own jobs.";
  const body = [
    reason && notice("warning", reason),
    labelled("Key", input, hint),
    h("label", { class: "check" }, remember, "Remember on this device"),
  ];
  if (!(await ask({ title: "API key", body, accept: "Use this key" }))) return false;
  key = input.value.trim() || null;
  forTab.write(key);
  forDevice.write(remember.checked ? key : null);
  return true;
}
