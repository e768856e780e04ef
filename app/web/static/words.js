// The page's names for the API's fields, and the server's messages in those names.

export const LABELS = {
  name: "Model name",
  time: "Time, or start date",
  end: "End date",
  format: "Date format",
  cutoff: "Last day of the data",
  event: "Event",
  event_values: "Values that mean the event",
  causes: "Competing causes",
  censored_if_blank: "A blank event means censored",
  drop_incomplete: "Leave out rows with no time or event",
  fallback_time: "Last contact, if the time is blank",
  entry: "Entry time",
  time_lower: "Last inspection without the event",
  layout: "What a row is",
  lag: "In a log, use the features of the row before",
  all_events: "Every subject had the event",
  two_digit_years_from: "First year that two digits mean",
  id_column: "Id column",
  group_column: "Rows of one subject or cluster",
  weight_column: "Weights",
  count_column: "Subjects per row",
  exclude: "Leave out",
  features: "Features",
  factors: "Treat numbers as labels",
  blend: "Blend with a Cox model",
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
  encoding: "Encoding",
  delimiter: "Delimiter",
  decimal: "Decimal mark",
  header_line: "Header line",
  skip_lines: "Lines to skip",
  missing: "Missing values",
  sheet: "Sheet",
  times: "Times",
  dataset_id: "Rows to score",
  compare: "Compare with",
  cause: "Cause",
  elapsed_column: "Column of time already passed",
};

const REPHRASINGS = [
  [/give "event_values": \[(\w+)\]/g, "tick $1 as the event"],
  [/If it is right, \[(\w+)\] ends this warning\./g, "If it is right, confirm it."],
  [/[Gg]ive the other values as `event_values`/g, "tick the other values as the event"],
  [/(?:List|Give|Name)(?: in| as)? `event_values` those/g, "Tick those"],
  [/GET its `out-of-bag` route for honest predictions of them\./g, "Score the training rows out of bag instead."],
  [/Without `strict`, the/g, "The"],
  [/Send a plain number, or null or a blank cell/g, "Type a number, or leave it blank"],
  [/ (?:See )?GET \/v1\/\S+(?: lists them)?\.?/g, ""],
  [/\b(is|are) null\b/g, "$1 undefined"],
];

export function inOwnWords(message) {
  const rephrased = REPHRASINGS.reduce((text, [pattern, words]) => text.replace(pattern, words), message);
  return rephrased.replace(/`(?:params\.|time\.)?(\w+)`/g, (whole, name) =>
    Object.hasOwn(LABELS, name) ? `“${LABELS[name]}”` : whole,
  );
}

export const JOB_NAMES = {
  train: "Training",
  evaluate: "Evaluation",
  vimp: "Importance",
  selection: "Selection of variables",
  sweep: "Sweep of parameters",
  reweight: "Reweighting of trees",
  recalibrate: "Recalibration",
  forecast: "Forecast",
  "partial-dependence": "Partial dependence",
};

export const refOf = (model) => `${model.name}@${model.version}`;
export const tallied = (values) =>
  values.map(({ label, count }) => `${count} with ${label ? `“${label}”` : "a blank"}`).join(", ") || "none";
