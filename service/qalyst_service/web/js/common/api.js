// Every call to the public API. Paths are relative, so the page also works behind a path prefix.

import { queryString } from "./address.js";
import { apiKey, askForKey } from "./key.js";
import { pause } from "./timing.js";

const UNREACHABLE = "The server did not answer. Check that it is running and that you are online.";
const RETRIES_WHEN_BUSY = 2;

export class ApiError extends Error {
  /** `status` is 0 when nothing answered. `problems` is never empty. */
  constructor(status, message, problems = []) {
    super(message);
    this.status = status;
    this.problems = problems.length ? problems : [{ pointer: "", message }];
  }

  get blamesInput() {
    return this.status === 413 || this.status === 422;
  }

  get mayPass() {
    return this.status === 0 || (this.status >= 502 && this.status <= 504);
  }
}

export async function get(path, options) {
  return (await send("GET", path, options)).json();
}

export async function post(path, options) {
  return (await send("POST", path, options)).json();
}

/** As `post`, but the browser holds back keys and clicks until the answer has come. */
export function postAndWait(path, body) {
  const request = new XMLHttpRequest();
  request.open("POST", `v1/${path}`, false);
  if (apiKey()) request.setRequestHeader("Authorization", `Bearer ${apiKey()}`);
  try {
    request.send(body);
  } catch {
    throw new ApiError(0, UNREACHABLE);
  }
  if (request.status === 200) return JSON.parse(request.responseText);
  throw refusal(request.status, request.responseText);
}

/** A successful `Response`. `options` are `query`, `body` and `signal`. */
export async function send(method, path, { query = {}, body, signal } = {}) {
  for (let retries = 0; ;) {
    const key = apiKey();
    const headers = key ? { Authorization: `Bearer ${key}` } : {};
    const response = await fetch(`v1/${path}${queryString(query)}`, {
      method,
      headers,
      body,
      signal,
    }).catch(() => {
      signal?.throwIfAborted();
      throw new ApiError(0, UNREACHABLE);
    });
    if (response.ok) return response;
    if (response.status === 401) {
      const reason = key ? "This server does not know that key." : "This server needs an API key.";
      if (key === apiKey() && !(await askForKey(reason))) throw new ApiError(401, reason);
    } else if (response.status === 503 && method === "GET" && retries++ < RETRIES_WHEN_BUSY) {
      await pause(1000 * Number(response.headers.get("Retry-After") ?? 1), signal);
    } else {
      throw refusal(response.status, await response.text().catch(() => ""));
    }
  }
}

function refusal(status, text) {
  const general = `The server answered ${status}.`;
  try {
    const { detail = general, errors } = JSON.parse(text);
    return new ApiError(status, detail, errors);
  } catch {
    return new ApiError(status, general); // A proxy in front of the service answers in its own way.
  }
}
