// @ts-check
// The ways of giving each distribution, and the arithmetic of going from one to another. It only
// proposes arguments: the server judges them, and draws what they give.

import { vocabulary } from "./vocabulary.js";

/** @typedef {Record<string, any>} Arguments */
/** @typedef {{mean: number, sd: number}} Moments */
/**
 * @typedef {object} Way
 * @property {string} label
 * @property {string[]} keys
 * @property {(given: Arguments) => Moments} moments
 * @property {(moments: Moments) => Arguments} matching
 */

const Z_95 = 1.959964;

/** @type {Way} */
const BY_SE = {
  label: "Mean and SE",
  keys: ["mean", "sd"],
  moments: ({ mean, sd }) => ({ mean, sd }),
  matching: (moments) => moments,
};
/** @type {Way} */
const BY_INTERVAL = {
  label: "Mean and interval",
  keys: ["mean", "ci"],
  moments: ({ mean, ci }) => ({ mean, sd: (ci[1] - ci[0]) / (2 * Z_95) }),
  matching: ({ mean, sd }) => ({ mean, ci: [mean - Z_95 * sd, mean + Z_95 * sd] }),
};

/** @param {Arguments} given */
function lognormalMoments({ meanlog, sdlog }) {
  const mean = Math.exp(meanlog + sdlog ** 2 / 2);
  return { mean, sd: mean * Math.sqrt(Math.expm1(sdlog ** 2)) };
}

/** @param {Moments} moments */
function logMoments({ mean, sd }) {
  const variance = Math.log1p((sd / mean) ** 2);
  return { meanlog: Math.log(mean) - variance / 2, sdlog: Math.sqrt(variance) };
}

/** @typedef {Map<string, {label: string, ways: Way[]}>} Families */

/** Those whose arithmetic the page knows. @type {Families} */
const KNOWN = new Map(
  Object.entries({
    beta: {
      label: "Beta",
      ways: [
        BY_SE,
        BY_INTERVAL,
        {
          label: "Alpha and beta (events and non-events)",
          keys: ["alpha", "beta"],
          moments({ alpha, beta }) {
            const mean = alpha / (alpha + beta);
            return { mean, sd: Math.sqrt((mean * (1 - mean)) / (alpha + beta + 1)) };
          },
          matching({ mean, sd }) {
            const count = (mean * (1 - mean)) / sd ** 2 - 1;
            return { alpha: mean * count, beta: (1 - mean) * count };
          },
        },
      ],
    },
    gamma: {
      label: "Gamma",
      ways: [
        BY_SE,
        BY_INTERVAL,
        {
          label: "Shape and scale",
          keys: ["shape", "scale"],
          moments: ({ shape, scale }) => ({ mean: shape * scale, sd: Math.sqrt(shape) * scale }),
          matching: ({ mean, sd }) => ({ shape: (mean / sd) ** 2, scale: sd ** 2 / mean }),
        },
        {
          label: "Shape and rate",
          keys: ["shape", "rate"],
          moments: ({ shape, rate }) => ({ mean: shape / rate, sd: Math.sqrt(shape) / rate }),
          matching: ({ mean, sd }) => ({ shape: (mean / sd) ** 2, rate: mean / sd ** 2 }),
        },
      ],
    },
    normal: { label: "Normal", ways: [BY_SE, BY_INTERVAL] },
    lognormal: {
      label: "Lognormal",
      ways: [
        BY_SE,
        {
          label: "Estimate (the median) and interval",
          keys: ["median", "ci"],
          moments: ({ median, ci }) =>
            lognormalMoments({
              meanlog: Math.log(median),
              sdlog: Math.log(ci[1] / ci[0]) / (2 * Z_95),
            }),
          matching(moments) {
            const { meanlog, sdlog } = logMoments(moments);
            return {
              median: Math.exp(meanlog),
              ci: [-Z_95, Z_95].map((z) => Math.exp(meanlog + z * sdlog)),
            };
          },
        },
        {
          label: "Mean and SD of the log",
          keys: ["meanlog", "sdlog"],
          moments: lognormalMoments,
          matching: logMoments,
        },
      ],
    },
    uniform: {
      label: "Uniform",
      ways: [
        {
          label: "Minimum and maximum",
          keys: ["min", "max"],
          moments: ({ min, max }) => ({ mean: (min + max) / 2, sd: (max - min) / Math.sqrt(12) }),
          matching: ({ mean, sd }) => ({
            min: mean - Math.sqrt(3) * sd,
            max: mean + Math.sqrt(3) * sd,
          }),
        },
      ],
    },
    triangular: {
      label: "Triangular",
      ways: [
        {
          label: "Minimum, mode and maximum",
          keys: ["min", "mode", "max"],
          moments: ({ min, mode, max }) => ({
            mean: (min + mode + max) / 3,
            sd: Math.sqrt(((max - min) ** 2 + (mode - min) ** 2 + (max - mode) ** 2) / 36),
          }),
          matching: ({ mean, sd }) => ({
            min: mean - Math.sqrt(6) * sd,
            mode: mean,
            max: mean + Math.sqrt(6) * sd,
          }),
        },
      ],
    },
  }),
);

/** @type {Families} */
const offered = new Map();

/** The server's distributions. A way that the page does not know starts with empty arguments. */
export function families() {
  for (const [dist, ways] of offered.size ? [] : Object.entries(vocabulary.distributions)) {
    const known = KNOWN.get(dist) ?? { label: dist, ways: [] };
    const shared = known.ways.filter((way) => ways.some((keys) => `${keys}` === `${way.keys}`));
    const others = ways.filter((keys) => !shared.some((way) => `${keys}` === `${way.keys}`));
    const blank = others.map((keys) => ({
      label: keys.join(" and "),
      keys,
      moments: () => ({ mean: Number.NaN, sd: Number.NaN }),
      matching: () => Object.fromEntries(keys.map((key) => [key, ""])),
    }));
    offered.set(dist, { label: known.label, ways: [...shared, ...blank] });
  }
  return offered;
}

/** @param {Map<string, any>} spec */
export function wayOf(spec) {
  return families()
    .get(spec.get("dist"))
    ?.ways.find(({ keys }) => keys.every((key) => spec.has(key)));
}

/** The base value that a distribution has unless it is given another. @param {Way} way @param {Arguments} given */
export function centreOf(way, given) {
  return given.median ?? way.moments(given).mean;
}

/**
 * The arguments that centre a distribution on a new value. Gamma and lognormal keep their spread
 * as a share of the centre, a beta of counts keeps its sample size, and the others keep their SE.
 * @param {string} dist @param {Way} way @param {Arguments} given @param {number} centre @returns {Arguments}
 */
export function movedTo(dist, way, given, centre) {
  const old = centreOf(way, given);
  const isScaled = dist === "gamma" || dist === "lognormal";
  /** @param {number} value */
  const moved = (value) => (isScaled ? (value * centre) / old : value + centre - old);
  if ("alpha" in given) {
    const count = given.alpha + given.beta;
    return { alpha: centre * count, beta: (1 - centre) * count };
  }
  if ("ci" in given) return { [way.keys[0]]: centre, ci: given.ci.map(moved) };
  if ("min" in given) return Object.fromEntries(way.keys.map((key) => [key, moved(given[key])]));
  const { sd } = way.moments(given);
  return way.matching({ mean: centre, sd: isScaled ? moved(sd) : sd });
}

/** The usual family for a parameter, going by its name and its value. @param {string} name @param {number} value */
export function likelyFamily(name, value) {
  const words = name.toLowerCase().split("_");
  /** @param {string} list */
  const says = (list) => list.split(" ").some((word) => words.includes(word));
  if (!(value > 0) || says("log ln")) return "normal";
  if (says("hr rr or ratio")) return "lognormal";
  if (says("c cost costs price r rate")) return "gamma";
  return value < 1 && says("p pr prob probability u utility share") ? "beta" : "normal";
}

/** Rid of the last digits' rounding error. @param {any} value @returns {any} */
export function tidy(value) {
  if (Array.isArray(value)) return value.map(tidy);
  return typeof value === "number" ? Number(value.toPrecision(10)) : value;
}
