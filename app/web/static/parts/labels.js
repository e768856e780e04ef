// The page's names for the API's fields and things.

/** @type {Record<string, string>} */
export const LABELS = {
  name: "Model name",
  layout: "What a row is",
  time: "Time, or start date",
  end: "End date",
  format: "Date format",
  cutoff: "Last day of the data",
  two_digit_years_from: "First year that two digits mean",
  time_unit: "Unit of time",
  event: "Event",
  event_values: "Values that mean the event",
  terminal_values: "Values that end a subject for good",
  causes: "Competing causes",
  censored_if_blank: "A blank event means censored",
  drop_incomplete: "Leave out rows with no time or event",
  all_events: "Every subject had the event",
  lag: "In a log, use the features of the row before",
  fallback_time: "Last contact, if the time is blank",
  entry: "Entry time",
  time_lower: "Last inspection without the event",
  id_column: "Id column",
  group_column: "Rows of one subject or cluster",
  weight_column: "Weights",
  count_column: "Subjects per row",
  features: "Features",
  factors: "Treat numbers as labels",
  blend: "Blend with a Cox model",
  calibrate: "Calibrate the risks",
  intervals: "Give confidence intervals",
  forest_weight: "Weight of the forest",
  n_trees: "Trees",
  min_rows: "Least rows in a leaf",
  min_events: "Least events in a leaf",
  mtry: "Candidates per node",
  nsplit: "Splits per candidate",
  max_depth: "Greatest depth",
  split_rule: "Split rule",
  search: "Split search",
  factor_splits: "Splits of factors",
  granularity: "Most intervals of a number",
  sampling: "Sampling",
  sample_fraction: "Share of rows drawn",
  eventless_leaves: "Leaves with no event",
  vimp: "Importance in training",
  seed: "Seed",
  description: "Description",
  tags: "Tags",
  encoding: "Encoding",
  delimiter: "Delimiter",
  decimal: "Decimal mark",
  header_line: "Header line",
  skip_lines: "Lines to skip",
  missing: "Missing values",
  sheet: "Sheet",
  times: "Times",
  dataset_id: "Data set",
  compare: "Compare with",
  baseline: "Also score a Cox model",
  cause: "Cause",
  by: "Subgroups",
  thresholds: "Risk thresholds (%)",
  censoring: "Weights for censoring",
  window: "Window",
  elapsed_column: "Column of time already passed",
  as_of: "Count from this day",
  extrapolate: "Look past the follow-up",
  level: "Level of the intervals",
  keep: "Columns to keep",
  value_column: "Amount for each subject",
  discount_rate: "Discount rate",
  slope: "Correct the spread of the risks too",
  alias: "Alias",
  evaluation: "Comparison that shows it no worse",
  margin: "Skill that it may lose",
};

/** @type {Record<string, string>} */
const JOB_NAMES = {
  train: "Training",
  evaluate: "Evaluation",
  vimp: "Importance",
  selection: "Selection of variables",
  sweep: "Sweep of parameters",
  reweight: "Reweighting of trees",
  recalibrate: "Recalibration",
  forecast: "Forecast",
  drift: "Check for drift",
  "partial-dependence": "Partial dependence",
};

/** @type {Record<string, string>} */
export const LAYOUTS = {
  rows: "One subject, or a spell of one",
  periods: "A period of a log",
  landmarks: "A reading, for the life that remains",
  recurrent: "A spell between repeated events",
};

/** @param {{kind: string}} job */
export const jobName = ({ kind }) => JOB_NAMES[kind] ?? kind;

/** @param {{name: string, version: number}} model */
export const refOf = (model) => `${model.name}@${model.version}`;

/** What a number is about, so that no risk stands without its cause. @param {string | null} [cause] */
export const eventName = (cause, hasCauses = false) => (cause ? `“${cause}”` : hasCauses ? "any event" : "the event");

/** The rule of the server for the names of models and aliases. */
export const NAME = {
  pattern: "[A-Za-z][A-Za-z0-9._\\-]{0,63}",
  title: "A letter, then letters, digits, - _ or . with no spaces",
  required: true,
};
