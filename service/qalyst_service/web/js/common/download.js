// Saving files. A plain link cannot carry the API key, so a file is fetched first.

import { send } from "./api.js";
import { h } from "./dom.js";

const SAVING_MILLISECONDS = 60_000;

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVING_MILLISECONDS);
}

export async function download(path, query = {}) {
  const response = await send("GET", path, { query });
  const [, name] = /filename="(.+)"/.exec(response.headers.get("Content-Disposition"));
  saveFile(name, await response.blob());
}
