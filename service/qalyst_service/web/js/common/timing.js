// Waiting, and making sure that only the newest question is answered.

export function pause(milliseconds, signal) {
  return new Promise((resolve, reject) => {
    setTimeout(() => (signal?.aborted ? reject(signal.reason) : resolve()), milliseconds);
  });
}

/** A function that gives a fresh signal each time, and aborts the one that it gave before. */
export function newestOnly(parent) {
  let controller = new AbortController();
  parent.addEventListener("abort", () => controller.abort());
  return () => {
    controller.abort();
    controller = new AbortController();
    if (parent.aborted) controller.abort();
    return controller.signal;
  };
}
