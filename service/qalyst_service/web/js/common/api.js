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
      throw await refusal(response);
    }
  }
}

async function refusal(response) {
  // A proxy in front of the service answers in its own way.
  const { detail, errors } = await response.json().catch(() => ({}));
  return new ApiError(response.status, detail ?? `The server answered ${response.status}.`, errors);
}
