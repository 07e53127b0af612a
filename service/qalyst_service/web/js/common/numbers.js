// Typed numbers. Half the world writes 1.500 for 1,500, so what could be either is never guessed.

import { describe, fill, h, labelled } from "./dom.js";

const PLAIN = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const VALID_JSON = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;
const WITH_SEPARATORS = /^[-+]?[\d.,'’_\s]*\d[\d.,'’_\s]*$/;
const POINT_MAY_GROUP = /^[-+]?[1-9]\d{0,2}\.\d{3}$/;
const ONE_COMMA = /^[-+]?\d*,\d+$/;
const GROUPED = /^[-+]?[1-9]\d{0,2}([.,'’_\s]\d{3})+$/;

/**
 * `{literal}`, the number as JSON, with a `note` if it might have been meant otherwise; `{error}`
 * if it cannot be read safely; or null if the text is not an attempt at a number.
 */
export function readNumber(typed) {
  const text = typed.trim();
  const whole = text.replace(/[^-\d]/g, "");
  if (POINT_MAY_GROUP.test(text)) {
    return text.endsWith("0")
      ? { error: `${text} could mean two things. Type ${whole} or ${Number(text)}.` }
      : { literal: String(Number(text)), note: `Read as a decimal, not as ${whole}.` };
  }
  if (VALID_JSON.test(text)) return { literal: text };
  if (PLAIN.test(text)) {
    const finite = Number.isFinite(Number(text));
    return finite ? { literal: String(Number(text)) } : { error: "This number is too large." };
  }
  if (!WITH_SEPARATORS.test(text)) return null;
  const readings = [
    GROUPED.test(text) && whole,
    ONE_COMMA.test(text) && Number(text.replace(",", ".")),
  ].filter((reading) => reading !== false);
  const offer = readings.length ? ` Type ${readings.join(" or ")}.` : "";
  return { error: `Use a decimal point and no thousands separator.${offer}` };
}

/** A labelled box for a number. `read()` gives it, null if blank, or NaN once it has said why not. */
export function numberField(label, attributes = {}, hint = null) {
  const input = h("input", { type: "text", class: "number", autocomplete: "off", ...attributes });
  const message = h("p", { "aria-live": "polite" });
  const element = labelled(label, input, hint);
  element.append(message);
  describe(input, message);

  function say(kind, text) {
    fill(message, text).className = `message ${kind}`;
    input.ariaInvalid = kind === "error" ? "true" : null;
  }

  function read() {
    const blank = input.value.trim() === "";
    const { literal, note, error } = blank
      ? {}
      : (readNumber(input.value) ?? { error: "Type a number." });
    say(error ? "error" : "warning", error ?? note);
    return blank ? null : Number(literal);
  }

  input.addEventListener("input", read);
  return { element, input, read, refuse: (text) => say("error", text) };
}

const INPUT_FORMAT = new Intl.NumberFormat("en", {
  maximumSignificantDigits: 4,
  maximumFractionDigits: 0,
  roundingPriority: "morePrecision",
  useGrouping: false,
});

/** An input's value, rounded, as it could be typed again. */
export function typeable(value) {
  return INPUT_FORMAT.format(value);
}

/** `1 sample`, `10,000 samples`. */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
