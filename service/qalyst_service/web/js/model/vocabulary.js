// @ts-check
// The server's lists of what a model can hold. The page adds only wording and starting values.

import { get } from "../common/api.js";
import { at } from "../forms/document.js";

/** @typedef {{has_states: boolean, has_cycles: boolean, has_patients: boolean, keys: string[]}} ModelType */

/** The answer of `GET /v1/vocabulary`, once `loadVocabulary` has ended. */
export const vocabulary = {
  types: /** @type {Record<string, ModelType>} */ ({}),
  distributions: /** @type {Record<string, string[][]>} */ ({}),
  curves: /** @type {Record<string, string[]>} */ ({}),
  functions: /** @type {Record<string, string[]>} */ ({}),
  clocks: /** @type {Record<string, string>} */ ({}),
  reserved: /** @type {string[]} */ ([]),
};

/** @param {AbortSignal} signal */
export async function loadVocabulary(signal) {
  if (!vocabulary.reserved.length) Object.assign(vocabulary, await get("vocabulary", { signal }));
}

/** What a model's type has. @param {import("../forms/document.js").Json} doc */
export function typeOf(doc) {
  const name = at(doc, ["type"]);
  return vocabulary.types[Object.hasOwn(vocabulary.types, name) ? name : "markov"];
}
