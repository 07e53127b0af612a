// What the browser keeps for the page. Storage can be blocked or full, so nothing relies on it.

const FORMAT = 1;

export function stored(area, name) {
  const key = `qalyst.${name}`;
  return {
    key,
    read() {
      try {
        const item = JSON.parse(window[area].getItem(key));
        return item?.format === FORMAT ? item.value : null;
      } catch {
        return null;
      }
    },
    /** Null removes it. Says whether it worked. */
    write(value) {
      try {
        // Removed first, so that a failure never leaves an older value to be taken for this one.
        window[area].removeItem(key);
        if (value !== null) window[area].setItem(key, JSON.stringify({ format: FORMAT, value }));
        return true;
      } catch {
        return false;
      }
    },
  };
}
