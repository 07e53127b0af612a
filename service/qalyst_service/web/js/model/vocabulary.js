// The form's words for the model format. A key that is not listed here is shown as it is written.

/** The form's sections, in order. Each appears when the model has its key. */
export const SECTIONS = new Map([
  [
    "parameters",
    {
      title: "Parameters",
      hint: "Each box takes a number or a formula. On the right are the base value and its range.",
    },
  ],
  ["strategies", { title: "Strategies", hint: "The first is the default comparator." }],
  ["characteristics", { title: "Patient characteristics", hint: "Drawn once for each patient." }],
  [
    "transitions",
    {
      title: "Transitions",
      hint: "From the row’s state to each state named. A box that says “rest” is 1 minus the others.",
    },
  ],
  ["survival", { title: "Survival", hint: "The chance of being in that state or an earlier one." }],
  ["curves", { title: "Curves" }],
  ["costs", { title: "Costs" }],
  ["effects", { title: "Effects" }],
  ["measures", { title: "Measures", hint: "Reported, but no part of the decision." }],
  ["tables", { title: "Tables", hint: "Each value stands under its key." }],
  ["correlations", { title: "Correlations" }],
]);

/** `fallback` is what an empty box means. A setting appears if the model's type has its key. */
export const SETTINGS = [
  {
    title: "Analysis",
    settings: [
      { path: ["name"], label: "Name", fallback: "Untitled" },
      { path: ["currency"], label: "Currency", fallback: "None" },
      { path: ["wtp"], label: "Threshold", fallback: "20000" },
    ],
  },
  {
    title: "Time",
    settings: [
      { path: ["cycles"], label: "Cycles" },
      { path: ["cycle_length"], label: "Cycle length", fallback: "1 year" },
      { path: ["counting"], label: "Counting" },
      { path: ["clock"], label: "Clock" },
      { path: ["initial"], label: "Starting state" },
    ],
  },
  {
    title: "Discounting",
    hint: "Yearly rates: 0.035 is 3.5%.",
    settings: [
      { path: ["discount", "costs"], label: "Costs", fallback: "0" },
      { path: ["discount", "effects"], label: "Effects", fallback: "0" },
      { path: ["discount", "at"], label: "Discount at", fallback: "counted" },
      { path: ["discount", "whole_years"], label: "Time in", fallback: false },
    ],
  },
  {
    title: "PSA",
    settings: [
      { path: ["psa", "samples"], label: "Samples", fallback: "Default" },
      { path: ["patients"], label: "Patients a sample", fallback: "1000" },
      { path: ["psa", "seed"], label: "Seed", fallback: "Fresh" },
      { path: ["psa", "sampler"], label: "Sampler", fallback: "random" },
      { path: ["psa", "on_invalid"], label: "On invalid samples", fallback: "error" },
    ],
  },
];

/** Shown among the settings, when the model has them. */
export const OTHER_SETTINGS = ["state_time_limit", "background_mortality"];

export const LABELS = new Map(
  Object.entries({
    alpha: "Alpha",
    background_mortality: "Background mortality",
    base: "Base value",
    ci: "95% CI",
    cov: "Covariance",
    discount: "Discount rate",
    initial: "Starting state",
    meanlog: "Mean of log",
    on_transition: "On a transition",
    one_off: "One-off",
    rho: "Rank correlation",
    sd: "SD",
    sdlog: "SD of log",
    state_time_limit: "Tunnel states",
  }),
);

export const DISTRIBUTIONS = new Map([
  ["draws", "supplied draws"],
  ["gengamma", "generalised gamma"],
  ["mvnormal", "multivariate normal"],
  ["piecewise_exponential", "piecewise exponential"],
]);

const DISCOUNT_POINTS = [
  ["counted", "The time counted"],
  ["start", "Start of the cycle"],
  ["middle", "Middle of the cycle"],
  ["end", "End of the cycle"],
];

export const CHOICES = new Map(
  Object.entries({
    at: DISCOUNT_POINTS,
    clock: [
      ["reset", "Time in the state"],
      ["forward", "Time since the start"],
    ],
    counting: [
      ["start", "Start of the cycle"],
      ["end", "End of the cycle"],
      ["half_cycle", "Half-cycle correction"],
      ["simpson", "Simpson’s rule"],
    ],
    discount_at: DISCOUNT_POINTS,
    method: [
      ["step", "Step"],
      ["linear", "Linear"],
    ],
    on_invalid: [
      ["error", "Stop the run"],
      ["drop", "Drop them"],
      ["rescale", "Rescale them"],
    ],
    sampler: [
      ["random", "Random"],
      ["sobol", "Sobol"],
    ],
    whole_years: [
      [false, "Exact years"],
      [true, "Whole years"],
    ],
  }),
);

/** How many levels under a key are keyed by the modeller's own names, not the format's. */
export const NAMED_LEVELS = new Map(
  Object.entries({
    alpha: 1,
    characteristics: 1,
    curves: 1,
    initial: 1,
    on_entry: 1,
    parameters: 1,
    per_cycle: 1,
    per_year: 1,
    state_time_limit: 1,
    survival: 1,
    tables: 1,
    transitions: 2,
  }),
);

/** Keys whose values are words, even if they look like numbers. */
export const TEXT_KEYS = new Set(["name", "currency", "to", "table"]);
/** Keys that hold [low, high]. */
export const PAIR_KEYS = new Set(["ci", "range", "truncate"]);
/** Keys that label their siblings, and get no box. */
export const LABEL_KEYS = new Set([
  "name",
  "description",
  "source",
  "dist",
  "names",
  "keys",
  "between",
]);
