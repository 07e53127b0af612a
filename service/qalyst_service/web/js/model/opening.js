// Replacing the model being edited, with an example, a job's model or a file.

import { post } from "../shared/api.js";
import { ask } from "../shared/dialog.js";
import { button, h } from "../shared/dom.js";
import { action } from "../shared/feedback.js";
import { draft } from "./draft.js";

export async function openModel(text, fileName) {
  if (draft.unsaved && !(await confirmDiscard())) return;
  // A text box turns every line ending into \n, and positions must agree with it.
  draft.open(text.replace(/\r\n?/g, "\n"), fileName);
  location.hash = "#/model";
}

function confirmDiscard() {
  return ask({
    title: "Discard your edits?",
    body: h("p", {}, `Your edits to ${draft.fileName} have not been saved to a file.`),
    accept: "Discard edits",
    decline: "Keep them",
    destructive: true,
  });
}

export function openFileButton(outlet) {
  const open = action(outlet, async () => {
    const [file] = picker.files;
    picker.value = ""; // Or choosing the same file again would do nothing.
    if (file) await openModel(await textOf(file), file.name);
  });
  const picker = h("input", { type: "file", accept: ".json,.txt", hidden: true, onchange: open });
  return [button("Open file", () => picker.click()), picker];
}

/** Never guesses: bytes that are not Unicode go to the server as they are, and it says why. */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const text = decoded(bytes);
  if (text !== null) return text;
  const advice = `${file.name} was not opened, as it is not UTF-8 or UTF-16 text.`;
  const error = await post("models/validate", { body: bytes }).then(
    () => ({ problems: [{ message: "Save it with UTF-8 encoding." }] }),
    (refusal) => refusal,
  );
  throw Object.assign(new Error(advice), { problems: [{ message: advice }, ...error.problems] });
}

function decoded(bytes) {
  // JSON starts with an ASCII character, so without a byte-order mark a zero gives UTF-16 away.
  const [first, second] = bytes;
  let encoding = "utf-8";
  if (first === 0xff || second === 0) encoding = "utf-16le";
  if (first === 0xfe || first === 0) encoding = "utf-16be";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return text.includes("\0") ? null : text.replace(/^\ufeff+/, "");
  } catch {
    return null;
  }
}
