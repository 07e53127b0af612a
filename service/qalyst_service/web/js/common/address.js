// The part of the address after `#`, such as `#/jobs/ID?wtp=30000`. It is what a shared link holds.

export function readAddress() {
  const [path, ...query] = location.hash.slice(1).split("?");
  const [, view, id] = path.split("/");
  return { view, id, query: new URLSearchParams(query.join("?")) };
}

/** `?a=1&b=2`, without the values that are absent. */
export function queryString(values) {
  const given = Object.entries(values).filter(([, value]) => value !== null && value !== undefined);
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export function jobAddress(id, choices = {}) {
  return `#/jobs/${id}${queryString(choices)}`;
}
